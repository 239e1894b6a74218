"""Runs and sweeps, and the scheduler that spreads their replicas over workers."""

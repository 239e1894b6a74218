"""Kinetic theory."""

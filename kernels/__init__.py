"""Compiled loops: arrays in, arrays out. Private to roughdisks; they may change in any release."""

"""Direct simulation Monte Carlo (DSMC)."""

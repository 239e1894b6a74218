"""Which gases can be simulated, and the states that they start from."""

"""What is simulated: the gas, its start, and the case that describes both."""

"""What every engine has: a gas in the kernels' records and units, and the way back. Start at `engine`."""

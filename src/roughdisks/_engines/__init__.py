"""The engines. Code above them goes through `simulation`, `methods` and the `observers`."""

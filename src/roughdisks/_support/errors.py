"""Errors other than bad input, which is always a ValueError."""


class SimulationError(RuntimeError):
    """A run can't go on. The message says why."""

"""Studies that test the engine and the theory, and reports on them or on a user's own runs."""

from roughdisks.validation._report.own_runs import report
from roughdisks.validation._validate import validate

__all__ = ["report", "validate"]

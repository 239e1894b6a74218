"""What a report is made of, and the rule by which a check passes. All text may hold `symbols`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.figure import Figure
from scipy.special import ndtri

from roughdisks._support.table import Table

NOMINAL_ERRORS = 3.0
FALSE_ALARMS = 0.01  # the chance that a correct program fails any check of a whole validation


@dataclass(frozen=True)
class Check:
    """A test of the software: `value` must be `expected`, within its error and a stated systematic.

    A warning from the runs behind it fails it too, unless the study expects that warning.
    """

    name: str
    value: float
    expected: float
    error: float
    systematic: float = 0.0
    excuse: str = ""  # why it can't be judged
    warnings: str = ""  # their kinds, as `temperature_ratios.flaws` lists them

    @classmethod
    def that(cls, name: str, holds: Any, warnings: str = "") -> "Check":
        return cls(name, float(bool(holds)), 1.0, 0.0, warnings=warnings)

    def expecting(self, reasons: Mapping[str, str]) -> "Check":
        """Excused, if it has warnings and each is of a kind for which there is a reason."""
        kinds = self.warnings.split(", ")
        if not set(kinds) <= set(reasons):
            return self
        return replace(self, excuse="; ".join(reasons[kind] for kind in kinds))

    @property
    def score(self) -> float:
        """The standard errors by which it misses, after the systematic. Anything undefined is a miss."""
        excess = abs(self.value - self.expected) - self.systematic
        if not math.isfinite(excess + self.error):
            return math.inf
        return 0.0 if excess <= 0 else excess / self.error if self.error else math.inf

    def outcome(self, limit: float) -> str:
        if self.excuse:
            return f"not judged: {self.excuse}"
        return "pass" if self.score <= limit and not self.warnings else "FAIL"


def score_limit(checks: Sequence[Check]) -> float:
    """Three standard errors, widened for the number of comparisons (Bonferroni)."""
    count = sum(check.error > 0 and not check.excuse for check in checks)
    return max(NOMINAL_ERRORS, float(-ndtri(FALSE_ALARMS / 2 / max(count, 1))))


@dataclass(frozen=True)
class Plot:
    name: str  # of its PDF
    figure: Figure
    caption: str


@dataclass
class Section:
    name: str
    title: str
    blocks: list[str | Plot | Table] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # paragraphs for the top of the page
    panel: Any = None  # its part of the map there


def with_error_column(name: str, value: float, error: float) -> dict[str, float]:
    """For a `Table`'s row: one cell on the page, and two numbers in the CSV file."""
    return {name: float(value), f"{name} error": float(error)}

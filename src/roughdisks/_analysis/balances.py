"""The verdict on a gas that no theory predicts well, by laws that are exact."""

from collections.abc import Sequence
from typing import NamedTuple

from roughdisks._analysis.findings import Finding
from roughdisks._analysis.printing import percent

ERRORS_ALLOWED = 4.5  # of an error bar from some 30 blocks, which chance exceeds once in 10,000 times
LARGEST_ERROR = 0.05  # beyond it, agreement would say little

# The warnings under which a balance needn't hold, or can't be told, each with its reason.
DOUBTS = {
    "at rest": "the gas has come to rest",
    "not stationary": "the gas has not become stationary",
    "few samples": "the run is too short for reliable error bars",
}


class Balance(NamedTuple):
    law: str  # a clause, such as "the walls carry the gas's weight"
    miss: float  # relative
    error: float
    allowed: float = 1e-9  # for a known bias of the method


def judge(balances: Sequence[Balance], findings: Sequence[Finding], unchecked: str) -> tuple[str, str]:
    """The word and the sentence of a `Verdict`. `unchecked` is a sentence on what these laws can't tell."""
    kinds = {finding.kind for finding in findings}
    doubts = [reason for kind, reason in DOUBTS.items() if kind in kinds]
    if not balances:
        return (
            "undecided",
            f"The run can't be judged, since no exact balance applies to this gas. {unchecked}",
        )
    for one in () if doubts else balances:
        if abs(one.miss) > one.allowed + ERRORS_ALLOWED * one.error:
            return "differs", (
                f"The simulation breaks the law that {one.law}: it misses by {percent(abs(one.miss))}, "
                f"with an error of {percent(one.error)}."
            )
    if doubts or not (sound := [one for one in balances if one.error <= LARGEST_ERROR]):
        reason = doubts[0] if doubts else "it is too short to measure them"
        return "undecided", f"The run can't be judged by its balances, since {reason}."
    held = "; ".join(f"{one.law}, to {percent(max(abs(one.miss), one.error))}" for one in sound)
    left = "".join(f" The run is too short to check that {one.law}." for one in balances if one not in sound)
    return "agrees", f"The simulation keeps what is exact: {held}.{left} {unchecked}"

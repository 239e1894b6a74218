"""A regime: the quantities, warnings and verdict that suit a kind of gas."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from roughdisks._analysis.observables.quantity import Quantity
from roughdisks._analysis.verdicts.findings import Finding, Forewarning, Outcome, Run, Verdict
from roughdisks._model.case_file import Case
from roughdisks._storage.runs.run_data import RunData


@dataclass(frozen=True)
class Regime:
    name: str  # as in "the approach to the steady state"
    quantities: tuple[Quantity, ...]  # in the order of the tables
    precise: tuple[Quantity, ...]  # those that a `precision` refers to,
    precision_of: str  # and the same in words
    default_transient: Callable[[Case], float]  # in collisions per disk
    warnings: tuple[Callable[[Run], Iterable[Finding]], ...]
    verdict: Callable[[Outcome], Verdict]
    judged_by: str  # as in "the run agrees with the Boltzmann equation"
    has_paper_theory: bool = False
    has_boltzmann_solution: bool = False  # then it is also stationary and still, and its disks are followed
    refusals: tuple[Callable[[Case], None], ...] = ()  # each raises ValueError if the case can't be run
    forewarnings: tuple[Callable[[Case], Forewarning | None], ...] = ()
    # Why going on would be of no use. These are asked whenever all replicas have reached their target, and
    # again when the run is loaded, so they must follow from the data alone.
    reasons_to_stop: tuple[Callable[[RunData], Finding | None], ...] = ()

    def forewarning(self, case: Case) -> Forewarning | None:
        return next(filter(None, (one(case) for one in self.forewarnings)), None)

    def reason_to_stop(self, data: RunData) -> Finding | None:
        return next(filter(None, (one(data) for one in self.reasons_to_stop)), None)

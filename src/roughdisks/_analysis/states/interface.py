"""What runs, results, plots and reports may ask of a kind of state."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from roughdisks._analysis import measurements
from roughdisks._analysis.correlations import Correlations
from roughdisks._analysis.error_bars import Series
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Histograms, History, Measured, Record
from roughdisks._analysis.printing import Row, Table
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats
from roughdisks.theory import HCS, Boltzmann


class Outcome(Protocol):
    """What a state reads of a `Result`."""

    gas: Mixture
    settings: dict[str, Any]
    measured: Measured
    theory: HCS | None
    histograms: Histograms | None
    collisions: int
    guarded_collisions: int
    _case: Case
    _findings: list[Finding]
    _samples: float  # the fewest independent ones behind a temperature
    _records: list[Record]  # of the replicas that have passed the transient

    @property
    def series(self) -> list[History]: ...

    @property
    def profiles(self) -> Any: ...

    @property
    def boltzmann(self) -> Boltzmann | None: ...

    @property
    def correlations(self) -> Correlations | None: ...

    @property
    def _solution(self) -> dict[str, Any]: ...

    @property
    def _transport(self) -> dict[str, Any]: ...


class Verdict(NamedTuple):
    word: str  # "agrees", "differs" or "undecided"
    sentence: str


class Forewarning(NamedTuple):
    """What to say before a run. A sweep counts its points by `problem`, and advises on the most severe."""

    problem: str  # a clause, such as "the box is too large for the gas to stay uniform"
    expectation: str  # the same for one run, as a sentence that says what will happen
    advice: str
    severity: float = 0.0


class Picture(NamedTuple):
    name: str  # of its file in a report
    function: str  # in `roughdisks.plots`; it is given the result
    caption: str


class GasState(ABC):
    """A gas, seen as one of its kind. It is cheap to make, and keeps nothing about any run.

    The defaults are for a gas about which the uniform theories say nothing.
    """

    name: str  # as in "the approach to the steady state"
    judged_by: str  # as in "the run agrees with the Boltzmann equation"
    precision_of: str  # as in "errors on the temperature ratios"
    is_steady: bool  # its temperatures are true ones, and worth showing unscaled
    is_random: bool  # replicas that start from the same disks go different ways
    has_boltzmann_solution = False  # without one, the solver is never called

    def __init__(self, gas: Mixture) -> None:
        self.gas = gas

    # Before a run

    def check(self, case: Case) -> None:  # noqa: B027
        """Raise ValueError if the case can't be run."""

    @abstractmethod
    def default_transient(self, case: Case) -> float:
        """In collisions per disk."""

    def forewarning(self, case: Case) -> Forewarning | None:
        return None

    # What is measured

    @property
    def has_transport(self) -> bool:
        """Whether its disks are followed through time. That needs a uniform, stationary gas without flow."""
        return self.has_boltzmann_solution

    @property
    def free_share(self) -> Floats:
        """For each species, the share of its thermal energy that conservation of momentum leaves it."""
        return np.where(self.gas.counts > 0, 1.0, np.nan)

    @abstractmethod
    def measure(self, records: Sequence[Record], spatial: bool) -> tuple[Measured, float]:
        """The averages, and the fewest independent samples behind them. There may be no records.

        A subclass of `Measured` may add fields. `spatial` is False for DSMC.
        """

    def history(self, record: Record, spatial: bool) -> History:
        return measurements.history(self.gas, record, self.free_share, spatial, self.is_steady)

    def profiles(self, records: Sequence[Record]) -> Any:
        """A dataclass of averages against position, or None."""
        return None

    def temperature_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        return measurements.temperature_series(records, self.free_share)

    # When a run ends

    def precision_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        """The numerators and denominators, as [block, quantity], of what `precision` refers to.

        Here every temperature over T_1^tr, each species' T_rot / T_tr, and a steady gas's T_1^tr.
        """
        others, above, below = len(self.gas.species) - 1, [], []
        for moving, spinning, record in zip(*self.temperature_series(records), records, strict=True):
            above.append(np.hstack([moving[:, 1:], spinning, spinning[:, 1:]]))
            below.append(np.hstack([moving[:, [0] * (2 * others + 1)], moving[:, 1:]]))
            if self.is_steady:
                above[-1] = np.column_stack([above[-1], moving[:, 0]])
                below[-1] = np.column_stack([below[-1], record["averaging/weight"]])
        return above, below

    def reason_to_stop(self, data: RunData) -> Finding | None:
        """Why going on would be of no use, if so. The run then ends as finished, with this warning.

        It is asked whenever all replicas have reached their target, and again when the run is loaded, so it
        must follow from `data` alone. A replica that can't go on at all counts its target as reached.
        """
        return None

    # What is predicted, and how a run is judged

    @property
    def theory(self) -> HCS | None:
        """The state by the paper's theory."""
        return None

    @abstractmethod
    def findings(
        self, data: RunData, records: Sequence[Record], measured: Measured, samples: float
    ) -> Iterator[Finding]:
        """The warnings. `roughdisks._analysis.findings` has those that several states share."""

    @abstractmethod
    def verdict(self, result: Outcome) -> Verdict: ...

    # What is shown

    @property
    def conditions(self) -> dict[str, Floats]:
        """What acts on the gas from outside: phrases, each with {} where its values go."""
        return {}

    @abstractmethod
    def rows(self, result: Outcome) -> Iterator[Row]:
        """Every measurement, for CSV files."""

    @abstractmethod
    def tables(self, result: Outcome) -> list[Table]:
        """What is printed."""

    @abstractmethod
    def report_blocks(self, result: Outcome) -> Iterator[str | Table | Picture]:
        """A run's section in a report, between its temperature ratios and its `rows`."""

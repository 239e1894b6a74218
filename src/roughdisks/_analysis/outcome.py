"""What the tables and the rows read of a `Result`, which itself imports them to print."""

from typing import Any, Protocol

from roughdisks._analysis.diagnosis import Finding
from roughdisks._analysis.measurements import Measured
from roughdisks._model.gas import Mixture
from roughdisks.theory import HCS, Boltzmann


class Outcome(Protocol):
    gas: Mixture
    settings: dict[str, Any]
    measured: Measured
    theory: HCS | None
    collisions: int
    _findings: list[Finding]

    @property
    def boltzmann(self) -> Boltzmann | None: ...

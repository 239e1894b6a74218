"""A gas that white noise keeps steady against friction or drag, which the paper's disks don't have."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roughdisks._analysis import losses, measurements, predictions
from roughdisks._analysis.error_bars import Estimate, Series, ratio
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.printing import Table, plain_number, with_error
from roughdisks._analysis.states.heated import Heated
from roughdisks._analysis.states.interface import Outcome
from roughdisks._model.case_file import Case
from roughdisks._model.dissipation import NoSteadyState
from roughdisks._storage.run_data import RunData
from roughdisks._support.checks import Floats

DRAG_BIAS = 1e-3  # the most that the spacing of its kicks shifts a temperature; see docs/friction.md


@dataclass(frozen=True)
class DampedMeasured(Measured):
    """`power_dissipated` includes the drag's, and `cooling_per_collision` doesn't."""

    sliding: float
    sliding_error: float
    drag_share: float
    drag_share_error: float


class Damped(Heated):
    gas_quantities = (*Heated.gas_quantities, "sliding", "drag_share")
    cooling_label = "share of the energy lost in a collision"

    @property
    def conditions(self) -> dict[str, Floats]:
        return super().conditions | losses.conditions(self.gas)

    def check(self, case: Case) -> None:
        super().check(case)
        # Without noise on its velocities the gas may stop colliding, and a run would never end.
        problem = predictions.predict(self.gas).problem
        if problem.startswith("no steady state") and not self.gas._heating[0].any():
            raise NoSteadyState(problem)

    def _settling(self, records: Sequence[Record]) -> list[Record]:
        """A spin that only drag touches dies away, and has no steady temperature."""
        gas = self.gas
        rubbed = (gas._grips & (gas.counts > np.eye(len(gas.species)))).any(axis=1)
        return [{**one, "coupled": one["coupled"] & (rubbed | (gas._heating[1] > 0))} for one in records]

    def temperature_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        return super().temperature_series(self._settling(records))

    def findings(
        self, data: RunData, records: Sequence[Record], measured: Measured, samples: float
    ) -> Iterator[Finding]:
        return super().findings(data, self._settling(records), measured, samples)

    def measure(self, records: Sequence[Record], spatial: bool) -> tuple[Measured, float]:
        found = measurements.undefined(self.gas)
        found |= dict.fromkeys(("sliding", "drag_share"), found["temperature"])
        found |= self._estimates(self._settling(records), spatial) if records else {}
        return DampedMeasured(**measurements.with_errors(found)), measurements.fewest_samples(found)

    def _estimates(self, records: Sequence[Record], spatial: bool) -> dict[str, Estimate]:
        gas, found = self.gas, super()._estimates(records, spatial)
        dragged = losses.dragged(gas, records)
        lost = [*map(np.add, dragged, measurements.averaged(records, "new_dissipation"))]
        length, mass = 2.0 ** records[0]["exponents"]
        power = ratio(lost, measurements.averaged(records, "new_time"))
        return found | {
            "power_dissipated": measurements.affine(power, mass / length / gas.counts.sum()),
            "drag_share": ratio(dragged, lost),
            "sliding": Estimate(*np.array([0, 0, np.inf]))
            if gas.friction is None
            else losses.sliding(records),
        }

    @property
    def _bias(self) -> float:
        return super()._bias + DRAG_BIAS * bool(self.gas._drag[0].any())

    def tables(self, result: Outcome) -> list[Table]:
        labels = {"sliding": losses.SLIDING_LABEL} if self.gas.friction is not None else {}
        labels |= {"drag_share": losses.DRAG_LABEL} if self.gas._drag.any() else {}
        shares = [
            (labels[row.quantity], with_error(row.measured, row.error), *map(plain_number, row[-2:]))
            for row in self.rows(result)
            if row.quantity in labels
        ]
        *others, whole = super().tables(result)
        return [*others, whole._replace(rows=[*shares, *whole.rows])]

"""A gas that white noise keeps steady against friction or drag, which the paper's disks don't have."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roughdisks._analysis import losses, measurements, predictions
from roughdisks._analysis.error_bars import Estimate, Series, ratio
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.printing import Table, percent, plain_number, with_error
from roughdisks._analysis.states import boltzmann_verdict
from roughdisks._analysis.states.boltzmann_verdict import LARGEST_ALLOWANCE
from roughdisks._analysis.states.heated import Heated
from roughdisks._analysis.states.interface import Outcome, Verdict
from roughdisks._model.case_file import Case
from roughdisks._model.gas import drag_rates, heating_rates
from roughdisks._model.physics import NoSteadyState, rough_pairs
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats
from roughdisks.theory import Steady, rates

DRAG_BIAS = 1e-3  # the most that the spacing of its kicks shifts a temperature; see docs/friction.md
# The shift that repeated collisions cause, over drag x diameter / (thermal speed x alpha^2); see there too.
RECOLLISIONS, LEAST_ALPHA = 0.3, 0.1
SAFE_SHIFT = 0.005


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
        if problem.startswith("no steady state") and not heating_rates(self.gas)[0].any():
            raise NoSteadyState(problem)

    def _settling(self, records: Sequence[Record]) -> list[Record]:
        """A spin that only drag touches dies away, and has no steady temperature."""
        gas = self.gas
        rubbed = (rough_pairs(gas) & (gas.counts > np.eye(len(gas.species)))).any(axis=1)
        return [
            {**one, "coupled": one["coupled"] & (rubbed | (heating_rates(gas)[1] > 0))} for one in records
        ]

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

    def verdict(self, result: Outcome) -> Verdict:
        repeats, sampling = self._shifts_by_drag(result)
        if repeats > LARGEST_ALLOWANCE:
            factor = math.ceil(repeats / SAFE_SHIFT)
            return boltzmann_verdict._undecided(
                "the air turns disks back before they have parted, so that they collide again. That may "
                f"shift a ratio by {percent(min(repeats, 1))}. To compare them, use the method dsmc, or "
                f"divide packing_fraction and every rate of the drive by {factor}"
            )
        if sampling > LARGEST_ALLOWANCE:
            return boltzmann_verdict._undecided(
                "collisions are so rare, against the drag, that the two disks that have just met shift a "
                f"sample by {percent(min(sampling, 1))}. To compare them, multiply every count by "
                f"{math.ceil(sampling / SAFE_SHIFT)}"
            )
        bias = self._bias + DRAG_BIAS * bool(drag_rates(self.gas)[0].any()) + repeats + sampling
        return boltzmann_verdict.judge(result, lambda: self._size_advice(result._case), bias)

    def _shifts_by_drag(self, result: Outcome) -> tuple[float, float]:
        """The most by which a drag shifts a temperature through repeated collisions, and through sampling.

        Both vanish for a temperature that is its bath's, since collisions then don't change it.
        """
        gas, state, present = self.gas, self.theory, self.gas.counts > 0
        if not (isinstance(state, Steady) and drag_rates(gas).any()):
            return 0.0, 0.0
        temperatures = state.temperature * np.array([state.translational, state.rotational])
        damping, heating = 2 * drag_rates(gas), heating_rates(gas) / temperatures
        by_collisions = np.nan_to_num(abs(damping - heating))[:, present]
        frequency = rates(gas, *temperatures).nu.sum(axis=1) @ gas.counts  # of disks that collide
        sampling = 2 * (by_collisions * (damping > heating)[:, present]).max() / frequency
        if result.settings["method"] == "dsmc":
            return 0.0, float(sampling)
        share = (by_collisions / np.fmax(np.fmax(damping, heating)[:, present], 1e-300)).max()
        turning = drag_rates(gas)[0] * gas.diameters[present].max() / np.sqrt(temperatures[0] / gas.masses)
        alpha = max(gas.alpha[np.ix_(present, present)].min(), LEAST_ALPHA)
        return float(RECOLLISIONS * share * turning[present].max() / alpha**2), float(sampling)

    def tables(self, result: Outcome) -> list[Table]:
        labels = {"sliding": losses.SLIDING_LABEL} if self.gas.friction is not None else {}
        labels |= {"drag_share": losses.DRAG_LABEL} if drag_rates(self.gas).any() else {}
        shares = [
            (labels[row.quantity], with_error(row.measured, row.error), *map(plain_number, row[-2:]))
            for row in self.rows(result)
            if row.quantity in labels
        ]
        *others, whole = super().tables(result)
        return [*others, whole._replace(rows=[*shares, *whole.rows])]

"""A gas in uniform shear flow. The theory is only approximate, so the balance of its energy judges it."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._analysis import balances, losses, measurements, profiles, time_averages
from roughdisks._analysis.balances import Balance
from roughdisks._analysis.error_bars import Estimate, Series
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.printing import Row, Table
from roughdisks._analysis.states import sheared_layers, sheared_tables, uniform_tables
from roughdisks._analysis.states.damped import Damped, DampedMeasured
from roughdisks._analysis.states.interface import Outcome, Picture, Verdict
from roughdisks._analysis.time_averages import Units, mean, series
from roughdisks._model import physics
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, box_of, drag_rates, heating_rates
from roughdisks._storage.runs.run_data import AT_REST, RunData
from roughdisks._support.checks import Floats
from roughdisks.theory import Steady

KICK_BIAS = 0.002  # of the power, from the noise and drag acting at intervals
DENSEST_BY_DSMC = 0.003  # where the stress of the collisions raises the temperature by about 1%

SWEPT_TOGETHER = (
    "The theory gives nothing to compare with. It is for a dilute gas, which this drag would bring to rest; "
    "real disks go on colliding as long as the flow sweeps them into each other."
)


@dataclass(frozen=True)
class MeasuredInShear(DampedMeasured):
    """About the imposed flow. docs/shear.md defines them.

    A stress [i, j] is the flux of i-momentum along j, over the sum of n_i T_i^tr.
    """

    stress: Floats
    stress_error: Floats
    kinetic_stress: Floats
    kinetic_stress_error: Floats
    antisymmetric_stress: float
    antisymmetric_stress_error: float
    normal_stress_difference: float
    normal_stress_difference_error: float
    viscosity: float
    viscosity_error: float
    spin_over_flow: Floats  # for each species, the mean spin over half the vorticity, -shear_rate / 2
    spin_over_flow_error: Floats
    power_imbalance: float
    power_imbalance_error: float


class Sheared(Damped):
    name = "steady shear flow"
    judged_by = "the balance of energy"
    precision_of = "the temperatures and the viscosity"
    has_boltzmann_solution = False

    def __init__(self, gas: Mixture) -> None:
        super().__init__(gas)
        self.is_random, self._rate = bool(heating_rates(gas).any()), box_of(gas).shear_rate

    def check(self, case: Case) -> None:
        """The flow sweeps real disks into each other, so they may stay agitated where points would stop."""
        if case.settings.method == "dsmc":
            super().check(case)
        else:
            physics.check_steady_state(self.gas)

    # What is measured

    def measure(self, records: Sequence[Record], spatial: bool) -> tuple[Measured, float]:
        shapes: dict[str, Any] = {"stress": (2, 2), "kinetic_stress": (2, 2)}
        shapes["spin_over_flow"] = len(self.gas.species)
        found = {
            name: Estimate(*(np.full(shapes.get(name, ()), value)[()] for value in (np.nan, np.nan, 0.0)))
            for name in (*DampedMeasured.__annotations__, *MeasuredInShear.__annotations__)
            if not name.endswith("_error")
        } | measurements.undefined(self.gas)
        if records:
            found |= self._estimates(self._settling(records), spatial)
        if timed := _timed(self._settling(records)):
            found |= self._stresses(timed) | self._powers(timed) | (self._spins(timed) if spatial else {})
            if spatial:  # the virial's own clock assumes an energy that only collisions change
                found["compressibility"] = self._compressibility(timed)
        samples = np.fmin(measurements.fewest_samples(found), found["viscosity"].independent_samples)
        return MeasuredInShear(**measurements.with_errors(found)), float(samples)

    def _stresses(self, records: Sequence[Record]) -> dict[str, Estimate]:
        whole = list(map(time_averages.whole_stress, records))
        kinetic = [time_averages.kinetic_tensor(one, "totals") for one in records]
        relative = functools.partial(_over_pressure, records)
        per_area = self.gas.number_densities.sum() / self.gas.counts.sum()
        unit = Units.of(self.gas, records[0]).energy * per_area / abs(self._rate)
        return {
            "stress": relative(whole),
            "kinetic_stress": mean(kinetic, _thermal_energies(records)),
            "antisymmetric_stress": relative([(rows[:, 0, 1] - rows[:, 1, 0]) / 2 for rows in whole]),
            "normal_stress_difference": relative([rows[:, 0, 0] - rows[:, 1, 1] for rows in whole]),
            "viscosity": mean(list(map(self._resistance, records)), series(records, "totals/duration"), unit),
        }

    def _compressibility(self, records: Sequence[Record]) -> Estimate:
        """With T = E / (N - 1), as for any gas whose momentum is fixed."""
        virials = [np.trace(time_averages.collisional_tensor(one, "totals"), 0, 1, 2) for one in records]
        return measurements.affine(_over_pressure(records, virials), (1 - 1 / self.gas.counts.sum()) / 2, 1)

    def _resistance(self, record: Record) -> Floats:
        """Each block's shear stress, counted as positive if it opposes the flow."""
        return -math.copysign(1, self._rate) * time_averages.whole_stress(record)[:, 0, 1]

    def _powers(self, records: Sequence[Record]) -> dict[str, Estimate]:
        # Drag holds the centre of mass to the flow, so the totals keep its motion, and count its noise.
        share = np.ones_like(self.free_share) if drag_rates(self.gas)[0].any() else self.free_share
        budgets = [time_averages.budget(self.gas, one, share) for one in records]
        supplied, dissipated = zip(*budgets, strict=True)
        return time_averages.powers(self.gas, records, budgets) | {
            "power_imbalance": time_averages.imbalance(supplied, dissipated, dissipated)
        }

    def _spins(self, records: Sequence[Record]) -> dict[str, Estimate]:
        """DSMC has none: its disks collide as if at one point, and so don't feel the vorticity."""
        gas, turning = self.gas, records[0]["coupled"] & (self.gas.diameters > 0)
        unit = (
            4 * Units.of(gas, records[0]).speed / np.where(turning, gas.diameters * abs(self._rate), np.nan)
        )
        rims = [-math.copysign(1, self._rate) * rows for rows in series(records, "totals/rim")]
        return {"spin_over_flow": mean(rims, series(records, "totals/count"), unit)}

    def precision_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        above, below = super().precision_series(records)
        if len(timed := _timed(records)) < len(records):
            return above, below
        return (
            list(map(_side_by_side, above, map(self._resistance, timed))),
            list(map(_side_by_side, below, series(timed, "totals/duration"))),
        )

    def profiles(self, records: Sequence[Record]) -> Any:
        return profiles.measure(self.gas, _timed(records))

    # How it is judged

    def reason_to_stop(self, data: RunData) -> Finding | None:
        if not any(replica.reached == AT_REST for replica in data.replicas.values()):
            return None
        remedy = "lower drive.drag, or add noise with drive.translational"
        if isinstance(self.theory, Steady) and data.case.motion.translational[0] < self.theory.temperature:
            remedy = f"raise initial.translational to {2 * self.theory.temperature:.2g}, or {remedy}"
        return Finding(
            "at rest",
            f"The disks have stopped colliding after {data.collisions:,} collisions, and ride with the flow, "
            f"so the run has ended. To keep the gas agitated, {remedy}.",
        )

    def findings(
        self, data: RunData, records: Sequence[Record], measured: Measured, samples: float
    ) -> Iterator[Finding]:
        if self.reason_to_stop(data):
            return
        if records and data.case.settings.method == "edmd":
            yield from sheared_layers.warnings(data, _timed(records), measured)
        for finding in super().findings(data, records, measured, samples):
            is_quenched_in_theory = finding.kind == "theory" and "brings the disks to rest" in finding.text
            yield Finding("theory", SWEPT_TOGETHER) if is_quenched_in_theory else finding

    def _breakdown(self, data: RunData, measured: Measured) -> Finding | None:
        """Layers and crystals keep the balance of energy, and `sheared_layers` reports them."""
        return None

    def _long_waves(self, data: RunData, measured: Measured) -> Iterator[Finding]:
        return iter(())

    def _too_dense(self, data: RunData) -> Iterator[Finding]:
        """EDMD is right at any density, and its verdict doesn't rest on the dilute theory."""
        phi = self.gas.packing_fraction or 0
        if data.case.settings.method == "dsmc" and phi > DENSEST_BY_DSMC:
            yield Finding(
                "dense",
                f"DSMC has no collisional stress, so at a packing fraction of {phi:.3g} it is cooler and "
                "less viscous than real disks. Use the method edmd for those, or lower packing_fraction to "
                f"{DENSEST_BY_DSMC:g}.",
            )

    def _size_advice(self, case: Case, thinning: float = 1, least_factor: int = 1) -> str:
        return sheared_layers.advice(case, max(thinning, least_factor), least_factor)

    def verdict(self, result: Outcome) -> Verdict:
        gas, measured = self.gas, result.measured
        assert isinstance(measured, MeasuredInShear)
        source = "the work of the stress" + ", with the noise's," * bool(heating_rates(gas).any())
        bias = KICK_BIAS + self._bias if gas.drive else 1e-9
        law = Balance(
            f"{source} is dissipated", measured.power_imbalance, measured.power_imbalance_error, bias
        )
        unchecked = "The theory of shear is approximate, so the verdict doesn't rest on it."
        return Verdict(*balances.judge([law], result._findings, unchecked))

    # What is shown

    @property
    def conditions(self) -> dict[str, Floats]:
        noise = super().conditions if heating_rates(self.gas).any() else losses.conditions(self.gas)
        return {"shear rate {}": np.array([self._rate])} | noise

    def rows(self, result: Outcome) -> Iterator[Row]:
        yield from uniform_tables.rows(result, self.gas_quantities)
        yield from sheared_tables.rows(result)

    def tables(self, result: Outcome) -> list[Table]:
        return sheared_tables.tables(result, list(self.rows(result)))

    def report_blocks(self, result: Outcome) -> Iterator[str | Table | Picture]:
        yield from self.tables(result)[1:]
        yield from super().report_blocks(result)
        if result.profiles:
            yield Picture("snapshot", "snapshot", "The disks at the end of the run.")
            yield Picture("profiles", "profiles", "Means over time across the flow.")


def _timed(records: Sequence[Record]) -> list[Record]:
    """Those that have time averages, less any block that has only just begun."""
    return [time_averages.without_start(one, 0) for one in records if one["totals/weight"].any()]


def _thermal_energies(records: Sequence[Record]) -> Series:
    return [rows.sum(axis=1) for rows in series(records, "totals/translational")]


def _over_pressure(records: Sequence[Record], stresses: Series) -> Estimate:
    clocks = series(records, "totals/duration"), series(records, "totals/weight")
    return time_averages.relative_stress(stresses, _thermal_energies(records), *clocks)


def _side_by_side(*columns: Floats) -> Floats:
    """Series with different numbers of blocks, each summed into as many as the shortest has."""
    count = min(map(len, columns))
    return np.column_stack([np.add.reduceat(one, np.arange(count) * len(one) // count) for one in columns])

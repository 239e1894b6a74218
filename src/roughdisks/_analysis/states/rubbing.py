"""A gas with friction that is left to cool. It has no HCS, since its spins outlast its motion.

A fast spinner slides at every collision, and so loses no more rim speed than a share of the thermal speed.
As that falls away, the spin stays. T_rot / T_tr then grows without limit, and only its logarithm is recorded.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughdisks._analysis import losses, measurements
from roughdisks._analysis.error_bars import Estimate, Series, ratio
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import History, Measured, Record
from roughdisks._analysis.printing import Row, Table, title, with_error
from roughdisks._analysis.states.cooling import Cooling
from roughdisks._analysis.states.interface import Forewarning, Outcome, Picture, Verdict
from roughdisks._model.case_file import DEFAULT_COLLISIONS_PER_PARTICLE, Case
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats

NO_HCS = "a cooling gas with friction has no homogeneous cooling state"
ADVICE = (
    "For steady ratios, add white noise with [drive] translational, or leave out friction and take the "
    "constant beta from theory.effective_beta."
)
RUNAWAY = math.log(100)  # the ln(T_rot / T_tr) from which some spins have surely got away
OF_SPECIES = {
    "translational": "T_tr over the first",
    "log_spin_ratio": "ln(T_rot / T_tr) at the end",
    "spin_ratio_growth": "its growth per collision",
    "velocity_cumulant": "velocity cumulant",
}
OF_GAS = {
    "sliding": losses.SLIDING_LABEL,
    "cooling_per_collision": "cooling, -d ln T_tr per collision",
    "compressibility": "compressibility, PA/NT",
    "shear_mode": "longest shear mode",
    "density_mode": "longest density mode",
}


@dataclass(frozen=True)
class RubbingMeasured(Measured):
    """All that needs a steady T_rot / T_tr is NaN, and the cooling is that of the motion alone."""

    log_spin_ratio: Floats  # ln(T_rot / T_tr) in the last block of samples; its error needs several replicas
    log_spin_ratio_error: Floats
    spin_ratio_growth: Floats  # of that logarithm, per collision per disk
    spin_ratio_growth_error: Floats
    sliding: float
    sliding_error: float


@dataclass(frozen=True)
class RubbingHistory(History):
    """`rotational` overflows to infinity in a long run. The mean spin isn't recorded."""

    log_rotational: Floats  # ln(T_i^rot / T_1^tr)


class Rubbing(Cooling):
    name = "cooling with friction"
    has_boltzmann_solution = False

    @property
    def conditions(self) -> dict[str, Floats]:
        return losses.conditions(self.gas)

    def forewarning(self, case: Case) -> Forewarning:
        expectation = (
            "With friction, a cooling gas has no homogeneous cooling state: its spins outlast its motion, so "
            "T_rot / T_tr grows without limit. The run reports its logarithm, and gets no verdict."
        )
        if case.settings.precision:
            expectation += (
                f" Whatever the precision, it ends after about {_length(case):g} collisions per disk."
            )
        smooth = self.gas.replace(beta=-1, friction=None)  # sliding disks cool much as smooth ones do
        if Cooling(smooth).forewarning(replace(case, gas=smooth)):
            expectation += " The box is also so large that vortices, and perhaps clusters, may form."
        return Forewarning(NO_HCS, expectation, ADVICE)

    def _without_spins(self, records: Sequence[Record]) -> list[Record]:
        return [{**one, "coupled": np.zeros_like(one["coupled"])} for one in records]

    def temperature_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        return super().temperature_series(self._without_spins(records))

    def history(self, record: Record, spatial: bool) -> History:
        plain = super().history(self._without_spins([record])[0], spatial)
        logs = np.concatenate([self._log_spins(record, phase)[0] for phase in ("approach", "averaging")])
        with np.errstate(over="ignore"):
            return RubbingHistory(**vars(plain) | {"rotational": np.exp(logs)}, log_rotational=logs)

    def _log_spins(self, record: Record, phase: str) -> tuple[Floats, Floats]:
        """ln T_i^rot over T_1^tr, and over T_i^tr, as [block, species]."""
        weight = record[f"{phase}/weight"][:, None]
        spinning = np.where(record["coupled"], record[f"{phase}/rotational"] / weight, np.nan)
        spinning[~np.isfinite(spinning) | (spinning < -1e100)] = np.nan  # spins that start at rest
        with np.errstate(divide="ignore", invalid="ignore"):
            moving = np.log(record[f"{phase}/translational"] / weight / self.free_share)
        return spinning - moving[:, :1], spinning - moving

    def measure(self, records: Sequence[Record], spatial: bool) -> tuple[Measured, float]:
        found = measurements.undefined(self.gas)
        found |= dict.fromkeys(("log_spin_ratio", "spin_ratio_growth"), found["rotational"])
        found["sliding"] = found["temperature"]
        if records:
            found |= self._estimates(self._without_spins(records), spatial) | self._of_spins(records)
            found["sliding"] = losses.sliding(records)
        return RubbingMeasured(**measurements.with_errors(found)), measurements.fewest_samples(found)

    def _of_spins(self, records: Sequence[Record]) -> dict[str, Estimate]:
        logs = [self._log_spins(record, "averaging")[1] for record in records]
        clocks = [
            2 * (one["averaging/collisions"] / one["averaging/weight"])[:, None] / self.gas.counts.sum()
            for one in records
        ]
        latest = max(clock[-1, 0] for clock in clocks)
        ends = np.array(
            [rows[-1] for rows, clock in zip(logs, clocks, strict=True) if clock[-1, 0] == latest]
        )
        count = np.full(ends.shape[1], len(ends), float)
        error = ends.std(axis=0) / (math.sqrt(len(ends) - 1) or math.nan)
        found = {"log_spin_ratio": Estimate(ends.mean(axis=0), error, count)}
        if steps := [
            np.diff([*np.broadcast_arrays(*one)], axis=1)
            for one in zip(logs, clocks, strict=True)
            if len(one[0]) > 1
        ]:
            found["spin_ratio_growth"] = ratio([one[0] for one in steps], [one[1] for one in steps])
        return found

    def precision_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        """Nothing, which makes a run take the default length."""
        weights = [record["averaging/weight"][:, None] for record in records]
        return [0 * rows for rows in weights], weights

    def reason_to_stop(self, data: RunData) -> Finding | None:
        if not data.case.settings.precision or data.length < _length(data.case):
            return None
        return Finding(
            "no HCS",
            f"The run has ended after {data.length:g} collisions per disk, whatever its precision, since its "
            "ratios don't settle. To follow it longer, give collisions_per_particle in place of precision.",
        )

    def findings(
        self, data: RunData, records: Sequence[Record], measured: Measured, samples: float
    ) -> Iterator[Finding]:
        held = isinstance(measured, RubbingMeasured) and np.fmax.reduce(measured.log_spin_ratio) < RUNAWAY
        not_yet = " No spin has got away yet: with strong friction that can take very long." if held else ""
        yield Finding(
            "no HCS",
            "The spins of a gas with friction outlast its motion, so T_rot / T_tr has no limit, and the "
            f"averages depend on how long the gas has cooled.{not_yet} {ADVICE}",
        )
        if breakdown := self._breakdown(data, measured):
            yield breakdown
        else:
            yield from self._collapse(data)

    def _smaller_box(self, case: Case) -> str:
        return f"For a uniform gas, {self._size_advice(case)}."

    def verdict(self, result: Outcome) -> Verdict:
        return Verdict("undecided", f"The run can't be judged by the Boltzmann equation, since {NO_HCS}.")

    def rows(self, result: Outcome) -> Iterator[Row]:
        named = [(name, quantity, s) for s, name in enumerate(self.gas.names) for quantity in OF_SPECIES]
        for species, quantity, s in [*named, *(("", quantity, 0) for quantity in OF_GAS)]:
            value, error = (np.ravel(getattr(result.measured, quantity + end))[s] for end in ("", "_error"))
            yield Row(species, quantity, float(value), float(error), math.nan, math.nan)

    def tables(self, result: Outcome) -> list[Table]:
        cells = {
            (row.species, row.quantity): with_error(row.measured, row.error) for row in self.rows(result)
        }
        heading = title(self.gas, result.settings["method"], result.collisions)
        return [
            Table(
                f"{heading}, a transient of {result.settings['transient']:g} per disk",
                ("species", *OF_SPECIES.values()),
                [(name, *(cells[name, quantity] for quantity in OF_SPECIES)) for name in self.gas.names],
            ),
            Table(
                "The gas as a whole",
                ("", "measured"),
                [(label, cells["", quantity]) for quantity, label in OF_GAS.items()],
            ),
        ]

    def report_blocks(self, result: Outcome) -> Iterator[str | Table | Picture]:
        yield from self.tables(result)
        if result.series:
            yield Picture("approach", "approach", "The spins outlast the motion.")


def _length(case: Case) -> float:
    """Of a run that asks for a precision."""
    return min(case.settings.longest, DEFAULT_COLLISIONS_PER_PARTICLE)

"""A gas between walls, with or without gravity. No uniform theory applies, so exact balances judge it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._analysis import balances, findings, losses, mean_flow, measurements, profiles, time_averages
from roughdisks._analysis.balances import Balance
from roughdisks._analysis.error_bars import Estimate, Series, product, ratio
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.printing import Row, Table, percent
from roughdisks._analysis.states import confined_tables, settling
from roughdisks._analysis.states.interface import GasState, Outcome, Picture, Verdict
from roughdisks._analysis.time_averages import Units, in_long_blocks, mean, series
from roughdisks._model import physics
from roughdisks._model.box import SIDES, given
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, box_of, box_size, drag_rates, heating_rates
from roughdisks._model.physics import conserves_momentum, dissipates, has_speed_scale, spins_outlast_motion
from roughdisks._storage.runs.run_data import AT_REST, RunData
from roughdisks._support.checks import Floats

KICK_BIAS = 0.002  # of the power that drag takes, from kicks at finite intervals
OF_GAS = (
    "convection",
    "sliding",
    "guarded_share",
    "wall_guarded_share",
    "force_imbalance",
    "power_imbalance",
)
OF_WALLS = ("wall_pressure", "wall_shear_stress", "wall_power")


@dataclass(frozen=True)
class MeasuredBetweenWalls(Measured):
    """Averages over time. docs/walls.md defines them. The walls' are by their sides."""

    height: Floats
    height_error: Floats
    stress: Floats
    stress_error: Floats
    wall_pressure: dict[str, float]
    wall_pressure_error: dict[str, float]
    wall_shear_stress: dict[str, float]
    wall_shear_stress_error: dict[str, float]
    wall_power: dict[str, float]
    wall_power_error: dict[str, float]
    sliding: float
    sliding_error: float
    convection: float
    convection_error: float
    guarded_share: float
    guarded_share_error: float
    wall_guarded_share: float
    wall_guarded_share_error: float
    force_imbalance: float
    force_imbalance_error: float
    power_imbalance: float
    power_imbalance_error: float


class Confined(GasState):
    judged_by = "its exact balances"
    precision_of = "the temperatures and heights"

    def __init__(self, gas: Mixture) -> None:
        super().__init__(gas)
        self.is_steady, self._box = has_speed_scale(gas), box_of(gas)
        self.name = "steady state" if self.is_steady else "cooling state"
        self._wall_temperatures = {wall.temperature for wall in self._box.walls.values() if wall.temperature}
        self.is_random = bool(self._wall_temperatures or heating_rates(gas).any())

    def check(self, case: Case) -> None:
        if self.gas.counts.sum() < 2:
            raise ValueError("a run is measured in collisions between disks, so it must have at least 2")
        if spins_outlast_motion(self.gas):
            raise ValueError(
                "a run doesn't take a gas that cools with friction between walls, since its spins outlast "
                "its motion: heat it, leave out friction or the walls, or follow it with a Simulation"
            )
        physics.check_steady_state(self.gas)

    def default_transient(self, case: Case) -> float:
        return settling.transient(case)

    @property
    def free_share(self) -> Floats:
        lost = 1 - measurements.share_at_fixed_momentum(self.gas)
        return 1 - lost * sum(conserves_momentum(self.gas)) / 2

    # What is measured

    def temperature_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        return self._temperatures(settling.settled(self.gas, records).records)

    def _temperatures(self, records: Sequence[Record]) -> tuple[Series, Series]:
        """Each block's, times its weight. The translational ones are about the mean flow."""
        gas, moving, spinning = self.gas, [], []
        counts = np.where(gas.counts > 0, gas.counts, np.nan)
        for one in records:
            flowing = mean_flow.per_disk(gas, one, mean_flow.in_bins(gas, one))
            energy = one["totals/translational"] - mean_flow.carried(gas, one, "totals")
            thermal = energy / counts - np.outer(one["totals/weight"], flowing)
            # Of disks that drag has stopped, only noise is left.
            moving.append(np.where(thermal.sum(axis=0) > 0, thermal / self.free_share, np.nan))
            spinning.append(np.where(one["coupled"], one["totals/rotational"] / counts, np.nan))
        return moving, spinning

    def precision_series(self, records: Sequence[Record]) -> tuple[Series, Series]:
        kept, above, below = settling.settled(self.gas, records).records or records, [], []
        for moving, spinning, one in zip(*self._temperatures(kept), kept, strict=True):
            weight, counts = one["totals/weight"][:, None], one["totals/count"]
            heights = one["totals/y"] * (not self._box.periodic[1])
            above.append(np.hstack([moving, spinning, moving[:, 1:], spinning, heights]))
            below.append(
                np.hstack(
                    [
                        weight.repeat(2 * counts.shape[1], 1),
                        moving[:, [0] * (2 * counts.shape[1] - 1)],
                        counts,
                    ]
                )
            )
        return above, below

    def measure(self, records: Sequence[Record], spatial: bool) -> tuple[Measured, float]:
        shapes: dict[str, Any] = {"height": len(self.gas.species), "stress": (2, 2)} | dict.fromkeys(
            OF_WALLS, len(SIDES)
        )
        found = measurements.undefined(self.gas) | {
            name: Estimate(*(np.full(shapes.get(name, ()), value)[()] for value in (np.nan, np.nan, 0.0)))
            for name in (*shapes, *OF_GAS)
        }
        samples = 0.0
        if kept := settling.settled(self.gas, records).records:
            found |= self._of_disks(kept) | self._of_walls(kept)
            samples = float(
                np.nanmin(ratio(*self.precision_series(records)).independent_samples, initial=math.inf)
            )
        values = measurements.with_errors(found)
        for name in (*OF_WALLS, *(f"{name}_error" for name in OF_WALLS)):
            values[name] = {side: float(values[name][SIDES.index(side)]) for side in self._box.walls}
        return MeasuredBetweenWalls(**values), samples

    def _of_disks(self, records: Sequence[Record]) -> dict[str, Estimate]:
        gas, units, (moving, spinning) = self.gas, Units.of(self.gas, records[0]), self._temperatures(records)
        first, weights = [rows[:, :1] for rows in moving], series(records, "totals/weight")
        counts, durations = series(records, "totals/count"), series(records, "totals/duration")
        rim_masses = mean_flow.stored_masses(gas, records[0]) * gas.kappas
        thermal = [np.nansum(rows * self.free_share * gas.counts, axis=1) for rows in moving]
        spins = [one["totals/rim"] * np.sqrt(rim_masses) / np.maximum(gas.counts, 1) for one in records]
        found = {
            "translational": ratio(moving, first),
            "rotational": ratio(spinning, first),
            "spin_ratio": ratio(spinning, moving),
            "mean_spin": product((spins, 1), (spinning, -0.5), ([rows[:, None] for rows in weights], -0.5)),
            "height": mean(
                series(records, "totals/y"), counts, np.nan if self._box.periodic[1] else units.length
            ),
            "stress": time_averages.relative_stress(
                list(map(self._stress, records)), thermal, durations, weights
            ),
            "convection": Estimate(*np.array([profiles.convection(gas, records), np.nan, 0])),
            "guarded_share": mean(series(records, "totals/guarded"), series(records, "totals/collisions")),
        }
        found["translational"].value[0], found["translational"].error[0] = 1, 0  # the unit
        if gas.friction is not None:
            found["sliding"] = losses.sliding(records)
        if self.is_steady:
            found["temperature"] = mean([rows[:, 0] for rows in moving], weights, units.energy)
        return found

    def _stress(self, record: Record) -> Floats:
        """Less the momentum that the layers' mean flow carries along them."""
        stress, along = time_averages.whole_stress(record), 1 - int(record["grid/along_y"][0])
        specific = mean_flow.in_bins(self.gas, record) - mean_flow.of_convection(record)
        carried = 2 * self.gas.counts @ mean_flow.per_disk(self.gas, record, specific)
        stress[:, along, along] -= carried * record["totals/duration"]
        return stress

    def _of_walls(self, records: Sequence[Record]) -> dict[str, Estimate]:
        gas, units = self.gas, Units.of(self.gas, records[0])
        durations, lengths = (
            in_long_blocks(series(records, "totals/duration")),
            np.repeat(self._size[::-1], 2),
        )
        per_length = units.energy / units.length / lengths

        def rate(name: str, unit: Any) -> Estimate:
            return mean(in_long_blocks(series(records, f"walls/{name}")), durations, unit)

        guarded, hits = (
            [rows.sum(axis=1) for rows in series(records, f"walls/{name}")]
            for name in ("guarded", "collisions")
        )
        found = {
            "wall_pressure": rate("normal", per_length),
            "wall_shear_stress": rate("tangential", per_length),
            "wall_power": rate("gain", units.power / gas.counts.sum()),
            "wall_guarded_share": mean(guarded, hits),
            "force_imbalance": self._force_imbalance(records),
        }
        if self.is_steady:
            budgets = [time_averages.budget(gas, one, self.free_share) for one in records]
            found |= time_averages.powers(gas, records, budgets)
            # Heat that passes from one thermal wall to another counts too.
            passing = [np.maximum(one["walls/gain"].sum(axis=0), 0).sum() for one in records]
            scale = [
                max(one.dissipated.sum(), through)
                * record["totals/duration"]
                / record["totals/duration"].sum()
                for one, through, record in zip(budgets, passing, records, strict=True)
            ]
            found["power_imbalance"] = time_averages.imbalance(*zip(*budgets, strict=True), scale)  # type: ignore
        return found

    @property
    def _size(self) -> tuple[float, float]:
        return box_size(self.gas) or (math.nan, math.nan)

    def _force_imbalance(self, records: Sequence[Record]) -> Estimate:
        """The net force on the gas, over its weight. Without gravity, over the force of the first wall."""
        axis, units = int(not self._box.periodic[1]), Units.of(self.gas, records[0])
        weight = self._box.gravity * (self.gas.counts @ self.gas.masses) * units.length / units.energy
        gains, losses, scale = [], [], []
        for one in records:
            normal, tangential = (one[f"walls/{name}"].reshape(-1, 2, 2) for name in ("normal", "tangential"))
            gains.append(normal[:, axis, 0] + tangential[:, 1 - axis].sum(axis=1))
            losses.append(normal[:, axis, 1] + weight * one["totals/duration"])
            scale.append(weight * one["totals/duration"] if weight else normal[:, axis, 0])
        return time_averages.imbalance(gains, losses, scale)

    def profiles(self, records: Sequence[Record]) -> Any:
        return profiles.measure(self.gas, settling.settled(self.gas, records).records)

    # How it is judged

    def reason_to_stop(self, data: RunData) -> Finding | None:
        if not any(replica.reached == AT_REST for replica in data.replicas.values()):
            return None
        if not self._box.gravity:
            how = "moves along with a sliding wall, rolls on it, or has been stopped by drag"
            advice = "add a thermal or vibrating wall, or white noise"
        else:
            how = "lies on the floor"
            advice = (
                "give the floor a temperature, or shake it with amplitude (2 pi frequency)^2 above gravity"
            )
        return Finding(
            "at rest",
            f"The gas has come to rest after {data.collisions:,} collisions, and {how}, so the run has "
            f"ended. Any averages are of its settling. To keep it moving, {advice}.",
        )

    def findings(
        self, data: RunData, records: Sequence[Record], measured: Any, samples: float
    ) -> Iterator[Finding]:
        yield from findings.gears(data)
        guarded, hits = (
            sum(int(replica.state[f"container/{name}"][0]) for replica in data.replicas.values())
            for name in ("guarded", "collisions")
        )
        if findings.guarded_collisions(data) or guarded > findings.HARMLESS_GUARDING * hits:
            advice = "raise alpha, or use fewer disks"
            if guarded / max(hits, 1) > data.guarded_collisions / max(data.collisions, 1):
                advice = "raise the walls' alpha, or shake the floor harder"
            yield Finding(
                "collapse",
                f"The guards against inelastic collapse and chatter changed "
                f"{percent(data.guarded_collisions / max(data.collisions, 1))} of the collisions between "
                f"disks, and {percent(guarded / max(hits, 1))} of those with walls. They stand in for "
                f"lasting contacts, which hard disks can't have: {advice}.",
            )
        if records and not self.reason_to_stop(data):
            yield from settling.warnings(data, settling.settled(self.gas, records))
            yield from findings.few_samples(data, samples)

    def verdict(self, result: Outcome) -> Verdict:
        gas, measured, laws = self.gas, result.measured, []
        assert isinstance(measured, MeasuredBetweenWalls)
        stirred = physics.heat_sources(gas) or len(self._wall_temperatures) > 1
        force = (
            "the walls carry the gas's weight" if self._box.gravity else "opposite walls push equally hard"
        )
        # A cooling gas's impulses count in units of its falling speed, and cancel only by symmetry.
        walls = list(self._box.walls.values())
        if self.is_steady or walls[::2] == walls[1::2]:
            laws.append(Balance(force, measured.force_imbalance, measured.force_imbalance_error))
        if stirred or (self._wall_temperatures and dissipates(gas)):
            law = "the power put in is dissipated" if dissipates(gas) else "the heat put in comes out"
            bias = KICK_BIAS if drag_rates(gas).any() else 1e-9
            laws.append(Balance(law, measured.power_imbalance, measured.power_imbalance_error, bias))
        elif not dissipates(gas):
            laws += self._equilibrium(measured)
            return Verdict(*balances.judge(laws, result._findings, "The profiles were not checked."))
        unchecked = "No exact law gives the temperatures or the profiles, so they were not checked."
        return Verdict(*balances.judge(laws, result._findings, unchecked))

    def _equilibrium(self, measured: Measured) -> list[Balance]:
        """The temperature that is the most errors away from the others' or the walls', if there are two."""
        misses = np.r_[measured.translational[1:], measured.rotational] - 1
        errors = np.r_[measured.translational_error[1:], measured.rotational_error]
        for wall in self._wall_temperatures:
            misses, errors = (
                np.r_[misses, measured.temperature / wall - 1],
                np.r_[errors, measured.temperature_error / wall],
            )
        if not (known := np.isfinite(misses) & (errors > 0)).any():
            return []
        worst = np.flatnonzero(known)[(abs(misses[known]) / errors[known]).argmax()]
        law = "elastic disks share " + (
            "the wall's temperature" if self._wall_temperatures else "one temperature"
        )
        return [Balance(law, misses[worst], errors[worst])]

    # What is shown

    @property
    def conditions(self) -> dict[str, Floats]:
        phrases = {"a box of {}": np.array(self._size)}
        phrases |= {"gravity {}": np.array([self._box.gravity])} if self._box.gravity else {}
        for side, wall in self._box.walls.items():
            phrases |= {f"{side} {key} {{}}": np.atleast_1d(value) for key, value in given(wall).items()}
        noise = zip(("noise {}", "spin noise {}"), heating_rates(self.gas), strict=True)
        return (
            phrases | {phrase: rates for phrase, rates in noise if rates.any()} | losses.conditions(self.gas)
        )

    def rows(self, result: Outcome) -> Iterator[Row]:
        return confined_tables.rows(result)

    def tables(self, result: Outcome) -> list[Table]:
        return confined_tables.tables(result, self.is_steady)

    def report_blocks(self, result: Outcome) -> Iterator[str | Table | Picture]:
        yield from self.tables(result)
        if result.series:
            yield Picture("snapshot", "snapshot", "The disks at the end of the run.")
            yield Picture("approach", "approach", f"The approach to the {self.name}, sampled at collisions.")
        if result.profiles:
            problem = result.profiles._prediction[1].rstrip(".")
            yield (
                f"The Navier-Stokes profiles are not drawn: {problem}."
                if problem
                else "The dashed profiles solve the Navier-Stokes equations. Those fail within a few free "
                "paths of a wall, where the plot is shaded, so their temperature is matched to the measured "
                "one in the bulk."
            )
            yield Picture("profiles", "profiles", "Means over time across the box.")
            yield Picture("mean-fields", "mean_fields", "Means over time in the plane.")

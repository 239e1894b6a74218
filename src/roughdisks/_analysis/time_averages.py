"""From the time averages of a gas with walls or shear to its stresses and its budget of energy.

Values are true ones. Those of a gas that cools are at a mean translational temperature of 1.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks._analysis.error_bars import Estimate, Series, product, ratio
from roughdisks._analysis.measurements import Record, affine
from roughdisks._model.box import numbered_walls
from roughdisks._model.gas import Mixture, box_of, drag_rates, heating_rates
from roughdisks._model.physics import has_speed_scale
from roughdisks._support.checks import Floats

GROUPS = ("totals", "walls", "profiles", "fields")
# What the walls give in one block they take back in the next, and long blocks show best how little is left.
LONG_BLOCKS = 32


class Units(NamedTuple):
    """The true values of the recorded 1."""

    length: float
    mass: float
    speed: float

    @classmethod
    def of(cls, gas: Mixture, record: Record) -> "Units":
        length, mass = 2.0 ** record["exponents"]
        return cls(length, mass, 1.0 if has_speed_scale(gas) else mass**-0.5)

    @property
    def energy(self) -> float:
        return self.mass * self.speed**2

    @property
    def power(self) -> float:
        return self.energy * self.speed / self.length


def without_start(record: Record, share: float) -> Record:
    """Less that share of its blocks, and any block that has only just begun."""
    kept = dict(record)
    for group in GROUPS:
        weight = record.get("totals/weight" if group == "walls" else f"{group}/weight", ())
        end = len(weight) - (len(weight) > 1 and not weight[-1])
        start = min(math.ceil(share * end), max(end - 2, 0))
        kept |= {name: rows[start:end] for name, rows in record.items() if name.startswith(f"{group}/")}
    return kept


def series(records: Sequence[Record], name: str) -> Series:
    return [record[name] for record in records]


def in_long_blocks(rows: Series) -> Series:
    return [np.add.reduceat(one, np.arange(0, len(one), -(-len(one) // LONG_BLOCKS))) for one in rows]


def beside(rows: Series, others: Series) -> Series:
    """With axes added, to divide the `others` by."""
    return [
        one.reshape(*one.shape, *[1] * (other.ndim - one.ndim))
        for one, other in zip(rows, others, strict=True)
    ]


def mean(above: Series, below: Series, unit: Any = 1.0) -> Estimate:
    return affine(ratio(above, beside(below, above)), unit)


def kinetic_tensor(record: Record, group: str) -> Floats:
    """[..., i, j]: the sum of m v_i v_j."""
    xx, xy, yy = (record[f"{group}/kinetic_{pair}"] for pair in ("xx", "xy", "yy"))
    return np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2)


def collisional_tensor(record: Record, group: str) -> Floats:
    """[..., i, j]: the sum of each impulse along i, times the way that it jumped along j."""
    parts = [record[f"{group}/collisional_{pair}"] for pair in ("xx", "yx", "xy", "yy")]
    return np.stack(parts, axis=-1).reshape(*parts[0].shape, 2, 2)


def per_weight(record: Record, sums: Floats) -> Floats:
    """Totals of snapshots, as if these had covered each block's duration.

    Their own weights do so only on average, and two clocks would add noise to a sum of both kinds.
    """
    weight, duration = record["totals/weight"], record["totals/duration"]
    level = sums.sum(axis=0) / weight.sum()
    return sums + np.multiply.outer(duration - weight, level)


def whole_stress(record: Record) -> Floats:
    """[block, i, j]: the flux of i-momentum along j, integrated over the box and the block."""
    return per_weight(record, kinetic_tensor(record, "totals")) + collisional_tensor(record, "totals")


def relative_stress(
    stresses: Series, thermal_energies: Series, durations: Series, weights: Series
) -> Estimate:
    """Over the sum of n_i T_i^tr, given each block's sum of the disks' temperatures."""
    others = [beside(rows, stresses) for rows in (durations, thermal_energies, weights)]
    return product((stresses, 1), *zip(others, (-1, -1, 1), strict=True))


class Budget(NamedTuple):
    """The energy in each block of one replica, in the recorded units."""

    supplied: Floats  # by noise and shear, by the work of moving walls, and on balance by thermal ones
    dissipated: Floats  # by collisions, by the other walls, and by drag


def budget(gas: Mixture, record: Record, free_share: Floats) -> Budget:
    """Noise also feeds any momentum that is conserved.

    That isn't counted, as the temperatures leave it out.
    """
    units, (moving, spinning), (drag, spin_drag) = Units.of(gas, record), heating_rates(gas), drag_rates(gas)
    per_time = units.speed / units.length
    noise = np.nansum(gas.counts * (moving * free_share + spinning / 2)) / units.power
    supplied = (
        noise * record["totals/duration"] - box_of(gas).shear_rate / per_time * whole_stress(record)[:, 0, 1]
    )
    damped = record["totals/translational"] @ (2 * drag) + record["totals/rotational"] @ spin_drag
    dissipated = record["totals/dissipated"] + per_weight(record, damped) / per_time
    for k, wall in numbered_walls(box_of(gas)).items():
        gain, work = record["walls/gain"][:, k], record["walls/work"][:, k]
        supplied, dissipated = (
            (supplied + gain, dissipated) if wall.temperature else (supplied + work, dissipated + work - gain)
        )
    return Budget(supplied, dissipated)


def powers(gas: Mixture, records: Sequence[Record], budgets: Sequence[Budget]) -> dict[str, Estimate]:
    """Per disk."""
    durations = in_long_blocks(series(records, "totals/duration"))
    unit = Units.of(gas, records[0]).power / gas.counts.sum()
    return {
        "power_input": mean(in_long_blocks([one.supplied for one in budgets]), durations, unit),
        "power_dissipated": mean(in_long_blocks([one.dissipated for one in budgets]), durations, unit),
    }


def imbalance(gains: Series, losses: Series, scale: Series) -> Estimate:
    """What is gained less what is lost, as a share of a `scale`."""
    net = [gain - loss for gain, loss in zip(gains, losses, strict=True)]
    return ratio(in_long_blocks(net), in_long_blocks(scale))

"""What one replica has recorded, as sums over blocks of time. docs/run-files.md defines the names."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks._analysis.error_bars import Series
from roughdisks._model.gas import Mixture
from roughdisks._model.physics import has_speed_scale
from roughdisks._support.checks import Floats

Record = Mapping[str, Any]

# Each group of series, with the one that tells its blocks. The first two and the last are sampled at
# collisions, and the others are averages over time.
GROUPS = {
    "averaging": "averaging/weight",
    "pairs": "pairs/thermal_time",
    "totals": "totals/weight",
    "walls": "totals/weight",
    "profiles": "profiles/weight",
    "fields": "fields/weight",
    "histogram_blocks": "histogram_blocks/weight",
}
LONGEST_BLOCKS = 8  # no group has fewer rows, so all have an edge wherever one of so many blocks has
# What the walls give in one block they take back in the next, and long blocks show best how little is left.
LONG_BLOCKS = 32


class Units(NamedTuple):
    """The recorded 1 in the case's units. Those of a gas that cools are at a mean T_tr of 1."""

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


def series(records: Sequence[Record], name: str) -> Series:
    return [record[name] for record in records]


def in_long_blocks(rows: Series) -> Series:
    return [np.add.reduceat(one, np.arange(0, len(one), -(-len(one) // LONG_BLOCKS))) for one in rows]


def _block_length(samples: int, rows: int) -> int:
    """In samples. It is a power of 2, since blocks merge in pairs."""
    return 1 << (math.ceil(samples / rows) - 1).bit_length()


def samples_in_start(record: Record, blocks: int) -> int:
    """Those in so many of the longest blocks, but in no more than half of all."""
    samples = int(record["filled"][1])
    length = _block_length(samples + 1, LONGEST_BLOCKS)
    return length * min(blocks, samples // length // 2)


def without_start(record: Record, blocks: int) -> Record:
    """Every series cut at one instant, and without a last block that has only just begun."""
    kept, samples, cut = dict(record), int(record["filled"][1]), samples_in_start(record, blocks)
    for group, clock in GROUPS.items():
        if rows := len(weight := record.get(clock, ())):
            start, end = cut // _block_length(samples, rows), rows - (rows > 1 and not weight[-1])
            kept |= {name: one[start:end] for name, one in record.items() if name.startswith(f"{group}/")}
    return kept


def kinetic_tensor(record: Record, group: str) -> Floats:
    """[..., i, j]: the sum of m v_i v_j."""
    xx, xy, yy = (record[f"{group}/kinetic_{pair}"] for pair in ("xx", "xy", "yy"))
    return np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2)


def collisional_tensor(record: Record, group: str) -> Floats:
    """[..., i, j]: the sum of each impulse along i, times the way that it jumped along j."""
    parts = [record[f"{group}/collisional_{pair}"] for pair in ("xx", "yx", "xy", "yy")]
    return np.stack(parts, axis=-1).reshape(*parts[0].shape, 2, 2)


def over_duration(record: Record, sums: Floats) -> Floats:
    """Totals of snapshots, as if these had covered each block's duration.

    Their own weights do so only on average, and two clocks would add noise to a sum of both kinds.
    """
    weight, duration = record["totals/weight"], record["totals/duration"]
    level = sums.sum(axis=0) / weight.sum()
    return sums + np.multiply.outer(duration - weight, level)


def whole_stress(record: Record) -> Floats:
    """[block, i, j]: the flux of i-momentum along j, integrated over the box and the block."""
    return over_duration(record, kinetic_tensor(record, "totals")) + collisional_tensor(record, "totals")


def stored(record: Record, name: str) -> Floats:
    """Each block's gain in the gas's energy or momentum. Older files and cooling gases have 0 for it."""
    return np.nan_to_num(record.get(f"totals/{name}", np.zeros_like(record["totals/weight"])))


def has_stored_terms(records: Sequence[Record]) -> bool:
    return all(np.isfinite(record.get("totals/stored_energy", np.nan)).all() for record in records)

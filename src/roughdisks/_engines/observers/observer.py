"""Measurements that follow disks through time. Stopping the engine for a sample changes no trajectory."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from roughdisks._engines.common.engine import Engine
from roughdisks._engines.observers import Pace
from roughdisks._support.checks import Floats

# The disks that are followed in a large gas: so many in all, or else of each species.
MOST_FOLLOWED, FEWEST_OF_A_SPECIES = 2**16, 2**12

# Sums over successive samples. A tuple, so that adding to it copies one block only.
Blocks = tuple[Floats, ...]


class Observer(ABC):
    """All that it knows is in `_known`, which a sample replaces at once: a run can be cut off anywhere."""

    group: str  # of its arrays in a record
    _known: dict[str, Any]  # with the `next_stop`, the `stops` so far, and its `Blocks`

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @abstractmethod
    def begin(self, first_stop: int, pace: Pace) -> None: ...

    @abstractmethod
    def sample(self) -> None:
        """The engine is at the `next_stop`."""

    @property
    def next_stop(self) -> int:
        """In pair collisions."""
        return int(self._known["next_stop"])

    def snapshot(self) -> dict[str, Any]:
        """docs/run-files.md defines the names. None of the arrays is changed afterwards."""
        return {f"{self.group}/{name}": self._as_array(name) for name in self._known}

    def _as_array(self, name: str) -> Any:
        value = self._known[name]
        if isinstance(value, tuple):
            return np.reshape(value, (len(value), *self._block_shape(name)))
        return np.atleast_1d(value)

    @abstractmethod
    def _block_shape(self, name: str) -> tuple[int, ...]: ...

    def restore(self, record: Mapping[str, Any]) -> bool:
        """False if the record is from before there was such an observer."""
        if not len(record.get(f"{self.group}/stops", ())):
            return False
        prefix = f"{self.group}/"
        known = {name.removeprefix(prefix): rows for name, rows in record.items() if name.startswith(prefix)}
        known |= {name: tuple(rows) for name, rows in known.items() if name.endswith("blocks")}
        self._known = known | {name: int(known[name][0]) for name in ("next_stop", "stops")}
        return True


def added(blocks: Blocks, samples: int, new: Floats, most: int) -> Blocks:
    """With one more sample, after so many. Blocks merge in pairs, so that there are never over `most`."""
    if samples % (1 << (samples // most).bit_length()):
        return (*blocks[:-1], blocks[-1] + new)
    if len(blocks) == most:
        blocks = tuple(map(np.add, blocks[::2], blocks[1::2]))
    return (*blocks, new)


class Followed:
    """Some of an engine's disks: all of them, or in a large gas an even share of each species."""

    def __init__(self, engine: Engine, everyone: bool = False) -> None:
        counts, kinds = engine.gas.counts, engine.disks["species"]
        most = max(MOST_FOLLOWED // np.count_nonzero(counts), FEWEST_OF_A_SPECIES)
        self._engine, self._chosen = engine, None
        if counts.max() > most and not everyone:
            steps = np.maximum(-(-counts // most), 1)
            chosen = [np.flatnonzero(kinds == s)[::step].copy() for s, step in enumerate(steps)]
            self._chosen = np.sort(np.concatenate(chosen))
        self.species = self.of(kinds).astype(np.intp)
        self.counts = np.maximum(np.bincount(self.species, minlength=len(counts)), 1)
        # Each disk's share in the centre of mass, standing also for those that aren't followed.
        masses = counts * engine.gas.masses
        self._shares = (masses / masses.sum() / self.counts)[self.species]

    def of(self, values: Any) -> Any:
        return values if self._chosen is None else values.take(self._chosen, axis=0)

    def means(self, values: Floats) -> Floats:
        """Over the disks of each species. No BLAS here, whose sums depend on its number of threads."""
        if len(self.counts) == 1:
            return np.add.reduce(values, keepdims=True, dtype=float) / self.counts
        return np.bincount(self.species, values, len(self.counts)) / self.counts

    def _about_centre(self, values: Floats) -> Floats:
        values -= np.add.reduce(values * self._shares, axis=1, keepdims=True)
        return values

    def places(self) -> Floats:
        """[axis, disk]: unwrapped, about the centre of mass, and in the engine's units."""
        engine = self._engine
        disks, images, system = self.of(engine.disks), self.of(engine.arrays.images), engine.system
        flown, result = system["now"] - disks["t"], np.empty((2, len(disks)))
        for along, boxes, name, side in zip(result, images.T, "xy", ("width", "height"), strict=True):
            np.multiply(flown, disks[f"v{name}"], out=along)
            along += disks[name]
            # A drifting gas can cross more boxes than the images count. They wrap, but differences hold.
            along += (boxes - boxes[0]) * system[side]
        return self._about_centre(result)

    def velocities(self) -> Floats:
        """[axis, disk]: as stored, about the centre of mass."""
        disks = self.of(self._engine.disks)
        return self._about_centre(np.array([disks["vx"], disks["vy"]]))

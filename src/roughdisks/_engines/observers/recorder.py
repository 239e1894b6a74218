"""When to sample a simulation, and its samples as named arrays."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from roughdisks._engines.common import time_averages
from roughdisks._engines.common.engine import Engine
from roughdisks._model.physics import has_speed_scale
from roughdisks.kernels.physics import sampling

ROWS, PAIR_ROWS = 1024, 64
PHASES = ("approach", "averaging")
# A small gas is sampled less often as its series grow, until this many collisions pay for each sample.
COLLISIONS_PER_SAMPLE = 2000


class Recorder:
    """Has an engine sample every two collisions per disk: through the `transient` (in pair collisions), and
    after it.
    """

    def __init__(self, engine: Engine, transient: int, spatial: bool, bins: int | None = None) -> None:
        """`bins` are those of any profiles."""
        self._engine, interval = engine, len(engine.disks)
        self._samples = engine.samples = sampling.empty_samples(engine.gas.counts, ROWS, PAIR_ROWS)
        longest_step = 2 ** max(0, math.ceil(math.log2(COLLISIONS_PER_SAMPLE / interval)))
        self._samples.schedule[0] = interval, transient, longest_step, 0, spatial and not engine.arrays.walls
        if engine.arrays.averages:
            bins = time_averages.bins_for(engine.gas, bins) * spatial
            key = engine.disks["vx"][:1].view(np.uint64)[0]  # any that differs between replicas
            averages = time_averages.empty(engine.gas, engine.size, engine.units, bins, key)
            engine.arrays = engine.arrays._replace(averages=averages)

    def snapshot(self) -> dict[str, Any]:
        """Views of everything recorded, in the engine's units; docs/run-files.md defines the names."""
        samples, engine, size = self._samples, self._engine, len(self._engine.gas.species)
        named = {
            "filled": samples.filled,
            "last": samples.last,
            "histograms/velocity": samples.histograms[0],
            "histograms/spin": samples.histograms[1],
            "histograms/edges": (np.arange(sampling.BINS + 1) - sampling.BINS // 2) * sampling.BIN_WIDTH,
            "coupled": engine.arrays.species["coupled"].copy(),
            "exponents": np.array([engine.units.length, engine.units.mass]),
        }
        for phase, series, filled in zip(PHASES, samples.series, samples.filled, strict=True):
            rows = _used(series, filled)
            named |= {f"{phase}/{name}": rows[:, k] for k, name in enumerate(sampling.GAS_COLUMNS)}
            for k, name in enumerate(sampling.SPECIES_COLUMNS):
                named[f"{phase}/{name}"] = rows[:, sampling.FIRST_SPECIES + k * size :][:, :size]
        if has_speed_scale(engine.gas):
            named["last_time"] = samples.last_time
        else:
            named = {name: rows for name, rows in named.items() if not name.endswith(sampling.DRIVEN_COLUMNS)}
        if engine.gas.friction is None:
            named = {name: rows for name, rows in named.items() if not name.endswith("new_sliding")}
        else:
            named["last_sliding"] = samples.schedule["last_sliding"]
        if engine.arrays.averages:
            named |= time_averages.named(engine.arrays.averages, size, int(samples.filled[1]))
        rows = _used(samples.pair_series, samples.filled[1])
        named["pairs/thermal_time"] = rows[:, 0]
        named["pairs/collisions"], named["pairs/flight"] = np.split(rows[:, 1:], 2, axis=1)
        return named

    def restore(self, named: Mapping[str, Any]) -> None:
        self._samples.filled[:] = named["filled"]
        self._samples.settled[:], self._samples.settled_rows[:] = 0, 0
        for name, view in self.snapshot().items():
            view[...] = named[name]


def _used(series: Any, filled: int) -> Any:
    """The rows that hold samples. Each has the same weight, the least power of 2 that fits them all in."""
    weight = 1 << (max(int(filled) - 1, 0) // len(series)).bit_length()
    return series[: -(-filled // weight)]

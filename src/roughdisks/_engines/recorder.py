"""When to sample a simulation, and its samples as named arrays."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from roughdisks._engines.engine import Engine
from roughdisks.kernels import sampling

ROWS, PAIR_ROWS = 1024, 64
PHASES = ("approach", "averaging")
# A small gas is sampled less often as its series grow, until this many collisions pay for each sample.
COLLISIONS_PER_SAMPLE = 2000


class Recorder:
    """Samples every two collisions per disk: through the `transient` (in pair collisions), and after it."""

    def __init__(self, engine: Engine, transient: int, spatial: bool) -> None:
        self._engine, self._transient, self._spatial = engine, transient, spatial
        size, self._interval = len(engine.gas.species), len(engine.disks)
        self._longest_step = 2 ** max(0, math.ceil(math.log2(COLLISIONS_PER_SAMPLE / self._interval)))
        columns = len(sampling.GAS_COLUMNS) + len(sampling.SPECIES_COLUMNS) * size
        self._plan: tuple[list[int], tuple[int, bool, int]] = [], (0, False, 0)
        self._book = sampling.Notebook(
            series=np.zeros((2, ROWS, columns)),
            pair_series=np.zeros((PAIR_ROWS, 1 + 2 * size * size)),
            histograms=np.zeros((2, size, sampling.BINS), np.int64),
            filled=np.zeros(2, np.int64),
            last=np.zeros(4 + size * size),
            counts=engine.gas.counts.astype(float),
            moments=np.zeros((len(sampling.SPECIES_COLUMNS), size)),
            row=np.zeros(columns),
            settled=np.zeros(columns),
            settled_rows=np.zeros(1, np.int64),
        )

    def _next(self) -> tuple[int, bool, int]:
        """The collisions at the next sample, whether it is averaged, and its weight."""
        filled = self._book.filled.tolist()
        if filled != self._plan[0]:  # told by the notebook itself, so an interrupt can't leave a stale plan
            self._plan = filled, self._after(*filled)
        return self._plan[1]

    def _after(self, approached: int, averaged: int) -> tuple[int, bool, int]:
        averaging = approached > 0 and self._book.last[0] >= self._transient
        filled = averaged if averaging else approached
        step = min(_block_length(filled, ROWS), self._longest_step)
        if averaging:
            return self._transient + (filled + step) * self._interval, True, step
        return min((filled + step - 1) * self._interval, self._transient), False, step

    @property
    def due(self) -> int:
        return self._next()[0]

    def sample(self) -> None:
        _, averaging, weight = self._next()
        sampling.take_sample(self._engine.arrays, self._book, averaging, weight, self._spatial)

    def snapshot(self) -> dict[str, Any]:
        """Views of everything recorded, in the engine's units; docs/run-files.md defines the names."""
        book, engine, size = self._book, self._engine, len(self._engine.gas.species)
        named = {
            "filled": book.filled,
            "last": book.last,
            "histograms/velocity": book.histograms[0],
            "histograms/spin": book.histograms[1],
            "histograms/edges": (np.arange(sampling.BINS + 1) - sampling.BINS // 2) * sampling.BIN_WIDTH,
            "coupled": engine.arrays.species["coupled"].copy(),
            "exponents": np.array([engine.length_exponent, engine.mass_exponent]),
        }
        for phase, series, filled in zip(PHASES, book.series, book.filled, strict=True):
            rows = _used(series, filled)
            named |= {f"{phase}/{name}": rows[:, k] for k, name in enumerate(sampling.GAS_COLUMNS)}
            for k, name in enumerate(sampling.SPECIES_COLUMNS):
                named[f"{phase}/{name}"] = rows[:, sampling.FIRST_SPECIES + k * size :][:, :size]
        rows = _used(book.pair_series, book.filled[1])
        named["pairs/thermal_time"] = rows[:, 0]
        named["pairs/collisions"], named["pairs/flight"] = np.split(rows[:, 1:], 2, axis=1)
        return named

    def restore(self, named: Mapping[str, Any]) -> None:
        self._book.filled[:] = named["filled"]
        self._book.settled[:], self._book.settled_rows[:] = 0, 0
        for name, view in self.snapshot().items():
            view[...] = named[name]


def _block_length(filled: int, rows: int) -> int:
    """As `sampling.block_length`."""
    return 1 << (int(filled) // rows).bit_length()


def _used(series: Any, filled: int) -> Any:
    return series[: -(-filled // _block_length(filled - 1, len(series))) if filled else 0]

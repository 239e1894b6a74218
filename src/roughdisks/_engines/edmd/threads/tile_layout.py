"""How a gas is cut into tiles for several threads, and for how long they run. None of it changes any result.

The unit of work is a pair collision of the whole gas on one thread.
"""

import functools
import math
from typing import NamedTuple

from roughdisks._engines.common.container import enskog
from roughdisks._model.box import Size
from roughdisks._model.gas import Mixture, box_of
from roughdisks._support.checks import Floats

# Found by timing, once.
LISTING = 0.4  # the work of copying a disk into a tile, and listing it there
REPLAY = 0.08  # the work of replaying a collision, which one thread does alone
TASK = 2000  # the work of setting up a tile, in Python
CACHE_POWER = 0.13  # a collision takes longer with more disks, as this power of their number
# Errors come in from a halo's edge with fast disks, and with sound, which jumps a diameter at a collision.
DEPTH_PER_FLIGHT, DEPTH_PER_DIAMETER, HEAD_START = 2.1, 1.45, 1.2  # the last in collisions per disk

FEWEST_DISKS = 2000  # in a tile
MOST_COPIES = 0.4  # of the gas and its cells, in all the tiles that run at once
LEAST_GAIN, BREAK_EVEN = 1.3, 1.15  # to start tiles, and to go on: estimates of a gain are on the high side
SPANS = 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0


class Cut(NamedTuple):
    side: int  # tiles along the box
    threads: int
    span: float  # the collisions per disk for which the tiles run
    gain: float  # expected, over one thread


class Scales(NamedTuple):
    disks: int
    box: float
    free_path: float
    diameter: float  # the mean
    widest: float
    thickness: float = 1.0  # of the halos, over what a uniform gas needs

    @classmethod
    def of(cls, counts: Floats, diameters: Floats, box: float, free_path: float) -> "Scales":
        count = int(counts.sum())
        return cls(
            count, box, free_path, float(counts @ diameters) / count, float(diameters[counts > 0].max())
        )

    def halo(self, span: float) -> float:
        per_collision = DEPTH_PER_FLIGHT * self.free_path + DEPTH_PER_DIAMETER * self.diameter
        return self.thickness * (2 * self.widest + (span + HEAD_START) * per_collision)

    def threads_that_fit(self, side: int, halo: float) -> int:
        """In memory, of which a tile's disks and its cells take about as much each."""
        width = 1 / side + 2 * halo / self.box
        return int(2 * MOST_COPIES / (width**2 + folds(width) ** -2))

    def work(self, members: float, collisions: float) -> float:
        """That of running a tile."""
        return (collisions + LISTING * members + TASK) * (
            max(members, FEWEST_DISKS) / self.disks
        ) ** CACHE_POWER

    def cut(self, side: int, threads: int, span: float) -> Cut:
        threads = max(1, min(threads, self.threads_that_fit(side, self.halo(span))))
        members = self.disks * (1 / side + 2 * self.halo(span) / self.box) ** 2
        duration = math.ceil(side**2 / threads) * self.work(members, members * span / 2)
        # Threads take turns at Python, which sets a limit to the number of tiles.
        return Cut(side, threads, span, gain(self.disks * span / 2, max(duration, side**2 * TASK)))


@functools.lru_cache(maxsize=16)
def best_cut(scales: Scales, threads: int) -> Cut | None:
    """None if no cut is worth its while."""
    most = 2 + math.isqrt(scales.disks // FEWEST_DISKS)
    sides = sorted({round(2 * 1.05**power) for power in range(1 + int(math.log(most / 2, 1.05)))})
    best = max(
        (scales.cut(side, threads, span) for side in sides for span in SPANS), key=lambda cut: cut.gain
    )
    return best if best.gain >= LEAST_GAIN else None


def can_tile(gas: Mixture, size: Size) -> bool:
    """Only a periodic square without shear is cut into tiles."""
    return size[0] == size[1] and not (box_of(gas).walls or box_of(gas).shear_rate)


def threads_of_use(gas: Mixture, size: Size, threads: int) -> int:
    """Those that a gas can keep busy, of so many."""
    if not can_tile(gas, size):
        return 1
    free_path = enskog(gas, gas.diameters / 2, size[0] * size[1]).free_path
    cut = best_cut(Scales.of(gas.counts, gas.diameters, size[0], free_path), threads)
    return cut.threads if cut else 1


def folds(width: float) -> int:
    """A tile's cells need only cover its `width`, a share of the box, which holds them so many times."""
    return max(1, int(1 / width))


def gain(collisions: float, duration: float) -> float:
    """Over one thread, if the busiest thread works for a `duration` to predict so many collisions."""
    return collisions / (duration + REPLAY * collisions)

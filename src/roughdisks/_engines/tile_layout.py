"""How a gas is cut into tiles for several threads, and for how long they run. None of it changes any result.

Work is counted in pair collisions of the event loop.
"""

import math
from typing import NamedTuple

# Found by timing, once.
LISTING = 0.4  # the work of copying a disk into a tile, and listing it there
REPLAY = 0.1  # the work of replaying a collision, which one thread does alone
TASK = 3000  # the work of setting up a tile, in Python
MOST_DISKS = 40_000  # in a tile's square, so that it stays in the cache
LEAST_GAIN = 1.1
# Errors come in from a halo's edge with the fastest disks, and with sound, which jumps a diameter in a collision.
DEPTH_PER_FLIGHT, DEPTH_PER_DIAMETER, HEAD_START = 1.75, 1.4, 3.0  # the last in collisions per disk

SPANS = 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0


class Cut(NamedTuple):
    side: int  # tiles along the box
    threads: int
    span: float  # the collisions per disk for which the tiles run
    gain: float  # expected, over one thread


class Scales(NamedTuple):
    count: int
    box: float
    free_path: float
    diameter: float  # the mean
    widest: float

    def halo(self, span: float) -> float:
        per_collision = DEPTH_PER_FLIGHT * self.free_path + DEPTH_PER_DIAMETER * self.diameter
        return 2 * self.widest + (span + HEAD_START) * per_collision

    def best_cut(self, threads: int, longest_span: float = math.inf) -> Cut | None:
        """None if no cut is worth its while."""
        fewest = max(2, math.ceil(math.sqrt(self.count / MOST_DISKS)))
        sides = range(fewest, fewest + 2 + math.isqrt(2 * threads))
        spans = [span for span in SPANS if span <= longest_span] or SPANS[:1]
        best = max((self._cut(side, threads, span) for side in sides for span in spans), key=lambda cut: cut.gain)
        return best if best.gain >= LEAST_GAIN else None

    def _cut(self, side: int, threads: int, span: float) -> Cut:
        threads = min(threads, side**2 // 2)  # or their copies would outweigh the gas
        members = self.count * (1 / side + 2 * self.halo(span) / self.box) ** 2
        work = math.ceil(side**2 / threads) * (members * (span / 2 + LISTING) + TASK)
        return Cut(side, threads, span, 1 / (work / (self.count * span / 2) + REPLAY))

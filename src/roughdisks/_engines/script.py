"""The collisions that the tiles have foreseen, in the order in which the whole gas replays them."""

import heapq
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks._engines.tile_runs import Outcome
from roughdisks._support.checks import Floats
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.replay import replay
from roughdisks.kernels.sampling import Notebook

COLLISIONS_PER_PAGE = 2**16


class Page(NamedTuple):
    """All the collisions from the end of the last page to the `end` of this one."""

    times: Floats
    pairs: NDArray[np.int64]
    end: float


def write_page(outcomes: Sequence[Outcome], after: float, end: float) -> Page:
    parts = [(one, slice(*one.times.searchsorted((after, end), side="right"))) for one in outcomes]
    times = np.concatenate([one.times[part] for one, part in parts])
    pairs = np.concatenate([one.pairs[part] for one, part in parts])
    order, ends = np.argsort(times), np.cumsum([part.stop - part.start for _, part in parts])
    times = times[order]
    for instant in np.unique(times[1:][np.diff(times) == 0]):
        # Simultaneous collisions go by their disks; but one may set off another, so a tile keeps its order.
        tied = order[times.searchsorted(instant) : times.searchsorted(instant, side="right")]
        tied.sort()
        tied[:] = list(heapq.merge(*np.split(tied, tied.searchsorted(ends)), key=pairs.item))
    return Page(times, pairs[order], end)


class Script:
    def __init__(self, pages: Sequence[Page] = (), collisions: int = 0) -> None:
        """It starts from a gas with so many `collisions`, whose count is then the only bookmark."""
        starts = collisions + np.cumsum([0, *(len(page.times) for page in pages)])
        self._pages = deque(zip(starts.tolist(), pages, strict=False))

    def __bool__(self) -> bool:
        return bool(self._pages)

    def play(self, gas: Gas, book: Notebook, collisions: int, time: float) -> bool:
        """A page at most; see `events.run_events`."""
        start, page = self._pages[0]
        done = int(gas.ledger["collisions"][0]) - start
        arrived = replay(gas, book, page.times[done:], page.pairs[done:], collisions, min(time, page.end))
        if arrived and page.end <= time:
            self._pages.popleft()
        return arrived and time <= page.end

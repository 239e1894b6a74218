"""The collisions that the tiles have foreseen, in the order in which the whole gas replays them."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks._engines.tile_runs import Outcome
from roughdisks._support.checks import Floats
from roughdisks.kernels import replay
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.sampling import Notebook

COLLISIONS_PER_PAGE = 2**15


class Page(NamedTuple):
    """All the collisions from the end of the last page to the `end` of this one."""

    times: Floats
    pairs: NDArray[np.int64]
    end: float


def write_page(outcomes: Sequence[Outcome], after: float, end: float) -> Page:
    parts = [(one, slice(*one.times.searchsorted((after, end), side="right"))) for one in outcomes]
    ends = np.cumsum([part.stop - part.start for _, part in parts], dtype=np.int64)
    lists, merged = np.empty((2, ends[-1]), np.int64), np.empty((2, ends[-1]), np.int64)
    np.concatenate([one.times[part] for one, part in parts], out=lists[0].view(float))
    np.concatenate([one.pairs[part] for one, part in parts], out=lists[1])
    while len(ends) > 1:
        replay.merge_neighbours(lists, ends, merged)
        lists, merged, ends = merged, lists, np.append(ends[1:-1:2], ends[-1])
    return Page(lists[0].view(float), lists[1], end)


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
        arrived = replay.replay(
            gas, book, page.times[done:], page.pairs[done:], collisions, min(time, page.end)
        )
        if arrived and page.end <= time:
            self._pages.popleft()
        return arrived and time <= page.end

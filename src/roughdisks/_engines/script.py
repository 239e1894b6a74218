"""The collisions that the tiles have foreseen, in the order in which the whole gas replays them."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks._engines.crew import Crew
from roughdisks._engines.tile_runs import Outcome, Span
from roughdisks._engines.workspace import joined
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
    return Page(joined([lists[0].view(float)]), joined([lists[1]]), end)


class Script:
    def __init__(self, span: Span, outcomes: Sequence[Outcome], crew: Crew, threads: int) -> None:
        """So many other threads write the pages, while this one replays the first."""
        count = sum(len(one.times) for one in outcomes)
        ends = np.linspace(span.start, span.end, 2 + count // COLLISIONS_PER_PAGE)[1:].tolist()
        calls = ((outcomes, *bounds) for bounds in itertools.pairwise([-math.inf, *ends]))
        pages: list[Future[Page]] = crew.start(threads, write_page, calls)
        # Each with the gas's collisions at its start, so that the gas itself is the only bookmark.
        before = sum(one.times.searchsorted([-math.inf, *ends[:-1]], side="right") for one in outcomes)
        self._pages = deque(zip(np.add(before, span.gas.ledger["collisions"]).tolist(), pages, strict=True))

    def __bool__(self) -> bool:
        return bool(self._pages)

    def play(self, gas: Gas, book: Notebook, collisions: int, time: float) -> bool:
        """A page at most; see `events.run_events`."""
        done, page = int(gas.ledger["collisions"][0]) - self._pages[0][0], self._pages[0][1].result()
        arrived = replay.replay(
            gas, book, page.times[done:], page.pairs[done:], collisions, min(time, page.end)
        )
        if arrived and page.end <= time:
            self._pages.popleft()
        return arrived and time <= page.end

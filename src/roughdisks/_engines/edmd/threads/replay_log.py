"""The collisions that the tiles have predicted, in the order in which the whole gas replays them."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks._engines.edmd.threads.pool import ThreadPool
from roughdisks._engines.edmd.threads.tile_runs import Outcome, Span
from roughdisks._engines.edmd.threads.workspace import joined
from roughdisks._support.checks import Floats
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.physics.sampling import Samples
from roughdisks.kernels.threads import replay

COLLISIONS_PER_CHUNK = 2**15


class Chunk(NamedTuple):
    """All the collisions from the end of the last chunk to the `end` of this one."""

    times: Floats
    pairs: NDArray[np.int64]
    end: float


def merge_chunk(outcomes: Sequence[Outcome], after: float, end: float) -> Chunk:
    parts = [(one, slice(*one.times.searchsorted((after, end), side="right"))) for one in outcomes]
    ends = np.cumsum([part.stop - part.start for _, part in parts], dtype=np.int64)
    lists, merged = np.empty((2, ends[-1]), np.int64), np.empty((2, ends[-1]), np.int64)
    np.concatenate([one.times[part] for one, part in parts], out=lists[0].view(float))
    np.concatenate([one.pairs[part] for one, part in parts], out=lists[1])
    while len(ends) > 1:
        replay.merge_neighbours(lists, ends, merged)
        lists, merged, ends = merged, lists, np.append(ends[1:-1:2], ends[-1])
    return Chunk(joined([lists[0].view(float)]), joined([lists[1]]), end)


class ReplayLog:
    def __init__(self, span: Span, outcomes: Sequence[Outcome], pool: ThreadPool, threads: int) -> None:
        """So many other threads write the chunks, while this one replays the first."""
        count = sum(len(one.times) for one in outcomes)
        ends = np.linspace(span.start, span.end, 2 + count // COLLISIONS_PER_CHUNK)[1:].tolist()
        calls = ((outcomes, *bounds) for bounds in itertools.pairwise([-math.inf, *ends]))
        chunks: list[Future[Chunk]] = pool.start(threads, merge_chunk, calls)
        # Each with the gas's collisions at its start, so that the gas itself is the only bookmark.
        before = sum(one.times.searchsorted([-math.inf, *ends[:-1]], side="right") for one in outcomes)
        self._chunks = deque(zip(np.add(before, span.gas.system["collisions"]).tolist(), chunks, strict=True))

    def __bool__(self) -> bool:
        return bool(self._chunks)

    def play(self, gas: Gas, samples: Samples, collisions: int, time: float) -> bool:
        """A chunk at most; see `events.run_events`."""
        done, chunk = int(gas.system["collisions"][0]) - self._chunks[0][0], self._chunks[0][1].result()
        arrived = replay.replay(
            gas, samples, chunk.times[done:], chunk.pairs[done:], collisions, min(time, chunk.end)
        )
        if arrived and chunk.end <= time:
            self._chunks.popleft()
        return arrived and time <= chunk.end

"""Speculative execution of one gas: tiles predict its collisions side by side, and check each other."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from roughdisks._engines.edmd.event_loop import EventLoop
from roughdisks._engines.edmd.threads import tile_layout
from roughdisks._engines.edmd.threads.pool import Coroutine, ThreadPool
from roughdisks._engines.edmd.threads.replay_log import ReplayLog
from roughdisks._engines.edmd.threads.tile_layout import Cut, Scales
from roughdisks._engines.edmd.threads.tile_runs import Outcome, Span
from roughdisks._support.checks import Floats
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.threads.tiles import BOTTOM, LEFT, RIGHT, TOP

RETRIES = 1.0, 2.0, 4.0  # the halo of a tile, each time that it disagrees with a neighbour
REPEATS_WANTED = 0.04  # the share of the tiles that run again, to which the halos are adjusted
THICKEST = 8.0
OVERSHOOT = 1.02  # so that the last span seldom ends just short of the goal
STRETCH = 1.25  # of a span, to save another
MOST_OVERRUN = 1.5  # times the collisions that were expected of a span
SHORTEST_REST, LONGEST_REST = 2, 256  # pair collisions per disk, on one thread

Square = tuple[int, int]


@dataclass
class Counters:
    """What the threads have done, with work as in `tile_layout`."""

    predicted: int = 0  # collisions
    duration: float = 0.0  # the work of the busiest thread, roughly
    repeated: int = 0  # runs of tiles, after a disagreement
    abandoned: int = 0  # spans


class Speculation:
    def __init__(self, counts: Floats, scales: Scales, loop: EventLoop) -> None:
        """`loop` is the whole gas's, from which the tiles learn how to lay out their cells."""
        self._counts, self._scales, self._whole_loop = counts, scales, loop
        self.counters, self.pool = Counters(), ThreadPool()
        self._loops: dict[Square, EventLoop] = {}
        self._pace: float | None = None  # collisions over the system's path, which cooling doesn't change
        self._paced_at = 0, 0.0  # collisions and path
        self._rest, self._rest_until = SHORTEST_REST, 0
        self._first_asked_at: int | None = None
        self.wasted_until = 0  # a caller that gave up before so many collisions would only fail again

    def begin(self, gas: Gas, threads: int, collisions: int, time: float) -> Coroutine | None:
        """A task that may give a `ReplayLog` towards the goals; or None, if one thread is best."""
        system, count = gas.system[0], self._scales.disks
        done, now, horizon = int(system["collisions"]), float(system["now"]), float(system["horizon"])
        if self._first_asked_at is None:
            self._first_asked_at = done
        if done >= collisions or done < self._rest_until:
            return None
        if not (cut := self._cut(threads, done)) or not (rate := self._rate(gas)):
            return None
        # What is predicted beyond the goal is kept, and a caller who has come far is likely to go on.
        to_goal = min(OVERSHOOT * (collisions - done), (time - now) * rate)
        wanted = max(to_goal, (done - self._first_asked_at) / 8)
        whole = cut.span * count / 2
        if wanted < whole / 2 and self._whole_loop.search:  # too little to give up its cells for
            return None
        wanted = min(max(wanted, count / 10), OVERSHOOT * (horizon - now) * rate)
        expected = wanted / max(1, math.ceil(wanted / (STRETCH * whole)))
        end, most = min(now + expected / rate, horizon), MOST_OVERRUN * max(expected, whole)
        span = Span(gas, self._counts, cut.side, end, most)
        return self._speculate(span, cut._replace(span=2 * expected / count), cut_short=expected < whole / 2)

    def _cut(self, threads: int, done: int) -> Cut | None:
        cut, thickness = tile_layout.best_cut(self._scales, threads), self._scales.thickness
        if not cut and thickness > 1:  # the gas may calm down
            self._scales = self._scales._replace(thickness=max(1.0, 0.8 * thickness))
            self._take_a_rest(done)
        return cut

    def _take_a_rest(self, collisions: int) -> None:
        """Leave the gas to one thread from so many collisions on, for longer each time."""
        self._rest_until = collisions + self._rest * self._scales.disks
        self._rest = min(2 * self._rest, LONGEST_REST)

    def _rate(self, gas: Gas) -> float:
        """Of collisions: as it has lately been, or else Enskog's."""
        system, scales = gas.system[0], self._scales
        done, path = int(system["collisions"]), float(system["path"])
        then, path_then = self._paced_at
        if done - then > scales.disks / 10 and path > path_then:
            self._pace, self._paced_at = (done - then) / (path - path_then), (done, path)
        if self._pace:
            return self._pace * math.sqrt(system["energy"])
        some = gas.disks[:: 1 + scales.disks // 4096]
        return scales.disks / 2 * math.sqrt(np.var(some["vx"]) + np.var(some["vy"])) / scales.free_path

    def _speculate(self, span: Span, cut: Cut, cut_short: bool) -> Coroutine:
        done, counters, started = int(span.gas.system["collisions"][0]), self.counters, self.counters.duration
        span.rehearse()
        try:
            yield from self.pool.run(cut.threads, span.locate, zip(range(cut.side)))
            outcomes = yield from self._agreed_outcomes(span, cut)
        finally:
            span.abandoned.set()  # in case the caller has stopped us
        count = sum(len(one.times) for one in outcomes)
        counters.predicted, counters.abandoned = (
            counters.predicted + count,
            counters.abandoned + (not outcomes),
        )
        if tile_layout.gain(count, counters.duration - started) > tile_layout.BREAK_EVEN:
            self._rest = max(SHORTEST_REST, self._rest // 2)
        elif not (cut_short and count):
            self._take_a_rest(done + count)
        if not outcomes:
            self.wasted_until = done + self._scales.disks
            return None
        return ReplayLog(span, outcomes, self.pool, cut.threads - 1 or 1)

    def _agreed_outcomes(self, span: Span, cut: Cut) -> Coroutine:
        """Every tile's, or none."""
        scales, squares = self._scales, list(itertools.product(range(cut.side), range(cut.side)))
        loops = self._loops if len(self._loops) == len(squares) else dict.fromkeys(squares, self._whole_loop)
        outcomes: dict[Square, Outcome] = {}
        repeated = 0
        for halo in (factor * scales.halo(cut.span) for factor in RETRIES):
            if not (threads := min(cut.threads, scales.threads_that_fit(cut.side, halo))):
                break
            self.counters.repeated += len(squares) if outcomes else 0
            span.collisions -= sum(
                len(outcomes.pop(square).times) for square in squares if square in outcomes
            )
            runs = ((*square, halo, loops[square]) for square in squares)
            outcomes |= zip(squares, (yield from self.pool.run(threads, span.run, runs)), strict=True)
            works = [scales.work(outcomes[one].members, outcomes[one].collisions) for one in squares]
            self.counters.duration += max(sum(works) / threads, *works)
            if span.abandoned.is_set():
                return []
            if not (squares := disagreeing(outcomes, cut.side)):
                break
            repeated += len(squares)
        self._loops = {square: outcome.loop for square, outcome in outcomes.items()}
        thickness = scales.thickness * (1 + min(repeated / cut.side**2, 1) - REPEATS_WANTED)
        self._scales = scales._replace(thickness=min(max(1.0, thickness), THICKEST))
        return [] if squares else list(outcomes.values())


def disagreeing(outcomes: dict[Square, Outcome], side: int) -> list[Square]:
    """The tiles on both sides of each seam whose checksums differ."""
    found = set()
    for (column, row), outcome in outcomes.items():
        right, above = ((column + 1) % side, row), (column, (row + 1) % side)
        for neighbour, own, theirs in ((right, RIGHT, LEFT), (above, TOP, BOTTOM)):
            if outcome.checksums[own] != outcomes[neighbour].checksums[theirs]:
                found |= {(column, row), neighbour}
    return sorted(found)

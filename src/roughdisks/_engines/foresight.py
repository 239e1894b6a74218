"""One gas on several threads: tiles foresee its collisions, and check each other."""

import copy
import itertools
import math
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._engines import tile_layout
from roughdisks._engines.event_loop import EventLoop
from roughdisks._engines.script import COLLISIONS_PER_PAGE, Script, write_page
from roughdisks._engines.tile_layout import Cut, Scales
from roughdisks._engines.tile_runs import Outcome, Span
from roughdisks._support.checks import Floats
from roughdisks._support.errors import SimulationError
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.tiles import BOTTOM, LEFT, RIGHT, TOP

TURN_SECONDS = 0.1
ATTEMPTS, THICKENING, THINNING = 3, 1.6, 0.9  # of a halo: after a disagreement, and after each span
OVERSHOOT = 1.02  # so that the last span seldom ends just short of the goal
STRETCH = 1.1  # of a span, to save another
MOST_OVERRUN = 2.0  # times the collisions that were expected of a span
LONGEST_REST = 128  # pair collisions per disk, on one thread

Square = tuple[int, int]
# Pauses now and then, so that the caller can show progress or stop it.
Task = Generator[None, None, Any]


@dataclass
class Books:
    """What the threads have done, with work as in `tile_layout`."""

    foreseen: int = 0  # collisions
    work: float = 0.0
    repeated: int = 0  # runs of tiles, after a disagreement
    abandoned: int = 0  # spans


class Foresight:
    def __init__(self, counts: Floats, scales: Scales, loop: EventLoop) -> None:
        """`loop` is the whole gas's, from which the tiles learn how to lay out their cells."""
        self._counts, self._scales, self._whole_loop = counts, scales, loop
        self.books = Books()
        self._loops: dict[Square, EventLoop] = {}
        self._thickness: dict[Square, float] = {}
        self._pace: float | None = None  # collisions over the ledger's path, which cooling doesn't change
        self._paced_at: tuple[int, float] | None = None
        self._longest_span, self._rest, self._rest_until = tile_layout.SPANS[-1], 1, 0

    def begin(self, gas: Gas, threads: int, collisions: int, time: float) -> Task | None:
        """A task that gives a `Script` towards the goals, and its CPU time; None if one thread is best."""
        ledger, count = gas.ledger[0], self._scales.count
        done, now = int(ledger["collisions"]), float(ledger["now"])
        cut = self._scales.best_cut(threads, self._longest_span) or self._scales.best_cut(threads)
        if not cut or done < self._rest_until or not (rate := self._rate(gas)):
            return None
        # What is foreseen beyond the goal is kept, and a caller who has come far is likely to go on.
        wanted, whole = (
            max(min(OVERSHOOT * (collisions - done), (time - now) * rate), done / 8),
            cut.span * count / 2,
        )
        if wanted < whole / 2 and self._whole_loop.search:  # too little to give up its cells for
            return None
        wanted = min(max(wanted, count / 10), OVERSHOOT * (float(ledger["horizon"]) - now) * rate)
        expected = wanted / max(1, math.ceil(wanted / (STRETCH * whole)))
        end = min(now + expected / rate, float(ledger["horizon"]))
        span = Span(gas, self._counts, cut.side, end, MOST_OVERRUN * max(expected, count))
        return self._foresee(span, cut._replace(span=2 * expected / count), cut_short=expected < whole / 2)

    def _rate(self, gas: Gas) -> float:
        """Of collisions: as it has lately been, or else Enskog's."""
        ledger = gas.ledger[0]
        done, path = int(ledger["collisions"]), float(ledger["path"])
        then, path_then = self._paced_at = self._paced_at or (done, path)
        if done - then > self._scales.count / 10 and path > path_then:
            self._pace, self._paced_at = (done - then) / (path - path_then), (done, path)
        if self._pace:
            return self._pace * math.sqrt(ledger["energy"])
        some = gas.disks[:: 1 + len(gas.disks) // 4096]
        return (
            self._scales.count
            / 2
            * math.sqrt(np.var(some["vx"]) + np.var(some["vy"]))
            / self._scales.free_path
        )

    def _foresee(self, span: Span, cut: Cut, cut_short: bool) -> Task:
        span.rehearse()
        self._seconds = 0.0
        ledger, pool = span.gas.ledger[0], futures.ThreadPoolExecutor(cut.threads)
        try:
            yield from self._in_parallel(pool, span.locate, zip(range(cut.side)))
            outcomes, duration = yield from self._agreed_outcomes(pool, span, cut)
            count = sum(len(one.times) for one in outcomes)
            pays = tile_layout.gain(count, duration) > 1 or (cut_short and count > 0)
            self._learn(cut, int(ledger["collisions"]), count if outcomes else None, pays)
            if not outcomes:
                return Script(), self._seconds
            ends = np.linspace(span.start, span.end, 2 + count // COLLISIONS_PER_PAGE)[1:].tolist()
            bounds = itertools.pairwise([-math.inf, *ends])
            pages = yield from self._in_parallel(pool, write_page, ((outcomes, *pair) for pair in bounds))
            return Script(pages, int(ledger["collisions"])), self._seconds
        finally:
            span.abandoned.set()
            pool.shutdown(cancel_futures=True)

    def _agreed_outcomes(self, pool: futures.Executor, span: Span, cut: Cut) -> Task:
        """Every tile's, or none; and the work of the busiest thread, roughly."""
        squares, halo = list(itertools.product(range(cut.side), repeat=2)), self._scales.halo(cut.span)
        if len(self._loops) != len(squares):
            self._loops = {square: copy.copy(self._whole_loop) for square in squares}
            self._thickness = dict.fromkeys(squares, 1.0)
        outcomes: dict[Square, Outcome] = {}
        duration = 0.0
        for attempt in range(ATTEMPTS):
            self.books.repeated += len(squares) * (attempt > 0)
            runs = ((*square, halo * self._thickness[square], self._loops[square]) for square in squares)
            outcomes |= zip(squares, (yield from self._in_parallel(pool, span.run, runs)), strict=True)
            works = [self._scales.work(outcomes[one].members, outcomes[one].collisions) for one in squares]
            self.books.work += sum(works)
            duration += max(sum(works) / cut.threads, *works)
            if span.abandoned.is_set():
                break
            if not (squares := disagreeing(outcomes, cut.side)):
                return list(outcomes.values()), duration
            for square in squares:
                self._thickness[square] = min(THICKENING * self._thickness[square], THICKENING**ATTEMPTS)
        return [], duration

    def _learn(self, cut: Cut, done: int, foreseen: int | None, paid: bool) -> None:
        """After a span that failed, the next are shorter. If it didn't pay, one thread takes over a while."""
        self._thickness = {square: max(1.0, THINNING * one) for square, one in self._thickness.items()}
        if foreseen is None:
            self.books.abandoned += 1
            self._longest_span = cut.span / 2
        else:
            self.books.foreseen += foreseen
            self._longest_span = min(1.25 * self._longest_span, tile_layout.SPANS[-1])
        if not paid:
            self._rest_until = done + (foreseen or 0) + self._rest * self._scales.count
        self._rest = 1 if paid else min(2 * self._rest, LONGEST_REST)

    def _in_parallel(
        self, pool: futures.Executor, function: Callable[..., Any], calls: Iterable[Any]
    ) -> Task:
        def timed(*arguments: Any) -> tuple[Any, float]:
            started = time.thread_time()
            return function(*arguments), time.thread_time() - started

        try:
            pending = [pool.submit(timed, *arguments) for arguments in calls]
        except RuntimeError as error:
            raise SimulationError(f"can't start another thread ({error}): use fewer threads") from None
        while futures.wait(pending, TURN_SECONDS).not_done:
            yield
        values, seconds = zip(*(future.result() for future in pending), strict=True)
        self._seconds += sum(seconds)
        return values


def disagreeing(outcomes: dict[Square, Outcome], side: int) -> list[Square]:
    """The tiles on both sides of each seam whose checksums differ."""
    found = set()
    for (column, row), outcome in outcomes.items():
        right, above = ((column + 1) % side, row), (column, (row + 1) % side)
        for neighbour, own, theirs in ((right, RIGHT, LEFT), (above, TOP, BOTTOM)):
            if outcome.checksums[own] != outcomes[neighbour].checksums[theirs]:
                found |= {(column, row), neighbour}
    return sorted(found)

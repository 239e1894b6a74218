"""Event-driven molecular dynamics: takes a gas forward, by the event loop or by what its tiles foresee."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from roughdisks._engines.cell_layout import Population
from roughdisks._engines.collision_list import CollisionLog
from roughdisks._engines.crew import Task
from roughdisks._engines.engine import Engine, scaled
from roughdisks._engines.event_loop import NO_LIMIT, WORK_PER_CALL, EventLoop
from roughdisks._engines.foresight import Foresight
from roughdisks._engines.script import Script
from roughdisks._engines.tile_layout import Scales
from roughdisks._model.gas import Mixture
from roughdisks._support import checks, memory
from roughdisks._support.errors import SimulationError
from roughdisks._support.progress import Progress

MAX_BOX = 1e9  # in diameters of the smallest disk, whose contacts are then still resolved to about 1e-6


def check_box(gas: Mixture, box: float, key: str, value: Any) -> None:
    diameters = gas.diameters[gas.counts > 0]
    if not diameters.max() * (1 + 1e-6) < box <= diameters.min() * MAX_BOX:
        raise checks.refuse(
            key,
            value,
            f"such that the box (now {box:g} wide) is wider than the largest disk, {diameters.max():g}, "
            f"and at most {MAX_BOX:g} times as wide as the smallest",
        )


class EventEngine(Engine):
    def __init__(self, gas: Mixture, box: float) -> None:
        super().__init__(gas, box)
        counts, diameters = gas.counts.astype(float), 2 * self.arrays.species["radius"]
        box = float(self.ledger["box"])
        self.loop = EventLoop(Population(counts, diameters, box), self.free_path, self._free_paths)
        self.foresight = Foresight(counts, Scales.of(gas, box, self.length_exponent), self.loop)
        self._foreseeing: Task | None = None
        self._script: Script | None = None
        self._log: CollisionLog | None = None
        self._idle_work = 0  # since the last collision

    def advance(self, collisions: int, progress: Progress | None = None) -> None:
        self._idle_work = 0
        try:
            super().advance(collisions, progress)
        finally:
            self._stop_threads()

    def _take_turn(self, collisions: int, share: float) -> None:
        before, work = self.ledger["collisions"], int(share * WORK_PER_CALL)
        if (self.threads > 1 or self._script) and before < collisions and self._renewal_is_due():
            self._renew()
            return
        self._run(collisions, math.inf, work)
        idle = self.ledger["collisions"] == before < collisions and self.loop.search
        self._idle_work = self._check_idle(self._idle_work, work) if idle else 0

    def advance_time(self, duration: float, progress: Progress | None = None) -> None:
        try:
            self._advance_to(self.time + duration, progress)
        finally:
            self._stop_threads()

    def _advance_to(self, target: float, progress: Progress | None) -> None:
        ledger, first, timeless_stretches = self.ledger, self.time, 0
        while target < math.inf:  # past the range of a float, no duration counts
            if self._renewal_is_due():
                timeless = ledger["now"] < 1e-14 * ledger["horizon"]
                if (timeless_stretches := timeless_stretches + 1 if timeless else 0) > 200:
                    raise SimulationError(
                        "the clock has stopped: touching disks span the box, and collide for ever"
                    )
                self._renew()
            end = float(scaled(target, -self.time_exponent) - ledger["elapsed"])
            if not ledger["mean_speed"]:
                ledger["now"] = end
                return
            if self._run(NO_LIMIT, min(max(end, float(ledger["now"])), sys.float_info.max)):
                return
            if progress:
                progress((self.time - first) / (target - first or 1))

    def _renewal_is_due(self) -> bool:
        ledger = self.ledger
        return ledger["collisions"] >= ledger["renew_at"] or ledger["now"] >= ledger["horizon"]

    def _renew(self, first: bool = False) -> None:
        self._script = None
        if self.loop.search:
            self.loop.grid["listed"] = 0
        super()._renew(first)

    def _run(self, collisions: int, time: float, work: int = WORK_PER_CALL) -> bool:
        """One turn; see `events.run_events`."""
        if self.threads > 1 and not self._script and self._foresee(collisions, time):
            return False
        collisions = min(collisions, self._log.room_until) if self._log else collisions
        if self._script:
            arrived = self._script.play(self.arrays, self.notebook, collisions, time)
        else:
            arrived = self.loop.run(self.arrays, self.notebook, collisions, time, work)
        if self._log:
            self._log.gather(int(self.ledger["collisions"]))
        return arrived

    def _foresee(self, collisions: int, time: float) -> bool:
        """Let the tiles work for a turn, if they are of use."""
        if not self._foreseeing:
            self._foreseeing = self.foresight.begin(self.arrays, self.threads, collisions, time)
        if not self._foreseeing:
            return False
        if self.loop.search:
            self.loop.release()
            memory.hand_back()
        try:
            next(self._foreseeing)
        except StopIteration as end:
            self._script, self._foreseeing = end.value, None
        return True

    def _stop_threads(self) -> None:
        task, self._foreseeing = self._foreseeing, None
        if task:
            task.close()
        self.foresight.crew.finish()

    @property
    def helpers_seconds(self) -> float:
        return self.foresight.crew.seconds

    @property
    def has_work_in_hand(self) -> bool:
        after_failure = self.ledger["collisions"] < self.foresight.wasted_until
        return bool(self._foreseeing or self._script or after_failure)

    def restore(self, state: Any) -> None:
        self.release()
        super().restore(state)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.gas, self.box), self.snapshot()

    def release(self) -> None:
        self.loop.release()
        self._script = None

    @contextmanager
    def logging(self) -> Iterator[CollisionLog]:
        plain, self._log = self.arrays, CollisionLog(int(self.ledger["collisions"]))
        try:
            self.arrays = plain._replace(log=self._log.ring)
            yield self._log
        finally:
            self.arrays, self._log = plain, None

    def _check_idle(self, work: int, turn: int) -> int:
        """Add up the work since the last collision, and give up on disks that never meet."""
        grid = self.loop.grid
        if grid["listed"] == len(self.disks):
            work += min(int(grid["work"]), turn)
        if work > max(20 * WORK_PER_CALL, 20_000 * self.free_path / grid["width"]):
            raise SimulationError(
                "the disks have flown thousands of free paths without a collision, and seem never to meet"
            )
        return work

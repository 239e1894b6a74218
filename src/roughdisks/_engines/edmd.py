"""Event-driven molecular dynamics: drives the event loop, and keeps its cells suited to the gas."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from roughdisks._engines.cell_layout import Layout, Population
from roughdisks._engines.collision_list import CollisionLog
from roughdisks._engines.engine import Engine, scaled
from roughdisks._model.gas import Mixture
from roughdisks._support import checks
from roughdisks._support.errors import SimulationError
from roughdisks._support.progress import Progress
from roughdisks.kernels import events
from roughdisks.kernels.search import Search

MAX_BOX = 1e9  # in diameters of the smallest disk, whose contacts are then still resolved to about 1e-6
NO_LIMIT = 2**63 - 1
WORK_PER_CALL = 4_000_000
WORK_PER_LAYOUT = 1000  # for each disk; the cells are then laid out anew, for 1% of that in a uniform gas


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
        diameters = 2 * self.arrays.species["radius"]
        self._population = Population(gas.counts.astype(float), diameters, float(self.ledger["box"]))
        self._search: Search | None = None  # built when needed, so an interrupt can't leave half of one
        self._grid: Any = None  # its record, kept at hand: a small gas looks at it every few microseconds
        self._searching_since = 0  # in collisions
        self._log: CollisionLog | None = None
        self._idle_work = 0  # since the last collision
        self._work_limit: int | None = None  # of this search, once it has listed every disk
        # What the cells are sized for: estimates at first, then what they have seen.
        self._flight, self._crowding, self._spare_share = self.free_path, 1.0, 0.25

    def advance(self, collisions: int, progress: Progress | None = None) -> None:
        self._idle_work = 0
        super().advance(collisions, progress)

    def _take_turn(self, collisions: int, share: float) -> None:
        before, work = self.ledger["collisions"], int(share * WORK_PER_CALL)
        self._run(collisions, math.inf, work)
        idle = self.ledger["collisions"] == before < collisions
        self._idle_work = self._check_idle(self._idle_work, work) if idle else 0

    def advance_time(self, duration: float, progress: Progress | None = None) -> None:
        ledger, first, timeless_stretches = self.ledger, self.time, 0
        target = first + duration
        while target < math.inf:  # past the range of a float, no duration counts
            if ledger["collisions"] >= ledger["renew_at"] or ledger["now"] >= ledger["horizon"]:
                timeless = ledger["now"] < 1e-14 * ledger["horizon"]
                if (timeless_stretches := timeless_stretches + 1 if timeless else 0) > 200:
                    raise SimulationError(
                        "the clock has stopped: touching disks span the box, and collide for ever"
                    )
                if self._search:
                    self._search.cells.grid["listed"] = 0
                self._renew()
            end = float(scaled(target, -self.time_exponent) - ledger["elapsed"])
            if not ledger["mean_speed"]:
                ledger["now"] = end
                return
            if self._run(NO_LIMIT, min(max(end, float(ledger["now"])), sys.float_info.max)):
                return
            if progress:
                progress((self.time - first) / (target - first or 1))

    def restore(self, state: Any) -> None:
        self._search = None
        super().restore(state)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.gas, self.box), self.snapshot()

    def release(self) -> None:
        self._search = None

    def _run(self, collisions: int, time: float, work: int = WORK_PER_CALL) -> bool:
        """One turn of the event loop; see `events.run_events`."""
        if self._search and (self._grid["full"] or self._is_spent(self._grid)):
            self._retire(self._grid)
        if not self._search:
            self._searching_since, self._work_limit = int(self.ledger["collisions"]), None
            search = self._population.empty_search(self._layout(), self._spare_share)
            self._grid, self._search = search.cells.grid[0], search
        collisions = min(collisions, self._log.room_until) if self._log else collisions
        arrived = events.run_events(
            self.arrays, self._search, self.notebook, collisions, time, work, self.free_path, self._free_paths
        )
        if self._log:
            self._log.gather(int(self.ledger["collisions"]))
        return arrived

    @contextmanager
    def logging(self) -> Iterator[CollisionLog]:
        plain, self._log = self.arrays, CollisionLog(int(self.ledger["collisions"]))
        try:
            self.arrays = plain._replace(log=self._log.ring)
            yield self._log
        finally:
            self.arrays, self._log = plain, None

    def _is_spent(self, grid: Any) -> bool:
        """Listing crowded cells can take any amount of work, so the count starts after it."""
        if self._work_limit is None:
            if grid["crossings"] or grid["censuses"]:
                self._work_limit = 2 * int(grid["work"]) + WORK_PER_CALL + WORK_PER_LAYOUT * len(self.disks)
            return False
        return grid["work"] > self._work_limit

    def _layout(self) -> Layout:
        return self._population.layout(self._flight, self._crowding)

    def _retire(self, grid: Any) -> None:
        """Give up the cells, noting for the next ones how crowded and how mobile the gas has been."""
        collisions, width = int(self.ledger["collisions"]) - self._searching_since, float(grid["width"])
        if grid["censuses"] >= events.FIRST_CENSUSES:
            others = grid["crowd"] / grid["censuses"] - 2  # the pair itself says nothing about the crowd
            self._crowding = max(1.0, others / self._population.per_cell(width))
            # Two flights a collision, and 4 / pi walls for each cell's width flown.
            self._flight = math.pi / 8 * width * int(grid["crossings"]) / collisions
        # Cells keep the blocks that a passing clump needed, so spare ones can run out again and again.
        short_lived = collisions + grid["crossings"] < len(self.disks) or grid["work"] < WORK_PER_CALL / 4
        if grid["full"] and short_lived:
            self._spare_share *= 2
        self.release()

    def _check_idle(self, work: int, turn: int) -> int:
        """Add up the work since the last collision, and give up on disks that never meet."""
        assert self._search is not None
        grid = self._search.cells.grid[0]
        if grid["listed"] == len(self.disks):
            work += min(int(grid["work"]), turn)
        if work > max(20 * WORK_PER_CALL, 30_000 * self.free_path / grid["width"]):
            raise SimulationError(
                "the disks have flown thousands of free paths without a collision, and seem never to meet"
            )
        return work

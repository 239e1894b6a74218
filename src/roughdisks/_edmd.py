"""Event-driven molecular dynamics: drives the event loop, and sizes the cells."""

import math
from typing import Any

import numpy as np

from roughdisks import _checks
from roughdisks._engine import Engine, scaled
from roughdisks._errors import SimulationError
from roughdisks._gas import Mixture
from roughdisks._progress import Progress
from roughdisks.kernels import cells, events, queue
from roughdisks.kernels.records import aligned_zeros

MAX_BOX = 1e9  # in diameters of the smallest disk, whose contacts are then still resolved to about 1e-6
NO_LIMIT = 2**63 - 1
WORK_PER_CALL = 2_000_000  # about a tenth of a second, after which Python can hear Ctrl-C
DISKS_PER_CALL = 500_000

# Found by timing, once: disks per cell in a dense gas, and the free path, in mean spacings, from which a
# gas counts as sparse. They change the speed and nothing else.
DENSE_OCCUPANCY = 5.5
SPARSE_FROM = 3.0


def check_box(gas: Mixture, box: float, key: str, value: Any) -> None:
    diameters = gas.diameters[gas.counts > 0]
    if not diameters.max() * (1 + 1e-6) < box <= diameters.min() * MAX_BOX:
        raise _checks.refuse(
            key,
            value,
            f"such that the box (now {box:g} wide) is wider than the largest disk, {diameters.max():g}, "
            f"and at most {MAX_BOX:g} times as wide as the smallest",
        )


class EventEngine(Engine):
    def __init__(self, gas: Mixture, box: float) -> None:
        super().__init__(gas, box)
        self._search: cells.Search | None = None  # built when needed, so an interrupt can't leave half of one
        self._searching_since = 0
        # What the cells are sized for: estimates at first, then what the last stretch saw.
        self._density = self._mean_density = len(self.disks) / float(self.ledger["box"]) ** 2
        self._flight = self.free_path

    def advance(self, collisions: int, progress: Progress | None = None) -> None:
        self._run(collisions, math.inf, progress)

    def advance_time(self, duration: float, progress: Progress | None = None) -> None:
        if (target := self.time + duration) < math.inf:  # past the range of a float, no duration counts
            self._run(NO_LIMIT, target, progress)

    def restore(self, state: Any) -> None:
        self._search = None
        super().restore(state)

    def _run(self, collisions: int, time: float, progress: Progress | None) -> None:
        """Go on to a total of `collisions` or to a true `time`; one of the two is out of reach."""
        ledger, timed = self.ledger, time < math.inf
        first_collision, first_time = int(ledger["collisions"]), self.time if timed else 0.0
        idle_work = timeless_stretches = 0
        while (done := int(ledger["collisions"])) < collisions:
            if done >= ledger["renew_at"] or ledger["now"] >= ledger["horizon"]:
                timeless_stretches = (
                    timeless_stretches + 1 if ledger["now"] < 1e-14 * ledger["horizon"] else 0
                )
                if timed and timeless_stretches > 200:
                    raise SimulationError(
                        "the clock has stopped: touching disks span the box, and collide for ever"
                    )
                self.release()
                self._renew()
            end = float(scaled(time, -self.time_exponent) - ledger["elapsed"]) if timed else math.inf
            if not ledger["mean_speed"]:
                if not timed:
                    raise SimulationError("no disk moves relative to the others, so none will ever collide")
                ledger["now"] = end
                return
            stop = min(max(end, ledger["now"]), ledger["horizon"])
            reason = events.run_events(
                self.arrays, self._search or self._build_search(), collisions, stop, WORK_PER_CALL
            )
            if reason == events.REACHED_TIME and ledger["now"] >= end:
                return
            if not timed:
                idle_work = 0 if ledger["collisions"] > done else self._check_idle(idle_work)
            if reason == events.OUT_OF_BLOCKS:
                self.release()
            if progress and timed:
                progress((self.time - first_time) / (time - first_time or 1))
            elif progress:
                progress((ledger["collisions"] - first_collision) / (collisions - first_collision))

    def _check_idle(self, work: int) -> int:
        """Add up the work since the last collision, and give up on disks that never meet."""
        assert self._search is not None
        work += int(self._search.grid["work"][0])
        usual = 30 * self.free_path / self._search.grid["width"][0]
        if work > max(50 * WORK_PER_CALL, 1000 * usual):
            raise SimulationError(
                "the disks have flown thousands of free paths without a collision, and seem never to meet"
            )
        return work

    def release(self) -> None:
        """Note how crowded and how mobile the gas has been, and free the search's memory."""
        if self._search is not None:
            grid, collisions = self._search.grid[0], self.ledger["collisions"] - self._searching_since
            if collisions > len(self.disks) / 4:
                # The partner is usually a cellmate, and says nothing about the crowd.
                self._density = max(
                    self._mean_density, (grid["cellmates"] / collisions - 1) / grid["width"] ** 2
                )
                # Two flights a collision, and 4 / pi walls for each cell's width flown.
                self._flight = math.pi / 8 * grid["width"] * grid["crossings"] / collisions
        self._search = None

    def _layout(self) -> tuple[int, bool]:
        """Cells per side, and whether the gas is sparse.

        Crossings cost 1 / width and neighbours width^2, so the best occupancy goes as the flight^(2/3).
        The constants are fitted to timings.
        """
        box, flight = float(self.ledger["box"]), self._flight * math.sqrt(self._density)
        occupancy = max(DENSE_OCCUPANCY, 3.3 * (flight ** (2 / 3) - 1.15))
        wanted = max(3, box * math.sqrt(self._density / occupancy))
        widest_disk = 2 * self.arrays.species["radius"][self.gas.counts > 0].max()
        fitting = box / (widest_disk + 1e-9 * box)
        affordable = math.sqrt(max(len(self.disks) / 4, min(16 * len(self.disks), 2**16)))
        return max(1, int(min(wanted, fitting, affordable, cells.MAX_SIDE))), flight > SPARSE_FROM

    def _build_search(self) -> cells.Search:
        count, (side, sparse) = len(self.disks), self._layout()
        grid, cell_list = np.zeros(1, cells.GRID), np.zeros(side * side, cells.CELL)
        grid["side"], grid["per_side"], grid["width"] = side, 1 / side, self.ledger["box"] / side
        grid["sparse"] = sparse or side < 3  # only the sieve knows which image of a disk it saw
        plans = aligned_zeros((count,), cells.PLAN)
        cells.assign_cells(self.arrays, plans, cell_list, grid)

        used = int(grid["blocks_used"][0])
        spare = max(used // 3, min(3 * used, 2**13)) + 8
        lanes = aligned_zeros(((used + spare) * cells.BLOCK,), np.float32)
        lanes.fill(np.nan)
        tree = aligned_zeros((2 * count, 2), np.uint64)
        tree.fill(queue.NEVER)
        search = cells.Search(plans, cell_list, lanes, lanes.view(np.uint32), tree, grid)
        for start in range(0, count, DISKS_PER_CALL):
            cells.seat_disks(self.arrays, search, start, min(start + DISKS_PER_CALL, count))
        ready = 0
        while ready < count:
            ready = events.predict_disks(self.arrays, search, ready, WORK_PER_CALL)
        self._search, self._searching_since = search, int(self.ledger["collisions"])
        return search

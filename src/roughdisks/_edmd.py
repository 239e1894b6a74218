"""Event-driven molecular dynamics: drives the event loop, and sizes the cells."""

import math
from typing import Any

import numpy as np

from roughdisks import _checks
from roughdisks._engine import Engine, Progress, scaled
from roughdisks._errors import SimulationError
from roughdisks._gas import Mixture
from roughdisks.kernels import cells, events, queue
from roughdisks.kernels.records import aligned_zeros

MAX_BOX = 1e9  # in diameters of the smallest disk, whose contacts are then still resolved to 1e-7
NO_LIMIT = 2**63 - 1
WORK_PER_CALL = 2_000_000  # about a tenth of a second, after which Python can hear Ctrl-C
DISKS_PER_CALL = 500_000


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
        self._density = len(self.disks) / float(self.ledger["box"]) ** 2
        self._flight = self.free_path

    def advance(self, collisions: int, progress: Progress | None = None) -> None:
        self._run(collisions, math.inf, progress)

    def advance_time(self, duration: float, collisions: int = NO_LIMIT, progress: Progress | None = None) -> None:
        """Go on for a true `duration`, or to a total of `collisions` if that comes first."""
        self._run(collisions, duration, progress)

    def restore(self, state: Any) -> None:
        self._search = None
        super().restore(state)

    def _run(self, collisions: int, duration: float, progress: Progress | None) -> None:
        ledger, exponent = self.ledger, self.time_exponent
        start_count, start = int(ledger["collisions"]), float(ledger["elapsed"] + ledger["now"])
        span = float(scaled(duration, -exponent)) if duration < math.inf else math.inf
        watch = _Watch(self)
        while ledger["collisions"] < collisions:
            if ledger["collisions"] >= ledger["renew_at"] or ledger["now"] >= ledger["horizon"]:
                self.release()
                self._renew()
            rescale = 2.0 ** max(min(exponent - self.time_exponent, 1000), -1000)
            if rescale != 1:
                start, exponent = start * rescale, self.time_exponent
                span = float(scaled(duration, -exponent)) if duration < math.inf else math.inf
            end = max(start + span - ledger["elapsed"], ledger["now"])
            if not ledger["mean_speed"]:
                if duration == math.inf:
                    raise SimulationError("no disk moves relative to the others, so none will ever collide")
                ledger["now"] = end
                return
            search = self._search or self._build_search(progress)
            crossings = int(search.grid["crossings"][0])
            reason = events.run_events(
                self.arrays, search, min(collisions, ledger["renew_at"]), min(end, ledger["horizon"]), WORK_PER_CALL
            )
            if duration == math.inf:
                watch.check(int(search.grid["crossings"][0]) - crossings)
            del search
            if reason == events.REACHED_TIME and ledger["now"] >= end:
                return
            if reason == events.OUT_OF_BLOCKS:
                self.release()
            if progress:
                by_time = (ledger["elapsed"] + ledger["now"] - start) / span if span else 0
                progress(max((ledger["collisions"] - start_count) / (collisions - start_count), by_time))

    def release(self) -> None:
        """Note how crowded and how mobile the gas has been, and free the search's memory."""
        if self._search is not None:
            grid, collisions = self._search.grid[0], self.ledger["collisions"] - self._searching_since
            if collisions > len(self.disks) / 4:
                uniform = len(self.disks) / self.ledger["box"] ** 2
                self._density = max(uniform, grid["cellmates"] / collisions / grid["width"] ** 2 - 1 / grid["width"] ** 2)
                self._flight = math.pi / 8 * grid["width"] * grid["crossings"] / collisions
        self._search = None

    def _cells_per_side(self) -> int:
        """Wider cells mean fewer crossings and more disks to sieve; the longer the flights, the wider."""
        count, box = len(self.disks), float(self.ledger["box"])
        occupancy = max(OCC, COEF * (self._flight * math.sqrt(self._density)) ** (2 / 3))
        widest_disk = 2 * self.arrays.species["radius"][self.gas.counts > 0].max()
        fitting = box / (widest_disk + 1e-9 * box)
        affordable = math.sqrt(max(count / 4, 2**15))
        wanted = max(3, box * math.sqrt(self._density / occupancy))
        return max(1, int(min(wanted, fitting, affordable, cells.MAX_SIDE)))

    def _build_search(self, progress: Progress | None) -> cells.Search:
        count, side = len(self.disks), self._cells_per_side()
        grid, cell_list = np.zeros(1, cells.GRID), np.zeros(side * side, cells.CELL)
        grid["side"], grid["per_side"], grid["width"] = side, 1 / side, self.ledger["box"] / side
        grid["sparse"] = SPARSE or side < 3
        plans = aligned_zeros((count,), cells.PLAN)
        cells.assign_cells(self.arrays, plans, cell_list, grid)

        used = int(grid["blocks_used"][0])
        spare = max(used // 3, min(2 * used, 2**13)) + 8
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

OCC, COEF, SPARSE = 4.5, 5.0, 0


class _Watch:
    """Notices disks that fly on for ever without meeting, such as two on parallel tracks."""

    def __init__(self, engine: EventEngine) -> None:
        self._engine, self._collisions, self._crossings = engine, -1, 0

    def check(self, crossings: int) -> None:
        engine = self._engine
        if engine.ledger["collisions"] != self._collisions:
            self._collisions, self._crossings = int(engine.ledger["collisions"]), 0
        self._crossings += crossings
        usual = engine.free_path / engine.ledger["box"] * engine._cells_per_side()
        if self._crossings > max(2e7, 1000 * usual):
            raise SimulationError(
                f"the disks have crossed {self._crossings:,} cells since the last collision, and seem never "
                "to meet; advance by time instead"
            )

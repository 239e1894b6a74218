"""The search in a sheared gas, where each row of cells slides with the flow at its own height.

A row's image then slides just as Lees and Edwards ask, so the edge of the box is no special place. A disk
moves slowly against its rows, and so steps no more often than in a still gas. It has another flight in each
row that it covers; rather than keep track of them, it looks at all its cells anew at every step.

These functions stand in for those of the same names in `planning`.
"""

import math

from numba import uint64

from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.flight import sliding
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.search import chores, footprint
from roughdisks.kernels.search.footprint import Patch
from roughdisks.kernels.search.plans import Search
from roughdisks.kernels.search.prediction import (
    ENTERS,
    STAYS,
    TURNS,
    Look,
    Prediction,
    nothing_seen,
    predict,
    predict_exactly,
    scan_further,
)


def set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    _look(gas, search, i, gas.system[0].now, visit, i)
    chores.assign(search, i)


def set_out_both(gas: Gas, search: Search, i: int, j: int, approaching: bool) -> None:
    now = gas.system[0].now
    for disk, other in ((i, j), (j, i)):
        _look(gas, search, disk, now, TURNS, other)
    if approaching or footprint.may_meet_again(gas, search.cells.grid[0], i, j):
        chores.adopt(search, i, Prediction(i, now, now))
    chores.assign(search, i)
    chores.assign(search, j)


def step(gas: Gas, search: Search, i: int, now: float) -> None:
    _look(gas, search, i, search.plans[uint64(i)].step, TURNS, i)
    chores.assign(search, i)
    search.cells.grid[0].crossings += 1


def look_around(gas: Gas, search: Search, i: int, time: float) -> None:
    _look(gas, search, i, time, STAYS, i)


def settle_race(gas: Gas, search: Search, i: int, favourite: int, time: float) -> Prediction:
    disk, grid = gas.disks[uint64(i)], search.cells.grid[0]
    first, (bottom, top) = Prediction(i, math.inf, math.inf), _rows(gas, grid, disk, time)
    for row in range(bottom, top + 1):
        seen = predict_exactly(gas, search.cells, _in_row(gas, grid, i, row, time, i), favourite)
        # Of two at one time, a call to look again comes first, and then the lower index.
        if (seen.time, seen.partner != i, seen.partner) < (first.time, first.partner != i, first.partner):
            first = seen
    return first


@inline
def _look(gas: Gas, search: Search, i: int, time: float, visit: int, ignored: int) -> None:
    """Plan disk i's flight from a look at all the cells under it, at a `time`."""
    disk, cells, grid = gas.disks[uint64(i)], search.cells, search.cells.grid[0]
    width = 2 * _half_widths(gas, disk)[1]
    if visit == TURNS and (
        width >= (grid.columns - 1) * grid.width or width >= (grid.rows - 1) * grid.height
    ):
        visit = ENTERS  # it comes to some cells twice, and mustn't sign out the lane that it has just taken
    seen, step, (bottom, top) = nothing_seen(i), math.inf, _rows(gas, grid, disk, time)
    row = bottom
    while True:
        look = _in_row(gas, grid, i, row, time, ignored)
        seen = scan_further(cells, look, visit, gas.system[0].now, seen)
        footprint.set_out(disk, look.flight, Patch(look.patch.left, look.patch.right, bottom, top))
        step = min(step, footprint.next_step(grid, disk, look.flight)[0])
        if row == top:
            break
        row += 1
    chores.adopt(search, i, predict(cells, look, seen))
    if visit != STAYS:
        search.plans[uint64(i)].step = max(step, time)


@inline
def _half_widths(gas: Gas, disk: Record) -> tuple[float, float]:
    """Of the footprint, whose edge sets the time of a step; and with twice the margin, for its listing.

    So a disk that steps is sure to be listed in the cell that it enters.
    """
    speeds = abs(disk.vx) + abs(disk.vy) + abs(sliding(gas, 1.0, 0.0)[1])
    half = footprint.half_width(gas, disk) + footprint.FLIGHT_MARGIN * speeds * gas.system[0].horizon
    return half, 2 * half - gas.species[disk.species].radius


@inline
def _rows(gas: Gas, grid: Record, disk: Record, time: float) -> tuple[int, int]:
    y, wide = disk.y - disk.vy * disk.t + disk.vy * time, _half_widths(gas, disk)[1]
    return math.floor((y - wide) * grid.per_height), math.floor((y + wide) * grid.per_height)


@inline
def _in_row(gas: Gas, grid: Record, i: int, row: int, time: float, ignored: int) -> Look:
    """Disk i's look at its cells in one row, as seen from that row."""
    disk, system = gas.disks[uint64(i)], gas.system[0]
    (shift, speed), (half, wide) = (
        sliding(gas, (row + 0.5) * (grid.height * system.per_height) - 0.5, 0.0),
        _half_widths(gas, disk),
    )
    x, y, vx = disk.x - disk.vx * disk.t - shift, disk.y - disk.vy * disk.t, disk.vx - speed
    footprint.note_speed(grid, (vx, disk.vy))
    flight = footprint.flight(grid, (x, y), (vx, disk.vy), half, (abs(vx) + abs(disk.vy)) * system.horizon)
    x += vx * time
    patch = Patch(math.floor((x - wide) * grid.per_width), math.floor((x + wide) * grid.per_width), row, row)
    return Look(i, flight, patch, time, ignored)

"""The search in a sheared gas, where each row of cells slides with the flow at its own height.

A row's image then slides just as Lees and Edwards ask, so the edge of the box is no special place. A disk
moves slowly against its rows, and so crosses into new cells no more often than in a still gas. It has another
flight in each row that it covers; rather than keep track of them, it searches all its cells anew at every
crossing.

These functions stand in for those of the same names in `scheduling`.
"""

import math

from numba import uint64

from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.flight import sliding
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.search import bounding_box, pending
from roughdisks.kernels.search.bounding_box import Patch
from roughdisks.kernels.search.neighbour_search import (
    ENTERS,
    STAYS,
    TURNS,
    Prediction,
    Query,
    nothing_seen,
    predict,
    predict_exactly,
    scan_further,
)
from roughdisks.kernels.search.predictions import Search


def set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    _search_rows(gas, search, i, gas.system[0].now, visit, i)
    pending.assign(search, i)


def set_out_both(gas: Gas, search: Search, i: int, j: int, approaching: bool) -> None:
    now = gas.system[0].now
    for disk, other in ((i, j), (j, i)):
        _search_rows(gas, search, disk, now, TURNS, other)
    if approaching or bounding_box.may_meet_again(gas, search.cells.grid[0], i, j):
        pending.adopt(search, i, Prediction(i, now, now))
    pending.assign(search, i)
    pending.assign(search, j)


def cross(gas: Gas, search: Search, i: int, now: float) -> None:
    _search_rows(gas, search, i, search.predictions[uint64(i)].crossing, TURNS, i)
    pending.assign(search, i)
    search.cells.grid[0].crossings += 1


def search_neighbours(gas: Gas, search: Search, i: int, time: float) -> None:
    _search_rows(gas, search, i, time, STAYS, i)


def settle_race(gas: Gas, search: Search, i: int, favourite: int, time: float) -> Prediction:
    disk, grid = gas.disks[uint64(i)], search.cells.grid[0]
    first, (bottom, top) = Prediction(i, math.inf, math.inf), _rows(gas, grid, disk, time)
    for row in range(bottom, top + 1):
        seen = predict_exactly(gas, search.cells, _in_row(gas, grid, i, row, time, i), favourite)
        # Of two at one time, a call to search again comes first, and then the lower index.
        if (seen.time, seen.partner != i, seen.partner) < (first.time, first.partner != i, first.partner):
            first = seen
    return first


@inline
def _search_rows(gas: Gas, search: Search, i: int, time: float, visit: int, ignored: int) -> None:
    """Predict disk i's next events from a search of all the cells under it, at a `time`."""
    disk, cells, grid = gas.disks[uint64(i)], search.cells, search.cells.grid[0]
    width = 2 * _half_widths(gas, disk)[1]
    if visit == TURNS and (
        width >= (grid.columns - 1) * grid.width or width >= (grid.rows - 1) * grid.height
    ):
        visit = ENTERS  # it comes to some cells twice, and mustn't sign out the lane that it has just taken
    seen, crossing, (bottom, top) = nothing_seen(i), math.inf, _rows(gas, grid, disk, time)
    row = bottom
    while True:
        query = _in_row(gas, grid, i, row, time, ignored)
        seen = scan_further(cells, query, visit, gas.system[0].now, seen)
        bounding_box.set_out(disk, query.flight, Patch(query.patch.left, query.patch.right, bottom, top))
        crossing = min(crossing, bounding_box.next_crossing(grid, disk, query.flight)[0])
        if row == top:
            break
        row += 1
    pending.adopt(search, i, predict(cells, query, seen))
    if visit != STAYS:
        search.predictions[uint64(i)].crossing = max(crossing, time)


@inline
def _half_widths(gas: Gas, disk: Record) -> tuple[float, float]:
    """Of the bounding box, whose edge times a crossing; and with twice the margin, for its listing.

    So a disk is sure to be listed in the cell that it enters.
    """
    speeds = abs(disk.vx) + abs(disk.vy) + abs(sliding(gas, 1.0, 0.0)[1])
    half = bounding_box.half_width(gas, disk) + bounding_box.FLIGHT_MARGIN * speeds * gas.system[0].horizon
    return half, 2 * half - gas.species[disk.species].radius


@inline
def _rows(gas: Gas, grid: Record, disk: Record, time: float) -> tuple[int, int]:
    y, wide = disk.y - disk.vy * disk.t + disk.vy * time, _half_widths(gas, disk)[1]
    return math.floor((y - wide) * grid.per_height), math.floor((y + wide) * grid.per_height)


@inline
def _in_row(gas: Gas, grid: Record, i: int, row: int, time: float, ignored: int) -> Query:
    """The search of disk i's cells in one row, as seen from that row."""
    disk, system = gas.disks[uint64(i)], gas.system[0]
    (shift, speed), (half, wide) = (
        sliding(gas, (row + 0.5) * (grid.height * system.per_height) - 0.5, 0.0),
        _half_widths(gas, disk),
    )
    x, y, vx = disk.x - disk.vx * disk.t - shift, disk.y - disk.vy * disk.t, disk.vx - speed
    bounding_box.note_speed(grid, (vx, disk.vy))
    flight = bounding_box.flight(grid, (x, y), (vx, disk.vy), half, (abs(vx) + abs(disk.vy)) * system.horizon)
    x += vx * time
    patch = Patch(math.floor((x - wide) * grid.per_width), math.floor((x + wide) * grid.per_width), row, row)
    return Query(i, flight, patch, time, ignored)

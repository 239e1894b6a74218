"""Cell lists, laid out for vectors.

The box is cut into side x side cells, and a disk is listed in every cell under its `footprint`, so two disks
that touch share a cell. A cell owns a run of blocks; a block describes eight disks in float32, one in each
lane. These rough copies only say which disks are worth an exact look.

A disk never signs out of a cell: its lane says when it will have left, and is free from then on.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from roughdisks.kernels import simd
from roughdisks.kernels.footprint import Flight, Patch, departure, next_cell
from roughdisks.kernels.jit import inline
from roughdisks.kernels.queue import Tree
from roughdisks.kernels.records import Record, Records
from roughdisks.kernels.simd import WIDTH, Lanes, load, pick, spread

# Where a block's rows start. (X0, Y0) is the position extrapolated back to time 0, from the cell's corner.
X0, Y0, VX, VY, RADIUS, EXPIRY, INDEX, BLOCK = range(0, 8 * WIDTH, WIDTH)
LONG_AGO = -1.0
NO_LANE = -1

CELL = np.dtype([("first_block", "u4"), ("blocks", "u4"), ("capacity", "u4")], align=True)

# The earliest collision that a disk knows of.
PLAN = np.dtype(
    [
        ("hit_time", "f8"),
        ("partner", "u4"),
        ("partner_version", "u4"),
        ("image_x", "i4"),  # the partner is met this many boxes from its own coordinates
        ("image_y", "i4"),
    ],
    align=True,
)

GRID = np.dtype(
    [
        ("side", "i8"),  # at least 3
        ("half_step", "u8"),  # half a cell, where 2^64 is the whole box
        ("width", "f8"),
        ("per_width", "f8"),
        ("per_box", "f8"),
        ("sparse", "?"),  # which way to look for collisions: see `prediction`
        ("usual_blocks", "i8"),  # no cell has fewer, so that the CPU can foresee where most of them end
        ("blocks_used", "i8"),
        ("full", "?"),  # a disk found no lane, so the search must be built anew
        ("listed", "i8"),  # so many disks are in the cells and the queue; 0 starts both afresh
        ("work", "i8"),  # cells and blocks looked at: a measure of time spent
        ("crossings", "i8"),
        ("censuses", "i8"),  # now and then, the disks are counted in the cell of a collision ...
        ("crowd", "i8"),  # ... and summed here
    ],
    align=True,
)


class Search(NamedTuple):
    """What finds the next event. All of it can be rebuilt from the gas, and none of it alters the result."""

    plans: Records
    cells: Records
    lanes: NDArray[np.float32]  # the blocks, end to end
    indices: NDArray[np.uint32]  # the same memory, for the INDEX rows
    tree: Tree
    grid: Records  # of length 1


@inline
def cell_at(search: Search, column: int, row: int) -> Record:
    return search.cells[uint64(number_of(search.grid[0], column, row))]


@inline
def number_of(grid: Record, column: int, row: int) -> int:
    """The column and row may be any number of boxes away."""
    return _fold(grid, row) * grid.side + _fold(grid, column)


@inline
def _fold(grid: Record, place: int) -> int:
    """place % side, with no division: (place + 1/2) / side in units of 2^-64, whose whole part overflows."""
    fraction = uint64(2 * place + 1) * grid.half_step
    return int64((fraction >> uint64(32)) * uint64(grid.side) >> uint64(32))


@inline
def span(cell: Record) -> tuple[int, int]:
    """Where a cell's first block starts, and where its last one ends."""
    start = int64(cell.first_block) * BLOCK
    return start, start + int64(cell.blocks) * BLOCK


@inline
def occupied(search: Search, block: int, now: float) -> Lanes:
    """Rounding keeps the order of two times, or makes them equal, so no lane is freed too early."""
    return load(search.lanes, block + EXPIRY) >= spread(now)


@inline
def holding(search: Search, block: int, i: int) -> Lanes:
    return simd.same_bits(load(search.lanes, block + INDEX), simd.spread_index(i))


@inline
def clear(search: Search) -> None:
    for cell in search.cells:
        cell.blocks = search.grid[0].usual_blocks
        start, end = span(cell)
        for block in range(start, end, BLOCK):
            simd.store(search.lanes, block + EXPIRY, spread(LONG_AGO))


@inline
def take_census(search: Search, cell: Record, now: float) -> None:
    grid, (start, end) = search.grid[0], span(cell)
    grid.censuses += 1
    for block in range(start, end, BLOCK):
        grid.crowd += simd.count(occupied(search, block, now))


@inline
def enlist(search: Search, i: int, flight: Flight, patch: Patch, now: float, again: bool) -> None:
    """List disk i in a patch of cells; if it is there `again`, in the lanes that it has."""
    grid, column, row = search.grid[0], patch.left, patch.bottom
    while True:
        cell = cell_at(search, column, row)
        lane = _own_lane(search, cell, i, now) if again else NO_LANE
        if lane == NO_LANE:
            lane = _free_lane(search, cell, now)
        if lane == NO_LANE:
            grid.full = True
            return
        x, y, corner_x, corner_y = flight.x, flight.y, column * grid.width, row * grid.width
        expiry = departure(flight, corner_x, corner_y)
        values = x.start - corner_x, y.start - corner_y, x.speed, y.speed, flight.padded_radius, expiry
        for k in range(len(values)):
            search.lanes[uint64(lane + k * WIDTH)] = values[k]
        search.indices[uint64(lane + INDEX)] = i
        column, row = next_cell(patch, column, row)
        if row > patch.top:
            return


@inline
def _own_lane(search: Search, cell: Record, i: int, now: float) -> int:
    lane, (block, end) = NO_LANE, span(cell)
    while True:
        own = simd.bits(holding(search, block, i) & occupied(search, block, now))
        lane = pick(own != 0, block + trailing_zeros(own), lane)
        block += BLOCK
        if block == end:
            return lane


@inline
def _free_lane(search: Search, cell: Record, now: float) -> int:
    """The first one, so that a cell that has grown for a passing crowd can shrink again."""
    lane, (start, end) = NO_LANE, span(cell)
    block = last = end - BLOCK
    while block >= start:
        free = simd.bits(~occupied(search, block, now))
        lane = pick(free != 0, block + trailing_zeros(free), lane)
        block -= BLOCK
    if lane == NO_LANE:
        return _add_block(search, cell)
    if cell.blocks > search.grid[0].usual_blocks:
        cell.blocks -= (lane < last) & (simd.bits(occupied(search, last, now)) == 0)
    return lane


@inline
def _add_block(search: Search, cell: Record) -> int:
    """Lengthen a cell, moving it to the spare blocks if need be, and return its first new lane."""
    grid, (start, end) = search.grid[0], span(cell)
    if cell.blocks == cell.capacity:
        capacity = int64(cell.capacity) * 3 // 2 + 1
        if (grid.blocks_used + capacity) * BLOCK > len(search.lanes):
            return NO_LANE
        for row in range(0, end - start, WIDTH):
            simd.store(search.lanes, grid.blocks_used * BLOCK + row, load(search.lanes, start + row))
        cell.first_block, cell.capacity = grid.blocks_used, capacity
        grid.blocks_used += capacity
    block = span(cell)[1]
    simd.store(search.lanes, block + EXPIRY, spread(LONG_AGO))
    cell.blocks += 1
    return block

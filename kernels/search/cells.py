"""Cell lists, laid out for vectors.

The box is cut into columns and rows of cells, and a disk is listed in every cell under its `bounding_box`, so
two disks that touch share a cell. A cell owns a run of blocks; a block describes sixteen disks in float32,
one in each lane. These rough copies only say which disks are worth an exact time.

Leaving a cell is no event: a lane says when its disk will have left, and is free from then on. A disk that
changes course signs out of the cells under it; a stale lane elsewhere only costs an exact time.

The grid is periodic even between walls, where it may be shorter than the box: far disks then share a cell.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler import simd
from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.compiler.hints import pick, rarely, trailing_zeros
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import WIDTH, Lanes, load, spread, where
from roughdisks.kernels.physics.records import Record, Records

# Where a block's rows start. (X0, Y0) is the position extrapolated back to time 0, from the cell's corner.
X0, Y0, VX, VY, RADIUS, EXPIRY, INDEX, BLOCK = range(0, 8 * WIDTH, WIDTH)
LONG_AGO = -1.0
NO_ROOM = 0  # see `vacancy`

CELL = np.dtype([("first_block", "u4"), ("blocks", "u4"), ("capacity", "u4")], align=True)

GRID = np.dtype(
    [
        ("columns", "i8"),  # at least 3
        ("rows", "i8"),
        ("half_column", "u8"),  # where 2^64 is the whole grid
        ("half_row", "u8"),
        ("width", "f8"),  # of a cell
        ("height", "f8"),
        ("per_width", "f8"),
        ("per_height", "f8"),
        ("longer_side", "f8"),
        ("sparse", "?"),  # hardly any neighbour is in a disk's way: see `neighbour_search`
        ("one_image_below", "f8"),  # a contact distance: see `bounding_box.may_meet_again`
        ("fastest", "f8"),  # the largest |vx| + |vy| since the disks were listed ...
        ("farthest", "f8"),  # ... and the largest coordinate of a skin's centre
        ("least_speed2", "f4"),  # added to u^2 in a search, to keep it above zero and above its round-off
        ("skin", "f8"),  # half the width of a disk's skin; 0 without neighbour lists ...
        ("range", "f8"),  # ... and the most that the centres of neighbours' skins are apart, along an axis
        ("usual_blocks", "i8"),  # no cell has fewer, so that the CPU can foresee where most of them end
        ("blocks_used", "i8"),
        ("full", "?"),  # a disk found no lane in a cell or a list, so the search must be built anew
        ("listed", "i8"),  # so many disks are in the cells; 0 starts the search afresh
        ("work", "i8"),  # cells and blocks searched: a measure of time spent
        ("crossings", "i8"),
        ("censuses", "i8"),  # now and then, the disks are counted around a collision ...
        ("crowd", "i8"),  # ... and summed here
    ],
    align=True,
)


@bundle
class Cells(NamedTuple):
    runs: Records  # of blocks, one for each cell
    lanes: NDArray[np.float32]  # the blocks, end to end
    indices: NDArray[np.uint32]  # the same memory, for the INDEX rows
    grid: Records  # of length 1


@inline
def cell_at(cells: Cells, column: int, row: int) -> Record:
    return cells.runs[uint64(number_of(cells.grid[0], column, row))]


@inline
def number_of(grid: Record, column: int, row: int) -> int:
    """The column and row may be any number of boxes away."""
    return _fold(row, grid.rows, grid.half_row) * grid.columns + _fold(column, grid.columns, grid.half_column)


@inline
def _fold(place: int, side: int, half_cell: int) -> int:
    """place % side, with no division: (place + 1/2) / side in units of 2^-64, whose whole part overflows."""
    fraction = uint64(2 * place + 1) * half_cell
    return int64((fraction >> uint64(32)) * uint64(side) >> uint64(32))


@inline
def span(cell: Record) -> tuple[int, int]:
    """Where a cell's first block starts, and where its last one ends."""
    start = int64(cell.first_block) * BLOCK
    return start, start + int64(cell.blocks) * BLOCK


@inline
def occupied(cells: Cells, block: int, now: float) -> Lanes:
    """Rounding keeps the order of two times, or makes them equal, so no lane is freed too early."""
    return load(cells.lanes, block + EXPIRY) >= spread(now)


@inline
def holding(cells: Cells, block: int, i: int) -> Lanes:
    return simd.same_bits(load(cells.lanes, block + INDEX), simd.spread_index(i))


@inline
def clear(cells: Cells) -> None:
    cells.grid[0].fastest, cells.grid[0].farthest = -1.0, 0.0
    for cell in cells.runs:
        cell.blocks = cells.grid[0].usual_blocks
        start, end = span(cell)
        for block in range(start, end, BLOCK):
            _vacate(cells, block)


@inline
def _vacate(cells: Cells, block: int) -> None:
    """Not the expiry alone: whatever the memory held before might be slow to compute with."""
    for row in range(0, BLOCK, WIDTH):
        simd.store(cells.lanes, block + row, spread(LONG_AGO))


@inline
def crowd(cells: Cells, disk: Record, now: float) -> int:
    """How many are listed in the last cell that a disk entered."""
    count, (start, end) = 0, span(cell_at(cells, disk.column, disk.row))
    for block in range(start, end, BLOCK):
        count += simd.count(occupied(cells, block, now))
    return count


@inline
def sign_out(cells: Cells, block: int, i: int) -> None:
    expiry = where(holding(cells, block, i), spread(LONG_AGO), load(cells.lanes, block + EXPIRY))
    simd.store(cells.lanes, block + EXPIRY, expiry)


@inline
def vacancy(block: int, free: Lanes, otherwise: int) -> int:
    """A block and the flags of its free lanes, in one integer; if it has any."""
    flags = simd.bits(free)
    return pick(flags != 0, block << WIDTH | flags, otherwise)


@inline
def enlist(cells: Cells, cell: Record, room: int, i: int, rows: tuple[float, ...], now: float) -> None:
    """List disk i in a cell's first `vacancy`, so that one that has grown for a passing crowd can shrink."""
    if rarely(room == NO_ROOM):
        room = _add_block(cells, cell)
        if rarely(room == NO_ROOM):
            cells.grid[0].full = True
            return
    elif rarely(cell.blocks > cells.grid[0].usual_blocks):
        last = span(cell)[1] - BLOCK
        cell.blocks -= (room >> WIDTH < last) & (simd.bits(occupied(cells, last, now)) == 0)
    lane = (room >> WIDTH) + trailing_zeros(room)
    for k in range(len(rows)):
        cells.lanes[uint64(lane + k * WIDTH)] = rows[k]
    cells.indices[uint64(lane + INDEX)] = i


@inline
def _add_block(cells: Cells, cell: Record) -> int:
    """Lengthen a cell, moving it to the spare blocks if need be, and return the `vacancy`."""
    grid, (start, end) = cells.grid[0], span(cell)
    if cell.blocks == cell.capacity:
        capacity = int64(cell.capacity) * 3 // 2 + 1
        if (grid.blocks_used + capacity) * BLOCK > len(cells.lanes):
            return NO_ROOM
        for row in range(0, end - start, WIDTH):
            simd.store(cells.lanes, grid.blocks_used * BLOCK + row, load(cells.lanes, start + row))
        cell.first_block, cell.capacity = grid.blocks_used, capacity
        grid.blocks_used += capacity
    block = span(cell)[1]
    _vacate(cells, block)
    cell.blocks += 1
    return block << WIDTH | 1

"""Cell lists, laid out for vectors.

The box is cut into side x side cells, each at least as wide as the largest disk. A cell owns a run of
blocks; a block describes eight disks in float32, one in each lane, and its unused lanes have a NaN radius.
These rough copies only say which disks are worth an exact look.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.collision import Gas
from roughdisks.kernels.jit import inline, kernel
from roughdisks.kernels.queue import Tree
from roughdisks.kernels.records import Record, Records
from roughdisks.kernels.simd import WIDTH, pick

# Where a block's rows start. (X0, Y0) is the position extrapolated back to time 0, from the cell's corner.
X0, Y0, VX, VY, RADIUS, INDEX, BLOCK = range(0, 7 * WIDTH, WIDTH)

# A radius is padded by this times the largest length in its float32 arithmetic. That is 32 round-offs,
# where 20 would do: docs/engine.md has the bound.
PADDING = 32 * 2.0**-24

CELL = np.dtype([("first_block", "u4"), ("count", "u4"), ("capacity", "u4")], align=True)

# Where a disk is filed, and the earliest collision it knows of.
PLAN = np.dtype(
    [
        ("hit_time", "f8"),
        ("partner", "u4"),
        ("partner_version", "u4"),
        ("image_x", "i4"),  # the partner is met this many boxes from its own coordinates
        ("image_y", "i4"),
        ("column", "u2"),
        ("row", "u2"),
        ("seat", "u4"),  # its place among the disks of its cell
    ],
    align=True,
)
MAX_SIDE = 2**16 - 1

GRID = np.dtype(
    [
        ("side", "i8"),
        ("per_side", "f8"),
        ("width", "f8"),
        ("sparse", "?"),  # which way to look for collisions: see `prediction`
        ("blocks_used", "i8"),
        ("work", "i8"),  # blocks and disks looked at: a measure of time spent
        ("crossings", "i8"),
        ("cellmates", "i8"),  # summed over collisions: how crowded the gas is where it is busy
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
    return search.cells[uint64(row * search.grid[0].side + column)]


@inline
def lane_of(cell: Record, seat: int) -> int:
    return (int64(cell.first_block) + seat // WIDTH) * BLOCK + seat % WIDTH


@inline
def fold(place: int, side: int) -> int:
    """A row or column that is at most one beyond the grid, brought back into it."""
    return pick(place < 0, side - 1, pick(place < side, place, 0))


@inline
def near(search: Search, column: int, row: int) -> Record:
    """The cell at a column and row that may be one beyond the grid."""
    side = search.grid[0].side
    return cell_at(search, fold(column, side), fold(row, side))


@inline
def rough_copy(gas: Gas, search: Search, i: int) -> tuple[float, float, float, float, float]:
    """The values of disk i's lane: X0, Y0, VX, VY and RADIUS."""
    disk, width = gas.disks[uint64(i)], search.grid[0].width
    extent = 2 * width + (abs(disk.vx) + abs(disk.vy)) * gas.ledger[0].horizon
    x0 = disk.x - disk.cell_x * width - disk.vx * disk.t
    y0 = disk.y - disk.cell_y * width - disk.vy * disk.t
    return x0, y0, disk.vx, disk.vy, gas.species[disk.species].radius + PADDING * extent


@inline
def _own_lane(search: Search, i: int) -> int:
    plan = search.plans[uint64(i)]
    return lane_of(cell_at(search, plan.column, plan.row), int64(plan.seat))


@inline
def show(gas: Gas, search: Search, i: int) -> None:
    """Write disk i into its lane."""
    lane, values = _own_lane(search, i), rough_copy(gas, search, i)
    for row in range(5):
        search.lanes[uint64(lane + row * WIDTH)] = values[row]
    search.indices[uint64(lane + INDEX)] = i


@inline
def hide(search: Search, i: int) -> None:
    """Blank disk i's lane, so that it doesn't find itself."""
    search.lanes[uint64(_own_lane(search, i) + RADIUS)] = np.nan


@inline
def leave(search: Search, i: int) -> None:
    """Take disk i out of its cell; the cell's last disk takes its seat."""
    plan = search.plans[uint64(i)]
    cell = cell_at(search, plan.column, plan.row)
    cell.count -= 1
    vacated, last = _own_lane(search, i), lane_of(cell, int64(cell.count))
    for row in range(0, BLOCK, WIDTH):
        search.indices[uint64(vacated + row)] = search.indices[uint64(last + row)]
    search.plans[search.indices[uint64(vacated + INDEX)]].seat = plan.seat
    search.lanes[uint64(last + RADIUS)] = np.nan


@inline
def enter(gas: Gas, search: Search, i: int) -> None:
    """Seat disk i in the cell that its plan names, which has room."""
    plan = search.plans[uint64(i)]
    cell = cell_at(search, plan.column, plan.row)
    plan.seat = cell.count
    cell.count += 1
    show(gas, search, i)


@inline
def enlarge(search: Search, cell: Record) -> bool:
    """Move a cell to a longer run of the spare blocks. False if too few are left."""
    grid, blocks = search.grid[0], cell.capacity // WIDTH
    more = blocks + 1 + blocks // 2
    if (grid.blocks_used + more) * BLOCK > len(search.lanes):
        return False
    for k in range(blocks * BLOCK):
        search.indices[grid.blocks_used * BLOCK + k] = search.indices[cell.first_block * BLOCK + k]
    cell.first_block, cell.capacity = grid.blocks_used, more * WIDTH
    grid.blocks_used += more
    return True


@kernel
def assign_cells(gas: Gas, plans: Records, cells: Records, grids: Records) -> None:
    """Find each disk's cell, and share out the blocks with room for the usual fluctuations."""
    grid, now = grids[0], gas.ledger[0].now
    for i in range(len(plans)):
        disk, plan = gas.disks[i], plans[i]
        disk.cell_x = math.floor((disk.x + disk.vx * (now - disk.t)) / grid.width)
        disk.cell_y = math.floor((disk.y + disk.vy * (now - disk.t)) / grid.width)
        plan.column, plan.row = disk.cell_x % grid.side, disk.cell_y % grid.side
        cells[plan.row * grid.side + plan.column].count += 1
    typical = len(plans) / len(cells)
    for cell in cells:
        expected = max(cell.count, typical)
        blocks = int(expected + 3 * math.sqrt(max(expected - WIDTH + 1, 0))) // WIDTH + 1
        cell.first_block, cell.count, cell.capacity = grid.blocks_used, 0, blocks * WIDTH
        grid.blocks_used += blocks


@kernel
def seat_disks(gas: Gas, search: Search, start: int, stop: int) -> None:
    for i in range(start, stop):
        enter(gas, search, i)

"""Prefetching for large gases, where every event would otherwise wait on main memory several times over.

The top of the queue holds the events to come. One of them has its records fetched; an event later, when
those have arrived, so have its cells. None of this changes any result.
"""

from numba import uint64
from numba.cpython.unsafe.numbers import leading_zeros

from roughdisks.kernels import cells, footprint, queue
from roughdisks.kernels.cells import Search
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.jit import inline
from roughdisks.kernels.queue import Event
from roughdisks.kernels.simd import pick, prefetch

DEPTH = 4  # the events at this level of the queue are due in about 2^DEPTH turns
CACHED_LEVELS = 10  # of the queue, from the root down: these are used too often to leave the cache
HINDMOST_FROM = 40_000  # disks; with fewer, a second cell is near enough as it is
FLOATS_PER_LINE = 16


@inline
def fetch_successor(gas: Gas, search: Search, i: int) -> Event:
    """Fetch the disks of the event that has just succeeded disk i's in its branch, and return the event."""
    leaf = len(gas.disks) + i
    _, owner, partner, _ = event = queue.read(search.tree, leaf >> (63 - DEPTH - leading_zeros(leaf)))
    _fetch_disk(gas, search, owner)
    _fetch_disk(gas, search, partner)
    return event


@inline
def fetch_next_kicked(gas: Gas, search: Search) -> None:
    """The cell of the disk whose kick is next, and the records of the one after it."""
    noise = gas.noise[0]
    disk, after = gas.disks[uint64(noise.next_disk)], noise.next_disk + noise.stride
    _fetch_cell(search, disk.column, disk.row)
    _fetch_disk(gas, search, after - len(gas.disks) * (after >= len(gas.disks)))


@inline
def _fetch_disk(gas: Gas, search: Search, i: int) -> None:
    prefetch(gas.disks, i)
    prefetch(search.plans, i)
    for level in range(64 - leading_zeros(len(gas.disks)) - CACHED_LEVELS):
        prefetch(search.tree, (len(gas.disks) + i) >> level ^ 1)


@inline
def fetch_cells(gas: Gas, search: Search, event: Event) -> None:
    """The foremost and the hindmost cell that the event's owner will look at. More cost what they save."""
    time, owner, partner, vertical = event
    disk, grid = gas.disks[uint64(owner)], search.grid[0]
    x, y, _ = footprint.flight_of(gas, grid, disk)
    new_column, new_row = (owner == partner) & ~vertical, (owner == partner) & vertical
    column = disk.column + new_column * pick(x.lead > 0, 1, -1)
    row = disk.row + new_row * pick(y.lead > 0, 1, -1)
    _fetch_cell(search, column, row)
    if len(gas.disks) >= HINDMOST_FROM:
        column = pick(new_column, column, footprint.rear(grid, x, time))
        _fetch_cell(search, column, pick(new_row, row, footprint.rear(grid, y, time)))


@inline
def _fetch_cell(search: Search, column: int, row: int) -> None:
    """Few cells ever move, so the first blocks are fetched from where they began, without waiting to ask."""
    number = cells.number_of(search.grid[0], column, row)
    prefetch(search.cells, number)
    for line in range(0, 2 * cells.BLOCK, FLOATS_PER_LINE):
        prefetch(search.lanes, number * search.grid[0].usual_blocks * cells.BLOCK + line)

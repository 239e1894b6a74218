"""Prefetching for large gases, where every event would otherwise wait on main memory several times over.

The top of the queue holds the events to come. One of them has its records fetched; an event later, when
those have arrived, so has its cell. None of this changes any result.
"""

from numba import uint64
from numba.cpython.unsafe.numbers import leading_zeros

from roughdisks.kernels import cells, queue
from roughdisks.kernels.cells import Search
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.jit import inline
from roughdisks.kernels.queue import Event
from roughdisks.kernels.simd import pick, prefetch

DEPTH = 4  # the events at this level of the queue are due in about 2^DEPTH turns
LEVELS = 6  # of the queue, from the leaves up; the higher ones stay in the cache
FLOATS_PER_LINE = 16


@inline
def fetch_successor(gas: Gas, search: Search, i: int) -> Event:
    """Fetch the disks of the event that has just succeeded disk i's in its branch, and return the event."""
    leaf = len(gas.disks) + i
    _, owner, partner, _ = event = queue.read(search.tree, leaf >> (63 - DEPTH - leading_zeros(leaf)))
    for disk in (owner, partner):
        prefetch(gas.disks, disk)
        prefetch(search.plans, disk)
        for level in range(LEVELS):
            prefetch(search.tree, (len(gas.disks) + disk) >> level ^ 1)
    return event


@inline
def fetch_cell(gas: Gas, search: Search, event: Event) -> None:
    """The first blocks of one cell that the event will need: fetching more costs as much as it saves."""
    _, owner, partner, vertical = event
    disk, crossing = gas.disks[uint64(owner)], owner == partner
    column = disk.column + crossing * pick(vertical, 0, pick(disk.vx > 0, 1, -1))
    row = disk.row + crossing * pick(vertical, pick(disk.vy > 0, 1, -1), 0)
    start = cells.span(cells.cell_at(search, column, row))[0]
    for line in range(0, 2 * cells.BLOCK, FLOATS_PER_LINE):
        prefetch(search.lanes, start + line)

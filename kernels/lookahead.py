"""Prefetching for large gases, where every event would otherwise wait on main memory several times over.

The top of the queue holds the events to come. One of them has its records fetched; an event later, when
those have arrived, so have the cells around it. None of this changes any result.
"""

from numba import int64, uint64
from numba.cpython.unsafe.numbers import leading_zeros

from roughdisks.kernels import cells, queue
from roughdisks.kernels.cells import BLOCK, Search
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.jit import inline
from roughdisks.kernels.simd import prefetch

DEPTH = 4  # the events at this level of the queue are due in about 2^DEPTH turns
FLOATS_PER_LINE = 16


@inline
def fetch_successor(gas: Gas, search: Search, i: int) -> tuple[int, int]:
    """Fetch the disks of the event that has just succeeded disk i's in its branch, and return them."""
    leaf = len(gas.disks) + i
    _, owner, partner, _ = queue.read(search.tree, leaf >> (63 - DEPTH - leading_zeros(leaf)))
    for disk in (owner, partner):
        prefetch(gas.disks, disk)
        prefetch(search.plans, disk)
        for level in range(8):
            prefetch(search.tree, 2 * ((len(gas.disks) + disk) >> level ^ 1))
    return owner, partner


@inline
def fetch_neighbours(gas: Gas, search: Search, owner: int, partner: int) -> None:
    _fetch_cells(search, owner)
    if partner != owner and gas.disks[uint64(partner)].version == search.plans[uint64(owner)].partner_version:
        _fetch_cells(search, partner)


@inline
def _fetch_cells(search: Search, i: int) -> None:
    plan = search.plans[uint64(i)]
    for step_y in range(-1, 2):
        for step_x in range(-1, 2):
            block = int64(cells.near(search, plan.column + step_x, plan.row + step_y).first_block) * BLOCK
            for line in range(0, BLOCK, FLOATS_PER_LINE):
                prefetch(search.lanes, block + line)

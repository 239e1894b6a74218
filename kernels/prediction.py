"""A disk's next collision: a float32 look at its cellmates, then exact times for the few that matter.

There are two ways to look, with the same result. In a sparse gas hardly any cellmate is in the way, and
`_sieve` tests blocks cheaply, branching on the rare one that passes. In a dense gas several always are, and
`shortlist` bounds all their times without a branch, so that only the likely winner needs an exact time.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from roughdisks.kernels import cells, simd
from roughdisks.kernels.cells import BLOCK, INDEX, RADIUS, VX, VY, X0, Y0, Search
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.contact import consider
from roughdisks.kernels.footprint import Flight, Patch, next_cell
from roughdisks.kernels.jit import inline
from roughdisks.kernels.simd import Lanes, greater, lesser, load, spread, where

WORK_PER_CELL = 4  # besides its blocks, which count 1 each


class Look(NamedTuple):
    """A disk's look at the others in a patch of cells."""

    disk: int
    flight: Flight
    patch: Patch
    now: float
    ignored: int  # one more disk to overlook, besides itself


# The looking disk in every lane, in the coordinates of one cell: x0, y0, vx, vy, radius.
Probe = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
# The disk with the lowest bound on its time to collide; lanes whose least is that bound; and lanes whose
# least is the lowest bound of any other disk.
Shortlist = tuple[int, Lanes, Lanes]


@inline
def shortlist(gas: Gas, search: Search, look: Look) -> Shortlist:
    """In a dense gas, bound from below the time from now until the disk meets each of the others."""
    best = second = never = spread(np.inf)  # in each lane: the lowest bound, and any other disk's lowest
    if search.grid[0].sparse:
        return look.disk, best, second
    who, column, row = simd.spread_index(look.disk), look.patch.left, look.patch.bottom
    while True:
        block, end, probe = _open_cell(search, look, column, row)
        while True:
            parting, miss, speed2, reach2 = _approach(search, block, probe, look.now)
            root = simd.sqrt(reach2 - miss * miss)  # NaN for a miss
            meets = (root >= parting) & _others(search, block, look)
            # A product, so that the division needn't wait for the root.
            bound = where(meets, (parting + root) * (spread(-1.0) / speed2), never)
            newcomer = load(search.lanes, block + INDEX)  # may have been seen in another cell
            later = where(simd.same_bits(who, newcomer), second, greater(best, bound))
            second = lesser(later, second)
            who = where(bound < best, newcomer, who)
            best = lesser(bound, best)
            block += BLOCK
            if block == end:
                break
        column, row = next_cell(look.patch, column, row)
        if row > look.patch.top:
            break
    leader = int64(simd.first_index(best == simd.least(best), who))
    simd.prefetch(gas.disks, leader)
    return leader, best, where(simd.same_bits(who, simd.spread_index(leader)), second, best)


@inline
def settle(gas: Gas, search: Search, look: Look, near: Shortlist) -> None:
    """Put the earliest collision that a look finds in the disk's plan, if it beats the one there."""
    plan, (leader, best, rivals) = search.plans[uint64(look.disk)], near
    if not search.grid[0].sparse:
        if not simd.bits(best < spread(plan.hit_time - look.now)):
            return
        consider(gas, search, look.disk, leader, look.now)
        if not simd.bits(rivals < spread(plan.hit_time - look.now)):  # nearly always
            return
    _sieve(gas, search, look)


@inline
def _sieve(gas: Gas, search: Search, look: Look) -> None:
    """Consider every disk that might be met before the collision in the plan."""
    plan, column, row = search.plans[uint64(look.disk)], look.patch.left, look.patch.bottom
    back_from_plan = spread(look.now - plan.hit_time)
    while True:
        block, end, probe = _open_cell(search, look, column, row)
        while True:
            parting, miss, speed2, reach2 = _approach(search, block, probe, look.now)
            # How far a disk is off to the side, behind, or still ahead when the plan is due; times its speed.
            astray = greater(greater(abs(miss), parting), back_from_plan * speed2 - parting)
            passed = simd.bits((astray * astray < reach2) & _others(search, block, look))
            while passed:
                j = search.indices[uint64(block + INDEX + trailing_zeros(passed))]
                consider(gas, search, look.disk, int64(j), look.now)
                back_from_plan = spread(look.now - plan.hit_time)
                passed &= passed - 1
            block += BLOCK
            if block == end:
                break
        column, row = next_cell(look.patch, column, row)
        if row > look.patch.top:
            return


@inline
def _open_cell(search: Search, look: Look, column: int, row: int) -> tuple[int, int, Probe]:
    """Where a cell's blocks start and end, and the probe to hold against them."""
    grid, cell, (x, y, radius) = search.grid[0], cells.cell_at(search, column, row), look.flight
    grid.work += WORK_PER_CELL + cell.blocks
    x0, y0 = spread(x.start - column * grid.width), spread(y.start - row * grid.width)
    start, end = cells.span(cell)
    return start, end, (x0, y0, spread(x.speed), spread(y.speed), spread(radius))


@inline
def _approach(search: Search, block: int, probe: Probe, now: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """r.u, r x u, u^2 and (contact distance x u)^2, for each disk of a block relative to the probe."""
    lanes, (x0, y0, vx, vy, radius) = search.lanes, probe
    ux, uy = load(lanes, block + VX) - vx, load(lanes, block + VY) - vy
    rx, ry = load(lanes, block + X0) - x0 + ux * spread(now), load(lanes, block + Y0) - y0 + uy * spread(now)
    contact = load(lanes, block + RADIUS) + radius
    speed2 = ux * ux + spread(1e-20) + uy * uy  # never zero; a larger value only lets more through
    return rx * ux + ry * uy, rx * uy - ry * ux, speed2, contact * contact * speed2


@inline
def _others(search: Search, block: int, look: Look) -> Lanes:
    overlooked = cells.holding(search, block, look.disk) | cells.holding(search, block, look.ignored)
    return cells.occupied(search, block, look.now) & ~overlooked

"""A disk's next event: a float32 look at its neighbours, then exact times for the few that matter.

There are two ways to look, with the same result. In a sparse gas hardly any neighbour is in the way, and
`sieve` tests blocks cheaply, branching on the rare one that passes. In a dense gas several always are, and
`rank` bounds all their times without a branch, so that only the likely winner needs an exact time.
"""

import math

import numpy as np
from numba import int64, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from roughdisks.kernels import cells, queue, simd
from roughdisks.kernels.cells import BLOCK, INDEX, RADIUS, VX, VY, X0, Y0, Search
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.jit import inline
from roughdisks.kernels.records import Record
from roughdisks.kernels.simd import WIDTH, Lanes, load, pick, spread, where

# An approach slower than this share of the disks' speeds is round-off: no impulse could reverse it.
ROUND_OFF = 2.0**-49

# Cells around a disk's own, in strips of three: the first cell's (x, y), whether the strip is upright,
# and the number of strips, each above the last.
Patch = tuple[int, int, int, int]
ALL_AROUND = (-1, -1, 0, 3)

# A disk's rough copy in every lane: x0, y0, vx, vy, radius; then the time.
Probe = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
# The disk with the lowest bound on its time to collide; lanes whose least is that bound; and lanes whose
# least is the lowest bound of any other disk.
Shortlist = tuple[int, Lanes, Lanes]


@inline
def contact_time(gas: Gas, a: Record, b: Record, image_x: float, image_y: float) -> float:
    """When disk `a` meets the given image of `b`, or infinity.

    Worked out from the later of the two disks' own clocks, so the answer has the same bits whenever it is
    asked for, and by whichever disk. Disks that overlap by round-off collide at once if they approach
    (Bannerman et al., arXiv:1211.6718).
    """
    start, box = max(a.t, b.t), gas.ledger[0].box
    rx = (b.x + b.vx * (start - b.t)) - (a.x + a.vx * (start - a.t)) + image_x * box
    ry = (b.y + b.vy * (start - b.t)) - (a.y + a.vy * (start - a.t)) + image_y * box
    ux, uy = b.vx - a.vx, b.vy - a.vy
    parting, miss = rx * ux + ry * uy, rx * uy - ry * ux
    noise = ROUND_OFF * (abs(rx) * (abs(a.vx) + abs(b.vx)) + abs(ry) * (abs(a.vy) + abs(b.vy)))
    contact = gas.species[a.species].radius + gas.species[b.species].radius
    # Equal to (r.u)^2 - u^2 (r^2 - contact^2), without that form's cancellation for distant disks.
    discriminant = contact * contact * (ux * ux + uy * uy) - miss * miss
    if parting >= -noise or discriminant <= 0:
        return math.inf
    return start + max(rx * rx + ry * ry - contact * contact, 0.0) / (math.sqrt(discriminant) - parting)


@inline
def consider(gas: Gas, search: Search, i: int, j: int, step_x: int, step_y: int) -> None:
    """Put disk j, which is about (step_x, step_y) cells from i, in i's plan if nothing comes earlier."""
    a, b, plan = gas.disks[uint64(i)], gas.disks[uint64(j)], search.plans[uint64(i)]
    per_side = search.grid[0].per_side
    image_x = np.rint((a.cell_x + step_x - b.cell_x) * per_side)
    image_y = np.rint((a.cell_y + step_y - b.cell_y) * per_side)
    time = contact_time(gas, a, b, image_x, image_y)
    if time < plan.hit_time or (time == plan.hit_time and j < plan.partner):
        plan.hit_time, plan.partner, plan.partner_version = time, j, b.version
        plan.image_x, plan.image_y = image_x, image_y


@inline
def _probe(gas: Gas, search: Search, i: int, now: float) -> Probe:
    x0, y0, vx, vy, radius = cells.rough_copy(gas, search, i)
    return spread(x0), spread(y0), spread(vx), spread(vy), spread(radius), spread(now)


@inline
def _shifted(probe: Probe, width: Lanes, step_x: int, step_y: int) -> Probe:
    """The probe in the coordinates of a cell (step_x, step_y) from its own."""
    x0, y0, vx, vy, radius, now = probe
    return x0 - spread(step_x) * width, y0 - spread(step_y) * width, vx, vy, radius, now


@inline
def _approach(search: Search, block: int, probe: Probe) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """r.u, r x u, u^2 and (contact distance x u)^2, for each disk of a block relative to the probe."""
    lanes, (x0, y0, vx, vy, radius, now) = search.lanes, probe
    ux, uy = load(lanes, block + VX) - vx, load(lanes, block + VY) - vy
    rx, ry = load(lanes, block + X0) - x0 + ux * now, load(lanes, block + Y0) - y0 + uy * now
    contact = load(lanes, block + RADIUS) + radius  # NaN in an empty lane, which then fails every test
    speed2 = ux * ux + spread(1e-20) + uy * uy  # never zero; a larger value only lets more through
    return rx * ux + ry * uy, rx * uy - ry * ux, speed2, contact * contact * speed2


@inline
def sieve(gas: Gas, search: Search, i: int, now: float, patch: Patch) -> None:
    """Consider every disk in a patch of cells that might be in the way of disk i."""
    plan, own, width = search.plans[uint64(i)], _probe(gas, search, i, now), spread(search.grid[0].width)
    column, row, (left, bottom, upright, strips) = plan.column, plan.row, patch
    for strip in range(strips):
        for k in range(3):
            step_x, step_y = left + k * (1 - upright), bottom + strip + k * upright
            cell, probe = (
                cells.near(search, column + step_x, row + step_y),
                _shifted(own, width, step_x, step_y),
            )
            block, unseen = int64(cell.first_block) * BLOCK, int64(cell.count)
            while True:
                parting, miss, _, reach2 = _approach(search, block, probe)
                astray = where(parting < abs(miss), abs(miss), parting)  # off to the side, or behind
                passed = simd.bits(astray * astray < reach2)
                while passed:
                    j = search.indices[uint64(block + INDEX + trailing_zeros(passed))]
                    consider(gas, search, i, int64(j), step_x, step_y)
                    passed &= passed - 1
                block, unseen = block + BLOCK, unseen - WIDTH
                if unseen <= 0:
                    break


@inline
def rank(gas: Gas, search: Search, i: int, now: float, patch: Patch) -> Shortlist:
    """Bound from below the time from now until disk i meets each disk in a patch of cells."""
    plan, own, width = search.plans[uint64(i)], _probe(gas, search, i, now), spread(search.grid[0].width)
    column, row, (left, bottom, upright, strips) = plan.column, plan.row, patch
    best = second = never = spread(np.inf)  # the two lowest bounds seen in each lane
    who = spread(0)
    for strip in range(strips):
        for k in range(3):
            step_x, step_y = left + k * (1 - upright), bottom + strip + k * upright
            cell, probe = (
                cells.near(search, column + step_x, row + step_y),
                _shifted(own, width, step_x, step_y),
            )
            block, unseen = int64(cell.first_block) * BLOCK, int64(cell.count)
            while True:
                parting, miss, speed2, reach2 = _approach(search, block, probe)
                root = simd.sqrt(reach2 - miss * miss)  # NaN for a miss
                # A product, so that the division needn't wait for the root.
                bound = where(root >= parting, (parting + root) * (spread(-1.0) / speed2), never)
                later = where(best < bound, bound, best)
                second = where(later < second, later, second)
                who = where(bound < best, load(search.lanes, block + INDEX), who)
                best = where(bound < best, bound, best)
                block, unseen = block + BLOCK, unseen - WIDTH
                if unseen <= 0:
                    break
    leader = best == simd.least(best)
    j = int64(simd.first_index(leader, who))
    simd.prefetch(gas.disks, j)
    tied = simd.bits(leader) & (simd.bits(leader) - 1)
    return j, best, best if tied else where(leader, second, best)


@inline
def settle(gas: Gas, search: Search, i: int, now: float, shortlist: Shortlist) -> bool:
    """Consider the leader of a shortlist. False in the rare case that another disk might still beat it."""
    plan, (j, best, rivals) = search.plans[uint64(i)], shortlist
    if not simd.bits(best < spread(plan.hit_time - now)):
        return True
    consider(gas, search, i, j, 0, 0)
    return not simd.bits(rivals < spread(plan.hit_time - now))


@inline
def look(gas: Gas, search: Search, i: int, now: float, patch: Patch) -> None:
    """Put disk i's earliest collision in a patch of cells in its plan, if it beats the one there."""
    if search.grid[0].sparse or not settle(gas, search, i, now, rank(gas, search, i, now, patch)):
        sieve(gas, search, i, now, patch)


@inline
def look_for_both(gas: Gas, search: Search, i: int, j: int, now: float) -> None:
    """`look` all around two disks, interleaved so that the CPU works on one while it waits for the other."""
    i_done = j_done = False
    if not search.grid[0].sparse:
        near_i, near_j = rank(gas, search, i, now, ALL_AROUND), rank(gas, search, j, now, ALL_AROUND)
        i_done, j_done = settle(gas, search, i, now, near_i), settle(gas, search, j, now, near_j)
    if not i_done:
        sieve(gas, search, i, now, ALL_AROUND)
    if not j_done:
        sieve(gas, search, j, now, ALL_AROUND)


@inline
def schedule(gas: Gas, search: Search, i: int, now: float) -> None:
    """Queue disk i's planned collision, or its exit from its cell if that comes first.

    The walls are numbered 0 to 3: -x, +x, -y, +y.
    """
    disk, plan, width = gas.disks[uint64(i)], search.plans[uint64(i)], search.grid[0].width
    rightward, upward = int64(disk.vx > 0), int64(disk.vy > 0)
    to_side = ((disk.cell_x + rightward) * width - disk.x) / disk.vx if disk.vx else math.inf
    to_end = ((disk.cell_y + upward) * width - disk.y) / disk.vy if disk.vy else math.inf
    exit_time = max(now, disk.t + min(to_side, to_end))
    crossing = queue.crossing_tag(i, pick(to_side < to_end, rightward, 2 + upward))
    tag = pick(plan.hit_time < exit_time, queue.collision_tag(i, int64(plan.partner)), crossing)
    queue.post(search.tree, i, min(plan.hit_time, exit_time), tag)

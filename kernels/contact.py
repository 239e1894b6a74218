"""Exact collision times, in float64. These alone decide the trajectory."""

import math

import numpy as np
from numba import uint64

from roughdisks.kernels.cells import Search
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.jit import inline
from roughdisks.kernels.records import Record

# An approach slower than this share of the disks' speeds is round-off: no impulse could reverse it.
ROUND_OFF = 2.0**-49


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
def consider(gas: Gas, search: Search, i: int, j: int, now: float) -> None:
    """Put disk j, which shares a cell with disk i, in i's plan if nothing comes earlier."""
    a, b, per_box = gas.disks[uint64(i)], gas.disks[uint64(j)], search.grid[0].per_box
    nearest_x = np.rint((a.x + a.vx * (now - a.t) - b.x - b.vx * (now - b.t)) * per_box)
    nearest_y = np.rint((a.y + a.vy * (now - a.t) - b.y - b.vy * (now - b.t)) * per_box)
    if cramped(gas, search, a, b):
        sense = 1 if i < j else -1  # of two images met at once, both disks must choose the same
        for k in range(9):
            _consider_image(
                gas, search, i, j, nearest_x + sense * (k % 3 - 1), nearest_y + sense * (k // 3 - 1)
            )
    else:
        _consider_image(gas, search, i, j, nearest_x, nearest_y)


@inline
def cramped(gas: Gas, search: Search, a: Record, b: Record) -> bool:
    """Whether two disks are so large that they might share a cell through other images than the nearest."""
    contact = gas.species[a.species].radius + gas.species[b.species].radius
    return search.grid[0].width + contact > 0.45 * gas.ledger[0].box


@inline
def _consider_image(gas: Gas, search: Search, i: int, j: int, image_x: float, image_y: float) -> None:
    a, b, plan = gas.disks[uint64(i)], gas.disks[uint64(j)], search.plans[uint64(i)]
    time = contact_time(gas, a, b, image_x, image_y)
    if time < plan.hit_time or (time == plan.hit_time and j < plan.partner):
        plan.hit_time, plan.partner, plan.partner_version = time, j, b.version
        plan.image_x, plan.image_y = image_x, image_y

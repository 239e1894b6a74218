"""Exact collision times, in float64. These alone decide the trajectory."""

import math

import numpy as np

from roughdisks.kernels.compiler.hints import counted, pick, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.flight import position, sliding
from roughdisks.kernels.physics.records import Gas, Record

# An approach slower than this share of the disks' speeds is round-off: no impulse could reverse it.
ROUND_OFF = 2.0**-49
CRAMPED_FROM = (
    0.4  # of the box's shorter side: at this contact distance, more images than the nearest must be tried
)


@inline
def contact_time(gas: Gas, a: Record, b: Record, image_x: float, image_y: float) -> float:
    """When disk `a` meets the given image of `b`, or infinity.

    Worked out from the later of the two disks' own clocks, so the answer has the same bits whenever it is
    asked for, and by whichever disk. Disks that overlap by round-off collide at once if they approach
    (Bannerman et al., arXiv:1211.6718).
    """
    start, system = max(a.t, b.t), gas.system[0]
    (ax, ay), (bx, by), (shift, boost) = position(a, start), position(b, start), sliding(gas, image_y, start)
    rx, ry = bx - ax + image_x * system.width + shift, by - ay + image_y * system.height
    ux, uy = b.vx - a.vx + boost, b.vy - a.vy
    parting, miss = rx * ux + ry * uy, rx * uy - ry * ux
    noise = ROUND_OFF * (abs(rx) * (abs(a.vx) + abs(b.vx)) + abs(ry) * (abs(a.vy) + abs(b.vy)))
    contact = gas.species[a.species].radius + gas.species[b.species].radius
    # Equal to (r.u)^2 - u^2 (r^2 - contact^2), without that form's cancellation for distant disks.
    discriminant = contact * contact * (ux * ux + uy * uy) - miss * miss
    time = start + max(rx * rx + ry * ry - contact * contact, 0.0) / (math.sqrt(abs(discriminant)) - parting)
    return pick((parting < -noise) & (discriminant > 0), time, math.inf)


@inline
def meeting(gas: Gas, a: Record, b: Record, now: float) -> tuple[float, float]:
    """When two disks meet, judging by the images that are near `now`; and until when no other can be met."""
    contact, box = gas.species[a.species].radius + gas.species[b.species].radius, gas.system[0].shorter_side
    image_x, image_y = nearest_image(gas, a, b, now)
    time, room = contact_time(gas, a, b, image_x, image_y), 0.49 * box - contact
    across = abs(b.vx - a.vx + sliding(gas, image_y, now)[1])
    if rarely(cramped(gas, a, b)):
        time, room = first_of_nine(gas, a, b, now)[0], room + box
        across += abs(sliding(gas, 1.0, now)[1])
    return time, now + room / max(across, abs(b.vy - a.vy))


@inline
def nearest_image(gas: Gas, a: Record, b: Record, now: float) -> tuple[float, float]:
    """How many boxes from its own coordinates disk `b` is nearest to `a`."""
    image_y = np.rint((position(a, now)[1] - position(b, now)[1]) * gas.system[0].per_height)
    return _nearest_in_row(gas, a, b, image_y, now), image_y


@inline
def _nearest_in_row(gas: Gas, a: Record, b: Record, image_y: float, now: float) -> float:
    apart = position(a, now)[0] - position(b, now)[0] + sliding(gas, -image_y, now)[0]
    return np.rint(apart * gas.system[0].per_width)


@inline
def cramped(gas: Gas, a: Record, b: Record) -> bool:
    contact = gas.species[a.species].radius + gas.species[b.species].radius
    return contact > CRAMPED_FROM * gas.system[0].shorter_side


@inline
def first_of_nine(gas: Gas, a: Record, b: Record, now: float) -> tuple[float, float, float]:
    """The time and the image of the first meeting, among the nearest image and those around it."""
    nearest_x, nearest_y = nearest_image(gas, a, b, now)
    first = math.inf, nearest_x, nearest_y
    for k in range(counted(9)):
        image_y = nearest_y + (k // 3 - 1)
        image_x = _nearest_in_row(gas, a, b, image_y, now) + (k % 3 - 1)
        time = contact_time(gas, a, b, image_x, image_y)
        if time < first[0]:
            first = time, image_x, image_y
    return first

"""A collision of two disks that have positions: their arrival, the collapse guard, and the list."""

import math

from numba import uint64

from roughdisks.kernels.compiler.hints import rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics import contact, white_noise
from roughdisks.kernels.physics.collision import Gas, collide

# The collapse guard acts from a disk's sixth quick collision in a row. Fewer happen when a disk rattles in
# a closing wedge, or in a Newton's cradle, and keep the exact rule.
GUARD_STREAK = 6


@inline
def collide_pair(gas: Gas, i: int, j: int) -> bool:
    """Collide disks i < j now, and say if they still approach, as round-off may leave them."""
    a, b, system = gas.disks[uint64(i)], gas.disks[uint64(j)], gas.system[0]
    image_x, image_y = contact.nearest_image(gas, a, b, system.now)
    if rarely(contact.cramped(gas, a, b)):
        _, image_x, image_y = contact.first_of_nine(gas, a, b, system.now)
    _arrive(gas, i, system.now)
    _arrive(gas, j, system.now)
    rx, ry = b.x - a.x + image_x * system.box, b.y - a.y + image_y * system.box
    collapsing = max(a.streak, b.streak) >= GUARD_STREAK and gas.pairs[a.species, b.species].dissipates
    system.guarded += collapsing
    length = math.sqrt(rx * rx + ry * ry)
    if rarely(len(gas.log)):
        entry = gas.log[uint64(system.collisions & len(gas.log) - 1)]
        entry.time, entry.speed_exponent, entry.guarded = (
            system.elapsed + system.now,
            system.speed_exponent,
            collapsing,
        )
        entry.disks[0], entry.disks[1] = i, j
        entry.normal[0], entry.normal[1] = rx / length, ry / length
        entry.velocity[0], entry.velocity[1] = a.vx - b.vx, a.vy - b.vy
    collide(gas, a, b, rx / length, ry / length, collapsing)
    return rx * (b.vx - a.vx) + ry * (b.vy - a.vy) < 0


@inline
def _arrive(gas: Gas, i: int, now: float) -> None:
    disk = gas.disks[uint64(i)]
    disk.streak = min(disk.streak + 1, GUARD_STREAK) if now - disk.t < gas.system[0].contact_time else 0
    disk.version += 1
    white_noise.move(gas, i, now)

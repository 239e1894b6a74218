"""Renewal: what lets a gas cool for ever.

Every few dozen mean free times the clock is set back to zero, positions are folded into the box, the
round-off in the total momentum is removed, and velocities and spins are multiplied by a power of two that
brings the largest speed near 1. Hard disks have no energy scale, so the motion is the same; the system keeps
the exponent. Renewals fall at instants that depend on the trajectory alone, never on who is watching.
"""

import math

import numpy as np

from roughdisks.kernels.compiler.jit import inline, kernel, outline
from roughdisks.kernels.physics import white_noise
from roughdisks.kernels.physics.collision import Gas, extend_path

# How far a typical disk may fly between renewals, which bounds the round-off in positions.
MAX_BOXES, MAX_DIAMETERS = 1024, 1e8
MAX_HEATING = 100
CONTACT_PATHS = 1e-5  # the collapse guard's t_c, as a share of the time to fly a free path or a diameter


@kernel
def renew_now(gas: Gas, free_path: float, free_paths: float, first: bool) -> None:
    renew(gas, free_path, free_paths, first)


@outline
def renew(gas: Gas, free_path: float, free_paths: float, first: bool) -> None:
    """Start a stretch of about `free_paths` mean free paths. The `first` leaves the velocities as given."""
    system = gas.system[0]
    extend_path(system)
    ended_at = system.now
    for i, disk in enumerate(gas.disks):
        white_noise.move(gas, i, ended_at)
        _fold(gas, i)
        disk.t, disk.streak = 0.0, 0
    system.elapsed += system.now
    system.now = system.path_time = 0.0
    if not first:
        _remove_drift(gas)
        _remove_gear_drift(gas)
    _rescale(gas)

    ux, uy = centre_velocity(gas)
    energy, squares, smallest = 0.0, 0.0, system.box
    for disk in gas.disks:
        own = gas.species[disk.species]
        energy += own.mass * ((disk.vx - ux) ** 2 + (disk.vy - uy) ** 2) / 2
        squares += disk.vx**2 + disk.vy**2
        smallest = min(smallest, 2 * own.radius)
    system.energy, system.energy_limit = energy, MAX_HEATING * energy
    system.mean_speed = max(math.sqrt(squares / len(gas.disks)), white_noise.least_speed(gas))
    if gas.noise[0].on:
        white_noise.retune(gas, ended_at, ux, uy)
    farthest = min(MAX_BOXES * system.box, max(system.box, MAX_DIAMETERS * smallest))
    system.horizon = min(free_paths * free_path, farthest) / system.mean_speed
    system.renew_at = system.collisions + int(free_paths * len(gas.disks))
    system.contact_time = CONTACT_PATHS * min(smallest, free_path) / system.mean_speed


@inline
def _fold(gas: Gas, i: int) -> None:
    disk, box = gas.disks[i], gas.system[0].box
    across, up = np.floor(disk.x / box), np.floor(disk.y / box)
    disk.x -= box * across
    disk.y -= box * up
    gas.images[i, 0] += int(across)
    gas.images[i, 1] += int(up)


@inline
def centre_velocity(gas: Gas) -> tuple[float, float]:
    """Summed from the first disk's velocity, so that a gas that moves as one body gives exactly that."""
    vx, vy = gas.disks[0].vx, gas.disks[0].vy
    px, py, total = 0.0, 0.0, 0.0
    for disk in gas.disks:
        mass = gas.species[disk.species].mass
        px += mass * (disk.vx - vx)
        py += mass * (disk.vy - vy)
        total += mass
    return vx + px / total, vy + py / total


@inline
def _remove_drift(gas: Gas) -> None:
    system = gas.system[0]
    ux, uy = centre_velocity(gas)
    for disk in gas.disks:
        disk.vx -= ux
        disk.vy -= uy
    if system.drift_pending or gas.noise[0].least_speed:
        unit = 2.0**system.speed_exponent
        # Kicks give the frame a new velocity at every renewal, so its way so far goes into the positions.
        drifting = system.elapsed / unit - system.drift_since
        across, shift_x = divmod(system.drift_x * drifting, system.box)
        up, shift_y = divmod(system.drift_y * drifting, system.box)
        for i, disk in enumerate(gas.disks):
            disk.x += shift_x
            disk.y += shift_y
            gas.images[i, 0] += int(across)
            gas.images[i, 1] += int(up)
            _fold(gas, i)
        system.drift_x += ux * unit
        system.drift_y += uy * unit
        system.drift_since, system.drift_pending = system.elapsed / unit, False


@inline
def _remove_gear_drift(gas: Gas) -> None:
    """Rescaling would amplify its round-off too."""
    if len(gas.gears) > 1:
        for gear in gas.gears:
            gear.momentum = gear.inertia = 0.0
        for disk in gas.disks:
            gear, rim_mass = gas.gears[abs(disk.gear)], gas.species[disk.species].rim_mass
            gear.momentum += np.sign(disk.gear) * rim_mass * disk.rim
            gear.inertia += rim_mass
        for disk in gas.disks:
            if disk.gear:
                gear = gas.gears[abs(disk.gear)]
                disk.rim -= np.sign(disk.gear) * gear.momentum / gear.inertia


@inline
def _rescale(gas: Gas) -> None:
    fastest = white_noise.least_speed(gas)
    for disk in gas.disks:
        fastest = max(fastest, abs(disk.vx), abs(disk.vy))
    exponent = max(math.frexp(fastest)[1], -1000)
    factor = math.ldexp(1.0, -exponent)
    for disk in gas.disks:
        disk.vx *= factor
        disk.vy *= factor
        if gas.species[disk.species].coupled:
            disk.rim *= factor
    gas.system[0].speed_exponent += exponent
    gas.system[0].elapsed /= factor

"""Renewal: what lets a gas cool for ever.

Every few dozen mean free times the clock is set back to zero, positions are folded into the box, the
round-off in the total momentum is removed, and velocities and spins are multiplied by a power of two that
brings the largest speed near 1. Hard disks have no energy scale, so the motion is the same; the ledger keeps
the exponent. Renewals fall at instants that depend on the trajectory alone, never on who is watching.
"""

import math

import numpy as np

from roughdisks.kernels import white_noise
from roughdisks.kernels.collision import Gas, extend_path
from roughdisks.kernels.jit import inline, kernel, outline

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
    ledger = gas.ledger[0]
    extend_path(ledger)
    ended_at = ledger.now
    for i, disk in enumerate(gas.disks):
        white_noise.move(gas, i, ended_at)
        _fold(gas, i)
        disk.t, disk.streak = 0.0, 0
    ledger.elapsed += ledger.now
    ledger.now = ledger.path_time = 0.0
    if not first:
        _remove_drift(gas)
        _remove_gear_drift(gas)
    _rescale(gas)

    ux, uy = centre_velocity(gas)
    energy, squares, smallest = 0.0, 0.0, ledger.box
    for disk in gas.disks:
        own = gas.species[disk.species]
        energy += own.mass * ((disk.vx - ux) ** 2 + (disk.vy - uy) ** 2) / 2
        squares += disk.vx**2 + disk.vy**2
        smallest = min(smallest, 2 * own.radius)
    ledger.energy, ledger.energy_limit = energy, MAX_HEATING * energy
    ledger.mean_speed = max(math.sqrt(squares / len(gas.disks)), white_noise.least_speed(gas))
    if gas.noise[0].on:
        white_noise.retune(gas, ended_at, ux, uy)
    farthest = min(MAX_BOXES * ledger.box, max(ledger.box, MAX_DIAMETERS * smallest))
    ledger.horizon = min(free_paths * free_path, farthest) / ledger.mean_speed
    ledger.renew_at = ledger.collisions + int(free_paths * len(gas.disks))
    ledger.contact_time = CONTACT_PATHS * min(smallest, free_path) / ledger.mean_speed


@inline
def _fold(gas: Gas, i: int) -> None:
    disk, box = gas.disks[i], gas.ledger[0].box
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
    ledger = gas.ledger[0]
    ux, uy = centre_velocity(gas)
    for disk in gas.disks:
        disk.vx -= ux
        disk.vy -= uy
    if ledger.drift_pending or gas.noise[0].least_speed:
        unit = 2.0**ledger.speed_exponent
        # Kicks give the frame a new velocity at every renewal, so its way so far goes into the positions.
        drifting = ledger.elapsed / unit - ledger.drift_since
        across, shift_x = divmod(ledger.drift_x * drifting, ledger.box)
        up, shift_y = divmod(ledger.drift_y * drifting, ledger.box)
        for i, disk in enumerate(gas.disks):
            disk.x += shift_x
            disk.y += shift_y
            gas.images[i, 0] += int(across)
            gas.images[i, 1] += int(up)
            _fold(gas, i)
        ledger.drift_x += ux * unit
        ledger.drift_y += uy * unit
        ledger.drift_since, ledger.drift_pending = ledger.elapsed / unit, False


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
    gas.ledger[0].speed_exponent += exponent
    gas.ledger[0].elapsed /= factor

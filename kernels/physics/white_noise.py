"""Driving by white noise, and drag.

Velocities get Gaussian kicks at even intervals, the disks in turn: Poisson times would bias the temperatures
ten times as much. Each kick is the exact change that noise and drag would make in one interval. A spin
doesn't affect flight, so it gets both exactly, whenever the disk is moved. Every number is drawn from a key
that the state alone decides, so samples and checkpoints change nothing.
"""

import math

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.hints import rarely
from roughdisks.kernels.compiler.jit import inline, outline
from roughdisks.kernels.compiler.variants import gas_kernel
from roughdisks.kernels.physics.collision import extend_path
from roughdisks.kernels.physics.flight import is_sheared, own_velocity, position
from roughdisks.kernels.physics.random_numbers import advanced, normal, scrambled
from roughdisks.kernels.physics.records import Gas, Record

FELT_FROM = 1 / 3  # of a variance in one free flight: stronger noise needs more kicks
# Kicks at intervals tau bias a temperature by (collision rate) x drag x tau^2 / 12 or less: these keep that
# to 3e-4.
DRAG_AND_RECOIL, DRAG_ALONE = 6.0, 3.0


@inline
def rim_at(gas: Gas, i: int, now: float) -> float:
    """The rim speed of disk i, with the noise since it was last moved. A sample and a move draw alike."""
    disk, noise = gas.disks[uint64(i)], gas.noise[0]
    if not rarely(noise.on_spins):
        return disk.rim
    identity = int64(gas.members[uint64(i)].identity) if len(gas.members) else i
    key = advanced(noise.spin_key, identity) ^ scrambled(uint64(np.float64(disk.t).view(np.uint64)))
    drive = gas.drives[disk.species]
    damping, duration = _damped(drive.spin_drag, now - disk.t)
    return disk.rim - damping * disk.rim + math.sqrt(drive.rim_rate * duration) * normal(key)


@inline
def _damped(drag: float, duration: float) -> tuple[float, float]:
    """Ornstein and Uhlenbeck: the share of a velocity that is lost, and the time for which noise adds up."""
    if not rarely(drag > 0):
        return 0.0, duration
    lost = -math.expm1(-drag * duration)
    return lost, lost * (2 - lost) / (2 * drag)


@gas_kernel
def read_rims(gas: Gas, rims: NDArray[np.float64]) -> None:
    for i in range(len(rims)):
        rims[i] = rim_at(gas, i, gas.system[0].now)


@inline
def move(gas: Gas, i: int, now: float) -> None:
    """Bring disk i's record up to `now`."""
    disk = gas.disks[uint64(i)]
    disk.rim = rim_at(gas, i, now)
    disk.x, disk.y = position(disk, now)
    disk.t = now


@inline
def kick_next(gas: Gas) -> int:
    """Kick the disk whose turn it is, at the system's `now`, and say which it was."""
    system, noise = gas.system[0], gas.noise[0]
    i = noise.next_disk
    move(gas, i, system.now)
    disk, key = gas.disks[uint64(i)], advanced(noise.kick_key, 2)
    drive, (vx, vy) = gas.drives[disk.species], own_velocity(gas, disk, system.now)
    dvx, dvy = drive.kick * normal(key), drive.kick * normal(advanced(key, 1))
    noise.next_disk = kicked_after(gas, i)
    pass_turns(gas, int64(gas.members[uint64(i)].turns) if len(gas.members) else 1)
    push(gas, disk, dvx - drive.damping * vx, dvy - drive.damping * vy)
    return i


@inline
def push(gas: Gas, disk: Record, dvx: float, dvy: float) -> None:
    """Change a disk's velocity from outside the gas. The system's energy leaves out the centre of mass's."""
    system, noise, mass = gas.system[0], gas.noise[0], gas.species[disk.species].mass
    extend_path(system)
    share = mass * noise.per_total_mass
    gain = dvx * (disk.vx - noise.centre_vx) + dvy * (disk.vy - noise.centre_vy)
    gain += (1 - share) * (dvx * dvx + dvy * dvy) / 2
    if not is_sheared(gas):  # or it is only a scale
        system.energy = max(system.energy + mass * gain, 1e-16 * system.energy)
    noise.centre_vx += share * dvx
    noise.centre_vy += share * dvy
    disk.vx += dvx
    disk.vy += dvy
    if system.energy > system.energy_limit:
        system.rescale_at = system.collisions


@inline
def kicked_after(gas: Gas, i: int) -> int:
    if len(gas.members):
        return int64(gas.members[uint64(i)].next_kicked)
    stride = gas.noise[0].stride
    return i + stride - len(gas.disks) * (i + stride >= len(gas.disks))


@inline
def pass_turns(gas: Gas, turns: int) -> None:
    """Move the key and the time of the next kick on, to the very bits of so many single turns."""
    noise = gas.noise[0]
    noise.kick_key = advanced(noise.kick_key, 2 * turns)
    time = noise.next_kick + noise.spacing
    if turns > 1:
        # Between two powers of 2, all sums but the first are rounded by the same amount.
        last = time + (turns - 1) * (time + noise.spacing - time)
        if _exponent(last) == _exponent(noise.next_kick):
            time = last
        else:
            for _ in range(turns - 1):
                time += noise.spacing
    noise.next_kick = time if turns else noise.next_kick


@inline
def _exponent(value: float) -> int:
    return int64(np.float64(value).view(np.int64)) >> 52


@inline
def least_speed(gas: Gas) -> float:
    """Such as the noise gives a disk in one free flight. A slower gas takes its scales from this."""
    return math.ldexp(max(gas.noise[0].least_speed, gas.system[0].least_speed), -gas.system[0].speed_exponent)


@outline
def retune(gas: Gas, ended_at: float, least_rate: float) -> None:
    """At a rescaling, whose old clock `ended_at`: new units, and kicks to suit the collision rate.

    That is at least `least_rate`.
    """
    noise, exponent = gas.noise[0], gas.system[0].speed_exponent
    noise.spin_key = scrambled(advanced(noise.spin_key, 1))
    noise.energy_unit = math.ldexp(1.0, 2 * exponent)
    for drive in gas.drives:
        drive.rim_rate, drive.variance = math.ldexp(drive.unscaled_rim_rate, -3 * exponent), 0.0
        drive.drag, drive.spin_drag = (
            math.ldexp(drive.unscaled_drag, -exponent),
            math.ldexp(drive.unscaled_spin_drag, -exponent),
        )
    if noise.next_kick == math.inf:
        return
    for disk in gas.disks:
        drive, (vx, vy) = gas.drives[disk.species], own_velocity(gas, disk, 0.0)
        drive.variance += ((vx - noise.centre_vx) ** 2 + (vy - noise.centre_vy) ** 2) / (2 * drive.count)
    period = 1 / (noise.kicks_per_collision * max(_fastest_rate(gas), least_rate))
    phase = (noise.next_kick - ended_at) / noise.spacing
    noise.spacing = period / len(gas.disks)
    noise.next_kick = phase * noise.spacing
    for drive in gas.drives:
        drive.damping, duration = _damped(drive.drag, period)
        drive.kick = math.sqrt(math.ldexp(drive.unscaled_velocity_rate, -3 * exponent) * duration)


@inline
def _fastest_rate(gas: Gas) -> float:
    """The largest collision rate of any species, Eq. (3.20), raised where kicks would otherwise be felt.

    Their bias goes as the share of a disk's variance that the noise gives it in one free flight, and is
    larger for a disk among heavier ones.
    """
    fastest, least = 0.0, least_speed(gas) ** 2
    for i, own in enumerate(gas.drives):
        rate = recoil = 0.0
        for j, other in enumerate(gas.drives):
            a, b = gas.species[i], gas.species[j]
            speed = math.sqrt(2 * math.pi * max(own.variance + other.variance, least))
            rate += other.density * (a.radius + b.radius) * speed
            recoil += other.density * (a.radius + b.radius) * speed * 2 * b.mass / (a.mass + b.mass)
        heating = math.ldexp(own.unscaled_velocity_rate, -3 * gas.system[0].speed_exponent)
        felt = recoil * math.sqrt(heating / (rate * max(own.variance, least)) / FELT_FROM) if heating else 0.0
        dragged = max(DRAG_AND_RECOIL * math.sqrt(recoil * own.drag), DRAG_ALONE * own.drag)
        fastest = max(fastest, max(rate, felt, dragged) * (own.count > 0))
    return fastest

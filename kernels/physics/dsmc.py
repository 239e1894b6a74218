"""Direct simulation Monte Carlo of the uniform gas: the Boltzmann-Enskog equation, without positions.

Pairs are tried at a rate that assumes each disk is the fastest of its species, and accepted in proportion
to their actual relative speed. The bound is never exceeded, so fast disks get their full share.

Under shear the disks do fly, and two of them collide with their velocities relative to the flow, wherever
they are. That gives dv_x/dt = -shear_rate v_y between collisions.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.compiler.hints import pick, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.variants import gas_kernel, only_with
from roughdisks.kernels.physics import averages, stalling, white_noise
from roughdisks.kernels.physics.flight import flow, is_sheared, own_velocity
from roughdisks.kernels.physics.impact import collide_in_flow
from roughdisks.kernels.physics.random_numbers import advanced, scrambled, uniform
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.physics.rescaling import rescale
from roughdisks.kernels.physics.sampling import Samples, next_sample, take_sample

HEADROOM = 1.02  # over the fastest speed, so that the rates are seldom recomputed
RESCALING_INTERVAL = 2.0  # pair collisions per disk between rescalings, which also tighten the bounds
MOST_STRAIN = 0.5  # between rescalings, since the bounds must allow for it


@bundle
class PairSelection(NamedTuple):
    first: NDArray[np.int64]  # disks are in the order of their species, which start here
    pair_rates: NDArray[np.float64]  # [i, j]: collisions per unit time and relative speed, halved
    top_speeds: NDArray[np.float64]
    cumulative: NDArray[np.float64]  # the rate of trials, summed over the ordered pairs of species
    random_state: NDArray[np.uint64]  # of length 1


@inline
def _uniform(selection: PairSelection) -> float:
    """The generator's whole state is one integer, which a checkpoint keeps."""
    selection.random_state[0] = advanced(selection.random_state[0], 1)
    return uniform(scrambled(selection.random_state[0]))


@inline
def _next_pair(selection: PairSelection) -> tuple[int, int, int, int]:
    """Draw two species, and a disk of each."""
    target, low, size = _uniform(selection) * selection.cumulative[-1], 0, len(selection.cumulative)
    while size > 1:
        half = size // 2
        low = pick(selection.cumulative[uint64(low + half - 1)] <= target, low + half, low)
        size -= half
    first, second = divmod(uint64(low), uint64(len(selection.top_speeds)))
    return first, second, _disk_of(selection, first), _disk_of(selection, second)


@inline
def _disk_of(selection: PairSelection, species: int) -> int:
    start, share = selection.first[species], _uniform(selection)
    return start + int(share * (selection.first[species + uint64(1)] - start))


@inline
def _sum_rates(selection: PairSelection) -> None:
    size, total = len(selection.top_speeds), 0.0
    for i in range(size):
        for j in range(size):
            total += selection.pair_rates[i, j] * (selection.top_speeds[i] + selection.top_speeds[j])
            selection.cumulative[i * size + j] = total


@inline
def _cover_speed(gas: Gas, selection: PairSelection, i: int) -> bool:
    """Raise the bound of disk i's species if the disk exceeds it, and say so."""
    disk = gas.disks[i]
    vx, vy = own_velocity(gas, disk, gas.system[0].now)
    speed2 = max(vx**2, _last_vx(gas, disk) ** 2) + vy**2
    exceeds = speed2 > selection.top_speeds[disk.species] ** 2
    if exceeds:
        selection.top_speeds[disk.species] = HEADROOM * math.sqrt(speed2)
    return exceeds


@only_with("shear", otherwise=0.0)
def _last_vx(gas: Gas, disk: Record) -> float:
    """When the next rescaling is due at the latest."""
    return own_velocity(gas, disk, MOST_STRAIN / abs(gas.shear[0].rate))[0]


@only_with("shear", otherwise=1.0)
def _free_path(gas: Gas, selection: PairSelection) -> float:
    """Roughly. It only sets the longest interval between snapshots."""
    total = 0.0
    for i in range(len(selection.top_speeds)):
        for j in range(len(selection.top_speeds)):
            total += selection.pair_rates[i, j]
    return len(gas.disks) / (2 * total)


@only_with("shear", otherwise=False)
def _is_strained(gas: Gas) -> bool:
    return gas.system[0].now * abs(gas.shear[0].rate) >= MOST_STRAIN


@inline
def _wait_for_trial(gas: Gas, selection: PairSelection) -> bool:
    """Move the clock on by one trial, through kicks and snapshots. A kick may raise the rate of trials.

    False if drag stops the gas first.
    """
    system, noise, left = gas.system[0], gas.noise[0], 1.0
    pause = min(noise.next_kick, averages.next_snapshot(gas))
    while rarely(pause < system.now + left / selection.cumulative[-1]):
        if stalling.drag_has_stopped_it(gas):
            return False
        left -= (pause - system.now) * selection.cumulative[-1]
        system.now = pause
        if not averages.take_due_snapshot(gas) and _cover_speed(gas, selection, white_noise.kick_next(gas)):
            _sum_rates(selection)
        pause = min(noise.next_kick, averages.next_snapshot(gas))
    system.now += left / selection.cumulative[-1]
    return True


@gas_kernel
def run_trials(gas: Gas, selection: PairSelection, samples: Samples, collisions: int, trials: int) -> None:
    """Go on to a total of `collisions`, for at most `trials` trials. Takes the samples that are due."""
    system, sample_at = gas.system[0], next_sample(samples)[0]
    _sum_rates(selection)
    for trial in range(trials + 1):
        if system.collisions == sample_at:
            take_sample(gas, samples)
            sample_at = next_sample(samples)[0]
        if system.collisions >= collisions or trial == trials:
            return
        if system.collisions >= system.rescale_at or _is_strained(gas) or stalling.drag_has_stopped_it(gas):
            rescale(gas, _free_path(gas, selection), RESCALING_INTERVAL, False)
            selection.top_speeds[:] = white_noise.least_speed(gas)
            for i in range(len(gas.disks)):
                _cover_speed(gas, selection, i)
            _sum_rates(selection)
            if stalling.needs_attention(gas):
                return
        if not _wait_for_trial(gas, selection):
            continue
        first, second, i, j = _next_pair(selection)
        a, b = gas.disks[uint64(i)], gas.disks[uint64(j)]
        ux, uy = own_velocity(gas, a, system.now)[0] - own_velocity(gas, b, system.now)[0], a.vy - b.vy
        threshold = _uniform(selection) * (selection.top_speeds[first] + selection.top_speeds[second])
        if ux * ux + uy * uy > threshold * threshold:  # never, for a disk drawn twice
            sine = 2 * _uniform(selection) - 1  # the impact parameter is uniform
            cosine, speed = math.sqrt(1 - sine * sine), math.sqrt(ux * ux + uy * uy)
            if gas.noise[0].on_spins or is_sheared(gas):
                white_noise.move(gas, i, system.now)
                white_noise.move(gas, j, system.now)
            normal = (cosine * ux - sine * uy) / speed, (cosine * uy + sine * ux) / speed
            collide_in_flow(gas, a, b, normal, 0.0, (flow(gas, a.y), flow(gas, b.y)), False)
            if _cover_speed(gas, selection, i) | _cover_speed(gas, selection, j):
                _sum_rates(selection)

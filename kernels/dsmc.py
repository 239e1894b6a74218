"""Direct simulation Monte Carlo of the uniform gas: the Boltzmann-Enskog equation, without positions.

Pairs are tried at a rate that assumes each disk is the fastest of its species, and accepted in proportion
to their true relative speed. The bound is never exceeded, so fast disks get their full share.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from roughdisks.kernels import white_noise
from roughdisks.kernels.collision import Gas, collide
from roughdisks.kernels.hints import rarely
from roughdisks.kernels.jit import inline, kernel
from roughdisks.kernels.random_numbers import advanced, scrambled, uniform
from roughdisks.kernels.renewal import renew
from roughdisks.kernels.sampling import Notebook, next_sample, take_sample

HEADROOM = 1.02  # over the fastest speed, so that the rates are seldom recomputed
DRAWS_PER_PAIR = 3
RENEWAL = 2.0  # pair collisions per disk between renewals, which also tighten the bounds


class Lottery(NamedTuple):
    first: NDArray[np.int64]  # disks are in the order of their species, which start here
    pair_rates: NDArray[np.float64]  # [i, j]: collisions per unit time and relative speed, halved
    top_speeds: NDArray[np.float64]
    cumulative: NDArray[np.float64]  # the rate of trials, summed over the ordered pairs of species
    random_state: NDArray[np.uint64]  # of length 1


@inline
def _uniform(lottery: Lottery) -> float:
    """The generator's whole state is one integer, which a checkpoint keeps."""
    lottery.random_state[0] = advanced(lottery.random_state[0], 1)
    return _peek(lottery, 0)


@inline
def _peek(lottery: Lottery, draws: int) -> float:
    return uniform(scrambled(advanced(lottery.random_state[0], draws)))


@inline
def _next_pair(lottery: Lottery) -> tuple[int, int, int, int]:
    """The species and the disks that the next DRAWS_PER_PAIR numbers choose."""
    target, low, size = _peek(lottery, 1) * lottery.cumulative[-1], 0, len(lottery.cumulative)
    while size > 1:
        half = size // 2
        low += half * (lottery.cumulative[uint64(low + half - 1)] <= target)
        size -= half
    first, second = divmod(uint64(low), uint64(len(lottery.top_speeds)))
    return (
        first,
        second,
        _disk_of(lottery, first, _peek(lottery, 2)),
        _disk_of(lottery, second, _peek(lottery, 3)),
    )


@inline
def _disk_of(lottery: Lottery, species: int, share: float) -> int:
    start = lottery.first[species]
    return start + int(share * (lottery.first[species + uint64(1)] - start))


@inline
def _sum_rates(lottery: Lottery) -> None:
    size, total = len(lottery.top_speeds), 0.0
    for i in range(size):
        for j in range(size):
            total += lottery.pair_rates[i, j] * (lottery.top_speeds[i] + lottery.top_speeds[j])
            lottery.cumulative[i * size + j] = total


@inline
def _cover_speed(gas: Gas, lottery: Lottery, i: int) -> bool:
    """Raise the bound of disk i's species if the disk exceeds it, and say so."""
    disk = gas.disks[i]
    speed2 = disk.vx**2 + disk.vy**2
    exceeds = speed2 > lottery.top_speeds[disk.species] ** 2
    if exceeds:
        lottery.top_speeds[disk.species] = HEADROOM * math.sqrt(speed2)
    return exceeds


@inline
def _wait_for_trial(gas: Gas, lottery: Lottery) -> None:
    """Move the clock on by one trial, through any kicks. A kick may raise the rate of trials."""
    ledger, noise, left = gas.ledger[0], gas.noise[0], 1.0
    while rarely(noise.next_kick < ledger.now + left / lottery.cumulative[-1]):
        left -= (noise.next_kick - ledger.now) * lottery.cumulative[-1]
        ledger.now = noise.next_kick
        if _cover_speed(gas, lottery, white_noise.kick_next(gas)):
            _sum_rates(lottery)
    ledger.now += left / lottery.cumulative[-1]


@kernel
def run_trials(gas: Gas, lottery: Lottery, book: Notebook, collisions: int, trials: int) -> None:
    """Go on to a total of `collisions`, for at most `trials` trials. Takes the samples that are due."""
    ledger, sample_at = gas.ledger[0], next_sample(book)[0]
    _sum_rates(lottery)
    for trial in range(trials + 1):
        if ledger.collisions == sample_at:
            take_sample(gas, book)
            sample_at = next_sample(book)[0]
        if ledger.collisions >= collisions or trial == trials:
            return
        if ledger.collisions >= ledger.renew_at:
            renew(gas, 1.0, RENEWAL, False)
            lottery.top_speeds[:] = white_noise.least_speed(gas)
            for i in range(len(gas.disks)):
                _cover_speed(gas, lottery, i)
            _sum_rates(lottery)
            if ledger.mean_speed == 0:
                return
        _wait_for_trial(gas, lottery)
        first, second, i, j = _next_pair(lottery)
        lottery.random_state[0] = advanced(lottery.random_state[0], DRAWS_PER_PAIR)
        a, b = gas.disks[uint64(i)], gas.disks[uint64(j)]
        ux, uy = a.vx - b.vx, a.vy - b.vy
        threshold = _uniform(lottery) * (lottery.top_speeds[first] + lottery.top_speeds[second])
        if ux * ux + uy * uy > threshold * threshold:  # never, for a disk drawn twice
            sine = 2 * _uniform(lottery) - 1  # the impact parameter is uniform
            cosine, speed = math.sqrt(1 - sine * sine), math.sqrt(ux * ux + uy * uy)
            if gas.noise[0].on_spins:
                white_noise.move(gas, i, ledger.now)
                white_noise.move(gas, j, ledger.now)
            collide(gas, a, b, (cosine * ux - sine * uy) / speed, (cosine * uy + sine * ux) / speed, False)
            if _cover_speed(gas, lottery, i) | _cover_speed(gas, lottery, j):
                _sum_rates(lottery)

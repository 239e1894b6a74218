"""Puts the collisions that the tiles predict in order, and carries them out as the event loop would."""

import math

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.hints import pick, prefetch, rarely
from roughdisks.kernels.compiler.jit import kernel
from roughdisks.kernels.physics import white_noise
from roughdisks.kernels.physics.impact import collide_pair
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.physics.sampling import Samples, next_sample, take_sample
from roughdisks.kernels.threads.tiles import FETCHED_AHEAD


@kernel
def merge_neighbours(source: NDArray[np.int64], ends: NDArray[np.int64], target: NDArray[np.int64]) -> None:
    """Merge the first list of collisions with the second, the third with the fourth, and so on.

    The arrays are [time or pair, collision], with the bits of the times, which order as the times do.
    Simultaneous collisions go by their disks; but one may set off another, so each list keeps its own order.
    """
    times, pairs, k = source[0], source[1], 0
    for first in range(0, len(ends), 2):
        left, right, middle, end = k, ends[first], ends[first], ends[min(first + 1, len(ends) - 1)]
        while left < middle and right < end:
            from_left = times[uint64(left)] < times[uint64(right)]
            if rarely(times[uint64(left)] == times[uint64(right)]):
                from_left = pairs[uint64(left)] < pairs[uint64(right)]
            chosen = uint64(pick(from_left, left, right))
            target[0, uint64(k)], target[1, uint64(k)] = times[chosen], pairs[chosen]
            left, right, k = left + from_left, right + (not from_left), k + 1
        for rest in range(left if left < middle else right, middle if left < middle else end):
            target[0, uint64(k)], target[1, uint64(k)] = times[uint64(rest)], pairs[uint64(rest)]
            k += 1


@kernel
def replay(
    gas: Gas,
    samples: Samples,
    times: NDArray[np.float64],
    pairs: NDArray[np.int64],
    collisions: int,
    time: float,
) -> bool:
    """As `events.run_events`, given all the collisions from now to that `time`. Pauses for a rescaling."""
    system, noise, sample_at = gas.system[0], gas.noise[0], next_sample(samples)[0]
    k, kicked_soon = 0, noise.next_disk
    for _ in range(FETCHED_AHEAD):
        kicked_soon = white_noise.kicked_after(gas, kicked_soon)
    while True:
        if system.collisions == sample_at:
            take_sample(gas, samples)
            sample_at = next_sample(samples)[0]
        if system.collisions >= min(collisions, system.rescale_at):
            return False
        due = times[uint64(k)] if k < len(times) else math.inf
        if due <= min(time, noise.next_kick):
            soon = pairs[uint64(min(k + FETCHED_AHEAD, len(pairs) - 1))]
            prefetch(gas.disks, soon >> 32)
            prefetch(gas.disks, soon & 2**32 - 1)
            system.now = due
            collide_pair(gas, pairs[uint64(k)] >> 32, pairs[uint64(k)] & 2**32 - 1)
            k += 1
        elif noise.next_kick < time:
            kicked_soon = white_noise.kicked_after(gas, kicked_soon)
            prefetch(gas.disks, kicked_soon)
            system.now = noise.next_kick
            white_noise.kick_next(gas)
        else:
            system.now = time
            return True

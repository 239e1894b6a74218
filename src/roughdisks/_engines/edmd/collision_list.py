"""A list of collisions, gathered from the kernel's ring."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._engines.common.units import scaled
from roughdisks._support.checks import Floats
from roughdisks.kernels.physics import records

RING = 2**12  # collisions; a power of 2, and small enough to stay in the cache


@dataclass(frozen=True)
class Collisions:
    """Collisions in their order, in the caller's units.

    Attributes:
        time: when each happened.
        disks: [collision, 2], the lower index first.
        normal: the unit vector from the first disk's centre to the second's.
        relative_velocity: the first disk's velocity less the second's, just before.
        guarded: whether the collapse guard made it elastic and smooth.
    """

    time: Floats
    disks: Any
    normal: Floats
    relative_velocity: Floats
    guarded: Any

    def __len__(self) -> int:
        return len(self.time)


class CollisionLog:
    def __init__(self, collisions: int) -> None:
        self.ring, self._gathered = np.zeros(RING, records.COLLISION), collisions
        self._parts = [np.zeros(0, np.uint8)]  # as bytes, which numpy copies far faster than records

    @property
    def room_until(self) -> int:
        """The total of collisions at which the ring ends."""
        return (self._gathered // RING + 1) * RING

    def gather(self, collisions: int) -> None:
        start = self._gathered % RING
        self._parts.append(self.ring[start : start + collisions - self._gathered].view(np.uint8).copy())
        self._gathered = collisions

    def result(self, length_exponent: int) -> Collisions:
        log = np.concatenate(self._parts).view(records.COLLISION)
        exponents = log["speed_exponent"]
        time, velocity = (
            scaled(log["time"], length_exponent - exponents),
            scaled(log["velocity"], exponents[:, None]),
        )
        return Collisions(time, log["disks"], log["normal"], velocity, log["guarded"])

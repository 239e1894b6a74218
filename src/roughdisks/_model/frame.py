"""The disks at one instant, as runs save them and as `Simulation.frame` gives them."""

from dataclasses import dataclass, field
from typing import Any

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats


@dataclass(frozen=True)
class Frame:
    """The disks at one instant.

    True velocities underflow as the gas cools, so these, and the spins that collisions change, are scaled
    to a mean translational temperature of 1. The true ones are exp(log_temperature / 2) times as large.

    positions + images * box is unwrapped. `images` is None in a run begun with format version 1.
    """

    collisions: int
    log_time: float
    log_temperature: float
    positions: Floats
    velocities: Floats
    spins: Floats
    species: Any
    box: float
    images: Any
    gas: Mixture = field(repr=False)

"""The disks at one instant, as runs save them and as `Simulation.frame` gives them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roughdisks._model.gas import Mixture
from roughdisks._model.physics import spins_change, spins_outlast_motion
from roughdisks._support.checks import Floats


@dataclass(frozen=True)
class Frame:
    """The disks at one instant.

    Velocities underflow as a gas cools. So `velocities`, and the `spins` that collisions change, are
    scaled to a mean translational temperature of 1, and unscaled ones are exp(log_temperature / 2) times as
    large. A gas that cools with friction keeps its spins, which are then not scaled.

    Attributes:
        centre_velocity: the unscaled velocity of the centre of mass, along the axes on which only noise
            changes it. It never cools, so `velocities` leave it out. `true_velocities` include it.
        box: the side of a square, or (width, height).
        images: positions + images * box is unwrapped; None in a run begun with format version 1.
        offset: how far along x a sheared box's image above it has slid, from -width / 2 to width / 2. The
            unwrapped x then also has images[:, 1] * offset.
    """

    collisions: int
    log_time: float
    log_temperature: float
    positions: Floats
    velocities: Floats
    spins: Floats
    species: Any
    box: Any
    images: Any
    gas: Mixture = field(repr=False)
    centre_velocity: Floats = field(default_factory=lambda: np.zeros(2))
    offset: float = 0.0

    @property
    def true_velocities(self) -> Floats:
        return self.velocities * speed_unit(self) + self.centre_velocity

    @property
    def true_spins(self) -> Floats:
        return self.spins * np.where(scaled_spins(self.gas), speed_unit(self), 1)[self.species]


def speed_unit(frame: Frame) -> float:
    """The unscaled speed of a frame's 1."""
    return float(np.exp(frame.log_temperature / 2))


def frame_size(frame: Frame) -> Floats:
    """The width and the height."""
    return np.broadcast_to(np.asarray(frame.box, float), 2)


def scaled_spins(gas: Mixture) -> Any:
    """For each species, whether a frame scales its spins."""
    return spins_change(gas) & (not spins_outlast_motion(gas))

"""What the box means for a frame: periodic and sliding images, moving walls, and the flow that is imposed."""

import math
import warnings
from typing import Any

import numpy as np

from roughdisks._model.box import SIDES
from roughdisks._model.frame import Frame, frame_size, speed_unit
from roughdisks._model.gas import box_of
from roughdisks._model.physics import conserves_momentum
from roughdisks._support.checks import Floats

_SWAMPING_SPEED = 1e12  # in thermal speeds: beside it, a disk's own velocity keeps under four digits


def with_images(frame: Frame, margin: Any) -> tuple[Floats, Any]:
    """The disks' positions and then their periodic images within `margin` of the box, with each one's disk.

    The margin is a number or one for each axis, and at most the box.
    """
    (width, height), (across, up) = frame_size(frame), np.broadcast_to(margin, 2)
    points, disks = frame.positions, np.arange(len(frame.positions))
    periodic = box_of(frame.gas).periodic
    for axis, reach, step in ((1, up, np.array([frame.offset, height])), (0, across, np.array([width, 0]))):
        if periodic[axis]:
            low, high = points[:, axis] < reach, points[:, axis] >= step[axis] - reach
            images = np.concatenate([points[low] + step, points[high] - step])
            if axis == 1 and frame.offset:
                images[:, 0] %= width
            points, disks = np.concatenate([points, images]), np.concatenate([disks, disks[low], disks[high]])
    return points, disks


def wall_places(frame: Frame) -> Floats:
    """Where the box ends at this instant, as [axis, low or high]."""
    places = np.column_stack([np.zeros(2), frame_size(frame)])
    for side, wall in box_of(frame.gas).walls.items():
        if wall.amplitude:
            phase = 2 * math.pi * wall.frequency * math.exp(frame.log_time)
            places.flat[SIDES.index(side)] += wall.amplitude * math.sin(phase)
    return places


def shear_rate(frame: Frame) -> float:
    """In the units of the frame's velocities."""
    rate = box_of(frame.gas).shear_rate
    return rate / speed_unit(frame) if rate else 0.0


def peculiar_velocities(frame: Frame) -> Floats:
    """Less any imposed shear, and less the centre of mass's velocity along the axes that keep momentum.

    Today's frames leave the centre out already, but those of earlier releases don't.
    """
    masses = frame.gas.masses[frame.species]
    centre = np.average(frame.velocities, axis=0, weights=masses) * conserves_momentum(frame.gas)
    if abs(centre).max() * math.sqrt(masses.mean()) > _SWAMPING_SPEED:
        warnings.warn(
            "The disks' velocities are lost in this frame, so what depends on them is NaN. An earlier "
            "release saved them together with the far larger velocity of the centre of mass. Run the gas "
            "anew.",
            stacklevel=2,
        )
        return np.full_like(frame.velocities, np.nan)
    velocities = frame.velocities - centre
    if rate := shear_rate(frame):
        velocities[:, 0] -= rate * (frame.positions[:, 1] - frame_size(frame)[1] / 2)
    return velocities

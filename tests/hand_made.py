"""Frames that no engine has touched, so that what is measured on them is known."""

import numpy as np

import roughdisks as rd
from roughdisks._model.frame import Frame
from roughdisks._model.gas import box_size


def frame_in(box, positions, velocities=None, diameter=1e-3, **more):
    count = len(positions)
    gas = rd.Mixture([rd.Species(count, diameter, 1)], 0.9, 0.5, box=box)
    if velocities is None:
        velocities = np.random.default_rng(0).normal(size=(count, 2))
    disks = {"positions": positions, "velocities": velocities, "spins": np.ones(count)}
    disks |= {"species": np.zeros(count, int), "images": np.zeros((count, 2), np.int32)}
    clocks = {"collisions": 0, "log_time": 0.0, "log_temperature": 0.0}
    return Frame(**clocks | disks | more, box=box_size(gas), gas=gas)


def scattered(box, count, seed=0, scale_height=None, **more):
    """An ideal gas: uniform, or barometric."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(size=(count, 2)) * (box.width, box.height)
    if scale_height:
        positions[:, 1] = rng.exponential(scale_height, count)
    return frame_in(box, positions, rng.normal(size=(count, 2)), **more)


def triangular(columns, rows):
    """Sites one apart, with the width and height in which they are periodic."""
    column, row = np.indices((columns, rows)).reshape(2, -1)
    spacing = np.array([1, np.sqrt(3) / 2])
    return np.c_[column + 0.25 + row % 2 / 2, row + 0.5] * spacing, *(spacing * (columns, rows))

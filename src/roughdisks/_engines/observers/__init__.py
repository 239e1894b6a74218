"""What is recorded while a gas runs. None of it changes a trajectory.

This file has the terms that the observers share with the analysis, which must load without numba.
"""

from typing import NamedTuple

from roughdisks._support.checks import Floats

STEP_COLUMNS = ("squares", "time", "steps", "collisions")  # of the blocks of `displacements`
WAVE_LAGS = 64
MOST_SPECIES_RESOLVED = 3  # the waves of more species are those of all disks together


class Pace(NamedTuple):
    """About how long the gas takes over things, in collisions per disk. It decides only when to sample."""

    velocity: Floats  # for a disk of each species to forget its velocity
    spin: Floats  # and its spin; 0 if nothing changes that
    sound: float  # for the longest sound wave to turn by a radian

"""Conserved counter-rotation, in groups of disks whose rough collisions are all between two halves.

A collision gives both disks the same m kappa (rim speed), so the difference between the halves is conserved.
The halves can counter-rotate at any speed without slipping, and that motion never cools. The engine treats
it like a net momentum: it is set aside, and its round-off removed.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks._model.gas import Mixture, box_of, drag_rates
from roughdisks._model.physics import rough_at_wall, rough_pairs, spins_outlast_motion
from roughdisks.kernels.physics.records import Gas

MAX_GROUPS = 127


class Groups(NamedTuple):
    of_species: NDArray[np.int8]  # 0, or the number of its group, negative in one half
    twins: list[int]  # the species that are a group of just two disks


def find(gas: Mixture) -> Groups:
    """Walls that grip and drag on the spins break the conservation, and logarithmic spins don't add up."""
    counts = gas.counts
    rough = rough_pairs(gas) & (counts > np.eye(len(counts))) & (counts > 0)[:, None]
    damped = np.any(
        [drag_rates(gas)[1] > 0, *(rough_at_wall(gas, side) for side in box_of(gas).walls)], axis=0
    ) | spins_outlast_motion(gas)
    labels, unseen, number = np.zeros(len(counts), np.int8), set(np.flatnonzero(rough.any(axis=1))), 0
    twins = []
    while unseen and number < MAX_GROUPS:
        group, sides = [min(unseen)], np.zeros(len(counts), int)
        sides[group] = 1
        for s in group:
            reached = np.flatnonzero(rough[s] & (sides == 0))
            sides[reached] = -sides[s]
            group.extend(reached)
        unseen -= set(group)
        if damped[group].any():
            continue
        if len(group) == 1 and counts[group[0]] == 2:
            twins.append(int(group[0]))
        elif (rough & (np.outer(sides, sides) > 0)).any():
            continue
        number += 1
        labels += (number * sides).astype(np.int8)
    return Groups(labels, twins)


def set_aside(found: Groups, arrays: Gas) -> None:
    """Take each group's counter-rotation out of its disks' rim speeds."""
    disks, groups = arrays.disks, arrays.counter_rotations
    disks["rotation_group"] = found.of_species[disks["species"]]
    for s in found.twins:
        disks["rotation_group"][np.flatnonzero(disks["species"] == s)[0]] *= -1
    for number in range(1, len(groups)):
        members = np.flatnonzero(abs(disks["rotation_group"]) == number)
        sides, rims = np.sign(disks["rotation_group"][members]), disks["rim"][members]
        common = np.average(sides * rims, weights=arrays.species["rim_mass"][disks["species"][members]])
        if abs(common) > 1e-12 * abs(rims).max():  # more than round-off
            groups["rim"][number], disks["rim"][members] = common, rims - sides * common


def rims(arrays: Gas) -> Any:
    """The part of each disk's unscaled rim speed that is set aside; plain 0 in most gases."""
    aside, group = arrays.counter_rotations["rim"], arrays.disks["rotation_group"]
    return np.sign(group) * aside[np.abs(group)] if aside.any() else 0.0

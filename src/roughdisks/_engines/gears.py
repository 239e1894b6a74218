"""Gears: groups of disks in which every rough collision is between two halves, and none within one.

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

MAX_GEARS = 127


class Gears(NamedTuple):
    of_species: NDArray[np.int8]  # 0, or the number of its gear, negative in one half
    twins: list[int]  # the species that are a gear of just two disks


def find(gas: Mixture) -> Gears:
    """Walls that grip and drag on the spins break the conservation, and `lasting_spins` can't be added up."""
    counts = gas.counts
    rough = rough_pairs(gas) & (counts > np.eye(len(counts))) & (counts > 0)[:, None]
    damped = np.any(
        [drag_rates(gas)[1] > 0, *(rough_at_wall(gas, side) for side in box_of(gas).walls)], axis=0
    ) | spins_outlast_motion(gas)
    labels, unseen, gears = np.zeros(len(counts), np.int8), set(np.flatnonzero(rough.any(axis=1))), 0
    twins = []
    while unseen and gears < MAX_GEARS:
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
        gears += 1
        labels += (gears * sides).astype(np.int8)
    return Gears(labels, twins)


def set_aside(found: Gears, arrays: Gas) -> None:
    """Take each gear's counter-rotation out of its disks' rim speeds."""
    disks, gears = arrays.disks, arrays.gears
    disks["gear"] = found.of_species[disks["species"]]
    for s in found.twins:
        disks["gear"][np.flatnonzero(disks["species"] == s)[0]] *= -1
    for number in range(1, len(gears)):
        members = np.flatnonzero(abs(disks["gear"]) == number)
        sides, rims = np.sign(disks["gear"][members]), disks["rim"][members]
        common = np.average(sides * rims, weights=arrays.species["rim_mass"][disks["species"][members]])
        if abs(common) > 1e-12 * abs(rims).max():  # more than round-off
            gears["rim"][number], disks["rim"][members] = common, rims - sides * common


def rims(arrays: Gas) -> Any:
    """The part of each disk's true rim speed that is set aside; plain 0 in most gases."""
    aside, gear = arrays.gears["rim"], arrays.disks["gear"]
    return np.sign(gear) * aside[np.abs(gear)] if aside.any() else 0.0

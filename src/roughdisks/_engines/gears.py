"""Gears: groups of disks in which every rough collision is between two halves, and none within one.

A collision gives both disks the same m kappa (rim speed), so the difference between the halves is conserved.
The halves can counter-rotate at any speed without slipping, and that motion never cools. The engine treats
it like a net momentum: it is set aside, and its round-off removed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_GEARS = 127


def find_gears(rough: NDArray[np.bool_], counts: Any) -> tuple[NDArray[np.int8], list[int]]:
    """For each species 0, or the number of its gear, negative in one half; and the species that are a gear
    of just two disks. `rough` says which pairs of species meet, and grip.
    """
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
        if len(group) == 1 and counts[group[0]] == 2:
            twins.append(int(group[0]))
        elif (rough & (np.outer(sides, sides) > 0)).any():
            continue
        gears += 1
        labels += (gears * sides).astype(np.int8)
    return labels, twins

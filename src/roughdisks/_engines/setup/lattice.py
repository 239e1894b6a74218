"""Positions on a triangular lattice, for gases too dense to be placed at random."""

import math
from typing import NamedTuple

import numpy as np

from roughdisks._model.box import Size
from roughdisks._model.gas import CLOSE_PACKING, Mixture, box_of
from roughdisks._support import checks
from roughdisks._support.checks import Floats

LEAST_GAP = 1e-9  # of a diameter: disks that touch across the box would collide for ever


class Lattice(NamedTuple):
    spacing: float  # of the nearest neighbours
    lines: int
    per_line: int
    along: int  # the axis of the lines
    steps: tuple[float, float]  # along a line, and from one to the next


def best(gas: Mixture, size: Size) -> Lattice:
    """Of all lattices that are strained to fill the box, that with the widest gaps.

    Refuses one that is too tight.
    """
    count, diameter, found = int(gas.counts.sum()), gas.diameters[gas.counts > 0].max(), []
    for along in range(2):
        (length, breadth), (wraps, wraps_across) = np.roll(size, along), np.roll(box_of(gas).periodic, along)
        ideal = math.sqrt(count * breadth / length * 2 / math.sqrt(3))
        for lines in range(2, min(count, int(1.5 * ideal)) + 4, 2 if wraps_across else 1):
            per_line = -(-count // lines)
            step = length / per_line if wraps else (length - diameter) / (per_line - 0.5)
            rise = breadth / lines if wraps_across else (breadth - diameter) / (lines - 1)
            found.append(
                Lattice(min(step, math.hypot(step / 2, rise), 2 * rise), lines, per_line, along, (step, rise))
            )
        if not wraps_across:  # a slit holds a single line
            step = length / count if wraps else (length - diameter) / max(count - 1, 1)
            found += [Lattice(step, 1, count, along, (step, 0.0))] * int(breadth < 2 * diameter)
    lattice = max(found)
    if lattice.spacing < diameter * (1 + LEAST_GAP):
        most = (gas.packing_fraction or 0) * (lattice.spacing / diameter) ** 2
        side = 2 * round(math.sqrt(count) / 2)
        raise checks.refuse(
            "packing_fraction",
            gas.packing_fraction,
            f"below {math.floor(1e4 * most) / 1e4:g} for a lattice of these {count:,} disks in this box. "
            f"Equal disks reach {CLOSE_PACKING:.4f} if they fill a periodic one, "
            f"as {side**2:,} do with an aspect of 0.8660254",
        )
    return lattice


def positions(gas: Mixture, size: Size, rng: np.random.Generator) -> Floats:
    """The species, and any vacancies, take their sites at random."""
    lattice, count = best(gas, size), int(gas.counts.sum())
    sites = rng.permutation(lattice.lines * lattice.per_line)[:count]
    for own in np.split(sites, np.cumsum(gas.counts)):
        own.sort()  # neighbours then share the CPU's cache
    line, place = np.divmod(sites, lattice.per_line)
    points = np.roll(np.column_stack([place + line % 2 / 2, line]) * lattice.steps, lattice.along, axis=1)
    return points + gas.diameters[gas.counts > 0].max() / 2

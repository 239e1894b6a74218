"""A gas's box, and its free path there."""

import math
from typing import NamedTuple

from roughdisks._model.box import Size
from roughdisks._model.gas import Mixture, box_size
from roughdisks._support import sums
from roughdisks._support.checks import Floats


class Enskog(NamedTuple):
    """Estimates, which only set scales."""

    free_path: float  # at the root mean square speed
    contact_value: float


def simulated_size(gas: Mixture) -> Size:
    """Its own, or else the square that holds it at its density."""
    side = math.sqrt(gas.counts.sum() / gas.number_densities.sum())
    return box_size(gas) or (side, side)


def enskog(gas: Mixture, radii: Floats, area: float) -> Enskog:
    covered = math.pi * sums.dot(gas.counts, radii**2) / area
    crowding = (1 - 7 * covered / 16) / ((1 - covered) * (1 - covered)) if gas.packing_fraction else 1.0
    return Enskog(area / (2 * math.sqrt(2 * math.pi) * sums.dot(gas.counts, radii) * crowding), crowding)

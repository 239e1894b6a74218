"""A continuous distribution of sizes as a list of species, Sec. VI C."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import MAX_SPECIES, Species
from roughdisks._support import checks
from roughdisks._support.checks import Floats


def discretize(
    quantile: Callable[[Floats], ArrayLike],
    classes: int,
    count: int,
    mass: float | Callable[[float], float] = 1.0,
    kappa: float = 0.5,
) -> list[Species]:
    """Split `count` disks into `classes` species, as equal in number as can be, from small to large.

    Each has the median diameter of its slice of the distribution n(sigma) of Eq. (6.11).

    Args:
        quantile: the diameter below which a given fraction of the disks lie, for an array of fractions:
            the `ppf` of a scipy distribution, or `lambda q: numpy.quantile(measured, q)`.
        mass: one for all, or a function of the diameter.
    """
    if not callable(quantile):
        raise checks.refuse("quantile", quantile, "a function, such as scipy.stats.lognorm(0.2).ppf")
    classes = checks.whole("classes", classes, 1, MAX_SPECIES)
    count = checks.whole("count", count, classes)
    edges = [count * k // classes for k in range(classes + 1)]
    counts = np.diff(edges)
    values = quantile((edges[:-1] + counts / 2) / count)
    if not checks.is_list(values):
        raise checks.refuse("quantile(fractions)", values, "one diameter for each fraction")
    diameters = checks.per_species("quantile(fractions)", values, classes, 0)
    if (np.diff(diameters) < 0).any():
        raise checks.refuse("quantile(fractions)", diameters, "non-decreasing")
    return [
        Species(number, diameter, mass(diameter) if callable(mass) else mass, kappa)
        for number, diameter in zip(counts.tolist(), diameters.tolist(), strict=True)
    ]

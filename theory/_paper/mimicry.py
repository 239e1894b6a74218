"""Mimicry, Sec. VI: the masses at which a mixture has the temperatures of a single species."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import MAX_SPECIES, Mixture, Species
from roughdisks._model.scope import NOISE, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._arguments import real_array, real_arrays
from roughdisks.theory._pairs import Pairs, number_fractions, pair_sum

HALVINGS = 64  # of the error in ln m, which starts below 2^11


def mimic_masses(gas: Mixture, contact_values: ArrayLike | None = None) -> Floats:
    """The masses that make all X_i equal, Eqs. (6.2) and (6.4), at any density. They exist and are unique.

    The first species keeps its mass, and the other masses of `gas` are ignored. All species must share
    alpha, beta and, unless they are smooth, kappa; the masses do not depend on these.
    """
    check_scope("the theory of mimicry", gas, knows=(NOISE,))
    sweep = Pairs.of(gas, contact_values).sweep
    shared = {"alpha": gas.alpha, "beta": gas.beta}
    if (gas.beta > -1).any():
        shared["kappa"] = gas.kappas
    for key, values in shared.items():
        if np.ptp(values) > 0:
            raise checks.refuse(key, values, "the same for all species, for mimicry")

    sweep = sweep / sweep.max()
    # In ln m, the map m_i -> m_i X_i has non-negative derivatives that sum to 1/2 over each row. So it
    # halves the error from any start, and its one fixed point has every X_i = 1.
    masses = np.ones(len(gas.species))
    for _ in range(HALVINGS):
        masses = (sweep * np.sqrt(np.outer(masses, masses) / pair_sum(masses))).sum(axis=1)
    return gas.masses[0] * (masses / masses[0])


def mimic_recipe(gas: Mixture) -> Floats:
    """The dilute estimate m_i ~ 1 + 2 sigma_i / <sigma>, Eq. (6.8); the first species keeps its mass."""
    check_scope("the theory of mimicry", gas, knows=(NOISE,))
    masses = 1 + 2 * gas.diameters / (number_fractions(gas) @ gas.diameters)
    return gas.masses[0] * (masses / masses[0])


def mimic_density_ratio(size_ratio: ArrayLike, mass_ratio: ArrayLike) -> Floats:
    """The n_2 / n_1 at which a dilute binary mixture mimics one species, Eq. (6.9).

    The arguments are sigma_2 / sigma_1 and m_2 / m_1. The result is negative where no composition does,
    and NaN for identical species, where every composition does.
    """
    real_array("mass_ratio", mass_ratio, 0, above=True)
    size, mass = real_arrays(size_ratio=(size_ratio, 0, np.inf), mass_ratio=(mass_ratio, 0, np.inf))
    distance, mean_mass = (1 + size) / 2, (1 + mass) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return (distance / np.sqrt(mass) - np.sqrt(mean_mass)) / (
            distance * np.sqrt(mass) - size * np.sqrt(mean_mass / mass)
        )


def mimic_tracer_mass(size_ratio: ArrayLike) -> Floats:
    """The m_2 / m_1 at which a tracer of diameter ratio sigma_2 / sigma_1 mimics a dilute gas, Eq. (6.10)."""
    size = real_array("size_ratio", size_ratio, 0)
    return np.sqrt(3 / 4 + size + size**2 / 2) - 1 / 2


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

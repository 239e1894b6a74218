"""What a gas starts from: temperatures and mean spins, or a user's own disks."""

from typing import Any, NamedTuple

import numpy as np

from roughdisks._model.gas import Mixture, box_of, heating_rates
from roughdisks._support import checks
from roughdisks._support.checks import Floats


class State(NamedTuple):
    """A user's own disks, as `Simulation.from_state` takes them."""

    positions: Any
    velocities: Any  # None if a file has none; likewise the spins
    spins: Any
    species: Any
    box: Any  # a number for a square, or (width, height)
    resolution: float = 0.0  # overlaps up to this length come from the rounding of a file's positions
    notes: tuple[str, ...] = ()  # warnings about the file, in whole sentences
    offset: float = 0.0  # of a sheared box, as in a `Frame`
    time: float = 0.0  # at which the clock starts, and which gives vibrating walls their phases


class Motion(NamedTuple):
    """Arrays over the species."""

    translational: Floats
    rotational: Floats  # I <omega^2>, which includes the mean spin
    mean_spin: Floats
    spin_variance: Floats


def initial_motion(
    gas: Mixture, translational: Any = 1.0, rotational: Any = None, mean_spin: Any = 0.0
) -> Motion:
    """Checked values. By default spins are spread about their mean at the translational temperature.

    A gas that noise or gravity sets in motion may start at rest.
    """
    size, stirred = len(gas.species), heating_rates(gas)[0].any() or box_of(gas).gravity
    translational = checks.per_species("translational", translational, size, 0, above=not stirred)
    mean_spin = checks.per_species("mean_spin", mean_spin, size)
    inertia = gas.kappas * gas.masses * gas.diameters**2 / 4
    least = inertia * mean_spin**2
    if rotational is None:
        rotational = translational + least
    rotational = checks.per_species("rotational", rotational, size, 0)
    for s in np.flatnonzero(rotational < least * (1 - 1e-12))[:1]:
        raise checks.refuse(f"rotational[{s}]", rotational[s], f"at least I mean_spin^2 = {least[s]:g}")
    variance = np.divide(np.maximum(rotational - least, 0), inertia, out=np.zeros(size), where=inertia > 0)
    return Motion(translational, rotational, mean_spin, variance)

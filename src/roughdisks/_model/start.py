"""What a gas starts from: temperatures and mean spins, or a user's own disks."""

import math
from typing import Any, NamedTuple

import numpy as np

from roughdisks._model.box import peak_speed
from roughdisks._model.gas import Mixture, box_of, box_size, heating_rates, wall_rule
from roughdisks._model.physics import has_thermal_wall, rough_pairs
from roughdisks._support import checks
from roughdisks._support.checks import Floats

LEAST_LOSS = 1e-6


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


def own_temperature(gas: Mixture) -> float:
    """Roughly the temperature that walls or shear keep a gas at, so that a run needn't start at 1 joule.

    Each source's heating is balanced against the collisions of a uniform gas. Other gases start at 1.
    """
    box, shares = box_of(gas), gas.counts / gas.counts.sum()
    if not (box.walls or box.shear_rate):
        return 1.0
    mass, diameter, phi = shares @ gas.masses, shares @ gas.diameters, gas.packing_fraction or 0
    roughness = rough_pairs(gas) * (1 - gas.beta**2) * np.sqrt(np.outer(*[gas.kappas / (1 + gas.kappas)] * 2))
    loss = max(shares @ (1 - gas.alpha**2 + roughness) @ shares / 2, LEAST_LOSS)  # per collision
    free_path = (1 - phi) ** 2 / (2 * math.sqrt(math.pi) * gas.number_densities.sum() * diameter)
    by_noise = (shares @ heating_rates(gas).sum(axis=0) * free_path * math.sqrt(mass) / loss) ** (2 / 3)
    scales = [by_noise, mass * box.shear_rate**2 * (free_path**2 + diameter**2 / 8) / loss]
    for side, wall in box.walls.items():
        layers = gas.counts @ gas.diameters / (box_size(gas) or (1, 1))[side in ("left", "right")]
        # Kumaran's law, with the wall's own loss, and with that of a thermal wall.
        lost = 2 * layers * loss + shares @ (1 - wall_rule(gas, side)[0] ** 2) + has_thermal_wall(gas)
        scales.append((wall.temperature or 0) + mass * (peak_speed(wall) ** 2 / lost + wall.velocity**2 / 4))
    # A start with less than it takes to lift a disk by its diameter would collapse as it lands.
    return float(f"{max(*scales, mass * box.gravity * diameter):.2g}") if max(scales) else 1.0

"""A gas's drive, in the records and units of the kernels."""

import math
from typing import Any

import numpy as np

from roughdisks._model import dissipation
from roughdisks._model.gas import Mixture
from roughdisks._support import checks, sums
from roughdisks.kernels.physics.collision import Gas


def set_up(arrays: Gas, gas: Mixture, length_exponent: int, per_area: float, geared: Any) -> None:
    """`per_area` is the contact value over the box's area, in the engine's units."""
    noise, drives, species = arrays.noise[0], arrays.drives, arrays.species
    noise["next_kick"] = math.inf
    if not gas.drive:
        return
    dissipation.check_driven_spins(gas)
    moving, spinning = gas._heating * (gas.counts > 0) * 2.0**length_exponent
    for s in np.flatnonzero((geared | ~species["coupled"]) & (spinning > 0))[:1]:
        how = "turns with other disks like a gear" if geared[s] else "has no other disk to grip"
        why = f"{how}, so its spin would grow for ever"
        raise checks.refuse("drive.rotational", gas._heating[1, s], f"0 for {gas.names[s]}, which {why}")
    drives["true_velocity_rate"] = moving / gas.masses
    drives["true_rim_rate"] = spinning / (gas.masses * np.where(spinning > 0, gas.kappas, 1))
    drives["count"], drives["density"] = gas.counts, gas.counts * per_area
    noise["on"], noise["on_spins"] = True, spinning.any()
    if moving.any():
        count = len(arrays.disks)
        noise["kicks_per_collision"] = gas.drive.kicks_per_collision
        noise["per_total_mass"] = 1 / sums.dot(gas.counts, species["mass"])
        noise["stride"] = next(k for k in range(max(1, int(0.618 * count)), count) if math.gcd(k, count) == 1)
        noise["spacing"], noise["next_kick"] = 1, 0.5  # the first renewal scales both
        # speed^2 = rate x path / speed. As a power of two, since libraries round a cube root differently.
        radii = species["radius"]
        paths = 1 / (math.sqrt(2 * math.pi) * per_area * (count * radii + sums.dot(gas.counts, radii)))
        rate_by_path = (drives["true_velocity_rate"] * paths).max()
        noise["least_speed"] = math.ldexp(1, (math.frexp(rate_by_path)[1] - 1) // 3)

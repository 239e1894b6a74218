"""A gas's drive, in the records and units of the kernels."""

import math
from typing import Any

import numpy as np

from roughdisks._model import physics
from roughdisks._model.gas import Mixture, box_of, drag_rates, heating_rates
from roughdisks._model.physics import conserves_momentum, has_speed_scale
from roughdisks._support import checks, sums
from roughdisks.kernels.physics.records import Gas

MOST_DAMPING = 4.0  # e-foldings of a speed between rescalings
ROUND_OFF = 2.0**-53


def set_up(arrays: Gas, gas: Mixture, length_exponent: int, per_area: float, counter_rotating: Any) -> None:
    """`per_area` is the contact value over the box's area, in the engine's units."""
    system, noise, drives, species = arrays.system[0], arrays.noise[0], arrays.drives, arrays.species
    noise["next_kick"] = math.inf
    noise["on"], noise["per_total_mass"] = has_speed_scale(gas), 1 / sums.dot(gas.counts, species["mass"])
    if not gas.drive:
        return
    physics.check_driven_spins(gas)
    moving, spinning = heating_rates(gas) * (gas.counts > 0) * 2.0**length_exponent
    for s in np.flatnonzero((counter_rotating | ~species["coupled"]) & (spinning > 0))[:1]:
        how = (
            "counter-rotates with other disks without slipping"
            if counter_rotating[s]
            else "has no other disk to grip"
        )
        why = f"{how}, so its spin would grow for ever"
        raise checks.refuse(
            "drive.rotational", heating_rates(gas)[1, s], f"0 for {gas.names[s]}, which {why}"
        )
    drives["unscaled_velocity_rate"] = moving / gas.masses
    drives["unscaled_rim_rate"] = spinning / (gas.masses * np.where(spinning > 0, gas.kappas, 1))
    drives["count"], drives["density"] = gas.counts, gas.counts * per_area
    drag, spin_drag = drag_rates(gas) * (gas.counts > 0) * 2.0**length_exponent
    drives["unscaled_drag"], drives["unscaled_spin_drag"] = drag, spin_drag * species["coupled"]
    noise["on_spins"], count = spinning.any() or spin_drag.any(), len(arrays.disks)
    if moving.any() or drag.any():
        noise["kicks_per_collision"] = gas.drive.kicks_per_collision
        noise["stride"] = next(
            k for k in range(max(1, int(0.618 * count)), count + 1) if math.gcd(k, count) == 1
        )
        noise["spacing"], noise["next_kick"] = 1, 0.5  # the first rescaling sets both
    if moving.any():
        system["wanders"] = any(conserves_momentum(gas))
        if box_of(gas).shear_rate and not drag.any():  # or the gas would drift away from the imposed flow
            system["conserves"] = True
        # speed^2 = rate x path / speed. As a power of two, since libraries round a cube root differently.
        radii = species["radius"]
        paths = 1 / (math.sqrt(2 * math.pi) * per_area * (count * radii + sums.dot(gas.counts, radii)))
        rate_by_path = (drives["unscaled_velocity_rate"] * paths).max()
        noise["least_speed"] = math.ldexp(1, (math.frexp(rate_by_path)[1] - 1) // 3)
    elif drag.any():
        system["longest_stretch"] = min(system["longest_stretch"], MOST_DAMPING / drag.max())
        system["stopping_speed"] = ROUND_OFF * (drag * species["radius"])[gas.counts > 0].min()

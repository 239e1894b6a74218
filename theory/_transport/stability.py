"""The waves of the homogeneous cooling state (HCS), and the box from which one of them grows."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks.theory._arrays import real_array
from roughdisks.theory._paper.hcs import check_cools
from roughdisks.theory._transport.threshold import (
    GrowthRates,
    Instability,
    elongation,
    first_sonine,
    wave_number,
)


@dataclass(frozen=True)
class Stability:
    """Sizes are N x phi, in a box of the gas's own shape. They don't depend on the density, and are infinite
    for a gas that doesn't cool.

    Attributes:
        viscosity: the first Sonine shear viscosity when T_1^tr = 1. `transport` has the true one.
        critical_box: the length of the box's longer side from which a wave grows, at the gas's density.
        critical_size: the smaller of `shear_size` and `heat_size`.
        shear_size, heat_size: from which the longest transverse wave grows, and the longest longitudinal one.
            `heat_size` is NaN if it can't be found.
        error: an estimated bound on the relative error of `critical_size`.
        heat_error: the same for `heat_size`.
        first_sonine_size: `shear_size` by the Navier-Stokes equations with the first Sonine viscosity.
    """

    viscosity: float
    critical_box: float
    critical_size: float
    shear_size: float = math.nan
    heat_size: float = math.nan
    error: float = math.nan
    heat_error: float = math.nan
    first_sonine_size: float = math.nan

    def growth_rates(self, k: ArrayLike) -> GrowthRates:
        """At these wave numbers, 2 pi over a wavelength in the gas's units, for the gas's density.

        Example:
            >>> found = stability(gas)
            >>> found.growth_rates(2 * math.pi / found.critical_box).shear  # 0
        """
        waves: Instability | None = vars(self).get("_waves")
        if waves is None:
            raise ValueError(
                "growth rates need the gas: call `growth_rates` on what `theory.stability` returns"
            )
        return waves.growth_rates(real_array("k", k, 0))


def stability(gas: Mixture) -> Stability:
    """From the linearised Boltzmann equation of a dilute gas, with no expansion in gradients or polynomials.

    Contact values are taken as 1: they raise the cooling rate about as much as collisional transfer, which is
    left out too, raises the viscosity. Tracers don't matter. It takes a few seconds for one species.
    """
    check_cools("stability", gas)
    waves, to_size = Instability(gas), elongation(gas) ** -1
    (shear, heat), (shear_error, heat_error) = waves.sizes()
    critical, error = (heat, heat_error) if heat < shear else (shear, shear_error)
    found = Stability(
        viscosity=first_sonine(gas).viscosity,
        critical_box=2 * math.pi / wave_number(gas, critical) if critical < math.inf else math.inf,
        critical_size=critical * to_size,
        shear_size=shear * to_size,
        heat_size=heat * to_size,
        error=error,
        heat_error=heat_error,
        first_sonine_size=waves.sonine.size * to_size,
    )
    vars(found)["_waves"] = waves  # no field, so that `asdict` still gives plain numbers
    return found

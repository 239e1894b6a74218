"""The waves of the homogeneous cooling state (HCS), and the box from which one of them grows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture, box_of, box_size
from roughdisks._support.checks import Floats
from roughdisks.theory._arguments import real_array
from roughdisks.theory._boltzmann.basis import Numbers
from roughdisks.theory._boltzmann.refinement import UnsolvedError, maxwellian_state, one_blas_thread
from roughdisks.theory._extensions.shear import stress_relaxation
from roughdisks.theory._pairs import Pairs
from roughdisks.theory._paper.hcs import check_cools
from roughdisks.theory._transport.classes import merged, without_tracers
from roughdisks.theory._transport.coefficients import DILUTE
from roughdisks.theory._transport.gaussians import COARSE_LEVEL, ROUGH_LEVEL
from roughdisks.theory._transport.spectrum import FEW, Spectrum, waves_on_one_grid

MOST_CLASSES = 3  # a gas of more species is merged into as many
MERGING_ERROR = 0.01
ESTIMATE_ERROR = 0.03
SONINE_BOUNDS = 0.6, 1.1  # on the exact critical size over the first Sonine one; 0.76 to 1.02 have been seen
ALIKE = 10  # in mass and in area; among less like disks, a longitudinal wave can grow far below those bounds
NEARLY_ELASTIC = 1e-9  # zeta over the rate of relaxation, below which round-off hides the growth


@dataclass(frozen=True, eq=False)
class GrowthRates:
    """How fast the amplitude of a wave grows against the thermal speed, per collision per disk.

    Each has the shape of k, and is NaN for a wave that is too short to be told from its neighbours.

    Attributes:
        shear: of the transverse flow.
        heat: of the fastest longitudinal wave that doesn't oscillate. In a mixture it may be one of
            composition, or the real part for a slow oscillation of heat and composition together.
        sound: complex; the imaginary part is the angular frequency. The longest waves of a cooling gas don't
            oscillate, and this is then the next after `heat`.
        error: a bound on the absolute error of all three.
    """

    shear: Floats
    heat: Floats
    sound: Numbers
    error: Floats


@dataclass(frozen=True)
class Stability:
    """Sizes are N x phi, in a box of the gas's own shape. They don't depend on the density, and are infinite
    for a gas that doesn't cool.

    Attributes:
        viscosity: the first Sonine shear viscosity when T_1^tr = 1. `transport` has the exact one.
        critical_box: the length of the box's longer side from which a wave grows, at the gas's density.
        critical_size: the smaller of `shear_size` and `heat_size`.
        shear_size, heat_size: from which the longest transverse wave grows, and the longest longitudinal one.
            `heat_size` is NaN if it can't be found.
        error: an estimated bound on the relative error of `critical_size`.
        heat_error: the same for `heat_size`.
        first_sonine_size: `shear_size` by the Navier-Stokes equations with the first Sonine viscosity.
        remark: why `critical_size` is not good to `error` for this gas; or nothing.
    """

    viscosity: float
    critical_box: float
    critical_size: float
    shear_size: float = math.nan
    heat_size: float = math.nan
    error: float = math.nan
    heat_error: float = math.nan
    first_sonine_size: float = math.nan
    remark: str = ""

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
    check_cools(gas)
    waves, to_size = Instability(gas), elongation(gas) ** -1
    (shear, heat), (shear_error, heat_error) = waves.sizes()
    critical, error = (heat, heat_error) if heat < shear else (shear, shear_error)
    remarks = []
    if (phi := gas.packing_fraction or 0) > DILUTE and critical < math.inf:
        remarks.append(
            f"These sizes are a dilute gas's, and only a guide at a packing fraction of {phi:.3g}."
        )
    if math.isnan(heat):
        remarks.append("The heat wave can't be resolved, so the critical size is that of the shear wave.")
    found = Stability(
        viscosity=first_sonine(gas).viscosity,
        critical_box=2 * math.pi / wave_number(gas, critical) if critical < math.inf else math.inf,
        critical_size=critical * to_size,
        shear_size=shear * to_size,
        heat_size=heat * to_size,
        error=error,
        heat_error=heat_error,
        first_sonine_size=waves.sonine.size * to_size,
        remark=" ".join(remarks),
    )
    vars(found)["_waves"] = waves  # no field, so that `asdict` still gives plain values
    return found


def estimated_critical_size(gas: Mixture) -> float:
    """`Stability.critical_size` within 3%, by the same method on its coarsest grids."""
    check_cools(gas)
    return Instability(gas).estimated_size() / elongation(gas)


def reaches(gas: Mixture, share: float) -> bool:
    """Whether the gas's N x phi is at least this share of `estimated_critical_size`.

    For most gases the first Sonine size settles that, at no more than the cost of `hcs`.
    """
    check_cools(gas)
    size = gas.counts.sum() * (gas.packing_fraction or 0) * elongation(gas) / share
    waves = Instability(gas)
    lowest, highest = (bound * waves.sonine.size for bound in SONINE_BOUNDS)
    traits = np.array([gas.masses, gas.diameters**2])[:, gas.counts > 0]
    if (traits.max(axis=1) > ALIKE * traits.min(axis=1)).any():
        lowest = 0
    return bool(size >= highest or (size > lowest and size >= waves.estimated_size()))


class FirstSonine(NamedTuple):
    viscosity: float
    size: float  # of a square
    nearly_elastic: bool


def first_sonine(gas: Mixture) -> FirstSonine:
    """About the paper's HCS. A shear wave grows against the thermal speed if k^2 < rho zeta / (2 eta)."""
    pairs, masses = Pairs.of(gas, 1), gas.number_densities * gas.masses
    state = maxwellian_state(pairs)
    variances, zeta = state.variances.T, state.strength
    # At a steady shear rate the stresses fall as the root of the temperature.
    stresses = np.linalg.solve(
        stress_relaxation(pairs, variances) - zeta / 2 * np.eye(len(masses)), variances[0]
    )
    viscosity = float(masses @ stresses)
    if not viscosity > 0:
        raise ValueError(
            "this gas has no viscosity: the stress of one species decays too slowly to follow the cooling"
        )
    size = size_of(gas, math.sqrt(masses.sum() * zeta / (2 * viscosity))) if zeta > 0 else math.inf
    return FirstSonine(viscosity, size, zeta * viscosity < NEARLY_ELASTIC * (masses @ variances[0]))


class Instability:
    """Those of a gas in a square, by way of a simpler one: without tracers, and with at most `MOST_CLASSES`.

    What merging changes is put back as the ratio of the two gases' first Sonine sizes.
    """

    def __init__(self, gas: Mixture) -> None:
        self._gas = without_tracers(gas)
        self.sonine = first_sonine(self._gas)

    @cached_property
    def _simpler(self) -> tuple[Mixture, FirstSonine]:
        simpler = merged(self._gas, MOST_CLASSES)
        return simpler, self.sonine if simpler is self._gas else first_sonine(simpler)

    @property
    def _guess(self) -> float:
        simpler, sonine = self._simpler
        return 0.0 if sonine.nearly_elastic else wave_number(simpler, 0.9 * sonine.size)

    @property
    def _merging_factor(self) -> float:
        return self.sonine.size / self._simpler[1].size if self._guess else 1.0

    @cached_property
    def _spectrum(self) -> Spectrum:
        with one_blas_thread():
            return Spectrum(self._simpler[0], self._guess)

    def estimated_size(self) -> float:
        if not self._guess:
            return self.sonine.size
        simpler, (lowest, highest) = self._simpler[0], SONINE_BOUNDS
        for level in (ROUGH_LEVEL, COARSE_LEVEL):
            with one_blas_thread():
                shear, heat = waves_on_one_grid(simpler, level)
                k = shear.threshold(self._guess, FEW)
                if not lowest < size_of(simpler, k) * self._merging_factor / self.sonine.size < highest:
                    continue
                if len(simpler.species) > 1 and heat.rates(k, FEW)[0].real > 0:
                    # A longitudinal wave goes first, unless it is a false one of the roughest grid.
                    k = heat.threshold(k, FEW) if level == COARSE_LEVEL else math.nan
            if not math.isnan(k):
                return size_of(simpler, k) * self._merging_factor
        raise UnsolvedError("the critical size of this gas can't be estimated on a coarse grid")

    def sizes(self) -> tuple[list[float], list[float]]:
        """Of the shear and the heat wave, and their errors."""
        if self.sonine.size == math.inf:
            return [math.inf, math.inf], [0, 0]
        if not self._guess:
            return [self.sonine.size, math.nan], [ESTIMATE_ERROR, math.nan]
        simpler, spectrum = self._simpler[0], self._spectrum
        if math.isnan(spectrum.thresholds[0]):
            raise UnsolvedError(
                "the waves of this gas can't be found: its distributions are too far from Maxwellian"
            )
        sizes = [size_of(simpler, k) * self._merging_factor for k in spectrum.thresholds]
        return sizes, (spectrum.errors + (simpler is not self._gas) * MERGING_ERROR).tolist()

    def growth_rates(self, k: Floats) -> GrowthRates:
        scale = wave_number(self._simpler[0], 1) / wave_number(self._gas, self._merging_factor)
        rates, errors = np.empty((3, *k.shape), complex), np.empty((3, *k.shape))
        spectrum = self._spectrum
        with one_blas_thread():
            for point in np.ndindex(k.shape):
                rates[:, *point], errors[:, *point] = spectrum.rates(float(k[point]) * scale)
        return GrowthRates(rates[0].real, rates[1].real, rates[2], np.fmax.reduce(errors))


def size_of(gas: Mixture, k: float) -> float:
    """N x phi of the square whose longest wave has this wave number."""
    return float(math.pi**3 * gas.number_densities.sum() * (gas.number_densities @ gas.diameters**2) / k**2)


def wave_number(gas: Mixture, size: float) -> float:
    return math.sqrt(size_of(gas, 1) / size)


def longest_wave(gas: Mixture) -> float:
    """The box's longer side."""
    return math.sqrt(gas.counts.sum() / gas.number_densities.sum() * elongation(gas))


def elongation(gas: Mixture) -> float:
    """The box's longer side over its shorter one: the longest wave is that of a square so much larger."""
    width, height = box_size(gas) or (1, box_of(gas).aspect or 1)
    return max(width / height, height / width)

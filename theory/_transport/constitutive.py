"""How the Navier-Stokes equations of a gas at rest depend on its composition."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.refinement import UnsolvedError
from roughdisks.theory._transport.chapman_enskog import Values

COMPOSITIONS = 5
NARROW = 0.2  # a range of shares for which 3 will do
WHOLE = 10**12  # disks, among which any composition is a pair of counts

# The coefficients at n = T_1^tr = 1, and the temperatures [translation or rotation, species].
Solver = Callable[[Mixture], tuple[Values, Floats]]


class Local(NamedTuple):
    """At n = T = 1, over the points of a layer. Heat fluxes grow as T^(3/2), and the sink as n^2 T^(3/2)."""

    fractions: Floats  # [species, point]
    temperatures: Floats  # [translation or rotation, species, point]; 0 for a decoupled spin
    pressure: Floats
    sink: Floats  # of energy
    thermal_diffusion: Floats
    pressure_diffusion: Floats
    by_temperature: Floats  # the heat flux is -by_temperature grad ln T - by_pressure grad ln p,
    by_pressure: Floats  # once the species have stopped diffusing


class Constitutive:
    """Interpolates between a few compositions, which span `log_ratios` of n_1 / n_2."""

    def __init__(self, gas: Mixture, solve: Solver, log_ratios: tuple[float, float]) -> None:
        self._species = len(gas.species)
        # A heavy disk counts for more, which spreads the change of the coefficients evenly over the shares.
        self._bias = np.log(gas.masses[0] / gas.masses[-1]) / 2
        low, high = self._share(np.array(log_ratios))
        self._range = low, max(high, low + 1e-9)
        count = 1 if self._species == 1 or high - low < 1e-4 else 3 if high - low < NARROW else COMPOSITIONS
        shares = low + (self._range[1] - low) * (1 + np.polynomial.chebyshev.chebpts1(count)) / 2
        table = np.array([self._row(gas, solve, share) for share in shares])
        if not np.isfinite(table).all():
            raise UnsolvedError(
                "this mixture has no Navier-Stokes equations at some of the layer's compositions: a species "
                "relaxes too slowly to follow the cooling"
            )
        self._fits = [Chebyshev.fit(shares, column, len(shares) - 1, self._range) for column in table.T]

    def _share(self, log_ratio: Floats) -> Floats:
        return np.asarray((1 + np.tanh((log_ratio + self._bias) / 2)) / 2)

    def _row(self, gas: Mixture, solve: Solver, share: float) -> Floats:
        numbers = np.array([share, max(1 - share, 0) * np.exp(self._bias)])[: self._species]
        counts = np.maximum(np.round(WHOLE * numbers / numbers.sum()), 1)
        species = [replace(one, count=int(count)) for one, count in zip(gas.species, counts, strict=True)]
        values, temperatures = solve(gas.replace(species=species))
        mean, coupled = values["temperature"], temperatures[1] > 0
        energy = mean * (counts @ (1 + coupled / 2)) / counts.sum()
        heat = np.array(
            [values["conductivity"] * mean, values["dufour"], values.get("composition_dufour", 0)]
        )
        return np.hstack(
            [
                values["pressure"] / mean,
                max(values["cooling_rate"], 0) * energy / mean**1.5,
                values.get("thermal_diffusion", 0),
                values.get("pressure_diffusion", 0),
                heat / mean**1.5,
                temperatures.ravel() / mean,
            ]
        )

    def at(self, log_ratio: Floats) -> Local:
        share = np.clip(self._share(log_ratio), *self._range)
        pressure, sink, thermal, barometric, by_t, by_n, by_ratio, *temperatures = (
            fit(share) for fit in self._fits
        )
        # ln n = ln p - ln T - ln `pressure`, of which the last changes with the composition.
        by_ratio -= by_n * self._fits[0].deriv()(share) * share * (1 - share) / pressure
        both = np.exp(-np.logaddexp(0, np.outer([-1, 1], log_ratio)))
        return Local(
            fractions=both if self._species == 2 else np.ones_like(both[:1]),
            temperatures=np.reshape(temperatures, (2, self._species, -1)),
            pressure=pressure,
            sink=sink,
            thermal_diffusion=thermal,
            pressure_diffusion=barometric,
            by_temperature=by_t - by_n - by_ratio * thermal,
            by_pressure=by_n - by_ratio * barometric,
        )

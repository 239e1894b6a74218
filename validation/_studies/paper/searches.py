"""Searches with the Boltzmann solver: for the paper's worst case, for equipartition, and for mimicry."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture, heating_rates
from roughdisks._support.checks import Floats
from roughdisks.theory._extensions.driving import stationary
from roughdisks.validation._report.temperature_ratios import predicted
from roughdisks.validation._studies.theories import States, both_theories

LOWEST_BETA = -0.95  # of the maps: below it, all change is squeezed into a sliver of alpha


def alphas_across(gas: Mixture, beta: float, places: Any) -> Floats:
    """Values of alpha for `places` from 0 to 1, closest together where the paper's ratios change fastest."""
    alphas = 1 - np.linspace(1, 0, 600) ** 2
    state = theory.hcs_map(gas, alphas, beta)
    change = abs(np.diff(np.log(state.rotational), axis=0)).max(axis=1)
    way = np.r_[0, np.cumsum(np.diff(alphas) + 0.3 * change)]
    return np.interp(places, way / way[-1], alphas)


def worst_case(gas: Mixture, beta: float, place: float, solutions: int) -> Floats:
    """The alpha and beta near a start at which the paper is farthest off, and whether the search converged.

    If it runs out of `solutions` first, they are the worst that it has met.
    """
    from scipy.optimize import minimize

    def gas_at(point: Floats) -> Mixture:
        return gas.replace(alpha=float(alphas_across(gas, *point)), beta=point[0])

    def closeness(point: Floats) -> float:
        exact, paper = map(States.of, both_theories([gas_at(point)])[0])
        return float(np.nan_to_num(-abs(exact.deviation_from(paper)), nan=1.0))

    simplex = np.array([beta, place]) + np.array([[0, 0], [0.06, 0], [0, -0.05]])
    options = {"maxfev": solutions, "initial_simplex": simplex, "xatol": 0.004, "fatol": 5e-5}
    bounds = [(LOWEST_BETA, 1), (0, 1)]
    found = minimize(closeness, simplex[0], method="Nelder-Mead", bounds=bounds, options=options)
    if found.fun > 0:
        raise theory.UnsolvedError(f"the search for the worst case solved no gas near beta = {beta:g}")
    best = gas_at(found.x)
    return np.array([best.alpha[0, 0], best.beta[0, 0], found.success])


def equipartition(gas: Mixture, name: str) -> Floats:
    """The alpha at which a ratio is 1 at the gas's beta: by the Boltzmann equation, and by the paper."""

    def imbalance(solve: Callable[[Mixture], Any], alpha: float) -> float:
        return float(np.log(predicted(solve(gas.replace(alpha=alpha)), name)))

    return _roots(imbalance, 0, 1)


def crossing(gas: Mixture, name: str) -> Floats:
    """Likewise the mass of the second species, over the first's."""

    def imbalance(solve: Callable[[Mixture], Any], mass: float) -> float:
        return float(np.log(predicted(solve(with_masses(gas, [1, mass])), name)))

    return _roots(imbalance, 1, 3)


def _roots(imbalance: Callable[[Any, float], float], low: float, high: float) -> Floats:
    """The secant method, from the paper's root and slope. NaN where there is none between the two ends."""
    from scipy.optimize import brentq

    roots = np.full(2, np.nan)
    try:
        x = roots[1] = brentq(lambda x: imbalance(theory.hcs, x), low, high)
        slope, value = imbalance(theory.hcs, x - 1e-6) / -1e-6, imbalance(theory.boltzmann, x)
        for _ in range(8):
            step = float(np.clip(x - value / slope, low, high) - x)
            if abs(value) < 2e-4:
                roots[0] = x + step
                break
            x, before, value = x + step, value, imbalance(theory.boltzmann, x + step)
            slope = (value - before) / step
    except (ValueError, ZeroDivisionError):
        pass
    return roots


def with_masses(gas: Mixture, masses: Any) -> Mixture:
    return gas.replace(
        species=[replace(one, mass=mass) for one, mass in zip(gas.species, masses, strict=True)]
    )


def best_masses(gas: Mixture) -> Floats:
    """Those that make the larger of the spreads in T_tr and in T_rot least, from the gas's own."""
    start = np.log(gas.masses[1:])
    return np.exp(np.r_[0, _most_alike(lambda logs: with_masses(gas, np.exp(np.r_[0, logs])), start)])


def best_noise(gas: Mixture) -> Floats:
    """[translation or rotation, species]: likewise the noise on all species but the first."""

    def heating(logs: Floats) -> Floats:
        return heating_rates(gas) * np.exp(np.column_stack([[0, 0], logs.reshape(2, -1)]))

    start = np.zeros(2 * len(gas.species) - 2)
    return heating(_most_alike(lambda logs: gas.replace(drive=Drive(*heating(logs))), start))


def _most_alike(gas_at: Callable[[Floats], Mixture], parameters: Floats) -> Floats:
    """Linear programs, with the Boltzmann equation's temperatures and the paper's slopes."""
    from scipy.optimize import linprog

    def logs(solve: Callable[[Mixture], Any], parameters: Floats) -> Floats:
        state = solve(gas_at(parameters))
        return np.log([state.translational, state.rotational])

    def differences(values: Floats) -> Floats:
        return (values[:, :, None] - values[:, None, :]).ravel()

    for _ in range(3):
        here = logs(stationary, parameters)
        slopes = [
            differences(logs(stationary, parameters + step) - here) / 1e-5
            for step in 1e-5 * np.eye(len(parameters))
        ]
        gaps = differences(logs(theory.boltzmann, parameters))
        rows = np.column_stack([*slopes, -np.ones(len(gaps))])  # every gap is at most the last unknown
        found = linprog(np.eye(len(parameters) + 1)[-1], rows, -gaps, bounds=(None, None))
        if not found.success:
            raise theory.UnsolvedError(f"the search for the closest mimicry failed: {found.message}")
        parameters = parameters + found.x[:-1]
    return parameters

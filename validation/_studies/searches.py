"""Questions put to the Boltzmann solver. Each function is one of the lab's calculations."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roughdisks import theory
from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture, heating_rates
from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.closures import closures
from roughdisks.theory._extensions.driving import stationary
from roughdisks.validation._report.temperature_ratios import predicted

LOWEST_BETA = -0.95  # of the maps: below it, all change is squeezed into a sliver of alpha


class States(NamedTuple):
    """Arrays over some gases, with the species last. The temperature is 1 for a gas that cools."""

    translational: Floats
    rotational: Floats
    cooling_per_collision: Floats
    temperature: Floats

    @classmethod
    def of(cls, rows: Floats) -> "States":
        translational, rotational = np.split(rows[..., :-2], 2, axis=-1)
        return cls(translational, rotational, rows[..., -2], rows[..., -1])

    def shifts_from(self, paper: "States") -> Floats:
        """The deviation of each ratio and of the true temperature, on the last axis."""
        ours, theirs = (
            np.concatenate([one.translational, one.rotational, one.temperature[..., None]], -1)
            for one in (self, paper)
        )
        return ours / theirs - 1

    def deviation_from(self, paper: "States") -> Floats:
        return farthest(self.shifts_from(paper))


def farthest(shifts: Floats) -> Floats:
    """The largest on the last axis, with its sign; NaN for an unsolved gas."""
    return np.take_along_axis(shifts, np.nan_to_num(abs(shifts)).argmax(-1)[..., None], -1)[..., 0]


def _row(solve: Callable[[Mixture], Any], gas: Mixture) -> Floats:
    try:
        state = solve(gas)
    except ValueError:
        return np.full(2 * len(gas.species) + 2, np.nan)
    unit = state.temperature if gas.drive else 1
    return np.r_[state.translational, state.rotational, state.cooling_per_collision, unit]


def both_theories(gases: Sequence[Mixture]) -> Floats:
    """[gas, Boltzmann or the paper, the columns of `States`]."""
    return np.array([[_row(theory.boltzmann, gas), _row(stationary, gas)] for gas in gases])


def alphas_across(gas: Mixture, beta: float, places: Any) -> Floats:
    """Values of alpha for `places` from 0 to 1, closest together where the paper's ratios change fastest."""
    alphas = 1 - np.linspace(1, 0, 600) ** 2
    state = theory.hcs_map(gas, alphas, beta)
    change = abs(np.diff(np.log(state.rotational), axis=0)).max(axis=1)
    way = np.r_[0, np.cumsum(np.diff(alphas) + 0.3 * change)]
    return np.interp(places, way / way[-1], alphas)


def worst_case(gas: Mixture, beta: float, place: float, solutions: int) -> Floats:
    """The alpha and beta near a start at which the paper is farthest off."""
    from scipy.optimize import minimize

    def gas_at(point: Floats) -> Mixture:
        return gas.replace(alpha=float(alphas_across(gas, *point)), beta=point[0])

    def closeness(point: Floats) -> float:
        exact, paper = map(States.of, both_theories([gas_at(point)])[0])
        return -float(np.nan_to_num(abs(exact.deviation_from(paper))))

    simplex = np.array([beta, place]) + np.array([[0, 0], [0.06, 0], [0, -0.05]])
    options = {"maxfev": solutions, "initial_simplex": simplex, "xatol": 0.004, "fatol": 5e-5}
    bounds = [(LOWEST_BETA, 1), (0, 1)]
    best = gas_at(minimize(closeness, simplex[0], method="Nelder-Mead", bounds=bounds, options=options).x)
    return np.array([best.alpha[0, 0], best.beta[0, 0]])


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


def _most_alike(gas_at: Callable[[Floats], Mixture], knobs: Floats) -> Floats:
    """Linear programs, with the Boltzmann equation's temperatures and the paper's slopes."""
    from scipy.optimize import linprog

    def logs(solve: Callable[[Mixture], Any], knobs: Floats) -> Floats:
        state = solve(gas_at(knobs))
        return np.log([state.translational, state.rotational])

    def differences(values: Floats) -> Floats:
        return (values[:, :, None] - values[:, None, :]).ravel()

    for _ in range(3):
        here = logs(stationary, knobs)
        slopes = [
            differences(logs(stationary, knobs + nudge) - here) / 1e-5 for nudge in 1e-5 * np.eye(len(knobs))
        ]
        gaps = differences(logs(theory.boltzmann, knobs))
        rows = np.column_stack([*slopes, -np.ones(len(gaps))])  # every gap is at most the last unknown
        knobs = knobs + linprog(np.eye(len(knobs) + 1)[-1], rows, -gaps, bounds=(None, None)).x[:-1]
    return knobs


def causes(gases: Sequence[Mixture]) -> Floats:
    """[gas, column], for the ratio that is farthest from the paper: its place among the temperatures; the
    parts of its deviation from non-Maxwellian velocities and from the correlation with the spins; and the
    most percent that it moves for 1% in one production rate.
    """
    rows = []
    for gas in gases:
        found = closures(gas)
        paper, independent, full = (one.ravel() for one in (found.paper, found.independent, found.full))
        k = np.nanargmax(abs(full / paper - 1))
        gain = np.nanmax(abs(found.amplification.reshape(len(paper), -1)[k]))
        rows.append([k, independent[k] / paper[k] - 1, (full[k] - independent[k]) / paper[k], gain])
    return np.array(rows)

"""Cumulants and densities. They converge more slowly than temperatures, so each is checked by itself."""

import math

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Distribution, Numbers
from roughdisks.theory._boltzmann.refinement import Refined, cooling_rate
from roughdisks.theory._pairs import Pairs

# The largest change between the last two grids: in 1 + cumulant, for velocity, spin and correlation.
CUMULANT_TOLERANCES = np.array([0.01, 0.05, 0.01])
DENSITY_TOLERANCE = 0.05
LEAST_TAIL_EXPONENT = 1.2  # <omega^4> diverges at 1, and converges too slowly to be trusted just above
DENSITY_POINTS: Floats = np.sinh(np.linspace(0, math.asinh(40), 161)).round(4)
NEIGHBOURS = 4  # on each side of a point; two curves that merely cross there don't agree


def cumulants(pairs: Pairs, refined: Refined) -> Floats:
    """[velocity, spin or correlation; species], as docs/measurements.md defines them; NaN if unconverged."""
    fine, coarse = (
        np.array([_fourth_moments(one) for one in solution.species])
        for solution in (refined.fine, refined.coarse)
    )
    converged = np.abs(fine - coarse) <= CUMULANT_TOLERANCES * fine
    converged[:, 1] &= _frequency_at_rest(pairs, refined) > LEAST_TAIL_EXPONENT * cooling_rate(
        pairs, refined.fine
    )
    return np.where(converged, fine - 1, np.nan).T


def _fourth_moments(one: Distribution) -> list[float]:
    """Each over its Maxwellian value."""
    a, b = one.variances
    b = b or np.nan
    return [one.moment(2, 0) / a**2, one.moment(0, 2) / b**2, one.moment(1, 1) / (a * b)]


def _frequency_at_rest(pairs: Pairs, refined: Refined) -> Floats:
    """A disk at rest keeps its spin for this long, while the square of the typical spin falls at zeta."""
    speeds = [(np.sqrt(one.basis.a) @ one.weights).sum().real for one in refined.fine.species]
    return pairs.sweep @ speeds


def densities(refined: Refined) -> Floats:
    """[velocity or spin, species, point] at `DENSITY_POINTS`; NaN where the last two grids disagree."""
    fine, coarse = (
        np.array([_marginals(one) for one in solution.species]).swapaxes(0, 1)
        for solution in (refined.fine, refined.coarse)
    )
    agree = np.abs(fine - coarse) < DENSITY_TOLERANCE * fine
    padded = np.pad(agree, [(0, 0), (0, 0), (NEIGHBOURS, NEIGHBOURS)], mode="edge")
    resolved = np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=2).all(axis=3)
    # Past the first gap in the tail, agreement is chance.
    resolved &= ~np.logical_or.accumulate(~resolved & (DENSITY_POINTS > 1), axis=2)
    return np.where(resolved, fine, np.nan)


def _marginals(one: Distribution) -> list[Floats]:
    def marginal(widths: Numbers, weights: Numbers, variance: float) -> Floats:
        if variance == 0:
            return np.full(DENSITY_POINTS.size, np.nan)
        relative = widths / variance
        gaussians = np.exp(-(DENSITY_POINTS[:, None] ** 2) / (2 * relative)) / np.sqrt(2 * np.pi * relative)
        return (gaussians @ weights).real

    a, b = one.variances
    return [
        marginal(one.basis.a, one.weights.sum(axis=1), a),
        marginal(one.basis.b, one.weights.sum(axis=0), b),
    ]

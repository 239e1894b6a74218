"""Solves on finer and finer grids, until the temperature ratios stop moving."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann import grids
from roughdisks.theory._boltzmann.basis import Axis, Basis, Distribution
from roughdisks.theory._boltzmann.equations import Solution, refit, solve
from roughdisks.theory._hcs import hcs
from roughdisks.theory._pairs import Pairs
from roughdisks.theory._rates import rates

MAX_SPECIES = 12
MAX_UNKNOWNS = 5500  # which take about 1 GB
LEVELS = range(3, 8)
WANTED_ERROR = 1e-4
LARGEST_ERROR = 1e-3
SMALLEST_ERROR = 1e-6


class UnsolvedError(ValueError):
    """The Boltzmann equation of this gas can't be solved to 1e-3, or the gas has too many species."""


@dataclass(frozen=True, eq=False)
class Refined:
    """A solution, the one on the grid before it, and the relative error of its worst temperature ratio."""

    fine: Solution
    coarse: Solution
    error: float


def check_size(species: int) -> None:
    if species > MAX_SPECIES:
        raise UnsolvedError(
            f"the Boltzmann equation is solved for at most {MAX_SPECIES} species, and this gas has {species}"
        )


def inertia(pairs: Pairs) -> Floats:
    """Temperature over variance, as [species, translation or rotation]; NaN for a decoupled spin."""
    gas = pairs.gas
    return np.column_stack([gas.masses, np.where(pairs.coupled, gas.masses * gas.kappas, np.nan)])


def maxwellian_state(pairs: Pairs, chi: Floats) -> Solution:
    """The paper's HCS, as one Gaussian for each species. Raises `NoHCSError` where `hcs` does."""
    paper = hcs(pairs.gas, chi)
    variances = np.nan_to_num(np.column_stack([paper.translational, paper.rotational]) / inertia(pairs))
    species = (Distribution.maxwellian(Basis(Axis.of().times(a), Axis.of().times(b))) for a, b in variances)
    return Solution(tuple(species), rates(pairs.gas, paper.translational, paper.rotational, 0, chi).zeta)


def solutions(pairs: Pairs, start: Solution, levels: range = LEVELS) -> Iterator[Solution]:
    """One for each level that fits in memory. Each starts from the last, and is centred on its variances."""
    outlines = grids.outlines(pairs, start.variances, start.zeta)
    state = start
    for level in levels:
        bases = [grids.basis(*one, level) for one in zip(outlines, state.variances, strict=True)]
        if sum(math.prod(basis.shape) for basis in bases) > MAX_UNKNOWNS:
            return
        ridge = grids.ridge(level)
        species = tuple(refit(*one, ridge) for one in zip(state.species, bases, strict=True))
        state = solve(pairs, Solution(species, state.zeta), ridge, SMALLEST_ERROR)
        yield state


def distance(one: Solution, other: Solution) -> float:
    """The largest relative difference in the ratio of any two temperatures."""
    present = one.variances != 0
    return float(np.ptp(np.log(one.variances[present] / other.variances[present])))


def refine(pairs: Pairs, chi: Floats) -> Refined:
    """The first solution within `WANTED_ERROR`, or else the last if it is within `LARGEST_ERROR`."""
    check_size(len(pairs.gas.species))
    history: list[Solution] = []
    error = math.inf
    for solution in solutions(pairs, maxwellian_state(pairs, chi)):
        history.append(solution)
        error = estimate_error(history)
        if error <= WANTED_ERROR:
            break
    if not error <= LARGEST_ERROR:
        raise UnsolvedError(
            "the Boltzmann equation of this gas could not be solved to 0.1%, since its distributions are too "
            "far from Maxwellian"
        )
    return Refined(history[-1], history[-2], error)


def estimate_error(history: list[Solution]) -> float:
    if len(history) < 2:
        return math.inf
    moves = [distance(*pair) for pair in zip(history, history[1:])]
    return max(2 * moves[-1], moves[-2] / 10 if len(moves) > 1 else 0, history[-1].unsettled, SMALLEST_ERROR)

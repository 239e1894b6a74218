"""Solves on finer and finer grids, until the temperature ratios stop moving."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann import grids
from roughdisks.theory._boltzmann.basis import Axis, Basis, Distribution
from roughdisks.theory._boltzmann.equations import Solution, refit, solve
from roughdisks.theory._extensions.driving import steady
from roughdisks.theory._extensions.friction import rates
from roughdisks.theory._pairs import Pairs
from roughdisks.theory._paper.hcs import HCS, hcs

MAX_SPECIES = 12
MAX_UNKNOWNS = 5500  # which take about 1 GB
LEVELS = range(grids.FIRST_LEVEL, 8)
USUAL_LEVELS = 3
FEW_UNKNOWNS = 2600  # the most for a level beyond the usual ones, so that a hard gas ends in time
WANTED_ERROR = 1e-4
LARGEST_ERROR = 1e-3
SMALLEST_ERROR = 3e-5  # below this, two grids too often share their error
HOPELESS_MOVE = 0.02  # two such moves in a row end the refinement
MAX_STEPS = 16
GOOD_FIT = 2e-7  # a misfit at the second level that no wider reach is likely to better

Outlines = list[list[grids.Outline]]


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
    return np.column_stack([gas.masses, np.where(pairs.settles, gas.masses * gas.kappas, np.nan)])


def maxwellian_state(pairs: Pairs) -> Solution:
    """The paper's state, as one Gaussian for each species. Raises where `hcs` or `steady` does."""
    paper: HCS
    if pairs.gas.drive:
        paper = steady(pairs.gas, pairs.chi)
        unit, strength = paper.temperature, 1.0
    else:
        paper = hcs(pairs.gas, pairs.chi)
        unit, strength = 1.0, rates(pairs.gas, paper.translational, paper.rotational, 0, pairs.chi).zeta
    temperatures = unit * np.column_stack([paper.translational, paper.rotational])
    variances = np.nan_to_num(temperatures / inertia(pairs))
    species = (Distribution.maxwellian(Basis(Axis.of().times(a), Axis.of().times(b))) for a, b in variances)
    return Solution(tuple(species), strength)


def cooling_rate(pairs: Pairs, solution: Solution) -> float:
    return 0.0 if pairs.gas.drive else solution.strength


def absolute_scale(pairs: Pairs, solution: Solution) -> float:
    """A driven gas's variances over the solution's: the power that it dissipates goes as T^(3/2)."""
    return abs(solution.strength) ** (-2 / 3) if pairs.gas.drive else math.nan


def solutions(pairs: Pairs, start: Solution, levels: range = LEVELS) -> Iterator[Solution]:
    """One for each level that fits in memory. Each starts from the last that settled."""
    outlines = grids.outlines(pairs, start.variances, cooling_rate(pairs, start))
    for level in levels:
        if _unknowns(outlines, start, level) > (
            MAX_UNKNOWNS if level in LEVELS[:USUAL_LEVELS] else FEW_UNKNOWNS
        ):
            return
        state = _solve_level(
            pairs, start, outlines, level, MAX_STEPS if level == levels[0] else MAX_STEPS // 2
        )
        if level == levels[1]:  # the first is too coarse to tell a poor outline from a good one
            state, outlines = _improve_outlines(pairs, state, outlines, level)
        yield state
        if state.unsettled < 0.1:
            start = state


def on_one_grid(pairs: Pairs, level: int) -> tuple[Solution, int]:
    """For a quick answer, with no error: the solution and its level, which is the next if this one fails."""
    for finer, solution in enumerate(solutions(pairs, maxwellian_state(pairs), range(level, level + 2))):
        if solution.unsettled < LARGEST_ERROR:
            return solution, level + finer
    raise UnsolvedError(
        "the Boltzmann equation of this gas can't be solved on a coarse grid: its distributions are too far "
        "from Maxwellian"
    )


def _improve_outlines(
    pairs: Pairs, state: Solution, outlines: Outlines, level: int
) -> tuple[Solution, Outlines]:
    """Reaches farther up, and then down, for as long as that halves the misfit."""
    for extend in (grids.Outline.with_longer_tail, grids.Outline.with_sharper_peak):
        while _misfit(state, outlines) > GOOD_FIT:
            wider = [[extend(one) for one in species] for species in outlines]
            if wider == outlines or _unknowns(wider, state, level + 1) > MAX_UNKNOWNS:
                break
            trial = _solve_level(pairs, state, wider, level, MAX_STEPS // 4)
            if not _misfit(trial, outlines) < _misfit(state, outlines) / 2:
                break
            state, outlines = trial, wider
    return state, outlines


def _bases(outlines: Outlines, near: Solution, level: int) -> list[Basis]:
    return [grids.basis(*one, level) for one in zip(outlines, near.variances, strict=True)]


def _unknowns(outlines: Outlines, near: Solution, level: int) -> int:
    return sum(math.prod(basis.shape) for basis in _bases(outlines, near, level))


def _solve_level(pairs: Pairs, start: Solution, outlines: Outlines, level: int, steps: int) -> Solution:
    ridge, bases = grids.ridge(level), _bases(outlines, start, level)
    species = tuple(refit(*one, ridge) for one in zip(start.species, bases, strict=True))
    return solve(pairs, Solution(species, start.strength), ridge, steps)


def _misfit(solution: Solution, outlines: Outlines) -> float:
    """The worst among the species that have tails."""
    tailed = [not any(one.gathered for one in species) for species in outlines]
    return float(np.max(solution.misfit, where=tailed, initial=0))


def distance(pairs: Pairs, one: Solution, other: Solution) -> float:
    """The largest relative difference in the ratio of any two temperatures, or in an unscaled temperature."""
    present = one.variances != 0
    shifts = np.log(one.variances[present] / other.variances[present])
    if pairs.gas.drive:
        shifts = np.append(shifts + math.log(absolute_scale(pairs, one) / absolute_scale(pairs, other)), 0)
    return float(np.ptp(shifts))


def estimates(pairs: Pairs) -> Iterator[Refined]:
    """Every solution after the first, with its error.

    That is twice the move from the last grid. Each grid is usually ten times as good as the last, or more,
    but two may agree by chance; so a tenth of the move before also counts, up to `WANTED_ERROR`.
    """
    earlier_move = 0.0
    for coarse, fine in pairwise(solutions(pairs, maxwellian_state(pairs))):
        move = distance(pairs, coarse, fine)
        doubts = (2 * move, min(earlier_move / 10, WANTED_ERROR), 2 * fine.unsettled, SMALLEST_ERROR)
        yield Refined(fine, coarse, float(np.max(doubts)))
        if not min(move, earlier_move) < HOPELESS_MOVE:
            return
        earlier_move = move


def refine(pairs: Pairs) -> Refined:
    """The first solution within `WANTED_ERROR`, or else the last if it is within `LARGEST_ERROR`."""
    last = None
    with one_blas_thread():
        for last in estimates(pairs):
            if last.error <= WANTED_ERROR:
                break
    if last is None or not last.error <= LARGEST_ERROR:
        reached = "" if last is None else f" (the finest grids leave an error of {last.error:.2%})"
        raise UnsolvedError(
            f"the Boltzmann equation of this gas can't be solved to 0.1%{reached}: its distributions are "
            "too far from Maxwellian"
        )
    return last


# The limit holds for the whole process, so of several solvers at once only the first sets and lifts it.
_limiting = threading.Lock()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The matrices are small, and numpy and scipy each bring threads that spin while the other works.

    With those the solver is several times slower, and takes cores from a simulation beside it.
    """
    controller = _controller()
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with controller.limit(limits=1, user_api="blas"):
            yield
    finally:
        _limiting.release()

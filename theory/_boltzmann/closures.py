"""Where the paper's error comes from: its energy balance, Eq. (5.2), solved with other shapes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks._model.scope import NOISE, check_scope
from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Basis, Distribution
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._boltzmann.equations import Solution
from roughdisks.theory._boltzmann.refinement import UnsolvedError, inertia, maxwellian_state, refine
from roughdisks.theory._pairs import Pairs

NUDGE = 1e-5  # in ln T, for a derivative


@dataclass(frozen=True, eq=False)
class Closures:
    """Each set of temperatures is [translation or rotation, species], over T_1^tr; NaN if decoupled.

    Attributes:
        paper: with Maxwellian velocities, and spins independent of them.
        independent: with the exact shapes of the velocity distributions, but spins still independent.
        full: with the exact joint shapes, which gives the Boltzmann solution.
        amplification: [p, i, q, j] is the percentage by which the paper's T_pi / T_1^tr moves when the
            production rate xi_qj, summed over partners, is 1% too large.
        error: that of `full`.
    """

    paper: Floats
    independent: Floats
    full: Floats
    amplification: Floats
    error: float


def closures(gas: Mixture, contact_values: ArrayLike | None = None) -> Closures:
    """Raises what `boltzmann` does."""
    check_scope("the comparison of closures", gas, knows=(NOISE,))
    pairs = Pairs.of(gas, contact_values)
    refined, paper = refine(pairs), maxwellian_state(pairs)
    independent = tuple(
        Distribution(one.basis, np.outer(one.coefficients[:, 0], one.coefficients[0]))
        for one in refined.fine.species
    )
    balances = [
        _Balance(pairs, state)
        for state in (paper, Solution(independent, refined.fine.strength), refined.fine)
    ]
    paper_ratios, independent_ratios, full_ratios = (balance.temperatures() for balance in balances)
    return Closures(paper_ratios, independent_ratios, full_ratios, balances[0].amplification(), refined.error)


def production_rates(pairs: Pairs, species: list[Distribution]) -> Floats:
    """xi[species, translation or rotation] = -d ln T / dt, for any shapes; Eq. (4.2) for Maxwellians."""
    change = np.zeros((len(species), 2))
    for i, j in np.argwhere(pairs.sweep):
        by_own, _ = Collision.of(pairs, i, j).variance_rates(species[i], species[j])
        change[i] += (by_own * species[i].weights).sum(axis=(1, 2)).real
    variances = np.array([one.variances for one in species])
    return -change / np.where(variances > 0, variances, np.nan)


class _Balance:
    """All production rates equal, for distributions that may be stretched but keep their shapes.

    The unknowns are the logarithms of the stretches of every variance but the first, which is held.
    """

    def __init__(self, pairs: Pairs, shapes: Solution) -> None:
        self._pairs, self._shapes = pairs, shapes
        self._present = shapes.variances > 0
        self._unstretched = np.zeros(self._present.sum() - 1)

    def _stretches(self, unknowns: Floats) -> Floats:
        stretches = np.ones(self._present.shape)
        stretches[self._present] = np.exp(np.append(0, unknowns))
        return stretches

    def _rates(self, unknowns: Floats) -> Floats:
        species = [
            Distribution(Basis(one.basis.velocity.times(a), one.basis.spin.times(b)), one.coefficients)
            for one, (a, b) in zip(self._shapes.species, self._stretches(unknowns), strict=True)
        ]
        return production_rates(self._pairs, species)[self._present]

    def _newton_step(self, unknowns: Floats, imbalance: Floats) -> Floats:
        """The change in the unknowns that makes `imbalance`, added to the rates, the same for all."""
        nudges = NUDGE * np.eye(unknowns.size)
        slopes = [(self._rates(unknowns + one) - self._rates(unknowns - one)) / (2 * NUDGE) for one in nudges]
        return -np.linalg.solve(np.column_stack([np.ones(unknowns.size + 1), *slopes]), imbalance)[1:]

    def temperatures(self) -> Floats:
        unknowns = self._unstretched
        for _ in range(100):
            step = self._newton_step(unknowns, self._rates(unknowns))
            length = np.abs(step).max(initial=0)
            unknowns = unknowns + step / max(1, 2 * length)
            if length < 1e-7:
                temperatures = self._shapes.variances * self._stretches(unknowns) * inertia(self._pairs)
                return temperatures.T / temperatures[0, 0]
        raise UnsolvedError("the energy balance has no solution near the Boltzmann one for these shapes")

    def amplification(self) -> Floats:
        """For shapes that already balance."""
        errors = np.diag(self._rates(self._unstretched))
        shifts = np.vstack([np.zeros(len(errors)), self._newton_step(self._unstretched, errors)])
        present, species = self._present.ravel(), len(self._present)
        matrix = np.full((present.size, present.size), np.nan)
        matrix[np.ix_(present, present)] = shifts
        return matrix.reshape(species, 2, species, 2).transpose(1, 0, 3, 2)

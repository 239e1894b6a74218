"""The waves of a gas, from several grids, with their errors.

Many harmonics need few Gaussians, and many Gaussians are needed only in the lowest harmonics. So a result is
that of many harmonics on a coarse grid, corrected by what a fine grid changes in it when both have few.
"""

import math
from dataclasses import dataclass

import numpy as np

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann import grids
from roughdisks.theory._boltzmann.basis import Numbers
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._boltzmann.equations import Solution
from roughdisks.theory._boltzmann.refinement import LEVELS, maxwellian_state, on_one_grid, solutions
from roughdisks.theory._pairs import Pairs, number_fractions
from roughdisks.theory._transport.gaussians import COARSE_LEVEL, ROUGH_LEVEL, Gaussians
from roughdisks.theory._transport.waves import Waves, waves

ROUGH_RIDGE = 3e-4  # with less, so few Gaussians make false waves in the most dissipative gases
MANY, FEWER, FEW = 8, 7, 4  # last harmonics; two even ones would share a false mode at large k
WANTED_ERROR = 0.005  # in a critical size
SMALLEST_ERROR, LARGEST_ERROR = 0.001, 0.1
MOST_GAUSSIANS = 750  # of all species, on a grid beyond the first fine one
SLOWEST_SOUND = 0.4  # in thermal speeds. In a mixture, heat and composition can merge into a slower wave.
RESOLVED_RATE = 0.03  # a growth rate is given if its error is under this share of it, plus zeta / 2


@dataclass(frozen=True, eq=False)
class _Grid:
    waves: tuple[Waves, Waves]  # transverse and longitudinal
    zeta: float
    collision_rate: float  # per disk
    speed: float  # the root of the pressure over the mass density
    unsettled: float  # that of the uniform state

    @classmethod
    def of(cls, pairs: Pairs, solution: Solution, level: int, last: int) -> "_Grid":
        state = Gaussians(
            pairs, solution, ROUGH_RIDGE if level == ROUGH_LEVEL else grids.ridge(level), range(last + 1)
        )
        nu = [
            sum(
                Collision.of(pairs, i, j).frequency(own, partner)
                for j, partner in enumerate(solution.species)
            )
            for i, own in enumerate(solution.species)
        ]
        speed = math.sqrt(np.average(state.variances[:, 0], weights=pairs.gas.counts * pairs.gas.masses))
        return cls(
            waves(state, last), state.zeta, float(number_fractions(pairs.gas) @ nu), speed, solution.unsettled
        )

    def thresholds(self, guesses: Floats, last: int) -> Floats:
        return np.array([one.threshold(k, last) for one, k in zip(self.waves, guesses, strict=True)])

    def rates(self, k: float, last: int) -> Numbers:
        """Shear, heat and sound, per collision per disk."""
        (shear,), longitudinal = (one.rates(k, last) for one in self.waves)
        if len(longitudinal) > 3 and 0 < longitudinal[0].imag < SLOWEST_SOUND * k * self.speed:
            longitudinal = np.r_[longitudinal[0].real, longitudinal[2:]]
        real, oscillating = longitudinal[longitudinal.imag == 0], longitudinal[longitudinal.imag > 0]
        sound = np.r_[oscillating, real[1:], np.nan][0]
        return np.array([shear.real, np.r_[real, np.nan][0], sound]) / self.collision_rate


def waves_on_one_grid(gas: Mixture, level: int) -> tuple[Waves, Waves]:
    """With `FEW` harmonics, which put the shear threshold up to 2% too high."""
    pairs = Pairs.of(gas, 1)
    return _Grid.of(pairs, *on_one_grid(pairs, level), FEW).waves


class Spectrum:
    """For a dilute gas without tracers. `guess` is about the critical wave number; 0 if the gas doesn't cool.

    Attributes:
        thresholds: the wave numbers below which the transverse and the longitudinal waves grow; NaN if not
            found.
        errors: relative, in their squares; NaN likewise.
    """

    def __init__(self, gas: Mixture, guess: float) -> None:
        pairs = Pairs.of(gas, 1)
        paper = maxwellian_state(pairs)
        coarse = next(solutions(pairs, paper, range(COARSE_LEVEL, LEVELS.stop)))
        self._coarse = _Grid.of(pairs, coarse, COARSE_LEVEL, MANY)
        finer = zip(LEVELS, solutions(pairs, paper), strict=False)
        level, solution = next(finer)
        self._fine = _Grid.of(pairs, solution, level, FEW)
        self.thresholds, self.errors = np.zeros(2), np.zeros(2)
        if not guess:
            return
        guesses = guess * np.array([1, 0.65])
        self._find_thresholds(guesses)
        if not self._moves.max() <= WANTED_ERROR:
            next_level, next_solution = next(finer, (0, paper))
            if next_level and sum(one.coefficients.size for one in next_solution.species) <= MOST_GAUSSIANS:
                self._coarse = _Grid.of(pairs, solution, level, MANY)
                self._fine = _Grid.of(pairs, next_solution, next_level, FEW)
                self._find_thresholds(guesses)

    def _find_thresholds(self, guesses: Floats) -> None:
        few = self._coarse.thresholds(guesses, FEW)
        guesses = np.where(np.isnan(few), guesses, few)
        fewer, many = (self._coarse.thresholds(guesses, last) for last in (FEWER, MANY))
        fine = self._fine.thresholds(guesses, FEW)
        self._moves = np.maximum(_move(few, fine), 2 * self._fine.unsettled)
        errors = np.maximum(self._moves + _move(fewer, many), SMALLEST_ERROR)
        self.thresholds, self.errors = np.where(errors < LARGEST_ERROR, [many * fine / few, errors], np.nan)

    @property
    def cooling_per_collision(self) -> float:
        return self._fine.zeta / self._fine.collision_rate

    def rates(self, k: float) -> tuple[Numbers, Floats]:
        """Shear, heat and sound, per collision per disk, and their errors; NaN for one that is unresolved."""
        half = self.cooling_per_collision / 2
        if k == 0:  # momentum and number are conserved, while the thermal speed falls
            return np.array([half, half, 0j]), np.zeros(3)
        few, fewer, many = (self._coarse.rates(k, last) for last in (FEW, FEWER, MANY))
        correction = self._fine.rates(k, FEW) - few
        # Four harmonics can't follow a short wave, and their correction is then mere noise.
        usable = abs(many - few) < 0.1 * (abs(many) + half)
        rates = many + np.where(usable, correction, 0)
        errors = np.where(usable, abs(correction), WANTED_ERROR * abs(many)) + abs(many - fewer)
        errors = np.maximum(errors, 2 * self._fine.unsettled * (abs(rates) + half))
        resolved = errors <= RESOLVED_RATE * (abs(rates) + half)
        resolved &= resolved[0]  # the shear wave is the last to merge into the continuum
        return np.where(resolved, rates, complex(math.nan, math.nan)), np.where(resolved, errors, np.nan)


def _move(before: Floats, after: Floats) -> Floats:
    return np.abs((after / before) ** 2 - 1)

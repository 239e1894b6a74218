"""Which Gaussians suit a species, at each level of refinement.

Most distributions are broader than a Maxwellian, with long tails, and are sums of real Gaussians with
modest weights. Some are narrower. The spins of nearly smooth disks, and the velocities of rare heavy
ones, change little in a collision and meet a drag that grows with their size, so they gather near one
magnitude. Real Gaussians would need weights too large for double precision; complex pairs do not.

The estimates and constants here were chosen for fast convergence on random gases. A poor choice costs
levels, since each level has more widths than the last and also reaches farther.
"""

from dataclasses import dataclass, replace

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Axis, Basis
from roughdisks.theory._extensions.friction import maxwellian_sticking
from roughdisks.theory._pairs import Pairs, pair_sum, ratio_or_zero
from roughdisks.theory._paper.production_rates import xi_rot, xi_tr

FIRST_LEVEL = 3
TAIL_DEPTH = 11.0  # a tail is followed until exp(-this) of the energy lies beyond
FARTHEST = 15.0  # in the logarithm of a width
CUSP_DEPTH = 4.0  # likewise: how far the widths reach below the tests, under a drag


@dataclass(frozen=True)
class Outline:
    """What the variances foretell about the distribution of a velocity or a rim speed."""

    narrowness: float  # above 1, it gathers near one magnitude
    below: float  # how far the widths must reach from the variance, in the logarithm
    above: float
    cusped: bool = False  # drag shrinks what isn't kicked, without end, which makes a cusp at 0

    @property
    def gathered(self) -> bool:
        """Whether it is so narrow that it has no tail. Wide Gaussians would then only fit the misfit."""
        return self.narrowness > 3

    def with_longer_tail(self) -> "Outline":
        return replace(self, above=min(self.above + 2.5, FARTHEST))

    def with_sharper_peak(self) -> "Outline":
        return replace(self, below=self.below * 1.7 + 0.5)


def outlines(pairs: Pairs, variances: Floats, zeta: float) -> list[list[Outline]]:
    """[species][velocity or rim speed]. The arrays here are [velocity or rim speed, i, j]."""
    own = variances.T
    a, b = own
    nu = pairs.frequencies(a)
    stuck, square = maxwellian_sticking(pairs, variances)
    slip = square * pair_sum(a + b)
    kicks = -np.stack([xi_tr(pairs, 0, pair_sum(a), slip), xi_rot(pairs, 0, slip)])
    drags = np.stack([xi_tr(pairs, 1, 0, 0, stuck), xi_rot(pairs, 1, 0, stuck)]) * nu

    # A disk's drag grows with its own speed, and so with the spin that its collisions turn into speed.
    # That narrows a distribution. Kicks broaden it, and a wandering speed broadens that of the spin.
    by_speed = (drags * a[:, None] / pair_sum(a) / 2).sum(axis=2)
    heating = nu * square * pairs.tangential**2 / 2 * (b / (a * drags[0].sum(axis=1)))[:, None]
    noise = ratio_or_zero((nu * kicks).sum(axis=2) + pairs.noise, own)
    noise[1] += by_speed[1] ** 2 / (noise[0] + by_speed[0])
    noise += 2 * pairs.drag  # which narrows nothing, but outweighs what does
    narrowness = ratio_or_zero(by_speed * [np.ones_like(a), heating.sum(axis=1)], noise)

    # Rare hard kicks leave a hot minority far above the variance, and the rest far below it.
    hardest = np.log(np.maximum(ratio_or_zero((kicks * (nu > 0)).max(axis=2), own), 1))
    below = np.array([[1.0], [2.2]]) + np.minimum(hardest, 3) / 2

    # A disk at rest keeps its spin while the gas cools, so the energy beyond a width b falls as
    # b^(-nu_0 / zeta). In gentle collisions any disk nearly keeps its spin, until that heats it.
    at_rest = TAIL_DEPTH * zeta / (pairs.sweep @ np.sqrt(a)) * (b > 0)
    self_heated = np.clip(2.5 - np.log(np.maximum(heating.sum(axis=1), 1e-9)), 3.5, 8 if zeta else 3.5)
    above = np.stack([np.maximum(at_rest - 2, 3.3), np.maximum(at_rest + 2, self_heated)]) + hardest
    table = np.stack([narrowness, below, np.minimum(above, FARTHEST)], axis=-1).swapaxes(0, 1)
    cusped = (2 * pairs.drag * own > pairs.noise).T.tolist()
    return [
        [replace(Outline(*one), cusped=cusp) for one, cusp in zip(*species, strict=True)]
        for species in zip(table, cusped, strict=True)
    ]


def basis(outline: list[Outline], variances: Floats, level: int) -> Basis:
    velocity, spin = _axis(outline[0], level, 0.6, 1.4), _axis(outline[1], level, 0.75, 1.8)
    return Basis(velocity.times(variances[0]), spin.times(variances[1]))


def ridge(level: int) -> float:
    """The penalty on the coefficients, which the equations alone hardly fix."""
    return 1e-8 * 0.1 ** (level - FIRST_LEVEL)


def _axis(outline: Outline, level: int, spacing: float, rungs_above: float) -> Axis:
    """`spacing` is that next to the variance, times the level; `rungs_above` counts per level."""
    if outline.gathered:
        wide = np.geomspace(1, 2 ** (level / 3), level - 1)[1:]
        return Axis.of([1 / 6, 1 / 2, *wide], _waves(level + 2), np.geomspace(0.01, 100, 3 * level + 9))
    refinements = level - FIRST_LEVEL
    below, above = outline.below + 0.3 * refinements, outline.above + 0.6 * refinements
    narrow = -_ladder(spacing / level, below, round(level * (0.7 + below / 4)))
    wide = _ladder(spacing / level, above, round(level * (rungs_above + above / 7)))
    widths = np.exp(np.append(narrow, wide))
    tests = 1 / np.array([1, *widths, np.exp(-below - 0.7), np.exp(above + 1.4)])
    if outline.cusped:
        rungs = round(level * (0.7 + (below + CUSP_DEPTH) / 4))
        widths = np.exp(np.append(-_ladder(spacing / level, below + CUSP_DEPTH, rungs), wide))
        tests = np.exp(np.r_[0, _ladder(spacing / level, below, rungs + 2), -wide, -above - 1.4])
    if outline.narrowness > 1:
        waves = _waves(level - 1)
        return Axis.of(widths, waves, np.append(tests, np.geomspace(0.7, 30, 2 * waves.size)))
    return Axis.of(widths, (), tests)


def _ladder(spacing: float, reach: float, rungs: int) -> Floats:
    """Logarithms of widths out to `reach`: `spacing` apart at first, and then ever farther."""
    share = np.arange(1, rungs + 1) / rungs
    even = min(spacing * rungs / reach, 1)
    return reach * (even * share + (1 - even) * share**2)


def _waves(count: int) -> np.ndarray:
    """Widths whose Gaussians are a damped Fourier series in the square of the variable."""
    return 1 / (2 + 1.6j * np.arange(1, count + 1))

"""Which Gaussians suit a species, at each level of refinement.

Most distributions are broader than a Maxwellian, with long tails, and are sums of real Gaussians with
modest weights. Some are narrower. The spins of nearly smooth disks, and the velocities of rare heavy
ones, change little in a collision and meet a drag that grows with their size, so they gather near one
magnitude. Real Gaussians would need weights too large for double precision; complex pairs do not.
"""

from dataclasses import dataclass

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Axis, Basis
from roughdisks.theory._pairs import Pairs, pair_sum, ratio_or_zero

P = dict(
    narrow=1.0,
    c=1.0,
    dz=0.8,
    cn=0.0,
    n_hi=2.0,
    n_tlo=0.01,
    n_thi=100.0,
    ridge=1e-8,
    tail=11.0,
    cut=2.5,
    extra=2,
    fam=1,
    a_hi=3.3,
    b_hi=3.5,
)


@dataclass(frozen=True)
class Outline:
    """What the Maxwellian theory foretells about the distribution of one variable."""

    narrowness: float  # roughly minus the cumulant, while that is small
    below: float  # how far the widths must reach below the variance, in the logarithm
    above: float


def outlines(pairs: Pairs, variances: Floats, zeta: float) -> list[tuple[Outline, Outline]]:
    """For each species' velocity and rim speed, from the variances [species, 2] of the paper's HCS."""
    own = variances.T
    a, b = own
    normal, tangential, grip = pairs.normal, pairs.tangential, pairs.grip
    nu = pairs.frequencies(a)
    slip = pair_sum(a + b)
    kicks = np.stack([normal**2 * pair_sum(a) + tangential**2 * slip / 2, grip**2 * slip])
    drags = np.stack([2 * normal + tangential, 2 * grip]) * nu

    # A disk's drag grows with its own speed, and so with the spin that its collisions turn into speed.
    self_heating = (nu * tangential**2 / 2).sum(axis=1) * b / (a * drags[0].sum(axis=1))
    stiffening = (drags * a[:, None] / pair_sum(a) / 2).sum(axis=2) * [np.ones_like(a), self_heating]
    narrowness = ratio_or_zero(stiffening, ratio_or_zero((nu * kicks).sum(axis=2), own))

    # Rare hard kicks leave a hot minority far above the variance, and the rest far below it.
    hardest = np.log(np.maximum(ratio_or_zero((kicks * (nu > 0)).max(axis=2), own), 1))
    # A slow disk keeps its spin while the gas cools. The energy beyond a width b falls as b^(-nu_0 / zeta),
    # where nu_0 is the collision frequency of a disk at rest.
    algebraic = np.minimum(P["tail"] * zeta / (pairs.sweep @ np.sqrt(a)), 16) * (b > 0)
    # Otherwise the spins' tail ends where they heat their own disk.
    cut_off = np.minimum(P["cut"] - np.log(np.maximum(self_heating, 1e-9)), 8)
    above = (
        np.maximum(
            [np.maximum(P["a_hi"], algebraic - 2), np.maximum(np.maximum(cut_off, P["b_hi"]), algebraic + 2)],
            0,
        )
        + hardest
    )
    below = np.array([[1.0], [2.2]]) + np.minimum(hardest, 3) / 2
    return [
        (
            Outline(narrowness[0, i], below[0, i], above[0, i]),
            Outline(narrowness[1, i], below[1, i], above[1, i]),
        )
        for i in range(a.size)
    ]


def _rungs(step, reach, count):
    share = np.arange(1, count + 1) / count
    even = min(step * count / reach, 1)
    return reach * (even * share + (1 - even) * share**2.2)


def axis(v, outline, k):
    if outline.narrowness > P["narrow"]:
        n = k + P["extra"]
        if P["fam"] == 0:
            arc = 0.4 * np.exp(1.2j * np.arange(1, n + 1) / n)
            real = [0.4, 0.1]
        else:
            c = P["c"] + P["cn"] * n
            arc = 1 / (2 * (c + 1j * P["dz"] * np.arange(1, n + 1)))
            real = [1 / (2 * c), 1 / (6 * c)]
        real = np.r_[real, np.geomspace(1, P["n_hi"] ** (k / 3), k - 1)[1:]]
        return Axis.of(real, arc, np.geomspace(P["n_tlo"], P["n_thi"], 2 * n + k + 5))
    wider = 1 + (k - 3) / 10
    spin = v == "b"
    step = (0.75 if spin else 0.6) / k
    lo, hi = outline.below * wider, outline.above * wider
    widths = np.exp(
        np.r_[
            -_rungs(step, lo, round(k * (0.7 + outline.below / 4))),
            _rungs(step, hi, round(k * (1.4 + 0.4 * spin + outline.above / 7))),
        ]
    )
    return Axis.of(widths, (), 1 / np.r_[1, widths, np.exp([-lo - 0.7, hi + 1.4])])


def basis(outline, variances, k) -> Basis:
    return Basis(axis("a", outline[0], k).times(variances[0]), axis("b", outline[1], k).times(variances[1]))


def ridge(k):
    return P["ridge"] * 0.1 ** (k - 3)

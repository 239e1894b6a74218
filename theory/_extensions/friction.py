"""What Walton's rule does to a pair whose velocities and spins are Gaussian. docs/friction.md derives it.

The paper's tangential impulse is proportional to the slip w. With friction, the impulse is that of the
capped slip f: w itself if |w| < c g, and else c g with the sign of w. Here g is the speed of approach, and c
the pair's `sticking_limit`. Among collisions g has a Rayleigh distribution, so that one of slip w sticks with
the probability exp(-w^2 / 2u), where u = c^2 (T_i/m_i + T_j/m_j). Every average follows from that.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks._support.checks import Floats
from roughdisks.theory._paper.pairs import Pairs, pair_sum

_erf = np.vectorize(math.erf, otypes=[float])  # scipy's would delay the start of every run by a third


class Sticking(NamedTuple):
    """Averages over the collisions of each pair. Without friction the first two are 1, and the last is 0."""

    share: Floats  # of collisions that stick; it multiplies the terms of Table III that are linear in w
    square: Floats  # <f^2> / <w^2>, which multiplies those that are quadratic
    excess: Floats  # <f> - share <w>


def sticking(
    limit: Floats, relative: Floats, slip_variance: Floats, mean_slip: Floats | float = 0.0
) -> Sticking:
    """For the `sticking_limit` c, which may be infinite, and the variances of g and of w."""
    capped = np.isfinite(limit) & (relative > 0)
    u = np.where(capped, limit, 1) ** 2 * np.where(capped, relative, 1)
    exponent = (np.log1p(slip_variance / u) + mean_slip**2 / (u + slip_variance)) / 2
    share = np.exp(-exponent)
    total = slip_variance + mean_slip**2
    square = -2 * u * np.expm1(-exponent) / np.where(total > 0, total, 1)
    mean = np.sqrt(math.pi / 2 * u) * _erf(mean_slip / np.sqrt(2 * (u + slip_variance)))
    free = np.isinf(limit) * 1.0  # a pair that doesn't approach has no impulse, unless it has no limit
    return Sticking(
        np.where(capped, share, free), np.where(capped, square, free), capped * (mean - share * mean_slip)
    )


def maxwellian_sticking(pairs: Pairs, variances: Floats) -> tuple[Floats | float, Floats | float]:
    """`share` and `square`, for the variances [..., species, velocity or rim speed] and no mean spins."""
    if not pairs.slides:
        return 1.0, 1.0
    return sticking(pairs.sticking_limit, pair_sum(variances[..., 0]), pair_sum(variances.sum(axis=-1)))[:2]


def square_factor(share: NDArray[Any]) -> NDArray[Any]:
    """`Sticking.square` without a mean slip, where the share is z = (1 + <w^2> / u)^(-1/2)."""
    return 2 * share**2 / (1 + share)

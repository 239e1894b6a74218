"""What Walton's rule does to a pair whose velocities and spins are Gaussian. docs/friction.md derives it.

The paper's tangential impulse is proportional to the slip w. With friction, the impulse is that of the
capped slip f: w itself if |w| < c g, and else c g with the sign of w. Here g is the speed of approach, and c
the pair's `sticking_limit`. Among collisions g has a Rayleigh distribution, so that one of slip w sticks with
the probability exp(-w^2 / 2u), where u = c^2 (T_i/m_i + T_j/m_j). Every average follows from that.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roughdisks._model.gas import Mixture
from roughdisks._model.scope import DRAG, FRICTION, NOISE, check_scope
from roughdisks._support.checks import Floats
from roughdisks.theory._pairs import Pairs, number_fractions, pair_sum, ratio_or_zero
from roughdisks.theory._paper.averages import State
from roughdisks.theory._paper.production_rates import Rates, Term, tabulate

_erf = np.vectorize(math.erf, otypes=[float])  # scipy's would delay the start of every run by a third


class Sticking(NamedTuple):
    """Averages over the collisions of each pair. Without friction the first two are 1, and the last is 0."""

    share: Floats  # of collisions that stick; it multiplies the terms of the rates that are linear in w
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


def maxwellian_sticking(pairs: Pairs, variances: Floats) -> tuple[Term, Term]:
    """`share` and `square`, for the variances [..., species, velocity or rim speed] and no mean spins."""
    if not pairs.slides:
        return 1.0, 1.0
    return sticking(pairs.sticking_limit, pair_sum(variances[..., 0]), pair_sum(variances.sum(axis=-1)))[:2]


def square_factor(share: NDArray[Any]) -> NDArray[Any]:
    """`Sticking.square` without a mean slip, where the share is z = (1 + <w^2> / u)^(-1/2)."""
    return 2 * share**2 / (1 + share)


def rates(
    gas: Mixture,
    translational: ArrayLike,
    rotational: ArrayLike,
    mean_spin: ArrayLike = 0,
    contact_values: ArrayLike | None = None,
) -> Rates:
    """The paper's production rates, with Eqs. (3.19) and (3.20), at the given temperatures and mean spins.

    Each is one number or one for each species. T_rot = I <omega^2> includes the mean spin, Eq. (3.5).
    A decoupled spin may be given as NaN, as `hcs` returns it; it is then left out of T.
    With friction they follow Walton's rule, for Gaussian spins. These are the rates of collisions
    alone, without the drive's noise and drag.
    """
    check_scope("the table of production rates", gas, knows=(FRICTION, NOISE, DRAG))
    pairs = Pairs.of(gas, contact_values)
    state = State.of(pairs, translational, rotational, mean_spin)
    if not pairs.slides:
        return tabulate(pairs, state)
    relative, rim, mean_slip = pair_sum(state.velocity_variance), state.rim[:, None], pair_sum(state.rim)
    slip_variance = relative + pair_sum(state.rim_square - state.rim**2)
    stuck, square, excess = sticking(pairs.sticking_limit, relative, slip_variance, mean_slip)
    found = tabulate(pairs, state, stuck, square)

    # With mean spins, the collisions that slide exert a mean tangential force too.
    force = found.nu * pairs.reduced_mass * pairs.beta_bar * excess
    per_rot = ratio_or_zero(2 * force, state.rotational[:, None])
    dissipated = per_rot * mean_slip * ratio_or_zero(pairs.slip_mass, (gas.masses * gas.kappas)[:, None])
    power = float(number_fractions(gas) @ (force * mean_slip).sum(axis=1))
    return replace(
        found,
        xi_rot=found.xi_rot + per_rot * rim,
        zeta=found.zeta + power / (3 * found.temperature),
        zeta_rot=found.zeta_rot + dissipated,
        equipartition_2=found.equipartition_2 - force * rim * (gas.kappas / state.translational)[:, None],
        equipartition_3=found.equipartition_3 + per_rot * rim - dissipated,
        torque=found.torque - force * gas.diameters[:, None] / 2,
    )

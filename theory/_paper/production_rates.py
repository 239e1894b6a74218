"""Table III: energy production, cooling and equipartition rates."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks._model.scope import DRAG, FRICTION, NOISE, check_scope
from roughdisks._support.checks import Floats
from roughdisks.theory._contact import choose_contact_values
from roughdisks.theory._extensions.friction import sticking
from roughdisks.theory._paper.pairs import Pairs, number_fractions, pair_sum, ratio_or_zero
from roughdisks.theory._state import State


@dataclass(frozen=True, eq=False)
class Rates:
    """Rates per unit time. Entry [i, j] of a matrix is the effect on species i of collisions with j.

    Attributes:
        nu: collision frequencies, Eq. (3.20).
        xi_tr, xi_rot: energy production rates, Eq. (4.1). Row i sums to -d ln T_i / dt, Eq. (4.2).
        zeta: the cooling rate -d ln T / dt, Eq. (4.3).
        zeta_tr, zeta_rot: the partial cooling rates of Eq. (4.4).
        equipartition_1, equipartition_2, equipartition_3: Xi^(1), Xi^(2) and Xi^(3) of Eq. (4.4).
        torque: I_i dOmega_i / dt, that is Eq. (3.19) divided by n_i.
        temperature: the global temperature T, Eq. (3.7).
        contact_model: "dilute", "Jenkins-Mancini" or "user".
        sliding: the share of each pair's collisions that slide; 0 without friction, and for a smooth pair.
    """

    nu: Floats
    xi_tr: Floats
    xi_rot: Floats
    zeta: float
    zeta_tr: Floats
    zeta_rot: Floats
    equipartition_1: Floats
    equipartition_2: Floats
    equipartition_3: Floats
    torque: Floats
    temperature: float
    sliding: Floats = field(default_factory=lambda: np.zeros((1, 1)), kw_only=True)
    contact_model: str


def rates(
    gas: Mixture,
    translational: ArrayLike,
    rotational: ArrayLike,
    mean_spin: ArrayLike = 0,
    contact_values: ArrayLike | None = None,
) -> Rates:
    """Every entry of Table III, with Eqs. (3.19) and (3.20), at the given temperatures and mean spins.

    Each is one number or one for each species. T_rot = I <omega^2> includes the mean spin, Eq. (3.5).
    A decoupled spin may be given as NaN, as `hcs` returns it; it is then left out of T.
    With friction the table follows Walton's rule, for Gaussian spins. These are the rates of collisions
    alone, without the drive's noise and drag.
    """
    check_scope("theory.rates", gas, knows=(FRICTION, NOISE, DRAG))
    chi, contact_model = choose_contact_values(gas, contact_values)
    pairs = Pairs.of(gas, chi)
    state = State.of(pairs, translational, rotational, mean_spin)

    # The table's entries, regrouped around the three coefficients that `Pairs` defines.
    normal, tangential, grip = pairs.normal, pairs.tangential, pairs.grip
    alpha, beta, m_ij = pairs.alpha, pairs.beta, pairs.reduced_mass
    if gas.friction is not None:
        beta = np.where(gas.friction > 0, beta, -1)
    m_i, m_j = gas.masses[:, None], gas.masses[None, :]
    inertia_i, inertia_j = m_i * gas.kappas[:, None], m_j * gas.kappas[None, :]
    tr_i, tr_j = state.translational[:, None], state.translational[None, :]
    rot_i, rot_j = state.rotational[:, None], state.rotational[None, :]
    rims = state.rim_product
    relative = pair_sum(state.velocity_variance)
    slip = relative + state.rim_sum_square
    nu = pairs.frequencies(state.velocity_variance)
    # Friction weakens the terms in the slip, and those in its square; see `_friction`.
    stuck, square, excess = np.ones_like(nu), np.ones_like(nu), np.zeros_like(nu)
    rim_i, mean_slip = state.rim[:, None], pair_sum(state.rim)
    if pairs.slides:
        spread = relative + pair_sum(state.rim_square - state.rim**2)
        stuck, square, excess = sticking(pairs.sticking_limit, relative, spread, mean_slip)
    per_tr, per_rot = nu / tr_i, ratio_or_zero(nu, rot_i)

    # kappa_ij m_ij / (1 + kappa_ij): the mass that resists a change of slip.
    slip_mass = m_ij * pairs.reduced_kappa / (1 + pairs.reduced_kappa)
    normal_loss = m_ij * (1 - alpha) * (1 + alpha) * relative
    slip_loss = slip_mass * (2 * stuck - square - beta * square) * (1 + beta) * slip
    slip_loss += 2 * slip_mass * (1 + beta) * mean_slip * excess
    imbalance = (
        ratio_or_zero(rot_i - rot_j + (inertia_i - inertia_j) * rims, inertia_j)
        + (tr_i - tr_j) / m_j
        + (rot_i - tr_i + inertia_i * rims) / m_ij
    )
    fractions = number_fractions(gas)
    temperature = float(fractions @ (2 * state.translational + state.rotational) / 3)
    return Rates(
        nu=nu,
        xi_tr=per_tr
        * (
            (2 * normal + tangential * stuck) * tr_i
            - m_i * (normal**2 * relative + tangential**2 / 2 * square * slip)
        ),
        xi_rot=per_rot
        * grip
        * (2 * stuck * rot_i + inertia_i * (2 * (stuck * rims + rim_i * excess) - grip * square * slip)),
        zeta=float(fractions @ (nu * (normal_loss + slip_loss / 2)).sum(axis=1) / (3 * temperature)),
        zeta_tr=per_tr * m_ij / m_i * normal_loss,
        zeta_rot=per_rot * ratio_or_zero(slip_mass, inertia_i) * slip_loss,
        equipartition_1=per_tr * 2 * normal * m_ij / m_j * (tr_i - tr_j),
        equipartition_2=per_tr
        * tangential
        * (stuck * (tr_i - rot_i - inertia_i * rims) - inertia_i * rim_i * excess),
        equipartition_3=per_rot * 2 * grip * slip_mass * stuck * imbalance
        + per_rot * 2 * grip * excess * (inertia_i * rim_i - slip_mass * mean_slip),
        torque=-nu * m_ij * pairs.beta_bar * gas.diameters[:, None] / 2 * (stuck * mean_slip + excess),
        temperature=temperature,
        contact_model=contact_model,
        sliding=pairs.sliding(stuck),
    )

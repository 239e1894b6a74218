"""The homogeneous cooling state (HCS) of any mixture, Sec. V, and the approach to it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughdisks import _checks
from roughdisks._checks import Floats
from roughdisks._gas import Mixture
from roughdisks.theory._arrays import real_arrays
from roughdisks.theory._balance import Balance, Linearised
from roughdisks.theory._contact import choose_contact_values
from roughdisks.theory._pairs import Pairs, number_fractions
from roughdisks.theory._solver import solve

PAIRS_AT_ONCE = 8192  # a map is solved in pieces that fit the cache


class NoHCSError(ValueError):
    """The gas has no homogeneous cooling state, or no unique one."""


@dataclass(frozen=True, eq=False)
class HCS:
    """The homogeneous cooling state.

    Attributes:
        translational, rotational: the temperature of each species, in units of the first one's T^tr.
            NaN for a decoupled spin: kappa = 0, or smooth against every partner that is present.
        cooling_per_collision: -d ln T / ds, where s counts collisions per disk, ds/dt = sum_ij x_i nu_ij.
        contact_model: "dilute", "Jenkins-Mancini" or "user".
    """

    translational: Floats
    rotational: Floats
    cooling_per_collision: float
    contact_model: str


@dataclass(frozen=True, eq=False)
class HCSMap:
    """As `HCS`, with the axes of the map in front; the last axis of a temperature is the species."""

    translational: Floats
    rotational: Floats
    cooling_per_collision: Floats
    contact_model: str


def hcs(gas: Mixture, contact_values: ArrayLike | None = None) -> HCS:
    """The temperature ratios at which all production rates are equal, Eq. (5.2), without mean spins.

    Raises `NoHCSError` where there are none, or where they depend on the initial state.
    """
    chi, contact_model = choose_contact_values(gas, contact_values)
    temperatures, cooling, _ = _solve(Pairs.of(gas, chi, gas.alpha[None], gas.beta[None]))
    return HCS(temperatures[0, 0], temperatures[0, 1], float(cooling[0]), contact_model)


def hcs_map(
    gas: Mixture, alpha: ArrayLike, beta: ArrayLike, contact_values: ArrayLike | None = None
) -> HCSMap:
    """`hcs` for arrays of alpha and beta, which broadcast together, and much faster than a loop.

    At each point all pairs share one alpha and one beta; those of `gas` are ignored.
    """
    chi, contact_model = choose_contact_values(gas, contact_values)
    alpha, beta = real_arrays(alpha=(alpha, 0, 1), beta=(beta, -1, 1))
    species, all_pairs = len(gas.species), np.ones_like(chi)
    alphas, betas = alpha.reshape(-1, 1, 1), beta.reshape(-1, 1, 1)
    temperatures, cooling = np.empty((alpha.size, 2, species)), np.empty(alpha.size)
    points = max(1, PAIRS_AT_ONCE // species**2)
    for first in range(0, alpha.size, points):
        piece = slice(first, first + points)
        pairs = Pairs.of(gas, chi, alphas[piece] * all_pairs, betas[piece] * all_pairs)
        temperatures[piece], cooling[piece], _ = _solve(pairs)
    translational, rotational = temperatures.swapaxes(0, 1).reshape(2, *alpha.shape, species)
    return HCSMap(translational, rotational, cooling.reshape(alpha.shape), contact_model)


def relaxation_rate(
    gas: Mixture, contact_values: ArrayLike | None = None, *, mean_spin: bool = False
) -> float:
    """The slowest rate, per collision per disk, at which temperature ratios approach those of the HCS.

    It comes from Eq. (5.1b), linearised. It is infinite for one smooth species, which has no ratio to relax.

    With `mean_spin`, the decay of Omega_i / sqrt(T) by Eq. (3.19) counts too. That rate is negative if mean
    spins outlive the temperature, as when two species grip each other but slide on their own kind.
    """
    chi, _ = choose_contact_values(gas, contact_values)
    if not isinstance(mean_spin, bool):
        raise _checks.refuse("mean_spin", mean_spin, "True or False")
    pairs = Pairs.of(gas, chi, gas.alpha[None], gas.beta[None])
    temperatures, _, at = _solve(pairs)
    decay_rates = _decay_rates(at, np.isfinite(temperatures[0]).ravel())
    if mean_spin:
        coupled, drag = pairs.coupled[0], at.nu[0] * pairs.grip[0]
        spin_decay = (np.diag(drag.sum(axis=1)) + drag)[np.ix_(coupled, coupled)]
        decay_rates = np.append(decay_rates, np.linalg.eigvals(spin_decay).real - at.zeta[0] / 2)
    return float(decay_rates.min(initial=math.inf) / _collision_rate(gas, at)[0])


def _decay_rates(at: Linearised, active: np.ndarray) -> Floats:
    """The decay rates per unit time of small changes in the temperature ratios of the first gas."""
    growth = at.loss[0, :, None] * at.jacobian[0]
    # Measuring from one temperature removes the neutral mode in which all change together.
    reference = at.turnover[0].argmax()
    others = active & (np.arange(active.size) != reference)
    return -np.linalg.eigvals((growth - growth[reference])[np.ix_(others, others)]).real


def _collision_rate(gas: Mixture, at: Linearised) -> Floats:
    return at.nu.sum(axis=2) @ number_fractions(gas)


def _solve(pairs: Pairs) -> tuple[Floats, Floats, Linearised]:
    """The temperatures [gas, translation or rotation, species], the cooling per collision, the balance."""
    gas = pairs.gas
    for _, tracer, host in np.argwhere(pairs.rough & ~pairs.coupled[:, None, :])[:1]:
        raise NoHCSError(
            f"no unique homogeneous cooling state: the tracer {gas.names[tracer]!r} rubs against "
            f"{gas.names[host]!r}, whose spins no collision changes, so it is heated for ever by "
            "whatever spin they started with"
        )
    balance = Balance.of(pairs)
    inertia = gas.masses / gas.masses[0] * np.stack([np.ones_like(gas.kappas), gas.kappas])
    inertia = np.where(balance.active, inertia, 1)
    log_variances = solve(balance, start=-np.log(inertia))
    for failed in np.argwhere(np.isnan(log_variances))[:1, 0]:
        unsolved = gas.replace(alpha=pairs.alpha[failed], beta=pairs.beta[failed])
        raise NoHCSError(f"no homogeneous cooling state found: the solver did not converge for {unsolved}")
    at = balance.linearise(log_variances)
    temperatures = np.where(balance.active, inertia * np.exp(log_variances), np.nan)
    return temperatures / temperatures[:, :1, :1], at.zeta / _collision_rate(gas, at), at

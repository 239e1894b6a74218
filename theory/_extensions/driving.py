"""The steady state under white noise, drag or shear, in the paper's approximation.

It is the paper's balance of gain and loss, without zeta. White noise and the work of a shear add to the gain,
and drag to the loss. With friction the coefficients depend on the share of collisions that stick.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture, box_of
from roughdisks._model.physics import check_steady_state
from roughdisks._model.scope import DRAG, FRICTION, NOISE, SHEAR, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._arguments import advised
from roughdisks.theory._extensions.friction import maxwellian_sticking
from roughdisks.theory._extensions.shear import Shear
from roughdisks.theory._pairs import Pairs, number_fractions, pair_sum, ratio_or_zero
from roughdisks.theory._paper.balance import Balance, Terms, tangential_terms
from roughdisks.theory._paper.hcs import (
    HCS,
    HOT,
    NoHCSError,
    Root,
    check_cools,
    cooling_states,
    find_roots,
    hcs,
    only_root,
    starting_points,
)

GRAD = "the paper's rates and Grad's closure, for a dilute gas"


class SteadyStateNotFound(NoHCSError):
    """The balance of a driven gas has no root, as against more than one."""


class Quenched(SteadyStateNotFound):
    """It has none because drag brings the disks to rest."""


@dataclass(frozen=True, eq=False)
class Steady(HCS):
    """As `HCS`, for a driven gas. `temperature` is the first species' unscaled T^tr. The cooling is that by
    collisions, which the noise makes up for. `sliding` is the share of all collisions that slide, and
    `drag_share` the drag's part of the dissipated power.
    """

    temperature: float
    sliding: float = field(default=0.0, kw_only=True)
    drag_share: float = field(default=0.0, kw_only=True)


@dataclass(frozen=True, eq=False)
class Sheared(Steady):
    """As `Steady`, for uniform shear flow. Temperatures are about the flow u_x = shear_rate y.

    Attributes:
        stress: the kinetic stress, 2 x 2, over the pressure: the sum of n_i T_i^tr.
        species_stress: [species, 2, 2], each over its own n_i T_i^tr.
        viscosity: -P_xy / shear_rate, in the units of the gas.
        approximation: says what this state rests on. It leaves out the momentum that collisions carry
            across, and the mean spin, so a packing fraction counts only through the collision frequencies.
    """

    stress: Floats
    species_stress: Floats
    viscosity: float
    approximation: str


def steady(gas: Mixture, contact_values: ArrayLike | None = None) -> Steady:
    """The temperatures at which the production rates balance the gas's white noise: xi_i T_i = dT_i/dt.

    Friction and drag are included. For a gas with a `shear_rate` the work of the stress heats it too, and the
    result is a `Sheared`, from Grad's closure for a dilute gas.
    """
    _check_uniform(gas)
    pairs = Pairs.of(gas, contact_values)
    if not _is_driven(gas):
        raise advised(
            ValueError("a gas without a drive or a shear has no steady state"),
            "theory.evolve follows its cooling." if pairs.slides else "theory.hcs gives its cooling state.",
        )
    temperatures, cooling, at = _steady_state(DrivenBalance.of_gas(pairs))
    y = _variances(gas, temperatures[0])
    fractions = number_fractions(gas)
    energies = np.nan_to_num(temperatures[0]) * fractions * [[2], [1]]
    dragged, collisions = (2 * pairs.drag * energies).sum(), fractions[:, None] * at.nu[0]
    shares: dict[str, Any] = {
        "sliding": float(
            (collisions * pairs.sliding(maxwellian_sticking(pairs, y.T)[0])).sum() / collisions.sum()
        ),
        "drag_share": float(dragged and dragged / (dragged + at.zeta[0] * energies.sum())),
    }
    unit = float(temperatures[0, 0, 0])
    translational, rotational = temperatures[0] / unit
    state = translational, rotational, float(cooling[0]), pairs.contact_model, unit
    if not box_of(gas).shear_rate:
        return Steady(*state, **shares)
    s = Shear(pairs).stresses(y) / y[0]
    stresses = np.array([[1 + s.imag, s.real], [s.real, 1 - s.imag]]).transpose(2, 0, 1)
    pressures = gas.number_densities * temperatures[0, 0]
    stress = np.tensordot(pressures, stresses, 1)
    viscosity = float(-stress[0, 1] / box_of(gas).shear_rate)
    return Sheared(*state, stress / pressures.sum(), stresses, viscosity, approximation=GRAD, **shares)


def stationary(gas: Mixture, contact_values: ArrayLike | None = None) -> HCS:
    """`steady` or `hcs`, whichever the gas has."""
    _check_uniform(gas)
    return (steady if _is_driven(gas) else hcs)(gas, contact_values)


def _check_uniform(gas: Mixture) -> None:
    check_scope("the theory of uniform states", gas, knows=(SHEAR, FRICTION, NOISE, DRAG), error=NoHCSError)


def _is_driven(gas: Mixture) -> bool:
    return bool(gas.drive or box_of(gas).shear_rate)


def relaxation_rate(
    gas: Mixture, contact_values: ArrayLike | None = None, *, mean_spin: bool = False
) -> float:
    """The slowest rate, per collision per disk, at which temperature ratios approach those of the HCS.

    It comes from Eq. (5.1b), linearised. It is infinite for one smooth species, which has no ratio to relax.
    For a driven gas it is the rate at which the temperatures approach those of `steady`; under
    shear, with stresses that follow the temperatures at once.

    With `mean_spin`, the decay of Omega_i / sqrt(T) by Eq. (3.19) counts too. That rate is negative if mean
    spins outlive the temperature, as when two species grip each other but slide on their own kind.
    """
    _check_uniform(gas)
    if not (driven := _is_driven(gas)):
        check_cools(gas)
    pairs = Pairs.of(gas, contact_values)
    if not isinstance(mean_spin, bool):
        raise checks.refuse("mean_spin", mean_spin, "True or False")
    balance = DrivenBalance.of_gas(pairs) if driven else Balance.of(pairs.stacked())
    temperatures, _, at = (
        _steady_state(balance) if isinstance(balance, DrivenBalance) else cooling_states(pairs.stacked())
    )
    decay_rates = balance.decay_rates(at)
    if mean_spin:
        stuck, _ = maxwellian_sticking(pairs, _variances(gas, temperatures[0]).T)
        coupled, drag = pairs.coupled, (at.nu * pairs.grip * stuck)[0]
        spin_decay = (np.diag(drag.sum(axis=1) + pairs.drag[1]) + drag)[np.ix_(coupled, coupled)]
        decay_rates = np.append(
            decay_rates, np.linalg.eigvals(spin_decay).real - at.zeta[0] / 2 * (not driven)
        )
    return float(decay_rates.min(initial=math.inf) / (number_fractions(gas) @ at.nu[0].sum(axis=1)))


def _variances(gas: Mixture, temperatures: Floats) -> Floats:
    """y[velocity or rim speed, species]; 0 for a decoupled spin."""
    return ratio_or_zero(np.nan_to_num(temperatures), np.stack([gas.masses, gas.masses * gas.kappas]))


@dataclass(frozen=True, eq=False)
class DrivenBalance(Balance):
    """That of one gas, whose coefficients broadcast over any number of states g."""

    pairs: Pairs
    noise: Floats
    drag: Floats
    shear: Shear | None

    cools: ClassVar[bool] = False

    @classmethod
    def of_gas(cls, pairs: Pairs) -> "DrivenBalance":
        shear, pairs = Shear(pairs) if box_of(pairs.gas).shear_rate else None, pairs.stacked()
        return cls(**vars(Balance.of(pairs)), pairs=pairs, noise=pairs.noise, drag=pairs.drag, shear=shear)

    def select(self, gases: np.ndarray) -> "DrivenBalance":
        return self

    def terms(self, y: Floats) -> Terms:
        at = _terms_with_friction(self.pairs, y) if self.pairs.slides else super().terms(y)
        at.gain += self.noise
        at.loss += 2 * self.drag
        if self.shear:
            for g, variances in enumerate(y):
                work, work_slope = self.shear.heating(variances)
                at.gain[g, 0] += work
                at.gain_slope[g, 0] += work_slope
        return at


def _terms_with_friction(pairs: Pairs, y: Floats) -> Terms:
    """The paper's terms at the shares z that stick, with the slopes that come from changes in z."""
    z, square = maxwellian_sticking(pairs, y.swapaxes(1, 2))
    at, i = Balance.of(pairs, z, square).terms(y), np.arange(y.shape[2])
    relative, slip = pair_sum(y[:, 0]), pair_sum(y.sum(axis=1))
    # The terms are linear in both weights, so the weights' derivatives give theirs.
    loss_by_z, gain_by_z = tangential_terms(pairs, np.ones_like(z), 2 * z * (2 + z) / (1 + z) ** 2)
    gain_by_z *= slip[:, None] - (1 + np.eye(i.size)) * y[..., None]
    # nu_ij dz_ij / d ln y_qi, as [g, q, i, j].
    by_own = -y[..., None] / slip[:, None]
    by_own[:, 0] += y[:, 0, :, None] / relative
    of_z = (at.nu * z * (1 - z**2) / 2)[:, None]
    for slope, by_z in ((at.gain_slope, gain_by_z * of_z), (at.loss_slope, loss_by_z * of_z)):
        slope += np.einsum("gpij,gqji->gpiqj", by_z, by_own)
        slope[:, :, i, :, i] += np.einsum("gpij,gqij->igpq", by_z, by_own)
    return at


def _steady_state(balance: DrivenBalance) -> Root:
    """With unscaled temperatures."""
    pairs, gas = balance.pairs, balance.pairs.gas
    check_steady_state(gas)
    starts = starting_points(pairs)
    if balance.shear and balance.drag.any():  # a sheared suspension may be ignited, or quenched
        starts = np.concatenate([starts, np.multiply.outer([HOT, -HOT], np.ones_like(starts[0]))])
    # They lie about where what one free flight adds is as large as the variance.
    sweep = pairs.sweep.sum(axis=1).max()
    starts += 2 / 3 * math.log(balance.noise.max() / sweep + abs(box_of(gas).shear_rate / sweep) ** 3)
    roots = [root for root in find_roots(pairs, balance, starts) if np.isfinite(root).all()]
    if balance.shear:  # the threshold at which a suspension ignites balances too, but is a saddle
        roots = [root for root in roots if np.linalg.slogdet(-balance.linearise(root).jacobian[0])[0] >= 0]
    if roots:
        return only_root(pairs, balance, np.array(roots), unit=gas.masses[0])
    remedy = "or add noise on the velocities with drive.translational"
    if not balance.noise[0].any() and balance.drag[0].any():
        raise Quenched(
            f"no steady state could be found, as the drag brings the disks to rest: lower drive.drag, "
            f"{remedy}"
        )
    if not balance.noise[0].any() and pairs.slides:
        raise SteadyStateNotFound(
            "no steady state could be found, as friction passes too little of the spins' energy on to the "
            f"motion: raise friction, {remedy}"
        )
    raise SteadyStateNotFound(f"no steady state could be found in double precision for {gas!r}")

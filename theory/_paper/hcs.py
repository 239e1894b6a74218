"""The homogeneous cooling state (HCS) of any mixture, Sec. V, and its steady state under noise or shear."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model import physics
from roughdisks._model.gas import Mixture, box_of
from roughdisks._model.physics import rough_pairs
from roughdisks._model.scope import DRAG, FRICTION, NOISE, SHEAR, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._arrays import real_arrays
from roughdisks.theory._balance import Balance, Linearised
from roughdisks.theory._contact import choose_contact_values
from roughdisks.theory._extensions.shear import Shear
from roughdisks.theory._paper.pairs import Pairs, number_fractions, ratio_or_zero
from roughdisks.theory._solver import solve

PAIRS_AT_ONCE = 4096  # a map is solved in pieces that fit the cache
HOT = 15.0  # ln T of whatever starts hot in the search for a second state
SPECIES_SINGLED_OUT = 6  # in that search: those whose spins decay slowest
GRAD = "the paper's rates and Grad's closure, for a dilute gas"
SAME_STATE = 1e-6  # the largest difference in ln T between two solutions that count as one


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
class Steady(HCS):
    """As `HCS`, for a driven gas. `temperature` is the first species' true T^tr, and the cooling is that by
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
        viscosity: the true -P_xy / shear_rate.
        approximation: says what this state rests on. It leaves out the momentum that collisions carry
            across, and the mean spin, so a packing fraction counts only through the collision frequencies.
    """

    stress: Floats
    species_stress: Floats
    viscosity: float
    approximation: str


@dataclass(frozen=True, eq=False)
class HCSMap:
    """As `HCS`, with the axes of the map in front; the last axis of a temperature is the species."""

    translational: Floats
    rotational: Floats
    cooling_per_collision: Floats
    contact_model: str


def hcs(gas: Mixture, contact_values: ArrayLike | None = None) -> HCS:
    """The temperature ratios at which all production rates are equal, Eq. (5.2), without mean spins.

    Raises `NoHCSError` where there are none, or where they depend on the initial state. A second
    state is looked for from several extreme starts, which is a search and not a proof of uniqueness.
    """
    check_cools("hcs", gas)
    chi, contact_model = choose_contact_values(gas, contact_values)
    temperatures, cooling, _ = _solve(Pairs.of(gas, chi, gas.alpha[None], gas.beta[None]))
    return HCS(temperatures[0, 0], temperatures[0, 1], float(cooling[0]), contact_model)


def steady(gas: Mixture, contact_values: ArrayLike | None = None) -> Steady:
    """The temperatures at which the rates of Table III balance the gas's white noise: xi_i T_i = dT_i/dt.

    Friction and drag are included. For a gas with a `shear_rate` the work of the stress heats it too, and the
    result is a `Sheared`, from Grad's closure for a dilute gas.
    """
    check_scope("theory.steady", gas, knows=(SHEAR, FRICTION, NOISE, DRAG))
    chi, contact_model = choose_contact_values(gas, contact_values)
    if not _is_driven(gas):
        instead = "`evolve` follows its cooling" if _slides(gas) else "`hcs` gives its cooling state"
        raise ValueError(f"a gas without a drive or a shear has no steady state: {instead}")
    pairs = Pairs.of(gas, chi, gas.alpha[None], gas.beta[None])
    temperatures, cooling, at = _solve(pairs)
    fractions = number_fractions(gas)
    energies = np.nan_to_num(temperatures[0]) * fractions * [[2], [1]]
    dragged, collisions = (2 * pairs.drag * energies).sum(), fractions[:, None] * at.nu[0]
    shares: dict[str, Any] = {
        "sliding": float((collisions * pairs.sliding(at.stuck)).sum() / collisions.sum()),
        "drag_share": float(dragged and dragged / (dragged + at.zeta[0] * energies.sum())),
    }
    unit = float(temperatures[0, 0, 0])
    translational, rotational = temperatures[0] / unit
    state = translational, rotational, float(cooling[0]), contact_model, unit
    if not box_of(gas).shear_rate:
        return Steady(*state, **shares)
    y = ratio_or_zero(np.nan_to_num(temperatures[0]), np.stack([gas.masses, gas.masses * gas.kappas]))
    s = Shear(Pairs.of(gas, chi)).stresses(y) / y[0]
    stresses = np.array([[1 + s.imag, s.real], [s.real, 1 - s.imag]]).transpose(2, 0, 1)
    pressures = gas.number_densities * temperatures[0, 0]
    stress = np.tensordot(pressures, stresses, 1)
    viscosity = float(-stress[0, 1] / box_of(gas).shear_rate)
    return Sheared(*state, stress / pressures.sum(), stresses, viscosity, approximation=GRAD, **shares)


def stationary(gas: Mixture, contact_values: ArrayLike | None = None) -> HCS:
    """`steady` or `hcs`, whichever the gas has."""
    return (steady if _is_driven(gas) else hcs)(gas, contact_values)


def _is_driven(gas: Mixture) -> bool:
    return bool(gas.drive or box_of(gas).shear_rate)


def _slides(gas: Mixture) -> bool:
    """A friction of 0 is no obstacle, nor is one between smooth disks."""
    return gas.friction is not None and bool(rough_pairs(gas).any())


def check_cools(function: str, gas: Mixture) -> None:
    """Refuse a gas that has no HCS, in the name of the function that needs one."""
    check_scope(f"theory.{function}", gas, knows=(FRICTION, NOISE), error=NoHCSError)
    if gas.drive:
        raise NoHCSError("a driven gas doesn't cool: use `steady`, or gas.replace(drive=None)")
    if _slides(gas):
        raise NoHCSError(
            f"theory.{function} doesn't take a gas with friction that is left to cool: its spins outlast its "
            "motion, so it has no homogeneous cooling state. `evolve` follows the cooling; with a drive, "
            "`steady` and `boltzmann` give the steady state"
        )


def hcs_map(
    gas: Mixture, alpha: ArrayLike, beta: ArrayLike, contact_values: ArrayLike | None = None
) -> HCSMap:
    """`hcs` for arrays of alpha and beta, which broadcast together, and much faster than a loop.

    At each point all pairs share one alpha and one beta; those of `gas` are ignored.
    """
    check_cools("hcs_map", gas)
    check_scope("theory.hcs_map", gas, knows=())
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
    For a driven gas it is the rate at which the temperatures approach those of `steady`; under
    shear, with stresses that follow the temperatures at once.

    With `mean_spin`, the decay of Omega_i / sqrt(T) by Eq. (3.19) counts too. That rate is negative if mean
    spins outlive the temperature, as when two species grip each other but slide on their own kind.
    """
    check_scope("theory.relaxation_rate", gas, knows=(SHEAR, FRICTION, NOISE, DRAG))
    if not (driven := _is_driven(gas)):
        check_cools("relaxation_rate", gas)
    chi, _ = choose_contact_values(gas, contact_values)
    if not isinstance(mean_spin, bool):
        raise checks.refuse("mean_spin", mean_spin, "True or False")
    pairs = Pairs.of(gas, chi, gas.alpha[None], gas.beta[None])
    temperatures, _, at = _solve(pairs)
    decay_rates = _decay_rates(at, np.isfinite(temperatures[0]).ravel(), driven)
    if mean_spin:
        coupled, drag = pairs.coupled[0], (at.nu * pairs.grip * at.stuck)[0]
        spin_decay = (np.diag(drag.sum(axis=1) + pairs.drag[1]) + drag)[np.ix_(coupled, coupled)]
        decay_rates = np.append(
            decay_rates, np.linalg.eigvals(spin_decay).real - at.zeta[0] / 2 * (not driven)
        )
    return float(decay_rates.min(initial=math.inf) / _collision_rate(gas, at)[0])


def _decay_rates(at: Linearised, active: np.ndarray, driven: bool) -> Floats:
    """The decay rates per unit time of small changes in the temperature ratios of the first gas."""
    growth = at.loss[0, :, None] * at.jacobian[0]
    if driven:
        return -np.linalg.eigvals(growth[np.ix_(active, active)]).real
    # Measuring from one temperature removes the neutral mode in which all change together.
    reference = at.turnover[0].argmax()
    others = active & (np.arange(active.size) != reference)
    return -np.linalg.eigvals((growth - growth[reference])[np.ix_(others, others)]).real


def _collision_rate(gas: Mixture, at: Linearised) -> Floats:
    return at.nu.sum(axis=2) @ number_fractions(gas)


def _solve(pairs: Pairs) -> tuple[Floats, Floats, Linearised]:
    """The temperatures [gas, translation or rotation, species], the cooling per collision, the balance.

    The temperatures are true ones for a driven gas, and otherwise over the first.
    """
    gas = pairs.gas
    if driven := _is_driven(gas):
        physics.check_steady_state(gas)
    for _, tracer, host in np.argwhere(pairs.rough & ~pairs.settles[:, None, :])[:1]:
        raise NoHCSError(
            f"no unique homogeneous cooling state: the tracer {gas.names[tracer]!r} rubs against "
            f"{gas.names[host]!r}, whose spins no collision changes, so it is heated for ever by "
            "whatever spin they started with"
        )
    balance = Balance.of(pairs)
    inertia = gas.masses / gas.masses[0] * np.stack([np.ones_like(gas.kappas), gas.kappas])
    inertia = np.where(balance.active, inertia, 1)
    log_variances = _only_root(pairs, balance, inertia)
    at = balance.linearise(log_variances)
    temperatures = np.where(balance.active, inertia * np.exp(log_variances), np.nan)
    unit = 1 / gas.masses[0] if driven else temperatures[:, :1, :1]
    return temperatures / unit, at.zeta / _collision_rate(gas, at), at


def _starts(pairs: Pairs) -> Floats:
    """The ln T[start, translation or rotation, species] from which the HCS is sought.

    A gas can have two stable states: in one, a nearly smooth species has spins hot enough to keep the rest
    warm; in the other it does not. So besides equipartition there are starts with hot and with cold spins.
    Every example known has pairs that differ in alpha or beta, so such gases are searched further.
    """
    species = len(pairs.gas.species)
    spins = np.outer([0, 1], np.ones(species))
    starts = [0 * spins, spins, -spins]
    if box_of(pairs.gas).shear_rate and pairs.drag.any():  # a sheared suspension may be ignited, or quenched
        starts += [np.ones_like(spins), -np.ones_like(spins)]
    if np.ptp(pairs.alpha, axis=(1, 2)).any() or np.ptp(pairs.beta, axis=(1, 2)).any():
        spin_drag = (pairs.sweep * pairs.grip[0]).sum(axis=1)
        slowest = np.argsort(np.where(spin_drag > 0, spin_drag, np.inf))[:SPECIES_SINGLED_OUT]
        for one in np.eye(species)[slowest]:
            starts += [np.outer([0, 1], one), np.outer([1, 1], one)]
    return HOT * np.array(starts)


def _only_root(pairs: Pairs, balance: Balance, inertia: Floats) -> Floats:
    """The ln y[gas, translation or rotation, species] on which all starts that converge agree."""
    starts = _starts(pairs)[:, None] - np.log(inertia)
    if driven := _is_driven(pairs.gas):  # where what one free flight adds is as large as the variance
        sweep = pairs.sweep.sum(axis=1).max()
        starts += 2 / 3 * math.log(pairs.noise.max() / sweep + abs(box_of(pairs.gas).shear_rate / sweep) ** 3)
    gases = np.arange(len(inertia))
    roots = solve(balance.select(np.tile(gases, len(starts))), np.concatenate(starts)).reshape(starts.shape)
    roots = np.where(balance.active, roots - roots[..., :1, :1] * (not driven), 0)
    if balance.shear:  # the threshold at which a suspension ignites balances too, but is a saddle
        for start in np.flatnonzero(np.isfinite(roots).all(axis=(1, 2, 3))):
            if np.linalg.slogdet(-balance.linearise(roots[start]).jacobian[0])[0] < 0:
                roots[start] = np.nan
    converged = np.isfinite(roots).all(axis=(2, 3))
    root = roots[converged.argmax(axis=0), gases]

    state = "steady state" if driven else "homogeneous cooling state"

    def describe(g: int) -> str:
        return repr(pairs.gas.replace(alpha=pairs.alpha[g], beta=pairs.beta[g]))

    def describe_state(g: int, log_y: Floats) -> str:
        tr, rot = np.where(balance.active[g], inertia[g] * np.exp(log_y), np.nan)
        return "translational [{}], rotational [{}]".format(
            *(", ".join(f"{value:.7g}" for value in values) for values in (tr, rot))
        )

    for g in gases[~converged.any(axis=0)][:1]:
        raise NoHCSError(_cause(pairs) or f"no {state} could be found in double precision for {describe(g)}")
    for other, g in np.argwhere(np.abs(roots - root).max(axis=(2, 3)) > SAME_STATE)[:1]:
        raise NoHCSError(
            f"no unique {state}: both {describe_state(g, root[g])} and "
            f"{describe_state(g, roots[other, g])} are steady for {describe(g)}; "
            f"{'a run' if balance.shear else '`evolve`'} shows where a given initial state ends"
        )
    return root


def _cause(pairs: Pairs) -> str:
    """Why a driven gas has no steady state, if there is a physical reason."""
    if not _is_driven(pairs.gas) or pairs.noise[0].any():
        return ""
    if pairs.drag[0].any():
        return (
            "no steady state could be found, as the drag brings the disks to rest: lower drive.drag, or add "
            "noise on the velocities with drive.translational"
        )
    if pairs.slides:
        return (
            "no steady state could be found, as friction passes too little of the spins' energy on to the "
            "motion: raise friction, or add noise on the velocities with drive.translational"
        )
    return ""

"""The homogeneous cooling state (HCS), Sec. V: of any mixture, and of one species in closed form."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks._model.physics import rough_pairs
from roughdisks._model.scope import FRICTION, NOISE, check_scope
from roughdisks._support.checks import Floats
from roughdisks.theory._arguments import advised, real_arrays
from roughdisks.theory._pairs import Pairs, number_fractions
from roughdisks.theory._paper.balance import Balance, Linearised, solve

PAIRS_AT_ONCE = 4096  # a map is solved in pieces that fit the cache
HOT = 15.0  # ln T of whatever starts hot in the search for a second state
SPECIES_SINGLED_OUT = 6  # in that search: those whose spins decay slowest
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
    check_cools(gas)
    pairs = Pairs.of(gas, contact_values)
    temperatures, cooling, _ = cooling_states(pairs.stacked())
    return HCS(temperatures[0, 0], temperatures[0, 1], float(cooling[0]), pairs.contact_model)


def hcs_map(
    gas: Mixture, alpha: ArrayLike, beta: ArrayLike, contact_values: ArrayLike | None = None
) -> HCSMap:
    """`hcs` for arrays of alpha and beta, which broadcast together, and much faster than a loop.

    At each point all pairs share one alpha and one beta; those of `gas` are ignored.
    """
    check_cools(gas)
    check_scope("a map of cooling states", gas, knows=())
    pairs = Pairs.of(gas, contact_values)
    alpha, beta = real_arrays(alpha=(alpha, 0, 1), beta=(beta, -1, 1))
    species, all_pairs = len(gas.species), np.ones_like(gas.alpha)
    alphas, betas = alpha.reshape(-1, 1, 1), beta.reshape(-1, 1, 1)
    temperatures, cooling = np.empty((alpha.size, 2, species)), np.empty(alpha.size)
    points = max(1, PAIRS_AT_ONCE // species**2)
    for first in range(0, alpha.size, points):
        piece = slice(first, first + points)
        stack = pairs.stacked(alphas[piece] * all_pairs, betas[piece] * all_pairs)
        temperatures[piece], cooling[piece], _ = cooling_states(stack)
    translational, rotational = temperatures.swapaxes(0, 1).reshape(2, *alpha.shape, species)
    return HCSMap(translational, rotational, cooling.reshape(alpha.shape), pairs.contact_model)


def one_species_gamma(alpha: ArrayLike, beta: ArrayLike, kappa: ArrayLike = 0.5) -> Floats:
    """The parameter gamma of Eq. (5.4), which is 0 at equipartition. NaN where beta = -1 or kappa = 0."""
    alpha, beta, kappa = real_arrays(alpha=(alpha, 0, 1), beta=(beta, -1, 1), kappa=(kappa, 0, 1))
    contest = (1 - alpha) * (1 + alpha) - (2 - kappa) / (2 * (1 + kappa)) * (1 - beta) * (1 + beta)
    coupling = kappa * (1 + beta) ** 2
    return (1 + kappa) ** 2 * contest / np.where(coupling > 0, coupling, np.nan)


def one_species_ratio(alpha: ArrayLike, beta: ArrayLike, kappa: ArrayLike = 0.5) -> Floats:
    """T_rot / T_tr in the HCS, Eq. (5.3). The arguments broadcast. NaN where beta = -1 or kappa = 0."""
    return ratio_from_gamma(one_species_gamma(alpha, beta, kappa))


def ratio_from_gamma(gamma: Floats) -> Floats:
    """Eq. (5.3), as sqrt(2 + x^2) + x = sqrt(2) exp(asinh(x / sqrt(2))), which doesn't cancel for x << 0."""
    return np.sqrt(2) * np.exp(np.arcsinh((gamma - 1 / 2) / np.sqrt(2)))


def check_cools(gas: Mixture) -> None:
    """Refuse a gas that has no HCS."""
    check_scope("the theory of the cooling state", gas, knows=(FRICTION, NOISE), error=NoHCSError)
    if gas.drive:
        raise advised(
            NoHCSError("a driven gas doesn't cool"), "Use theory.steady, or gas.replace(drive=None)."
        )
    if gas.friction is not None and rough_pairs(gas).any():
        raise advised(
            NoHCSError(
                "a gas with friction has no homogeneous cooling state, as its spins outlast its motion"
            ),
            "theory.evolve follows its cooling; with a drive, theory.steady and theory.boltzmann take it.",
        )


class Root(NamedTuple):
    temperatures: Floats  # [gas, translation or rotation, species]; NaN for a decoupled spin
    cooling_per_collision: Floats
    at: Linearised


def cooling_states(pairs: Pairs) -> Root:
    """With the temperatures over the first species' T^tr."""
    balance = Balance.of(pairs)
    roots = find_roots(pairs, balance, starting_points(pairs))
    for g in np.flatnonzero(np.isnan(roots).any(axis=(2, 3)).all(axis=0))[:1]:
        raise NoHCSError(
            f"no homogeneous cooling state could be found in double precision for {_describe(pairs, g)}"
        )
    return only_root(pairs, balance, roots - roots[..., :1, :1], unit=1)


def starting_points(pairs: Pairs) -> Floats:
    """The ln T[start, translation or rotation, species] from which the HCS is sought.

    A gas can have two stable states: in one, a nearly smooth species has spins hot enough to keep the rest
    warm; in the other it does not. So besides equipartition there are starts with hot and with cold spins.
    Every example known has pairs that differ in alpha or beta, so such gases are searched further.
    """
    species = len(pairs.gas.species)
    spins = np.outer([0, 1], np.ones(species))
    starts = [0 * spins, spins, -spins]
    if np.ptp(pairs.alpha, axis=(1, 2)).any() or np.ptp(pairs.beta, axis=(1, 2)).any():
        spin_drag = (pairs.sweep * pairs.grip[0]).sum(axis=1)
        slowest = np.argsort(np.where(spin_drag > 0, spin_drag, np.inf))[:SPECIES_SINGLED_OUT]
        for one in np.eye(species)[slowest]:
            starts += [np.outer([0, 1], one), np.outer([1, 1], one)]
    return HOT * np.array(starts)


def find_roots(pairs: Pairs, balance: Balance, starts: Floats) -> Floats:
    """The ln y[start, gas, translation or rotation, species] reached from each ln T; NaN if none is."""
    gas = pairs.gas
    for _, tracer, host in np.argwhere(pairs.rough & ~pairs.settles[:, None, :])[:1]:
        raise NoHCSError(
            f"no unique homogeneous cooling state: the tracer {gas.names[tracer]!r} grips "
            f"{gas.names[host]!r}, whose spins no collision changes, so it is heated for ever by "
            "whatever spin they started with"
        )
    log_y = starts[:, None] - np.log(_inertia(gas, balance))
    copies = balance.select(np.tile(np.arange(len(balance.active)), len(starts)))
    return solve(copies, np.concatenate(log_y)).reshape(log_y.shape)


def only_root(pairs: Pairs, balance: Balance, roots: Floats, unit: float) -> Root:
    """The state on which all roots of each gas agree. The first species has T^tr = `unit` at y = 1."""
    roots = np.where(balance.active, roots, 0)
    root = roots[np.isfinite(roots).all(axis=(2, 3)).argmax(axis=0), np.arange(roots.shape[1])]
    scale = np.where(balance.active, unit * _inertia(pairs.gas, balance), np.nan)
    for other, g in np.argwhere(np.abs(roots - root).max(axis=(2, 3)) > SAME_STATE)[:1]:
        first, second = (
            "translational [{}], rotational [{}]".format(*(", ".join(f"{t:.7g}" for t in row) for row in one))
            for one in scale[g] * np.exp([root[g], roots[other, g]])
        )
        raise NoHCSError(
            f"no unique {'homogeneous cooling' if balance.cools else 'steady'} state: both {first} and "
            f"{second} are steady for {_describe(pairs, g)}; a run shows where a given initial state ends"
        )
    at = balance.linearise(root)
    return Root(scale * np.exp(root), at.zeta / (at.nu.sum(axis=2) @ number_fractions(pairs.gas)), at)


def _inertia(gas: Mixture, balance: Balance) -> Floats:
    """T / y, over that of the first species' translation."""
    return np.where(balance.active, gas.masses / gas.masses[0] * gas.kappas ** np.array([[0], [1]]), 1)


def _describe(pairs: Pairs, g: int) -> str:
    return repr(pairs.gas.replace(alpha=pairs.alpha[g], beta=pairs.beta[g]))

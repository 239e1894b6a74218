"""Tables I and II: collisional integrals in terms of two-body averages, and estimates of those averages."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks._model.scope import DRAG, FRICTION, NOISE, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._pairs import Pairs, pair_sum, ratio_or_zero


@dataclass(frozen=True, eq=False)
class TwoBodyAverages:
    """The averages << >> of Eq. (3.14), which include chi_ij, as matrices [i, j]. Vectors add an axis (x, y).

    Here g = v_i - v_j, g_perp = (g_y, -g_x), and S is the sum of the rim speeds, Eq. (2.2).

    Attributes:
        g, g3: `<<|g|>>` and `<<|g|^3>>`.
        g_g, s_gperp: the vectors `<<|g| g>>` and `<<S g_perp>>`.
        g_s, g_s2: `<<|g| S>>` and `<<|g| S^2>>`.
        g_v_dot_g, s_v_dot_gperp: `<<|g| v_i . g>>` and `<<S v_i . g_perp>>`.
        g_rim_s: `<<|g| omega_i S>>` times sigma_i / 2, which keeps it finite for a point particle.
        contact_model: "dilute", "Jenkins-Mancini" or "user".
    """

    g: Floats
    g3: Floats
    g_g: Floats
    s_gperp: Floats
    g_s: Floats
    g_s2: Floats
    g_v_dot_g: Floats
    s_v_dot_gperp: Floats
    g_rim_s: Floats
    contact_model: str = "user"


@dataclass(frozen=True, eq=False)
class CollisionalIntegrals:
    """The integrals J_ij[psi] of Eq. (3.9): the change of psi per unit area and time, as matrices [i, j].

    Attributes:
        momentum: psi = m_i v_i, with a last axis (x, y).
        angular_momentum: psi = I_i omega_i.
        translational, rotational: psi = m_i v_i^2 and I_i omega_i^2, twice the energies.
        pair_translational, pair_rotational: the same, summed over both disks.
        energy: psi = E_ij, Eq. (2.12).
        contact_model: that of the averages.
    """

    momentum: Floats
    angular_momentum: Floats
    translational: Floats
    rotational: Floats
    pair_translational: Floats
    pair_rotational: Floats
    energy: Floats
    contact_model: str


@dataclass(frozen=True, eq=False)
class State:
    """Temperatures and mean spins. Spins appear as rim speeds sigma omega / 2, finite for point particles."""

    translational: Floats
    rotational: Floats  # 0 where undefined
    undefined: Any  # the spins whose temperature was given as NaN
    mean_spin: Floats
    velocity_variance: Floats  # T^tr / m
    rim_square: Floats  # T^rot / (m kappa), the mean squared rim speed
    rim: Floats  # sigma Omega / 2

    @classmethod
    def of(
        cls,
        pairs: Pairs,
        translational: ArrayLike,
        rotational: ArrayLike,
        mean_spin: ArrayLike,
        *,
        allow_zero: bool = False,
    ) -> "State":
        gas, size = pairs.gas, len(pairs.gas.species)
        t_tr = checks.per_species("translational", translational, size, 0, above=not allow_zero)
        spin = checks.per_species("mean_spin", mean_spin, size)

        # `hcs` gives NaN for a decoupled spin, and its results should be fit to pass on.
        given: Any = rotational if checks.is_list(rotational) else [rotational] * size
        if len(given) != size:
            raise checks.refuse("rotational", given, f"a number, or a list of {size} (one for each species)")
        felt = pairs.felt
        undefined = np.array([isinstance(value, float) and np.isnan(value) for value in given]) & ~felt
        t_rot = np.zeros(size)
        for i in np.flatnonzero(~undefined):
            t_rot[i] = checks.number(f"rotational[{i}]", given[i], 0, above=felt[i] and not allow_zero)

        rim = gas.diameters * spin / 2
        rim_inertia = gas.masses * gas.kappas
        least = rim_inertia * rim**2
        for i in np.flatnonzero(t_rot < least * (1 - 1e-12))[:1]:
            allowed = f"at least I mean_spin^2 = {least[i]:g}, since T_rot = I <omega^2> includes the mean"
            raise checks.refuse(f"rotational[{i}]", given[i], allowed)
        rim_square = np.maximum(ratio_or_zero(t_rot, rim_inertia), rim**2)
        return cls(t_tr, t_rot, undefined, spin, t_tr / gas.masses, rim_square, rim)

    @property
    def rim_product(self) -> Floats:
        """sigma_i sigma_j Omega_i Omega_j / 4."""
        return np.outer(self.rim, self.rim)

    @property
    def rim_sum_square(self) -> Floats:
        """<S_ij^2>, with S_ij of Eq. (2.2)."""
        return pair_sum(self.rim_square) + 2 * self.rim_product


def two_body_averages(
    gas: Mixture,
    translational: ArrayLike,
    rotational: ArrayLike,
    mean_spin: ArrayLike = 0,
    contact_values: ArrayLike | None = None,
) -> TwoBodyAverages:
    """Table II: the averages for Maxwellian velocities and independent spins, Eq. (3.16).

    The arguments are those of `rates`. A spin with kappa = 0 or a NaN temperature counts with its mean only.
    """
    check_scope("the paper's Table II", gas, knows=(FRICTION, NOISE, DRAG))
    pairs = Pairs.of(gas, contact_values)
    state = State.of(pairs, translational, rotational, mean_spin)
    relative = pair_sum(state.velocity_variance)
    speed = pairs.chi * np.sqrt(math.pi / 2 * relative)
    return TwoBodyAverages(
        g=speed,
        g3=3 * relative * speed,
        g_g=np.zeros((*speed.shape, 2)),
        s_gperp=np.zeros((*speed.shape, 2)),
        g_s=pair_sum(state.rim) * speed,
        g_s2=state.rim_sum_square * speed,
        g_v_dot_g=3 * state.velocity_variance[:, None] * speed,
        s_v_dot_gperp=np.zeros_like(speed),
        g_rim_s=(state.rim_square[:, None] + state.rim_product) * speed,
        contact_model=pairs.contact_model,
    )


def collisional_integrals(gas: Mixture, averages: TwoBodyAverages) -> CollisionalIntegrals:
    """Table I, for the averages of `two_body_averages` or measured ones: it assumes no Maxwellian.

    The printed third row has +pi betabar <<S v_i . g_perp>>. Eqs. (2.11c) and (3.15b) give a minus sign,
    which is used here. That average vanishes in Table II, so nothing else in the paper is affected.
    """
    check_scope("the paper's Table I", gas, knows=(NOISE, DRAG))
    if not isinstance(averages, TwoBodyAverages):
        raise checks.refuse("averages", averages, "a TwoBodyAverages")
    for name in (field.name for field in fields(averages) if field.name != "contact_model"):
        value = getattr(averages, name)
        shape = (*gas.alpha.shape, 2) if name in ("g_g", "s_gperp") else gas.alpha.shape
        if not isinstance(value, np.ndarray) or value.shape != shape:
            raise checks.refuse(f"averages.{name}", value, f"an array of shape {shape}")

    pairs = Pairs.of(gas, 1)
    alpha_bar, beta_bar, kappa_ij = 1 + gas.alpha, pairs.beta_bar, pairs.reduced_kappa
    share = pairs.reduced_mass / gas.masses[:, None]
    inelasticity = (1 - gas.alpha) * alpha_bar
    g3, g_s2 = averages.g3, averages.g_s2
    slip = g3 + 3 * g_s2
    density = gas.number_densities
    unit = -pairs.reduced_mass * np.outer(density, density) * pair_sum(gas.diameters) / 2
    drag = 2 / 3 * (2 * alpha_bar + beta_bar)
    deflection = math.pi / 2 * beta_bar
    return CollisionalIntegrals(
        momentum=(unit * drag)[..., None] * averages.g_g - (unit * deflection)[..., None] * averages.s_gperp,
        angular_momentum=unit * gas.diameters[:, None] * beta_bar * averages.g_s,
        translational=unit
        * (
            2 * drag * averages.g_v_dot_g
            - 2 * deflection * averages.s_v_dot_gperp
            - 2 / 3 * share * (2 * alpha_bar**2 * g3 + beta_bar**2 * slip)
        ),
        rotational=unit * beta_bar * (4 * averages.g_rim_s - 2 / 3 * pairs.grip * slip),
        pair_translational=unit
        * (4 / 3 * (inelasticity + beta_bar / 2 * (2 - beta_bar)) * g3 - 2 * beta_bar**2 * g_s2),
        pair_rotational=unit * beta_bar * (4 * g_s2 - 2 / 3 * ratio_or_zero(beta_bar, kappa_ij) * slip),
        energy=unit * (2 / 3 * inelasticity * g3 + beta_bar * (1 - gas.beta) / 3 * slip),
        contact_model=averages.contact_model,
    )

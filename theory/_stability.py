"""The shear viscosity of the HCS, and the box from which it is unstable to shear."""

import math
from dataclasses import dataclass

import numpy as np

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks.theory._hcs import hcs
from roughdisks.theory._pairs import Pairs, pair_sum, ratio_or_zero
from roughdisks.theory._rates import rates


@dataclass(frozen=True)
class Stability:
    """Attributes:
    viscosity: the shear viscosity when T_1^tr = 1. It grows as the root of the temperature.
    critical_box: the side of the square from which the longest shear mode outlives the thermal speed,
        at the gas's density. Infinite for a gas that doesn't cool.
    critical_size: N x phi in that box, which doesn't depend on the density.
    """

    viscosity: float
    critical_box: float
    critical_size: float


def stability(gas: Mixture) -> Stability:
    """For a dilute gas, in the first Sonine approximation about the paper's HCS.

    A shear mode grows, relative to the thermal speed, if (2 pi / L)^2 < rho zeta / (2 eta). Contact values
    are taken as 1: they raise zeta about as much as collisional transfer, which is left out too, raises eta.
    """
    state, densities = hcs(gas, 1), gas.number_densities
    zeta = rates(gas, state.translational, state.rotational, 0, 1).zeta
    variances = state.translational / gas.masses
    rim_variances = ratio_or_zero(np.nan_to_num(state.rotational), gas.masses * gas.kappas)
    relaxation = stress_relaxation(Pairs.of(gas, np.ones_like(gas.alpha)), variances, rim_variances)
    # At a steady shear rate the stresses fall as the root of the temperature.
    stresses = np.linalg.solve(relaxation - zeta / 2 * np.eye(len(densities)), variances)
    viscosity = float(densities * gas.masses @ stresses)
    if not viscosity > 0:
        raise ValueError(
            "this gas has no viscosity: the stress of one species decays too slowly to follow the cooling"
        )
    box = 2 * math.pi * math.sqrt(2 * viscosity / (densities @ gas.masses * zeta)) if zeta > 0 else math.inf
    return Stability(
        viscosity, box, float(densities.sum() * box**2 * math.pi / 4 * (densities @ gas.diameters**2))
    )


def stress_relaxation(pairs: Pairs, variances: Floats, rim_variances: Floats) -> Floats:
    """The matrix M in dq_i/dt = -sum_j M_ij q_j, for small q_i = <v_x v_y> in Gaussian distributions.

    With h and l for `normal` and `tangential`, and a and b for the two variances, collisions with j give

        dq_i/dt = -nu_ij [(2h + l) q_i + c_ij (q_i + q_j)],
        8 c_ij = [2 (2h + l) a_i + l^2 (b_i + b_j)] / (a_i + a_j) - 6 h^2 - 8 h l - l^2.
    """
    normal, tangential, nu = pairs.normal, pairs.tangential, pairs.frequencies(variances)
    drag = 2 * normal + tangential
    shared = (2 * drag * variances[:, None] + tangential**2 * pair_sum(rim_variances)) / pair_sum(variances)
    shared = nu * (shared - 6 * normal**2 - 8 * normal * tangential - tangential**2) / 8
    return np.diag((nu * drag + shared).sum(axis=1)) + shared

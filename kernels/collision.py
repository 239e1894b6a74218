"""The collision rule, written once for every method of simulation.

A disk's spin is held as its rim speed, diameter x omega / 2, which keeps diameters out of the rule.
"""

import numpy as np
from numpy.typing import NDArray

from roughdisks.kernels.jit import inline

# For an ordered pair of species (i, j): what disk i gains per unit of relative velocity at the contact.
PAIR = np.dtype(
    [
        ("reduced_mass", "f8"),
        ("mass_share", "f8"),  # m_ij / m_i
        ("alpha", "f8"),
        ("slip_to_velocity", "f8"),  # betabar_ij m_ij / m_i
        ("slip_to_rim", "f8"),  # betabar_ij m_ij / (m_i kappa_i)
        ("slip_to_heat", "f8"),  # energy lost per squared slip, Eq. (2.13)
    ],
    align=True,
)


def pair_table(
    masses: NDArray[np.float64],
    kappas: NDArray[np.float64],
    alpha: NDArray[np.float64],
    beta: NDArray[np.float64],
) -> NDArray[np.void]:
    """The coefficients of Eqs. (2.4), (2.6) and (2.9) for every ordered pair of species.

    A disk with kappa = 0 has no inertia to grip with: its pairs are smooth, and its spin is left alone.
    """
    m_i, m_j, kappa_i, kappa_j = masses[:, None], masses[None, :], kappas[:, None], kappas[None, :]
    grips = (kappa_i > 0) & (kappa_j > 0)
    kappa_ij = kappa_i * kappa_j * (m_i + m_j) / np.where(grips, kappa_i * m_i + kappa_j * m_j, 1)
    beta_bar = kappa_ij / (1 + kappa_ij) * (1 + beta)
    table = np.zeros(alpha.shape, PAIR)
    table["reduced_mass"] = m_i * m_j / (m_i + m_j)
    table["mass_share"] = m_j / (m_i + m_j)
    table["alpha"] = alpha
    table["slip_to_velocity"] = beta_bar * table["mass_share"]
    table["slip_to_rim"] = table["slip_to_velocity"] / np.where(grips, kappa_i, 1)
    table["slip_to_heat"] = table["reduced_mass"] * beta_bar * (1 - beta) / 2
    return table


@inline
def contact_velocity(nx: float, ny: float, vx: float, vy: float, rims: float) -> tuple[float, float]:
    """The approach speed and the slip at the contact, Eq. (2.2).

    (nx, ny) is the unit vector from i to j, (vx, vy) is v_i - v_j, and `rims` the sum of the rim speeds.
    """
    return vx * nx + vy * ny, vx * ny - vy * nx - rims


@inline
def kick(
    pair: np.void, alpha: float, nx: float, ny: float, approach: float, slip: float
) -> tuple[float, float, float]:
    """The changes of vx, vy and rim speed of disk i, Eqs. (2.4) and (2.10).

    For disk j, pass the pair (j, i) and the opposite normal; approach and slip are the same for both.
    """
    normal = pair["mass_share"] * (1 + alpha) * approach
    tangential = pair["slip_to_velocity"] * slip
    return -normal * nx - tangential * ny, -normal * ny + tangential * nx, pair["slip_to_rim"] * slip


@inline
def energy_lost(pair: np.void, alpha: float, approach: float, slip: float) -> float:
    """Eq. (2.13)."""
    return pair["reduced_mass"] * (1 - alpha * alpha) / 2 * approach**2 + pair["slip_to_heat"] * slip**2

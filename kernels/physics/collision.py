"""The collision rule, written once for every method of simulation.

A disk's spin is held as its rim speed, diameter x omega / 2, which keeps diameters out of the rule.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughdisks.kernels.compiler.hints import pick, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.records import Gas, Record, Records

# For an ordered pair of species (i, j): what disk i gains per unit of relative velocity at the contact.
PAIR = np.dtype(
    [
        ("mass_share", "f8"),  # m_ij / m_i
        ("alpha", "f8"),
        ("slip_to_velocity", "f8"),  # betabar_ij m_ij / m_i
        ("slip_to_rim", "f8"),  # betabar_ij m_ij / (m_i kappa_i)
        ("most_slip", "f8"),  # friction / betabar_ij; infinite without friction
        ("dissipates", "?"),
    ],
    align=True,
)


def pair_table(
    masses: NDArray[np.float64],
    kappas: NDArray[np.float64],
    alpha: NDArray[np.float64],
    beta: NDArray[np.float64],
    friction: NDArray[np.float64] | None = None,
) -> Records:
    """The coefficients of Eqs. (2.4), (2.6) and (2.9) for every ordered pair of species.

    A disk with kappa = 0 has no inertia to grip with: its pairs are smooth, and its spin is left alone.
    """
    m_i, m_j, kappa_i, kappa_j = masses[:, None], masses[None, :], kappas[:, None], kappas[None, :]
    grips = (kappa_i > 0) & (kappa_j > 0)
    kappa_ij = kappa_i * kappa_j * (m_i + m_j) / np.where(grips, kappa_i * m_i + kappa_j * m_j, 1)
    return _table(m_j / (m_i + m_j), kappa_ij, kappa_i, alpha, beta, np.inf if friction is None else friction)


def wall_table(
    kappas: NDArray[np.float64],
    alpha: NDArray[np.float64],
    beta: NDArray[np.float64],
    friction: NDArray[np.float64],
) -> Records:
    """The same for each species at a wall, which is a partner of infinite mass."""
    return _table(1.0, kappas, kappas, alpha, beta, friction)


def _table(mass_share: Any, kappa_ij: Any, kappa_i: Any, alpha: Any, beta: Any, friction: Any) -> Records:
    beta_bar = kappa_ij / (1 + kappa_ij) * (1 + beta)
    table, grips = np.zeros(alpha.shape, PAIR), beta_bar > 0
    table["mass_share"] = mass_share
    table["alpha"] = alpha
    table["slip_to_velocity"] = beta_bar * mass_share
    table["slip_to_rim"] = table["slip_to_velocity"] / np.where(grips, kappa_i, 1)
    table["most_slip"] = np.where(grips, friction / np.where(grips, beta_bar, 1), np.inf)
    table["dissipates"] = (alpha < 1) | (grips & (friction > 0) & ((beta < 1) | (friction < np.inf)))
    return table


@inline
def limited_slip(pair: Record, slip: float, rebound: float) -> float:
    """Walton's rule: the tangential impulse is the paper's, but at most the friction times the normal one."""
    most = pair.most_slip * abs(rebound)
    return pick(abs(slip) > most, math.copysign(most, slip), slip)


@inline
def deflect(pair: Record, nx: float, ny: float, rebound: float, slip: float) -> tuple[float, float, float]:
    """Eq. (2.10): the changes in a disk's vx, vy and rim speed. (nx, ny) points at its partner."""
    normal, tangential = pair.mass_share * rebound, pair.slip_to_velocity * slip
    return -normal * nx - tangential * ny, -normal * ny + tangential * nx, pair.slip_to_rim * slip


@inline
def collide(gas: Gas, a: Record, b: Record, nx: float, ny: float, elastic: bool) -> None:
    """Apply Eqs. (2.4) and (2.10) to disks `a` and `b` at the system's `now`, and update the tallies.

    (nx, ny) is the unit vector from a to b. `elastic` is for the collapse guard: alpha = 1, beta = -1.
    """
    system, s, r = gas.system[0], a.species, b.species
    pair, ux, uy = gas.pairs[s, r], a.vx - b.vx, a.vy - b.vy
    rebound = (2.0 if elastic else 1 + pair.alpha) * (ux * nx + uy * ny)
    slip = 0.0 if elastic else ux * ny - uy * nx - (a.rim + b.rim)  # Eq. (2.2)
    if rarely(pair.most_slip < math.inf):
        slipping, slip = slip, limited_slip(pair, slip, rebound)
        system.sliding += slip != slipping

    per_root_energy = 1 / extend_path(system)
    first, second = gas.species[s], gas.species[r]
    system.virial += (first.radius + second.radius) * first.mass * pair.mass_share * rebound * per_root_energy
    gain_a, spin_gain_a = _kick(gas, a, (s, r), nx, ny, rebound, slip, per_root_energy)
    gain_b, spin_gain_b = _kick(gas, b, (r, s), -nx, -ny, rebound, slip, per_root_energy)
    gain, noise = gain_a + gain_b, gas.noise[0]
    if noise.on:
        noise.dissipated -= (gain + spin_gain_a + spin_gain_b) * noise.energy_unit
    # The floor is the round-off of this sum, for a collision that takes all the energy.
    system.energy = max(system.energy + gain, 1e-16 * system.energy)
    system.collisions += 1
    if system.energy > system.energy_limit:
        system.rescale_at = system.collisions


@inline
def extend_path(system: Record) -> float:
    """Bring the integral of sqrt(E) dt up to now, and return sqrt(E)."""
    root_energy = math.sqrt(system.energy)
    system.path += root_energy * (system.now - system.path_time)
    system.path_time = system.now
    return root_energy


@inline
def _kick(
    gas: Gas,
    disk: Record,
    kinds: tuple[int, int],
    nx: float,
    ny: float,
    rebound: float,
    slip: float,
    scale: float,
) -> tuple[float, float]:
    """One disk's half of a collision, its own species first in `kinds`. Returns its two gains in energy."""
    own, pair, vx, vy, rim = gas.species[kinds[0]], gas.pairs[kinds], disk.vx, disk.vy, disk.rim
    dvx, dvy, drim = deflect(pair, nx, ny, rebound, slip)
    gain = own.mass * (dvx * (vx + dvx / 2) + dvy * (vy + dvy / 2))
    spin_gain = own.rim_mass * drim * (rim + drim / 2)
    disk.vx, disk.vy, disk.rim = vx + dvx, vy + dvy, rim + drim

    tally = gas.tallies[kinds]
    tally.collisions += 1
    tally.translational += gain * scale * scale
    tally.rotational += spin_gain * scale * scale
    tally.rim += drim * scale
    return gain, spin_gain

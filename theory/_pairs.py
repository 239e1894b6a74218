"""What a collision of species i with species j depends on. Rows are i and columns j throughout."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats

Flags = NDArray[np.bool_]


def pair_sum(values: Floats) -> Floats:
    """values_i + values_j, over the last axis."""
    return values[..., :, None] + values[..., None, :]


def ratio_or_zero(numerator: Floats, denominator: Floats) -> Floats:
    """For terms that belong to a spin, and are absent when it has no inertia or no energy."""
    return np.where(denominator > 0, numerator / np.where(denominator > 0, denominator, 1), 0.0)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The coefficients of every ordered pair. Those that depend on alpha or beta share their leading axes.

    A disk with kappa = 0 has no inertia to grip with, so its pairs are smooth whatever their beta.
    """

    gas: Mixture
    alpha: Floats
    beta: Floats
    reduced_mass: Floats  # m_ij, Eq. (2.6)
    reduced_kappa: Floats  # kappa_ij, Eq. (2.6)
    beta_bar: Floats  # Eq. (2.9)
    normal: Floats  # (1 + alpha_ij) m_ij / m_i: velocity lost per unit speed of approach
    tangential: Floats  # betabar_ij m_ij / m_i: velocity lost per unit slip
    grip: Floats  # betabar_ij m_ij / (m_i kappa_i): rim speed gained per unit slip
    sweep: Floats  # nu_ij / sqrt(T_i/m_i + T_j/m_j), Eq. (3.20)

    @classmethod
    def of(
        cls, gas: Mixture, chi: Floats, alpha: Floats | None = None, beta: Floats | None = None
    ) -> "Pairs":
        alpha = gas.alpha if alpha is None else alpha
        beta = gas.beta if beta is None else beta
        mass, kappa = gas.masses, gas.kappas
        share = mass / pair_sum(mass)
        reduced_kappa = ratio_or_zero(np.outer(kappa, kappa) * pair_sum(mass), pair_sum(kappa * mass))
        beta_bar = reduced_kappa / (1 + reduced_kappa) * (1 + beta)
        return cls(
            gas=gas,
            alpha=alpha,
            beta=beta,
            reduced_mass=mass[:, None] * share,
            reduced_kappa=reduced_kappa,
            beta_bar=beta_bar,
            normal=(1 + alpha) * share,
            tangential=beta_bar * share,
            grip=ratio_or_zero(beta_bar * share, kappa[:, None]),
            sweep=math.sqrt(2 * math.pi) * chi * gas.number_densities * pair_sum(gas.diameters) / 2,
        )

    def frequencies(self, velocity_variance: Floats) -> Floats:
        """nu_ij of Eq. (3.20), from T_i^tr / m_i."""
        return self.sweep * np.sqrt(pair_sum(velocity_variance))

    @property
    def noise(self) -> Floats:
        """The rates [velocity or rim speed, species] at which the drive makes the variances grow."""
        gas = self.gas
        return ratio_or_zero(gas._heating, np.stack([gas.masses, gas.masses * gas.kappas]))

    @property
    def rough(self) -> Flags:
        """Whether a disk of species i meets disks of species j, and rubs against them."""
        return (self.grip > 0) & (self.sweep > 0)

    @property
    def coupled(self) -> Flags:
        """Whether collisions change the spins of each species."""
        return np.asarray(self.rough.any(axis=-1))

    @property
    def felt(self) -> Flags:
        """Whether each species' spins enter any rate: they are coupled, or a tracer rubs against them."""
        return self.coupled | self.rough.any(axis=-2)


def number_fractions(gas: Mixture) -> Floats:
    return gas.counts / gas.counts.sum(dtype=float)

"""The HCS of one species in closed form, Sec. V A."""

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._support.checks import Floats
from roughdisks.theory._arrays import real_arrays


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

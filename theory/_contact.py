"""Contact values chi_ij of the pair correlation function, which multiply the collision frequencies."""

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture
from roughdisks._support import checks, sums
from roughdisks._support.checks import Floats


def check_gas(gas: Mixture) -> None:
    if not isinstance(gas, Mixture):
        raise checks.refuse("gas", gas, "a Mixture")


def contact_values(gas: Mixture) -> Floats:
    """The matrix chi_ij of Eq. (3.16): 1 in the dilute limit, else that of elastic disks in equilibrium.

        chi_ij = 1 / (1 - phi) + (9/16) phi / (1 - phi)^2 (sigma_i sigma_j / sigma_ij) <sigma> / <sigma^2>

    from Jenkins and Mancini, J. Appl. Mech. 54, 27 (1987). For one species this is Henderson's
    (1 - 7 phi / 16) / (1 - phi)^2. It describes the fluid, and knows nothing of freezing near phi = 0.7.
    """
    check_gas(gas)
    phi, sigma = gas.packing_fraction, gas.diameters
    if phi is None:
        return np.ones_like(gas.alpha)
    distance = np.add.outer(sigma, sigma) / 2
    harmonic_mean = np.outer(sigma, sigma) / np.where(distance > 0, distance, 1)
    size = harmonic_mean * sums.dot(gas.counts, sigma) / sums.dot(gas.counts, sigma**2)
    return 1 / (1 - phi) + 9 / 16 * phi / (1 - phi) ** 2 * size


def choose_contact_values(gas: Mixture, given: ArrayLike | None) -> tuple[Floats, str]:
    """The contact values to use, and the name of their source."""
    check_gas(gas)
    if given is None:
        return contact_values(gas), "dilute" if gas.packing_fraction is None else "Jenkins-Mancini"
    chi = checks.per_pair("contact_values", given, len(gas.species), -np.inf)
    if not (chi > 0).all():
        raise checks.refuse("contact_values", given, "above 0 for every pair")
    return chi, "user"

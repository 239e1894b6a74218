"""The mixtures that the paper uses as examples."""

from collections.abc import Sequence

import numpy as np

from roughdisks._model.gas import Mixture, Species
from roughdisks._support.checks import Floats
from roughdisks.theory._paper.mimicry import mimic_masses


def binary(mass_ratio: float = 4.0, alpha: float = 1.0, beta: float = 1.0) -> Mixture:
    """The dilute equimolar mixture of Sec. V B, with a diameter ratio of 2."""
    return Mixture([Species(1, 1.0, 1.0), Species(1, 2.0, mass_ratio)], alpha, beta)


def mimicking_masses(counts: Sequence[int], diameters: Sequence[float] | Floats) -> Floats:
    """m_i / m_1 for mimicry in a dilute gas."""
    species = [Species(count, diameter, 1.0) for count, diameter in zip(counts, diameters, strict=True)]
    return mimic_masses(Mixture(species, alpha=1, beta=1))


def uniform_diameters(species: int) -> Floats:
    """Eq. (6.12): an odd number of diameters spread evenly from 0 to 2, with the middle one first."""
    return np.append(1.0, np.delete(np.linspace(0, 2, species), species // 2))

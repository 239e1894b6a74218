"""Temperatures and mean spins as a user gives them, checked and turned into the speeds the formulas use."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._paper.pairs import Pairs, pair_sum, ratio_or_zero


@dataclass(frozen=True, eq=False)
class State:
    """Spins appear as rim speeds sigma omega / 2, which stay finite for point particles."""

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

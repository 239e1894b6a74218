"""What the gas is made of: the description that the engine and the theory share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._support import checks
from roughdisks._support.checks import Floats

CLOSE_PACKING = math.pi / math.sqrt(12)
MAX_SPECIES = 1000


@dataclass(frozen=True)
class Species:
    """Identical disks, with moment of inertia I = kappa mass diameter^2 / 4.

    A count of 0 is a tracer and a diameter of 0 a point particle; both are limits for the theory.
    """

    count: int
    diameter: float
    mass: float
    kappa: float = 0.5
    name: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", checks.whole("count", self.count))
        object.__setattr__(self, "diameter", checks.number("diameter", self.diameter, 0, 1e50))
        object.__setattr__(self, "mass", checks.number("mass", self.mass, 0, 1e50, above=True))
        object.__setattr__(self, "kappa", checks.number("kappa", self.kappa, 0, 1))
        if self.name is not None and not (isinstance(self.name, str) and self.name.isprintable()):
            raise checks.refuse("name", self.name, "one line of text")


def _read_only(values: Any) -> Any:
    array = np.array(values)
    array.flags.writeable = False
    return array


class Mixture:
    """A gas of one or more species.

    `alpha` (normal restitution, 0 to 1) and `beta` (tangential, -1 smooth to +1 perfectly rough) are
    numbers or symmetric matrices over the species, Eq. (2.7); they are stored as matrices. Without a
    `packing_fraction` the gas is in the dilute limit: contact values are 1, and rates are quoted for a
    total number density of 1.
    """

    def __init__(
        self,
        species: Iterable[Species],
        alpha: ArrayLike,
        beta: ArrayLike,
        packing_fraction: float | None = None,
    ) -> None:
        self.species = tuple(species) if isinstance(species, Iterable) else ()
        size = len(self.species)
        if not 1 <= size <= MAX_SPECIES or not all(isinstance(one, Species) for one in self.species):
            raise checks.refuse("species", species, f"a list of 1 to {MAX_SPECIES} Species")
        self.names = tuple(one.name or f"species {i + 1}" for i, one in enumerate(self.species))
        if len(set(self.names)) < size:
            raise checks.refuse("name", list(self.names), "different for each species")
        self.counts = _read_only([one.count for one in self.species])
        self.diameters: Floats = _read_only([one.diameter for one in self.species])
        self.masses: Floats = _read_only([one.mass for one in self.species])
        self.kappas: Floats = _read_only([one.kappa for one in self.species])
        self.alpha: Floats = _read_only(checks.per_pair("alpha", alpha, size, 0, 1))
        self.beta: Floats = _read_only(checks.per_pair("beta", beta, size, -1, 1))
        if not self.counts.any():
            raise checks.refuse("count", self.counts, "above 0 for at least one species")
        if not self._covered_area > 0:
            raise checks.refuse("diameter", self.diameters, "above 0 for a species that has disks")
        if packing_fraction is not None:
            packing_fraction = checks.number(
                "packing_fraction", packing_fraction, 0, CLOSE_PACKING, above=True
            )
        self.packing_fraction = packing_fraction

    @property
    def _covered_area(self) -> float:
        return float(math.pi / 4 * self.counts @ self.diameters**2)

    @property
    def number_densities(self) -> Floats:
        """Disks of each species per unit area."""
        if self.packing_fraction is None:
            return self.counts / self.counts.sum(dtype=float)
        return self.counts * (self.packing_fraction / self._covered_area)

    def replace(self, **changes: Any) -> "Mixture":
        """A copy with other `species`, `alpha`, `beta` or `packing_fraction`."""
        current: dict[str, Any] = {
            "species": self.species,
            "alpha": _compact(self.alpha),
            "beta": _compact(self.beta),
            "packing_fraction": self.packing_fraction,
        }
        checks.known_keys("Mixture.replace", changes, current)
        return Mixture(**(current | changes))

    def __repr__(self) -> str:
        return (
            f"Mixture({list(self.species)}, alpha={_compact(self.alpha)}, beta={_compact(self.beta)}, "
            f"packing_fraction={self.packing_fraction})"
        )


def _compact(matrix: Floats) -> Any:
    """One number if all pairs share it, else nested lists."""
    return float(matrix[0, 0]) if (matrix == matrix[0, 0]).all() else matrix.tolist()

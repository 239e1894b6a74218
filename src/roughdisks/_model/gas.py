"""What the gas is made of: the description that the engine and the theory share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.drive import Drive
from roughdisks._support import checks, files, sums
from roughdisks._support.checks import Floats

CLOSE_PACKING = math.pi / math.sqrt(12)
MAX_SPECIES = 1000
_ARRAYS = ("counts", "diameters", "masses", "kappas", "alpha", "beta")
_ATTRIBUTES = ("species", "names", "packing_fraction", "drive", *_ARRAYS)


@dataclass(frozen=True, init=False)
class Species:
    """Identical disks, with moment of inertia I = kappa mass diameter^2 / 4.

    A count of 0 is a tracer and a diameter of 0 a point particle; both are limits for the theory.
    """

    count: int
    diameter: float
    mass: float
    kappa: float = 0.5
    name: str | None = None

    @checks.known_keywords
    def __init__(
        self, count: int, diameter: float, mass: float, kappa: float = 0.5, name: str | None = None
    ) -> None:
        if isinstance(name, str):
            name = files.plain_spaces(name)
        vars(self).update(
            count=checks.whole("count", count),
            diameter=checks.number("diameter", diameter, 0, 1e50),
            mass=checks.number("mass", mass, 0, 1e50, above=True),
            kappa=checks.number("kappa", kappa, 0, 1),
            name=name,
        )
        if name is not None and not (isinstance(name, str) and name.isprintable()):
            raise checks.refuse("name", name, "one line of text")


def _read_only(values: Any) -> Any:
    array = np.array(values)
    array.flags.writeable = False
    return array


class Mixture:
    """A gas of one or more species.

    `alpha` (normal restitution, 0 to 1) and `beta` (tangential, -1 smooth to +1 perfectly rough) are
    numbers or symmetric matrices over the species, Eq. (2.7); they are stored as matrices. Without a
    `packing_fraction` the gas is in the dilute limit: contact values are 1, and rates are quoted for a
    total number density of 1. With a `drive` it reaches a steady state instead of cooling; one that is 0
    for every species counts as none.

    A mixture never changes: `replace` makes one that differs.
    """

    @checks.known_keywords
    def __init__(
        self,
        species: Iterable[Species],
        alpha: ArrayLike,
        beta: ArrayLike,
        packing_fraction: float | None = None,
        drive: Drive | None = None,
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
        if not isinstance(drive, Drive | None):
            raise checks.refuse("drive", drive, "a Drive, such as Drive(translational=0.3)")
        self.drive = drive
        self.drive = drive if self._heating.any() else None
        self._complete = True

    def __setattr__(self, name: str, value: Any) -> None:
        self._check_can_change(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._check_can_change(name)
        super().__delattr__(name)

    def _check_can_change(self, name: str) -> None:
        """A subclass may add attributes of its own."""
        if "_complete" in vars(self) and (type(self) is Mixture or name in _ATTRIBUTES):
            key = name if name in ("alpha", "beta", "packing_fraction", "drive") else "species"
            raise AttributeError(
                f"can't change {name!r} of a Mixture: make a new one, as with gas = gas.replace({key}=...)"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copied and unpickled arrays come back writable."""
        vars(self).update(state, _complete=True)
        vars(self).update({name: _read_only(state[name]) for name in _ARRAYS})

    @property
    def _covered_area(self) -> float:
        return sums.dot(math.pi / 4 * self.counts, self.diameters**2)

    @property
    def _heating(self) -> Floats:
        """The drive's dT/dt, as [translation or rotation, species]."""
        drive, kinds = self.drive or Drive(), ("translational", "rotational")
        return np.array(
            [checks.per_species(f"drive.{kind}", getattr(drive, kind), len(self.species)) for kind in kinds]
        )

    @property
    def number_densities(self) -> Floats:
        """Disks of each species per unit area."""
        if self.packing_fraction is None:
            return self.counts / self.counts.sum(dtype=float)
        return self.counts * (self.packing_fraction / self._covered_area)

    def replace(self, **changes: Any) -> "Mixture":
        """A copy with other `species`, `alpha`, `beta`, `packing_fraction` or `drive`."""
        current: dict[str, Any] = {
            "species": self.species,
            "alpha": _compact(self.alpha),
            "beta": _compact(self.beta),
            "packing_fraction": self.packing_fraction,
            "drive": self.drive,
        }
        checks.known_keys("Mixture.replace", changes, current)
        return Mixture(**(current | changes))

    def __repr__(self) -> str:
        return (
            f"Mixture({list(self.species)}, alpha={_compact(self.alpha)}, beta={_compact(self.beta)}, "
            f"packing_fraction={self.packing_fraction}{f', drive={self.drive}' if self.drive else ''})"
        )


def _compact(matrix: Floats) -> Any:
    """One number if all pairs share it, else nested lists."""
    return float(matrix[0, 0]) if (matrix == matrix[0, 0]).all() else matrix.tolist()

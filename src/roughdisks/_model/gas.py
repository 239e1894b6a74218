"""What the gas is made of: the description that the engine and the theory share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.box import SIZE_TOLERANCE, Box, Size
from roughdisks._model.drive import Drive
from roughdisks._support import checks, files, sums
from roughdisks._support.checks import Floats

CLOSE_PACKING = math.pi / math.sqrt(12)
MAX_SPECIES = 1000
_ARRAYS = ("counts", "diameters", "masses", "kappas", "alpha", "beta")
_REPLACED = ("alpha", "beta", "packing_fraction", "drive", "friction", "box")
_ATTRIBUTES = ("species", "names", *_REPLACED, *_ARRAYS)
_PERIODIC = Box()
_WITHOUT_JOINERS = str.maketrans("", "", "\u200c\u200d")  # which some scripts need, although they don't print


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
        if name is not None and not (
            isinstance(name, str) and name.translate(_WITHOUT_JOINERS).isprintable()
        ):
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

    `friction` is Coulomb's coefficient, also a number or a matrix: the tangential impulse is then at most
    that times the normal one. A `box` gives the gas a rectangle, walls, gravity or shear, in place of the
    periodic square; if it has a size, that sets the packing fraction.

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
        friction: ArrayLike | None = None,
        box: Box | None = None,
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
        self.friction: Floats | None = None
        if friction is not None:
            self.friction = _read_only(checks.per_pair("friction", friction, size, 0))
        if not isinstance(box, Box | None):
            raise checks.refuse("box", box, "a Box, such as Box(width=100, height=200)")
        self.box = None if box == _PERIODIC else box
        self._given_fraction = packing_fraction
        self.packing_fraction, self._size = self._fitted_to_box()
        for side in self._box.walls:
            self._wall_rule(side)
        if not isinstance(drive, Drive | None):
            raise checks.refuse("drive", drive, "a Drive, such as Drive(translational=0.3)")
        self.drive = drive
        self.drive = drive if self._heating.any() or self._drag.any() else None
        self._complete = True

    def _fitted_to_box(self) -> tuple[float | None, Size | None]:
        """The packing fraction, and the width and height of a box that isn't the plain square."""
        box, given = self._box, self._given_fraction or self._box.packing_fraction
        if box.packing_fraction and given != box.packing_fraction:
            raise checks.refuse("packing_fraction", given, f"given once: the box has {box.packing_fraction}")
        if not (size := box._size(self._covered_area / given if given else None) if self.box else None):
            return given, None
        found, sides = self._covered_area / size[0] / size[1], f"{size[0]:.6g} by {size[1]:.6g}"
        if given and not math.isclose(found, given, rel_tol=SIZE_TOLERANCE):
            raise checks.refuse("packing_fraction", given, f"left out, or {found:.8g} as in a box of {sides}")
        if found > CLOSE_PACKING:
            raise ValueError(
                f"the disks don't fit in a box of {sides}: their packing_fraction would be {found:.3g}, and "
                f"must be at most {CLOSE_PACKING:.4f}"
            )
        return given or found, size

    def __setattr__(self, name: str, value: Any) -> None:
        self._check_can_change(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._check_can_change(name)
        super().__delattr__(name)

    def _check_can_change(self, name: str) -> None:
        """A subclass may add attributes of its own."""
        if "_complete" in vars(self) and (type(self) is Mixture or name in _ATTRIBUTES):
            key = name if name in _REPLACED else "species"
            raise AttributeError(
                f"can't change {name!r} of a Mixture: make a new one, as with gas = gas.replace({key}=...)"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copied and unpickled arrays come back writable. A pickle of version 0.1 lacks the box."""
        lacking = {"friction": None, "box": None, "_size": None, "_given_fraction": state["packing_fraction"]}
        state = lacking | state
        vars(self).update(state, _complete=True)
        vars(self).update(
            {name: _read_only(state[name]) for name in (*_ARRAYS, "friction") if state[name] is not None}
        )

    @property
    def _covered_area(self) -> float:
        return sums.dot(math.pi / 4 * self.counts, self.diameters**2)

    @property
    def _heating(self) -> Floats:
        """The drive's dT/dt, as [translation or rotation, species]."""
        return self._of_drive("translational", "rotational")

    @property
    def _drag(self) -> Floats:
        """Likewise, the rates at which the drive damps."""
        return self._of_drive("drag", "spin_drag")

    @property
    def _all_have_drag(self) -> bool:
        """On their velocities."""
        return bool(self._drag[0, self.counts > 0].all())

    def _of_drive(self, *kinds: str) -> Floats:
        drive = self.drive or Drive()
        return np.array(
            [checks.per_species(f"drive.{kind}", getattr(drive, kind), len(self.species)) for kind in kinds]
        )

    @property
    def _box(self) -> Box:
        return self.box or _PERIODIC

    @property
    def _grips(self) -> Any:
        """[i, j]: whether a collision changes the spins."""
        rubbing = True if self.friction is None else self.friction > 0
        return (self.beta > -1) & np.outer(self.kappas > 0, self.kappas > 0) & rubbing

    def _wall_rule(self, side: str) -> tuple[Floats, Floats, Floats]:
        """A wall's alpha, beta and friction for each species. Without friction, that is infinite."""
        wall, size = self._box.walls[side], len(self.species)

        def listed(key: str) -> Floats:
            value = getattr(wall, key)
            return (
                np.full(size, np.inf)
                if value is None
                else checks.per_species(f"box.{side}.{key}", value, size)
            )

        return listed("alpha"), listed("beta"), listed("friction")

    def _wall_grips(self, side: str) -> Any:
        """For each species, whether a wall changes its spin."""
        _, beta, friction = self._wall_rule(side)
        return (self.kappas > 0) & (bool(self._box.walls[side].temperature) | (beta > -1) & (friction > 0))

    @property
    def _spins_change(self) -> Any:
        """For each species, whether anything changes the spins of its disks."""
        partners = self.counts > np.eye(len(self.species))
        causes = [(self._grips & partners).any(axis=1), (self._drag[1] > 0) & (self.kappas > 0)]
        return np.any([*causes, *map(self._wall_grips, self._box.walls)], axis=0) & (self.counts > 0)

    @property
    def _keeps_momentum(self) -> tuple[bool, bool]:
        """Along x and y: whether nothing but white noise changes the total."""
        box, present = self._box, self.counts > 0
        free = not (self._drag[0, present].any() or box.shear_rate) and not any(
            wall.temperature or self._wall_grips(side)[present].any() for side, wall in box.walls.items()
        )
        return free and box.periodic[0], free and box.periodic[1]

    @property
    def _dissipates(self) -> bool:
        """Whether any collision, wall or drag takes energy for good. A thermal wall gives it back."""
        present = self.counts > 0
        rubs = self._grips & ((self.beta < 1) | (self.friction is not None))
        losses = [((self.alpha < 1) | rubs)[np.ix_(present, present)], self._drag[:, present]]
        for side, wall in self._box.walls.items():
            alpha, beta, friction = self._wall_rule(side)
            if not wall.temperature:
                losses.append(
                    ((alpha < 1) | self._wall_grips(side) & ((beta < 1) | (friction < np.inf)))[present]
                )
        return any(one.any() for one in losses)

    @property
    def _has_speed_scale(self) -> bool:
        """Whether anything sets a speed, if only the fixed energy of a gas between walls.

        If not, the gas can cool for ever.
        """
        return bool(self.drive or self._is_stirred)

    @property
    def _is_stirred(self) -> bool:
        """The same, but for drag: that sets a speed at which to stop, and can't keep a gas moving."""
        box = self._box
        moving = any(wall.temperature or wall.amplitude or wall.velocity for wall in box.walls.values())
        closed = box.walls and not self._dissipates
        return bool(self._heating.any() or box.gravity or box.shear_rate or moving or closed)

    @property
    def _only_rubbed(self) -> Any:
        """For each species, whether its spin changes, but only by impulses that friction limits."""
        held = (self._grips & (self.counts > np.eye(len(self.species)))).any(axis=1) & (self.friction is None)
        for side, wall in self._box.walls.items():
            held |= self._wall_grips(side) & (wall.friction is None)
        return self._spins_change & ~held & (self._drag[1] == 0)

    @property
    def _spins_outlast(self) -> bool:
        """Whether it cools while only friction changes its spins, which then keep their speeds."""
        rubbed = self._only_rubbed
        return bool(rubbed.any() and (rubbed == self._spins_change).all() and not self._has_speed_scale)

    @property
    def _features(self) -> list[str]:
        """What the gas has beyond the paper's model, in the words of a refusal."""
        has = {
            "walls": self._box.walls,
            "gravity": self._box.gravity,
            "shear_rate": self._box.shear_rate,
            "friction": self.friction is not None,
            "white noise": self.drive and self._heating.any(),
            "drag": self.drive and self._drag.any(),
        }
        return [name for name, present in has.items() if present]

    def _refuse(self, who: str, *features: str, error: type[ValueError] = ValueError) -> None:
        """Refuse, by name, the first of these `_features` that the gas has."""
        for name in self._features:
            if name in features:
                raise error(f"{who} doesn't take a gas with {name}")

    @property
    def number_densities(self) -> Floats:
        """Disks of each species per unit area."""
        if self.packing_fraction is None:
            return self.counts / self.counts.sum(dtype=float)
        return self.counts * (self.packing_fraction / self._covered_area)

    def replace(self, **changes: Any) -> "Mixture":
        """A copy with other `species`, `alpha`, `beta`, `packing_fraction`, `drive`, `friction` or `box`."""
        current: dict[str, Any] = {
            "species": self.species,
            "alpha": _compact(self.alpha),
            "beta": _compact(self.beta),
            "packing_fraction": self._given_fraction,
            "drive": self.drive,
            "friction": None if self.friction is None else _compact(self.friction),
            "box": self.box,
        }
        checks.known_keys("Mixture.replace", changes, current)
        return Mixture(**(current | changes))

    def __repr__(self) -> str:
        friction = None if self.friction is None else _compact(self.friction)
        more = {"drive": self.drive, "friction": friction, "box": self.box}
        return (
            f"Mixture({list(self.species)}, alpha={_compact(self.alpha)}, beta={_compact(self.beta)}, "
            f"packing_fraction={self._given_fraction}"
            f"{''.join(f', {key}={value}' for key, value in more.items() if value is not None)})"
        )


def _compact(matrix: Floats) -> Any:
    """One number if all pairs share it, else nested lists."""
    return float(matrix[0, 0]) if (matrix == matrix[0, 0]).all() else matrix.tolist()

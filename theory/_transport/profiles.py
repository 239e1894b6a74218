"""The Navier-Stokes profiles of a dilute layer at rest, between walls and under gravity.

With y across the layer, p' = -rho g and q' = -zeta e. The species don't diffuse, so that
(ln n_1 / n_2)' = -thermal_diffusion (ln T)' - pressure_diffusion (ln p)'. See docs/segregation.md.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.box import Wall
from roughdisks._model.gas import Mixture, box_of, box_size, wall_rule
from roughdisks._model.physics import rough_at_wall, rough_pairs
from roughdisks._model.scope import FRICTION, GRAVITY, WALLS, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._arguments import advised, real_array
from roughdisks.theory._boltzmann.refinement import UnsolvedError
from roughdisks.theory._pairs import Flags
from roughdisks.theory._transport.coefficients import coarse_coefficients, sonine_coefficients
from roughdisks.theory._transport.constitutive import Constitutive, Local

FREE_PATHS = 2.0  # the depth of the layer at a wall in which the equations don't apply
DENSEST = 0.1
POINTS = 201
HIGHEST_LID = 500  # in scale heights of the lightest species
TOLERANCE = 1e-5
PRIOR = 1e-3  # the weight that keeps a wall's temperature at its first guess, if no measurement bears on it


@dataclass(frozen=True, eq=False)
class Profiles:
    """Absolute values, in the units of the gas.

    Attributes:
        axis: "y", or "x" for a layer between the side walls.
        y: the points along that axis.
        packing_fraction, translational, rotational: [species, point]. NaN for a decoupled spin.
        temperature: the mean over all degrees of freedom.
        pressure, heat_flux: at each point; the flux is along the axis.
        height: for each species, tracers included, the mean y of its centres.
        valid: False where the equations don't apply: within two free paths of a wall that exchanges energy,
            or of the top of a layer under gravity.
        matched: whether the temperature was matched to measured ones in the bulk.
        wall_temperatures: by side, the temperature to which the bulk extrapolates there.
    """

    axis: str
    y: Floats
    packing_fraction: Floats
    translational: Floats
    rotational: Floats
    temperature: Floats
    pressure: Floats
    heat_flux: Floats
    height: Floats
    valid: Flags
    matched: bool
    wall_temperatures: dict[str, float]


def profiles(gas: Mixture, y: ArrayLike | None = None, translational: ArrayLike | None = None) -> Profiles:
    """The steady profiles of one or two species, at the points `y` or else throughout the box.

    A thermal wall holds the gas at its temperature, and an elastic, smooth one passes no heat. In fact the
    temperature jumps at a wall. So given the measured `translational` temperatures [species, point] at `y`,
    with NaN for any that is missing, each wall that exchanges energy gets the temperature that fits them best
    in the bulk. Vibrating and inelastic walls need that. Nothing else is fitted.

    Raises a `ValueError` for a gas that is dense, driven or sheared, or whose equations have no solution.

    Example:
        >>> layer = profiles(gas, result.profiles.y, result.profiles.translational)
    """
    layer = _Layer(gas)
    if y is None and translational is not None:
        raise checks.refuse("y", y, "the points at which `translational` was measured")
    points = np.empty(0) if y is None else _points(y, *layer.reach)
    measured = None if translational is None else _measured(translational, len(gas.species), points.size)
    walls = layer.first_guess(points, measured)
    layer.lower_the_lid(math.exp(walls[0]))
    if y is None:
        points = np.linspace(*layer.ends, POINTS)
    # The first Sonine equations say, in a moment, which compositions the exact ones are needed for.
    for solver in (sonine_coefficients, coarse_coefficients):
        layer.constitutive = Constitutive(layer.bulk, solver, layer.log_ratios())
        layer.solve(walls)
        if measured is not None:
            walls = layer.match(walls, points, measured)
    found = layer.profiles(points, matched=measured is not None)
    if (densest := layer.densest()) > DENSEST:
        raise ValueError(
            f"the theory of a layer is for a dilute gas, and its packing fraction reaches {densest:.2g}"
        )
    return found


def _points(y: ArrayLike, low: float, high: float) -> Floats:
    points = real_array("y", y, low * (1 + 1e-9), high * (1 + 1e-9))
    if points.ndim != 1 or not points.size:
        raise checks.refuse("y", y, "a list of points across the layer")
    return points


def _measured(translational: ArrayLike, species: int, points: int) -> Floats:
    wanted = f"temperatures above 0, or NaN, as [species, point] of shape ({species}, {points})"
    try:
        values = np.array(translational, float, ndmin=2)
    except (TypeError, ValueError):
        raise checks.refuse("translational", translational, wanted) from None
    if (
        values.shape != (species, points)
        or np.isnan(values).all()
        or ((values <= 0) | np.isinf(values)).any()
    ):
        raise checks.refuse("translational", translational, wanted)
    return values


def _exchanges_energy(gas: Mixture, side: str) -> bool:
    wall: Wall | None = box_of(gas).walls.get(side)
    return wall is not None and bool(
        wall.temperature
        or wall.amplitude
        or (wall_rule(gas, side)[0] < 1).any()
        or rough_at_wall(gas, side).any()
    )


def _sides(gas: Mixture) -> tuple[str, str]:
    """The walls that bound the layer. Refuses a gas that is no layer at rest."""
    check_scope(
        "the theory of a layer", gas, knows=(WALLS, GRAVITY, *[FRICTION] * (not rough_pairs(gas).any()))
    )
    walls = box_of(gas).walls
    if len(gas.species) > 2:
        raise ValueError(
            f"the theory of a layer takes one or two species, and this gas has {len(gas.species)}"
        )
    if any(wall.velocity for wall in walls.values()):
        raise ValueError(
            "the theory of a layer is for a gas at rest, and doesn't take a wall with a velocity"
        )
    if not any(wall.temperature or wall.amplitude for wall in walls.values()):
        raise ValueError(
            "the theory of a layer needs a box with a thermal or a vibrating wall, to keep the gas warm"
        )
    if box_size(gas) is None:
        raise ValueError("the theory of a layer needs the sides of the box, or a packing fraction")
    sideways = _exchanges_energy(gas, "left") or _exchanges_energy(gas, "right")
    if sideways and (
        box_of(gas).gravity or _exchanges_energy(gas, "bottom") or _exchanges_energy(gas, "top")
    ):
        raise ValueError(
            "the theory of a layer lets a gas vary along one axis: make the side walls elastic and smooth"
        )
    return ("left", "right") if sideways else ("bottom", "top")


class _Layer:
    """The boundary-value problem, over the share x of the way across.

    The unknowns are ln T, ln p, ln(n_1 / n_2), the heat flux, and the share of each species that lies below
    x. `walls` are the ln T at the walls that exchange energy.
    """

    constitutive: Constitutive

    def __init__(self, gas: Mixture) -> None:
        self._gas, self._sides = gas, _sides(gas)
        size = box_size(gas)
        assert size is not None
        width, self.length = size[:: 1 if "top" in self._sides else -1]
        walls = box_of(gas).walls
        below, above = (walls[side].amplitude if side in walls else 0 for side in self._sides)
        self.reach = -below, self.length + above  # a run's bins cover the travel of the walls
        self._open = np.array([_exchanges_energy(gas, side) for side in self._sides])
        self.bulk = Mixture(gas.species, gas.alpha, np.where(rough_pairs(gas), gas.beta, -1))
        radius = gas.counts @ gas.diameters / gas.counts.sum() / 2
        self.ends, self._depth = (radius, self.length - radius), self.length - 2 * radius
        self._densities = np.maximum(gas.counts, 1e-9 * gas.counts.sum()) / (width * self._depth)  # the means
        self._solution: Any = None
        self._flux_unit = math.nan

    def first_guess(self, points: Floats, measured: Floats | None) -> Floats:
        guesses = []
        for side, end in zip(np.array(self._sides)[self._open], np.array(self.ends)[self._open], strict=True):
            temperature = box_of(self._gas).walls[side].temperature
            if measured is not None:
                distances = np.where(np.isnan(measured), np.inf, abs(points - end))
                temperature = measured.flat[distances.argmin()]
            if not temperature:
                why = "so the Navier-Stokes equations don't know how warm it keeps the gas"
                raise advised(
                    ValueError(f"the {side} wall isn't thermal, {why}"),
                    "Give the measured `y` and `translational` to match.",
                )
            guesses.append(temperature)
        return np.log(guesses)

    def lower_the_lid(self, temperature: float) -> None:
        """No disk reaches a lid that high, and the solver would lose the layer in so much empty space."""
        if (gravity := box_of(self._gas).gravity) and not self._open[1]:
            depth = HIGHEST_LID * temperature / (gravity * self._gas.masses.min())
            if depth < self._depth:
                self._densities = self._densities * self._depth / depth
                self.ends, self._depth = (self.ends[0], self.ends[0] + depth), depth

    def log_ratios(self) -> tuple[float, float]:
        """The range of compositions in the last solution, with a margin; before any, all that are likely."""
        if self._solution is None:
            mean = math.log(self._densities[0] / self._densities[-1])
            return mean - 4, mean + 4
        found = self._solution.y[2]
        return found.min() - np.ptp(found) / 10, found.max() + np.ptp(found) / 10

    def _state(self, unknowns: Floats) -> tuple[Local, Floats, Floats]:
        """The coefficients, T, and the densities [species, point]."""
        local, temperature = self.constitutive.at(unknowns[2]), np.exp(unknowns[0])
        return local, temperature, local.fractions * np.exp(unknowns[1] - unknowns[0]) / local.pressure

    def _slopes(self, unknowns: Floats, dissipation: float) -> Floats:
        local, temperature, densities = self._state(unknowns)
        of_p = (
            -box_of(self._gas).gravity * (self._gas.masses @ local.fractions) / (local.pressure * temperature)
        )
        of_t = (
            -(unknowns[3] * self._flux_unit / temperature**1.5 + local.by_pressure * of_p)
            / local.by_temperature
        )
        of_ratio = -local.thermal_diffusion * of_t - local.pressure_diffusion * of_p
        of_flux = -dissipation * local.sink * densities.sum(axis=0) ** 2 * temperature**1.5 / self._flux_unit
        return np.vstack(
            [self._depth * np.array([of_t, of_p, of_ratio, of_flux]), densities / self._densities[:, None]]
        )

    def _isothermal(self, log_temperature: float) -> tuple[Floats, Floats]:
        """The barometric layer, as a start."""
        scales = self._gas.masses * box_of(self._gas).gravity * self._depth / math.exp(log_temperature) + 1e-6
        x = np.unique(np.round(np.linspace(0, 1, 41) ** np.array([[1], [3]]), 6))
        log_n = np.log(self._densities * scales / -np.expm1(-scales))[:, None] - np.outer(scales, x)
        log_p = np.logaddexp.reduce(log_n) + log_temperature
        below = np.expm1(-np.outer(scales, x)) / np.expm1(-scales)[:, None]
        return x, np.vstack([log_temperature + 0 * x, log_p, log_n[0] - log_n[-1], 0 * x, below])

    def solve(self, walls: Floats) -> None:
        """From the last solution; failing that, by turning the dissipation on in steps."""
        from scipy.integrate import solve_bvp

        def misses(bottom: Floats, top: Floats) -> Floats:
            ends = np.array([bottom[3], top[3]])
            ends[self._open] = np.array([bottom[0], top[0]])[self._open] - walls
            unused_ratio = [bottom[2]] if len(self._densities) == 1 else []
            return np.concatenate([ends, bottom[4:], top[4:] - 1, unused_ratio])

        def attempt(mesh: Floats, start: Floats, dissipation: float) -> Any:
            with np.errstate(all="ignore"):
                return solve_bvp(
                    lambda _, unknowns: self._slopes(unknowns, dissipation),
                    misses,
                    mesh,
                    start,
                    tol=TOLERANCE,
                    max_nodes=3000,
                )

        if self._solution is None:
            conduction = self.constitutive.at(np.zeros(1)).by_temperature[0]
            self._flux_unit = abs(conduction) * math.exp(1.5 * walls.mean()) / self._depth
        start = self._isothermal(walls.mean())
        last = (self._solution.x, self._solution.y) if self._solution else start
        found = attempt(last[0], last[1], 1)
        for dissipation in () if found.success else np.geomspace(1 / 256, 1, 9):
            if not (found := attempt(*start, dissipation)).success:
                raise UnsolvedError(
                    "the Navier-Stokes equations of this layer can't be solved: it dissipates so much, or "
                    "is so cold for its gravity, that it would condense"
                )
            start = found.x, found.y
        self._solution = found

    def match(self, walls: Floats, points: Floats, measured: Floats) -> Floats:
        """The walls' ln T that fit best in the bulk, where each measurement counts as its number of disks."""
        from scipy.optimize import least_squares

        def misfits(trial: Floats, weights: Floats) -> Floats:
            self.solve(trial)
            local, temperature, _ = self._state(self._at(points))
            misfit = np.log(local.temperatures[0] * temperature / measured)
            return np.append((weights * misfit)[weights > 0], PRIOR * (trial - walls))

        best = walls
        for _ in range(2):  # the bulk itself moves a little with the fit
            weights = self._state(self._at(points))[2] * self._valid(points) * np.isfinite(measured)
            if not weights.any():
                raise ValueError(
                    f"no measured point lies {FREE_PATHS:g} free paths or more inside the layer, so it has "
                    "no bulk in which the Navier-Stokes equations apply"
                )
            step = least_squares(
                lambda shift, *given: misfits(given[0] + shift - 1, given[1]),
                np.ones_like(best),
                diff_step=1e-3,
                xtol=1e-5,
                args=(best, np.sqrt(weights / weights.sum())),
            )
            if not step.success:
                raise UnsolvedError(
                    "the Navier-Stokes equations can't be matched to the measured temperatures"
                )
            best = best + step.x - 1
            self.solve(best)
        return best

    def _shares(self, points: Floats) -> Floats:
        return np.clip((points - self.ends[0]) / self._depth, 0, 1)

    def _at(self, points: Floats) -> Floats:
        return np.asarray(self._solution.sol(self._shares(points)))

    def _valid(self, points: Floats) -> Flags:
        """By the free path of the species that flies farthest."""
        from scipy.integrate import cumulative_trapezoid

        gas, mesh = self._gas, self._solution.x
        local, _, densities = self._state(self._solution.y)
        variances = local.temperatures[0] / gas.masses[:, None]
        reach = np.add.outer(gas.diameters, gas.diameters)[..., None]
        per_length = (reach * densities * np.sqrt(1 + variances / variances[:, None])).sum(axis=1).min(axis=0)
        paths = cumulative_trapezoid(per_length, mesh * self._depth, initial=0)
        below = np.interp(self._shares(points), mesh, paths)
        # An elastic, smooth wall is a mirror, and disturbs nothing.
        return np.asarray(
            ((below >= FREE_PATHS) | ~self._open[0])
            & ((paths[-1] - below >= FREE_PATHS) | ~(self._open[1] | bool(box_of(gas).gravity)))
        )

    def _packing_fractions(self, densities: Floats) -> Floats:
        return densities * (math.pi / 4 * self._gas.diameters**2 * (self._gas.counts > 0))[:, None]

    def densest(self) -> float:
        return float(self._packing_fractions(self._state(self._solution.y)[2]).sum(axis=0).max())

    def profiles(self, points: Floats, matched: bool) -> Profiles:
        from scipy.integrate import simpson

        unknowns, solution = self._at(points), self._solution
        local, temperature, densities = self._state(unknowns)
        translational, rotational = np.where(local.temperatures > 0, local.temperatures * temperature, np.nan)
        return Profiles(
            axis="y" if "top" in self._sides else "x",
            y=points,
            packing_fraction=self._packing_fractions(densities),
            translational=translational,
            rotational=rotational,
            temperature=temperature,
            pressure=np.exp(unknowns[1]),
            heat_flux=unknowns[3] * self._flux_unit,
            height=self.ends[1] - self._depth * simpson(solution.y[4:], x=solution.x),
            valid=self._valid(points),
            matched=matched,
            wall_temperatures=dict(zip(self._sides, np.exp(solution.y[0, [0, -1]]).tolist(), strict=True)),
        )

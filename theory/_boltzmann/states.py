"""The cooling or steady state of the Boltzmann equation, for one gas or a map of them."""

import math
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.gas import Mixture, heating_rates
from roughdisks._model.physics import NoSteadyState, dissipates
from roughdisks._model.scope import DRAG, FRICTION, NOISE, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks._support.progress import progress_bar
from roughdisks.theory._arguments import real_array, real_arrays
from roughdisks.theory._boltzmann import shapes
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._boltzmann.refinement import UnsolvedError, absolute_scale, check_size, inertia, refine
from roughdisks.theory._pairs import Pairs, number_fractions
from roughdisks.theory._paper.hcs import NoHCSError, check_cools

ROUND_OFF = 1e-13  # a gas that conserves energy seems to cool, or warm, by less than this per collision


@dataclass(frozen=True, eq=False)
class Boltzmann:
    """The homogeneous cooling state (HCS) of the Boltzmann equation, or its steady state under a drive.

    Attributes:
        translational, rotational: the temperature of each species, in units of the first one's T^tr.
            NaN for a decoupled spin, as in `hcs`.
        error: a bound on the relative error of the ratio of any two temperatures, from refining the grid.
        cooling_per_collision: -d ln T / ds, where s counts collisions per disk, ds/dt = sum_ij x_i nu_ij.
        collision_frequency: nu_ij, collisions of one disk of i with species j per unit time when T_1^tr = 1.
        velocity_cumulant: <v^4> / (2 <v^2>^2) - 1, for each species.
        spin_cumulant: <omega^4> / (3 <omega^2>^2) - 1.
        spin_velocity_correlation: <v^2 omega^2> / (<v^2> <omega^2>) - 1.
        temperature: the unscaled T_1^tr of a driven gas, which `error` covers too; NaN for one that cools.
        contact_model: "dilute", "Jenkins-Mancini" or "user".
        sliding: the share of all collisions that slide; 0 without friction.
        drag_share: the drag's part of the dissipated power.

    A cumulant is NaN if it diverges, if it has not converged, or if it needs a decoupled spin.
    """

    translational: Floats
    rotational: Floats
    error: float
    cooling_per_collision: float
    collision_frequency: Floats
    velocity_cumulant: Floats
    spin_cumulant: Floats
    spin_velocity_correlation: Floats
    temperature: float
    contact_model: str
    _density_points: Floats = field(repr=False)
    _densities: Floats = field(repr=False)  # [velocity or spin, species, point]
    sliding: float = 0.0
    drag_share: float = 0.0

    def velocity_density(self, x: ArrayLike) -> Floats:
        """The probability density [species, x] of one velocity component, over its root mean square.

        It is NaN where it isn't resolved to 5%, as happens far out in the tails.
        """
        return self._interpolate(self._densities[0], x)

    def spin_density(self, x: ArrayLike) -> Floats:
        """As `velocity_density`, for the spin. It is NaN throughout for a decoupled spin."""
        return self._interpolate(self._densities[1], x)

    def _interpolate(self, table: Floats, x: ArrayLike) -> Floats:
        """ln f is linear in x^2 between the points of the table, which is exact for a Gaussian."""
        squares = real_array("x", x, -math.inf) ** 2
        return np.exp(
            [np.interp(squares, self._density_points**2, np.log(row), right=np.nan) for row in table]
        )

    def _to_dict(self) -> dict[str, Any]:
        """Every field as strict JSON can hold it, with None for NaN."""
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        return {
            name: value
            if isinstance(value, str)
            else np.where(np.isnan(value), np.array(None), value).tolist()
            for name, value in values.items()
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> "Boltzmann":
        """The reverse of `_to_dict`, or of `dataclasses.asdict`."""
        values: dict[str, Any] = {
            one.name: stored[one.name] for one in fields(cls) if one.name in stored or one.default is MISSING
        }
        values.update(
            {name: np.array(value, float)[()] for name, value in values.items() if not isinstance(value, str)}
        )
        return cls(**values)


@dataclass(frozen=True, eq=False)
class BoltzmannMap:
    """As `HCSMap`, with the `error` of each point. All is NaN at a point that can't be solved."""

    translational: Floats
    rotational: Floats
    error: Floats
    cooling_per_collision: Floats
    temperature: Floats
    contact_model: str


def boltzmann(gas: Mixture, contact_values: ArrayLike | None = None) -> Boltzmann:
    """The HCS, or a driven gas's steady state, assuming molecular chaos but no shape for the distributions.

    The grid is refined until `.error` is under 1e-4, or as far as it can be. Raises `UnsolvedError` if that
    leaves more than 1e-3, or if the gas has over 12 species, and `NoHCSError` where `hcs` does.
    A driven gas may have friction and drag.
    """
    check_scope("the Boltzmann solver", gas, knows=(FRICTION, NOISE, DRAG))
    if not gas.drive:
        check_cools(gas)
    pairs = Pairs.of(gas, contact_values)
    check_size(len(gas.species))
    refined = refine(pairs)
    species = refined.fine.species
    temperatures = refined.fine.variances * inertia(pairs)
    nu, sliding = np.zeros((2, *gas.alpha.shape))
    for i, j in np.argwhere(pairs.sweep):
        collision = Collision.of(pairs, i, j)
        nu[i, j] = collision.frequency(species[i], species[j])
        sliding[i, j] = collision.sliding_share(species[i], species[j])
    fractions, zeta, drag_share = number_fractions(gas), refined.fine.strength, 0.0
    if gas.drive:  # collisions and drag take out what the noise puts in
        supplied, energies = fractions @ heating_rates(gas).T @ [2, 1], np.nan_to_num(temperatures)
        dragged = absolute_scale(pairs, refined.fine) * fractions @ (2 * pairs.drag.T * energies) @ [2, 1]
        drag_share = float(dragged / supplied) if dissipates(gas.replace(drive=None)) else 1.0
        zeta *= float(supplied / (fractions @ energies @ [2, 1])) * (1 - drag_share)
    cooling = float(zeta / (fractions @ nu.sum(axis=1)))
    translational, rotational = temperatures.T / temperatures[0, 0]
    velocity_cumulant, spin_cumulant, correlation = shapes.cumulants(pairs, refined)
    return Boltzmann(
        translational=translational,
        rotational=rotational,
        error=refined.error,
        cooling_per_collision=cooling if cooling > ROUND_OFF else 0.0,
        collision_frequency=nu / np.sqrt(temperatures[0, 0]),
        velocity_cumulant=velocity_cumulant,
        spin_cumulant=spin_cumulant,
        spin_velocity_correlation=correlation,
        temperature=float(absolute_scale(pairs, refined.fine) * temperatures[0, 0]),
        contact_model=pairs.contact_model,
        _density_points=shapes.DENSITY_POINTS.copy(),
        _densities=shapes.densities(refined),
        sliding=float(
            fractions @ (nu * pairs.sliding(1 - sliding)).sum(axis=1) / (fractions @ nu.sum(axis=1))
        ),
        drag_share=drag_share,
    )


def boltzmann_map(
    gas: Mixture,
    alpha: ArrayLike,
    beta: ArrayLike,
    contact_values: ArrayLike | None = None,
    *,
    progress: bool = False,
) -> BoltzmannMap:
    """`boltzmann` for arrays of alpha and beta, which broadcast together; `progress` shows a bar.

    At each point all pairs share one alpha and one beta; those of `gas` are ignored.
    """
    check_scope("the Boltzmann solver", gas, knows=(FRICTION, NOISE, DRAG))
    if not gas.drive:
        check_cools(gas.replace(beta=0))
    contact_model = Pairs.of(gas, contact_values).contact_model
    alpha, beta = real_arrays(alpha=(alpha, 0, 1), beta=(beta, -1, 1))
    if not isinstance(progress, bool):
        raise checks.refuse("progress", progress, "True or False")
    check_size(len(gas.species))
    translational, rotational = np.full((2, *alpha.shape, len(gas.species)), np.nan)
    error, cooling, temperature = (np.full(alpha.shape, np.nan) for _ in range(3))
    with progress_bar("Boltzmann map", progress) as report:
        for done, point in enumerate(np.ndindex(alpha.shape)):
            report(done / alpha.size)
            try:
                state = boltzmann(gas.replace(alpha=alpha[point], beta=beta[point]), contact_values)
            except (NoHCSError, NoSteadyState, UnsolvedError):
                continue
            translational[point], rotational[point] = state.translational, state.rotational
            error[point], cooling[point] = state.error, state.cooling_per_collision
            temperature[point] = state.temperature
    return BoltzmannMap(translational, rotational, error, cooling, temperature, contact_model)

"""The steady Boltzmann equation on one grid, solved by Gauss-Newton.

In units of the falling temperature, cooling looks like a source that widens every Gaussian at the rate
zeta. In the HCS that source cancels the collisions, for every test function and for both variances of each
species. There are more such equations than coefficients, so they are met in the sense of least squares.

White noise is a source too. One temperature is held there as well, and the unknown in place of zeta is a
factor on the noise. Hard disks have no energy scale, so unscaled temperatures follow from that factor.
Drag narrows every Gaussian. It is a rate, and so is multiplied by the cube root of the factor.
"""

import math
from dataclasses import dataclass

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Basis, Distribution, Numbers
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._extensions.friction import maxwellian_sticking
from roughdisks.theory._pairs import Pairs

ENERGY_WEIGHT = 1e3  # the energy balance counts for this many times a test function: it holds nearly exactly
LONGEST_STEP = 0.3  # relative, in a variance; so none turns negative
TOLERANCE = 2e-5  # on a variance
SMALLEST_RIDGE_OF_A_FIT = 1e-7


@dataclass(frozen=True, eq=False)
class Solution:
    """`unsettled` is how far further steps might still move a variance, relative to it."""

    species: tuple[Distribution, ...]
    strength: float  # of the source: zeta, or the factor on the noise
    unsettled: float = 0.0
    misfit: tuple[float, ...] = ()  # of each species' equations, relative to the rates in them

    @property
    def variances(self) -> Floats:
        """[species, translation or rotation]."""
        return np.array([one.variances for one in self.species])


def widening(basis: Basis, of_a: Numbers, of_b: Numbers, m: int = 0, s: int = 0) -> Floats:
    """The rates [row, mode] of a source that makes the widths grow as da/dt = `of_a` and db/dt = `of_b`.

    Cooling is zeta a and zeta b; white noise is two constants. The rows are the two variances, and then the
    test points. A small wave has the angular harmonic m, and the power s of the rim speed.
    """
    velocity, spin = basis.means(basis.p, basis.q)
    by_a = -(m + 1) * basis.p[:, None] * velocity * of_a
    by_b = -(s + 0.5) * basis.q[:, None] * spin**2 * of_b
    tests = (velocity ** (m + 1))[:, None, :, None] * (spin ** (2 * s + 1))[:, None]
    tests = tests * (by_a[:, None, :, None] + by_b[:, None])
    variances = np.stack(np.broadcast_arrays((m + 1) * of_a[:, None], of_b))
    return basis.by_mode(np.concatenate([variances, tests.reshape(-1, *basis.shape)]))


def _growth(basis: Basis, noise: Floats | None) -> tuple[Numbers, Numbers]:
    if noise is None:
        return basis.a, basis.b
    return np.full_like(basis.a, noise[0]), np.full_like(basis.b, noise[1])


def refit(known: Distribution, basis: Basis, ridge: float) -> Distribution:
    """Nearly the same distribution on a basis centred on its variances; failing that, the Maxwellian."""
    if known.coefficients.size == 1:
        return Distribution.maxwellian(basis)
    translation, rotation = basis.means(basis.p, basis.q)
    means = basis.by_mode((translation[:, None, :, None] * rotation[:, None]).reshape(-1, *basis.shape))
    misfit = means[:, 0] - known.means(basis.p, basis.q).ravel()
    system = np.column_stack([means[:, 1:], misfit])[1:] / (1 - means[1:, :1])
    penalty = _penalty(basis, max(ridge, SMALLEST_RIDGE_OF_A_FIT))
    step = _least_squares(system, penalty, np.zeros_like(penalty))
    fit = Distribution(basis, np.append(1, step).reshape(basis.shape))
    close = np.allclose(fit.variances, known.variances, rtol=LONGEST_STEP, atol=0)
    return fit if close else Distribution.maxwellian(basis)


def solve(pairs: Pairs, start: Solution, ridge: float, steps: int) -> Solution:
    """The HCS on the bases of `start`. It takes at most this many `steps`."""
    equations = _Equations(pairs, [one.basis for one in start.species])
    penalty = np.concatenate([*(_penalty(one.basis, ridge) for one in start.species), [0]])
    state, last_change = start, math.nan
    for _ in range(steps):
        system = equations.linearise(state)
        unknowns = np.concatenate(
            [*(one.coefficients.ravel()[1:] for one in state.species), [state.strength]]
        )
        step = _least_squares(system, penalty, unknowns)
        before, after = state.variances, equations.unpack(unknowns + step).variances
        change = float(np.abs(after[before != 0] / before[before != 0] - 1).max())
        state = equations.unpack(unknowns + step * LONGEST_STEP / max(change, LONGEST_STEP))
        # While steps shrink fast, the next one is at most this one times their last ratio.
        unsettled = change**2 / last_change if change < last_change / 10 else change
        if not unsettled > TOLERANCE:
            break
        last_change = change
    left = system @ np.append(step, 1)
    misfit = tuple(float(np.linalg.norm(left[rows])) for rows in equations.rows)
    return Solution(state.species, state.strength, unsettled, misfit)


class _Equations:
    """Rows: each species' two variances, then its test points. Columns: its coefficients; the strength."""

    def __init__(self, pairs: Pairs, bases: list[Basis]) -> None:
        self._pairs, self._bases = pairs, bases
        self.rows = _slices([2 + basis.p.size * basis.q.size for basis in bases])
        self._columns = _slices([basis.a.size * basis.b.size - 1 for basis in bases])
        angle = max(basis.angle for basis in bases)
        self._skeletons = {j: bases[j].skeleton(angle) for j in np.flatnonzero(pairs.gas.counts).tolist()}
        self._source = [
            widening(basis, *_growth(basis, noise if pairs.gas.drive else None))
            for basis, noise in zip(bases, pairs.noise.T, strict=True)
        ]
        self._drag = [
            widening(basis, -2 * drag * basis.a, -2 * spin_drag * basis.b)
            for basis, (drag, spin_drag) in zip(bases, pairs.drag.T, strict=True)
            if pairs.drag.any()
        ]
        self._held = held = pairs.gas.counts.argmax()
        variances = widening(bases[held], bases[held].a, bases[held].b)[0]
        self._relative_variance = variances / variances[0]

        nu = pairs.frequencies(np.array([basis.a[0].real for basis in bases]))
        stuck, _ = maxwellian_sticking(
            pairs, np.array([[basis.a[0].real, basis.b[0].real] for basis in bases])
        )
        drag = (nu * (pairs.normal * (2 - pairs.normal) + pairs.tangential * stuck)).sum(axis=1)
        spin_drag = (nu * pairs.grip * (2 - pairs.grip * stuck) * stuck).sum(axis=1)
        drag, spin_drag = np.array([drag, spin_drag]) + 2 * pairs.drag
        self._row_weights = [_row_weights(*one) for one in zip(bases, drag, spin_drag, strict=True)]

    def unpack(self, unknowns: Floats) -> Solution:
        species = (
            Distribution(basis, np.append(1, unknowns[columns]).reshape(basis.shape))
            for basis, columns in zip(self._bases, self._columns, strict=True)
        )
        return Solution(tuple(species), float(unknowns[-1]))

    def linearise(self, state: Solution) -> Floats:
        """The Jacobian, with the residual as one more column."""
        system = np.zeros((self.rows[-1].stop + 1, self._columns[-1].stop + 2), order="F")
        for i, (own, rows) in enumerate(zip(state.species, self.rows, strict=True)):
            by_own, by_strength = state.strength * self._source[i], self._source[i]
            if self._drag:
                root = np.cbrt(state.strength)
                by_own, by_strength = (
                    by_own + root * self._drag[i],
                    by_strength + self._drag[i] / (3 * root**2),
                )
            for j in np.flatnonzero(self._pairs.sweep[i]).tolist():
                with_j, by_partner = self._rates(i, j, state)
                by_own += with_j
                system[rows, self._columns[j]] = by_partner[:, 1:]
            system[rows, self._columns[i]] += by_own[:, 1:]
            system[rows, -2] = by_strength @ own.coefficients.ravel()
            system[rows, -1] = by_own @ own.coefficients.ravel()
            system[rows] *= self._row_weights[i][:, None]

        # Only ratios matter, so the last row holds one temperature: that of the commonest species.
        held, relative = self._held, self._relative_variance
        system[-1, self._columns[held]] = ENERGY_WEIGHT * relative[1:]
        system[-1, -1] = ENERGY_WEIGHT * (relative @ state.species[held].coefficients.ravel() - 1)
        return system

    def _rates(self, i: int, j: int, state: Solution) -> tuple[Floats, Floats]:
        """What j does to the rows of i, by the coefficients of i and by those of j."""
        collision, own, partner = Collision.of(self._pairs, i, j), state.species[i], state.species[j]
        variances = collision.variance_rates(own, partner)
        tests = collision.test_rates(own, partner, self._skeletons[j])
        return (
            own.basis.by_mode(np.concatenate([variances[0], tests[0]])),
            partner.basis.by_mode(np.concatenate([variances[1], tests[1]])),
        )


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]


def _row_weights(basis: Basis, drag: float, spin_drag: float) -> Floats:
    """One over the size of the terms in each row, so that a slow spin counts as much as a fast velocity."""
    a, b = basis.a[0].real, basis.b[0].real
    pa, qb = basis.p[:, None] * a, basis.q * b
    of_a, of_b = pa / (1 + pa), qb / (1 + qb) / 2
    rate = (of_a * drag + of_b * spin_drag) / np.maximum(of_a + of_b, np.finfo(float).tiny)
    tests = rate * (1 - 1 / ((1 + pa) * np.sqrt(1 + qb)))
    sizes = np.append(np.array([a * drag, b * spin_drag]) / ENERGY_WEIGHT, tests)
    return 1 / np.where(sizes > 0, sizes, np.inf)


def _penalty(basis: Basis, ridge: float) -> Floats:
    """The ridge grows with the width, since a wide Gaussian carries much energy on little weight."""
    return ridge * np.outer(basis.velocity.breadth, basis.spin.breadth).ravel()[1:]


def _least_squares(system: Floats, penalty: Floats, unknowns: Floats) -> Floats:
    """The step that minimises |system @ [step, 1]|^2 + |penalty (unknowns + step)|^2.

    The normal equations would square a condition number of 1e10; this is QR of a triangle over a block.
    """
    from scipy.linalg import lapack, solve_triangular

    size = penalty.size
    triangle = np.zeros((size + 1, size + 1), order="F")
    triangle[np.arange(size), np.arange(size)] = penalty
    triangle[:size, size] = penalty * unknowns
    triangle = lapack.dtpqrt(0, min(32, size), triangle, system, overwrite_a=True)[0]
    return -solve_triangular(triangle[:size, :size], triangle[:size, size], check_finite=False)

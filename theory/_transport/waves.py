"""The growth rates of waves of any length, on one grid.

With h_m the part of a wave in harmonic m, times i^m, the equation is real and couples only neighbours:

    rate h_m = L h_m + k (V h_(m-1) - conj(V) h_(m+1)) / 2,

but for a factor of 2 at m = 0, which harmonics 1 and -1 both feed. Mirror symmetry splits the waves in two:
at m = 0 the transverse ones are odd in the spin, and the longitudinal ones even.

The Gaussians' weights are too ill-conditioned for an eigenvalue routine. So each harmonic is first multiplied
by the least-squares inverse of (shift - L), which makes it square. That leaves some false rates, of modes
that the hydrodynamic fields have no part in. Arnoldi's method starts from those fields, and keeps the rates
they hold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Numbers
from roughdisks.theory._transport.harmonics import Harmonic, Linearised, drags

KRYLOV_STEPS, STEPS_AT_A_THRESHOLD = 20, 10  # a wave that stands still is far from all others
SMALLEST_SHARE = 0.02  # of a hydrodynamic field, in a mode that counts as a wave of it
THRESHOLD_TOLERANCE = 1e-3  # of the last step in ln k, whose own error is far smaller
LONGEST_STEP = 0.5


@dataclass(frozen=True, eq=False)
class _Inverse:
    """The inverse of (shift - L) in one harmonic, which leads to well-behaved coordinates z = triangle h."""

    harmonic: Harmonic
    triangle: Floats
    projection: Floats  # from rows to coordinates

    @classmethod
    def of(cls, harmonic: Harmonic, shift: float) -> "_Inverse":
        from scipy.linalg import qr

        matrix = shift * harmonic.overlap - harmonic.operator
        orthogonal, triangle = qr(np.vstack([matrix, np.diag(harmonic.penalty)]), mode="economic")
        return cls(harmonic, triangle, orthogonal[: len(matrix)].T)

    def on_coordinates(self, on_coefficients: Floats) -> Floats:
        from scipy.linalg import solve_triangular

        return np.asarray(solve_triangular(self.triangle, on_coefficients.T, trans="T", check_finite=False).T)


@dataclass(frozen=True, eq=False)
class Waves:
    """The transverse or the longitudinal waves of a gas without tracers. Rates are in the units of its state.

    Attributes:
        overlaps, up, down: for each harmonic from `first`, and each pair of neighbours, in coordinates.
        starts: [coordinate, field], a disturbance of each hydrodynamic field alone, in the lowest harmonics.
        fields: [field, coordinate], which measure them.
    """

    zeta: float
    shift: float
    first: int
    overlaps: list[Floats]
    up: list[Floats]
    down: list[Floats]
    starts: Floats
    fields: Floats

    def rates(self, k: float, last: int, steps: int = KRYLOV_STEPS) -> Numbers:
        """One for each hydrodynamic field, with the harmonics up to `last`; the largest comes first."""
        overlaps = self.overlaps[: last + 1 - self.first]
        edges = np.cumsum([len(one) for one in overlaps])
        solve = _block_solver(
            [k * one for one in self.up[: len(edges) - 1]], [k * one for one in self.down[: len(edges) - 1]]
        )
        count = self.starts.shape[1]
        steps = min(steps, edges[-1] // count - 1)
        basis, size = np.zeros((edges[-1], count * (steps + 1))), count * steps
        basis[: len(self.starts), :count], start = np.linalg.qr(self.starts)
        reduced = np.zeros((size + count, size))
        for done in range(count, size + 1, count):
            last_ones = np.split(basis[:, done - count : done], edges[:-1])
            new = np.vstack(
                solve([overlap @ part for overlap, part in zip(overlaps, last_ones, strict=True)])
            )
            column, triangle = reduced[:, done - count : done], np.eye(count)
            for _ in range(2):  # once is not orthogonal enough
                shared = basis[:, :done].T @ new
                column[:done] += shared @ triangle
                new, scale = np.linalg.qr(new - basis[:, :done] @ shared)
                triangle = scale @ triangle
            basis[:, done : done + count], column[done : done + count] = new, triangle

        inverses, modes = np.linalg.eig(reduced[:size])
        measured = self.fields @ basis[: len(self.starts), :size] @ modes
        excited = np.linalg.solve(modes, np.eye(size, count) @ start)
        shares = np.abs(np.einsum("fm,mf->m", measured, excited))
        rates = self.shift - 1 / inverses[shares > SMALLEST_SHARE].astype(complex)
        # No wave outgrows the momentum, which is conserved while the thermal speed falls.
        rates = rates[rates.real < 0.51 * self.zeta + 1e-6 * self.shift]
        rates = rates[np.lexsort((-rates.imag, -rates.real))]
        return np.append(rates, np.full(count, np.nan))[:count]

    def threshold(self, guess: float, last: int) -> float:
        """The k at which the fastest wave stands still, or NaN if the search fails.

        Its rate falls from zeta / 2 about as k^2, so ln(1 - 2 rate / zeta) is nearly linear in ln k.
        """
        x, slope, before = math.log(guess), 1.7, None
        for _ in range(30):
            damping = 1 - 2 * self.rates(math.exp(x), last, STEPS_AT_A_THRESHOLD)[0].real / self.zeta
            if not damping > 0:
                return math.nan
            y = math.log(damping)
            if before is not None:
                slope = max((y - before[1]) / (x - before[0]), 0.05)
            step = min(max(-y / slope, -LONGEST_STEP), LONGEST_STEP)
            before, x = (x, y), x + step
            if abs(step) < THRESHOLD_TOLERANCE:
                return math.exp(x)
        return math.nan


def waves(state: Linearised, last: int) -> tuple[Waves, Waves]:
    """The transverse and the longitudinal waves, with the harmonics up to `last`."""
    from scipy.linalg import block_diag

    gas, zeroth = state.pairs.gas, state.harmonic(0)
    masses = gas.number_densities * gas.masses
    # Beyond every rate, but near them: a shift far above the slowest relaxation makes false slow modes.
    forgetting = drags(state.pairs, state.variances)
    shift = state.zeta + float(forgetting[forgetting > 0].min()) / 20
    higher = [_Inverse.of(state.harmonic(m), shift) for m in range(1, last + 1)]
    overlaps = [one.projection @ one.on_coordinates(one.harmonic.overlap) for one in higher]
    up = [
        above.projection @ below.on_coordinates(above.harmonic.from_below)
        for below, above in pairwise(higher)
    ]
    down = [
        below.projection @ above.on_coordinates(below.harmonic.from_above)
        for below, above in pairwise(higher)
    ]
    first = higher[0]
    drift = first.triangle @ state.drift()[:, None]
    velocity = first.on_coordinates(masses[None] @ first.harmonic.moments[0] / masses.sum())

    def polarised(s: int) -> Waves:
        uniform = zeroth.with_spin_power(s)
        if not uniform.penalty.size:  # the transverse waves of smooth disks
            return Waves(state.zeta, shift, 1, overlaps, up, down, drift, velocity)
        lowest = _Inverse.of(uniform, shift)
        starts, fields = np.zeros((uniform.penalty.size, 0)), np.zeros((0, uniform.penalty.size))
        if s == 0:  # the density of each species, and the energy
            numbers, a, b = uniform.moments
            each = state.background()[:, None] * (uniform.columns[0, :, None] == np.arange(len(masses)))
            starts = np.column_stack([each, state.heating()])
            fields = np.vstack([numbers, masses @ a + masses * gas.kappas / 2 @ b])
            fields = np.asarray(np.linalg.solve(fields @ starts, fields))
        streamed = first.harmonic.from_below[:, zeroth.columns[1] == s]
        return Waves(
            state.zeta,
            shift,
            0,
            [lowest.projection @ lowest.on_coordinates(uniform.overlap), *overlaps],
            [first.projection @ lowest.on_coordinates(streamed), *up],
            [lowest.projection @ first.on_coordinates(2 * uniform.from_above), *down],
            block_diag(lowest.triangle @ starts, drift),
            block_diag(lowest.on_coordinates(fields), velocity),
        )

    return polarised(1), polarised(0)


def _block_solver(up: list[Floats], down: list[Floats]) -> Callable[[list[Floats]], list[Floats]]:
    """Solves z_m - up z_(m-1) + down z_(m+1) = source_m, by elimination from the last harmonic."""
    from scipy.linalg import lu_factor, lu_solve

    pivots = [lu_factor(np.eye(len(up[-1])), check_finite=False)]
    responses: list[Floats] = []  # of each harmonic to the one below
    for rising, falling in zip(up[::-1], down[::-1], strict=True):
        responses.insert(0, lu_solve(pivots[0], rising, check_finite=False))
        pivots.insert(0, lu_factor(np.eye(len(falling)) + falling @ responses[0], check_finite=False))

    def solve(sources: list[Floats]) -> list[Floats]:
        parts = [sources[-1]]
        for m in reversed(range(len(down))):
            parts.insert(0, lu_solve(pivots[m], sources[m] - down[m] @ parts[0], check_finite=False))
        for m, response in enumerate(responses):
            parts[m + 1] = parts[m + 1] + response @ parts[m]
        return parts

    return solve

"""The linearised equation of one angular harmonic, as matrices. Gaussians and polynomials both lead to these.

A perturbation is per disk: species i has the distribution n_i (F_i + h_i), so a tracer is no special case.
In units of the falling thermal speed F stands still, and a wave h exp(ikx) obeys dh/dt = -i k v_x h + L h.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from roughdisks._support.checks import Floats
from roughdisks.theory._pairs import Pairs

EXACTLY = 1e4  # the weight of a row that must hold, against a test function's

Labels = NDArray[np.int_]


@dataclass(frozen=True, eq=False)
class Harmonic:
    """Rows are tests, over the size of their rates. Columns are coefficients of perturbations, of order 1.

    Attributes:
        overlap: <test h>.
        operator: <test L h>, for the collisions and for the cooling or the drive.
        from_below, from_above: <test V h> / 2 and <test conj(V) h> / 2 for the h of harmonics m - 1 and m +
            1. They make up v_x h.
        moments: [1, a or b; species; column], the sum of a perturbation's weights at s = 0 times each of
            those. For m = 0 these are its number and its two variances.
        penalty: the ridge on each coefficient.
        rows, columns: [species or s, row or column].
    """

    overlap: Floats
    operator: Floats
    from_below: Floats
    from_above: Floats
    moments: Floats
    penalty: Floats
    rows: Labels
    columns: Labels

    def with_spin_power(self, s: int) -> "Harmonic":
        """The part of harmonic 0 that is even (s = 0) or odd (s = 1) in the spin. The two don't mix."""
        rows, columns = self.rows[1] == s, self.columns[1] == s
        block = np.ix_(rows, columns)
        return replace(
            self,
            overlap=self.overlap[block],
            operator=self.operator[block],
            from_below=self.from_below[rows],
            from_above=self.from_above[rows],
            moments=self.moments[..., columns],
            penalty=self.penalty[columns],
            rows=self.rows[:, rows],
            columns=self.columns[:, columns],
        )


class Linearised(Protocol):
    """A uniform gas and its linearised equation."""

    pairs: Pairs
    zeta: float  # 0 under a drive
    variances: Floats  # [species, velocity or rim speed]

    def harmonic(self, m: int) -> Harmonic: ...

    def background(self) -> Floats:
        """F, in the columns of harmonic 0 with s = 0."""

    def heating(self) -> Floats:
        """h_T = T dF/dT, in the same columns."""

    def drift(self) -> Floats:
        """h_u = -dF/dv_x, in the columns of harmonic 1."""


def least_squares(matrix: Floats, sources: Floats, penalty: Floats) -> Floats:
    """The x[column, source] that minimises |matrix x - sources|^2 + |penalty x|^2."""
    if not penalty.any():  # polynomials need no ridge, nor the time that scipy takes to load
        return np.asarray(np.linalg.lstsq(matrix, sources, rcond=None)[0])
    from scipy.linalg import lapack, solve_triangular

    size = penalty.size
    triangle = np.asfortranarray(np.diag(np.append(penalty, np.zeros(sources.shape[1]))))
    system = np.asfortranarray(np.hstack([matrix, sources]))
    triangle = lapack.dtpqrt(0, min(32, size), triangle, system, overwrite_a=True, overwrite_b=True)[0]
    return np.asarray(solve_triangular(triangle[:size, :size], triangle[:size, size:], check_finite=False))


def spins_of(variances: Floats) -> range:
    """The values of s for a species with these two variances. A decoupled spin takes no part."""
    return range(2 if variances[1] else 1)


def drags(pairs: Pairs, variances: Floats) -> Floats:
    """[species, velocity or rim speed]: about the rate at which collisions make a disk forget either."""
    nu = pairs.frequencies(variances[:, 0])
    drag = nu * (pairs.normal * (2 - pairs.normal) + pairs.tangential)
    spin_drag = nu * pairs.grip * (2 - pairs.grip)
    return np.column_stack([drag.sum(axis=1), spin_drag.sum(axis=1)]) + 2 * pairs.drag.T

"""Uniform shear flow of a dilute mixture, in Grad's approximation. docs/shear.md has the equations.

Each species' velocities about the flow have the variance a = T^tr / m, and a traceless part that is held as
one complex number, s = <v_x v_y> + i <v_x^2 - v_y^2> / 2. Shear turns s and feeds it from a, and collisions
relax it, to first order in s:

    ds/dt = -shear_rate (a + i s) - M s,        da/dt = -shear_rate Re s + the paper's production rates.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roughdisks._model.gas import box_of
from roughdisks._support.checks import Floats
from roughdisks.theory._extensions.friction import square_factor, sticking
from roughdisks.theory._pairs import Pairs

NUDGE = 1e-7  # in the logarithm of a variance, for a derivative


@dataclass(frozen=True, eq=False)
class Shear:
    """The steady stresses at given variances y[velocity or rim speed, species], and the work that they do."""

    pairs: Pairs  # of one gas, without a leading axis

    @property
    def rate(self) -> float:
        return box_of(self.pairs.gas).shear_rate

    def stresses(self, y: Floats) -> NDArray[Any]:
        """s for each species."""
        return np.linalg.solve(self._response(y), -self.rate * y[0])

    def heating(self, y: Floats) -> tuple[Floats, Floats]:
        """da/dt from the shear, and its derivatives [i, q, j] with respect to ln y_qj."""
        response, i = self._response(y), np.arange(y.shape[1])
        s = np.linalg.solve(response, -self.rate * y[0])

        def relaxing(disks: Floats, partners: Floats) -> NDArray[Any]:
            own, shared = _relaxation_terms(self.pairs, disks, partners)
            return own * s[:, None] + shared * (s[:, None] + s)

        slopes, before = np.empty((i.size, 2, i.size), complex), relaxing(y, y)
        for q, nudged in enumerate(y * (1 + NUDGE * np.eye(2)[..., None])):
            slopes[:, q] = (relaxing(y, nudged) - before) / NUDGE
            slopes[i, q, i] += (relaxing(nudged, y) - before).sum(axis=1) / NUDGE
        slopes[i, 0, i] += self.rate * y[0]
        slopes = np.linalg.solve(response, slopes.reshape(i.size, -1)).reshape(slopes.shape)
        return -self.rate * s.real, self.rate * slopes.real

    def _response(self, y: Floats) -> NDArray[Any]:
        return stress_relaxation(self.pairs, y) + np.diag(2 * self.pairs.drag[0] + 1j * self.rate)


def stress_relaxation(pairs: Pairs, y: Floats) -> Floats:
    """The matrix M by which collisions relax small stresses of Gaussian distributions."""
    own, shared = _relaxation_terms(pairs, y, y)
    return np.diag((own + shared).sum(axis=1)) + shared


def _relaxation_terms(pairs: Pairs, disks: Floats, partners: Floats) -> tuple[Floats, Floats]:
    """Collisions with j give ds_i/dt = -own_ij s_i - shared_ij (s_i + s_j).

    With h and l for `normal` and `tangential`, A and S for the variances of the approach and of the slip,
    and without friction, own = nu (2h + l) and 8 shared = nu [(2 (2h + l) a_i + l^2 S) / A - 6 h^2 - 8 h l
    - 2 l^2]. With it, they depend on the share z of collisions that stick.
    """
    normal, tangential, a = pairs.normal, pairs.tangential, disks[0][:, None]
    relative, slip = a + partners[0], np.add.outer(disks.sum(axis=0), partners.sum(axis=0))
    z = sticking(pairs.sticking_limit, relative, slip).share
    shared = (
        normal * (4 * a / relative - 6 * normal)
        + 2 * tangential * a * z * ((2 - z**2) / relative - (1 - z**2) / slip)
        - 4 * normal * tangential * z * (3 - z**2)
        + tangential**2 * (3 * square_factor(z) * slip - 2 * z**3 * (slip + relative)) / relative
    )
    nu = pairs.sweep * np.sqrt(relative)
    return nu * (2 * normal + tangential * z), nu * shared / 8

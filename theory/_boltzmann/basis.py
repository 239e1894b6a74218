"""The Gaussians whose sum is a species' distribution, and the Gaussians that it is tested against.

A distribution is sum_ab weights[a, b] N(v; a) N(r; b), with variance a in each component of the velocity
and b in the rim speed r = sigma omega / 2. A test function is psi = exp(-p v^2 / 2 - q r^2 / 2).

Widths may come in complex conjugate pairs, with positive real parts. Such a pair is a Gaussian that
oscillates in v^2 or r^2, and every formula holds for it unchanged.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roughdisks._support.checks import Floats

Numbers = NDArray[Any]  # real or complex

SKELETON_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Axis:
    """The widths and the test points for one variable: the velocity, or the rim speed.

    The unknowns are real coefficients of the columns of `modes`. The first column is the Maxwellian, and
    each of the others has no mass, so that a distribution stays real and normalised whatever they are.
    """

    widths: Numbers  # the Maxwellian's comes first
    modes: Numbers  # [width, mode]
    tests: Floats

    @classmethod
    def of(cls, real: ArrayLike = (), paired: ArrayLike = (), tests: ArrayLike = ()) -> "Axis":
        """A Maxwellian of width 1, these other widths, the conjugates of `paired`, and a test at 0."""
        widths, paired = np.append(1.0, real), np.asarray(paired)
        modes: Numbers = np.eye(widths.size + 2 * paired.size)
        if paired.size:
            modes = modes.astype(complex)
            modes[widths.size :, widths.size :] = np.kron([[1, 1j], [1, -1j]], np.eye(paired.size)) / 2
            widths = np.concatenate([widths, paired, paired.conj()])
        modes[0, 1:] = -modes[1:, 1:].sum(axis=0)
        return cls(widths, modes, np.append(0.0, tests))

    def times(self, variance: float) -> "Axis":
        """A variance of 0 is a decoupled spin, which needs neither widths nor tests."""
        if variance == 0:
            return replace(Axis.of(), widths=np.zeros(1))
        return Axis(self.widths * variance, self.modes, self.tests / variance)

    @property
    def breadth(self) -> Floats:
        """How many times as wide as the Maxwellian each mode is, or 1."""
        return np.append(1.0, np.maximum(np.abs(self.widths[1:] / self.widths[0]), 1))


@dataclass(frozen=True, eq=False)
class Basis:
    """All products of a Gaussian in the velocity and one in the rim speed, for one species."""

    velocity: Axis
    spin: Axis

    @property
    def a(self) -> Numbers:
        return self.velocity.widths

    @property
    def b(self) -> Numbers:
        return self.spin.widths

    @property
    def p(self) -> Floats:
        return self.velocity.tests

    @property
    def q(self) -> Floats:
        return self.spin.tests

    @property
    def shape(self) -> tuple[int, int]:
        return self.a.size, self.b.size

    def means(self, p: Floats, q: Floats) -> tuple[Numbers, Numbers]:
        """The two factors, [p, a] and [q, b], of the mean of psi over a Gaussian."""
        return 1 / (1 + np.outer(p, self.a)), 1 / np.sqrt(1 + np.outer(q, self.b))

    def by_mode(self, by_weight: Numbers) -> Floats:
        """Turns derivatives [row, a, b] with respect to weights into [row, mode], for the coefficients."""
        return (self.velocity.modes.T @ by_weight @ self.spin.modes).real.reshape(len(by_weight), -1)

    def skeleton(self, angle: float) -> tuple[Numbers, Numbers]:
        """A few values s_r of s = a + b, and L[a, r, b], such that f(a + b) = sum_r L f(s_r) to round-off.

        That holds for every f(s) = (1 + u s)^(-1/2) with |arg u| up to `angle`, which is how a partner's
        slip enters a collision. So the costly part of an integral is needed for some 40 partners, however
        many Gaussians there are.
        """
        from scipy.linalg import qr, solve_triangular

        s = np.add.outer(self.a, self.b).ravel()
        u: Numbers = np.geomspace(1e-2 / np.abs(s).max(), 1e2 / np.abs(s).min(), 80)[:, None]
        if angle:
            u = np.vstack([u * np.exp(1j * angle), u * np.exp(-1j * angle)])
        # The change from 1 is what survives when the loss is taken from the gain. A wide Gaussian has
        # little weight, and may be less exact.
        root, breadth = np.sqrt(1 + u * s), np.maximum(np.abs(s / s[0]), 1)
        samples = np.vstack([np.ones_like(s), s, u * s / (root * (1 + root))]) / breadth
        samples /= np.abs(samples).max(axis=1, keepdims=True)
        if angle and np.isrealobj(s):
            samples = np.vstack([samples.real, samples.imag])
        triangle, order = qr(samples, mode="r", pivoting=True)
        pivots = np.abs(np.diag(triangle))
        rank = np.count_nonzero(pivots > SKELETON_TOLERANCE * pivots[0])
        shares = np.empty((rank, s.size), s.dtype)
        shares[:, order] = solve_triangular(triangle[:rank, :rank], triangle[:rank])
        shares *= breadth / breadth[order[:rank], None]
        return s[order[:rank]], np.ascontiguousarray(shares.reshape(rank, *self.shape).swapaxes(0, 1))

    @property
    def angle(self) -> float:
        """The largest argument of a width."""
        return float(np.angle(np.append(self.a, self.b)).max())


@dataclass(frozen=True, eq=False)
class Distribution:
    """The weights sum to 1. They may be large and negative: only their moments mean anything."""

    basis: Basis
    coefficients: Floats  # [velocity mode, spin mode]; the first is 1

    @classmethod
    def maxwellian(cls, basis: Basis) -> "Distribution":
        coefficients = np.zeros(basis.shape)
        coefficients[0, 0] = 1
        return cls(basis, coefficients)

    @cached_property
    def weights(self) -> Numbers:
        return self.basis.velocity.modes @ self.coefficients @ self.basis.spin.modes.T

    def moment(self, of_a: int, of_b: int) -> float:
        return float((self.basis.a**of_a @ self.weights @ self.basis.b**of_b).real)

    @property
    def variances(self) -> Floats:
        """T^tr / m and T^rot / (m kappa)."""
        return np.array([self.moment(1, 0), self.moment(0, 1)])

    def means(self, p: Floats, q: Floats) -> Floats:
        """<psi>[p, q]."""
        translation, rotation = self.basis.means(p, q)
        return (translation @ self.weights @ rotation.T).real

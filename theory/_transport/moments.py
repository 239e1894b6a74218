"""Gaussian moments of one collision, in the frame whose x axis is its normal.

A collision acts on the normal components apart from the tangential ones and the rims, so a moment is the
product of a normal part and a tangential part. With h, l and g the `normal`, `tangential` and `grip` of
`Pairs`, and primes for the partner, a disk leaves with

    x* = x - h (x - x'),      y* = y - l w,      r* = r + g w,      where w = y - y' - r - r' is the slip.

Rim speeds count clockwise here. No result depends on that.

A moment takes powers of x*, y* and r*, times the test's exp(-p v*^2 / 2 - q r*^2 / 2), and derivatives with
respect to the mean of the Gaussian that is perturbed: the disk's own, or its partner's. The exponential only
narrows the Gaussian, and a derivative acts as one more Gaussian variable, so Isserlis's recursion gives all.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from roughdisks.theory._boltzmann.basis import Numbers

Moment = Callable[..., Numbers]


class Isserlis:
    """Called with powers, the mean of that product of jointly Gaussian variables, times a function f(g).

    `covariance[i][j]` is needed for j >= i. `along[i]` is the covariance with g, and `base(n)` the mean of
    the nth derivative of f. Without `along`, f is a constant, and the powers must have an even sum.
    """

    def __init__(
        self, covariance: Sequence[Sequence[Any]], base: Callable[[int], Numbers], along: Sequence[Any] = ()
    ) -> None:
        self._covariance, self._base, self._along = covariance, base, along
        self._known: dict[tuple[int, ...], Numbers] = {}

    def __call__(self, *powers: int, derivative: int = 0) -> Numbers:
        key = (*powers, derivative)
        if (known := self._known.get(key)) is None:
            known = self._known[key] = self._pair_off(list(powers), derivative)
        return known

    def _pair_off(self, powers: list[int], derivative: int) -> Numbers:
        first = next((i for i, power in enumerate(powers) if power), None)
        if first is None:
            return self._base(derivative)
        powers[first] -= 1
        total = self._along[first] * self(*powers, derivative=derivative + 1) if self._along else None
        for other in range(first, len(powers)):
            if count := powers[other]:
                powers[other] -= 1
                term = self._covariance[first][other] * self(*powers, derivative=derivative)
                powers[other] += 1
                if count > 1:
                    term = term * count
                total = term if total is None else total + term
        assert total is not None
        return total


def normal_moments(h: Any, p: Any, a: Numbers, partner_a: Numbers) -> tuple[Moment, Moment]:
    """(derivatives, power of x*), weighted by the speed of approach, for the disk and for its partner.

    They are in units of the `sweep` of `Pairs`: with no power and p = 0, the mean is (a + a')^(1/2).
    """
    variance = (1 - h) ** 2 * a + h**2 * partner_a
    narrowing = 1 / (1 + p * variance)
    with_speed = ((1 - h) * a - h * partner_a) * narrowing
    speed_variance = (a + partner_a + p * a * partner_a) * narrowing
    root = np.sqrt(narrowing)
    flux = np.sqrt(speed_variance) * root

    def base(n: int) -> Numbers:
        """The derivatives of g for g > 0 are a step, a delta function, and so on."""
        if n % 2:
            return root * (math.sqrt(math.pi / 2) if n == 1 else 0) + 0 * flux
        return flux * math.prod(range(1, 2 - n, -2)) / speed_variance ** (n // 2)

    def perturbing(share: Any, sign: int) -> Moment:
        covariance = [[-p * share**2 * narrowing, share * narrowing], [None, variance * narrowing]]
        return Isserlis(covariance, base, [sign - p * share * with_speed, with_speed])

    return perturbing(1 - h, 1), perturbing(h, -1)


def tangential_moments(
    tangential: Any, grip: Any, p: Any, q: Any, a: Numbers, b: Numbers, partner_slip: Numbers
) -> tuple[Moment, Moment]:
    """For the disk, (power of r*, derivatives in r, derivatives in y, power of y*).

    For its partner, (power of r*, derivatives in y' or r', power of y*): both enter only through the slip,
    to which they add the variance `partner_slip` = a' + b'.
    """
    own_y, own_r, partner = (1 - tangential, grip), (tangential, 1 - grip), (tangential, -grip)
    yy, yr, rr = (
        a * own_y[i] * own_y[j] + b * own_r[i] * own_r[j] + partner_slip * (partner[i] * partner[j])
        for i, j in ((0, 0), (0, 1), (1, 1))
    )
    area = a * b * (1 - tangential - grip) ** 2 + partner_slip * (a * grip**2 + b * tangential**2)
    along_y, along_r = 1 + p * yy, 1 + q * rr
    narrowing = 1 / (along_y + along_r - 1 + p * q * area)
    along_y, along_r, yr = along_y * narrowing, along_r * narrowing, yr * narrowing
    yy, rr = (yy + q * area) * narrowing, (rr + p * area) * narrowing
    mean = np.sqrt(narrowing)

    def moves(shift: tuple[Any, Any]) -> tuple[Numbers, Numbers]:
        """How far the narrowed means of y* and r* follow a shift of the plain ones."""
        return along_r * shift[0] - yr * (q * shift[1]), along_y * shift[1] - yr * (p * shift[0])

    def curvature(shift: tuple[Any, Any], moved: tuple[Numbers, Numbers]) -> Numbers:
        return moved[0] * (-p * shift[0]) - moved[1] * (q * shift[1])

    by_y, by_r, by_slip = moves(own_y), moves(own_r), moves(partner)
    own_covariance = [
        [rr, by_r[1], by_y[1], yr],
        [None, curvature(own_r, by_r), curvature(own_r, by_y), by_r[0]],
        [None, None, curvature(own_y, by_y), by_y[0]],
        [None, None, None, yy],
    ]
    partner_covariance = [
        [rr, by_slip[1], yr],
        [None, curvature(partner, by_slip), by_slip[0]],
        [None, None, yy],
    ]
    return Isserlis(own_covariance, lambda _: mean), Isserlis(partner_covariance, lambda _: mean)

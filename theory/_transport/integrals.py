"""The linearised collision integrals on the Gaussians of the Boltzmann solver, harmonic by harmonic.

With V = v_x + i v_y, and s = 0 or 1, harmonic m has

    the perturbations   (V / a)^m (i r / b)^s N(v; a) N(r; b),
    the tests           conj(V)^m (-i r)^s exp(-p v^2 / 2 - q r^2 / 2) / (2^m m!).

Such a perturbation is (d/dx + i d/dy)^m (i d/dr)^s with respect to the Gaussian's mean. Expanding both powers
leaves the moments of `moments.py`. Collisions don't mix harmonics, and every element is real.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from roughdisks.theory._boltzmann.basis import Distribution, Numbers
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._transport.moments import Moment, normal_moments, tangential_moments

CACHED_NUMBERS = 15_000

Skeleton = tuple[Numbers, Numbers]


def spin_powers(distribution: Distribution) -> range:
    """The values of s. A decoupled spin has no width, and takes no part."""
    return range(2 if distribution.basis.b[0] else 1)


@dataclass(frozen=True, eq=False)
class Encounter:
    """Disks of one species among partners of another, and the harmonics that are wanted of them."""

    collision: Collision
    own: Distribution
    partner: Distribution
    skeleton: Skeleton  # the partner's
    harmonics: range

    def rates(self, partner_responds: bool) -> tuple[Numbers, Numbers]:
        """d<test>/dt as [m, s of the test, p, q, s, a, b], by the disk's perturbation and the partner's."""
        slips, shares = self.skeleton
        gain = self._arrivals(partner_responds)
        # The loss is the gain of a collision that changes nothing, whatever the partner's slip.
        nothing = Collision(self.collision.sweep, 0, 0, 0)
        loss = replace(self, collision=nothing, skeleton=(slips[:1], np.ones_like(shares[:, :1])))._arrivals(
            partner_responds
        )
        return gain[0] - loss[0], gain[1] - loss[1]

    def _arrivals(self, partner_responds: bool) -> tuple[Numbers, Numbers]:
        basis, (slips, shares) = self.own.basis, self.skeleton
        by_own, by_partner = [], []
        for rows in _pieces(basis.p.size, slips.size * basis.q.size * self.own.weights.size):
            p = basis.p[rows]
            own_normal, partner_normal = normal_moments(
                self.collision.normal, p[:, None, None], basis.a[:, None], self.partner.basis.a
            )
            by_slip = self._expand(own_normal) @ (shares @ self.partner.weights[..., None])[..., 0]
            own, over_own = self._tangential_sums(p, by_slip, partner_responds)
            by_own.append(own)
            by_partner.append(
                self._spread(self._expand(partner_normal), over_own) if partner_responds else 0 * own
            )
        sweep = self.collision.sweep
        return sweep * np.concatenate(by_own, axis=2), sweep * np.concatenate(by_partner, axis=2)

    def _tangential_sums(
        self, p: Numbers, normal: Numbers, partner_responds: bool
    ) -> tuple[Numbers, dict[tuple[int, int, int], Numbers]]:
        """The rates by the disk's own perturbation, given the `normal` part [k, n, m, p, a, slip]; and each
        tangential moment of the partner's, summed over the disk's b, as [p, a, slip, q].

        Most of the time is spent here. The moments are made in pieces that fit the cache, and never stored.
        """
        basis, slips, spins = self.own.basis, self.skeleton[0], spin_powers(self.own)
        orders, kind = range(self.harmonics.stop), np.result_type(normal, slips, basis.b, self.own.weights)
        by_own = np.zeros(
            (len(self.harmonics), len(spins), p.size, basis.q.size, len(spins), *basis.shape), kind
        )
        # Moments of an odd order vanish.
        terms = {
            (t, s): [(k, n) for k, n in product(orders, orders) if (t + s + k + n) % 2 == 0]
            for t, s in product(spins, spins)
        }
        factors = {}  # [p, a, m, term, slip]
        for (t, s), listed in terms.items():
            k, n = np.array(listed).T
            factors[t, s] = normal[k, n].transpose(2, 3, 1, 0, 4) * _sign(s + k - t - n)[:, None]
        partner_orders = range(orders[-1] + len(spin_powers(self.partner)) if partner_responds else 0)
        over_own = {
            key: np.empty((p.size, basis.a.size, slips.size, basis.q.size), kind)
            for key in product(spins, partner_orders, orders)
            if sum(key) % 2 == 0
        }
        q, b = np.repeat(basis.q, basis.b.size), np.tile(basis.b, basis.q.size)
        for a in _pieces(basis.a.size, p.size * slips.size * q.size):
            # Axes [p, a, slip, q and b].
            own, partner = tangential_moments(
                self.collision.tangential,
                self.collision.grip,
                p[:, None, None, None],
                q,
                basis.a[a, None, None],
                b,
                slips[:, None],
            )
            lead = (p.size, basis.a[a].size)
            for (t, s), listed in terms.items():
                parts = np.concatenate([own(t, s, k, n) for k, n in listed], axis=2)
                total = factors[t, s][:, a].reshape(*lead, len(by_own), -1) @ parts
                by_own[:, t, :, :, s, a] = total.reshape(*lead, len(by_own), basis.q.size, -1).transpose(
                    2, 0, 3, 1, 4
                )
            for key, sums in over_own.items():
                over_b = partner(*key).reshape(*lead, -1, basis.b.size) @ self.own.weights[a, :, None]
                sums[:, a] = over_b.reshape(*lead, slips.size, -1)
        return by_own, over_own

    def _spread(self, normal: Numbers, over_own: dict[tuple[int, int, int], Numbers]) -> Numbers:
        """The rates by the partner's perturbation: from its skeleton back to each of its Gaussians."""
        other, (slips, shares) = self.partner.basis, self.skeleton
        spins, partner_spins = spin_powers(self.own), spin_powers(self.partner)
        harmonics, points = normal.shape[2:4]
        shape = (harmonics, len(spins), points, self.own.basis.q.size, len(partner_spins), *other.shape)
        by_partner = np.zeros(shape, over_own[0, 0, 0].dtype)
        for t, s, k in product(spins, partner_spins, range(self.harmonics.stop)):
            powers = np.arange((t + s + k) % 2, self.harmonics.stop, 2)
            # The skeleton is exact for functions of the slip's variance that are of one size throughout.
            spread = shares * (slips[:, None] / np.add.outer(other.a, other.b)[:, None]) ** ((s + k) // 2)
            factors = normal[k, powers].transpose(2, 1, 4, 0, 3) * _sign(s + k - t - powers)[:, None]
            parts = np.concatenate([over_own[t, s + k, n] for n in powers.tolist()], axis=1)
            total = factors.reshape(points, harmonics * other.a.size, -1) @ parts.reshape(
                *parts.shape[:2], -1
            )
            total = total.reshape(points, harmonics, other.a.size, slips.size, -1).swapaxes(3, 4) @ spread
            by_partner[:, t, :, :, s] += total.transpose(1, 0, 3, 2, 4)
        return by_partner

    def _expand(self, normal: Moment) -> Numbers:
        """The factor [k, n, m, p, a, a'] of the tangential part with k derivatives in y and with y*^n."""
        orders, plain = self.harmonics[-1] + 1, normal(0, 0)
        factors = np.zeros((orders, orders, len(self.harmonics), *plain.shape), plain.dtype)
        for index, m in enumerate(self.harmonics):
            for k, n in product(range(m + 1), repeat=2):
                ways = math.comb(m, k) * math.comb(m, n) / (2**m * math.factorial(m))
                factors[k, n, index] = ways * normal(m - k, m - n)
        return factors


def _sign(power: int | Numbers) -> Numbers:
    """i to an even power."""
    return np.asarray(1 - power % 4)


def _pieces(count: int, size: int) -> list[slice]:
    at_once = max(1, CACHED_NUMBERS // size)
    return [slice(first, first + at_once) for first in range(0, count, at_once)]

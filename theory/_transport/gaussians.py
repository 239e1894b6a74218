"""The linearised equation on the Gaussians and tests of one solution of the Boltzmann solver."""

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.basis import Basis, Numbers
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._boltzmann.equations import Solution, widening
from roughdisks.theory._boltzmann.refinement import cooling_rate
from roughdisks.theory._pairs import Pairs
from roughdisks.theory._transport.harmonics import EXACTLY, Harmonic, Labels, drags, least_squares, spins_of
from roughdisks.theory._transport.integrals import Encounter

ROUGH_LEVEL, COARSE_LEVEL = 1, 2  # grids for a quick answer; those of the uniform gas start at level 3
LAST_WITH_MOMENTS = 2  # beyond this harmonic a bare power of V may have no mean, for the tails are algebraic


class Gaussians:
    """A `Linearised` gas, for these `harmonics`. With `tagged_only`, no partner responds."""

    def __init__(
        self, pairs: Pairs, solution: Solution, ridge: float, harmonics: range, tagged_only: bool = False
    ) -> None:
        self.pairs, self.zeta, self.variances = pairs, cooling_rate(pairs, solution), solution.variances
        self._species, self._ridge, self._harmonics = solution.species, ridge, harmonics
        self._noise, self._drag = solution.strength * pairs.noise.T, np.cbrt(solution.strength) * pairs.drag.T
        self._rates = drags(pairs, self.variances)
        self._known: dict[int, Harmonic] = {}
        self._labels = np.array([(i, s) for i, one in enumerate(self.variances) for s in spins_of(one)])

        angle = max(one.basis.angle for one in self._species)
        # Each is [m, s of the test, p, q, s, mode].
        self._by_own: dict[int, Floats] = {}
        self._by_partner: dict[tuple[int, int], Floats] = {}
        for j in np.flatnonzero(pairs.gas.counts).tolist():
            partner = self._species[j]
            skeleton = partner.basis.skeleton(angle)
            for i in np.flatnonzero(pairs.sweep[:, j]).tolist():
                own = self._species[i]
                encounter = Encounter(Collision.of(pairs, i, j), own, partner, skeleton, harmonics)
                by_own, by_partner = encounter.rates(partner_responds=not tagged_only)
                self._by_own[i] = self._by_own.get(i, 0) + _by_mode(own.basis, by_own)
                if not tagged_only:
                    self._by_partner[i, j] = _by_mode(partner.basis, by_partner)

    def harmonic(self, m: int) -> Harmonic:
        if m not in self._known:
            self._known[m] = self._assemble(m, self._labels)
        return self._known[m]

    def diffusion(self) -> Floats:
        """D_i = <v_x X> for a tagged disk, whose partners don't respond: -L X = v_x F."""
        found = []
        for i, one in enumerate(self._species):
            first = self._assemble(1, self._labels[self._labels[:, 0] == i], tagged=True)
            source = 2 * first.from_below[:, first.columns[1] == 0] @ one.coefficients.reshape(-1, 1)
            found.append(first.moments[0, i] @ least_squares(-first.operator, source, first.penalty)[:, 0])
        return np.array(found)

    def background(self) -> Floats:
        return np.concatenate([one.coefficients.ravel() for one in self._species])

    def heating(self) -> Floats:
        """Widening a Gaussian leads out of the basis, so this is a fit."""
        fits = []
        for i, one in enumerate(self._species):
            overlap = self._means(i, 0, 0)
            widened = widening(one.basis, one.basis.a, one.basis.b) @ one.coefficients.reshape(-1, 1)
            scale = self._rates[i, 0]
            matrix, source = (scale * self._as_rows(i, 0, 0, part) for part in (overlap, widened))
            fits.append(least_squares(matrix, source, self._penalty(i, 0, 0)).ravel())
        return np.concatenate(fits)

    def drift(self) -> Floats:
        return np.concatenate(
            [self._species[i].coefficients.ravel() * (s == 0) / self._unit(i, 1, 0) for i, s in self._labels]
        )

    def _unit(self, i: int, m: int, s: int) -> float:
        """The size of V^m r^s, by which a perturbation is multiplied and a test divided."""
        basis = self._species[i].basis
        return float(basis.a[0].real ** (m / 2) * basis.b[0].real ** (s / 2))

    def _means(self, i: int, m: int, s: int, times: Numbers | float = 1) -> Floats:
        """<test h>[test, mode], with each Gaussian weighted by times[a, 1]. The tests are the two variances,
        and then the points (p, q).
        """
        basis = self._species[i].basis
        velocity, spin = basis.means(basis.p, basis.q)
        points = (velocity ** (m + 1))[:, None, :, None] * (spin ** (2 * s + 1))[:, None]
        variances = np.stack(np.broadcast_arrays((m + 1) * basis.a[:, None], basis.b))
        return basis.by_mode(np.concatenate([variances, points.reshape(-1, *basis.shape)]) * times)

    def _source(self, i: int, m: int, s: int) -> Floats:
        """What noise and drag do. In units of the falling thermal speed, cooling is a negative drag."""
        basis, noise = self._species[i].basis, self._noise[i]
        drag, spin_drag = self._drag[i] - self.zeta / 2
        widened = widening(basis, noise[0] - 2 * drag * basis.a, noise[1] - 2 * spin_drag * basis.b, m, s)
        return widened - (m * drag + s * spin_drag) * self._means(i, m, s)

    def _collisions(self, m: int, i: int, t: int, j: int, s: int) -> tuple[Floats, Floats]:
        """The tests (i, t) on the perturbations (j, s): as the disk's own, and as its partner's."""
        own, index = self._species[i], self._harmonics.index(m)
        rates = np.zeros((2, 2 + own.basis.p.size * own.basis.q.size, self._species[j].coefficients.size))
        if i == j and i in self._by_own:
            rates[0, 2:] = self._by_own[i][index, t, :, :, s].reshape(-1, rates.shape[2])
        if (i, j) in self._by_partner:
            rates[1, 2:] = self._by_partner[i, j][index, t, :, :, s].reshape(-1, rates.shape[2])
        if m == t == s == 0:
            for k in np.flatnonzero(self.pairs.sweep[i]).tolist():
                by_own, by_partner = Collision.of(self.pairs, i, k).variance_rates(own, self._species[k])
                rates[0, :2] += own.basis.by_mode(by_own) if j == i else 0
                rates[1, :2] += self._species[k].basis.by_mode(by_partner) if j == k else 0
        return rates[0], rates[1]

    def _as_rows(self, i: int, m: int, s: int, tests: Floats) -> Floats:
        """Tests as in `_means`, over the size of their rates.

        A wide test is nearly the bare moment at p = q = 0. What it adds, such as the heat flux, lies in the
        small difference, so that is the row.
        """
        basis, (drag, spin_drag) = self._species[i].basis, self._rates[i]
        a, b = basis.a[0].real, basis.b[0].real
        pa, qb = basis.p[:, None] * a, basis.q * b
        of_a, of_b = pa / (1 + pa), qb / (1 + qb) / 2
        bare_rate = (m * drag + s * spin_drag) / 2
        rates = bare_rate + ((of_a * drag + of_b * spin_drag) / np.maximum(of_a + of_b, 1e-300)).ravel()
        maxwellian = ((1 + pa) ** -(m + 1) * (1 + qb) ** -(s + 0.5)).ravel()
        variances, points = tests[:2], tests[2:]
        if m > LAST_WITH_MOMENTS:
            widest = np.broadcast_to(np.minimum(of_a * 10, 1) ** (m / 2), (pa.size, qb.size)).ravel()
            rows = (points * (widest / rates)[:, None])[basis.q.size :]
        else:
            differences = (points[1:] - points[0]) / ((1 - maxwellian) * rates)[1:, None]
            rows = np.vstack([EXACTLY / (bare_rate or drag) * points[0], differences])
        if m == s == 0:
            sizes = np.array([a * drag, b * spin_drag])
            rows = np.vstack([rows, EXACTLY * variances[sizes > 0] / sizes[sizes > 0, None]])
        return rows / self._unit(i, m, s)

    def _penalty(self, i: int, m: int, s: int) -> Floats:
        """As in the uniform gas, but for the powers of the widths that divide a perturbation."""
        basis = self._species[i].basis
        return (
            self._ridge
            * np.outer(basis.velocity.breadth ** (1 - m / 2), basis.spin.breadth ** (1 - s / 2)).ravel()
        )

    def _assemble(self, m: int, blocks: Labels, tagged: bool = False) -> Harmonic:
        """For these [block, species or s]."""
        from scipy.linalg import block_diag

        labels = blocks.tolist()
        overlap, below, above, operator, moments = ([] for _ in range(5))
        for i, t in labels:
            basis, unit = self._species[i].basis, self._unit(i, m, t)
            overlap.append(self._as_rows(i, m, t, unit * self._means(i, m, t)))
            streamed = self._unit(i, m - 1, t) * self._means(i, m, t, basis.a[:, None] / 2)
            below.append(self._as_rows(i, m, t, streamed))
            above.append(self._as_rows(i, m, t, self._unit(i, m + 1, t) * (m + 1) * self._means(i, m + 1, t)))
            rates = []
            for j, s in labels:
                by_own, by_partner = self._collisions(m, i, t, j, s)
                if (i, t) == (j, s):
                    by_own += self._source(i, m, t)
                rates.append(self._unit(j, m, s) * (by_own if tagged else by_own + by_partner))
            operator.append(self._as_rows(i, m, t, np.hstack(rates)))
            sums = np.zeros((3, len(self._species), overlap[-1].shape[1]))
            sums[:, i] = unit * (t == 0) * self._means(i, 0, 0)[[2, 0, 1]]
            moments.append(sums)
        heights, widths = np.array([block.shape for block in overlap]).T
        return Harmonic(
            overlap=block_diag(*overlap),
            operator=np.vstack(operator),
            from_below=block_diag(*below),
            from_above=block_diag(*above),
            moments=np.concatenate(moments, axis=2),
            penalty=np.concatenate([self._penalty(i, m, s) for i, s in labels]),
            rows=np.repeat(blocks, heights, axis=0).T,
            columns=np.repeat(blocks, widths, axis=0).T,
        )


def _by_mode(basis: Basis, by_weight: Numbers) -> Floats:
    return basis.by_mode(by_weight.reshape(-1, *basis.shape)).reshape(*by_weight.shape[:-2], -1)

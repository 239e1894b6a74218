"""The linearised equation about the paper's Maxwellian state, projected on a few polynomials.

A term (s, j, k) of harmonic m tests with conj(V)^m (-i r)^s (v^2 / 2)^j r^(2k) / (2^m m!). Its perturbation
is that of `integrals.py`, differentiated j times in a and k times in b: a Sonine polynomial times the
Maxwellian.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.equations import Solution
from roughdisks.theory._boltzmann.refinement import cooling_rate
from roughdisks.theory._pairs import Flags, Pairs
from roughdisks.theory._transport.harmonics import Harmonic, drags
from roughdisks.theory._transport.moments import normal_moments, tangential_moments

Term = tuple[int, int, int]
Terms = Mapping[int, Sequence[Term]]  # by harmonic

PLAIN, WITH_SPEED, WITH_SPIN = (0, 0, 0), (0, 1, 0), (0, 0, 1)
# Number and both temperatures; momentum and both heat fluxes; the stress.
FIRST_SONINE: Terms = {0: (PLAIN, WITH_SPEED, WITH_SPIN), 1: (PLAIN, WITH_SPEED, WITH_SPIN), 2: (PLAIN,)}


def sonine_diffusion(pairs: Pairs, state: Solution) -> Floats:
    """D_i = (T_i / m_i) / (nu_i - zeta / 2), where a tagged disk's mean velocity decays at the rate nu_i."""
    a = state.variances[:, 0]
    decay = (pairs.frequencies(a) * (pairs.normal + pairs.tangential / 2)).sum(axis=1) + pairs.drag[0]
    return np.asarray(a / (decay - cooling_rate(pairs, state) / 2))


class Sonine:
    """A `Linearised` gas, from `maxwellian_state`. It must cool. All pairs of species are treated at once."""

    def __init__(self, pairs: Pairs, state: Solution, terms: Terms = FIRST_SONINE) -> None:
        self.pairs, self.zeta, self.variances = pairs, cooling_rate(pairs, state), state.variances
        self._terms = terms
        a, b = self.variances.T
        self._a, self._b, self._coupled = a, np.where(b > 0, b, 1), b > 0
        # The first axis is the gain, and then the loss: the gain of a collision that changes nothing.
        normal, tangential, grip = np.multiply.outer(
            [1, 0], [pairs.normal, pairs.tangential, pairs.grip]
        ).swapaxes(0, 1)
        self._normal = normal_moments(normal, 0, a[:, None], a)
        self._tangential = tangential_moments(tangential, grip, 0, 0, a[:, None], b[:, None], a + b)
        self._known: dict[int, Harmonic] = {}

    def harmonic(self, m: int) -> Harmonic:
        if m not in self._known:
            self._known[m] = self._assemble(m)
        return self._known[m]

    def background(self) -> Floats:
        return self._sum_of(0, [PLAIN])

    def heating(self) -> Floats:
        return self._sum_of(0, [WITH_SPEED, WITH_SPIN])

    def drift(self) -> Floats:
        return self._sum_of(1, [PLAIN]) / np.sqrt(self._a[self.harmonic(1).columns[0]])

    def _sum_of(self, m: int, wanted: list[Term]) -> Floats:
        """Coefficients of 1 for these terms; for m = 0, among the columns with s = 0."""
        terms, present = self._terms[m], self._present(m)
        chosen = np.array([[term in wanted] for term in terms], float) * present
        return chosen[present & np.array([[m > 0 or term[0] == 0] for term in terms])]

    def _present(self, m: int) -> Flags:
        """[term, species]: a decoupled spin has no terms."""
        terms = self._terms.get(m, ())
        return np.array([self._coupled | (s == k == 0) for s, _, k in terms], bool).reshape(
            len(terms), self._a.size
        )

    def _units(self, m: int) -> Floats:
        """[term, species]: the size of a test, by which it is divided, and its perturbation multiplied."""
        units = [self._a ** (m / 2 + j) * self._b ** (s / 2 + k) for s, j, k in self._terms.get(m, ())]
        return np.reshape(units, (len(units), self._a.size))

    def _means(self, test: Term, term: Term, m: int, power: int = 0) -> Floats:
        """<test h> for each species, where the Gaussians of harmonic m are first multiplied by a^power."""
        (t, j, k), (s, in_a, in_b) = test, term
        factor = (s == t) * math.perm(m + j, j) * math.prod(range(2 * s + 1, 2 * s + 2 * k, 2))
        factor *= math.perm(j + power, in_a) * math.perm(k, in_b)
        return factor * self._a ** (j + power - in_a) * self._b ** (k - in_b)

    def _collisions(self, m: int, test: Term, term: Term) -> Floats:
        """[as the disk's own perturbation or as its partner's, i, j]."""
        (own_normal, partner_normal), (own_part, partner_part) = self._normal, self._tangential
        own, partner = np.zeros((2, 2, *self.pairs.sweep.shape))
        for factor, (x, y, r), (in_x, in_y, in_r) in _products(m, test, term):
            own += factor * own_normal(in_x, x) * own_part(r, in_r, in_y, y)
            partner += factor * partner_normal(in_x, x) * partner_part(r, in_y + in_r, y)
        return self.pairs.sweep * np.array([own[0] - own[1], partner[0] - partner[1]])

    def _assemble(self, m: int) -> Harmonic:
        tests, species = self._terms[m], self._a.size
        rows, times = self._present(m).ravel(), drags(self.pairs, self.variances)[:, 0]
        row_units = (self._units(m) * np.where(times > 0, times, 1)).reshape(-1, 1)

        def scaled(blocks: Floats, n: int) -> Floats:
            """From [test, term of harmonic n, i, j]."""
            matrix = blocks.swapaxes(1, 2).reshape(len(row_units), -1) * self._units(n).ravel() / row_units
            return matrix[np.ix_(rows, self._present(n).ravel())]

        def diagonal(entries: Sequence[Sequence[Floats]] | Floats, n: int) -> Floats:
            return scaled(np.reshape(entries, (len(tests), -1, species, 1)) * np.eye(species), n)

        overlap = np.array([[self._means(test, term, m) for term in tests] for test in tests])
        below = [[self._means(test, term, m, 1) / 2 for term in self._terms.get(m - 1, ())] for test in tests]
        above = [
            [(m + 1) * self._means(test, term, m + 1) for term in self._terms.get(m + 1, ())]
            for test in tests
        ]
        collisions = np.array([[self._collisions(m, test, term) for term in tests] for test in tests])
        degrees = np.array([m + s + 2 * j + 2 * k for s, j, k in tests])[:, None, None]
        tagged = diagonal(collisions[:, :, 0].sum(axis=-1) + self.zeta / 2 * degrees * overlap, m)
        sums = np.array(
            [[self._means(test, term, 0) for term in tests] for test in (PLAIN, WITH_SPEED, WITH_SPIN)]
        )
        sums[2] *= self._coupled
        sums = (sums * self._units(m))[:, None] * np.eye(species)[:, None]
        labels = np.array([(i, s) for s, _, _ in tests for i in range(species)])[rows].T
        return Harmonic(
            overlap=diagonal(overlap, m),
            operator=tagged + scaled(collisions[:, :, 1], m),
            from_below=diagonal(below, m - 1),
            from_above=diagonal(above, m + 1),
            moments=sums.reshape(3, species, -1)[..., rows],
            penalty=np.zeros(rows.sum()),
            rows=labels,
            columns=labels,
        )


@cache
def _monomials(m: int, term: Term) -> dict[Term, complex]:
    """(x + i y)^m (i r)^s ((x^2 + y^2) / 2)^j r^(2k), by the powers of x, y and r."""
    s, j, k = term
    found: dict[Term, complex] = defaultdict(complex)
    for in_y, squares in product(range(m + 1), range(j + 1)):
        powers = (m - in_y + 2 * (j - squares), in_y + 2 * squares, s + 2 * k)
        found[powers] += math.comb(m, in_y) * math.comb(j, squares) * 1j ** (in_y + s) / 2**j
    return found


@cache
def _products(m: int, test: Term, term: Term) -> list[tuple[float, Term, Term]]:
    """The factor, the powers of x*, y* and r*, and the derivatives, of each moment that doesn't vanish."""
    scale = 2**m * math.factorial(m) * 2 ** term[2]  # d/db is half of d^2/dr^2
    return [
        (factor, powers, derivatives)
        for (powers, one), (derivatives, other) in product(
            _monomials(m, test).items(), _monomials(m, term).items()
        )
        if (factor := (one.conjugate() * other).real / scale) and sum(derivatives[1:]) <= sum(powers[1:])
    ]

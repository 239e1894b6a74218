"""The linearised collision integrals, against a quadrature of the collision rule."""

import math

import numpy as np
import pytest
from all_pairs import collide

import roughdisks as rd
from roughdisks.theory._boltzmann.basis import Axis, Basis, Distribution
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._pairs import Pairs
from roughdisks.theory._transport.integrals import Encounter

GAS = rd.Mixture([rd.Species(3, 1, 1, 0.3), rd.Species(1, 2.5, 3, 0.9)], 0.6, 0.4)
(A, B), (PARTNER_A, PARTNER_B), (P, Q) = (1.0, 1.7), (0.4, 0.7), (0.15, 0.1)


@pytest.fixture(scope="module")
def collisions():
    """Weights, and the (V, r) of the disk before and after and of its partner, for a normal along x."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    speeds, speed_weights = np.polynomial.legendre.leggauss(22)
    relative = A + PARTNER_A
    g = (speeds + 1) * 4 * math.sqrt(relative)
    flux = speed_weights * 4 * g * np.exp(-(g**2) / (2 * relative))
    g, centre, y, partner_y, r, partner_r = (
        one.ravel() for one in np.meshgrid(g, *[nodes] * 5, indexing="ij")
    )
    weight = math.prod(np.ix_(flux, *[weights / weights.sum()] * 5)).ravel()
    x = g * A / relative + centre * math.sqrt(A * PARTNER_A / relative)
    spreads = np.sqrt([1, A, 1, PARTNER_A, B, PARTNER_B])[:, None]
    before = spreads * np.array([x, y, x - g, partner_y, r, partner_r])

    def rule(unit):
        v, spins = collide(
            GAS, [0, 1], unit[:4].reshape(2, 2), -2 * unit[4:] / GAS.diameters, np.array([1.0, 0])
        )
        return [*v[0], -spins[0] * GAS.diameters[0] / 2]

    after = np.array([rule(unit) for unit in np.eye(6)]).T @ before
    return weight, *((x + 1j * y, r) for x, y, r in (before[[0, 1, 4]], after, before[[2, 3, 5]]))


@pytest.mark.parametrize("m", [0, 1, 2, 4])
def test_every_element_is_a_quadrature_of_the_rule(collisions, m):
    weight, before, after, partner = collisions
    own = Distribution.maxwellian(Basis(Axis.of(tests=[P * A]).times(A), Axis.of(tests=[Q * B]).times(B)))
    other = Distribution.maxwellian(Basis(Axis.of().times(PARTNER_A), Axis.of().times(PARTNER_B)))
    collision = Collision.of(Pairs.of(GAS, np.ones((2, 2))), 0, 1)
    found = Encounter(collision, own, other, other.basis.skeleton(0), range(m + 2)).rates(
        partner_responds=True
    )

    def tests(v, r):
        plain = v.conj() ** m * np.exp(-P * abs(v) ** 2 / 2 - Q * r**2 / 2) / (2**m * math.factorial(m))
        return np.array([plain, -1j * r * plain])

    change = collision.sweep * weight * (tests(*after) - tests(*before))
    for rates, (v, r), a, b in zip(found, (before, partner), (A, PARTNER_A), (B, PARTNER_B), strict=True):
        expected = change @ ((v / a) ** m * np.array([np.ones_like(r), 1j * r / b])).T
        assert rates[m, :, 1, 1, :, 0, 0] == pytest.approx(expected, abs=1e-3 * abs(expected).max())

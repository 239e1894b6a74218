"""The solver's closed forms, against Table III and against sampled collisions."""

import numpy as np
import pytest

import roughdisks as rd
from roughdisks.theory._boltzmann.basis import Axis, Basis, Distribution
from roughdisks.theory._boltzmann.closures import production_rates
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._pairs import Pairs

GAS = rd.Mixture(
    [rd.Species(3, 1.0, 1.0, 0.3), rd.Species(2, 2.5, 7.0, 0.8)],
    alpha=[[0.9, 0.4], [0.4, 0.1]],
    beta=[[-0.6, 0.5], [0.5, 0.9]],
    packing_fraction=0.2,
)
PAIRS = Pairs.of(GAS, rd.theory.contact_values(GAS))


def gaussian(a, b, p=(), q=()):
    return Distribution.maxwellian(Basis(Axis.of(tests=p).times(a), Axis.of(tests=q).times(b)))


def rates_of_tests(i, j, own, partner):
    skeleton = partner.basis.skeleton(max(own.basis.angle, partner.basis.angle))
    by_own, by_partner = Collision.of(PAIRS, i, j).test_rates(own, partner, skeleton)
    rates = (by_own * own.weights).sum(axis=(1, 2))
    assert (by_partner * partner.weights).sum(axis=(1, 2)) == pytest.approx(rates, rel=1e-9, abs=1e-12)
    return rates.reshape(own.basis.p.size, own.basis.q.size)


@pytest.mark.parametrize("seed", range(5))
def test_one_gaussian_is_table_iii(seed):
    tr, rot = 10 ** np.random.default_rng(seed).uniform(-1, 1, (2, 2))
    table = rd.theory.rates(GAS, tr, rot)
    tiny = 1e-30  # a test function this wide measures a variance
    variances = zip(tr / GAS.masses, rot / (GAS.masses * GAS.kappas), strict=True)
    species = [gaussian(a, b, [tiny], [tiny]) for a, b in variances]
    totals = np.column_stack([table.xi_tr.sum(axis=1), table.xi_rot.sum(axis=1)])
    assert production_rates(PAIRS, species) == pytest.approx(totals, rel=1e-12)
    for i, j in np.ndindex(2, 2):
        rates = rates_of_tests(i, j, species[i], species[j])
        assert rates[1, 0] / tiny == pytest.approx(table.xi_tr[i, j], rel=1e-12)
        assert 2 * rates[0, 1] / tiny == pytest.approx(table.xi_rot[i, j], rel=1e-12)
        nu = Collision.of(PAIRS, i, j).frequency(species[i], species[j])
        assert nu == pytest.approx(table.nu[i, j], rel=1e-13)


def test_rates_are_those_of_sampled_collisions():
    """The collision rule is written here from the impulse, without the solver's coefficients."""
    rng, samples = np.random.default_rng(1), 400_000
    own, partner = gaussian(1.3, 0.6, [0.7], [1.5]), gaussian(0.4, 2.0)
    normal, tangent, rim = rng.normal(size=(3, samples)) * np.sqrt([[1.3], [1.3], [0.6]])
    normal2, tangent2, rim2 = rng.normal(size=(3, samples)) * np.sqrt([[0.4], [0.4], [2.0]])
    (m, m2), (kappa, kappa2) = GAS.masses, GAS.kappas
    push = (1 + GAS.alpha[0, 1]) * (normal - normal2) / (1 / m + 1 / m2)
    slip = tangent - tangent2 - rim - rim2
    rub = (1 + GAS.beta[0, 1]) * slip / ((1 + 1 / kappa) / m + (1 + 1 / kappa2) / m2)
    circumference = np.pi * GAS.diameters.sum() * rd.theory.contact_values(GAS)[0, 1]
    flux = circumference * GAS.number_densities[1] * np.maximum(normal - normal2, 0)

    rates = rates_of_tests(0, 1, own, partner)
    for k, n in (1, 0), (0, 1), (1, 1):
        p, q = own.basis.p[k], own.basis.q[n]
        before = p * (normal**2 + tangent**2) + q * rim**2
        after = p * ((normal - push / m) ** 2 + (tangent - rub / m) ** 2) + q * (rim + rub / (m * kappa)) ** 2
        change = flux * (np.exp(-after / 2) - np.exp(-before / 2))
        error = change.std() / np.sqrt(samples)
        assert abs(change.mean() - rates[k, n]) < 4.5 * error < 0.15 * abs(rates[k, n])


@pytest.mark.parametrize("paired", [(), (0.1 - 0.3j, 0.01 - 0.08j)])
@pytest.mark.parametrize("i, j", [(0, 1), (1, 0), (0, 0)])
def test_a_sum_of_gaussians_has_the_rates_of_the_plain_formula(paired, i, j):
    """The skeleton, the regrouping and the branch of the complex root change nothing."""
    axis = Axis.of(np.geomspace(0.2, 300, 8), paired, [0.02, 1.0, 80.0])
    rng = np.random.default_rng(2)
    own, partner = (
        Distribution(basis, rng.normal(size=basis.shape))
        for basis in (Basis(axis.times(1.0), axis.times(3.0)), Basis(axis.times(0.5), axis.times(20.0)))
    )
    p, q, a, b, a2, b2 = np.ix_(
        own.basis.p, own.basis.q, own.basis.a, own.basis.b, partner.basis.a, partner.basis.b
    )
    h, t, g = PAIRS.normal[i, j], PAIRS.tangential[i, j], PAIRS.grip[i, j]
    s = a + b + a2 + b2
    d = (1 + p * ((1 - 2 * t) * a + t**2 * s)) * (1 + q * ((1 - 2 * g) * b + g**2 * s))
    d = d - p * q * (g * a + t * b - t * g * s) ** 2
    gain = 1 / ((1 + p * ((1 - h) ** 2 * a + h**2 * a2)) * np.sqrt(d))
    kernel = np.sqrt(a + a2 + p * a * a2) * (gain - 1 / ((1 + p * a) ** 1.5 * np.sqrt(1 + q * b)))
    plain = PAIRS.sweep[i, j] * np.einsum("pqabcd,ab,cd->pq", kernel, own.weights, partner.weights)
    assert rates_of_tests(i, j, own, partner) == pytest.approx(plain, abs=1e-8 * np.abs(plain).max())

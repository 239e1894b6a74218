"""Walton's rule and drag in both theories, against sampled collisions, limits and a separate program."""

import numpy as np
import pytest
from helpers import binary
from hypothesis import given, settings
from hypothesis import strategies as st

import roughdisks as rd
from roughdisks import theory
from roughdisks._model.gas import drag_rates, heating_rates
from roughdisks.theory._boltzmann import refinement
from roughdisks.theory._boltzmann.basis import Axis, Basis, Distribution
from roughdisks.theory._boltzmann.closures import production_rates
from roughdisks.theory._boltzmann.collisions import Collision
from roughdisks.theory._extensions.driving import DrivenBalance
from roughdisks.theory._extensions.shear import stress_relaxation
from roughdisks.theory._pairs import Pairs
from roughdisks.validation._studies.reference import REFERENCE, gas_of

GAS = rd.Mixture(
    [rd.Species(3, 1.0, 1.0, 0.3), rd.Species(2, 2.5, 7.0, 0.8)],
    alpha=[[0.9, 0.4], [0.4, 0.1]],
    beta=[[-0.6, 0.5], [0.5, 0.9]],
    friction=[[0.05, 0.2], [0.2, 0.6]],
)
PAIRS = Pairs.of(GAS, np.ones((2, 2)))
DISKS = [rd.Species(1, 1, 1)]
Y = np.array([[1.3, 0.4], [0.6, 2.0]])  # the variances of [velocity or rim speed, species]
INERTIA = GAS.masses * [[1, 1], GAS.kappas]


def collide(normal, tangent, rim, normal2, tangent2, rim2):
    """A disk of species 1 after it meets one of species 2, the flux, and whether they slide."""
    (m, m2), (kappa, kappa2) = GAS.masses, GAS.kappas
    approach = np.maximum(normal - normal2, 0)
    push = (1 + GAS.alpha[0, 1]) * approach / (1 / m + 1 / m2)
    sticky = (
        (1 + GAS.beta[0, 1])
        * (tangent - tangent2 - rim - rim2)
        / ((1 + 1 / kappa) / m + (1 + 1 / kappa2) / m2)
    )
    rub = np.clip(sticky, -GAS.friction[0, 1] * push, GAS.friction[0, 1] * push)
    flux = np.pi * GAS.diameters.sum() * GAS.number_densities[1] * approach
    return normal - push / m, tangent - rub / m, rim + rub / (m * kappa), flux, rub != sticky


@pytest.fixture(scope="module")
def sample():
    """Unit Gaussians on Sobol points. The tolerances are four times the scatter between scramblings."""
    from scipy.stats import qmc

    return qmc.MultivariateNormalQMC(np.zeros(6), seed=1).random(2**18).T


def scaled(sample):
    return sample * np.sqrt(Y[[0, 0, 1]].T.reshape(6, 1))


def test_rates_with_mean_spins_are_those_of_sampled_collisions(sample):
    rims = np.array([0.9, 0.5])
    before = scaled(sample) + np.array([0, 0, rims[0], 0, 0, rims[1]])[:, None]
    normal, tangent, rim, flux, slid = collide(*before)
    t_tr, t_rot = INERTIA * (Y + np.outer([0, 1], rims**2))
    found = theory.rates(GAS, t_tr, t_rot, 2 * rims / GAS.diameters)
    moving = GAS.masses[0] / 2 * (normal**2 + tangent**2 - before[0] ** 2 - before[1] ** 2)
    expected = {
        "xi_tr": -moving / t_tr[0],
        "xi_rot": -INERTIA[1, 0] * (rim**2 - before[2] ** 2) / t_rot[0],
        "torque": INERTIA[1, 0] * GAS.diameters[0] / 2 * (rim - before[2]),
        "sliding": slid / flux.mean(),
    }
    for name, change in expected.items():
        assert getattr(found, name)[0, 1] == pytest.approx((flux * change).mean(), rel=0.005, abs=0.008), name

    # Eqs. (4.3) and (4.4) still hold.
    spin_part = (GAS.kappas * t_rot / t_tr)[:, None] / 2 * found.xi_rot
    assert found.xi_tr == pytest.approx(
        spin_part + found.zeta_tr + found.equipartition_1 + found.equipartition_2
    )
    assert found.xi_rot == pytest.approx(found.zeta_rot + found.equipartition_3)
    lost = GAS.number_densities @ (2 * t_tr * found.xi_tr.sum(axis=1) + t_rot * found.xi_rot.sum(axis=1))
    assert found.zeta == pytest.approx(lost / (3 * found.temperature))


def test_stresses_relax_as_in_sampled_collisions(sample):
    """A stress is a change of the normal against the tangential variance, or their covariance, half each."""
    before = scaled(sample)
    normal, tangent, _, flux, _ = collide(*before)
    difference = flux * (normal**2 - tangent**2 - before[0] ** 2 + before[1] ** 2) / 2
    product = flux * (normal * tangent - before[0] * before[1])
    responses = [
        (difference * (n**2 - t**2) / 2 + product * n * t).mean() / (2 * a**2)
        for n, t, a in [(*before[:2], Y[0, 0]), (*before[3:5], Y[0, 1])]
    ]
    tracer = GAS.replace(species=[rd.Species(0, 1.0, 1.0, 0.3), GAS.species[1]])
    matrix = GAS.number_densities[1] * stress_relaxation(Pairs.of(tracer, np.ones((2, 2))), Y)
    assert -matrix[0] == pytest.approx(responses, rel=0.02)


def gaussian(species, p=(), q=()):
    a, b = Y[:, species]
    return Distribution.maxwellian(Basis(Axis.of(tests=p).times(a), Axis.of(tests=q).times(b)))


def rates_of_tests(collision, own, partner):
    by_own, by_partner = collision.test_rates(own, partner, partner.basis.skeleton(partner.basis.angle))
    rates = (by_own * own.weights).sum(axis=(1, 2))
    assert (by_partner * partner.weights).sum(axis=(1, 2)) == pytest.approx(rates, rel=1e-8, abs=1e-11)
    return rates.reshape(own.basis.p.size, own.basis.q.size)


def test_collision_integrals_are_those_of_sampled_collisions(sample):
    own, before = gaussian(0, [0.7], [1.5]), scaled(sample)
    *after, flux, _ = collide(*before)
    rates = rates_of_tests(Collision.of(PAIRS, 0, 1), own, gaussian(1))
    for k, n in (1, 0), (0, 1), (1, 1):
        widths = np.array([own.basis.p[k], own.basis.p[k], own.basis.q[n]])
        change = np.exp(-widths @ np.square(after) / 2) - np.exp(-widths @ before[:3] ** 2 / 2)
        assert rates[k, n] == pytest.approx((flux * change).mean(), abs=0.0012)


def test_one_gaussian_is_the_papers_approximation():
    table = theory.rates(GAS, *(INERTIA * Y))
    totals = np.column_stack([table.xi_tr.sum(axis=1), table.xi_rot.sum(axis=1)])
    assert production_rates(PAIRS, [gaussian(0), gaussian(1)]) == pytest.approx(totals, rel=1e-12)
    share = Collision.of(PAIRS, 0, 1).sliding_share(gaussian(0), gaussian(1))
    assert share == pytest.approx(table.sliding[0, 1], rel=1e-12)


@pytest.mark.parametrize("paired", [(), (0.1 - 0.3j, 0.01 - 0.08j)])
def test_unlimited_friction_gives_the_integrals_without_it(paired):
    axis, rng = Axis.of(np.geomspace(0.2, 300, 5), paired, [0.02, 1.0, 80.0]), np.random.default_rng(2)
    bases = Basis(axis.times(1.0), axis.times(3.0)), Basis(axis.times(0.5), axis.times(20.0))
    own, partner = (Distribution(basis, rng.normal(size=basis.shape)) for basis in bases)
    capped, plain = (
        rates_of_tests(Collision.of(Pairs.of(GAS.replace(friction=one), np.ones((2, 2))), 0, 1), own, partner)
        for one in (1e9, None)
    )
    assert capped == pytest.approx(plain, abs=1e-8 * np.abs(plain).max())


@pytest.mark.parametrize("friction, beta", [(1e9, GAS.beta), (1e300, GAS.beta), (0, -1)])
def test_the_limits_of_friction_are_table_iii(friction, beta):
    limit, plain = GAS.replace(friction=friction), GAS.replace(friction=None, beta=beta)
    found, expected = (theory.rates(gas, [1, 2], [3, 4], [0.5, -0.2]) for gas in (limit, plain))
    for name in ("xi_tr", "xi_rot", "zeta", "zeta_rot", "equipartition_2", "equipartition_3", "torque"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=1e-9), name
    found, expected = (theory.steady(gas.replace(drive=rd.Drive(1))) for gas in (limit, plain))
    assert found.temperature == pytest.approx(expected.temperature, rel=1e-9)
    assert found.sliding == pytest.approx(float(friction == 0))


RATES = st.lists(st.sampled_from([0, 1e-3, 0.3, 20]), min_size=6, max_size=6)


@settings(max_examples=25)
@given(st.floats(0, 1), st.floats(-0.99, 1), st.floats(1e-3, 3), st.floats(0.01, 100), RATES)
def test_steady_balances_noise_drag_and_collisions(alpha, beta, friction, mass, given):
    noise, drag = np.array([[1, 0.5], given[:2]]), np.reshape(given[2:], (2, 2))
    drive = rd.Drive(*noise, drag=drag[0], spin_drag=drag[1])
    gas = binary(100, 0.1, alpha, beta, mass=mass).replace(friction=friction, drive=drive)
    state = theory.steady(gas)
    temperatures = state.temperature * np.array([state.translational, state.rotational])
    rates = theory.rates(gas, *temperatures)
    lost = temperatures * ([rates.xi_tr.sum(axis=1), rates.xi_rot.sum(axis=1)] + 2 * drag)
    assert lost == pytest.approx(noise, abs=1e-6)
    dragged, supplied = ([2, 1] @ power @ gas.counts for power in (2 * drag * temperatures, noise))
    assert state.drag_share == pytest.approx(dragged / supplied, abs=1e-6)


def test_the_balance_has_its_own_derivatives():
    gas = GAS.replace(drive=rd.Drive(0.3, 0.2, drag=0.1, spin_drag=0.4), box=rd.Box(shear_rate=2))
    balance = DrivenBalance.of_gas(Pairs.of(gas, 1))
    at, nudges = np.log(Y)[None], 1e-5 * np.eye(4).reshape(4, 1, 2, 2)
    slopes = [
        (balance.linearise(at + one).residual - balance.linearise(at - one).residual)[0] for one in nudges
    ]
    assert balance.linearise(at).jacobian[0] == pytest.approx(np.transpose(slopes) / 2e-5, abs=1e-6)


def test_evolution_follows_the_rates_into_the_steady_state():
    gas = GAS.replace(drive=rd.Drive(0.3, 0.2, drag=[0.1, 0], spin_drag=0.4))
    start, spin = np.array([[1.0, 2], [3, 4]]), np.array([1.5, 0.4])
    path, rates = theory.evolve(gas, *start, spin, times=[1e-5, 200]), theory.rates(gas, *start, spin)
    expected = heating_rates(gas) - start * (
        [rates.xi_tr.sum(axis=1), rates.xi_rot.sum(axis=1)] + 2 * drag_rates(gas)
    )
    assert ([path.translational[0], path.rotational[0]] - start) / 1e-5 == pytest.approx(expected, rel=1e-3)
    braking = rates.torque.sum(axis=1) / (INERTIA[1] * gas.diameters**2 / 4) - 0.4 * spin
    assert (path.mean_spin[0] - spin) / 1e-5 == pytest.approx(braking, rel=1e-3)
    state = theory.steady(gas)
    assert path.rotational[1] == pytest.approx(state.temperature * state.rotational, rel=1e-6)


def test_spins_outlast_the_motion_without_overflow():
    """Once every collision slides, friction heats the motion by mu^2 (1 + alpha)^2 / 2 per collision."""
    path = theory.evolve(rd.Mixture(DISKS, 0.9, 0.4, friction=0.1), 1, 100, collisions=[5e4, 1e5])
    assert np.diff(path.log_translational[:, 0]) / 5e4 == pytest.approx((0.1**2 * 1.9**2 - 0.19) / 2)
    assert path.rotational[0] == pytest.approx(path.rotational[1], rel=1e-4) and path.rotational[0] > 0


def test_drag_alone_stops_the_gas():
    """Haff's law holds in the time (1 - exp(-drag t)) / drag, for velocities scaled by exp(drag t)."""
    free, times = rd.Mixture(DISKS, 0.8, -1), np.array([1, 20, 1e4])
    gas = free.replace(drive=rd.Drive(drag=0.1, spin_drag=0.3))
    path = theory.evolve(gas, 1, 2, times=times)
    expected = np.log(theory.haff(free, -np.expm1(-0.1 * times) / 0.1)) - 0.2 * times
    assert path.log_translational[:, 0] == pytest.approx(expected, rel=1e-7)
    assert path.log_rotational[:, 0] == pytest.approx(np.log(2) - 0.6 * times)
    with pytest.raises(ValueError, match=f"below {path.collisions[-1]:.4g} .* brought the gas to rest"):
        theory.evolve(gas, 1, 2, collisions=[100])


@pytest.mark.parametrize("solve", [theory.steady, theory.boltzmann])
@pytest.mark.parametrize("beta, spin_noise, expected", [(1, 2.4, 1), (-1, 7.2, 3)])
def test_elastic_disks_take_the_temperature_of_the_bath(solve, beta, spin_noise, expected):
    drive = rd.Drive([2, 0.4], spin_noise, drag=[0.5, 0.1], spin_drag=0.6)
    state = solve(GAS.replace(alpha=1, beta=beta, friction=None, drive=drive))
    assert np.r_[state.temperature, state.translational, state.rotational, state.drag_share] == pytest.approx(
        [2, 1, 1, expected, expected, 1], rel=1e-5
    )


@pytest.mark.parametrize(
    "changes, why",
    [({"friction": 0.1}, "raise friction"), ({"drive": rd.Drive(0, 1, drag=5)}, "lower drive.drag")],
)
def test_noise_on_spins_alone_may_not_keep_a_gas_moving(changes, why):
    gas = rd.Mixture(DISKS, 0.9, 0.4, friction=0.5, drive=rd.Drive(0, 1))
    assert theory.steady(gas).temperature > 0
    with pytest.raises(theory.NoHCSError, match=why):
        theory.steady(gas.replace(**changes))


@pytest.mark.parametrize("case", REFERENCE["friction_and_drag"]["cases"], ids=lambda case: str(case["alpha"]))
def test_boltzmann_meets_a_separate_program(case):
    """Its states are good to 0.3%; see reference.json."""
    state = theory.boltzmann(
        gas_of(case).replace(friction=case.get("friction"), drive=rd.Drive(**case["drive"]))
    )
    for name in "translational", "rotational", "temperature":
        assert getattr(state, name) == pytest.approx(case[name], rel=0.003), name


def test_the_solvers_error_covers_a_finer_grid():
    """Between collisions these spins all but stop, so their distribution has a cusp."""
    gas = rd.Mixture(DISKS, 0.6, 0.7, friction=0.08, drive=rd.Drive(1, drag=0.2, spin_drag=4))
    pairs = Pairs.of(gas, np.ones((1, 1)))
    estimates = refinement.estimates(pairs)
    answer, finer = next(estimates), next(estimates)
    assert refinement.distance(pairs, answer.fine, finer.fine) < answer.error < 1e-3


@pytest.mark.parametrize("method, solve", [("boltzmann", theory.boltzmann), ("paper", theory.steady)])
def test_the_effective_beta_gives_the_same_ratio(method, solve):
    gas = rd.Mixture(DISKS, 0.9, 0.4, friction=0.1)
    found, driven = theory.effective_beta(gas, theory=method), gas.replace(drive=rd.Drive(7))
    real, constant = solve(driven), solve(driven.replace(friction=None, beta=found.beta))
    assert constant.rotational == pytest.approx(real.rotational, rel=1e-4) and found.ratio_mismatch < 1e-4
    assert found.temperature_mismatch == pytest.approx(constant.temperature / real.temperature - 1, abs=1e-4)
    if method == "paper":
        assert 1 + found.beta == pytest.approx(1.4 * 2 * (1 - found.sliding) / (2 - found.sliding))


def test_the_effective_beta_at_its_edges():
    gas = GAS.replace(beta=0.3)
    assert theory.effective_beta(gas.replace(friction=1e6), theory="paper").beta == pytest.approx(
        0.3, abs=1e-6
    )
    assert theory.effective_beta(gas.replace(friction=0), theory="paper").beta == -1
    with pytest.raises(ValueError, match="needs a gas with friction"):
        theory.effective_beta(gas.replace(friction=None))
    with pytest.raises(ValueError, match="doesn't take a gas with shear_rate"):
        theory.effective_beta(gas.replace(box=rd.Box(shear_rate=1)))

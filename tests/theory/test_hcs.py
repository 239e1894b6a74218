"""The homogeneous cooling state, and the evolution towards it."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from roughdisks import Mixture, Species, theory
from roughdisks.theory._paper import balance
from roughdisks.theory._paper.figures import binary

DENSE = Mixture(
    [Species(30, 1.0, 1.3, 0.35), Species(10, 2.5, 3.1, 0.9)],
    alpha=[[0.9, 0.6], [0.6, 0.7]],
    beta=[[-0.4, 0.35], [0.35, 0.8]],
    packing_fraction=0.3,
)
# Two species that grip each other but slide on their own kind.
COUNTER_ROTATING = binary().replace(alpha=0.8, beta=[[-1, 0.5], [0.5, -1]])


def one_species(alpha, beta, kappa=0.5):
    return Mixture([Species(1, 1, 1, kappa)], alpha, beta)


def ratios(evolution):
    logs = np.hstack([evolution.log_translational, evolution.log_rotational])
    return np.exp(logs - logs[:, :1])


def assert_steady(gas):
    """Eq. (5.2), by the rates as users get them."""
    state = theory.hcs(gas)
    r = theory.rates(gas, state.translational, state.rotational)
    nu, spinning = r.nu.sum(axis=1), np.isfinite(state.rotational)
    assert np.all(abs(r.xi_tr.sum(axis=1) - r.zeta) <= 1e-9 * r.zeta + 1e-13 * nu)
    assert np.all((abs(r.xi_rot.sum(axis=1) - r.zeta) <= 1e-9 * r.zeta + 1e-13 * nu)[spinning])
    assert_allclose(state.cooling_per_collision, r.zeta / np.average(nu, weights=gas.counts), rtol=1e-10)
    return state


alphas = st.floats(0, 1) | st.floats(-12, 0).map(lambda power: 1 - 10**power)
betas = st.floats(-0.99, 1) | st.floats(-6, 0).map(lambda power: 10**power - 1)


@given(alphas, betas, st.floats(0.01, 1))
def test_solver_gives_eq_5_3(alpha, beta, kappa):
    state = theory.hcs(one_species(alpha, beta, kappa))
    assert_allclose(state.rotational, theory.one_species_ratio(alpha, beta, kappa), rtol=1e-11)


@pytest.mark.parametrize("kappa", [0.1, 0.5, 1])
@pytest.mark.parametrize("roughness", [2**-14, 2**-40])
def test_quasismooth_limits_eqs_5_5_and_5_6(kappa, roughness):
    limits = {
        0.8: 2 * (1 + kappa) ** 2 / kappa * (1 - 0.8**2) / roughness**2,
        1.0: kappa * roughness / (2 + kappa * (1 - kappa)),
    }
    for alpha, limit in limits.items():
        case, tolerance = (alpha, roughness - 1, kappa), 10 * roughness
        assert_allclose(theory.one_species_ratio(*case), limit, rtol=tolerance)
        assert_allclose(theory.hcs(one_species(*case)).rotational, limit, rtol=tolerance)
        assert_allclose(theory.one_species_gamma(*case), limit / 2 if alpha < 1 else -1 / limit, tolerance)


def test_quoted_thresholds_of_equipartition():
    def lowest_alpha(ratio):
        def locus(beta):
            return brentq(lambda alpha: ratio(alpha, beta) - 1, 0.5, 1, xtol=1e-7)

        return minimize_scalar(locus, bounds=(-0.5, 0.5), options={"xatol": 1e-3}).fun

    assert round(lowest_alpha(theory.one_species_ratio), 3) == 0.707
    assert round(lowest_alpha(lambda *case: theory.hcs(binary(4, *case)).rotational[0]), 3) == 0.651


def test_quoted_triple_has_a_misprint():
    """The text has 1.56, 4.01 and 1.75. Table III rejects 4.01, however the other two were rounded."""
    gas = binary(4, alpha=0.5, beta=0)
    state = assert_steady(gas)
    triple = [state.rotational[0], state.rotational[1] / state.rotational[0], state.translational[1]]
    assert_allclose(triple, [1.5690, 4.0935, 1.7521], atol=5e-5)
    assert_allclose(ratios(theory.evolve(gas, 1, 1, collisions=300))[0, 2:], state.rotational, rtol=1e-8)
    for first in np.linspace(1.55, 1.57, 5):
        for third in np.linspace(1.74, 1.76, 5):
            r = theory.rates(gas, [1, third], [first, 4.01 * first])
            assert np.ptp([r.xi_tr.sum(axis=1), r.xi_rot.sum(axis=1)]) > 0.005 * r.zeta


def test_smooth_disks_differ_from_the_quasismooth_limit():
    smooth, nearly = assert_steady(binary(4, 0.8, -1)), assert_steady(binary(4, 0.8, -1 + 1e-4))
    assert round(smooth.translational[1], 4) == 1.2124
    assert np.isnan(smooth.rotational).all()
    assert round(nearly.translational[1], 3) == 1.477
    assert nearly.rotational[1] > 1e8


def test_only_decoupled_spins_are_nan():
    partly = assert_steady(binary().replace(alpha=0.8, beta=[[-1, -1], [-1, 0.3]]))
    assert np.isnan(partly.rotational).tolist() == [True, False]
    assert np.isfinite(assert_steady(COUNTER_ROTATING).rotational).all()
    # Points never meet each other, so their own beta couples nothing.
    points = Mixture([Species(1, 1, 1), Species(1, 0, 1)], 0.8, [[0.3, -1], [-1, 0.3]])
    assert np.isnan(assert_steady(points).rotational).tolist() == [False, True]
    assert np.isnan(theory.one_species_ratio(0.8, [-1, 0.5], [0.5, 0])).all()


@pytest.mark.parametrize("beta", [1, -1])
def test_elastic_disks_share_energy_equally(beta):
    state = theory.hcs(binary(1e4, 1, beta))
    assert_allclose(state.translational, 1, rtol=1e-12)
    assert_allclose(state.rotational, 1 if beta == 1 else np.nan, rtol=1e-12)
    assert state.cooling_per_collision == 0


def test_a_heavy_tracer_is_far_hotter_than_its_bath_and_leaves_it_alone():
    state = assert_steady(Mixture([Species(1, 1, 1), Species(0, 1, 30)], 0.8, 0.3))
    assert state.translational[1] > 1000
    assert_allclose(state.rotational[0], theory.one_species_ratio(0.8, 0.3), rtol=1e-12)
    few = theory.hcs(Mixture([Species(10**18, 1, 1), Species(1, 1, 30)], 0.8, 0.3))
    assert_allclose(few.translational, state.translational, rtol=1e-6)


guests = st.builds(
    Species,
    count=st.sampled_from([0, 1, 30, 1000]),
    diameter=st.just(0) | st.floats(0.1, 10),
    mass=st.floats(-4, 4).map(lambda power: 10**power),
    kappa=st.just(0) | st.floats(0.01, 1),
)


@given(
    st.lists(guests, min_size=1, max_size=3), alphas, betas | st.just(-1), st.none() | st.floats(0.01, 0.6)
)
def test_solver_needs_no_guess(guests, alpha, beta, packing_fraction):
    assert_steady(Mixture([Species(30, 1, 1), *guests], alpha, beta, packing_fraction))


def test_a_tracer_on_frozen_spins_has_no_hcs():
    gas = Mixture([Species(1, 1, 1), Species(0, 1, 1, name="probe")], 0.8, [[-1, 0], [0, 0]])
    with pytest.raises(theory.NoHCSError, match="tracer 'probe'"):
        theory.hcs(gas)
    heat = ratios(theory.evolve(gas, 1, 1, collisions=[50, 100]))[:, 1]
    assert heat[1] > 1000 * heat[0]


def test_a_bistable_gas_has_no_unique_hcs():
    species = [Species(1, 0.9, 0.1, 0.25), Species(6, 1.4, 4.2)]
    gas = Mixture(species, [[0.5, 0.05], [0.05, 1]], [[-0.05, -0.2], [-0.2, -0.99]])
    cold, hot = (ratios(theory.evolve(gas, 1, [1, spin], collisions=[3e5, 4e5])) for spin in (1, 1e6))
    assert_allclose([cold[0], hot[0]], [cold[1], hot[1]], rtol=1e-5)
    assert cold[1, 1] > 10 * hot[1, 1]
    with pytest.raises(theory.NoHCSError, match="no unique"):
        theory.hcs(gas)


def test_an_unconverged_state_is_never_returned(monkeypatch):
    monkeypatch.setattr(balance, "MAX_STEPS", 2)
    with pytest.raises(theory.NoHCSError, match="could be found"):
        theory.hcs(DENSE)


def test_map_equals_single_points():
    alpha, beta = np.linspace(0, 1, 35), np.linspace(-1, 1, 33)
    plane = theory.hcs_map(DENSE, alpha[:, None], beta)
    for i, j in [(0, 0), (34, 0), (34, 32), (33, 1), (10, 20)]:
        point = theory.hcs(DENSE.replace(alpha=alpha[i], beta=beta[j]))
        for key in ("translational", "rotational", "cooling_per_collision"):
            assert_allclose(getattr(plane, key)[i, j], getattr(point, key), rtol=1e-11)


def test_own_contact_values_replace_the_formula():
    own, dilute = theory.hcs(DENSE, contact_values=1), theory.hcs(DENSE.replace(packing_fraction=None))
    assert_allclose(own.rotational, dilute.rotational, rtol=1e-12)
    assert abs(assert_steady(DENSE).rotational[1] / own.rotational[1] - 1) > 0.005
    assert (own.contact_model, dilute.contact_model) == ("user", "dilute")


def test_units_do_not_matter():
    si = DENSE.replace(
        species=[Species(s.count, s.diameter * 3e-10, s.mass * 7e-26, s.kappa) for s in DENSE.species]
    )
    assert_allclose(theory.hcs(si).rotational, theory.hcs(DENSE).rotational, rtol=1e-12)
    assert_allclose(theory.relaxation_rate(si), theory.relaxation_rate(DENSE), rtol=1e-11)
    energy, time = 4e-21, 3e-10 * np.sqrt(7e-26 / 4e-21)
    scaled = theory.evolve(si, energy, 2 * energy, 0.5 / time, times=5 * time)
    plain = theory.evolve(DENSE, 1, 2, 0.5, times=5)
    assert_allclose(scaled.rotational / energy, plain.rotational, rtol=1e-8)
    assert_allclose(scaled.mean_spin * time, plain.mean_spin, rtol=1e-7)


def test_evolution_follows_table_3_against_both_clocks():
    inertia = DENSE.kappas * DENSE.masses * DENSE.diameters**2 / 4

    def derivative(_, y):
        r = theory.rates(DENSE, y[:2], y[2:4], y[4:6])
        cooling = np.append(r.xi_tr.sum(axis=1), r.xi_rot.sum(axis=1))
        return [*(-cooling * y[:4]), *(r.torque.sum(axis=1) / inertia), [0.75, 0.25] @ r.nu.sum(axis=1)]

    start, times = [[1.1, 1.9], [0.7, 2.6], [1.4, -0.5]], [0, 0.3, 2, 20]
    direct = solve_ivp(derivative, (0, 20), np.append(start, 0), "DOP853", times, rtol=1e-11, atol=1e-14).y.T
    for clock in ({"times": times}, {"collisions": direct[:, 6]}):
        e = theory.evolve(DENSE, *start, **clock)
        assert_allclose(np.c_[e.translational, e.rotational, e.mean_spin, e.collisions], direct, rtol=1e-6)
        assert_allclose(e.time, times, rtol=1e-7)


def test_haffs_law():
    state, times = theory.hcs(DENSE), np.array([1e8, 0, 1, 1, 100])
    e = theory.evolve(DENSE, 3 * state.translational, 3 * state.rotational, times=times)
    assert_allclose(e.translational[:, 0] / 3, theory.haff(DENSE, times, translational=3), rtol=1e-8)
    assert_allclose(e.translational[:, 0] / 3, np.exp(-state.cooling_per_collision * e.collisions), rtol=1e-7)


@pytest.mark.parametrize("gas", [DENSE, binary(4, 0.8, -1 + 1e-4), binary(1e4, 0.9, 0), binary(4, 1, 1)])
def test_a_long_run_from_rest_ends_in_the_hcs_without_underflow(gas):
    state, e = theory.hcs(gas), theory.evolve(gas, [1, 0], 0, collisions=[1e7, 2e7])
    assert_allclose(ratios(e)[1], np.append(state.translational, state.rotational), rtol=1e-6)
    assert_allclose(-np.diff(e.log_translational[:, 0]) / 1e7, state.cooling_per_collision, 1e-6, 1e-12)
    assert np.isfinite(e.log_time).all()


def test_smooth_spins_stay_as_they_were():
    e = theory.evolve(binary(4, 0.8, -1), 1, [2, np.nan], [0.5, 0], collisions=1e5)
    assert_allclose(e.rotational, [[2, np.nan]])
    assert_allclose(e.mean_spin, [[0.5, 0]])


@pytest.mark.parametrize("gas", [one_species(0.9, -0.8), DENSE, binary(4, 0.8, -1), binary(100, 0.9, 0.5)])
def test_relaxation_rate_is_that_of_the_evolution(gas):
    state, rate = theory.hcs(gas), theory.relaxation_rate(gas)
    e = theory.evolve(gas, 1, 1, collisions=np.array([10, 12]) / rate)
    distance = np.nanmax(abs(ratios(e) / np.append(state.translational, state.rotational) - 1), axis=1)
    assert_allclose(np.log(distance[0] / distance[1]), 2, rtol=0.02)


def test_one_smooth_species_has_nothing_to_relax():
    assert theory.relaxation_rate(one_species(0.8, -1)) == np.inf


def test_counter_rotating_mean_spins_outlive_the_temperature():
    rate, state = theory.relaxation_rate(COUNTER_ROTATING, mean_spin=True), theory.hcs(COUNTER_ROTATING)
    assert rate < 0 < theory.relaxation_rate(COUNTER_ROTATING)
    e = theory.evolve(COUNTER_ROTATING, state.translational, state.rotational, [1e-6, 0], collisions=[30, 40])
    reduced = e.mean_spin[:, 0] / np.sqrt(e.translational[:, 0])
    assert_allclose(np.log(reduced[0] / reduced[1]) / 10, rate, rtol=1e-3)
    with pytest.raises(ValueError, match="never cool"):
        theory.evolve(COUNTER_ROTATING, 1, 1, [1, 0], collisions=1e4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.evolve(DENSE, 1, 1), "times, collisions"),
        (lambda: theory.evolve(DENSE, 1, 1, times=1, collisions=1), "not both"),
        (lambda: theory.evolve(DENSE, 1, 1, times=[1, -1]), "times = -1"),
        (lambda: theory.evolve(DENSE, 1, 1, collisions=[]), r"collisions = \[\]"),
        (lambda: theory.evolve(DENSE, 0, 1, times=1), "translational = 0"),
        (lambda: theory.hcs_map(DENSE, [0.5, 1.5], 0), "alpha = 1.5"),
        (lambda: theory.hcs_map(DENSE, [0.5, 1], [0, 0, 0]), "broadcast"),
        (lambda: theory.one_species_ratio(1, "0"), "beta = '0'"),
        (lambda: theory.one_species_ratio(1, [0, np.nan]), "beta = nan"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_hcs_loads_nothing_heavy():
    script = (
        "import sys, roughdisks as rd; rd.theory.hcs(rd.Mixture([rd.Species(1, 1, 1)], 0.8, 0));"
        "print([m for m in ('numba', 'matplotlib', 'scipy', 'roughdisks.kernels') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"

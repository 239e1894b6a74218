"""The Boltzmann solver, as users call it. benchmarks/boltzmann_accuracy.py tries many more gases."""

import dataclasses
import json
import math

import numpy as np
import pytest
from helpers import binary, one_species, python

import roughdisks as rd
from roughdisks import theory
from roughdisks.theory._boltzmann import refinement
from roughdisks.theory._boltzmann.closures import closures
from roughdisks.theory._pairs import Pairs
from roughdisks.validation._studies.reference import REFERENCE, gas_of

SOLVED = {}


def single(alpha, beta, kappa=0.5):
    return one_species(1, None, alpha, beta, kappa)


def temperatures(state):
    return np.array([state.translational, state.rotational])


def solved(case):
    """The two references share gases, whose counts matter only as ratios."""
    gas = gas_of(case)
    species = [dataclasses.replace(one, count=one.count // math.gcd(*gas.counts)) for one in gas.species]
    if (key := repr(gas := gas.replace(species=species))) not in SOLVED:
        SOLVED[key] = theory.boltzmann(gas)
    return SOLVED[key]


@pytest.mark.parametrize("case", REFERENCE["boltzmann"]["cases"])
def test_it_matches_a_separate_program(case):
    state = solved(case)
    assert state.error <= 1e-4
    expected = np.array([case["translational"], case["rotational"]])
    assert temperatures(state) == pytest.approx(expected, rel=state.error + 1e-5)
    assert state.velocity_cumulant == pytest.approx(case["velocity_cumulant"], abs=3e-4)
    assert state.spin_velocity_correlation == pytest.approx(case["spin_velocity_correlation"], abs=1e-3)


@pytest.mark.parametrize("case", REFERENCE["dsmc"]["cases"])
def test_it_matches_an_independent_dsmc(case):
    state = solved(case)
    errors = np.array([case["translational_error"], case["rotational_error"]])
    # Errors from 16 blocks have Student's tails.
    assert (abs(temperatures(state) - [case["translational"], case["rotational"]]) <= 4 * errors).all()


def test_everything_that_a_run_measures_agrees_with_dsmc():
    gas = binary(20_000, phi=0.2, alpha=[[0.6, 0.8], [0.8, 0.4]], beta=[[0.9, 0.5], [0.5, 0.7]], large=8000)
    result = rd.run(gas, method="dsmc", seed=1, collisions_per_particle=400, progress=False)
    state = theory.boltzmann(gas)
    cumulants = ("velocity_cumulant", "spin_cumulant", "spin_velocity_correlation")
    for name in ("translational", "rotational", "cooling_per_collision", "collision_frequency", *cumulants):
        measured, error = getattr(result.measured, name), getattr(result.measured, name + "_error")
        finite_size = 4 / gas.counts.sum() * abs(measured)
        assert np.all(abs(getattr(state, name) - measured) <= 5 * error + finite_size), name

    edges = result.histograms.edges
    x = np.linspace(edges[:-1], edges[1:], 9)[1::2]
    for counts, density in (
        (result.histograms.velocity, state.velocity_density),
        (result.histograms.spin, state.spin_density),
    ):
        expected = density(x).mean(axis=1) * np.diff(edges) * counts.sum(axis=1, keepdims=True)
        filled = counts > 5000
        # Successive samples of a disk are correlated, which about doubles the Poisson error.
        assert (abs(counts - expected)[filled] < 10 * np.sqrt(counts[filled])).all()


@pytest.mark.parametrize("beta", [1, -1, [[1, -1], [-1, 1]]])
def test_conserved_energy_gives_equipartition_and_maxwellians(beta):
    gas = binary(alpha=1, beta=beta, mass=30)
    state, x = theory.boltzmann(gas), np.linspace(-4, 4, 17)
    assert state.translational == pytest.approx(1, abs=1e-9)
    assert state.rotational == pytest.approx(np.nan if beta == -1 else 1, abs=1e-9, nan_ok=True)
    assert state.cooling_per_collision == 0
    assert state.velocity_cumulant == pytest.approx(0, abs=1e-8)
    assert state.collision_frequency == pytest.approx(theory.rates(gas, 1, 1).nu, rel=1e-9)
    assert state.velocity_density(x)[1] == pytest.approx(np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), rel=1e-6)


def test_smooth_disks_have_no_spin_temperature():
    smooth, no_inertia = theory.boltzmann(single(0.5, -1)), theory.boltzmann(single(0.5, 0.5, kappa=0))
    assert no_inertia.velocity_cumulant == pytest.approx(smooth.velocity_cumulant)
    for values in (smooth.rotational, smooth.spin_cumulant, smooth.spin_velocity_correlation):
        assert np.isnan(values).all()
    assert np.isnan(smooth.spin_density([0, 1])).all()
    gas = one_species(20_000, 0.01, 0.5, -1)
    dsmc = rd.run(gas, method="dsmc", seed=2, collisions_per_particle=400, progress=False).measured
    assert abs(smooth.velocity_cumulant - dsmc.velocity_cumulant) < 4.5 * dsmc.velocity_cumulant_error < 0.01


def test_a_partly_smooth_gas_does_not_mind_why_a_species_is_smooth():
    by_beta = binary(beta=[[0.3, -1], [-1, -1]], phi=None)
    by_kappa = by_beta.replace(species=[by_beta.species[0], rd.Species(100, 2.0, 4.0, kappa=0)], beta=0.3)
    one, other = (temperatures(theory.boltzmann(gas)) for gas in (by_beta, by_kappa))
    assert np.isnan(one).tolist() == [[False, False], [False, True]]
    assert one == pytest.approx(other, rel=1e-8, nan_ok=True)


@pytest.mark.parametrize("count", [0, 3])
def test_a_copy_of_a_species_is_that_species(count):
    alone = theory.boltzmann(single(0.7, -0.3))
    both = theory.boltzmann(rd.Mixture([rd.Species(count, 1, 1), rd.Species(5, 1, 1)], 0.7, -0.3))
    assert temperatures(both) == pytest.approx(np.tile(temperatures(alone), 2), rel=alone.error + both.error)


def test_a_tracer_leaves_its_host_alone_and_its_spin_cumulant_can_diverge():
    host = theory.boltzmann(single(0.3, 0))
    state = theory.boltzmann(rd.Mixture([rd.Species(1, 1, 1), rd.Species(0, 0, 0.01)], 0.3, 0))
    assert state.rotational[0] == pytest.approx(host.rotational[0], rel=host.error + state.error)
    assert np.isfinite(state.spin_cumulant).tolist() == [True, False]
    assert (state.collision_frequency[:, 1] == 0).all()


def test_contact_values_act_as_cross_sections():
    doubled = theory.boltzmann(binary(phi=None, beta=-1), contact_values=[[2, 3], [3, 4]])
    equal_sizes = theory.boltzmann(binary(phi=None, beta=-1, size=1), contact_values=[[2, 4.5], [4.5, 8]])
    assert doubled.contact_model == "user"
    assert doubled.translational == pytest.approx(equal_sizes.translational, rel=1e-6)
    assert doubled.collision_frequency == pytest.approx(equal_sizes.collision_frequency, rel=1e-6)


@pytest.mark.parametrize(
    "gas", [single(0, -0.99, 1), single(0, 0), single(0.9, -0.8), single(1, -0.99, 0.1), single(0, 1, 0.1)]
)
def test_the_error_covers_a_much_finer_grid(gas):
    state, pairs = theory.boltzmann(gas), Pairs.of(gas)
    *_, finest = refinement.solutions(pairs, refinement.maxwellian_state(pairs), range(3, 7))
    a, b = finest.variances[0]
    assert abs(gas.kappas[0] * b / a / state.rotational[0] - 1) <= state.error <= 1e-4


def test_nearly_smooth_spins_gather_near_one_magnitude():
    state = theory.boltzmann(single(0, -0.95))
    assert -2 / 3 < state.spin_cumulant[0] < -0.4  # -2/3 is two sharp peaks
    (at_rest, at_peak), *_ = state.spin_density([0, 1])
    assert at_peak > 1.5 * at_rest


def test_densities_have_their_moments_and_end_where_they_are_unresolved():
    state, x = theory.boltzmann(single(0.8, 0.5)), np.linspace(-50, 50, 10_001)
    for density, cumulant in (
        (state.velocity_density(x)[0], state.velocity_cumulant[0]),
        (state.spin_density(x)[0], state.spin_cumulant[0]),
    ):
        assert np.isnan(density[0]) and (density[abs(x) < 3.5] > 0).all()
        moments = [np.nansum(density * x**n) * 0.01 for n in (0, 2, 4)]
        assert moments == pytest.approx([1, 1, 3 * (1 + cumulant)], rel=0.04)
    with pytest.raises(ValueError, match="x"):
        state.velocity_density("wide")


def test_it_refuses_too_many_species_before_it_solves_anything(monkeypatch):
    monkeypatch.delattr(refinement, "hcs")
    gas = rd.Mixture([rd.Species(1, 1, 1)] * (refinement.MAX_SPECIES + 1), 0.8, 0.3)
    for solve in (theory.boltzmann, lambda gas: theory.boltzmann_map(gas, 0.8, 0.3)):
        with pytest.raises(theory.UnsolvedError, match="at most 12 species"):
            solve(gas)


def test_it_refuses_what_its_grids_do_not_resolve(monkeypatch):
    monkeypatch.setattr(refinement, "MAX_UNKNOWNS", 700)
    gas = rd.Mixture([rd.Species(100, 1, 1), rd.Species(1, 3, 100)], 0.5, 0)
    with pytest.raises(theory.UnsolvedError, match=r"can't be solved to 0\.1%"):
        theory.boltzmann(gas)


def test_a_gas_without_a_cooling_state_is_refused():
    heated = rd.Mixture([rd.Species(1, 1, 1), rd.Species(0, 1, 1)], 0.8, [[-1, 0], [0, 0]])
    with pytest.raises(theory.NoHCSError):
        theory.boltzmann(heated)


def test_a_map_is_its_points_with_holes_where_it_fails(monkeypatch):
    plane = theory.boltzmann_map(single(1, 1), [[0.7], [0.9]], [-1, 0, 0.5], progress=True)
    state = theory.boltzmann(single(0.9, 0))
    assert plane.rotational.shape == (2, 3, 1) and np.isnan(plane.rotational[:, 0]).all()
    assert plane.rotational[1, 1] == pytest.approx(state.rotational)
    assert plane.error[1, 1] == pytest.approx(state.error)
    assert plane.cooling_per_collision[1, 1] == pytest.approx(state.cooling_per_collision)

    monkeypatch.setattr(refinement, "MAX_UNKNOWNS", 100)  # enough only without spins
    holed = theory.boltzmann_map(single(1, 1), 0.9, [-1, 0])
    assert np.isnan(holed.error).tolist() == np.isnan(holed.translational[:, 0]).tolist() == [False, True]


@pytest.mark.parametrize("bad", [{"alpha": 1.1}, {"beta": [0, 0, 0]}, {"progress": "yes"}, {"gas": "gas"}])
def test_a_map_refuses_bad_input(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        theory.boltzmann_map(**{"gas": single(1, 1), "alpha": [0.5, 0.6], "beta": 0} | bad)


def test_a_state_survives_json():
    state = theory.boltzmann(binary(beta=[[0.3, -1], [-1, -1]]))
    back = theory.Boltzmann._from_dict(json.loads(json.dumps(state._to_dict(), allow_nan=False)))
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(state))


def test_threads_get_the_same_answer_and_leave_blas_as_it_was():
    pytest.importorskip("threadpoolctl")
    code = """
from concurrent.futures import ThreadPoolExecutor
import roughdisks as rd, scipy.linalg, threadpoolctl
gases = [rd.Mixture([rd.Species(1, 1, 1)], 0.8, beta) for beta in (0.5, -1)]
before = threadpoolctl.threadpool_info()
with ThreadPoolExecutor(2) as pool:
    print(*(state.cooling_per_collision for state in pool.map(rd.theory.boltzmann, gases)))
assert threadpoolctl.threadpool_info() == before
"""
    together = [float(word) for word in python(code, env={"OPENBLAS_NUM_THREADS": "2"}).split()]
    alone = [theory.boltzmann(single(0.8, beta)).cooling_per_collision for beta in (0.5, -1)]
    assert together == pytest.approx(alone, rel=1e-8)


def test_importing_the_theory_loads_no_linear_algebra():
    assert python("import sys, roughdisks.theory; print('scipy.linalg' in sys.modules)").strip() == "False"


@pytest.mark.parametrize("gas", [single(0.7, -0.5), binary(), binary(beta=-1), single(0.5, -1)])
def test_closures_lead_from_the_paper_to_boltzmann(gas):
    found = closures(gas)
    assert found.paper == pytest.approx(temperatures(theory.hcs(gas)), rel=1e-7, nan_ok=True)
    assert found.full == pytest.approx(temperatures(theory.boltzmann(gas)), rel=1e-6, nan_ok=True)
    if np.isnan(found.full[1]).all():
        assert found.independent == pytest.approx(found.full, rel=1e-6, nan_ok=True)
    else:
        assert np.abs(found.independent / found.full - 1).max() > 0.01


def test_amplification_is_the_shift_from_a_wrong_rate():
    from scipy.optimize import brentq

    gas = single(0.9, -0.8)

    def imbalance(ratio):
        rates = theory.rates(gas, 1, ratio)
        return rates.xi_tr.sum() - 1.00001 * rates.xi_rot.sum()

    found = closures(gas)
    shift = np.log(brentq(imbalance, 1, 4) / found.paper[1, 0]) / 1e-5
    assert found.amplification[1, 0, :, 0] == pytest.approx([-shift, shift], rel=1e-3)

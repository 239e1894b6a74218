"""Steady states under white noise, by the paper's rates and by the Boltzmann equation."""

import numpy as np
import pytest
from helpers import binary, one_species
from hypothesis import given, settings
from hypothesis import strategies as st

import roughdisks as rd
from roughdisks import theory
from roughdisks.validation._studies.reference import REFERENCE

RATES = st.lists(st.sampled_from([0, 1e-3, 0.3, 20]), min_size=4, max_size=4).filter(any)


@settings(max_examples=40)
@given(st.floats(0, 0.99), st.floats(-0.99, 1), st.floats(0.01, 100), RATES)
def test_table_iii_balances_the_noise(alpha, beta, mass, heating):
    gas = binary(100, 0.1, alpha, beta, mass=mass).replace(drive=rd.Drive(heating[:2], heating[2:]))
    state = theory.steady(gas)
    temperatures = state.temperature * np.array([state.translational, state.rotational])
    rates = theory.rates(gas, *temperatures)
    lost = temperatures * [rates.xi_tr.sum(axis=1), rates.xi_rot.sum(axis=1)]
    assert lost.ravel() == pytest.approx(heating, abs=1e-6 * max(heating))


def test_smooth_disks_in_closed_form():
    gas = rd.Mixture([rd.Species(1, 2, 3)], 0.8, -1, drive=rd.Drive(0.3))
    expected = (0.3 * np.sqrt(3) / (np.sqrt(np.pi) * 2 * (1 - 0.8**2))) ** (2 / 3)
    assert theory.steady(gas).temperature == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("start", [0, 1e-6, 1e6])
def test_evolution_ends_in_the_steady_state(start):
    gas = binary().replace(drive=rd.Drive([0.3, 0], 0.5))
    state, path = theory.steady(gas), theory.evolve(gas, start, start, collisions=[300])
    assert path.rotational[0] == pytest.approx(state.temperature * state.rotational, rel=1e-7)


def test_relaxation_rate_is_that_of_the_evolution():
    gas = binary().replace(drive=rd.Drive([0.3, 0], 0.5))
    state = theory.steady(gas)
    final = state.temperature * np.r_[state.translational, state.rotational]
    paths = [
        theory.evolve(gas, *np.split(final * (1 + nudge), 2), collisions=[1]) for nudge in 1e-4 * np.eye(4)
    ]
    left = [(np.r_[path.translational[0], path.rotational[0]] / final - 1) / 1e-4 for path in paths]
    assert -np.log(abs(np.linalg.eigvals(left)).max()) == pytest.approx(theory.relaxation_rate(gas), rel=1e-3)


def test_elastic_gas_evolves_at_the_given_rate():
    path = theory.evolve(one_species(9, 0.1).replace(drive=rd.Drive(0.3)), 0, 0, times=[1, 50])
    assert path.translational[:, 0] == pytest.approx([0.3, 15], rel=1e-6)


@pytest.mark.parametrize("case", REFERENCE["driven"]["cases"], ids=lambda case: str(list(case.values())[:3]))
def test_boltzmann_meets_megias_and_santos(case):
    """Their states are good to 0.4%; see reference.json."""
    drive = rd.Drive(1 - case["epsilon"], 2 * case["epsilon"])
    state = theory.boltzmann(rd.Mixture([rd.Species(1, 1, 1)], case["alpha"], case["beta"], drive=drive))
    assert state.error <= 1e-4 and state.rotational[0] == pytest.approx(case["Trot/Ttr"], rel=0.004)
    temperature = state.temperature * (2 + state.rotational[0]) / 3 * np.pi ** (1 / 3)
    assert temperature == pytest.approx(case["temperature"], rel=0.004)


def test_each_state_is_for_its_own_kind_of_gas():
    with pytest.raises(theory.NoHCSError, match=r"Use theory\.steady"):
        theory.hcs(binary().replace(drive=rd.Drive(1)))
    with pytest.raises(ValueError, match="without a drive"):
        theory.steady(binary().replace(drive=rd.Drive(0)))
    plane = theory.boltzmann_map(one_species(9, None).replace(drive=rd.Drive(1)), [0.9, 1], 1)
    assert np.isfinite(plane.temperature).tolist() == [True, False]

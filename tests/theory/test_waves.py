"""The waves of the HCS at any length, their thresholds, and the quick estimate."""

import json
import math
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from helpers import binary, one_species

import roughdisks as rd
from roughdisks import theory
from roughdisks.theory._transport import stability
from roughdisks.validation._studies.reference import REFERENCE


def test_rough_disks_meet_a_separate_program():
    case = REFERENCE["transport"]["cases"][2]
    found = theory.stability(one_species(2000, 0.004, case["alpha"], case["beta"], case["kappa"]))
    assert found.critical_size == found.shear_size == pytest.approx(case["shear_size"], rel=1e-3)
    assert found.heat_size == pytest.approx(case["heat_size"], rel=3e-3) and found.error < 0.01
    sizes = np.array([8, found.shear_size, found.heat_size])
    rates = found.growth_rates(2 * math.pi / found.critical_box * np.sqrt(found.critical_size / sizes))
    assert rates.shear[:2] == pytest.approx([case["shear_growth_at_size_8"], 0], abs=5e-4)
    assert rates.heat[2] == pytest.approx(0, abs=1e-4) and (rates.sound.real[1:] < 0).all()


def test_long_waves_of_elastic_disks_are_those_of_navier_and_stokes():
    gas, k = one_species(1, None), 0.01
    found, waves, nu = theory.transport(gas), theory.stability(gas), 2 * math.sqrt(math.pi)
    rates = waves.growth_rates(k)
    assert waves.critical_size == waves.heat_size == math.inf
    assert [rates.shear, rates.heat, rates.sound.real] == pytest.approx(
        -(k**2)
        / nu
        * np.array([found.viscosity, found.conductivity / 2, found.viscosity / 2 + found.conductivity / 4]),
        rel=2e-3,
    )
    assert rates.sound.imag == pytest.approx(math.sqrt(2) * k / nu, rel=1e-3)


def test_a_nearly_elastic_mixture_shears_where_its_true_viscosity_says():
    gas = binary(10, 0.01, 0.9999, -1, 3, 2, 2)
    found, waves = theory.transport(gas), theory.stability(gas)
    k = math.sqrt(gas.number_densities @ gas.masses * found.cooling_rate / (2 * found.viscosity))
    assert waves.critical_box == pytest.approx(2 * math.pi / k, rel=2e-4)


def test_a_wave_too_short_to_be_one_mode_is_nan_and_bad_numbers_are_refused():
    found = theory.stability(one_species(1, None, 0.7))
    rates = found.growth_rates([[0, 1000]])
    assert rates.shear[0, 0] == pytest.approx(
        theory.boltzmann(one_species(1, None, 0.7)).cooling_per_collision / 2, rel=1e-4
    )
    assert np.isnan([rates.shear[0, 1], rates.heat[0, 1], rates.sound[0, 1]]).all()
    with pytest.raises(ValueError, match="k"):
        found.growth_rates(-1)
    assert pickle.loads(pickle.dumps(found)).growth_rates(0.5).shear == found.growth_rates(0.5).shear
    assert json.loads(json.dumps(asdict(found)))["critical_size"] == found.critical_size


def test_a_rectangle_shears_along_its_longer_side_and_tracers_dont_matter():
    gas = one_species(500, 0.01, 0.7)
    square = theory.stability(gas)
    for aspect in (4, 0.25):
        oblong = gas.replace(species=[rd.Species(0, 2, 9), *gas.species], box=rd.Box(aspect=aspect))
        found = theory.stability(oblong)
        assert (found.critical_box, found.critical_size) == pytest.approx(
            (square.critical_box, square.critical_size / 4)
        )
        assert stability.estimated_critical_size(oblong) == pytest.approx(found.critical_size, rel=0.03)


def test_many_species_are_merged_within_the_stated_error(monkeypatch):
    gas = rd.Mixture([rd.Species(60 // size, size, size**2) for size in (1, 2, 3, 4, 5)], 0.7, -1, 0.01)
    found = theory.stability(gas)
    assert found.growth_rates(2 * math.pi / found.critical_box).shear == pytest.approx(0, abs=1e-4)
    monkeypatch.setattr(stability, "MOST_CLASSES", 5)
    assert found.critical_size == pytest.approx(theory.stability(gas).critical_size, rel=0.01)


@pytest.mark.parametrize(("share", "reached"), [(0.3, False), (0.67, False), (0.73, True), (2, True)])
def test_a_run_learns_whether_its_box_is_too_large_and_pays_only_near_the_limit(share, reached, monkeypatch):
    true_size = REFERENCE["transport"]["cases"][3]["shear_size"]
    if share in (0.3, 2):
        monkeypatch.delattr(stability, "waves_on_one_grid")
    assert stability.reaches(one_species(1000, share * true_size / 1000, 0.5, 0), 0.7) is reached


@pytest.mark.parametrize(
    "changes", [{"friction": 0.2}, {"box": rd.Box(left=rd.Wall())}, {"drive": rd.Drive(1)}]
)
def test_a_gas_without_a_cooling_state_is_refused(changes):
    with pytest.raises(theory.NoHCSError, match=r"friction|walls|driven"):
        theory.stability(one_species(100, 0.01, 0.8, 0.3).replace(**changes))


def test_the_estimate_knows_that_a_longitudinal_wave_can_go_first():
    """With many light, small disks it does, in a quarter of the shear wave's area."""
    gas = rd.Mixture([rd.Species(1000, 1, 1), rd.Species(30_000, 0.001, 0.01)], 0.9, -1, 0.007)
    assert stability.estimated_critical_size(gas) == pytest.approx(169, rel=0.03)
    assert stability.reaches(gas, 1)

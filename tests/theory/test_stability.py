"""The viscosity of the HCS, and the box from which it is unstable."""

import math

import numpy as np
import pytest
from all_pairs import collide
from helpers import binary, one_species

import roughdisks as rd
from roughdisks import theory
from roughdisks.theory._extensions.shear import stress_relaxation
from roughdisks.theory._pairs import Pairs


def stress_rate(gas, i, j, variances, rim_variances, stresses):
    """d<v_x v_y>/dt of species i from collisions with j, by a quadrature of the collision rule.

    The rule is linear, so at each angle it is a matrix on (v_i, v_j, spins). Given the normal relative speed,
    the rest is Gaussian, and only the moments of that speed are left.
    """
    pair, total = [i, j], 0
    covariance = np.diag(np.r_[np.repeat(variances[pair], 2), 4 * (rim_variances / gas.diameters**2)[pair]])
    covariance[0, 1] = covariance[1, 0] = stresses[i]
    covariance[2, 3] = covariance[3, 2] = stresses[j]
    for angle in (np.arange(32) + 0.5) * math.pi / 16:
        normal = np.array([math.cos(angle), math.sin(angle)])
        after = np.array(
            [collide(gas, pair, unit[:4].reshape(2, 2), unit[4:], normal)[0][0] for unit in np.eye(6)]
        )
        approach = np.r_[normal, -normal, 0, 0]
        spread, along = math.sqrt(approach @ covariance @ approach), covariance @ approach
        flux_weighted = spread / math.sqrt(2 * math.pi) * (covariance + np.outer(along, along) / spread**2)
        total += (after[:, 0] @ flux_weighted @ after[:, 1] - flux_weighted[0, 1]) * math.pi / 16
    return total * gas.number_densities[j] * gas.diameters[pair].mean()


def test_stress_relaxation_is_a_quadrature_of_the_collision_rule():
    species = [rd.Species(3, 1, 1, 0.3), rd.Species(1, 2.5, 7, 0.9)]
    gas = rd.Mixture(species, [[0.9, 0.5], [0.5, 0.7]], [[0.2, -0.4], [-0.4, 0.8]])
    variances = np.array([1, 0.4]), np.array([2.2, 0.7])
    found = [
        [
            -sum(stress_rate(gas, i, j, *variances, stresses) for j in (0, 1)) / 1e-5
            for stresses in 1e-5 * np.eye(2)
        ]
        for i in (0, 1)
    ]
    assert stress_relaxation(Pairs.of(gas, np.ones((2, 2))), np.array(variances)) == pytest.approx(
        np.array(found), rel=1e-6
    )


def test_elastic_disks_have_enskogs_dilute_viscosity_and_never_shear():
    found = theory.stability(rd.Mixture([rd.Species(9, 2, 3)], 1, -1, 0.01))
    assert (
        found.viscosity == pytest.approx(math.sqrt(3 / math.pi) / (2 * 2)) and found.critical_box == math.inf
    )


def test_two_like_species_are_one_and_the_size_is_that_of_the_box():
    found = theory.stability(one_species(1000, 0.02, 0.7, -1))
    assert theory.stability(binary(100, 0.02, 0.7, -1, 1, 1, 30)).critical_box == pytest.approx(
        found.critical_box, rel=1e-5
    )
    assert found.critical_size == pytest.approx(0.02**2 * found.critical_box**2 * 4 / math.pi)


@pytest.mark.filterwarnings("always")
def test_too_large_a_box_is_named_before_the_run_and_once_after(recwarn, tmp_path):
    gas = one_species(2000, 0.1, 0.7, 0)
    with pytest.warns(UserWarning, match="too large") as said:
        result = rd.run(gas, collisions_per_particle=300)
    assert len(result.warnings) == 1 and "no longer homogeneous" in result.warnings[0]
    advised = float(str(said[0].message).partition("packing_fraction to ")[2].partition(",")[0])
    assert not rd.run(gas.replace(packing_fraction=advised)).warnings and not recwarn
    with pytest.warns(UserWarning, match="At 1 of 2 points.* alpha = 0.7"):
        rd.sweep(gas, tmp_path, {"alpha": [0.7, 0.999], "beta": [1]}, wall_seconds=1e-9, jobs=1)


def test_elastic_gas_with_a_tracer_never_shears():
    assert theory.stability(binary(100, 0.1, 1, 1, large=0)).critical_size == math.inf

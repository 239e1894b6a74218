"""Mimicry, Sec. VI, with every number that its text quotes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from roughdisks import Mixture, Species, theory
from roughdisks.theory._paper.figures import mimicking_masses, uniform_diameters


def mixture(counts, diameters):
    return Mixture([Species(n, size, 1) for n, size in zip(counts, diameters, strict=True)], 0.8, 0.3)


def recipe_error(counts, diameters):
    gas = mixture(counts, diameters)
    return abs(theory.mimic_masses(gas) - theory.mimic_recipe(gas))


@given(
    st.lists(st.tuples(st.integers(0, 1000), st.just(0) | st.floats(0.01, 100)), min_size=1, max_size=4),
    st.floats(0, 1),
    st.floats(-0.99, 1),
    st.floats(0.05, 1),
    st.none() | st.floats(0.01, 0.6),
)
def test_mimicking_masses_give_the_temperatures_of_one_species(others, alpha, beta, kappa, phi):
    sizes = [(10, 1.0), *others]
    gas = Mixture([Species(n, size, 2.5 + i, kappa) for i, (n, size) in enumerate(sizes)], alpha, beta, phi)
    masses = theory.mimic_masses(gas)
    assert masses[0] == 2.5
    species = [Species(n, size, mass, kappa) for (n, size), mass in zip(sizes, masses, strict=True)]
    state = theory.hcs(gas.replace(species=species))
    assert_allclose(state.translational, 1, rtol=1e-9)
    assert_allclose(state.rotational, theory.one_species_ratio(alpha, beta, kappa), rtol=1e-9)


@pytest.mark.parametrize("size", [0, 0.3, 2, 10])
def test_closed_forms_eqs_6_9_and_6_10(size):
    assert_allclose(theory.mimic_density_ratio(size, mimicking_masses([10, 3], [1, size])[1]), 0.3, 1e-12)
    assert_allclose(theory.mimic_tracer_mass(size), mimicking_masses([1, 0], [1, size])[1], 1e-13)


def test_quoted_binary_numbers():
    assert round(mimicking_masses([1, 1], [1, 2])[1], 5) == 1.56541
    errors = [recipe_error([1, 1], [1, size])[1] for size in np.linspace(0, 3, 31)]
    assert (round(max(errors), 3), np.argmax(errors)) == (0.036, 0)


def test_quoted_tracer_error():
    sizes = np.append(0, np.geomspace(1e-3, 1e6, 200))
    errors = abs(theory.mimic_tracer_mass(sizes) / ((1 + 2 * sizes) / 3) - 1)
    assert 0.09 < errors.max() == errors[0] < 0.1


def test_quoted_ternary_numbers():
    """The text gives no range of sizes for its maxima. They hold to sigma_3 = 2, not for ever."""
    assert recipe_error([1, 1, 1], [1, 2, 2.7])[1] > 0.015
    errors = {
        (counts, second, third): recipe_error([1, *counts], [1, second, third])
        for counts in [(1, 1), (1, 0), (0, 0)]
        for second in (0.5, 2)
        for third in np.linspace(0, 2, 11)
    }
    for species, quoted in [(1, 0.015), (2, 0.047)]:
        worst = max(errors, key=lambda case: errors[case][species])
        assert (worst, round(errors[worst][species], 3)) == (((1, 1), 2, 0), quoted)


def test_quoted_polydisperse_number():
    sizes = uniform_diameters(65)
    errors = recipe_error([1] * 65, sizes)
    assert (round(errors.max(), 3), sizes[errors.argmax()]) == (0.039, 0)


def test_mimicry_needs_common_coefficients():
    with pytest.raises(ValueError, match=r"alpha = .* the same for all"):
        theory.mimic_masses(mixture([1, 1], [1, 2]).replace(alpha=[[1, 0.5], [0.5, 1]]))
    gas = Mixture([Species(1, 1, 1, 0.5), Species(1, 2, 1, 1.0)], 0.8, 0.3)
    with pytest.raises(ValueError, match="kappa"):
        theory.mimic_masses(gas)
    assert_allclose(theory.mimic_masses(gas.replace(beta=-1)), mimicking_masses([1, 1], [1, 2]))


def test_discretize_keeps_the_count_and_approaches_the_moments():
    distribution = stats.lognorm(0.2, scale=3)
    gas = Mixture(theory.discretize(distribution.ppf, 65, 1000, lambda size: size**2, kappa=0.4), 1, 1)
    assert (gas.counts.sum(), np.ptp(gas.counts), gas.kappas[0]) == (1000, 1, 0.4)
    assert_allclose(gas.masses, gas.diameters**2)
    for power in (1, 2):
        assert_allclose(
            np.average(gas.diameters**power, weights=gas.counts), distribution.moment(power), 3e-3
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((stats.norm(), 3, 30), "quantile = "),
        ((stats.norm().ppf, 3, 30), "at least 0"),
        ((lambda q: 1 - q, 3, 30), "non-decreasing"),
        ((np.sqrt, 30, 3), "count = 3"),
    ],
)
def test_discretize_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        theory.discretize(*arguments)

"""Measured values against exact results and other codes, and their error bars against real scatter."""

import numpy as np
import pytest
from helpers import binary, one_species
from scipy import signal, stats

import roughdisks as rd
from roughdisks._analysis.error_bars import ratio
from roughdisks.validation._report import temperature_ratios
from roughdisks.validation._studies.reference import REFERENCE, gas_of


def within(measured, name, expected, errors=4.5, share=0.0):
    value, error = getattr(measured, name), getattr(measured, f"{name}_error")
    return np.all(abs(value - expected) <= errors * error + share * abs(np.asarray(expected)) + 1e-12)


@pytest.mark.parametrize("case", REFERENCE["elastic_bulk"]["cases"], ids=str)
def test_elastic_pressure_and_contact_value(case):
    """Finite size shifts Z - 1 by about 1 / N of itself; 3 / N is allowed."""
    count, phi = 2000, case["packing_fraction"]
    measured = rd.run(one_species(count, phi), collisions_per_particle=1000).measured
    excess = case["Z"] - 1
    assert abs(measured.compressibility - case["Z"]) < 3 * measured.compressibility_error + 3 * excess / count
    assert within(measured, "contact_value", excess / (2 * phi), share=3 / count)
    frequency = 2 * excess / (2 * phi) * (4 * phi / np.pi) * np.sqrt(np.pi)  # Eq. (3.21)
    assert within(measured, "collision_frequency", frequency, share=3 / count)


@pytest.mark.parametrize("case", REFERENCE["elastic_small"]["cases"], ids=str)
def test_elastic_pressure_in_the_same_small_box(case):
    count, phi = case["N"], case["packing_fraction"]
    measured = rd.run(one_species(count, phi), transient=2000, collisions_per_particle=10**7 / count).measured
    density = 4 * phi / np.pi
    error = np.hypot(density * measured.compressibility_error, case["pressure"][1])
    assert error < 0.01
    assert density * measured.compressibility == pytest.approx(case["pressure"][0], abs=3 * error)


@pytest.mark.parametrize("case", REFERENCE["dynamo"]["cases"], ids=lambda case: str(case["ratios"]))
def test_hcs_ratios_match_dynamo(case):
    result = rd.run(gas_of(case), collisions_per_particle=4000)
    assert result.warnings == []
    for name, (expected, expected_error) in case["ratios"].items():
        _, value, error, _, _ = temperature_ratios.ratio(result, name)
        assert value == pytest.approx(expected, abs=3 * np.hypot(error, expected_error) + 0.005 * expected)


def test_dsmc_matches_an_independent_solution():
    """Of 17 ratios, one would stray past 3 errors on many seeds: each is held to 4.5, all to rms 1.8."""
    scores = []
    for case in REFERENCE["dsmc"]["cases"]:
        measured = rd.run(gas_of(case), method="dsmc", transient=60, collisions_per_particle=200).measured
        for name, first in (("translational", 1), ("rotational", 0)):
            error = np.hypot(getattr(measured, f"{name}_error"), case[f"{name}_error"])[first:]
            scores += list((getattr(measured, name) - case[name])[first:] / error)
    assert len(scores) == 17 and np.abs(scores).max() < 4.5 and np.sqrt(np.mean(np.square(scores))) < 1.8


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
def test_perfectly_rough_mixture_is_in_equilibrium(method):
    gas = binary(1000, 0.1, 1, 1, mass=20)
    result = rd.run(gas, method=method, collisions_per_particle=2000, initial={"rotational": [0.1, 3]})
    measured = result.measured
    for name in ("translational", "rotational", "spin_ratio"):
        assert within(measured, name, 1, share=0.002)
    for name in ("mean_spin", "velocity_cumulant", "spin_cumulant", "spin_velocity_correlation"):
        assert np.all(
            abs(getattr(measured, name)) < 4.5 * getattr(measured, f"{name}_error") + 0.004
        )  # 4 / N
    assert abs(measured.cooling_per_collision) < 1e-14
    # The contact formula is good to a few parts in a thousand at this density.
    assert within(measured, "contact_value", rd.theory.contact_values(gas), share=0.005)
    assert within(measured, "collision_frequency", rd.theory.rates(gas, 1, 1).nu, share=0.005)
    if method == "edmd":
        assert within(measured, "shear_mode", 1) and 0.6 < measured.density_mode < 0.9
    edges = result.histograms.edges
    for counts in (*result.histograms.velocity, *result.histograms.spin):
        assert np.cumsum(counts) / counts.sum() == pytest.approx(stats.norm.cdf(edges[1:]), abs=0.004)


def test_history_follows_the_simulation():
    gas = binary(300, 0.02)
    history = rd.run(gas, transient=5, collisions_per_particle=20, initial={"mean_spin": [1, -0.2]}).series[0]
    assert history.collisions_per_particle.tolist() == [0, 2, 4, 5, *range(7, 26, 2)]
    sim = rd.Simulation(gas, mean_spin=[1, -0.2])
    sim.advance(collisions=150 * 25)
    assert history.log_time[-1] == pytest.approx(sim.log_time)
    assert history.log_temperature[-1] == pytest.approx(
        np.log(np.mean(2 * sim.translational + sim.rotational) / 3)
    )
    assert history.rotational[-1] == pytest.approx(sim.rotational / sim.translational[0] * (1 - 1 / 750))
    assert history.mean_spin[-1] == pytest.approx(sim.mean_spin * np.sqrt([1 / 8, 2] / sim.rotational))


def test_long_series_stay_short_and_lose_no_collision():
    result = rd.run(binary(20, 0.05), transient=3000, collisions_per_particle=102_400)
    record = result._samples.records[0]
    assert len(record["averaging/weight"]) <= 1024 and len(record["pairs/collisions"]) <= 64
    assert record["averaging/new_collisions"].sum() == record["pairs/collisions"].sum() / 2 == 1_024_000
    assert np.all(np.diff(result.series[0].collisions_per_particle) > 0)


def test_tracer_species_is_undefined_and_harmless():
    measured = rd.run(binary(100, 0.01, large=0), collisions_per_particle=100).measured
    assert np.isnan(measured.translational[1]) and np.isfinite(measured.rotational[0])


@pytest.mark.parametrize(
    ("gas", "settings"),
    [
        (binary(200, 0.005), {"collisions_per_particle": 1000}),
        (one_species(200, 0.002, 0.7, -0.3), {"collisions_per_particle": 500, "replicas": 3}),
    ],
    ids=["binary", "heavy spin tails, replicas"],
)
def test_error_bars_are_honest_over_40_seeds(gas, settings):
    """The scatter of 40 values is itself uncertain by 11%, so the 30% is for the mean over the quantities."""
    results = [rd.run(gas, seed=seed, **settings) for seed in range(40)]
    shares = []
    for name in (
        "rotational",
        "velocity_cumulant",
        "cooling_per_collision",
        "compressibility",
        "contact_value",
    ):
        values, errors = ([getattr(one.measured, key) for one in results] for key in (name, f"{name}_error"))
        shares += list(np.ravel(np.sqrt(np.mean(np.square(errors), axis=0)) / np.std(values, axis=0, ddof=1)))
    assert 0.7 < np.mean(shares) < 1.3 and min(shares) > 0.6 and max(shares) < 1.6
    assert sum(bool(one.warnings) for one in results) <= 2


@pytest.mark.parametrize("memory", [0, 0.5, 0.95])
def test_error_of_a_correlated_series(memory):
    noise = np.random.default_rng(0).normal(size=(1500, 400))
    series = 100 + signal.lfilter([1], [1, -memory], noise, axis=0)[500:]
    estimate = ratio([series[:500], series[500:]], [np.ones((500, 1))] * 2)
    assert np.sqrt(np.mean(estimate.error**2)) == pytest.approx(1 / (1 - memory) / np.sqrt(1000), rel=0.1)


def test_replicas_that_disagree_widen_the_error():
    replicas = [offset + np.random.default_rng(offset).normal(0, 0.01, 200) for offset in range(8)]
    assert ratio(replicas, [np.ones(200)] * 8).error == pytest.approx(stats.sem(range(8)), rel=0.05)

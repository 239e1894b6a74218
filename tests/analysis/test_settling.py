"""A run knows whether it has settled, and what is flow and what is heat."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import rows

import roughdisks as rd
from roughdisks import Box, Drive, Mixture, Species, Wall
from roughdisks._analysis.results import Result
from roughdisks._storage.runs import run_file

SHAKEN = Wall(amplitude=0.3, frequency=0.25)
BED = Mixture([Species(70, 1, 1), Species(10, 2, 4)], 0.95, 0.5, box=Box(12, 100, gravity=0.1, bottom=SHAKEN))
BELT = Wall(beta=0.5, friction=0.002, velocity=3, amplitude=0.3, frequency=0.25)
COUETTE = Box(20, 20, bottom=Wall(0.9, 0.5, velocity=-1), top=Wall(0.9, 0.5, velocity=1))
PLATE = Wall(alpha=0.9, amplitude=3.87e-3, frequency=60)
CELL = Mixture(  # glass and brass, in SI units
    [Species(70, 1.6e-3, 5.24e-6, 0.4), Species(70, 1.6e-3, 18e-6, 0.4)],
    [[0.83, 0.72], [0.72, 0.61]],
    0.4,
    friction=0.1,
    box=Box(0.0768, 0.0512, gravity=9.81, bottom=PLATE, top=PLATE, left=Wall(0.9), right=Wall(0.9)),
)


def disks(count, box, alpha=0.9, beta=0.5, phi=None, **more):
    return Mixture([Species(count, 1, 1)], alpha, beta, phi, box=box, **more)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_bed_that_is_still_sorting_itself_says_so(seed):
    """Its large disks are at 4.4 to 5.4, each +- 0.03, and reach 6.8 after 300,000 collisions per disk."""
    result = rd.run(BED, seed=seed)
    assert result.verdict == "undecided" and "still be segregating" in result.warnings[-1]


def test_a_run_to_a_precision_goes_on_until_the_belt_has_brought_the_gas_up_to_speed():
    gas = disks(30, Box(gravity=0.02, bottom=BELT), phi=0.1)
    short = rd.run(gas)
    assert short.verdict == "undecided" and "flow along the walls" in short.warnings[0]
    assert "With a precision" in short.warnings[0]
    settled = rd.run(gas.replace(box=Box(gravity=0.02, bottom=replace(BELT, friction=0.03))), precision=0.1)
    assert settled.verdict == "agrees" and not settled.warnings
    assert np.nanmedian(settled.profiles.flow[0, :, 0]) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_nearly_elastic_gas_that_is_still_cooling_is_undecided(seed):
    """It is at T = 0.9, on the way to below 0.1."""
    gas = disks(100, Box(bottom=Wall(amplitude=0.005, frequency=0.25)), 0.9999, 0.9999, 0.1)
    assert rd.run(gas, seed=seed, initial={"translational": 1}).verdict == "undecided"


def test_spins_that_are_still_draining_break_no_balance():
    gas = disks(100, Box(shear_rate=0.1), phi=0.1, drive=Drive(drag=10))
    assert rd.run(gas, initial={"translational": 1}, collisions_per_particle=300).verdict != "differs"


@pytest.mark.parametrize(
    "gas",
    [
        CELL,
        disks(100, COUETTE),
        disks(100, Box(shear_rate=300), phi=0.01),
        disks(100, Box(bottom=Wall(amplitude=0.05, frequency=0.25)), 0.99, 0.99, 0.1),
        disks(100, Box(bottom=Wall(0.8)), phi=0.1, drive=Drive(1e-9)),
        disks(100, Box(shear_rate=0.1), 1, -1, 0.1, drive=Drive(200, drag=0.1)),
        disks(100, Box(30, 30, bottom=Wall(amplitude=2, frequency=1), top=Wall(0.9)), 1, -1),
    ],
    ids=[
        "SI units",
        "Couette",
        "shear",
        "nearly elastic",
        "noise",
        "only drag takes energy",
        "only the lid does",
    ],
)
def test_a_driven_gas_starts_near_its_own_temperature(gas):
    result = rd.run(gas, collisions_per_particle=300)
    assert 0.1 < result._case.motion.translational[0] / result.measured.temperature < 10


@pytest.fixture(scope="module")
def hot_start():
    return rd.run(CELL, initial={"translational": 1}, precision=0.01)


def test_histograms_and_series_leave_out_what_the_averages_do(hot_start):
    """A Gaussian has 10% within an eighth of its root mean square. With the start at 1 J, it would be 95%."""
    found, series = hot_start.histograms, hot_start.series[0]
    middle = abs(found.edges[1:] + found.edges[:-1]) / 2 < 0.125
    assert hot_start._left_out and found.spin[0][middle].sum() / found.spin[0].sum() < 0.2
    assert series.temperature[series.averaged].mean() == pytest.approx(
        hot_start.measured.temperature, rel=0.1
    )


def test_the_components_of_the_velocity_are_counted_and_drawn_apart():
    """Brass beyond 4 root mean squares: 1.5e-3 along x, and 8.7e-3 with both components pooled."""
    result = rd.run(CELL, collisions_per_particle=6000)
    found = result.histograms
    tail = abs(found.edges[1:] + found.edges[:-1]) / 2 > 4
    along_x, pooled = (
        counts[1][tail].sum() / counts[1].sum() for counts in (found.velocity_x, found.velocity)
    )
    assert 8e-4 < along_x < 3e-3 and pooled > 5e-3
    labels = [axes.get_xlabel() for axes in rd.plots.distributions(result).axes]
    assert "v_x" in labels[0] and "v_y" in labels[1]


def test_errors_in_couette_flow_are_the_scatter_over_seeds():
    """The scatter of 24 values is uncertain by 15%. With the flow's noise left in, errors were 8 times it."""
    runs = [rd.run(disks(100, COUETTE), seed=seed, collisions_per_particle=3000) for seed in range(24)]
    for name, part in (("temperature", ()), ("rotational", 0), ("stress", (0, 0)), ("stress", (0, 1))):
        values, errors = ([getattr(one.measured, name + end)[part] for one in runs] for end in ("", "_error"))
        assert 0.55 < np.mean(errors) / np.std(values, ddof=1) < 2.2, name
    series = runs[0].series[0]
    assert series.rotational[series.averaged].mean() == pytest.approx(
        runs[0].measured.rotational[0], rel=0.05
    )


def test_the_number_of_bins_changes_no_temperature():
    few, odd, many = (rd.run(disks(100, COUETTE), profile_bins=bins) for bins in (2, 7, 128))
    assert few.measured.temperature == many.measured.temperature and len(odd.profiles.y) == 7
    assert odd.measured.temperature == pytest.approx(many.measured.temperature, rel=0.002)
    assert few.profiles.translational.mean() == pytest.approx(few.measured.temperature, rel=0.05)


def test_rolls_are_flow_in_the_temperature_the_stress_and_the_series():
    """Four belts turn the gas, and the roll holds a tenth of its energy."""
    ahead, back = (Wall(beta=0.9, velocity=speed) for speed in (3, -3))
    gas = disks(150, Box(25, 25, top=ahead, left=ahead, bottom=back, right=back), 0.98, 0.9)
    result = rd.run(gas, collisions_per_particle=2000)
    found, series = result.profiles, result.series[0]
    pressure = np.nansum(found.packing_fraction * 4 / np.pi * found.translational)
    assert found.convection > 0.05 and np.trace(found.kinetic_stress.sum(axis=0)) / 2 == pytest.approx(
        pressure, 0.01
    )
    assert series.temperature[series.averaged].mean() == pytest.approx(result.measured.temperature, rel=0.04)


def test_the_mean_fields_of_couette_flow_have_its_temperature():
    """The flow's gradient within a cell would add 8%."""
    result = rd.run(disks(100, replace(COUETTE, width=16, height=16), 0.8), collisions_per_particle=2000)
    fields = result.profiles.fields
    mean = np.nansum(fields.temperature * fields.packing_fraction) / fields.packing_fraction.sum()
    assert mean == pytest.approx(result.measured.temperature, rel=0.02)


def test_a_mixture_segregates_as_slowly_lying_down_as_upright():
    def time(**box):
        gas = Mixture([Species(50, 1, 1), Species(50, 1, 5)], 1, -1, box=Box(**box))
        said = rd.run(gas, transient=20, collisions_per_particle=100).warnings[0]
        return float(re.search(r"roughly ([\d,]+) collisions", said)[1].replace(",", ""))

    hot = Wall(temperature=1)
    lying, upright = time(width=75, height=6, bottom=Wall(), left=hot), time(width=6, height=75, bottom=hot)
    assert 0.5 < lying / upright < 2


def test_a_sheared_run_to_a_precision_makes_up_for_a_short_transient():
    assert not rd.run(disks(40, Box(shear_rate=0.1), phi=0.05), precision=0.05, transient=0).warnings


def test_the_spacing_of_a_strong_drags_kicks_is_no_sign_of_a_wrong_engine():
    """One kick for each collision overstates the drag's power by 4% in this layer, and nine by 0.05%."""
    box = Box(25, 400, gravity=0.01, bottom=Wall(temperature=1.4))
    coarse, fine = (
        rd.run(
            disks(60, box, 0.8, drive=Drive(drag=0.025, kicks_per_collision=kicks)),
            collisions_per_particle=4000,
        )
        for kicks in (1, 9)
    )
    assert coarse.measured.power_imbalance < -5 * coarse.measured.power_imbalance_error
    assert coarse.verdict == fine.verdict == "agrees" and fine._drag_bias < 0.002


def judged_as(gas, path):
    """What a run would say whose engine had been given another gas than its case."""
    data = run_file.read(path)
    return Result(replace(data, case=replace(data.case, gas=gas)))


@pytest.mark.parametrize(
    ("alpha", "beta", "right", "wrong", "law"),
    [
        (1, 1, Wall(temperature=1), Wall(temperature=1.1), "wall's temperature"),
        (0.9, 0.5, SHAKEN, replace(SHAKEN, alpha=0.99), "elastic walls dissipate nothing"),
        (0.9, 0.5, replace(SHAKEN, beta=1), replace(SHAKEN, beta=0.95), "elastic walls dissipate nothing"),
    ],
)
def test_a_wrong_wall_rule_differs(alpha, beta, right, wrong, law, tmp_path):
    meant, given = (
        disks(50, Box(25, 200, gravity=0.02, bottom=floor), alpha, beta) for floor in (right, wrong)
    )
    assert rd.run(meant, collisions_per_particle=4000).verdict == "agrees"
    rd.run(given, tmp_path / "run.h5md", collisions_per_particle=4000)
    found = judged_as(meant, tmp_path / "run.h5md")
    assert found.verdict == "differs" and law in found.conclusion


@pytest.mark.parametrize(
    ("name", "law"), [("walls/tangential", "along the walls"), ("walls/gain", "power put in")]
)
def test_a_balance_judges_a_gas_that_has_not_settled(name, law, tmp_path):
    result = rd.run(disks(30, Box(gravity=0.02, bottom=BELT), phi=0.1), tmp_path / "run.h5md")
    assert result.verdict == "undecided" and abs(result.measured.tangential_force_imbalance) < 1e-9
    data = run_file.read(tmp_path / "run.h5md")
    data.replicas[0].record[name] *= 1.01
    assert Result(data).verdict == "differs" and law in Result(data).conclusion


def test_one_heavy_intruder_is_no_sign_of_a_wrong_engine_and_stays_one():
    """Seen from the centre of mass, which the noise moves, it is 15% hotter than in an infinite gas."""
    gas = Mixture([Species(1000, 1, 1), Species(1, 10, 100)], 0.9, 0.5, 0.01, drive=Drive([0.01, 0]))
    result = rd.run(gas, method="dsmc", collisions_per_particle=40_000)
    assert result.measured.translational[1] > 1.05 * result.boltzmann.translational[1]
    assert result.verdict == "undecided" and "every count but that of species 2" in result.conclusion


def test_a_pile_is_not_told_to_wait_nor_an_elastic_floor_to_be_more_so():
    pile = rd.run(disks(30, Box(8, 40, gravity=1, bottom=Wall()), 0.6), collisions_per_particle=100)
    text = " ".join(pile.warnings)
    assert "Nothing keeps this gas moving" in text and not re.search("transient|harder|alpha of the", text)


def test_a_sweep_gives_each_warning_in_a_few_words_and_a_report_vouches_for_no_ratio(tmp_path):
    gas = disks(50, Box(25, 200, gravity=0.02, bottom=SHAKEN))
    rd.sweep(gas, tmp_path / "sweep", {"collisions_per_particle": [10, 4000]}, jobs=1)
    said = {row["warnings"] for row in rows(tmp_path / "sweep/results.csv")}
    assert said == {"", "the run is too short for reliable error bars"}
    rd.validation.report(tmp_path / "sweep", tmp_path / "report.html")
    assert {row["verdict"] for row in rows(tmp_path / "report-files/source-1-ratios.csv")} == {"not checked"}

"""Runs that go on until their temperature ratios are as precise as was asked."""

import math

import numpy as np
import pytest
from helpers import assert_same_run, binary, one_species
from hypothesis import given
from hypothesis import strategies as st

import roughdisks as rd
from roughdisks._analysis.precision import stage_after


def largest_error(result):
    measured, names = result.measured, ("translational", "rotational", "spin_ratio")
    return max(max(getattr(measured, f"{name}_error") / getattr(measured, name)) for name in names)


def test_stops_soon_after_every_ratio_is_precise_enough():
    result = rd.run(binary(), precision=0.005, replicas=2)
    assert result.finished and not result.warnings and 0.0035 < largest_error(result) < 0.005
    length = result.as_dict()["collisions_per_particle"]
    plain = rd.run(binary(), collisions_per_particle=length, replicas=2)
    assert plain.as_dict()["measured"] == result.as_dict()["measured"]


def test_cap_says_what_it_got_and_can_be_lifted(tmp_path):
    path, whole = tmp_path / "capped", tmp_path / "whole"
    result = rd.run(binary(), path, precision=0.007, collisions_per_particle=320)
    assert result.finished and result.settings["collisions_per_particle"] == 320
    assert f"cap of 320 collisions per disk with relative errors of up to {largest_error(result):.2g}" in str(
        result
    )
    assert rd.resume(path, collisions_per_particle=640).settings["collisions_per_particle"] == 640
    assert not rd.resume(path, precision=0.007).warnings
    rd.run(binary(), whole, precision=0.007)
    assert_same_run(path, whole)


def test_finer_precision_and_stops_end_as_one_run(tmp_path):
    path, whole, settings = tmp_path / "pieces", tmp_path / "whole", {"replicas": 2, "frame_interval": 100}
    rd.run(binary(), path, precision=0.02, **settings)
    stopped = rd.resume(path, precision=0.008, wall_seconds=1e-9)
    assert not stopped.finished and "short of its precision, 0.008" in stopped.warnings[0]
    rd.resume(path, wall_seconds=math.inf)
    rd.run(binary(), whole, precision=0.008, **settings)
    assert_same_run(path, whole)
    assert rd.resume(path, precision=0.1).collisions == rd.load(whole).collisions


@pytest.mark.parametrize(
    "first", [{"collisions_per_particle": 50}, {"collisions_per_particle": 1e9, "wall_seconds": 1e-9}]
)
def test_a_run_of_fixed_length_can_be_given_a_precision(tmp_path, first):
    rd.run(binary(), tmp_path / "run", **first)
    result = rd.resume(tmp_path / "run", precision=0.01, wall_seconds=math.inf)
    assert result.as_dict() == rd.run(binary(), precision=0.01).as_dict()


def test_gas_without_a_ratio_has_the_usual_length():
    result = rd.run(one_species(50, 0.01, 0.9), precision=1e-4)
    assert result.finished and not result.warnings and result.settings["collisions_per_particle"] == 1024


@pytest.mark.parametrize("precision", [0, -0.01, 1, "0.01", math.nan])
def test_bad_precision(precision):
    with pytest.raises(ValueError, match="precision ="):
        rd.run(binary(), precision=precision)


def test_scatter_over_seeds_is_what_was_asked():
    """With heavy spin tails. The scatter of 100 values is itself uncertain by 7%."""
    gas = one_species(100, None, 0.7, -0.3)
    found = [
        rd.run(gas, method="dsmc", precision=0.012, seed=seed).measured.rotational for seed in range(100)
    ]
    assert 0.65 < np.std(found, ddof=1) / np.mean(found) / 0.012 < 1.2


@given(st.floats(0, 1e12))
def test_stages_grow_by_at_most_a_quarter(length):
    assert length < stage_after(length) <= max(32, 1.25 * length)


def test_a_ratio_that_momentum_fixes_needs_no_samples():
    assert rd.run(binary(2, 0.05, 0.9, -1, mass=1), precision=0.05, wall_seconds=60).finished

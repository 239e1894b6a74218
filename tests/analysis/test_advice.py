"""A warning goes when its advice is followed, and a recommended size meets the Boltzmann equation."""

import dataclasses
import re

import pytest
from helpers import binary, one_species

import roughdisks as rd

pytestmark = pytest.mark.filterwarnings("ignore:The box is too large")
LENGTH = "collisions_per_particle"


def heated(*arguments):
    return one_species(*arguments).replace(drive=rd.Drive(1))


def said(result, words):
    """The one warning or conclusion that has these words."""
    (text,) = (text for text in result.warnings if words in text) if result.warnings else [result.conclusion]
    assert words in text
    return text


def number(text, words, default=None):
    found = re.search(rf"{words} (\d+(\.\d+)?(e-\d+)?)", text)
    return float(found[1]) if found else default


def scaled(gas, factor):
    species = [dataclasses.replace(one, count=round(factor * one.count)) for one in gas.species]
    return gas.replace(species=species)


def resized(gas, text):
    assert "multiply every count" in text or "lower packing_fraction" in text
    packing_fraction = number(text, "lower packing_fraction to", gas.packing_fraction)
    return scaled(gas, number(text, "multiply every count by", 1)).replace(packing_fraction=packing_fraction)


def assert_agrees_to_a_percent(gas, **settings):
    result = rd.run(gas, precision=0.003, **settings)
    assert result.verdict == "agrees" and not result.warnings, str(result)
    assert number(result.conclusion, "equation, to") <= 1


@pytest.mark.parametrize(
    ("gas", "words"),
    [
        (one_species(200, 0.3, 0.5, 0.9), "no longer homogeneous"),
        (one_species(800, 0.009, 0.12, 0.8), "strong long waves"),
        (heated(1000, 0.3, 0.6, -1), "stirred up flows"),
        (heated(100, 0.6, 0.9, 0.9), "too dense for either theory"),
        (heated(400, 0.78, 0.9, 0.5), "frozen into a crystal"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_recommended_size_agrees(gas, words):
    result = rd.run(gas, collisions_per_particle=1500)
    assert result.verdict == "undecided" and "paper's theory" not in result.conclusion
    assert_agrees_to_a_percent(resized(gas, said(result, words)))


def test_fewer_disks_are_offered_to_a_gas_that_is_dilute_enough():
    gas = one_species(40_000, 0.0005, 0.5, 0.9)
    with pytest.warns(UserWarning, match="too large") as forewarnings:
        rd.run(gas, transient=0, collisions_per_particle=2, wall_seconds=1e-9)
    assert_agrees_to_a_percent(scaled(gas, 1 / number(str(forewarnings[0].message), "divide every count by")))


def test_too_few_disks_in_monte_carlo_are_not_told_of_a_density():
    gas = one_species(30, None, 0.8, 0.8)
    text = said(rd.run(gas, method="dsmc", collisions_per_particle=5000), "too small")
    assert "packing_fraction" not in text
    assert_agrees_to_a_percent(resized(gas, text), method="dsmc")


def test_disks_from_a_file_cannot_just_be_resized(tmp_path):
    gas = one_species(200, 0.3, 0.5, 0.3)
    rd.run(gas, tmp_path / "first.h5md", transient=0, collisions_per_particle=2)
    result = rd.run(gas, initial={"file": tmp_path / "first.h5md"}, collisions_per_particle=100)
    assert "leave out the [initial] file" in said(result, "no longer homogeneous")


def test_nor_can_a_box_of_a_given_width():
    gas = one_species(200, None, 0.5, 0.3).replace(box=rd.Box(width=25))
    text = said(rd.run(gas, collisions_per_particle=100), "leave out the box's width and height")
    assert rd.run(resized(gas.replace(box=None), text), collisions_per_particle=200).warnings == []


def test_only_a_crystal_is_frozen_and_only_an_inelastic_gas_too_dense():
    assert rd.run(one_species(400, 0.67), collisions_per_particle=200).warnings == []
    assert "frozen" in rd.run(one_species(400, 0.76), transient=500, collisions_per_particle=20).warnings[0]
    assert "use EDMD" in said(rd.run(heated(400, 0.78, 0.9, 0.5), method="dsmc"), "too dense")


def test_a_sheared_gas_stops_chasing_its_precision(tmp_path):
    gas, path = one_species(200, 0.3, 0.5, 0.3), tmp_path / "run.h5md"
    result = rd.run(gas, path, precision=1e-4, collisions_per_particle=20_000, replicas=2)
    assert result.finished and result.settings["collisions_per_particle"] < 200
    assert "in place of precision" in said(result, "has formed vortices")
    assert "raise collisions_per_particle" not in str(result)
    assert rd.load(path).warnings == result.warnings
    assert rd.resume(path, precision=1e-5).collisions == result.collisions
    longer = rd.run(gas, collisions_per_particle=400)
    assert longer.settings["collisions_per_particle"] == 400 and "has formed vortices" not in str(longer)


@pytest.mark.parametrize("gas", [one_species(400, 0.005, 0), binary(200, 0.01, 0.1, 0.5)], ids=["one", "two"])
def test_collapse(gas):
    thinner = resized(gas, said(rd.run(gas, collisions_per_particle=500), "collapse guard made"))
    assert rd.run(thinner, collisions_per_particle=500).warnings == []


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("gas", "settings", "words", "key"),
    [
        (binary(), {"precision": 0.01, LENGTH: 40}, "cap", LENGTH),
        (binary(), {LENGTH: 4}, "unreliable", LENGTH),
        (one_species(100, 0.005, 1, -0.95), {LENGTH: 4}, "unreliable", LENGTH),
        (one_species(500, 0.005, 1, -0.98), {"transient": 10, LENGTH: 400}, "stationary", "transient"),
        (heated(200, 0.005, 0.9, 0.5), {"transient": 1, LENGTH: 200}, "stationary", "transient"),
    ],
    ids=["cap", "few samples", "few samples of a slow gas", "drift", "short transient"],
)
def test_a_recommended_length_is_enough(gas, settings, words, key, seed):
    length = number(said(rd.run(gas, seed=seed, **settings), words), f"aise {key} to")
    assert not [text for text in rd.run(gas, seed=seed, **settings | {key: length}).warnings if words in text]


def test_counter_rotation_and_growing_spins():
    said(rd.run(one_species(2, 0.05, 0.8, 0.3), collisions_per_particle=10), "at least three disks")
    assert "counter-rotate" not in str(rd.run(one_species(3, 0.05, 0.8, 0.3), collisions_per_particle=10))
    brief = {"initial": {"mean_spin": [1, -0.5]}, "collisions_per_particle": 10, "transient": 0}
    result = rd.run(binary(beta=[[-1, 0.3], [0.3, -1]]), **brief)
    assert said(result, "a beta above -1") and said(result, "to that between species")
    assert "counter-rotate" not in str(rd.run(binary(beta=[[-0.9, 0.3], [0.3, -1]]), **brief))
    assert not re.search("counter-rotate|would grow", str(rd.run(binary(beta=0.3), **brief)))

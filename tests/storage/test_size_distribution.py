import tomllib

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

import roughdisks as rd
from roughdisks._model.case_file import parse
from roughdisks._storage.cases.shorthands import expanded

EXAMPLE = tomllib.loads((ROOT / "examples/polydisperse.toml").read_text())


def gas_with(**changes):
    sizes = {key: value for key, value in (EXAMPLE["sizes"] | changes).items() if value is not None}
    return parse(expanded(EXAMPLE | {"sizes": sizes})).gas


@pytest.mark.parametrize("distribution", ["lognormal", "uniform"])
def test_many_classes_have_the_mean_and_spread_asked_for(distribution):
    """Medians of 1,000 classes miss a little of the tails: 0.3% of the spread."""
    sizes = gas_with(distribution=distribution, diameter=2.5, classes=1000, count=1000).diameters
    assert sizes.mean() == pytest.approx(2.5, rel=1e-3) and sizes.std() == pytest.approx(0.75, rel=0.005)
    assert stats.skew(np.log(sizes) if distribution == "lognormal" else sizes) == pytest.approx(0, abs=1e-6)


def test_uniform_between_two_sizes():
    gas = gas_with(
        distribution="uniform", diameter=None, polydispersity=None, smallest=1, largest=3, classes=2
    )
    assert gas.diameters.tolist() == [1.5, 2.5] and gas.counts.tolist() == [600, 600]


def test_masses():
    assert gas_with(masses=None, mass=2).masses.tolist() == [2] * 8
    gas = gas_with(mass=2)
    assert gas.masses == pytest.approx(2 * (gas.diameters / gas.diameters[0]) ** 2)
    assert rd.theory.hcs(gas).translational[-1] > 1.2
    assert rd.theory.hcs(gas_with(masses="mimic")).translational == pytest.approx(1, abs=1e-9)


def test_a_case_without_sizes_is_left_alone():
    table = expanded(EXAMPLE)
    assert expanded(table) is table and "sizes" in EXAMPLE
    with pytest.raises(ValueError, match="only one"):
        expanded(EXAMPLE | table)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"distribution": "normal"}, "lognormal"),
        ({"masses": "volume"}, "mimic"),
        ({"classes": None}, "classes is missing"),
        ({"count": 3}, "count = 3"),
        ({"distribution": "uniform", "polydispersity": 0.6}, "at most 0.577"),
        ({"smallest": 1}, "in place of"),
        ({"radius": 1}, "twice the radius"),
    ],
)
def test_bad_sizes(changes, message):
    with pytest.raises(ValueError, match=message):
        gas_with(**changes)

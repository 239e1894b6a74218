"""A new quantity is one declaration, and a new regime one list: everything else is made from those."""

import dataclasses
import pickle

import numpy as np
import pytest
from helpers import binary, one_species, rows

import roughdisks as rd
from roughdisks._analysis import regimes
from roughdisks._analysis.error_bars import exact
from roughdisks._analysis.observables import temperatures
from roughdisks._analysis.observables.quantity import quantity
from roughdisks._analysis.predictions import uniform_gas
from roughdisks._analysis.verdicts.findings import Finding, Verdict
from roughdisks.validation import report


@quantity("blocks of samples", unit="block")
def blocks(samples):
    """How many blocks of samples there are."""
    return exact(sum(map(len, samples["averaging/weight"])))


def counted(case):
    """It has no theory, counts its blocks of samples, and tires after 50 collisions per disk."""
    return regimes.Regime(
        name="count",
        quantities=(blocks,),
        precise=(temperatures.rotational,),
        precision_of="the count",
        default_transient=lambda case: 7,
        warnings=(),
        verdict=lambda result: Verdict("agrees", "The count is right."),
        judged_by="its count",
        reasons_to_stop=(lambda data: Finding("at rest", "The gas is tired.") if data.length > 50 else None,),
    )


def test_a_regime_without_a_theory_runs_ends_early_and_is_shown_everywhere(tmp_path, monkeypatch):
    monkeypatch.setattr(regimes, "cooling", counted)
    for module, name in ((uniform_gas, "predict"), (rd.theory, "boltzmann"), (rd.theory, "evolve")):
        monkeypatch.setattr(module, name, lambda *_, name=name, **__: pytest.fail(f"{name} was called"))
    gas, path = one_species(100, 0.01, 0.8, 0.5), tmp_path / "run.h5md"
    result = rd.run(gas, path, precision=1e-5)
    assert result.finished and result.warnings == ["The gas is tired."] and "blocks of samples" in str(result)
    summary = rd.load(path).as_dict()
    assert summary == result.as_dict() and summary["boltzmann"] is None and summary["transient"] == 7
    assert summary["collisions_per_particle"] == 56 and summary["measured"]["blocks"] == 28
    found = result.to_xarray().blocks
    assert found == 28 and found.units == "block" and found.definition.startswith("How many")

    rd.sweep(gas, tmp_path / "sweep", {"alpha": [0.7, 0.8]}, collisions_per_particle=10, jobs=1)
    assert [row["quantity"] for row in rows(tmp_path / "sweep/results.csv")] == ["blocks"] * 2
    report([path, tmp_path / "sweep"], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("blocks of samples", "approach to the count", "with its count"))


def test_a_dataset_has_named_axes_and_the_predictions():
    result = rd.run(binary(), collisions_per_particle=20)
    found, name = result.to_xarray(), result.gas.names[1]
    assert found.rotational.sel(species=name) == result.measured.rotational[1]
    assert found.rotational_error.sel(species=name) == result.measured.rotational_error[1]
    assert found.rotational_theory.sel(species=name) == result.theory.rotational[1]
    assert found.rotational_boltzmann.sel(species=name) == result.boltzmann.rotational[1]
    assert found.collision_frequency.sel(partner=name)[0] == result.measured.collision_frequency[0, 1]


def test_a_dataset_between_walls_has_the_profiles_and_goes_into_a_file(tmp_path):
    box = rd.Box(30, 20, left=rd.Wall(temperature=1))
    result = rd.run(binary(40, None).replace(box=box), collisions_per_particle=50, profile_bins=10)
    found = result.to_xarray()
    assert found.wall_pressure.sel(wall="right") == result.measured.wall_pressure["right"]
    assert found.stress.sel(i="x", j="y") == result.measured.stress[0, 1]
    np.testing.assert_equal(found.profile_flow.sel(i="y").values, result.profiles.flow[..., 1])
    assert found.profile_flow.dims == ("species", "x", "i") and found.x.size == 10
    found.to_netcdf(tmp_path / "result.nc", engine="scipy")


def test_a_result_can_be_pickled_and_its_measurements_are_a_dataclass():
    result = rd.run(
        one_species(40, 0.05, 0.9, 0.5).replace(box=rd.Box(shear_rate=1)), collisions_per_particle=50
    )
    summary = result.as_dict()
    assert pickle.loads(pickle.dumps(result)).as_dict() == summary
    assert dataclasses.asdict(result.measured).keys() == summary["measured"].keys()


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
def test_a_steady_gas_has_true_collision_frequencies(method):
    """In SI units, where they are a thousand times smaller than those at T = 1."""
    species = [rd.Species(450, 0.005, 3e-4, name="steel"), rd.Species(150, 0.008, 1e-4, name="plastic")]
    result = rd.run(rd.Mixture(species, 0.9, 0.5, 0.002, rd.Drive(1e-7)), method=method)
    measured, exact = result.measured, result.boltzmann
    true, error = measured.true_collision_frequency, measured.true_collision_frequency_error
    # Size and density are allowed 1%: a disk has N - 1 partners of its own kind.
    assert (abs(true - exact.collision_frequency * exact.temperature**0.5) < 4.5 * error + 0.01 * true).all()
    assert measured.collision_frequency * measured.temperature**0.5 == pytest.approx(true, rel=0.002)
    assert "collisions per unit time, steel with plastic" in str(result)


def test_a_cooling_gas_has_none():
    result = rd.run(binary(), collisions_per_particle=10)
    assert np.isnan(result.measured.true_collision_frequency).all() and "per unit time" not in str(result)


def test_a_tiny_temperature_in_joules_is_predicted_and_not_taken_for_round_off():
    gas = rd.Mixture([rd.Species(100, 1e-6, 1e-15)], 0.9, 0.5, 0.01, rd.Drive(1e-20))
    result = rd.run(gas, method="dsmc", collisions_per_particle=20)
    assert result.theory.temperature < 1e-14 and f"{result.theory.temperature:.5g}" in str(result)

"""A new kind of state is one class: runs, files, sweeps and reports need nothing else of it."""

import dataclasses

import numpy as np
import pytest
from helpers import binary, one_species, rows

import roughdisks as rd
from roughdisks._analysis import measurements, states
from roughdisks._analysis.predictions import uniform_gas as predictions
from roughdisks._analysis.showing.printing import Row, Table
from roughdisks._analysis.states.interface import Picture, Verdict
from roughdisks._analysis.verdicts.findings import Finding
from roughdisks.validation import report


@dataclasses.dataclass(frozen=True)
class WithBlocks(measurements.Measured):
    blocks: int


class Counted(states.GasState):
    """It has no theory, counts its blocks of samples, and tires after 50 collisions per disk."""

    name, judged_by, precision_of = "count", "its count", "the count"
    is_steady = is_random = False

    def default_transient(self, case):
        return 7

    def measure(self, records, spatial):
        found = measurements.undefined(self.gas)
        found |= measurements.of_species(records, self.free_share) if records else {}
        blocks = sum(map(len, measurements.averaged(records, "weight")))
        return WithBlocks(**measurements.with_errors(found), blocks=blocks), 1

    def reason_to_stop(self, data):
        return Finding("tired", "The gas is tired.") if data.length > 50 else None

    def findings(self, data, records, measured, samples):
        return iter(())

    def verdict(self, result):
        return Verdict("agrees", "The count is right.")

    def rows(self, result):
        yield Row("", "blocks", result.measured.blocks, 0, np.nan, np.nan)

    def tables(self, result):
        return [Table("The blocks", ("what", "number"), [("blocks", str(result.measured.blocks))])]

    def report_blocks(self, result):
        return iter(
            ["A paragraph of its own.", *self.tables(result), Picture("own", "approach", "Its plot.")]
        )


def test_a_state_without_a_theory_runs_ends_early_and_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(states, "Cooling", Counted)
    for module, name in ((predictions, "predict"), (rd.theory, "boltzmann"), (rd.theory, "evolve")):
        monkeypatch.setattr(module, name, lambda *_, name=name, **__: pytest.fail(f"{name} was called"))
    gas, path = one_species(100, 0.01, 0.8, 0.5), tmp_path / "run.h5md"
    result = rd.run(gas, path, precision=1e-5)
    assert result.finished and result.warnings == ["The gas is tired."] and "The blocks" in str(result)
    summary = rd.load(path).as_dict()
    assert summary == result.as_dict() and summary["boltzmann"] is None and summary["transient"] == 7
    assert summary["collisions_per_particle"] == 56 and summary["measured"]["blocks"] == 28

    rd.sweep(gas, tmp_path / "sweep", {"alpha": [0.7, 0.8]}, collisions_per_particle=10, jobs=1)
    assert [row["quantity"] for row in rows(tmp_path / "sweep/results.csv")] == ["blocks"] * 2
    report([path, tmp_path / "sweep"], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(
        text in page for text in ("A paragraph of its own.", "The blocks", "Its plot.", "with its count")
    )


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

"""The validation's rules and reports. Its findings come from `roughdisks validate`, not from here."""

import math
import re

import pytest
from helpers import binary, case_text, one_species, rows

import roughdisks as rd
from roughdisks._cli import main
from roughdisks.kernels import collision
from roughdisks.validation._report import deviation_map
from roughdisks.validation._report.content import Check, score_limit
from roughdisks.validation._studies import lab, rates


def test_rule_of_a_check():
    assert Check("", 1.05, 1, 0.01, systematic=0.01).score == pytest.approx(4)
    assert Check("", math.nan, 1, 1).outcome(3) == Check("", 1, 1, math.nan).outcome(3) == "FAIL"
    assert [Check.that("", holds).outcome(3) for holds in (True, False)] == ["pass", "FAIL"]
    assert Check("", 9, 1, 0.1, excuse="inhomogeneous").outcome(3) == "not judged: inhomogeneous"
    assert [score_limit([Check("", 1, 1, 1)] * count) for count in (1, 1000)] == pytest.approx(
        [3, 4.417], abs=1e-3
    )


def test_verdict_counts_sound_points_and_names_doubtful_ones():
    spots = [(1, 0, 0.005, ""), (0.9, 0, -0.04, ""), (0.8, 0, -0.2, ""), (0.5, 0, 0.9, "inhomogeneous")]
    text = deviation_map.sentence(deviation_map.Plane("Gas", [deviation_map.Spot(*spot) for spot in spots]))
    assert "of 3 sound points" in text and "1% at 1, within 5% at 2 and within 10% at 2" in text
    assert "-20.0%, at alpha = 0.8" in text and "(inhomogeneous): 1, with deviations up to +90.0%" in text


@pytest.mark.parametrize(
    ("entry", "factor"), [("alpha", 1), ("slip_to_rim", -1), ("slip_to_velocity", 2), ("alpha", 0.8)]
)
def test_only_a_wrong_collision_rule_fails(entry, factor, tmp_path, monkeypatch, capsys):
    right = collision.pair_table

    def wrong(masses, kappas, alpha, beta):
        table = right(masses, kappas, alpha, beta)
        table[entry][table["dissipates"]] *= factor
        return table

    monkeypatch.setattr(collision, "pair_table", wrong)
    monkeypatch.setattr(rates, "STATES_PER_JOB", 20)
    code = main(["validate", "--quick", "--study", "rates", "--jobs", "1", "-o", str(tmp_path)])
    assert code == (factor != 1) == ("FAILED" in capsys.readouterr().out)
    assert ("Failed checks" in (tmp_path / "report.html").read_text()) == (factor != 1)


def test_every_study_reports_and_nothing_runs_twice(tmp_path, monkeypatch):
    """Far too small to pass or fail anything."""
    start = lab.Lab.__init__

    def tiny(lab, *arguments):
        start(lab, *arguments)
        lab.disks, lab.collisions = 108, 10_000

    monkeypatch.setattr(lab.Lab, "__init__", tiny)
    monkeypatch.setattr(rates, "STATES_PER_JOB", 2)
    page = rd.validation.validate(tmp_path, quick=True, jobs=1).report.read_text()
    assert re.findall(r'<h2 id="(.*?)"', page) == [
        "verdict",
        "engine",
        "rates",
        "one-species",
        "binary",
        "mimicry",
        "cooling",
        "limits",
        "provenance",
    ]
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.{5})', page))
    assert page.count("<img") == len(list((tmp_path / "files").glob("*.pdf"))) > 10
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").rglob("*")}
    numbers = rows(tmp_path / "files/mimicry.csv")
    rd.validation.validate(tmp_path, quick=True, studies=["mimicry"], jobs=1)
    assert before == {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").rglob("*")}
    assert numbers == rows(tmp_path / "files/mimicry.csv")


def test_report_on_own_runs_and_sweeps(tmp_path):
    case, page = tmp_path / "case.toml", tmp_path / "page.html"
    grid = "[sweep]\nbeta = [-1, 0, 0.5]\nmethod = ['edmd', 'dsmc']"
    case.write_text(case_text(collisions_per_particle=600) + grid)
    rd.sweep(case, tmp_path / "sweep", jobs=1)[-1].path.unlink()
    named = rd.Mixture(
        [rd.Species(50, 1, 1, name="<script>$x"), rd.Species(50, 2, 4, name="=B2")], 0.8, 0.3, 0.01
    )
    single = rd.run(named, tmp_path / "a<b>.h5md")
    rd.run(one_species(1000, 0.1, 0.7, 0), tmp_path / "sheared.h5md", collisions_per_particle=100)
    rd.run(binary(), tmp_path / "begun.h5md", wall_seconds=1e-9)
    sources = [str(tmp_path / name) for name in ("sweep", "a<b>.h5md", "sheared.h5md", "begun.h5md")]
    assert main(["report", *sources, "-o", str(page)]) == 0
    text, files = page.read_text(), tmp_path / "page-files"
    assert "<script>" not in text and "a<b>" not in text and "&lt;script&gt;$x" in text
    assert "5 of 6 points" in text and "Doubtful points (inhomogeneous" in text and "unfinished" in text
    assert [row["outcome"] for row in rows(files / "methods-checks.csv")] == ["pass"] * 6
    assert float(rows(files / "source-2-ratios.csv")[-1]["measured"]) == single.measured.rotational[1]
    assert "'=B2" in {row["species"] for row in rows(files / "source-2-all.csv")}
    assert (files / "verdict.pdf").exists() and (files / "source-1-ratios.pdf").exists()
    assert main(["report", *sources, "-o", str(page)]) == 2

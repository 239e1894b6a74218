"""Sweeps: their points, their table, and how a folder grows."""

import copy
import json
import math
import os
import pickle
import shutil
import signal
import tomllib

import numpy as np
import pytest
from helpers import ROOT, binary, case_text, collisions, command, rows, started, wait_for

import roughdisks as rd
from roughdisks._runs import sweep_axes
from roughdisks._storage.cases import case_reader
from roughdisks._storage.runs import run_file

GRID = "\n[sweep]\nalpha = [0.7, 0.9]\nspecies.large.mass = { start = 1, stop = 4, num = 3, log = true }\n"


def write_case(folder, grid=GRID, **run):
    path = folder / "case.toml"
    path.write_text(case_text(**{"collisions_per_particle": 100, "replicas": 2} | run) + grid)
    return path


def table(folder):
    return rows(folder / "results.csv")


def test_same_results_whatever_runs_them_and_nothing_runs_twice(tmp_path):
    case, one, two = write_case(tmp_path), tmp_path / "one", tmp_path / "two"
    points = rd.sweep(case, one, jobs=1)
    assert command("sweep", case, "-o", two).returncode == 0 and table(one) == table(two)
    assert points[4].parameters == {"alpha": 0.9, "species.large.mass": 2.0}
    alone = rd.run(points[4].load().gas, collisions_per_particle=100, replicas=2)
    assert alone.gas.masses.tolist() == [1, 2] and alone.as_dict() == points[4].load().as_dict()
    (row,) = (
        row
        for row in table(one)
        if (row["point"], row["species"], row["quantity"]) == ("5", "large", "rotational")
    )
    expected = alone.measured.rotational[1], alone.measured.rotational_error[1], alone.theory.rotational[1]
    assert tuple(float(row[key]) for key in ("measured", "error", "theory")) == expected

    points[0].path.unlink()
    stamps = [point.path.stat().st_mtime_ns for point in points[1:]]
    rd.sweep(case, one, jobs=1)
    assert table(one) == table(two) and stamps == [point.path.stat().st_mtime_ns for point in points[1:]]
    points[0].path.write_bytes(points[1].path.read_bytes())
    assert "from another case" in rd.sweep(case, one, jobs=1)[0].failure
    with pytest.raises(ValueError, match=r"different sweep \(its run differs\)"):
        rd.sweep(write_case(tmp_path, seed=2), one)


def test_a_point_is_opened_only_to_learn_what_it_has_and_to_go_on(tmp_path, monkeypatch):
    reads, read = [], run_file.read
    monkeypatch.setattr(run_file, "read", lambda path, states: reads.append(states) or read(path, states))
    for length, expected in ((20, []), (20, [False]), (40, [False, True])):
        reads.clear()
        rd.sweep(binary(), tmp_path, {"seed": [1]}, jobs=1, collisions_per_particle=length)
        assert reads == expected
    from_memory = table(tmp_path)
    rd.sweep(binary(), tmp_path, {"seed": [2]}, jobs=1, collisions_per_particle=2)
    assert table(tmp_path)[: len(from_memory)] == from_memory


def test_failing_points_are_reported_and_the_rest_go_on(tmp_path):
    case = tmp_path / "case.toml"
    species = '[[species]]\nname = "=1+1"\ncount = 3\ndiameter = 1\nmass = 1\n'
    case.write_text(f"alpha = 1\nbeta = 1\n{species}[sweep]\npacking_fraction = [0.75, 0.1, 0.95]")
    done = command("sweep", case, "-o", tmp_path / "out")
    assert done.returncode == 1 and "no way to fit" in done.stderr and "1 of 3 points" in done.stdout
    rows = table(tmp_path / "out")
    assert [row["point"] for row in rows if row["status"] == "failed"] == ["1", "3"]
    assert rows[1]["species"] == "'=1+1"


def test_interrupted_sweep_keeps_the_points_under_way(tmp_path):
    case, out = write_case(tmp_path, collisions_per_particle=1e9, replicas=1), tmp_path / "out"
    paths = [out / f"point-000{k}.h5md" for k in (1, 2)]
    with started("sweep", case, "-o", out, "--jobs", 2) as process:
        wait_for(lambda: all(map(collisions, paths)), process)
        os.killpg(process.pid, signal.SIGINT)
        err = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "repeat the command" in err and "Traceback" not in err
    before = list(map(collisions, paths))
    rd.sweep(case, out, jobs=2, wall_seconds=1e-9)
    assert all(collisions(path) > count for path, count in zip(paths, before, strict=True))


def results(points):
    return [point.load().as_dict() for point in points]


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"replicas": 1}, {"replicas": 3}),
        ({"collisions_per_particle": 50}, {"collisions_per_particle": 120}),
        ({"precision": 0.03}, {"precision": 0.012}),
        ({"collisions_per_particle": 50}, {"precision": 0.02}),
    ],
    ids=str,
)
def test_grown_sweep_ends_as_a_fresh_one(tmp_path, monkeypatch, first, then):
    gas, grown = binary(), tmp_path / "grown"
    old = rd.sweep(gas, grown, {"alpha": [0.7, 0.9], "beta": [0.5]}, jobs=1, **first)
    axes = {"beta": (0, 0.5), "alpha": np.array([0.7, 0.9])}
    fresh = rd.sweep(gas, tmp_path / "fresh", axes, jobs=1, **then)

    begun, start = [], rd._runs.replica.generator  # which only a new replica needs
    monkeypatch.setattr(rd._runs.replica, "generator", lambda *given: begun.append(given) or start(*given))
    points = rd.sweep(gas, grown, axes, jobs=1, **then)
    assert [point.path for point in points[2:]] == [point.path for point in old]
    assert len(begun) == 4 * then.get("replicas", 1) - 2
    assert results(points) == results(fresh)

    # Asking for less takes nothing away.
    before = {row["measured"] for row in table(grown)}
    rd.sweep(gas, grown, {"alpha": [0.7], "beta": [0.5]}, jobs=1, **first)
    assert {row["measured"] for row in table(grown)} == before and len(begun) == 4 * then.get(
        "replicas", 1
    ) - 2
    with pytest.raises(ValueError, match="it varies alpha, beta"):
        rd.sweep(gas, grown, {"alpha": [0.7]})


@pytest.mark.parametrize("name", ["v1-sweep", "v2-sweep"])
def test_folder_of_every_released_format_opens_and_grows(tmp_path, name):
    """Each has a finished point, and one with only the first of its two replicas."""
    folder = shutil.copytree(ROOT / "tests/data" / name, tmp_path / name)
    rd.validation.report(folder, tmp_path / "report.html")
    old = [rd.load(path).series[0].log_time for path in sorted(folder.glob("*.h5md"))]
    points = rd.sweep(
        folder / "case.toml", folder, {"alpha": [0.8, 0.7, 0.9]}, collisions_per_particle=30, jobs=1
    )
    assert [point.path.stem for point in points] == ["point-0003", "point-0001", "point-0002"]
    assert all(point.load().collisions == 2 * 400 for point in points)
    for point, times in zip(points[1:], old, strict=True):
        assert point.load().series[0].log_time[: len(times)].tolist() == times.tolist()


def test_last_bit_of_a_derived_density_does_not_make_another_case(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "disks.csv", 3.0 * np.indices((4, 4)).reshape(2, -1).T, header="x y")
    gas, out = rd.Mixture([rd.Species(16, 1, 1)], 0.9, 0.5), tmp_path / "out"
    settings = {"initial": {"file": tmp_path / "disks.csv", "box": 12}, "jobs": 1}
    before = results(rd.sweep(gas, out, {"seed": [1]}, **settings))
    monkeypatch.setattr(math, "pi", math.nextafter(math.pi, 4))
    (point,) = rd.sweep(gas, out, {"seed": [1]}, **settings)
    assert point.finished and point.load().collisions == before[0]["collisions"]


def test_damaged_or_newer_manifest(tmp_path):
    for content, message in (("[]", "damaged"), (json.dumps({"format_version": 99}), "newer format")):
        (tmp_path / "sweep.json").write_text(content)
        with pytest.raises(ValueError, match=message):
            rd.sweep(binary(), tmp_path, {"seed": [1]})


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("", r"must have a \[sweep\]"),
        ("[sweep]\nalpah = [1]", "did you mean 'alpha'"),
        ("[sweep]\nspecies.lage.mass = [1]", "did you mean 'species.large.mass'"),
        ("[sweep]\nalpha = [0.5, 1.5]", "alpha = 1.5"),
        ("[sweep]\nspecies.2.mass = [1]\nspecies.large.mass = [9]", "by name and by number"),
        ("[sweep]\nalpha = 0.5", "a list of values"),
        ("[sweep]\nalpha = { start = 0, stop = 1 }", "a range such as"),
        ("[sweep]\nalpha = { start = 0, stop = 1, step = -1 }", "towards stop"),
        (
            "[sweep]\nalpha = { start = 0, stop = 1, num = 100000 }\nbeta = [0, 1]",
            "at most 100,000",
        ),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(tmp_path, grid, message):
    with pytest.raises(ValueError, match=message):
        rd.sweep(write_case(tmp_path, grid), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_every_key_of_the_surroundings_can_vary():
    point = {
        "friction": 0.3,
        "box.height": 80,
        "box.gravity": 0.1,
        "box.packing_fraction": 0.05,
        "drive.drag": 2,
    }
    point |= {
        "box.bottom.alpha": [0.5, 0.6],
        "box.left.temperature": 3,
        "profile_bins": 12,
        "initial.lattice": True,
    }
    case = tomllib.loads(case_text() + "[box.bottom]\nbeta = 0.2")
    case["sweep"] = tomllib.loads("\n".join(f"{key} = [{json.dumps(value)}]" for key, value in point.items()))
    assert sweep_axes.points(sweep_axes.read_axes(case)) == [point]
    found = case_reader.parse(sweep_axes.table_at(case, point))
    walls = {"bottom": rd.Wall([0.5, 0.6], 0.2), "left": rd.Wall(temperature=3)}
    assert found.gas.box == rd.Box(height=80, packing_fraction=0.05, gravity=0.1, **walls)
    assert (found.gas.friction[0, 1], found.gas.drive.drag, found.settings.profile_bins) == (0.3, 2, 12)
    assert found.initial == {"lattice": True} and case["box"] == {"bottom": {"beta": 0.2}}


def test_a_sweep_between_walls_grows_and_knows_its_box(tmp_path):
    def swept(width, heights):
        gas = binary(40, None).replace(box=rd.Box(width, 50, gravity=0.05, bottom=rd.Wall(temperature=1)))
        axes = {"box.height": heights, "box.bottom.temperature": [2]}
        return rd.sweep(gas, tmp_path, axes, jobs=1, collisions_per_particle=20, transient=0)

    swept(20, [40])
    low, kept, tall = swept(20, [3, 40, 80])
    assert "don't fit" in low.failure and kept.path.stem == "point-0001" and tall.finished
    assert tall.load().frames[-1].box == (20, 80) and tall.load().gas.box.bottom.temperature == 2
    assert any(row["box.height"] == "80" and row["measured"] for row in table(tmp_path))
    with pytest.raises(ValueError, match="its box differs"):
        swept(21, [40])


def test_a_folder_that_knows_an_earlier_run_by_its_scaled_motion_goes_on(tmp_path, monkeypatch):
    rd.run(binary(), tmp_path / "start.h5md", collisions_per_particle=2)
    settings = {"initial": {"file": tmp_path / "start.h5md"}, "jobs": 1, "collisions_per_particle": 2}
    with monkeypatch.context() as first_release:
        first_release.setattr("roughdisks._storage.importing.own_disks._unscale", lambda *_: None)
        rd.sweep(binary(), tmp_path / "out", {"seed": [1]}, **settings)
    assert all(point.finished for point in rd.sweep(binary(), tmp_path / "out", {"seed": [1, 2]}, **settings))
    rd.resume(tmp_path / "start.h5md", collisions_per_particle=4)
    with pytest.raises(ValueError, match="its initial differs"):
        rd.sweep(binary(), tmp_path / "out", {"seed": [1]}, **settings)


def test_ranges():
    ranges = {
        "beta": {"start": -0.3, "stop": 0.3, "step": 0.1},
        "species": {"1": {"count": {"start": 10, "stop": 20, "num": 4}}},
    }
    axes = sweep_axes.read_axes({"species": [{}], "sweep": ranges})
    assert axes == {"beta": [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3], "species.1.count": [10, 13, 17, 20]}


def test_distribution_of_sizes_in_every_command(tmp_path):
    case = tmp_path / "case.toml"
    sizes = '[sizes]\ndistribution = "uniform"\ncount = 60\nclasses = 2\npolydispersity = 0.3\n'
    case.write_text(f"packing_fraction = 0.1\nalpha = 1\nbeta = 1\n{sizes}")
    assert command("mimic", case, "-o", tmp_path / "mimic.toml").returncode == 0
    gas = rd.read_gas(tmp_path / "mimic.toml")
    assert gas.masses == pytest.approx(rd.theory.mimic_masses(rd.read_gas(case))) and gas.masses[1] > 1.2
    axes = {"sizes.polydispersity": [0.1, 0.3]}
    narrow, wide = rd.sweep(
        tmp_path / "mimic.toml", tmp_path / "out", axes, jobs=1, collisions_per_particle=2
    )
    assert wide.load().gas.species == gas.species and np.ptp(narrow.load().gas.diameters) < np.ptp(
        gas.diameters
    )
    assert copy.deepcopy(wide) == pickle.loads(pickle.dumps(wide)) == wide


def test_points_that_had_no_time_to_grow_are_unfinished(tmp_path):
    rd.sweep(binary(), tmp_path, {"seed": [1, 2]}, jobs=1, collisions_per_particle=200)
    points = rd.sweep(
        binary(), tmp_path, {"seed": [1, 2]}, jobs=1, collisions_per_particle=1e6, wall_seconds=1e-9
    )
    assert not any(point.finished for point in points) and points[1].load().finished
    assert all("unfinished" in row["status"] for row in table(tmp_path))

"""Sweeps on this machine's cores, and on a Dask cluster that the test starts on loopback."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from helpers import COMMAND, case_text, command

import roughdisks as rd
from roughdisks._runs import sweep_axes, workers

GRID = "\n[sweep]\nalpha = [0.7, 0.9]\nspecies.large.mass = { start = 1, stop = 4, num = 3, log = true }\n"


def write_case(folder, grid=GRID, **run):
    path = folder / "case.toml"
    path.write_text(case_text(**{"collisions_per_particle": 100, "replicas": 2} | run) + grid)
    return path


def table(folder):
    return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))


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


def test_failing_points_are_reported_and_the_rest_go_on(tmp_path):
    case = tmp_path / "case.toml"
    species = '[[species]]\nname = "=1+1"\ncount = 3\ndiameter = 1\nmass = 1\n'
    case.write_text(f"alpha = 1\nbeta = 1\n{species}[sweep]\npacking_fraction = [0.75, 0.1, 0.95]")
    done = command("sweep", case, "-o", tmp_path / "out")
    assert done.returncode == 1 and "no way to fit" in done.stderr and "1 of 3 points" in done.stdout
    rows = table(tmp_path / "out")
    assert [row["point"] for row in rows if row["status"] == "failed"] == ["1", "3"]
    assert rows[1]["species"] == "'=1+1"


def test_dead_worker_loses_only_its_task():
    outcomes = dict(workers.run_tasks({0: (os._exit, 1), 1: (abs, -1), 2: (abs, -2), 3: (abs, -3)}, jobs=2))
    assert "killed" in outcomes.pop(0).reason and outcomes == {1: 1, 2: 2, 3: 3}


def test_interrupted_sweep_goes_on(tmp_path):
    case, out = write_case(tmp_path, collisions_per_particle=3000), tmp_path / "out"
    process = subprocess.Popen(
        [*COMMAND, "sweep", case, "-o", out], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while not (out / "point-0001.h5md").exists() and process.poll() is None:
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)
    err = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "repeat the command" in err and "Traceback" not in err
    assert all(point.load().finished for point in rd.sweep(case, out))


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


def test_ranges():
    ranges = {
        "beta": {"start": -0.3, "stop": 0.3, "step": 0.1},
        "species": {"1": {"count": {"start": 10, "stop": 20, "num": 4}}},
    }
    axes = sweep_axes.read_axes({"species": [{}], "sweep": ranges})
    assert axes == {"beta": [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3], "species.1.count": [10, 13, 17, 20]}


def test_dask_cluster_with_a_worker_killed_midway(tmp_path):
    case, elsewhere, announced = (
        write_case(tmp_path, collisions_per_particle=4000),
        tmp_path / "node",
        tmp_path / "scheduler.json",
    )
    elsewhere.mkdir()
    processes = []

    def dask(*arguments):
        line = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(subprocess.Popen(line, cwd=elsewhere, stderr=subprocess.DEVNULL))

    def wait_for(path):
        while not (path.exists() and path.stat().st_size):
            assert all(process.poll() is None for process in processes)
            time.sleep(0.02)

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", announced)
        wait_for(announced)
        address = json.loads(announced.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        # The output is a relative path, which from the workers' folder leads nowhere.
        processes.append(
            subprocess.Popen([*COMMAND, "sweep", case, "-o", "cluster", "--scheduler", address], cwd=tmp_path)
        )
        wait_for(tmp_path / "cluster/point-0002.h5md")
        assert not (tmp_path / "cluster/results.csv").exists()
        processes[1].kill()
        assert processes[-1].wait(300) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    rd.sweep(case, tmp_path / "local", jobs=2)
    assert table(tmp_path / "cluster") == table(tmp_path / "local") and not list(elsewhere.rglob("*.h5md"))

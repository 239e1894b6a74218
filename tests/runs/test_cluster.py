"""Sweeps on a Dask cluster that the tests start on loopback."""

import json
import os
import signal
import subprocess
import sys
import time

import distributed
import pytest
from helpers import assert_same_run, case_text, collisions, started, wait_for

import roughdisks as rd


class Cluster:
    """Its processes run in a folder of their own, from which the sweep's relative paths lead nowhere."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        folder.mkdir()

    def start(self, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        line = [sys.executable, "-m", "dask", *arguments, *local]
        self.processes.append(subprocess.Popen(line, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny")


@pytest.fixture
def cluster(tmp_path):
    cluster, announced = Cluster(tmp_path / "node"), tmp_path / "scheduler.json"
    try:
        scheduler = cluster.start("scheduler", "--port", "0", "--scheduler-file", announced)
        wait_for(lambda: announced.exists() and announced.stat().st_size, scheduler)
        cluster.address = json.loads(announced.read_text())["address"]
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def sweeping(cluster, folder, count=100, **run):
    (folder / "case.toml").write_text(case_text(count, **run) + "[sweep]\nseed = [1]")
    return started("sweep", "case.toml", "-o", "out", "--scheduler", cluster.address, cwd=folder)


def test_replica_outlives_every_worker(cluster, tmp_path):
    path = tmp_path / "out/point-0001.h5md"
    with sweeping(cluster, tmp_path, collisions_per_particle=50_000, checkpoint_seconds=0.1) as sweep:
        assert "Waiting for workers" in sweep.stderr.readline()
        for _ in range(4):  # one more than Dask allows a task
            before, worker = collisions(path), cluster.add_worker()
            wait_for(lambda before=before: collisions(path) > before, sweep)
            worker.kill()
            worker.wait()
            time.sleep(0.3)
        assert not rd.load(path).finished
        cluster.add_worker()
        assert sweep.wait(300) == 0
    (local,) = rd.sweep(tmp_path / "case.toml", tmp_path / "local", checkpoint_seconds=100)
    assert_same_run(path, local.path)
    assert not list(cluster.folder.rglob("*.h5md"))


def test_ctrl_c_frees_the_workers_and_a_lost_scheduler_is_named(cluster, tmp_path):
    path = tmp_path / "out/point-0001.h5md"
    with sweeping(cluster, tmp_path, collisions_per_particle=1e9) as sweep:
        assert "Waiting for workers" in sweep.stderr.readline()
        os.killpg(sweep.pid, signal.SIGINT)
        assert "Traceback" not in sweep.communicate(timeout=60)[1] and sweep.returncode == 130

    cluster.add_worker()
    with sweeping(cluster, tmp_path, collisions_per_particle=1e9) as sweep:
        wait_for(path.exists, sweep)
        before = collisions(path)
        time.sleep(0.5)
        os.killpg(sweep.pid, signal.SIGINT)
        assert "Traceback" not in sweep.communicate(timeout=60)[1] and sweep.returncode == 130
    assert collisions(path) > before
    with distributed.Client(cluster.address) as client:
        assert client.submit(abs, -1).result(timeout=60) == 1

    with sweeping(cluster, tmp_path, collisions_per_particle=1e9, checkpoint_seconds=0.1) as sweep:
        wait_for(lambda before=collisions(path): collisions(path) > before, sweep)  # noqa: B008
        cluster.processes[0].kill()
        err = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 1 and "lost the Dask scheduler" in err and "Traceback" not in err

"""Runs and sweeps on several cores, and what any kind of stop leaves of them."""

import json
import os
import resource
import signal
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from helpers import assert_same_run, binary, case_text, collisions, command, python, rows, started, wait_for

import roughdisks as rd
from roughdisks._analysis.predictions import boltzmann_solution
from roughdisks._runs import ongoing_run, scheduler
from roughdisks._support import signals

KILLS = int(os.environ.get("ROUGHDISKS_TEST_KILLS", "4"))
ENDLESS = {"collisions_per_particle": 1e9, "checkpoint_seconds": 1e6}


def write_case(folder, more="", **run):
    (folder / "case.toml").write_text(case_text(**run) + more)
    return folder / "case.toml"


def is_busy(process, jobs):
    """It, or each of its workers, has used more time than a start takes, and so has work to lose."""
    working = psutil.Process(process.pid).children() if jobs > 1 else [psutil.Process(process.pid)]
    return len(working) == jobs and all(one.cpu_times().user > 3 for one in working)


def have_ended(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 60
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(is_alive, processes))


@pytest.fixture(scope="module", autouse=True)
def compiled():
    rd.run(binary(), collisions_per_particle=2)


@pytest.mark.parametrize(
    "settings", [{"frame_interval": 40}, {"method": "dsmc"}, {"precision": 0.01}], ids=str
)
def test_same_bits_for_any_jobs_and_checkpoints(tmp_path, settings):
    settings = settings | {"replicas": 3, "collisions_per_particle": 3000}
    one = rd.run(binary(), tmp_path / "one", **settings)
    two = rd.run(binary(), tmp_path / "two", jobs=2, checkpoint_seconds=0.01, **settings)
    assert one.as_dict() == two.as_dict()
    assert_same_run(tmp_path / "one", tmp_path / "two")


@pytest.mark.parametrize("kind", ["one job", "two jobs", "sweep"])
def test_survives_kill_9_at_random_moments(tmp_path, kind):
    """Checkpoints follow each other without a pause, and every other kill waits for a write to begin."""
    settings = {"collisions_per_particle": 6000 * KILLS, "replicas": 2, "checkpoint_seconds": 0.02}
    out, whole, rng = tmp_path / "out", tmp_path / "whole", np.random.default_rng(1)
    if kind == "sweep":
        case = write_case(tmp_path, "[sweep]\nseed = [1, 2, 3]", **settings | {"replicas": 1})
        paths = [out / f"point-000{k}.h5md" for k in (1, 2, 3)]
        first = again = ("sweep", case, "-o", out, "--jobs", 2)
    else:
        case, paths = write_case(tmp_path, frame_interval=97, **settings), [out]
        jobs = ("--jobs", 1 if kind == "one job" else 2)
        first, again = ("run", case, "-o", out, *jobs), ("resume", out, *jobs)
    temporaries = [path.with_name(f".{path.name}.tmp") for path in paths]

    def writing():
        return any(path.exists() for path in temporaries)

    reached, during_writes = np.zeros(len(paths)), 0
    for kill in range(KILLS):
        for path in temporaries:
            path.unlink(missing_ok=True)
        with started(*(again if kill else first)) as process:
            if kill:  # until it has saved new work
                wait_for(lambda before=reached: sum(map(collisions, paths)) > before.sum(), process)
            else:
                wait_for(paths[0].exists, process, 0.0005)
            time.sleep(rng.uniform(0, 0.3) * (kill > 0))
            if kill % 2:
                wait_for(writing, process, 0.0005)
                time.sleep(rng.uniform(0, 0.005))
            workers = psutil.Process(process.pid).children()
            process.kill()
            assert "Traceback" not in process.communicate(timeout=60)[1]
            assert have_ended(workers)
        during_writes += writing()
        before, reached = reached, np.array([collisions(path) for path in paths])
        assert (reached >= before).all()
    print(f"{kind}: {KILLS} kills, {during_writes} during writes, {reached.sum()} collisions")
    assert reached.any() and during_writes and not all(rd.load(path).finished for path in paths)
    if kind == "sweep":
        rd.sweep(case, out, jobs=1, checkpoint_seconds=1000)
        unbroken = [point.path for point in rd.sweep(case, whole, jobs=1, checkpoint_seconds=1000)]
    else:
        rd.resume(out)
        rd.run(case, whole, checkpoint_seconds=1000)
        unbroken = [whole]
    for path, expected in zip(paths, unbroken, strict=True):
        assert_same_run(path, expected)


def test_a_checkpoint_holds_all_the_work_of_the_interval_before(tmp_path, monkeypatch):
    """On a clock that counts collisions, so that the machine's load can't matter."""
    now, saved, write = 0.0, [], ongoing_run.OngoingRun._write
    finish = ongoing_run.Replica.finish

    def counted(replica, target, tick):
        def count(share):
            nonlocal now
            now = replica.collisions / 1e4
            tick(share)

        finish(replica, target, count)

    def noted(run, *arguments):
        saved.append(run.data.collisions / 1e4)
        write(run, *arguments)

    monkeypatch.setattr("roughdisks._engines.edmd.event_engine.WORK_PER_CALL", 4000)
    monkeypatch.setattr(time, "monotonic", lambda: now)
    monkeypatch.setattr(ongoing_run.Replica, "finish", counted)
    monkeypatch.setattr(ongoing_run.OngoingRun, "_write", noted)
    rd.sweep(binary(), tmp_path, {"seed": [1]}, collisions_per_particle=2000, checkpoint_seconds=2.5)
    assert 2.4 < np.diff([0, *saved]).max() < 2.55 and saved[-1] > 20


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 2), (signal.SIGTERM, 1), (signal.SIGHUP, 2)])
def test_signal_saves_and_a_second_writer_is_refused(tmp_path, number, jobs):
    case, path = write_case(tmp_path, replicas=2, **ENDLESS), tmp_path / "run.h5md"
    with started("run", case, "-o", path, "--jobs", jobs) as process:
        wait_for(lambda: is_busy(process, jobs), process)
        assert collisions(path) == 0
        for attempt in (lambda: rd.resume(path), lambda: rd.run(case, path, overwrite=True)):
            with pytest.raises(ValueError, match="being written by another run"):
                attempt()
        os.killpg(process.pid, number)  # as terminals and batch systems do
        err = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number and "roughdisks resume" in err and "Traceback" not in err
    result = rd.load(path)
    assert result.collisions and len(result.series) == jobs and "unfinished" in result.warnings[0]


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU])
def test_a_batch_systems_warning_saves_too(tmp_path, monkeypatch, number):
    finish = ongoing_run.Replica.finish

    def signalled(replica, target, tick):
        def at_work(share):
            tick(share)
            if replica.collisions:
                assert callable(signal.getsignal(number))  # or it would end the tests
                signal.raise_signal(number)

        finish(replica, target, at_work)

    monkeypatch.setattr(ongoing_run.Replica, "finish", signalled)
    with pytest.raises(signals.Terminated) as stop:
        rd.run(binary(), tmp_path / "run", **ENDLESS)
    assert stop.value.args == (number,) and collisions(tmp_path / "run")


def test_hangup_is_ignored_under_nohup(tmp_path):
    case, path = write_case(tmp_path, **ENDLESS | {"checkpoint_seconds": 0.1}), tmp_path / "run.h5md"
    with started(
        "run", case, "-o", path, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)
    ) as process:
        wait_for(lambda: collisions(path), process)
        process.send_signal(signal.SIGHUP)
        for _ in range(3):
            wait_for(lambda last=collisions(path): collisions(path) > last, process)  # noqa: B008
        process.terminate()
        assert process.wait(60) == 143


def test_a_programs_own_handler_is_left_alone():
    previous = signal.signal(signal.SIGUSR1, own := lambda *_: None)
    try:
        with signals.postponed():
            assert signal.getsignal(signal.SIGUSR1) is own
    finally:
        signal.signal(signal.SIGUSR1, previous)


def test_ctrl_c_while_workers_start(tmp_path):
    with started("run", write_case(tmp_path, replicas=2, **ENDLESS), "--jobs", 2) as process:
        wait_for(psutil.Process(process.pid).children, process, 0.001)
        os.killpg(process.pid, signal.SIGINT)
        err = process.communicate(timeout=60)[1]
    assert (process.returncode, err) == (130, "roughdisks: interrupted\n")


def test_a_killed_worker_is_replaced(tmp_path):
    case = write_case(tmp_path, replicas=2, collisions_per_particle=20_000, checkpoint_seconds=0.2)
    with started("run", case, "-o", tmp_path / "run", "--jobs", 2, "--json") as process:
        wait_for(lambda: collisions(tmp_path / "run"), process)
        psutil.Process(process.pid).children()[0].kill()
        out = process.communicate(timeout=200)[0]
    assert json.loads(out) == rd.run(case).as_dict()


def test_a_task_that_kills_every_worker_fails_alone(tmp_path):
    (tmp_path / "deadly.py").write_text("import os\ndef task(watch, x):\n    return x or os._exit(1)\n")
    code = """
import collections, deadly
from roughdisks._runs.scheduler import Scheduler, Task, Work
class One(Work):
    def __init__(self, x): self.x, self.waiting = x, collections.deque([0])
    def task(self, piece, seconds): return Task(deadly.task, (self.x,))
    def accept(self, piece, value): print(value)
with Scheduler(2) as scheduler:
    scheduler.complete([One(0), One(1), One(2)], "", lambda work, error: print(error))
"""
    lines = sorted(python(code, {"PYTHONPATH": str(tmp_path)}).splitlines())
    assert lines[:2] == ["1", "2"] and "exited with status 1" in lines[2] and len(lines) == 3


def test_time_limit_of_a_sweep_and_of_a_validation(tmp_path):
    case, out = write_case(tmp_path, "[sweep]\nseed = [1, 2]", **ENDLESS), tmp_path / "out"
    done = command("sweep", case, "-o", out, "--wall-seconds", 1e-9, "--jobs", 1)
    assert done.returncode == 0 and "0 of 2 points" in done.stdout and "time is up" in done.stdout
    assert all("unfinished" in row["status"] for row in rows(out / "results.csv"))
    before = collisions(out / "point-0001.h5md")
    points = rd.sweep(case, out, wall_seconds=1e-9, jobs=1)
    assert points[0].load().collisions > before > 0 and not any(one.finished or one.failure for one in points)

    outcome = rd.validation.validate(
        tmp_path / "check", quick=True, studies="limits", wall_seconds=1e-9, jobs=1
    )
    assert not outcome.finished and not outcome.passed and "time is up" in str(outcome)
    assert collisions(next((tmp_path / "check").rglob("*.h5md")))


def test_limit_on_open_files_is_raised_or_named(tmp_path):
    case = write_case(tmp_path, replicas=3, collisions_per_particle=2)

    def run(soft, hard):
        return command(
            "run",
            case,
            "--jobs",
            3,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard)),
        )

    assert run(8, 256).returncode == 0
    refused = run(46, 46)
    assert refused.returncode == 2 and "at most 2" in refused.stderr and "ulimit -n" in refused.stderr


def test_memory_check_counts_the_jobs(monkeypatch):
    monkeypatch.setattr(scheduler, "WORKER_BYTES", 2**50)
    with pytest.raises(ValueError, match="jobs = 2: must be at most 1 to fit in memory"):
        rd.run(binary(), replicas=2, jobs=2)
    assert rd.run(binary(), replicas=2, jobs=None, collisions_per_particle=2).finished


@pytest.mark.parametrize("jobs", [0, 1.5, "2"])
def test_bad_jobs(jobs):
    with pytest.raises(ValueError, match="jobs ="):
        rd.run(binary(), jobs=jobs)


def test_frames_survive_a_checkpoint_between_the_last_replica_and_the_solver(tmp_path, monkeypatch):
    solve, runs, start = ongoing_run._solve, [], ongoing_run.OngoingRun.open
    monkeypatch.setattr(boltzmann_solution, "_remembered", {})
    monkeypatch.setattr(ongoing_run.OngoingRun, "open", lambda run: runs.append(run) or start(run))
    monkeypatch.setattr(ongoing_run, "_solve", lambda *given: runs[0].save() or solve(*given))
    result = rd.run(binary(), tmp_path / "run", transient=0, collisions_per_particle=20, frame_interval=10)
    assert [frame.collisions for frame in result.frames] == [0, 1000, 2000]
    assert len(rd.load(tmp_path / "run").frames) == 3

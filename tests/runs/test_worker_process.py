"""Workers in unusual surroundings, and what is said when one dies."""

import json
import os
import queue
import subprocess
import sys

import numpy as np
import pytest
from helpers import python

from roughdisks._runs.tasks import Task
from roughdisks._runs.worker_process import Death, WorkerProcess
from roughdisks._support import memory

DEEDS = """
import os, resource, signal, sys
def double(watch, x): return 2 * x
def crash(watch):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.kill(os.getpid(), signal.SIGSEGV)
def leave(watch): sys.exit("no licence for this node")
def be_killed(watch, counts=None):
    if counts: counts.write_text("pgfault 9\\noom_kill 8\\n")
    os.kill(os.getpid(), signal.SIGKILL)
def answer_with_a_function(watch): return lambda: 0
class Odd(Exception):
    def __init__(self, a, b): super().__init__(a)
def raise_what_cannot_be_unpickled(watch): raise Odd(1, 2)
"""


@pytest.fixture
def deeds(tmp_path, monkeypatch):
    (tmp_path / "deeds.py").write_text(DEEDS)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("deeds")
    del sys.modules["deeds"]


def outcome(function, *arguments):
    messages = queue.SimpleQueue()
    worker = WorkerProcess(messages.put)
    try:
        worker.send(Task(function, arguments))
        message = messages.get(timeout=60)
    finally:
        worker.kill()
    return message.cause if isinstance(message, Death) else str(message.error)


@pytest.mark.parametrize(
    ("deed", "cause"),
    [
        ("crash", "signal 11 (Segmentation fault"),
        ("leave", "status 1, after printing: no licence for this node"),
        ("answer_with_a_function", "couldn't be sent"),
        ("raise_what_cannot_be_unpickled", "couldn't be read (TypeError"),
    ],
)
def test_a_death_is_told_by_its_cause(deeds, deed, cause):
    said = outcome(getattr(deeds, deed))
    assert cause in said and "memory" not in said


def test_arrays_of_any_size_and_layout_go_and_come_back(deeds):
    large = np.arange(100_001.0)
    arrays, messages = [large, large[::3], np.zeros((0, 2)), large[:6].reshape(2, 3).T], queue.SimpleQueue()
    worker = WorkerProcess(messages.put)
    worker.send(Task(deeds.double, (arrays,)))
    back = messages.get(timeout=60)
    worker.kill()
    np.testing.assert_equal(back, 2 * arrays)
    assert all(array.flags.writeable for array in back)


def test_memory_is_blamed_only_if_it_ran_out(deeds, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "SYSTEM_COUNTS", counts := tmp_path / "vmstat")
    assert "or for want of memory" in outcome(deeds.be_killed)
    counts.write_text("pgfault 5\noom_kill 7\n")
    assert "memory" not in outcome(deeds.be_killed)
    assert "as memory ran out" in outcome(deeds.be_killed, counts)


def test_a_worker_that_cannot_start_or_import_says_why(deeds, tmp_path, monkeypatch):
    (tmp_path / "deeds.py").write_text("import absent_on_this_node")
    assert "No module named 'absent_on_this_node'" in outcome(deeds.double, 1)
    (tmp_path / "psutil.py").write_text("raise ImportError('GLIBC_2.99 not found')")
    assert "GLIBC_2.99 not found" in outcome(deeds.double, 1)


DOUBLING = """
import collections, deeds
from roughdisks._runs.scheduler import Scheduler, Task, Work
class Doubling(Work):
    def __init__(self): self.waiting, self.values = collections.deque([1, 2]), []
    def task(self, piece, seconds): return Task(deeds.double, (piece,))
    def accept(self, piece, value): self.values.append(value)
def doubled():
    with Scheduler(2) as scheduler:
        scheduler.complete([work := Doubling()], "")
    return sorted(work.values)
"""


def test_a_script_without_a_guard_on_a_talkative_cluster(deeds, tmp_path):
    """The site prints as Python starts, and the working folder has a module that hides a standard one."""
    (tmp_path / "sitecustomize.py").write_text("print('welcome to the cluster')")
    (tmp_path / "script.py").write_text(DOUBLING + "print(doubled(), input())")
    (folder := tmp_path / "work").mkdir()
    (folder / "queue.py").write_text("raise SystemExit('the wrong queue')")
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUNBUFFERED": "1"},
        input="typed",
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.stdout, done.stderr) == ("welcome to the cluster\n[2, 4] typed\n", "")


def test_a_pools_worker_may_have_workers_of_its_own(deeds, tmp_path):
    code = (
        DOUBLING + "import multiprocessing\nprint(multiprocessing.get_context('fork').Pool(1).apply(doubled))"
    )
    assert json.loads(python(code, {"PYTHONPATH": str(tmp_path)}, timeout=120)) == [2, 4]

"""Workers on this machine's cores.

A process pool can neither hear from a task under way nor ask it to stop and hand over its work. So each
worker is a plain process, which exchanges pickles with this one through its standard input and output.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Hashable
from contextlib import suppress
from typing import IO, Any, NamedTuple

from roughdisks._runs.tasks import POLL_SECONDS, Failure, Listener, Outcomes, Task, Workers, attempt
from roughdisks._support import checks, signals
from roughdisks._support.errors import SimulationError

FILES_PER_JOB, OTHER_FILES = 3, 40  # two pipes, and the lock of the run file that it works for
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path[:] = sys.argv[1:]; from roughdisks._runs.cores import serve; serve()"


class _Status(NamedTuple):
    collisions: int
    set_up: float


class _Worker:
    def __init__(self, inbox: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        self.key: Hashable | None = None  # of its task
        self.has_work_to_lose = False
        try:
            with signals.blocked():  # they are the parent's business
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD,
                )
            threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()
        except (OSError, RuntimeError) as error:
            raise SimulationError(f"can't start another worker ({error}): use fewer --jobs") from None

    def _listen(self, inbox: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, suppress(Exception):
            while True:
                inbox.put((self, pickle.load(pipe)))
        error = SimulationError("its process was killed, perhaps for want of memory")
        inbox.put((self, _Gone(Failure(error, lost=True))))

    def send(self, task: Task | None) -> None:
        """None asks the task under way to stop."""
        assert self._process.stdin
        with suppress(OSError):  # `_listen` reports a dead worker
            _send(self._process.stdin, task)

    def kill(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


class _Gone(NamedTuple):
    failure: Failure


class Cores(Workers):
    """Up to `capacity` processes, started as they are needed."""

    def __init__(self) -> None:
        self._workers: list[_Worker] = []
        self._inbox: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()

    def allow(self, jobs: int) -> None:
        _make_room_for_files(jobs)
        self.capacity = jobs
        while len(self._workers) > jobs:
            self._workers.pop().kill()
        # All at once, since sending a task waits until its worker has started.
        self._workers += [_Worker(self._inbox) for _ in range(jobs - len(self._workers))]

    def submit(self, key: Hashable, task: Task) -> None:
        worker = next((one for one in self._workers if one.key is None), None)
        if worker is None:
            self._workers.append(worker := _Worker(self._inbox))
        worker.key, worker.has_work_to_lose = key, False
        worker.send(task)

    def collect(self, listener: Listener, stop: signals.Stop | None = None) -> Outcomes:
        outcomes: Outcomes = []
        with suppress(queue.Empty):
            messages = [self._inbox.get(timeout=POLL_SECONDS)]
            messages += [self._inbox.get() for _ in range(self._inbox.qsize())]
            for worker, message in messages:
                if worker not in self._workers:
                    continue
                if isinstance(message, _Gone):
                    self._dismiss(worker)
                    message = message.failure
                if isinstance(message, _Status):
                    worker.has_work_to_lose = message.set_up >= 1
                    listener(worker.key, *message)
                elif worker.key is not None:
                    outcomes.append((worker.key, message))
                    worker.key = None
        return outcomes

    def _dismiss(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.kill()

    def halt(self) -> Outcomes:
        outcomes = self.collect(lambda *_: None) if self._busy() else []
        for worker in self._busy():
            if worker.has_work_to_lose:
                worker.send(None)
            else:
                self._dismiss(worker)
        while self._busy():
            outcomes += self.collect(lambda *_: None)
        return outcomes

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.key is not None]

    def close(self) -> None:
        while self._workers:
            self._workers.pop().kill()


def _make_room_for_files(jobs: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    (soft, hard), needed = resource.getrlimit(resource.RLIMIT_NOFILE), FILES_PER_JOB * jobs + OTHER_FILES
    if 0 <= soft < needed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        except (ValueError, OSError):
            most = max(1, (max(soft, hard) - OTHER_FILES) // FILES_PER_JOB)
            allowed = f"at most {most}, or else the limit on open files (ulimit -n) raised to {needed}"
            raise checks.refuse("jobs", jobs, allowed) from None


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """A worker's whole life. It ends when its input closes, as it does however the parent ends."""
    to_parent, parent = os.fdopen(os.dup(1), "wb"), os.getppid()
    os.dup2(2, 1)  # whatever is printed stays out of the pickles
    tasks, stopping = queue.SimpleQueue[Task](), threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # a limit on CPU time is for each process, and so reaches a worker first
        signal.signal(signal.SIGXCPU, lambda number, _: os.kill(parent, number))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGXCPU])

    def listen() -> None:
        try:
            while True:
                if task := pickle.load(sys.stdin.buffer):
                    stopping.clear()
                    tasks.put(task)
                    del task  # it may hold a million disks
                else:
                    stopping.set()
        finally:
            os._exit(1)

    def watch(collisions: int, set_up: float) -> bool:
        _send(to_parent, _Status(collisions, set_up))
        return stopping.is_set()

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            _send(to_parent, attempt(tasks.get(), watch))
    os._exit(1)

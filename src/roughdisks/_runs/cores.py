"""Workers on this machine's cores.

A process pool can neither hear from a task under way nor ask it to stop and hand over its work. So each
worker is a process of its own, with a connection to this one.
"""

import queue
import sys
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from roughdisks._runs.tasks import POLL_SECONDS, Failure, Listener, Outcomes, Task, Workers
from roughdisks._runs.worker_process import Death, Status, WorkerProcess
from roughdisks._support import checks, signals
from roughdisks._support.errors import SimulationError

# Its connection, its standard error, and the lock of the run file that it works for.
FILES_PER_JOB, OTHER_FILES = 3, 40


class _Worker(WorkerProcess):
    def __init__(self, inbox: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        self.key: Hashable | None = None  # of its task
        self.has_work_to_lose = False
        super().__init__(lambda message: inbox.put((self, message)))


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
                if isinstance(message, Death):
                    self._dismiss(worker)
                    message = Failure(SimulationError(message.cause), lost=True)
                if isinstance(message, Status):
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

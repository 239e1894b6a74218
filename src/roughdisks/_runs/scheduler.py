"""The one scheduler, behind runs, sweeps and validations.

It hands out short tasks, such as "advance this replica until its next checkpoint", and keeps all that they
return. So a worker holds nothing that matters, and only this process writes files.
"""

import math
import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self

from roughdisks._runs.tasks import Failure, Outcomes, Task, ThisProcess, Workers
from roughdisks._support import checks, cpus, memory, signals
from roughdisks._support.errors import SimulationError
from roughdisks._support.progress import Meter, progress_bar

MAX_JOBS = 4096
WORKER_BYTES = 200 * 2**20  # Python, numba and the kernels
ATTEMPTS = 3  # of a task whose workers die
LATE_SECONDS = 1.0  # that a checkpoint waits for the tasks that were to end in time for it


class Work(ABC):
    """Something that is saved as a whole, and whose numbered pieces go on independently."""

    waiting: deque[int]  # the pieces that are neither finished nor with a worker
    done, expected = 0.0, 1.0  # for the progress bar, in collisions where it has any
    checkpoint_at = math.inf  # on the monotonic clock
    threads = 1  # that each of its tasks keeps busy
    kept_bytes = worker_bytes = 0  # the memory that it takes here, and on each worker

    def open(self) -> None:  # noqa: B027
        """Called before its first task, so that what waits its turn holds no memory and no lock."""

    @abstractmethod
    def task(self, piece: int, seconds: float) -> Task:
        """The piece's next task, which should end within `seconds`."""

    @abstractmethod
    def accept(self, piece: int, value: Any) -> None:
        """Take a task's value, and put whatever is now to be done in `waiting`."""

    def reached(self, piece: int) -> float:
        """The piece's share of `done`."""
        return 0

    def left(self, piece: int) -> float:
        return 1

    def save(self) -> None:  # noqa: B027
        pass

    def close(self) -> None:  # noqa: B027
        pass


OnFailure = Callable[[Any, Exception], None]


def _raise(_: Work, error: Exception) -> None:
    raise error


class Scheduler:
    """Workers, and a time limit, for as long as a `with` block lasts. `jobs` of None fills the cores."""

    def __init__(
        self,
        jobs: int | None,
        address: str | None = None,
        wall_seconds: float | None = None,
        progress: bool = False,
    ) -> None:
        if address is not None and jobs is not None:
            raise checks.refuse("jobs", jobs, "left out with a scheduler, whose workers set the pace")
        self._jobs = None if jobs is None else checks.whole("jobs", jobs, 1, MAX_JOBS)
        self._address, self._progress = address, progress
        limited = wall_seconds is not None and wall_seconds != math.inf
        seconds = checks.number("wall_seconds", wall_seconds, 0, above=True) if limited else math.inf
        self._deadline = time.monotonic() + seconds
        self._others: Any = None  # workers outside this process, once there are any

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        if self._others:
            self._others.close()

    def complete(self, works: Sequence[Work], title: str, on_failure: OnFailure = _raise) -> bool:
        """Do the works, the first ones first, and say if there was time for all.

        However this ends, what has been done is saved. A signal then raises a KeyboardInterrupt.
        """
        if not works:
            return True
        workers = self._workers_for(works)
        with signals.postponed() as stop, progress_bar(title, self._progress) as meter:
            return _Shift(works, workers, self._deadline, meter, on_failure).run(stop)

    def _workers_for(self, works: Sequence[Work]) -> Workers:
        if self._address is not None:
            from roughdisks._runs.cluster import Cluster

            self._others = self._others or Cluster(self._address)
        elif (jobs := self._jobs_for(works)) > 1:
            from roughdisks._runs.cores import Cores

            self._others = self._others or Cores()
            self._others.allow(jobs)
        else:
            return ThisProcess()
        return self._others

    def _jobs_for(self, works: Sequence[Work]) -> int:
        pieces = sum(len(work.waiting) for work in works)
        if pieces <= 1 or self._jobs == 1:
            return 1
        jobs = min(self._jobs or max(1, cpus.count() // max(work.threads for work in works)), pieces)
        free, limit = memory.available()
        # The jobs may all work for one run, or each for its own.
        kept = sorted((work.kept_bytes for work in works), reverse=True)
        each = WORKER_BYTES + max(work.worker_bytes for work in works)
        most = next((n for n in range(jobs, 1, -1) if n * each + sum(kept[:n]) <= free), 1)
        if self._jobs and most < jobs:
            reason = f"each takes about {each / 2**30:.2g} GiB, and {limit} leaves {free / 2**30:.3g}"
            raise checks.refuse("jobs", self._jobs, f"at most {most} to fit in memory ({reason})")
        return most


class _Shift:
    """One call of `Scheduler.complete`."""

    def __init__(
        self, works: Sequence[Work], workers: Workers, deadline: float, meter: Meter, on_failure: OnFailure
    ) -> None:
        self._workers, self._deadline, self._meter, self._on_failure = workers, deadline, meter, on_failure
        self._unopened = deque(works)
        self._open: list[Work] = []
        self._unopened_pieces = sum(len(work.waiting) for work in works)
        # Of the works that aren't open.
        self._done, self._expected = sum(work.done for work in works), sum(work.expected for work in works)
        self._started: dict[tuple[Work, int], float] = {}  # the tasks under way, and since when
        self._gained: dict[tuple[Work, int], float] = {}  # what they say that they have added to `done`
        self._losses: Counter[tuple[Work, int]] = Counter()
        self._set_up = 0.0 if len(works) == 1 and not self._done else 1.0

    def run(self, stop: signals.Stop) -> bool:
        try:
            self._hand_out()  # even with no time left, so that a repeated command always gets somewhere
            while self._started and not stop.number and not (self._is_late() and self._workers.absent):
                self._take(self._workers.collect(self._hear, stop))
                if not self._is_late():
                    self._hand_out()  # first, so that other workers go on while this process saves
                self._save_due()
                self._show()
        except BaseException:
            with suppress(SimulationError):  # the first error is the one to tell
                self._wind_up()
            raise
        complete = not (self._unopened or self._started or any(work.waiting for work in self._open))
        self._wind_up()
        return complete

    def _is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    def _hand_out(self) -> None:
        while len(self._started) < self._workers.capacity and (key := self._choose()):
            work, piece = key
            now = time.monotonic()
            checkpoint = work.checkpoint_at if work.checkpoint_at > now else math.inf
            self._started[key] = now
            self._workers.submit(key, work.task(piece, min(checkpoint, self._deadline) - now))

    def _choose(self) -> tuple[Work, int] | None:
        """In order, which keeps few runs in memory; but the last pieces take turns, to end together."""
        pieces = len(self._started) + self._unopened_pieces + sum(len(work.waiting) for work in self._open)
        last = pieces < 2 * self._workers.capacity
        while self._unopened and (last or not any(work.waiting for work in self._open)):
            self._open_next()
        if not (ready := [work for work in self._open if work.waiting]):
            return None
        work, piece = ready[0], ready[0].waiting[0]
        if last:
            keys = ((work, piece) for work in ready for piece in work.waiting)
            work, piece = max(keys, key=lambda key: key[0].left(key[1]))
        work.waiting.remove(piece)
        return work, piece

    def _open_next(self) -> None:
        work = self._unopened.popleft()
        self._unopened_pieces -= len(work.waiting)
        self._done, self._expected = self._done - work.done, self._expected - work.expected
        self._open.append(work)
        try:
            work.open()
        except ValueError as error:
            self._fail(work, error)
        else:
            if not work.waiting:
                self._close(work)

    def _take(self, outcomes: Outcomes) -> None:
        for key, value in outcomes:
            (work, piece), _ = key, self._started.pop(key)
            self._gained.pop(key, None)
            if work not in self._open:  # another of its pieces has failed
                continue
            if not isinstance(value, Failure):
                self._losses.pop(key, None)
                work.accept(piece, value)
                self._set_up = 1
            elif value.lost and self._losses[key] + 1 < ATTEMPTS:
                self._losses[key] += 1
                work.waiting.appendleft(piece)
            else:
                self._fail(work, value.error)

    def _fail(self, work: Work, error: Exception) -> None:
        self._close(work)
        self._on_failure(work, error)

    def _save_due(self) -> None:
        for work in list(self._open):
            starts = [start for (owner, _), start in self._started.items() if owner is work]
            overdue = time.monotonic() - work.checkpoint_at
            if not starts and not work.waiting:
                self._close(work)
            elif overdue >= (LATE_SECONDS if min(starts, default=math.inf) < work.checkpoint_at else 0):
                work.save()

    def _close(self, work: Work) -> None:
        self._open.remove(work)
        self._done, self._expected = self._done + work.done, self._expected + work.done
        try:
            work.save()
        finally:
            work.close()

    def _wind_up(self) -> None:
        try:
            self._take([one for one in self._workers.halt() if not isinstance(one[1], Failure)])
        finally:
            with ExitStack() as closing:  # each of them, even if another can't be saved
                for work in self._open:
                    closing.callback(self._close, work)

    def _hear(self, key: Any, collisions: int, set_up: float) -> None:
        work, piece = key
        if work in self._open:
            self._gained[key] = max(collisions - work.reached(piece), 0)
            self._set_up = max(self._set_up, set_up)
            if isinstance(self._workers, ThisProcess):
                self._show()

    def _show(self) -> None:
        if 0 < self._set_up < 1:
            self._meter(self._set_up, stage="Preparing")
        elif self._set_up:
            done = self._done + sum(work.done for work in self._open) + sum(self._gained.values())
            self._meter(done, self._expected + sum(work.expected for work in self._open))

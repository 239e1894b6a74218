"""Workers on a Dask cluster. Tasks and their values travel over the network, so no files are shared."""

import logging
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from roughdisks._runs.tasks import POLL_SECONDS, Failure, Listener, Outcomes, Task, Workers, attempt
from roughdisks._support import checks
from roughdisks._support.errors import SimulationError
from roughdisks._support.progress import say
from roughdisks._support.signals import Stop

CONNECT_SECONDS = 10
ASK_SECONDS = 1.0  # between questions to the scheduler: for its workers, or whether to stop
HALT_SECONDS = 5.0  # that a stop waits for the tasks under way
TASKS_PER_THREAD = 2  # so that a worker never waits for the network


class Cluster(Workers):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise SimulationError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        # Dask logs a lost connection with tracebacks, and we say the same in a sentence.
        self._log = logging.getLogger("distributed.client")
        self._log_level = self._log.level
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise SimulationError(f"can't reach the Dask scheduler at {address}: {error}") from None
        except (ValueError, RuntimeError, TypeError):
            raise checks.refuse("scheduler", address, "an address such as tcp://host:8786") from None
        self._log.setLevel(logging.CRITICAL)
        self._address, self._stop_flag = address, f"roughdisks-stop-{uuid.uuid4().hex}"
        self._keys: dict[Any, Hashable] = {}  # by future
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._next_count = 0.0
        self._count_workers()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise OSError
            yield
        except Exception:
            raise SimulationError(f"lost the Dask scheduler at {self._address}") from None

    def _count_workers(self) -> None:
        with self._connected():
            threads = sum(self._client.nthreads(callback_timeout=CONNECT_SECONDS).values())
        if not threads and not self.absent:
            say(f"Waiting for workers: the Dask scheduler at {self._address} has none.")
        self.capacity, self.absent = max(1, TASKS_PER_THREAD * threads), not threads
        self._next_count = time.monotonic() + ASK_SECONDS

    def submit(self, key: Hashable, task: Task) -> None:
        with self._connected(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(_attempt_on_worker, pickle.dumps(task), self._stop_flag, pure=False)
        self._keys[future] = key
        future.add_done_callback(self._ended.put)

    def collect(self, listener: Listener | None = None, stop: Stop | None = None) -> Outcomes:
        if time.monotonic() >= self._next_count:
            self._count_workers()
        try:
            future = self._ended.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return []
        if future not in self._keys:
            return []
        try:
            value = pickle.loads(future.result(timeout=HALT_SECONDS))
        except Exception as error:  # such as a worker that died before its value was fetched
            self._count_workers()  # or the scheduler itself is gone
            value = Failure(SimulationError(f"its workers died ({type(error).__name__})"), lost=True)
        future.release()
        return [(self._keys.pop(future), value)]

    def halt(self) -> Outcomes:
        outcomes: Outcomes = []
        end = time.monotonic() + HALT_SECONDS
        with suppress(SimulationError):
            if self._keys:
                with self._connected():
                    self._flag().set()
            while self._keys and not self.absent and time.monotonic() < end:
                outcomes += self.collect()
        self._keys.clear()  # which cancels the rest
        return outcomes

    def _flag(self) -> Any:
        import distributed

        return distributed.Event(self._stop_flag, self._client)

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=HALT_SECONDS)
        self._log.setLevel(self._log_level)


def _attempt_on_worker(pickled_task: bytes, stop_flag: str) -> bytes:
    """As pickles, since Dask would search tuples for tasks of its own, and keep values as they are."""
    import distributed

    flag, next_question = distributed.Event(stop_flag, distributed.get_client()), 0.0

    def watch(collisions: int, set_up: float) -> bool:
        nonlocal next_question
        if time.monotonic() < next_question:
            return False
        next_question = time.monotonic() + ASK_SECONDS
        return bool(flag.is_set())

    return pickle.dumps(attempt(pickle.loads(pickled_task), watch))

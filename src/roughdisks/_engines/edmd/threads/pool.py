"""The threads that help an engine."""

import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from typing import Any

from roughdisks._support.errors import SimulationError

TURN_SECONDS = 0.1

# Pauses now and then, so that the caller can show progress or stop it.
Coroutine = Generator[None, None, Any]


class ThreadPool:
    def __init__(self) -> None:
        self._seconds = 0.0  # of CPU time
        self._adding = threading.Lock()
        self._pool: futures.Executor | None = None

    def start(
        self, threads: int, function: Callable[..., Any], calls: Iterable[Any]
    ) -> list[futures.Future[Any]]:
        self._join()
        self._pool = futures.ThreadPoolExecutor(threads)
        try:
            return [self._pool.submit(self._timed, function, arguments) for arguments in calls]
        except RuntimeError as error:
            raise SimulationError(f"can't start another thread ({error}): use fewer threads") from None

    def run(self, threads: int, function: Callable[..., Any], calls: Iterable[Any]) -> Coroutine:
        pending = self.start(threads, function, calls)
        while futures.wait(pending, TURN_SECONDS).not_done:
            yield
        return [future.result() for future in pending]

    def finish(self) -> float:
        """Wait until no thread is left, and return their CPU time since the last `finish`."""
        self._join()
        seconds, self._seconds = self._seconds, 0.0
        return seconds

    def _join(self) -> None:
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def _timed(self, function: Callable[..., Any], arguments: Any) -> Any:
        started = time.thread_time()
        value = function(*arguments)
        with self._adding:
            self._seconds += time.thread_time() - started
        return value

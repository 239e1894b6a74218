"""The threads that help an engine."""

import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from typing import Any

from roughdisks._support.errors import SimulationError

TURN_SECONDS = 0.1

# Pauses now and then, so that the caller can show progress or stop it.
Task = Generator[None, None, Any]


class Crew:
    def __init__(self) -> None:
        self.seconds = 0.0  # of CPU time
        self._adding = threading.Lock()
        self._pool: futures.Executor | None = None

    def start(
        self, threads: int, function: Callable[..., Any], calls: Iterable[Any]
    ) -> list[futures.Future[Any]]:
        self.finish()
        self._pool = futures.ThreadPoolExecutor(threads)
        try:
            return [self._pool.submit(self._timed, function, arguments) for arguments in calls]
        except RuntimeError as error:
            raise SimulationError(f"can't start another thread ({error}): use fewer threads") from None

    def run(self, threads: int, function: Callable[..., Any], calls: Iterable[Any]) -> Task:
        pending = self.start(threads, function, calls)
        while futures.wait(pending, TURN_SECONDS).not_done:
            yield
        return [future.result() for future in pending]

    def finish(self) -> None:
        """Wait until no thread is left."""
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def _timed(self, function: Callable[..., Any], arguments: Any) -> Any:
        started = time.thread_time()
        value = function(*arguments)
        with self._adding:
            self.seconds += time.thread_time() - started
        return value

"""One worker on this machine: both ends of its connection, and why it died, if it does.

It is a `subprocess` with a `multiprocessing` connection. A process of `multiprocessing` would run the user's
script again; one of loky's can't be started by a pool's worker, and brings two tracking processes with it.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import connection
from typing import Any, NamedTuple

from roughdisks._runs.tasks import Failure, Task, attempt
from roughdisks._support import memory, signals
from roughdisks._support.errors import SimulationError
from roughdisks._support.progress import say

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PIECE_BYTES = 2**18
EXIT_SECONDS = 5.0  # that a worker may take to end, once its connection has closed
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"


class Status(NamedTuple):
    """What a task has told its `Watch`."""

    collisions: int
    set_up: float


class Death(NamedTuple):
    cause: str


class WorkerProcess:
    """`deliver` is called on another thread with each message: a `Status`, a task's value, or a `Death`."""

    def __init__(self, deliver: Callable[[Any], None]) -> None:
        self._last_line, self._earlier_memory_kills = "", memory.processes_killed()
        try:
            self._connection, far_end = connection.Pipe()
            with far_end, signals.blocked():  # they are the parent's business
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, str(far_end.fileno()), *map(str, sys.path)],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,  # a site's greeting mustn't land in our JSON
                    stderr=subprocess.PIPE,
                    errors="replace",
                    env=os.environ | ONE_THREAD,
                    **_inheriting(far_end.fileno()),
                )
            self._relay = threading.Thread(target=self._relay_errors, daemon=True)
            self._relay.start()
            self._listener = threading.Thread(target=self._listen, args=(deliver,), daemon=True)
            self._listener.start()
        except (OSError, RuntimeError) as error:
            raise SimulationError(f"can't start another worker ({error}): use fewer --jobs") from None

    def send(self, task: Task | None) -> None:
        """None asks the task under way to stop."""
        with suppress(OSError):  # `_listen` reports a dead worker
            _send(self._connection, _pickled(task))

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join(EXIT_SECONDS)
        self._connection.close()

    def _relay_errors(self) -> None:
        assert self._process.stderr
        with self._process.stderr as lines:
            for line in lines:
                say(line.rstrip("\n"))
                self._last_line = line.strip() or self._last_line

    def _listen(self, deliver: Callable[[Any], None]) -> None:
        try:
            with suppress(EOFError, OSError):
                while True:
                    deliver(_receive(self._connection))
            cause = self._cause_of_death()
        except Exception as error:
            cause = f"its worker's answer couldn't be read ({error!r})"
        deliver(Death(cause))

    def _cause_of_death(self) -> str:
        try:
            status = self._process.wait(EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "its worker closed the connection"
        self._relay.join(EXIT_SECONDS)
        last_words = f", after printing: {self._last_line}" if self._last_line else ""
        if status >= 0:
            return f"its worker exited with status {status}{last_words}"
        if -status != signal.SIGKILL:
            return f"its worker was killed by signal {-status} ({signal.strsignal(-status)}){last_words}"
        if (memory_kills := memory.processes_killed()) is None:
            return "its worker was killed (SIGKILL) by a user, by a batch system, or for want of memory"
        if memory_kills == self._earlier_memory_kills:
            return "its worker was killed (SIGKILL) by a user, by a batch system, or at a limit on CPU time"
        return "its worker was killed (SIGKILL) as memory ran out; use fewer --jobs, or ask for more memory"


def _inheriting(handle: int) -> dict[str, Any]:
    """The arguments of `Popen` that hand this on, and nothing else."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    return {"pass_fds": [handle]}


def _pickled(message: Any) -> list[memoryview]:
    """Its pickle, and then its arrays, which are not copied."""
    arrays: list[pickle.PickleBuffer] = []
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL, buffer_callback=arrays.append)
    return [memoryview(content), *(array.raw() for array in arrays)]


def _send(link: Any, parts: list[memoryview]) -> None:
    """In pieces: a connection is slow to receive a million disks at once, and holds them twice."""
    link.send([len(part) for part in parts])
    for part in parts:
        for start in range(0, len(part), PIECE_BYTES):
            link.send_bytes(part[start : start + PIECE_BYTES])


def _receive(link: Any) -> Any:
    parts = [bytearray(length) for length in link.recv()]
    for part in parts:
        for start in range(0, len(part), PIECE_BYTES):
            link.recv_bytes_into(part, start)
    return pickle.loads(parts[0], buffers=parts[1:])


def serve(handle: int) -> None:
    """A worker's whole life. It ends when its connection closes, as that does however the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        parent = connection.PipeConnection(handle)
    else:  # a limit on CPU time is for each process, and so reaches a worker first
        parent, parent_id = connection.Connection(handle), os.getppid()
        signal.signal(signal.SIGXCPU, lambda number, _: os.kill(parent_id, number))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGXCPU])
    tasks, stopping = queue.SimpleQueue[Task](), threading.Event()

    def listen() -> None:
        try:
            while True:
                if task := _receive(parent):
                    stopping.clear()
                    tasks.put(task)
                    del task  # it may hold a million disks
                else:
                    stopping.set()
        except Exception as error:
            if not isinstance(error, EOFError | ConnectionError):
                say(f"can't read a task ({error!r})")
        finally:
            os._exit(1)

    def watch(collisions: int, set_up: float) -> bool:
        _send(parent, _pickled(Status(collisions, set_up)))
        return stopping.is_set()

    def answer(value: Any) -> list[memoryview]:
        try:
            return _pickled(value)
        except Exception as error:
            return _pickled(Failure(SimulationError(f"its worker's answer couldn't be sent ({error!r})")))

    threading.Thread(target=listen, daemon=True).start()
    with suppress(ConnectionError):
        while True:
            _send(parent, answer(attempt(tasks.get(), watch)))
    os._exit(1)

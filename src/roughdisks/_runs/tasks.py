"""Tasks, and what the scheduler asks of whoever runs them: this process, other cores, or a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from roughdisks._support.errors import SimulationError
from roughdisks._support.signals import Stop
from roughdisks._version import __version__

# A task calls this now and then, with its collisions and with the share of its set-up that is done. It
# answers True when the task should return what it has. During its set-up a task has nothing to lose, and
# may be ended at any moment.
Watch = Callable[[int, float], bool]
# Tells the scheduler what a task has told its `Watch`.
Listener = Callable[[Hashable, int, float], None]
Outcomes = list[tuple[Any, Any]]  # keys of tasks, each with its value or a `Failure`

POLL_SECONDS = 0.1


class Task(NamedTuple):
    function: Callable[..., Any]  # that workers can import; its first argument is a `Watch`
    arguments: tuple[Any, ...]
    version: str = __version__


class Failure(NamedTuple):
    error: Exception
    lost: bool = False  # its worker died, so it may well succeed on another


class Abandoned(Exception):
    """Raised by a task that is told to stop before it has anything to return."""


def attempt(task: Task, watch: Watch) -> Any:
    try:
        if task.version != __version__:
            raise SimulationError(
                f"a worker has roughdisks {__version__}, and must have {task.version} like this machine"
            )
        return task.function(watch, *task.arguments)
    except Exception as error:
        return Failure(error, lost=isinstance(error, Abandoned))


class Workers(ABC):
    capacity: int  # the tasks that should be under way at once
    absent = False  # there is no worker now, and may be none for long

    @abstractmethod
    def submit(self, key: Hashable, task: Task) -> None: ...

    @abstractmethod
    def collect(self, listener: Listener, stop: Stop) -> Outcomes:
        """The tasks that have ended, after waiting a little for one."""

    @abstractmethod
    def halt(self) -> Outcomes:
        """End every task, and return those that had something to keep."""

    @abstractmethod
    def close(self) -> None: ...


class ThisProcess(Workers):
    capacity = 1

    def __init__(self) -> None:
        self._submitted: list[tuple[Hashable, Task]] = []

    def submit(self, key: Hashable, task: Task) -> None:
        self._submitted.append((key, task))

    def collect(self, listener: Listener, stop: Stop) -> Outcomes:
        if not self._submitted:
            return []
        key, task = self._submitted.pop()

        def watch(collisions: int, set_up: float) -> bool:
            stop.at_once = set_up < 1
            listener(key, collisions, set_up)
            return bool(stop.number)

        try:
            stop.at_once = True  # compiling takes too long to wait for
            stop.raise_if_asked()
            return [(key, attempt(task, watch))]
        finally:
            stop.at_once = False

    def halt(self) -> Outcomes:
        self.close()
        return []

    def close(self) -> None:
        self._submitted.clear()

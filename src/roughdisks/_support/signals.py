"""Ctrl-C, and the signals by which terminals and batch systems ask a job to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
STOPPING = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))


class Terminated(KeyboardInterrupt):
    """Any of the signals but Ctrl-C. The argument is its number."""


class Stop:
    """Handles the signals. It notes the first, and raises a KeyboardInterrupt if `at_once` is set."""

    def __init__(self, at_once: bool) -> None:
        self.at_once, self.number = at_once, 0

    def __call__(self, number: int, _: Any) -> None:
        self.number = self.number or number
        if self.at_once:
            self.at_once = False  # a second signal mustn't cut the tidying up short
            self.raise_if_asked()

    def raise_if_asked(self) -> None:
        if self.number:
            raise KeyboardInterrupt if self.number == signal.SIGINT else Terminated(self.number)


def _is_ours_to_handle(number: int) -> bool:
    """An ignored signal, as under nohup, stays ignored; and a program keeps its own use of the rarer ones."""
    handler = signal.getsignal(number)
    if number in (signal.SIGINT, signal.SIGTERM):
        return handler != signal.SIG_IGN
    return handler == signal.SIG_DFL or isinstance(handler, Stop)


@contextmanager
def _handled_by(stop: Stop) -> Iterator[Stop]:
    in_charge = threading.current_thread() is threading.main_thread()
    ours = filter(_is_ours_to_handle, STOPPING if in_charge else ())
    before = {number: signal.signal(number, stop) for number in ours}
    try:
        yield stop
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextmanager
def interruptible() -> Iterator[None]:
    """Any of the signals raises a KeyboardInterrupt."""
    with _handled_by(Stop(at_once=True)):
        yield


@contextmanager
def postponed() -> Iterator[Stop]:
    """A signal takes effect once the block is over. The block can see that one has come."""
    with _handled_by(Stop(at_once=False)) as stop:
        yield stop
    stop.raise_if_asked()


@contextmanager
def blocked() -> Iterator[None]:
    """A process started in this block is deaf to the signals from its first instruction on."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)

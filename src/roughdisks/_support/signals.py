"""Ctrl-C and SIGTERM, which stop a run at once except while it saves."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a batch system sends before it kills a job."""


def _raise(number: int, _: Any = None) -> None:
    raise Terminated if number == signal.SIGTERM else KeyboardInterrupt


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    in_charge = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM) if in_charge
    }
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextmanager
def interruptible() -> Iterator[None]:
    """Either signal raises a KeyboardInterrupt."""
    with _handled_by(_raise):
        yield


@contextmanager
def postponed() -> Iterator[None]:
    """Either signal takes effect once the block is over."""
    received: list[int] = []
    with _handled_by(lambda number, _: received.append(number)):
        yield
    if received:
        _raise(received[0])

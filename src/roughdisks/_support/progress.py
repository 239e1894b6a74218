"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

# Called now and then with the share of the work that is done. It may raise, to stop the work.
Progress = Callable[[float], None]

FIRST_LINE_SECONDS, LONGEST_SILENCE_SECONDS = 5.0, 600.0
QUICK_SECONDS = 1.0
SECONDS_TO_ESTIMATE = 3.0  # the time left


def say(text: str) -> None:
    """A line on standard error. A terminal that has gone away must not stop a run."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


class Meter:
    """A `Progress` that can also count in units of its own, of a total that changes. This one is hidden."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._start: tuple[str, float, float] | None = None  # the stage, its first time and its first count

    def __call__(self, done: float, total: float = 1.0, stage: str = "") -> None:
        """A `stage` replaces the title, and has its own estimate of the time left."""
        now = time.monotonic()
        # The clock starts with the work, and not with the compiler.
        if not self._start or self._start[0] != stage or done <= self._start[2]:
            self._start = stage, now, done
        _, since, first = self._start
        left = (
            (now - since) * max(total - done, 0) / (done - first)
            if now - since > SECONDS_TO_ESTIMATE
            else None
        )
        self._show(stage or self._title, min(done / total, 1) if total else 1, left)

    def _show(self, title: str, share: float, seconds_left: float | None) -> None:
        pass

    def close(self) -> None:
        pass


@contextmanager
def progress_bar(title: str, shown: bool = True) -> Iterator[Meter]:
    meter = (Meter if not shown else _Bar if sys.stderr.isatty() else _Lines)(title)
    try:
        yield meter
    finally:
        with suppress(OSError):
            meter.close()


@contextmanager
def time_taken(title: str) -> Iterator[None]:
    """Shows the time so far, for work that can't tell how much is left. Quick work shows nothing."""
    started, done, on_terminal = time.monotonic(), threading.Event(), sys.stderr.isatty()

    def text() -> str:
        return f"{title}: {_clock(time.monotonic() - started)} so far"

    def in_place() -> None:
        if not done.wait(QUICK_SECONDS):
            from rich import console, live

            terminal = console.Console(stderr=True)
            shown = live.Live(console=terminal, get_renderable=text, transient=True, redirect_stdout=False)
            with suppress(OSError), shown:
                done.wait()

    def line_by_line() -> None:
        wait = FIRST_LINE_SECONDS
        while not done.wait(wait):
            say(text())
            wait = min(2 * wait, LONGEST_SILENCE_SECONDS)

    clock = threading.Thread(target=in_place if on_terminal else line_by_line, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(seconds, 1e12)))


class _Bar(Meter):
    def __init__(self, title: str) -> None:
        from rich import console, progress

        super().__init__(title)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[left]}"),
            console=console.Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._task, self._due = self._bar.add_task(title, total=None, left=""), 0.0
        self._bar.start()

    def _show(self, title: str, share: float, seconds_left: float | None) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.2
            left = f"{'-:--:--' if seconds_left is None else _clock(seconds_left)} left"
            with suppress(OSError):
                self._bar.update(
                    self._task, description=title, total=1, completed=share, left=left, refresh=True
                )

    def close(self) -> None:
        self._bar.stop()


class _Lines(Meter):
    def __init__(self, title: str) -> None:
        super().__init__(title)
        self._wait = FIRST_LINE_SECONDS
        self._due = time.monotonic() + self._wait

    def _show(self, title: str, share: float, seconds_left: float | None) -> None:
        if time.monotonic() >= self._due and seconds_left is not None:
            say(f"{title}: {share:.0%} done, about {_clock(seconds_left)} left")
            self._wait = min(2 * self._wait, LONGEST_SILENCE_SECONDS)
            self._due = time.monotonic() + self._wait


def forewarn(text: str, progress: bool) -> None:
    """Beside the progress, if that is shown, and otherwise as Python's warnings go."""
    if progress:
        say(f"warning: {text}")
    else:
        warnings.warn(text, stacklevel=4)

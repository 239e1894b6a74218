"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

# Called now and then with the share of the work that is done. It may raise, to stop the work.
Progress = Callable[[float], None]

FIRST_LINE_SECONDS, LONGEST_SILENCE_SECONDS = 5.0, 600.0


@contextmanager
def progress_bar(title: str, shown: bool = True) -> Iterator[Progress]:
    if not shown:
        yield lambda done: None
    elif sys.stderr.isatty():
        with _bar(title) as report:
            yield report
    else:
        yield _Lines(title)


@contextmanager
def _bar(title: str) -> Iterator[Progress]:
    from rich import console, progress

    columns = (progress.TextColumn(title, markup=False), progress.BarColumn(), progress.TaskProgressColumn())
    left = (progress.TimeRemainingColumn(), progress.TextColumn("left"))
    with progress.Progress(
        *columns,
        *left,
        console=console.Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=600,
        redirect_stdout=False,
    ) as bar:
        task, last = bar.add_task("", total=None), 0.0

        def report(done: float) -> None:
            nonlocal last
            if time.monotonic() - last > 0.2:
                bar.update(task, total=1, completed=done)
                last = time.monotonic()

        yield report


class _Lines:
    def __init__(self, title: str) -> None:
        self._title, self._wait = title, FIRST_LINE_SECONDS
        self._first: tuple[float, float] | None = None
        self._due = time.monotonic() + self._wait

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        start, done_at_start = self._first = self._first or (now, done)
        if now >= self._due and done > done_at_start:
            left = timedelta(seconds=round(min((now - start) * (1 - done) / (done - done_at_start), 1e12)))
            print(f"{self._title}: {done:.0%} done, about {left} left", file=sys.stderr, flush=True)
            self._wait = min(2 * self._wait, LONGEST_SILENCE_SECONDS)
            self._due = now + self._wait

"""Runs: replicas one after another, with checkpoints."""

import math
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from roughdisks._analysis.results import Result
from roughdisks._model.case_file import MOTION_KEYS, as_case
from roughdisks._model.gas import Mixture
from roughdisks._runs.replica import Replica, check_size, prepare
from roughdisks._storage.frames import FrameLog, frame_bytes
from roughdisks._storage.run_data import RunData
from roughdisks._support import checks, files, signals
from roughdisks._support.errors import SimulationError
from roughdisks._support.files import PathLike
from roughdisks._support.progress import Progress, progress_bar


def run(
    case: Mixture | PathLike,
    output: PathLike | None = None,
    *,
    initial: dict[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Simulate a gas, or the case in a file, and compare it with the theory.

    `settings` are keys of a case file's `[run]` table, and `initial` is its `[initial]` table; both take
    precedence over the file. With an `output`, the run saves itself there as it goes, and before it
    passes on a KeyboardInterrupt.
    """
    if stray := [key for key in settings if key in MOTION_KEYS]:
        raise ValueError(f"{stray[0]} must go in initial={{...}}")
    chosen = as_case(case).with_settings(**settings)
    if initial is not None:
        if not isinstance(initial, dict):
            raise checks.refuse("initial", initial, "a dict, like a case file's [initial] table")
        chosen = replace(chosen, initial=initial)
    if output is None:
        if chosen.settings.frame_interval:
            raise checks.refuse(
                "frame_interval", chosen.settings.frame_interval, "left out, without a run file (-o)"
            )
        return _Session(prepare(chosen), None).go(progress)

    path, advice = files.as_path("output", output), "go on with `roughdisks resume`, "
    if path.suffix.lower() == ".toml" or path.resolve() == Path(chosen.initial.get("file", "")).resolve():
        raise checks.refuse("output", str(path), "a run file of its own, such as run.h5md, and not an input")
    files.check_output(path, overwrite=True)
    with files.sole_writer(path):
        files.check_output(path, overwrite, advice)
        session = _Session(prepare(chosen), path)
        if path.exists():  # the old run stays until the new one has disks, in case it is refused
            return session.go(progress)
        try:
            session.save()
            return session.go(progress)
        except ValueError:
            if not session.data.replicas:
                path.unlink(missing_ok=True)
            raise


def resume(
    path: PathLike,
    *,
    collisions_per_particle: float | None = None,
    wall_seconds: float | None = None,
    progress: bool = False,
) -> Result:
    """Go on with a run, to the very result that it would have reached without the stop.

    A larger `collisions_per_particle`, which is the new total, extends it. `wall_seconds` replaces its
    time limit, which counts from each start; infinity lifts it.
    """
    from roughdisks._storage import run_file

    path = files.as_path("path", path)
    changes = {"collisions_per_particle": collisions_per_particle, "wall_seconds": wall_seconds}
    changes = {key: value for key, value in changes.items() if value is not None}
    if wall_seconds == math.inf:
        changes["wall_seconds"] = None
    data = run_file.read(path, states=False)
    if data.finished and collisions_per_particle is None:
        return Result(data)
    with files.sole_writer(path):
        data = run_file.read(path)
        before, data.case = data.case.settings.collisions_per_particle, data.case.with_settings(**changes)
        if data.case.settings.collisions_per_particle < before:
            allowed = f"the new total, at least the run's own {before:g}"
            raise checks.refuse("collisions_per_particle", collisions_per_particle, allowed)
        check_size(data)
        return _Session(data, path).go(progress)


class _OutOfTime(Exception):
    pass


class _Session:
    """One process's turn at a run."""

    def __init__(self, data: RunData, path: Path | None) -> None:
        self.data, self._path, settings = data, path, data.case.settings
        self._current: tuple[int, Replica] | None = None
        self._deadline = time.monotonic() + (settings.wall_seconds or float("inf"))
        self._next_save = time.monotonic() + settings.checkpoint_seconds
        self._log = self._open_log(path) if path and settings.frame_interval else None
        self._on_disk = bool(data.replicas)  # whether the file at `path` is this run's

    def _open_log(self, path: Path) -> FrameLog:
        data, disks = self.data, int(self.data.case.gas.counts.sum())
        interval = data.case.settings.frame_interval or 0
        count = data.target // data.frame_step + 2
        needed, free = (
            2.4 * (count - len(data.frames)) * frame_bytes(disks),
            shutil.disk_usage(path.parent).free,
        )
        if needed > free:
            sizes = f"saving {count:,} frames needs {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free"
            raise checks.refuse("frame_interval", interval, f"longer: {sizes}")
        log = FrameLog(path, data.frame_step, data.logged_frames)
        log.check_whole(disks)
        if data.replicas and data.replicas[0].record["reached"] and not data.logged_frames:
            for frame in data.frames:  # a finished run is being extended
                if frame.collisions % log.step == 0:
                    log.append(frame)
        return log

    def go(self, progress: bool) -> Result:
        try:
            with signals.interruptible(), suppress(_OutOfTime):
                self._simulate(progress)
            return self.save()
        except KeyboardInterrupt as interrupt:
            if self._path and (self._current or self._on_disk):
                self.save()
                interrupt.add_note(f"saved; go on with: roughdisks resume {self._path}")
            raise
        except SimulationError as error:
            if self._on_disk:
                error.add_note(
                    f"{self._path} still holds the last checkpoint, from which `roughdisks resume` goes on"
                )
            raise

    def _simulate(self, progress: bool) -> None:
        data = self.data
        waiting = [k for k in range(data.case.settings.replicas) if not data.is_done(k)]
        if not waiting:
            return
        with progress_bar("Preparing", progress) as report:
            self._begin(waiting[0], report)
        with progress_bar("Simulating", progress) as report:
            for index in waiting:
                if not self._current:
                    self._begin(index, None)
                self._finish(report)

    def _begin(self, index: int, progress: Progress | None) -> None:
        self._current = index, Replica(self.data, index, progress)
        if self._path and not self._on_disk:
            self.save()

    def _finish(self, report: Progress) -> None:
        assert self._current
        (index, replica), target, count = self._current, self.data.target, self.data.case.settings.replicas

        def tick(_: float) -> None:
            report((index + replica.collisions / target) / count)
            if (now := time.monotonic()) >= self._deadline:
                raise _OutOfTime
            if self._path and now >= self._next_save:
                self.save()

        replica.finish(tick, self._log if index == 0 else None)
        replica.release()
        self._collect()
        self._current = None

    def _collect(self) -> None:
        """Bring `data` up to date with the replica under way."""
        data = self.data
        if self._current:
            index, replica = self._current
            data.replicas[index] = replica.data(disks=self._path is not None)
            if index == 0 and data.case.settings.method == "edmd":
                data.latest, data.frames = None, ()  # frees the old frame first
                data.latest = replica.frame()
                data.frames = [data.latest]
        if self._log and data.latest:
            data.frames = self._log.frames(data.latest)
            data.logged_frames = 0 if data.finished else self._log.count

    def save(self) -> Result:
        started = time.monotonic()
        with signals.postponed():
            self._collect()
            result = Result(self.data)
            if self._path:
                self._write(self._path, result)
        # However short the interval, saving takes at most half of the time.
        now = time.monotonic()
        self._next_save = now + max(self.data.case.settings.checkpoint_seconds, now - started)
        return result

    def _write(self, path: Path, result: Result) -> None:
        from roughdisks._storage import run_file

        if self._log:
            self._log.sync()
        run_file.write(path, self.data, result.as_dict())
        self._on_disk = True
        if self._log and self.data.finished:
            result.frames = run_file.frames_in(path, len(self.data.frames))
            self._log.path.unlink(missing_ok=True)

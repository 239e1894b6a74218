"""Frames of a trajectory, and the log that holds them while a run is unfinished."""

import copy
import functools
import os
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._support import files
from roughdisks._support.checks import Floats


@dataclass(frozen=True)
class Frame:
    """The disks at one instant.

    True velocities underflow as the gas cools, so these, and the spins that collisions change, are scaled
    to a mean translational temperature of 1. The true ones are exp(log_temperature / 2) times as large.
    """

    collisions: int
    log_time: float
    log_temperature: float
    positions: Floats
    velocities: Floats
    spins: Floats
    species: Any
    box: float


class Frames(Sequence[Frame]):
    """Frames that are read from disk one at a time."""

    def __init__(self, count: int, read: Callable[[int], Frame]) -> None:
        self._count, self._read = count, read

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{self._count:,} frames, read as needed>"

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self._count)[index]
        return self._read(chosen) if isinstance(chosen, int) else [self._read(k) for k in chosen]


def frame_bytes(disks: int) -> int:
    return 8 * (3 + 5 * disks)


class FrameLog:
    """A flat file beside the run file, so that a checkpoint never rewrites earlier frames.

    A frame is an int64 (the collisions), then float64: ln t, ln T, positions, velocities and spins, all
    little-endian. The run file says how many count; any more were written after its last checkpoint.
    """

    def __init__(self, run_path: Path, step: int, count: int, checksum: int | None) -> None:
        run_path, self.step = run_path.resolve(), step  # pair collisions between frames
        self.path, self.count = run_path.with_name(run_path.name + ".frames"), count
        self._run_path = run_path
        self.checksum = checksum  # of the last frame; version 1 kept none

    def check_whole(self, disks: int) -> None:
        """Refuse a log that is missing, cut short, or another run's."""
        if not self.count:
            return
        role = "the frames of an unfinished run are in its own .frames file, which must be kept beside it"
        if not (self.path.exists() and self.path.stat().st_size >= self.count * frame_bytes(disks)):
            raise ValueError(f"{self.path} is missing or cut short: {role}")
        last = self._values(self.count - 1, disks)
        in_step = last[:1].view("<i8")[0] == (self.count - 1) * self.step
        if not in_step or self.checksum not in (None, zlib.crc32(last.data)):
            raise ValueError(f"{self.path} is another run's, or damaged: {role}")

    def _values(self, k: int, disks: int) -> Any:
        return np.fromfile(self.path, "<f8", frame_bytes(disks) // 8, offset=k * frame_bytes(disks))

    def append(self, frame: Frame) -> None:
        checksum, scalars = 0, [frame.log_time, frame.log_temperature]
        numbers = (scalars, frame.positions, frame.velocities, frame.spins)
        parts = [np.array([frame.collisions], "<i8"), *(np.ascontiguousarray(one, "<f8") for one in numbers)]
        try:
            with open(self.path, "rb+" if self.path.exists() else "wb") as file:
                if not self.count:
                    files.copy_permissions(self._run_path, self.path)
                file.seek(self.count * frame_bytes(len(frame.spins)))
                for part in parts:
                    file.write(part.data)
                    checksum = zlib.crc32(part.data, checksum)
        except OSError as error:
            raise files.write_failure(self.path, error) from None
        self.count, self.checksum = self.count + 1, checksum

    def sync(self) -> None:
        if self.count:
            try:
                with open(self.path, "rb+") as file:
                    os.fsync(file.fileno())
            except OSError as error:
                raise files.write_failure(self.path, error) from None

    def frames(self, latest: Frame) -> Frames:
        """The logged frames, and then the `latest` state unless it is the last of them."""
        count = self.count + (latest.collisions > (self.count - 1) * self.step)
        return Frames(count, functools.partial(copy.copy(self)._frame, latest))

    def _frame(self, latest: Frame, k: int) -> Frame:
        if k == self.count:
            return latest
        disks = len(latest.species)
        self.check_whole(disks)
        values = self._values(k, disks)
        positions, velocities = values[3:-disks].reshape(2, disks, 2)
        collisions, log_time, log_temperature = int(values[:1].view("<i8")[0]), values[1], values[2]
        motion = positions, velocities, values[-disks:]
        return Frame(collisions, log_time, log_temperature, *motion, latest.species, latest.box)

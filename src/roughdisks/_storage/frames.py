"""Frames of a trajectory, and the log that holds them while a run is unfinished."""

import os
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

    def __init__(self, run_path: Path, step: int, count: int) -> None:
        run_path, self.step = run_path.resolve(), step  # pair collisions between frames
        self.path, self.count = run_path.with_name(run_path.name + ".frames"), count

    def check_whole(self, disks: int) -> None:
        if self.count and not (
            self.path.exists() and self.path.stat().st_size >= self.count * frame_bytes(disks)
        ):
            raise ValueError(
                f"{self.path} is missing or cut short: it holds the frames of an unfinished run, and must "
                "be kept beside the run file"
            )

    def append(self, frame: Frame) -> None:
        try:
            with open(self.path, "rb+" if self.path.exists() else "wb") as file:
                file.seek(self.count * frame_bytes(len(frame.spins)))
                file.write(frame.collisions.to_bytes(8, "little"))
                scalars = [frame.log_time, frame.log_temperature]
                for values in (scalars, frame.positions, frame.velocities, frame.spins):
                    file.write(np.ascontiguousarray(values, "<f8").data)
        except OSError as error:
            raise files.write_failure(self.path, error) from None
        self.count += 1

    def sync(self) -> None:
        if self.count:
            try:
                with open(self.path, "rb+") as file:
                    os.fsync(file.fileno())
            except OSError as error:
                raise files.write_failure(self.path, error) from None

    def frames(self, latest: Frame) -> Frames:
        """The logged frames, and then the `latest` state unless it is the last of them."""
        disks, count = len(latest.species), self.count

        def read(k: int) -> Frame:
            if k == count:
                return latest
            self.check_whole(disks)
            values = np.fromfile(self.path, "<f8", frame_bytes(disks) // 8, offset=k * frame_bytes(disks))
            positions, velocities = values[3:-disks].reshape(2, disks, 2)
            collisions, log_time, log_temperature = int(values[:1].view("<i8")[0]), values[1], values[2]
            return Frame(
                collisions,
                log_time,
                log_temperature,
                positions,
                velocities,
                values[-disks:],
                latest.species,
                latest.box,
            )

        return Frames(count + (latest.collisions > (count - 1) * self.step), read)

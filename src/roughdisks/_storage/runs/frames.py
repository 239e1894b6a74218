"""Frames of a trajectory, and the log that holds them while a run is unfinished."""

import copy
import functools
import os
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.frame import Frame
from roughdisks._support import files

SCALARS, SCALARS_BEFORE_VERSION_3 = 5, 2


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


def frame_bytes(disks: int, images: bool = True, scalars: int = SCALARS) -> int:
    return 8 * (1 + scalars + (5 + images) * disks)


class FrameLog:
    """A flat file beside the run file, so that a checkpoint never rewrites earlier frames.

    A frame is an int64 (the collisions); then float64: ln t, ln T, the centre's velocity, the offset,
    positions, velocities and spins; then any images as int32; all little-endian. The run file says how many
    frames count; any more were written after its last checkpoint.
    """

    def __init__(self, run_path: Path, data: Any) -> None:
        """`data` is the run's `RunData`."""
        self._run_path = run_path.resolve()
        self.path = self._run_path.with_name(self._run_path.name + ".frames")
        self.step, self.count = data.frame_step, data.logged_frames  # the step is in pair collisions
        self.checksum = data.log_checksum  # of the last frame; version 1 kept none
        self._disks = int(data.case.gas.counts.sum())
        self._scalars = SCALARS if data.has_centres else SCALARS_BEFORE_VERSION_3
        self._bytes = frame_bytes(self._disks, data.has_images, self._scalars)

    def check_whole(self) -> None:
        """Refuse a log that is missing, cut short, or another run's."""
        if not self.count:
            return
        role = "the frames of an unfinished run are in its own .frames file, which must be kept beside it"
        if not (self.path.exists() and self.path.stat().st_size >= self.count * self._bytes):
            raise ValueError(f"{self.path} is missing or cut short: {role}")
        last = self._values(self.count - 1)
        in_step = last[:1].view("<i8")[0] == (self.count - 1) * self.step
        if not in_step or self.checksum not in (None, zlib.crc32(last.data)):
            raise ValueError(f"{self.path} is another run's, or damaged: {role}")

    def _values(self, k: int) -> Any:
        return np.fromfile(self.path, "<f8", self._bytes // 8, offset=k * self._bytes)

    def append(self, frame: Frame) -> None:
        checksum, scalars = 0, [frame.log_time, frame.log_temperature, *frame.centre_velocity, frame.offset]
        numbers = (scalars[: self._scalars], frame.positions, frame.velocities, frame.spins)
        parts = [np.array([frame.collisions], "<i8"), *(np.ascontiguousarray(one, "<f8") for one in numbers)]
        if frame.images is not None:
            parts.append(np.ascontiguousarray(frame.images, "<i4"))
        try:
            with open(self.path, "rb+" if self.path.exists() else "wb") as file:
                if not self.count:
                    files.copy_permissions(self._run_path, self.path)
                file.seek(self.count * self._bytes)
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
        self.check_whole()
        head, motion, spins, images = np.split(
            self._values(k), 1 + self._scalars + np.array([0, 4, 5]) * self._disks
        )
        head = np.pad(head, (0, SCALARS - self._scalars))
        positions, velocities = motion.reshape(2, -1, 2)
        return replace(
            latest,
            collisions=int(head[:1].view("<i8")[0]),
            log_time=head[1],
            log_temperature=head[2],
            centre_velocity=head[3:5],
            offset=float(head[5]),
            positions=positions,
            velocities=velocities,
            spins=spins,
            images=images.view("<i4").reshape(-1, 2) if images.size else None,
        )

"""Where the tiles' large working arrays come from. They start on a cache line, and may hold anything."""

import mmap
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks.kernels.physics.records import Records


def mapped(length: int, dtype: Any) -> Records:
    """Straight from the system, to which it goes back at once. The C library keeps what a thread frees."""
    size = length * np.dtype(dtype).itemsize
    try:
        return np.frombuffer(mmap.mmap(-1, size + 1, access=mmap.ACCESS_COPY), dtype, length)
    except OSError as error:
        raise MemoryError(f"no room for {size:,} more bytes ({error.strerror})") from None


def joined(parts: Sequence[Records]) -> Records:
    return np.concatenate(parts, out=mapped(sum(map(len, parts)), parts[0].dtype))


class Workspace(threading.local):
    """Each thread's memory, used by one tile after another."""

    def __init__(self) -> None:
        self._bytes: dict[str, Records] = {}

    def __call__(self, purpose: str, length: int, dtype: Any) -> Records:
        size = length * np.dtype(dtype).itemsize
        if len(self._bytes.get(purpose, ())) < size:
            self._bytes[purpose] = mapped(2 * size, np.uint8)  # only the part that is used takes memory
        return self._bytes[purpose][:size].view(dtype)

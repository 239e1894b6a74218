"""How much memory this job may use: on a shared machine, far less than the machine has."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from roughdisks._support import cgroups

SYSTEM_COUNTS = Path("/proc/vmstat")
# A job above memory.high isn't killed, but slowed almost to a stop.
_LIMIT_FILES = ("memory.limit_in_bytes", "memory.max", "memory.high")


def available() -> tuple[int, str]:
    """The bytes that this job may still use, and a phrase that names what limits them."""
    used, (address_space, data) = psutil.Process().memory_info(), process_limits()
    limits = [(psutil.virtual_memory().total, used.rss, "this machine's memory")]
    limits += [(limit, used.rss, "this job's cgroup memory limit") for limit in _cgroup_limits()]
    limits += [
        (address_space, used.vms, "the limit on address space (ulimit -v)"),
        (data, getattr(used, "data", used.rss), "the limit on data (ulimit -d)"),
    ]
    return min(
        (max(limit - taken, 0), f"{name} of {limit / 2**30:.3g} GiB")
        for limit, taken, name in limits
        if limit >= 0
    )


def process_limits() -> tuple[int, int]:
    """`ulimit -v` and `ulimit -d` in bytes; negative where there is none."""
    if sys.platform == "win32":
        return -1, -1
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0], resource.getrlimit(resource.RLIMIT_DATA)[0]


def _cgroup_limits() -> Iterator[int]:
    for folder in cgroups.folders("memory"):
        for name in _LIMIT_FILES:
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((folder / name).read_text())


def processes_killed() -> int | None:
    """How many the system has killed for want of memory since it started; None if it doesn't say."""
    with suppress(OSError, KeyError, ValueError):
        return int(dict(line.split() for line in SYSTEM_COUNTS.read_text().splitlines())["oom_kill"])
    return None


def hand_back() -> None:
    """Return freed memory to the system, where the C library is glibc, which would keep some."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)

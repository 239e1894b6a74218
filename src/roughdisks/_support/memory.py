"""How much memory this job may use: on a shared machine, far less than the machine has."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

OWN_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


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
    """Of this process's cgroup and all above it: Slurm limits the job, whose steps are further down."""
    for file in _cgroup_limit_files():
        with suppress(OSError, ValueError):  # absent, or "max"
            yield int(file.read_text())


def _cgroup_limit_files() -> Iterator[Path]:
    with suppress(OSError, ValueError):  # no cgroups here
        groups = {}
        for line in (OWN_PROCESS / "cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups["cgroup" if controllers else "cgroup2"] = Path(group)
        for line in (OWN_PROCESS / "mountinfo").read_text().splitlines():
            mount, _, system = line.partition(" - ")
            kind, options = system.split()[0], system.split()[-1].split(",")
            if kind in groups and (kind == "cgroup2" or "memory" in options):
                # A container mounts only its own part of the hierarchy.
                root, folder = mount.split()[3:5]
                own = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else Path()
                yield from (folder / level / _LIMIT_FILES[kind] for level in (own, *own.parents))


def hand_back() -> None:
    """Return freed memory to the system, where the C library is glibc, which would keep some."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)

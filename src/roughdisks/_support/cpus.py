"""The cores that this process may use."""

import functools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from roughdisks._support import cgroups, checks

MAX_THREADS = 4096


@functools.cache
def count() -> int:
    from loky import cpu_count  # which heeds affinity, but the quota of the topmost cgroup only

    return min([cpu_count(), *_quotas()])


def _quotas() -> Iterator[int]:
    """In cores. Each cgroup may grant so much CPU time in each period."""
    for folder in cgroups.folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # absent, or "max"
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0 and period > 0:
                    yield math.ceil(quota / period)


def threads_for(threads: Any) -> int:
    """As many as a user asks for, but no more than there are cores: the rest would only add work."""
    wanted = checks.whole("threads", threads, 1, MAX_THREADS)
    return min(wanted, count()) if wanted > 1 else 1

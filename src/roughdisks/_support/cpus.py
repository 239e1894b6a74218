"""The cores that this process may use."""

import functools
from typing import Any

from roughdisks._support import checks

MAX_THREADS = 4096


@functools.cache
def count() -> int:
    from loky import cpu_count  # which heeds affinity and cgroups

    return cpu_count()


def threads_for(threads: Any) -> int:
    """As many as a user asks for, but no more than there are cores: the rest would only add work."""
    wanted = checks.whole("threads", threads, 1, MAX_THREADS)
    return min(wanted, count()) if wanted > 1 else 1

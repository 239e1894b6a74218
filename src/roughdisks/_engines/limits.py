"""Which gases the engines take."""

import functools
from typing import Any

from roughdisks._model.gas import Mixture
from roughdisks._support import checks, memory

MAX_DISKS = 10**9
MAX_RATIO = 1e12  # of masses
BYTES_PER_DISK = 320  # the peak of a clustered gas with checkpoints, on many threads
MAX_BOX = 1e9  # in diameters of the smallest disk, whose contacts are then still resolved to about 1e-6


def check_can_simulate(gas: Mixture) -> None:
    """Refuse, before any work, a gas that only the theory can treat or that memory can't hold."""
    count, present = sum(gas.counts.tolist()), gas.counts > 0
    if count < 2:
        raise checks.refuse("count", gas.counts, "at least 2 in all")
    _check_memory(count, memory.process_limits())
    if not gas.diameters[present].all():
        raise checks.refuse("diameter", gas.diameters, "above 0: point particles are for the theory only")
    if gas.masses[present].max() > MAX_RATIO * gas.masses[present].min():
        raise checks.refuse("mass", gas.masses, f"within a factor of {MAX_RATIO:g} of each other")


@functools.lru_cache(maxsize=1)
def _check_memory(count: int, process_limits: tuple[int, int]) -> None:
    """A pass is remembered while the limits stand: a gas's later checks would count its own arrays twice."""
    free, limit = memory.available()
    if count > (most := min(free // BYTES_PER_DISK, MAX_DISKS)):
        need = f"a disk takes about {BYTES_PER_DISK} bytes, and {limit} leaves {free / 2**30:.3g} GiB"
        raise checks.refuse("count", count, f"at most {most:,} in all to fit in memory ({need})")


def check_box(gas: Mixture, box: float, key: str, value: Any) -> None:
    diameters = gas.diameters[gas.counts > 0]
    if not diameters.max() * (1 + 1e-6) < box <= diameters.min() * MAX_BOX:
        raise checks.refuse(
            key,
            value,
            f"such that the box (now {box:g} wide) is wider than the largest disk, {diameters.max():g}, "
            f"and at most {MAX_BOX:g} times as wide as the smallest",
        )

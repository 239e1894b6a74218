"""A disk between two events."""

from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.records import Record


@inline
def position(disk: Record, time: float) -> tuple[float, float]:
    return disk.x + disk.vx * (time - disk.t), disk.y + disk.vy * (time - disk.t)

"""The flow that a sliding wall drives, which the samples must not count as heat.

The local flow is the mass-weighted mean velocity over time at a place. It is summed here from the samples,
over the last third to half of the run so far, so that the start is forgotten.
"""

import math

import numpy as np

from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.variants import only_with, unless
from roughdisks.kernels.physics.averages import Vector, folded_place, index_of
from roughdisks.kernels.physics.flight import own_velocity
from roughdisks.kernels.physics.records import Floats, Gas, Record

GRID = np.dtype(
    [
        ("since", "i8"),  # the samples are about the flow from so many collisions on
        ("turn_at", "i8"),  # the collisions at which the older of the two sums is next dropped
        ("cells", "i8", (2,)),
        ("extent", "f8", (2,)),
        ("grading", "f8"),  # the top row of cells is 1 + this times as high as the bottom one
    ],
    align=True,
)
# Sums over the disks in a cell of m dt, m dt^2 and m v dt, where dt is the time that a sample stands for.
SUMS = MASS, SPREAD, PX, PY = range(4)
GROWTH = 1.5  # of the run, from one turn to the next


@inline
def _cell(gas: Gas, grid: Record, disk: Record) -> int:
    (x, y), origin = folded_place(gas, disk), gas.averages.status[0].origin
    across, up = (x - origin[0]) / grid.extent[0], (y - origin[1]) / grid.extent[1]
    if grid.grading:
        up = math.log1p(grid.grading * up) / math.log1p(grid.grading)
    row, column = (
        index_of(up * grid.cells[1], grid.cells[1]),
        index_of(across * grid.cells[0], grid.cells[0]),
    )
    return row * grid.cells[0] + column


def _about_flow(gas: Gas, grid: Record, sums: Floats, disk: Record, centre: Vector) -> Vector:
    """A flow from few disks has their thermal noise, which would add to this one's. That is divided out."""
    system = gas.system[0]
    vx, vy = own_velocity(gas, disk, system.now)
    if sums.size:
        cell = _cell(gas, grid, disk)
        older, newer = sums[0, cell], sums[1, cell]
        mass = older[MASS] + newer[MASS]
        if mass > 0:
            noise = gas.species[disk.species].mass * (older[SPREAD] + newer[SPREAD]) / mass**2
            per_mass, share = math.ldexp(1 / mass, -system.speed_exponent), 1 / math.sqrt(1 + noise)
            ux, uy = (older[PX] + newer[PX]) * per_mass, (older[PY] + newer[PY]) * per_mass
            return (vx - ux) * share, (vy - uy) * share
    return vx - centre[0], vy - centre[1]


@unless(walls=_about_flow)
def peculiar_velocity(gas: Gas, grid: Record, sums: Floats, disk: Record, centre: Vector) -> Vector:
    """About the local flow where there are `sums` of it, and otherwise about the `centre`'s velocity."""
    vx, vy = own_velocity(gas, disk, gas.system[0].now)
    return vx - centre[0], vy - centre[1]


@only_with("walls")
def add_sample(gas: Gas, grid: Record, sums: Floats, duration: float) -> None:
    """`sums` are [older or newer, cell, sum], in unscaled units. They are empty unless a wall slides."""
    system = gas.system[0]
    if not sums.size:
        return
    if system.collisions >= grid.turn_at:
        grid.turn_at = int(GROWTH * system.collisions)
        for cell in range(sums.shape[1]):
            for k in range(sums.shape[2]):
                sums[0, cell, k], sums[1, cell, k] = sums[1, cell, k], 0.0
    unit = math.ldexp(1.0, system.speed_exponent)
    for disk in gas.disks:
        newer, (vx, vy) = sums[1, _cell(gas, grid, disk)], own_velocity(gas, disk, system.now)
        weight = gas.species[disk.species].mass * duration
        newer[MASS] += weight
        newer[SPREAD] += weight * duration
        newer[PX] += weight * vx * unit
        newer[PY] += weight * vy * unit

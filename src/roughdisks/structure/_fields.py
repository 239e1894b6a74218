"""Density, flow, vorticity and temperature on a grid of cells."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._analysis.frame_sources import frame_of
from roughdisks._model.frame import Frame, frame_size
from roughdisks._model.gas import box_of
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.structure._boundaries import peculiar_velocities, shear_rate

_DISKS_PER_CELL = 25
_MOST_CELLS = 4096  # along a side


@dataclass(frozen=True)
class Fields:
    """Arrays [column, row] over the cells, whose centres are at `x` and `y`.

    `flow` has one more axis, and is 0 in an empty cell, beside which the `vorticity` is NaN. `temperature`
    is that of the motion about the flow, and NaN in a cell of under two disks. These three are scaled as a
    frame's velocities are; `true_flow`, `true_vorticity` and `true_temperature` are in the case's units.
    """

    packing_fraction: Floats
    flow: Floats
    vorticity: Floats
    temperature: Floats
    box: Any
    x: Any = math.nan
    y: Any = math.nan
    log_temperature: float = 0.0

    @property
    def true_flow(self) -> Floats:
        return self.flow * np.exp(self.log_temperature / 2)

    @property
    def true_vorticity(self) -> Floats:
        return self.vorticity * np.exp(self.log_temperature / 2)

    @property
    def true_temperature(self) -> Floats:
        return self.temperature * np.exp(self.log_temperature)


def fields(source: Any, cells: Any = None, *, height: float | None = None) -> Fields:
    """The fields of one instant. A disk counts where its centre is, and the flow includes any imposed shear.

    Args:
        source: a `Simulation`, a frame, or a run's `Result` for its last frame.
        cells: how many there are along the longer side, or (columns, rows). By default they are nearly
            square, and hold about 25 disks each.
        height: cover the box only up to here, as for a layer under gravity far below its lid.

    Example:
        >>> found = fields(sim, cells=20)
        >>> found.true_temperature[:, 0]  # along the bottom
    """
    frame = frame_of(source)
    grid, rate = Grid(frame, cells, height), shear_rate(frame)
    x, y = ((np.arange(count) + 0.5) * step for count, step in zip(grid.shape, grid.steps, strict=True))
    flow, empty = grid.flow.reshape(*grid.shape, 2), grid.disks.reshape(grid.shape) == 0
    wraps_x, wraps_y = box_of(frame.gas).periodic
    wraps = wraps_x, wraps_y and not rate and grid.is_whole

    def slope(values: Floats, axis: int) -> Floats:
        values = np.where(empty, np.nan, values)
        if wraps[axis]:
            return (np.roll(values, -1, axis) - np.roll(values, 1, axis)) / (2 * grid.steps[axis])
        if grid.shape[axis] < 2:
            return np.full(grid.shape, np.nan)
        return np.gradient(values, grid.steps[axis], axis=axis)

    vorticity = slope(flow[..., 1], 0) - slope(flow[..., 0], 1) - rate
    flow[..., 0] += np.where(empty, 0, rate * (y - frame_size(frame)[1] / 2))
    covered = grid.total(math.pi / 4 * frame.gas.diameters[frame.species] ** 2) / grid.steps.prod()
    temperature = grid.temperature.reshape(grid.shape)
    return Fields(
        covered.reshape(grid.shape), flow, vorticity, temperature, frame.box, x, y, frame.log_temperature
    )


def grid_shape(sides: Floats, count: int, cells: Any) -> tuple[int, int]:
    """The columns and rows that `cells` asks for, in a rectangle that holds `count` disks."""
    if checks.is_list(cells):
        if len(cells) != 2:
            raise checks.refuse("cells", cells, "a whole number, or two of them: (columns, rows)")
        return checks.whole("cells[0]", cells[0], 1, _MOST_CELLS), checks.whole(
            "cells[1]", cells[1], 1, _MOST_CELLS
        )
    if cells is None:
        wanted = count // _DISKS_PER_CELL
        cells = max(1, min(int(math.sqrt(wanted * (sides.max() / sides.min()))), wanted, _MOST_CELLS))
    columns, rows = np.rint(checks.whole("cells", cells, 1, _MOST_CELLS) * sides / sides.max())
    return max(1, int(columns)), max(1, int(rows))


class Grid:
    """Sums over the disks in each cell, with the cells in one row. Its flow leaves out any imposed shear."""

    def __init__(self, frame: Frame, cells: Any, height: float | None = None) -> None:
        sides, count = frame_size(frame).copy(), len(frame.species)
        if height is not None:
            sides[1] = checks.number("height", height, 0, sides[1], above=True)
        self.is_whole = sides[1] == frame_size(frame)[1]
        self.shape = grid_shape(sides, count, cells)
        self.steps, self._count = sides / self.shape, math.prod(self.shape)
        # A disk that has followed a vibrating wall past its mean place counts in the outermost cell.
        column, row = np.clip(frame.positions / self.steps, 0, np.subtract(self.shape, 1)).astype(np.intp).T
        cell = self._cell = column * self.shape[1] + row
        if not self.is_whole:
            self._cell = np.where(frame.positions[:, 1] < sides[1], cell, self._count)
        self.masses, self.velocities = frame.gas.masses[frame.species], peculiar_velocities(frame)
        mass, self.disks = self.total(self.masses), self.total(np.ones(count))
        momentum = np.column_stack([self.total(self.masses * along) for along in self.velocities.T])
        self.flow = momentum / np.where(mass > 0, mass, 1)[:, None]
        heat = self.total(self.masses * ((self.velocities - self.flow[cell]) ** 2).sum(axis=1)) / 2
        self.temperature = heat / np.where(self.disks > 1, self.disks - 1, np.nan)

    def total(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._cell, values, self._count)[: self._count], float)

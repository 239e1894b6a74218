"""Finding and removing overlaps among disks at rest, for initial states.

Cells here are sized by the density, not by the largest disk: each disk searches as far as its own diameter
for disks no larger than itself, so the cost stays linear at any size ratio.
"""

import math

import numpy as np
from numpy.typing import NDArray

from roughdisks.kernels.compiler.jit import inline, kernel

Floats = NDArray[np.float64]
Links = NDArray[np.int32]
Size = tuple[float, float]


@kernel
def link_cells(positions: Floats, box: Size, heads: Links, links: Links) -> None:
    """Fold positions into the box, and chain the disks of each cell from `heads` through `links`."""
    rows, columns = heads.shape
    heads[:] = -1
    for i in range(len(positions)):
        for axis in range(2):
            positions[i, axis] -= box[axis] * math.floor(positions[i, axis] / box[axis])
        column, row = _place(positions[i, 0], box[0], columns), _place(positions[i, 1], box[1], rows)
        links[i], heads[row, column] = heads[row, column], i


@inline
def _place(x: float, box: float, side: int) -> int:
    return min(max(int(x / box * side), 0), side - 1)


@kernel
def sweep_overlaps(
    positions: Floats,
    radii: Floats,
    box: Size,
    heads: Links,
    links: Links,
    start: int,
    stop: int,
    swell: float,
    push: float,
    buried: NDArray[np.bool_],
) -> tuple[float, int, int]:
    """The deepest overlap seen by disks `start` to `stop`, as a length, and its two disks.

    Pairs closer than `swell` times their contact distance are moved apart by `push` times the shortfall.
    A disk whose centre is inside one over twice its size is marked as `buried`.
    """
    (rows, columns), deepest, first, second = heads.shape, 0.0, -1, -1
    per_width, per_height = columns / box[0], rows / box[1]
    for i in range(start, stop):
        x, y, reach = positions[i, 0], positions[i, 1], 2 * radii[i] * swell
        for row in range(math.floor((y - reach) * per_height), math.floor((y + reach) * per_height) + 1):
            home_row, shift_y = _wrap(row, rows, box[1])
            for column in range(math.floor((x - reach) * per_width), math.floor((x + reach) * per_width) + 1):
                home_column, shift_x = _wrap(column, columns, box[0])
                j = heads[home_row, home_column]
                while j >= 0:
                    rx = positions[j, 0] + shift_x - positions[i, 0]
                    ry = positions[j, 1] + shift_y - positions[i, 1]
                    near = rx * rx + ry * ry < 1.001 * reach * reach  # few are, so this spares the rest
                    if near & ((radii[j] < radii[i]) | ((radii[j] == radii[i]) & (j < i))):
                        distance, contact = math.sqrt(rx * rx + ry * ry), radii[i] + radii[j]
                        if contact - distance > deepest:
                            deepest, first, second = contact - distance, min(i, j), max(i, j)
                        if distance < radii[i] and 2 * radii[j] < radii[i]:
                            buried[j] = True
                        if push > 0 and 0 < distance < swell * contact:
                            move = push * (swell * contact / distance - 1)
                            _separate(positions, radii, i, j, move * rx, move * ry)
                    j = links[j]
    return deepest, first, second


@inline
def _wrap(place: int, side: int, box: float) -> tuple[int, float]:
    """A column or row folded into the box, and how far it moved. Most need no division."""
    return (place, 0.0) if 0 <= place < side else (place % side, place // side * box)


@inline
def _separate(positions: Floats, radii: Floats, i: int, j: int, dx: float, dy: float) -> None:
    share = radii[j] / (radii[i] + radii[j])  # the smaller disk gives way more
    positions[i, 0] -= share * dx
    positions[i, 1] -= share * dy
    positions[j, 0] += (1 - share) * dx
    positions[j, 1] += (1 - share) * dy

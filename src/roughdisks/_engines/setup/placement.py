"""Random positions without overlaps, and the check on a user's own."""

import math

import numpy as np
from numpy.typing import NDArray

from roughdisks._model.box import SIDES, Box, Size, sides, wall_phase
from roughdisks._model.start import State
from roughdisks._support import checks, sums
from roughdisks._support.checks import Floats
from roughdisks._support.progress import Progress
from roughdisks.kernels.physics import packing

MAX_PACKING_FRACTION = 0.8  # random packings jam soon after
DISKS_PER_CALL = 200_000
MAX_SWEEPS = 3000
REDRAWING_SWEEPS = 12

Axes = tuple[bool, bool]


class _Sweeper:
    def __init__(self, positions: Floats, radii: Floats, size: Size, periodic: Axes, side: int) -> None:
        """With `side` cells along each axis of a square, and as many in all in a rectangle."""
        self.positions, self.radii, self._size, self._periodic = positions, radii, size, periodic
        # Between walls, a period with room to spare keeps the images away.
        width, height = np.where(periodic, size, np.add(size, 3 * radii.max())).tolist()
        self.box, stretch = (width, height), math.sqrt(height / width)
        cells = np.clip(np.rint([side * stretch, side / stretch]), 1, side**2).astype(int)
        self.heads, self.links = np.empty(cells, np.int32), np.empty(len(radii), np.int32)
        self.buried = np.zeros(len(radii), bool)

    def keep_from_walls(self) -> None:
        for column, length, periodic in zip(self.positions.T, self._size, self._periodic, strict=True):
            if not periodic:
                np.clip(column, self.radii, length - self.radii, out=column)

    def sweep(self, swell: float = 1.0, push: float = 0.0) -> tuple[float, int, int]:
        """The deepest overlap and its disks; see `packing.sweep_overlaps`."""
        count = len(self.radii)
        self.buried.fill(False)
        packing.link_cells(self.positions, self.box, self.heads, self.links)
        state = (self.positions, self.radii, self.box, self.heads, self.links)
        return max(
            packing.sweep_overlaps(
                *state, start, min(start + DISKS_PER_CALL, count), swell, push, self.buried
            )
            for start in range(0, count, DISKS_PER_CALL)
        )


def check_no_overlaps(positions: Floats, radii: Floats, size: Size, box: Box, state: State) -> None:
    """Refuse overlaps beyond round-off: with walls, with each other, and across the periodic edges."""
    # A state taken from a long run carries the round-off of coordinates up to a thousand boxes away.
    periodic, offset = box.periodic, state.offset
    allowed = max(state.resolution, 1e-9 * radii.min(), min(1e-11 * max(size), 1e-6 * radii.min()))
    _check_walls(positions, radii, size, box, state.time, allowed)
    numbers = np.arange(len(radii), dtype=np.int32)
    if offset:  # the disks along the bottom are seen again above the top, where they have slid to
        low = np.flatnonzero(positions[:, 1] < 2 * radii.max())
        positions = np.vstack([positions, positions[low] + (offset, size[1])])
        numbers, radii = np.r_[numbers, low], np.r_[radii, radii[low]]
        size, periodic = (size[0], size[1] + 2 * radii.max()), (True, False)
    elif not all(periodic):
        # A vibrating wall may let disks out of the box.
        positions = positions - np.where(periodic, 0, positions.min(axis=0))
        size = sides(np.maximum(size, positions.max(axis=0)))
    side = max(1, min(int(math.sqrt(size[0] * size[1]) / (2 * radii.min())), 2 * math.isqrt(len(radii))))
    depth, i, j = _Sweeper(positions, radii, size, periodic, side).sweep()
    if depth > allowed:
        contact, where = radii[i] + radii[j], " in the periodic box" if any(periodic) else ""
        raise ValueError(
            f"positions: disks {numbers[i]} and {numbers[j]} (counting from 0) overlap: their centres are "
            f"{contact - depth:.12g} apart{where}, and must be at least {contact:.12g}"
        )


def _check_walls(positions: Floats, radii: Floats, size: Size, box: Box, time: float, allowed: float) -> None:
    for side, wall in box.walls.items():
        axis, far = divmod(SIDES.index(side), 2)
        place, inward = far * size[axis] + wall.amplitude * math.sin(wall_phase(wall, time)), 1 - 2 * far
        for i in np.flatnonzero(inward * (positions[:, axis] - place) < radii - allowed)[:1]:
            origin = ". The box's lower corner is at (0, 0): shift positions that count from elsewhere"
            raise ValueError(
                f"positions: disk {i} (counting from 0) is in or beyond the {side} wall: its {'xy'[axis]} is "
                f"{positions[i, axis]:.12g}, and must be at {'most' if far else 'least'} "
                f"{place + inward * radii[i]:.12g}{origin if positions[i, axis] < 0 else ''}"
            )


def scatter(
    species: NDArray[np.uint16],
    radii: Floats,
    size: Size,
    periodic: Axes,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """Positions for disks of the given `species`: thrown in at random, then pushed apart."""
    count, own_radii = len(species), radii[species]
    covered = math.pi * sums.dot(np.bincount(species, minlength=len(radii)), radii**2) / (size[0] * size[1])
    # Pushing to a little beyond contact ends the sweeps sooner, if there is room for it.
    swell = 1 + min(0.1, 0.3 * (math.sqrt(0.82 / covered) - 1))
    # A few disks in a square can jam far below the bulk limit, and another throw may do better.
    for _ in range(max(1, min(30, 3000 // count))):
        sweeper = _Sweeper(_throw(species, size, rng), own_radii, size, periodic, max(1, math.isqrt(count)))
        for sweep in range(MAX_SWEEPS):
            redrawing = sweep < REDRAWING_SWEEPS and own_radii.max() > 2 * own_radii.min()
            sweeper.keep_from_walls()
            depth = sweeper.sweep(swell, 0.0 if redrawing else 1.5)[0]
            if redrawing:  # pushing small disks out of large ones would heap them up around the rims
                sweeper.positions[sweeper.buried] = rng.uniform(0, size, (int(sweeper.buried.sum()), 2))
            sweeper.keep_from_walls()
            if depth == 0 and sweeper.sweep()[0] == 0:
                return sweeper.positions
            progress(sweep / (sweep + 20))
    allowed = f"lower: found no way to fit these {count} disks in their box, though a lattice start may"
    raise checks.refuse("packing_fraction", round(covered, 12), allowed)


def _throw(species: NDArray[np.uint16], size: Size, rng: np.random.Generator) -> Floats:
    """Uniform points, ordered along strips within each species: neighbours then share the CPU's cache."""
    positions = rng.uniform(0, size, (len(species), 2))
    strips = math.isqrt(int(len(species) * (size[1] / size[0]))) // 8 + 1
    order = (species * float(strips) + np.floor(positions[:, 1] / size[1] * strips)) + positions[:, 0] / size[
        0
    ]
    return positions[np.argsort(order, kind="stable")]  # the default breaks ties by the CPU

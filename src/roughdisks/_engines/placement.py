"""Random positions without overlaps, and the check on a user's own."""

import math

import numpy as np
from numpy.typing import NDArray

from roughdisks._support import checks, sums
from roughdisks._support.checks import Floats
from roughdisks._support.progress import Progress
from roughdisks.kernels.physics import packing

MAX_PACKING_FRACTION = 0.8  # random packings jam soon after
DISKS_PER_CALL = 200_000
MAX_SWEEPS = 3000
REDRAWING_SWEEPS = 12


class _Sweeper:
    def __init__(self, positions: Floats, radii: Floats, box: float, side: int) -> None:
        self.positions, self.radii, self.box = positions, radii, box
        self.heads, self.links = np.empty((side, side), np.int32), np.empty(len(radii), np.int32)
        self.buried = np.zeros(len(radii), bool)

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


def check_no_overlaps(positions: Floats, radii: Floats, box: float, resolution: float) -> None:
    """Refuse overlaps beyond round-off, across the periodic edges too. Folds `positions` into the box."""
    side = max(1, min(int(box / (2 * radii.min())), 2 * math.isqrt(len(radii))))
    depth, i, j = _Sweeper(positions, radii, box, side).sweep()
    # A state taken from a long run carries the round-off of coordinates up to a thousand boxes away.
    if depth > max(resolution, 1e-9 * radii.min(), min(1e-11 * box, 1e-6 * radii.min())):
        contact = radii[i] + radii[j]
        raise ValueError(
            f"positions: disks {i} and {j} (counting from 0) overlap: their centres are "
            f"{contact - depth:.12g} apart in the periodic box, and must be at least {contact:.12g}"
        )


def scatter(
    species: NDArray[np.uint16], radii: Floats, box: float, rng: np.random.Generator, progress: Progress
) -> Floats:
    """Positions for disks of the given `species`: thrown in at random, then pushed apart."""
    count, own_radii = len(species), radii[species]
    covered = math.pi * sums.dot(np.bincount(species, minlength=len(radii)), radii**2) / (box * box)
    # Pushing to a little beyond contact ends the sweeps sooner, if there is room for it.
    swell = 1 + min(0.1, 0.3 * (math.sqrt(0.82 / covered) - 1))
    # A few disks in a square can jam far below the bulk limit, and another throw may do better.
    for _ in range(max(1, min(30, 3000 // count))):
        sweeper = _Sweeper(_throw(species, box, rng), own_radii, box, max(1, math.isqrt(count)))
        for sweep in range(MAX_SWEEPS):
            redrawing = sweep < REDRAWING_SWEEPS and own_radii.max() > 2 * own_radii.min()
            depth = sweeper.sweep(swell, 0.0 if redrawing else 1.5)[0]
            if redrawing:  # pushing small disks out of large ones would heap them up around the rims
                sweeper.positions[sweeper.buried] = rng.uniform(0, box, (int(sweeper.buried.sum()), 2))
            if depth == 0 and sweeper.sweep()[0] == 0:
                return sweeper.positions
            progress(sweep / (sweep + 20))
    allowed = f"lower: found no way to fit these {count} disks in a periodic square without overlaps"
    raise checks.refuse("packing_fraction", round(covered, 12), allowed)


def _throw(species: NDArray[np.uint16], box: float, rng: np.random.Generator) -> Floats:
    """Uniform points, ordered along strips within each species: neighbours then share the CPU's cache."""
    positions = rng.uniform(0, box, (len(species), 2))
    strips = math.isqrt(len(species)) // 8 + 1
    order = (species * float(strips) + np.floor(positions[:, 1] / box * strips)) + positions[:, 0] / box
    return positions[np.argsort(order, kind="stable")]  # the default breaks ties by the CPU

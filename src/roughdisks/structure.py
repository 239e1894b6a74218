"""What a gas does in space: pair correlations, structure factors, fields, flow energy and diffusion.

A function of one instant takes a `Simulation`, a frame, or a run's `Result` for its last frame. One of time
takes a `Result` with frames, or a list of frames. Velocities are in units in which the mean translational
temperature of that instant is 1, and leave out the centre of mass's.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.frame_sources import frame_of, frames_of
from roughdisks._model.frame import Frame
from roughdisks._support import checks
from roughdisks._support.checks import Floats

__all__ = [
    "Displacement",
    "Energy",
    "Fields",
    "PairCorrelation",
    "StructureFactors",
    "energy",
    "fields",
    "mean_square_displacement",
    "pair_correlation",
    "structure_factors",
]

_DISKS_PER_CELL = 25
_PAIRS_AT_ONCE = 2**20


@dataclass(frozen=True)
class PairCorrelation:
    """`g` is [species, species, bin], and `r` the middle of each bin."""

    r: Floats
    g: Floats


@dataclass(frozen=True)
class StructureFactors:
    """Means over rings of wave number `k`, of the power in the number density and in the momentum along and
    across the wave vector. Each is 1 for an ideal gas.
    """

    k: Floats
    density: Floats
    longitudinal: Floats
    transverse: Floats


@dataclass(frozen=True)
class Fields:
    """Arrays [column, row] over square cells.

    `flow` has one more axis, and is 0 in an empty cell, beside which the `vorticity` is NaN. `temperature`
    is that of the motion about the flow, and NaN in a cell of under two disks.
    """

    packing_fraction: Floats
    flow: Floats
    vorticity: Floats
    temperature: Floats
    box: float


@dataclass(frozen=True)
class Energy:
    """True values underflow, so the time and the translational energy per disk are natural logarithms.

    `flow_share` of that energy is in the flow of `fields`, and the rest is thermal. `log_haff` is Haff's law
    from the first frame, by the paper; it is NaN for a gas without an HCS.
    """

    collisions_per_particle: Floats
    log_time: Floats
    log_energy: Floats
    flow_share: Floats
    log_haff: Floats


@dataclass(frozen=True)
class Displacement:
    """`squared` is [frame, species], from the first frame, and includes any motion of the centre of mass."""

    collisions_per_particle: Floats
    log_time: Floats
    squared: Floats


def pair_correlation(source: Any, r_max: float | None = None, bins: int = 120) -> PairCorrelation:
    """g(r) for each pair of species, by default out to the largest diameter and three mean ones."""
    from scipy.spatial import cKDTree

    frame = frame_of(source)
    gas, size, bins = frame.gas, len(frame.gas.species), checks.whole("bins", bins, 1, 10_000)
    if r_max is None:
        r_max = min(gas.diameters.max() + 3 * np.average(gas.diameters, weights=gas.counts), frame.box / 2)
    r_max = checks.number("r_max", r_max, 0, frame.box / 2, above=True)
    tree = cKDTree(frame.positions, boxsize=frame.box, balanced_tree=False)
    found, species, start, step = np.zeros(size * size * bins), frame.species.astype(np.intp), 0, 64
    while start < tree.n:  # neighbours in the tree's order are neighbours in space
        part = tree.indices[start : (start := start + step)]
        pairs = cKDTree(frame.positions[part], boxsize=frame.box).sparse_distance_matrix(
            tree, r_max, output_type="ndarray"
        )
        step = min(4 * step, max(1, _PAIRS_AT_ONCE * len(part) // len(pairs)))
        first, second, place = part[pairs["i"]], pairs["j"], (pairs["v"] * (bins / r_max)).astype(np.intp)
        slots = (species[first] * size + species[second]) * bins + place
        found += np.bincount(slots[(first != second) & (place < bins)], minlength=len(found))
    edges = np.linspace(0, r_max, bins + 1)
    ideal = (
        (gas.counts[:, None] * (gas.counts - np.eye(size)))[..., None]
        * np.diff(math.pi * edges**2)
        / frame.box**2
    )
    return PairCorrelation(
        (edges[1:] + edges[:-1]) / 2, found.reshape(ideal.shape) / np.where(ideal > 0, ideal, np.nan)
    )


def structure_factors(source: Any, modes: int | None = None) -> StructureFactors:
    """For k up to `modes` times 2 pi / L: by default to a wavelength of two mean spacings."""
    import finufft

    frame = frame_of(source)
    count = len(frame.species)
    modes = (
        max(2, min(math.isqrt(count) // 2, 1000)) if modes is None else checks.whole("modes", modes, 1, 2000)
    )
    momenta = frame.gas.masses[frame.species] * _peculiar_velocities(frame).T
    x, y = np.ascontiguousarray(frame.positions.T) * (2 * math.pi / frame.box)
    density, along_x, along_y = (
        finufft.nufft2d1(x, y, weights.astype(complex), (2 * modes + 1,) * 2, eps=1e-8, nthreads=1)
        for weights in (np.ones(count), *momenta)
    )
    nx, ny = np.mgrid[-modes : modes + 1, -modes : modes + 1]
    length = np.hypot(nx, ny)
    rings = np.rint(length).astype(np.intp).ravel()

    def ring_means(values: Floats) -> Floats:
        return (np.bincount(rings, values.ravel()) / np.bincount(rings))[1 : modes + 1]

    unit = np.maximum(length, 1) ** 2 * (momenta**2).sum() / 2
    return StructureFactors(
        k=ring_means(length) * 2 * math.pi / frame.box,
        density=ring_means(abs(density) ** 2) / count,
        longitudinal=ring_means(abs(nx * along_x + ny * along_y) ** 2 / unit),
        transverse=ring_means(abs(nx * along_y - ny * along_x) ** 2 / unit),
    )


def fields(source: Any, cells: int | None = None) -> Fields:
    """On `cells` x `cells` squares, by default of about 25 disks each. A disk counts where its centre is."""
    grid = _Grid(frame_of(source), cells)
    frame, shape, width = grid.frame, (grid.side, grid.side), grid.frame.box / grid.side
    flow, empty = grid.flow.reshape(*shape, 2), grid.total(grid.masses).reshape(shape) == 0

    def slope(values: Floats, axis: int) -> Floats:
        values = np.where(empty, np.nan, values)
        return (np.roll(values, -1, axis) - np.roll(values, 1, axis)) / (2 * width)

    covered = grid.total(math.pi / 4 * frame.gas.diameters[frame.species] ** 2) / width**2
    vorticity = slope(flow[..., 1], 0) - slope(flow[..., 0], 1)
    return Fields(covered.reshape(shape), flow, vorticity, grid.temperature.reshape(shape), frame.box)


def energy(source: Any, cells: int | None = None) -> Energy:
    """The translational energy against time, split by the `cells` of `fields`."""
    frames, rows = frames_of(source), []
    for frame in frames:
        grid, count = _Grid(frame, cells), len(frame.species)
        total = (grid.masses * (grid.velocities**2).sum(axis=1)).sum() / 2
        # Each cell's flow has a thermal part too, which would otherwise count as 1 / 25 of the energy.
        thermal = np.nansum(grid.total(np.ones(count)) * grid.temperature) * (1 - 1 / count)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_energy = np.log(total / count) + frame.log_temperature
            rows.append([2 * frame.collisions / count, frame.log_time, log_energy, 1 - thermal / total])
    collisions, log_time, log_energy, flow_share = np.array(rows).T
    return Energy(
        collisions, log_time, log_energy, flow_share, _log_haff(frames[0].gas, log_time, log_energy[0])
    )


def _log_haff(gas: Any, log_time: Floats, log_start: float) -> Floats:
    try:
        state = theory.hcs(gas)
    except theory.NoHCSError:
        return np.full(len(log_time), np.nan)
    zeta = theory.rates(gas, state.translational, state.rotational).zeta
    with np.errstate(divide="ignore", invalid="ignore"):
        elapsed = np.r_[-np.inf, log_time[1:] + np.log1p(-np.exp(log_time[0] - log_time[1:]))]
        log_rate = (
            np.log(zeta / 2) + (log_start - np.log(np.average(state.translational, weights=gas.counts))) / 2
        )
    return log_start - 2 * np.logaddexp(0, log_rate + elapsed)


def mean_square_displacement(source: Any) -> Displacement:
    """From one origin only, since a cooling gas is not stationary in time."""
    frames, rows = frames_of(source), []
    first = frames[0]
    if first.images is None:
        raise ValueError(
            "this run was begun by a release that kept no periodic images, so its positions can't be "
            "unwrapped: run it anew for a mean-square displacement"
        )
    counts = np.where(first.gas.counts > 0, first.gas.counts, np.nan)
    for frame in frames:
        way = frame.positions - first.positions + (frame.images - first.images) * frame.box
        squared = np.bincount(frame.species, (way**2).sum(axis=1), len(counts)) / counts
        rows.append([2 * frame.collisions / len(way), frame.log_time, *squared])
    table = np.array(rows)
    return Displacement(table[:, 0], table[:, 1], table[:, 2:])


def _peculiar_velocities(frame: Frame) -> Floats:
    return frame.velocities - np.average(frame.velocities, axis=0, weights=frame.gas.masses[frame.species])


class _Grid:
    """Sums over the disks in each cell, with the cells in one row."""

    def __init__(self, frame: Frame, cells: int | None) -> None:
        count = len(frame.species)
        self.side = (
            max(1, math.isqrt(count // _DISKS_PER_CELL))
            if cells is None
            else checks.whole("cells", cells, 1, 4096)
        )
        column, row = np.minimum(frame.positions.T * (self.side / frame.box), self.side - 1).astype(np.intp)
        self.frame, self._cell = frame, column * self.side + row
        self.masses, self.velocities = frame.gas.masses[frame.species], _peculiar_velocities(frame)
        mass, disks = self.total(self.masses), self.total(np.ones(count))
        momentum = np.column_stack([self.total(self.masses * along) for along in self.velocities.T])
        self.flow = momentum / np.where(mass > 0, mass, 1)[:, None]
        heat = self.total(self.masses * ((self.velocities - self.flow[self._cell]) ** 2).sum(axis=1)) / 2
        self.temperature = heat / np.where(disks > 1, disks - 1, np.nan)

    def total(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._cell, values, self.side**2), float)

"""What g(r) is measured against: the pairs of uncorrelated disks with the gas's density profiles."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks._model.frame import Frame, frame_size
from roughdisks._model.gas import box_of
from roughdisks._support.checks import Floats

_STEPS_IN_REACH, _MOST_STEPS = 128, 2**15  # of a profile: within r_max, and in all
_ANGLES = 512  # in a quarter of a ring
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


class UncorrelatedPairs:
    """N_i N_j times the integral of p_ij(dx) p_ij(dy) over each ring between the `edges`.

    p is the probability density of a separation: 1 / L along a periodic axis, and along a walled one the
    correlation of the two species' mean profiles. A call gives one frame's share, [species, species, bin].
    """

    def __init__(self, frames: Sequence[Frame], edges: Floats) -> None:
        first, areas = frames[0], np.diff(math.pi * edges**2)
        counts = first.gas.counts
        self._ideal = (counts[:, None] * (counts - np.eye(len(counts))))[..., None] * areas
        self._axes = [_Separations(frames, axis, edges[-1]) for axis in range(2)]
        self._ring_means = _ring_means(edges, self._axes) if box_of(first.gas).walls else None

    def __call__(self, frame: Frame) -> Floats:
        if self._ring_means is None:
            return self._ideal / frame_size(frame).prod()
        rows = zip(*(axis.density(frame) for axis in self._axes), strict=True)
        products = ((across[:, :, None] * up[:, None]).reshape(len(up), -1) for across, up in rows)
        return self._ideal * np.array([(self._ring_means @ one.T).T for one in products])


class _Separations:
    """Along one axis, at `lags` distances that are a `step` apart."""

    def __init__(self, frames: Sequence[Frame], axis: int, reach: float) -> None:
        gas, self._axis = frames[0].gas, axis
        self.step, self.lags, self._size = math.inf, 1, len(gas.species)
        if box_of(gas).periodic[axis]:
            return
        ends = np.array([np.quantile(frame.positions[:, axis], [0, 1]) for frame in frames])
        self._start, self.step = ends.min(), max(reach / _STEPS_IN_REACH, np.ptp(ends) / _MOST_STEPS)
        self._length, self.lags = int(np.ptp(ends) / self.step) + 1, math.ceil(reach / self.step) + 1
        self._total = functools.reduce(np.add, map(self._profiles, frames))
        self._own = np.diag(gas.counts)  # a disk is no partner of itself
        self._every = np.maximum(len(frames) * np.outer(gas.counts, gas.counts) - self._own, 1)[..., None]
        self._mean = self._with_total(self._total / len(frames))

    def density(self, frame: Frame) -> Floats:
        """[species, species, lag], to first order in the frame's difference from the mean profiles.

        The frames' mean of that is exact. Its fluctuations are those that a swelling or shrinking layer
        gives to the counts of pairs, and so leave the error of g as they leave g.
        """
        if box_of(frame.gas).periodic[self._axis]:
            return np.full((self._size, self._size, 1), 1 / frame_size(frame)[self._axis])
        return 2 * self._with_total(self._profiles(frame)) - self._mean

    def _profiles(self, frame: Frame) -> Any:
        slots = ((frame.positions[:, self._axis] - self._start) / self.step).astype(np.intp)
        slots += frame.species.astype(np.intp) * self._length
        return np.bincount(slots, minlength=self._size * self._length).reshape(self._size, -1).astype(float)

    def _with_total(self, profiles: Floats) -> Floats:
        pairs, total = np.zeros((self._size, self._size, self.lags)), self._total
        for lag in range(min(self.lags, self._length)):
            below, above = np.s_[:, : self._length - lag], np.s_[:, lag:]
            pairs[..., lag] = (profiles[below] @ total[above].T + profiles[above] @ total[below].T) / 2
        pairs[..., 0] -= self._own
        return (pairs + pairs.swapaxes(0, 1)) / (2 * self.step * self._every)


def _ring_means(edges: Floats, axes: list[_Separations]) -> Any:
    """The sparse matrix that takes values at [lag along x, lag along y] to their mean over each ring."""
    from scipy.sparse import coo_array

    radii = np.sqrt(edges[:-1, None] ** 2 + np.outer(np.diff(edges**2), _GAUSS_POINTS))
    angles, neighbours = (np.arange(_ANGLES) + 0.5) * (math.pi / 2 / _ANGLES), []
    for axis, along in zip(axes, (np.cos(angles), np.sin(angles)), strict=True):
        share, lag = np.modf(np.outer(radii, along).ravel() / axis.step)
        neighbours.append([(lag, 1 - share), (lag + 1, share)][: axis.lags])  # linear interpolation
    shape, points = (len(radii), axes[0].lags * axes[1].lags), 2 * _ANGLES
    rings = np.repeat(np.arange(len(radii)), points)
    return sum(
        coo_array((a * b / points, (rings, (x * axes[1].lags + y).astype(int))), shape).tocsr()
        for (x, a), (y, b) in itertools.product(*neighbours)
    )

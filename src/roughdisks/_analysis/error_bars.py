"""Means and standard errors from correlated time series."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks._support.checks import Floats

MIN_ROWS = 4
ROUND_OFF = 1e-11
VALUES_AT_ONCE = 2**15  # in a Fourier transform: many replicas, but within the cache

# One array for each replica, with time along the first axis.
Series = Sequence[Floats]


class Estimate(NamedTuple):
    value: Floats
    error: Floats
    independent_samples: Floats


def product(*factors: tuple[Series, float]) -> Estimate:
    """The product of the totals of some series, each raised to its power; the powers add up to zero.

    The error is that of the linearised product. Only the first total may be zero or negative.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        joined = [np.concatenate(series) for series, _ in factors]
        totals = [rows.sum(axis=0) for rows in joined]
        rest = np.prod(
            np.broadcast_arrays(*(t**p for t, (_, p) in zip(totals[1:], factors[1:], strict=True))), 0
        )
        value = totals[0] * rest
        slopes = [rest] + [p * value / t for t, (_, p) in zip(totals[1:], factors[1:], strict=True)]
        residuals: Any = sum(slope * rows for slope, rows in zip(slopes, joined, strict=True))
        error, samples = _error_of_sum(residuals, [len(rows) for rows in factors[0][0]])
        # What a conservation law fixes has only round-off, and needs no more samples.
        return Estimate(value, error, np.where(error <= ROUND_OFF * abs(value), np.inf, samples))


def ratio(numerator: Series, denominator: Series) -> Estimate:
    return product((numerator, 1), (denominator, -1))


def affine(estimate: Estimate, factor: Any, offset: float = 0.0) -> Estimate:
    return estimate._replace(value=estimate.value * factor + offset, error=estimate.error * factor)


def exact(value: float) -> Estimate:
    return Estimate(*np.array([value, 0, np.inf]))


def beside(rows: Series, others: Series) -> Series:
    """With axes added, to divide the `others` by."""
    return [
        one.reshape(*one.shape, *[1] * (other.ndim - one.ndim))
        for one, other in zip(rows, others, strict=True)
    ]


def mean(sums: Series, weights: Series, unit: Any = 1.0) -> Estimate:
    return affine(ratio(sums, beside(weights, sums)), unit)


def _error_of_sum(residuals: Floats, lengths: list[int]) -> tuple[Floats, Floats]:
    """The standard error of the grand total of series whose grand mean is zero, and their effective length.

    Autocovariances are pooled over the replicas and summed while successive pairs stay positive (Geyer,
    Statistical Science 7, 473, 1992). Replicas that disagree look like a long correlation, and so count.
    The replicas' rows come end to end, with the given `lengths`.
    """
    count, longest, shape = sum(lengths), max(lengths), residuals.shape[1:]
    if count < MIN_ROWS:
        return np.full(shape, np.nan), np.full(shape, float(count))
    padded = 2 << longest.bit_length()
    power = np.zeros((padded // 2 + 1, *shape))
    for replicas in _alike_in_length(residuals, lengths):
        waves = np.fft.rfft(replicas, padded, axis=1)
        power += (waves.real**2 + waves.imag**2).sum(axis=0)
    lags = np.fft.irfft(power, axis=0)[: longest + longest % 2]
    pairs = lags[0::2] + lags[1::2]
    kept = np.cumprod(pairs > 0, axis=0)
    variance = np.maximum(2 * (pairs * kept).sum(axis=0) - lags[0], lags[0] / 2)
    # Taking out the mean lowers every autocovariance in the window.
    window = np.minimum(np.maximum(4 * kept.sum(axis=0) - 1, 1), longest)
    variance = variance / np.maximum(1 - window / count, 0.25)
    return np.sqrt(variance), count * lags[0] / variance


def _alike_in_length(rows: Floats, lengths: list[int]) -> Iterator[Floats]:
    """Successive replicas of one length, as [replica, time, ...], a few at a time."""
    start, most = 0, max(1, VALUES_AT_ONCE * len(lengths) // rows.size)
    for length, group in itertools.groupby(lengths):
        count = len(list(group))
        replicas = rows[start : (start := start + count * length)].reshape(count, length, *rows.shape[1:])
        yield from (replicas[first : first + most] for first in range(0, count if length else 0, most))

"""Means and standard errors from correlated time series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks._support.checks import Floats

MIN_ROWS = 4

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
        totals = [sum(rows.sum(axis=0) for rows in series) for series, _ in factors]
        rest = np.prod(
            np.broadcast_arrays(*(t**p for t, (_, p) in zip(totals[1:], factors[1:], strict=True))), 0
        )
        value = totals[0] * rest
        slopes = [rest] + [p * value / t for t, (_, p) in zip(totals[1:], factors[1:], strict=True)]
        residuals: list[Any] = [
            sum(slope * rows for slope, rows in zip(slopes, replica, strict=True))
            for replica in zip(*(series for series, _ in factors), strict=True)
        ]
        return Estimate(value, *_error_of_sum(residuals))


def ratio(numerator: Series, denominator: Series) -> Estimate:
    return product((numerator, 1), (denominator, -1))


def _error_of_sum(residuals: Series) -> tuple[Floats, Floats]:
    """The standard error of the grand total of series whose grand mean is zero, and their effective length.

    Autocovariances are pooled over the replicas and summed while successive pairs stay positive (Geyer,
    Statistical Science 7, 473, 1992). Replicas that disagree look like a long correlation, and so count.
    """
    count, longest = sum(map(len, residuals)), max(map(len, residuals))
    shape = residuals[0].shape[1:]
    if count < MIN_ROWS:
        return np.full(shape, np.nan), np.full(shape, float(count))
    power = sum(abs(np.fft.rfft(rows, 2 * longest + 2, axis=0)) ** 2 for rows in residuals if len(rows))
    lags = np.fft.irfft(power, axis=0)[: longest + longest % 2]
    pairs = lags[0::2] + lags[1::2]
    kept = np.cumprod(pairs > 0, axis=0)
    variance = np.maximum(2 * (pairs * kept).sum(axis=0) - lags[0], lags[0] / 2)
    # Taking out the mean lowers every autocovariance in the window.
    window = np.minimum(np.maximum(4 * kept.sum(axis=0) - 1, 1), longest)
    variance = variance / np.maximum(1 - window / count, 0.25)
    return np.sqrt(variance), count * lags[0] / variance

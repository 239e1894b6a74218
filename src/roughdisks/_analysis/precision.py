"""When a run with a `precision` may stop.

Its replicas go together through stages of fixed lengths, and are judged only at the end of one. So where
a run stops depends on its samples alone, and not on its jobs or checkpoints.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roughdisks._analysis import error_bars
from roughdisks._analysis.measurements import Record, records_of
from roughdisks._analysis.states import GasState, state_of
from roughdisks._model.case_file import DEFAULT_COLLISIONS_PER_PARTICLE
from roughdisks._storage.runs.run_data import RunData

FIRST_STAGE = 32  # collisions per disk; each later one is about a sixth longer
# An error bar from n independent samples is itself uncertain by about 1 / sqrt(n). Stopping at the first
# one that is small enough would pick those that are small by luck, so it must be smaller by that much.
DOUBT = 1.0
FEWEST_SAMPLES = 100
# A ratio's squared relative error, times the collisions of the rarest species, in a typical gas. It only
# serves to estimate the time left, until the run has error bars of its own.
TYPICAL_VARIANCE = 30


class Standing(NamedTuple):
    error: float  # the largest relative standard error; NaN if there is nothing to measure
    cautious_error: float  # the same, allowing for the uncertainty of each error
    samples: float  # the fewest independent ones behind a ratio


def standing(state: GasState, records: Sequence[Record]) -> Standing:
    if not records:
        return Standing(math.nan, math.nan, 0)
    value, error, samples = error_bars.ratio(*state.precision_series(records))
    if not (defined := value > 0).any():
        return Standing(math.nan, math.nan, math.inf)
    errors, samples = error[defined] / value[defined], np.fmax(samples[defined], 1)
    cautious = errors * (1 + DOUBT / np.sqrt(samples))
    return Standing(float(errors.max()), float(cautious.max()), float(samples.min()))


def length_needed(data: RunData) -> float:
    """The collisions per disk at which a run that has just ended a stage should reach its precision."""
    _, error, samples = standing(state_of(data.case.gas), records_of(data))
    if samples == math.inf:  # one smooth species has no ratio
        return DEFAULT_COLLISIONS_PER_PARTICLE
    shortfall = (error / (data.case.settings.precision or 1)) ** 2
    return data.stage * max(FEWEST_SAMPLES / samples, 0 if math.isnan(shortfall) else shortfall)


def length_expected(data: RunData) -> float:
    """A guess at a run's final length, without looking at its samples."""
    settings, counts = data.case.settings, data.case.gas.counts
    if data.concluded or not settings.precision:
        return data.length
    guess = TYPICAL_VARIANCE / (settings.precision**2 * counts[counts > 0].min() * settings.replicas)
    return min(max(float(guess), data.length), settings.longest)


def stage_after(length: float) -> float:
    """The first of 32, 40, 48, 56, 64, 80, ... that is longer than `length`."""
    if length < FIRST_STAGE:
        return FIRST_STAGE
    step = 2.0 ** (math.frexp(length)[1] - 3)
    return (length // step + 1) * step

"""Warnings that more than one kind of state may raise, each with what to change."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roughdisks._analysis.error_bars import Series, ratio
from roughdisks._analysis.measurements import Record, temperature_series
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats

FEWEST_SAMPLES, AMPLE_SAMPLES = 10, 100
DRIFT_ERRORS, DRIFT_SHARE = 6.0, 0.01
HARMLESS_GUARDING = 1e-4  # of the collisions: so few change no rate by more than that


class Finding(NamedTuple):
    kind: str
    text: str


def gears(data: RunData) -> Iterator[Finding]:
    if any(replica.state["gears/rim"].any() for replica in data.replicas.values()):
        yield Finding(
            "gears",
            "Some disks counter-rotate like gears, without slipping. That motion never cools, so it has no "
            "HCS and is left out of the rotational temperatures: give one of those species at least three "
            "disks, and a beta above -1 among themselves.",
        )


def guarded_collisions(data: RunData) -> int:
    """Those that the collapse guard made elastic, or 0 if they are too few to matter."""
    return data.guarded_collisions if data.guarded_collisions > HARMLESS_GUARDING * data.collisions else 0


def collapse(data: RunData, advice: str) -> Finding:
    """For a run that has `guarded_collisions`."""
    return Finding(
        "collapse",
        f"The collapse guard made {data.guarded_collisions:,} of {data.collisions:,} collisions elastic, to "
        f"prevent inelastic collapse. That changes the physics: {advice}.",
    )


def few_samples(data: RunData, samples: float, relaxation: float = 0) -> Iterator[Finding]:
    """`relaxation` is in collisions per disk, if known: too short a run can't tell how slow it is."""
    if samples < FEWEST_SAMPLES:
        spacing = np.fmax(max(data.length, 2) / max(samples, 1), 2 * relaxation / data.case.settings.replicas)
        yield Finding(
            "few samples",
            f"The error bars are unreliable, from about {samples:.0f} independent samples: raise "
            f"collisions_per_particle to {rounded_up(AMPLE_SAMPLES * spacing)}.",
        )


def rounded_up(length: float) -> int:
    """To two digits, for advice."""
    step = 10 ** max(math.floor(math.log10(length)) - 1, 0)
    return step * math.ceil(length / step)


def drift(
    data: RunData, records: Sequence[Record], free_share: Floats, is_steady: bool, transient: float = 0
) -> Iterator[Finding]:
    """Of the ratios, and of a steady gas's true temperature. `transient` is what a theory asks for."""
    translational, rotational = temperature_series(records, free_share)
    with np.errstate(divide="ignore", invalid="ignore"):  # logarithms, so that a runaway is a plain trend
        series = [
            np.log(np.hstack([moving, spinning]) / moving[:, :1])
            for moving, spinning in zip(translational, rotational, strict=True)
        ]
        if is_steady:  # in place of T_1^tr over itself
            for rows, moving, record in zip(series, translational, records, strict=True):
                rows[:, 0] = np.log(moving[:, 0] / record["averaging/weight"])
    if change := sure_change(series):
        used = data.case.settings.transient or 0
        enough = transient if 2 * used < transient < math.inf else 3 * (used + data.length)
        yield Finding(
            "not stationary",
            f"The gas has not become stationary: a temperature{'' if is_steady else ' ratio'} moved by "
            f"{change:.0%} between the first quarter and the second half of the averaging. Raise transient "
            f"to {rounded_up(enough)}.",
        )


def sure_change(logarithms: Series) -> float:
    """The largest relative change that is beyond doubt, or 0. The logarithms are [block, quantity]."""
    series = [np.where(np.isfinite(rows), rows, np.nan) for rows in logarithms]
    series = [rows for rows in series if len(rows) >= 16]
    if not series:
        return 0.0
    before = np.concatenate([rows[: len(rows) // 4] for rows in series]).mean(axis=0)
    # With the trend left in, the error would swell with the very drift that is looked for.
    late = [_levelled(rows[len(rows) // 2 :]) for rows in series]
    after = ratio(late, [np.ones((len(rows), 1)) for rows in late])
    change = abs(before - after.value)
    sure = (change > DRIFT_ERRORS * math.sqrt(3) * after.error) & (change > DRIFT_SHARE)
    return math.expm1(change[sure].max(initial=0))


def _levelled(rows: Floats) -> Floats:
    """Without its linear trend, and with the same mean."""
    clock = np.linspace(-1, 1, len(rows))
    return rows - np.outer(clock, clock @ rows) / (clock @ clock)

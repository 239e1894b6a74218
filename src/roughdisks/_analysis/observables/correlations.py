"""The autocorrelations of velocity and spin, and the power and decay of the longest waves.

A wave's fields a have the correlations C(t) = <a(t) a(0)>. Once the fast, kinetic part has gone, C(t + d) is
M C(t), and each eigenvalue of M is exp(-rate d) of one wave. No amplitude is fitted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roughdisks._analysis.error_bars import MIN_ROWS, Estimate, Series, ratio
from roughdisks._analysis.observables.quantity import quantity
from roughdisks._analysis.observables.records import Record
from roughdisks._analysis.observables.samples import Samples
from roughdisks._analysis.predictions import pacing
from roughdisks._engines.observers import MOST_SPECIES_RESOLVED, WAVE_LAGS
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats

# The kinetic part is given so many collisions per disk to go, or so many times a disk's mean memory.
WAIT, WAIT_IN_MEMORIES = 4.0, 2.5
SPAN = 4  # lags, over which a rate is measured
FEWEST_ORIGINS = 4 * WAVE_LAGS
LEAST_LEFT = 0.05  # of a wave after the wait. One that dies faster is no single mode.
SURE_ERRORS = 3  # by which a correlation must stand above zero at the end of the span
SLOWEST_SOUND = 0.3  # of the frequency in an elastic gas; heat and composition together can oscillate slowly


@dataclass(frozen=True)
class Correlations:
    """Each is 1 at lag 0, and NaN if the run has not resolved it. Lags are in collisions per disk.

    Attributes:
        velocity, spin: <v(t) . v(0)> and <omega(t) omega(0)> of one disk, as [species, lag].
        shear, heat, sound: of the amplitude of each longest wave, at each `wave_lag`.
        wave_number: 2 pi over the box's longer side.
        rates_between: the two lags between which the waves' rates are measured.
    """

    lag: Floats
    velocity: Floats
    velocity_error: Floats
    spin: Floats
    spin_error: Floats
    wave_lag: Floats
    shear: Floats
    shear_error: Floats
    heat: Floats
    heat_error: Floats
    sound: Floats
    sound_error: Floats
    wave_number: float
    rates_between: tuple[float, float]


class _Lags(NamedTuple):
    step: float  # in collisions per disk
    first: int
    last: int

    @classmethod
    def of(cls, gas: Mixture, record: Record) -> "_Lags":
        step = float(2 * record["waves/interval"][0] / gas.counts.sum())
        memory = np.average(pacing.pace(gas).velocity, weights=gas.counts)
        first = min(max(round(max(WAIT, WAIT_IN_MEMORIES * memory) / step), 1), WAVE_LAGS // 2)
        return cls(step, first, first + SPAN)


def correlations(gas: Mixture, records: Sequence[Record]) -> Correlations | None:
    if not (records := _with_waves(records)):
        return None
    lag = 2 * records[0]["autocorrelations/lags"][:-1] / gas.counts.sum()
    own = _normalised([record["autocorrelations/blocks"] for record in records])
    lags, curves = _Lags.of(gas, records[0]), dict[str, Any]()
    for k, name in enumerate(("velocity", "spin")):
        curves |= {name: own.value[:, k].T, f"{name}_error": own.error[:, k].T}
    waves = _waves(gas, records, lags)
    for name in ("shear", "heat", "sound"):
        # Over its own value at lag 0, which is complex for sound.
        unit = sum(rows[:, 0].sum() for rows in waves[name]) if name in waves else 0
        found = (
            _normalised([(rows / unit).real for rows in waves[name]])
            if unit
            else np.full((2, WAVE_LAGS), np.nan)
        )
        curves |= {name: found[0], f"{name}_error": found[1]}
    return Correlations(
        lag=lag,
        wave_lag=lags.step * np.arange(WAVE_LAGS, dtype=float),
        wave_number=2
        * math.pi
        / math.ldexp(records[0]["waves/wavelength"][0], int(records[0]["exponents"][0])),
        rates_between=(lags.step * lags.first, lags.step * lags.last),
        **curves,
    )


@quantity("longest shear mode")
def shear_mode(samples: Samples) -> Estimate | None:
    """The power of transverse momentum in the longest waves along x and y, over that of an ideal gas."""
    return ratio(samples["averaging/shear"], samples["averaging/weight"]) if samples.has_positions else None


@quantity("longest density mode")
def density_mode(samples: Samples) -> Estimate | None:
    """The power of covered area in the longest waves along x and y, over that of an ideal gas."""
    return ratio(samples["averaging/density"], samples["averaging/weight"]) if samples.has_positions else None


@quantity("shear wave, decay", table="waves")
def shear_decay(samples: Samples) -> Estimate | None:
    """The rate at which the longest shear wave decays, per collision per disk."""
    return _rates(samples).get("shear_decay")


@quantity("heat wave, decay", table="waves")
def heat_decay(samples: Samples) -> Estimate | None:
    """The rate at which the longest heat wave decays, per collision per disk."""
    return _rates(samples).get("heat_decay")


@quantity("sound, decay", table="waves")
def sound_decay(samples: Samples) -> Estimate | None:
    """The rate at which the longest sound wave decays, per collision per disk."""
    return _rates(samples).get("sound_decay")


@quantity("sound, angular frequency", table="waves")
def sound_frequency(samples: Samples) -> Estimate | None:
    """The angular frequency of the longest sound wave, per collision per disk."""
    return _rates(samples).get("sound_frequency")


MODES, RATES = (shear_mode, density_mode), (shear_decay, heat_decay, sound_decay, sound_frequency)


def _rates(samples: Samples) -> dict[str, Estimate]:
    """Those that the run has resolved."""
    gas = samples.gas
    if not (records := _with_waves(samples.records)):
        return {}
    lags, found = _Lags.of(gas, records[0]), {}
    for name, blocks in _waves(gas, records, lags).items():
        # To first order, an eigenvalue's error is that of its own wave's correlation. Both totals are turned
        # to be real, so that the real parts give the error of the modulus, and the others that of the phase.
        early, late = ([rows[:, k] for rows in blocks] for k in (lags.first, lags.last))
        before, after = (complex(sum(rows.sum() for rows in one)) for one in (early, late))
        early, late = [rows / before for rows in early], [rows / after for rows in late]
        modulus = ratio([rows.real for rows in late], [rows.real for rows in early])
        phase = ratio([(b - a).imag for a, b in zip(early, late, strict=True)], [rows.real for rows in early])
        if not modulus.error * SURE_ERRORS < 1:
            continue
        exponent, span = np.log(after / before), SPAN * lags.step
        found[f"{name}_decay"] = modulus._replace(value=-exponent.real / span, error=modulus.error / span)
        if name == "sound":
            found["sound_frequency"] = phase._replace(value=exponent.imag / span, error=phase.error / span)
    return found


def _with_waves(records: Sequence[Record]) -> list[Record]:
    return [record for record in records if len(record.get("waves/stops", ()))]


def _normalised(blocks: Series) -> Estimate:
    return ratio(blocks, [rows[:, :1] for rows in blocks])


def _waves(gas: Mixture, records: Sequence[Record], lags: _Lags) -> dict[str, list[Any]]:
    """The correlation of each wave that is found, as each replica's [block, lag]."""
    blocks = [record["waves/blocks"] for record in records if len(record["waves/blocks"])]
    origins = sum(max(int(record["waves/stops"][0]) - WAVE_LAGS, 0) for record in records)
    if sum(map(len, blocks)) < MIN_ROWS or origins < FEWEST_ORIGINS:
        return {}
    total, found = np.sum([rows.sum(axis=0) for rows in blocks], axis=0), {}
    if total[lags.first, 0, 0] > LEAST_LEFT * total[0, 0, 0] and total[lags.last, 0, 0] > 0:
        found["shear"] = [rows[:, :, 0, 0] for rows in blocks]
    if np.count_nonzero(gas.counts) <= MOST_SPECIES_RESOLVED:
        least_turn = SLOWEST_SOUND * SPAN * lags.step / pacing.pace(gas).sound
        for name, (left, right) in _longitudinal(total[:, 1:, 1:], lags, least_turn).items():
            found[name] = [np.einsum("a,klab,b->kl", left, rows[:, :, 1:, 1:], right) for rows in blocks]
    return found


def _longitudinal(total: Floats, lags: _Lags, least_turn: float) -> dict[str, tuple[Any, Any]]:
    """The combinations of the fields that pick out the heat and the sound wave, later and at the origin."""
    spreads = np.sqrt(np.diagonal(total[0]))
    scaled = np.eye(len(spreads))[:, spreads > 0] / spreads[spreads > 0]  # without decoupled spins
    middle = max(lags.first // 2, 1)
    try:
        # What has died by the end of the wait holds only noise, which would pass for slow waves.
        factors, left, right = _modes(scaled.T @ total @ scaled, middle, middle + 1)
        lasting = abs(factors) ** lags.first > LEAST_LEFT
        left, right = left[lasting] @ scaled.T, scaled @ right[:, lasting]
        factors, mix_left, mix_right = _modes(left @ total @ right, lags.first, lags.last)
    except np.linalg.LinAlgError:  # too few disks for their fields to be independent
        return {}
    turns, places = np.angle(factors), {}
    believable = (abs(turns) < 0.9 * math.pi) & (abs(factors) ** (lags.first / SPAN) > LEAST_LEFT)
    if (calm := believable & (abs(turns) < least_turn)).any():
        places["heat"] = np.argmax(abs(factors) * calm)
    if (swinging := believable & (turns >= least_turn)).any():
        places["sound"] = np.argmax(abs(factors) * swinging)
    return {name: (mix_left[k] @ left, right @ mix_right[:, k]) for name, k in places.items()}


def _modes(total: Any, first: int, last: int) -> tuple[Any, Any, Any]:
    """The factors by which they fall between two lags, with their left and right eigenvectors."""
    factors, right = np.linalg.eig(np.linalg.solve(total[first], total[last]))
    return factors, np.linalg.inv(total[first] @ right), right

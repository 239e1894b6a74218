"""Warnings: when a run's averages are not those of the HCS, and what to change."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roughdisks._analysis import precision, predictions
from roughdisks._analysis.error_bars import ratio
from roughdisks._analysis.measurements import Measured, Record, temperature_series
from roughdisks._model.gas import Mixture
from roughdisks._storage.run_data import RunData
from roughdisks._support.checks import Floats

# A mode's power is 1 in equilibrium, and about 1 / (1 - (L / L_c)^2) in a box short of the critical size.
MODE_LIMIT = 5.0
LONG_WAVE_LIMIT = 0.02
FEWEST_SAMPLES = 10
DRIFT_ERRORS, DRIFT_SHARE = 6.0, 0.01
HARMLESS_GUARDING = 1e-4  # of the collisions: so few change no rate by more than that
# The share of the energy in one disk from which the rest of the gas is no bath for it, and a safe share.
LARGE_SHARE, SAFE_SHARE = 0.04, 0.01


class Finding(NamedTuple):
    kind: str
    text: str


def diagnose(
    data: RunData, records: Sequence[Record], measured: Measured, samples: float
) -> Iterator[Finding]:
    case, prediction = data.case, predictions.predict(data.case.gas)
    collisions, asked = data.collisions, case.settings.precision
    if not data.finished:
        share = collisions / (data.target * case.settings.replicas)
        where = f"short of its precision, {asked:g}" if asked else f"at {math.floor(100 * share)}%"
        yield Finding(
            "unfinished",
            f"The run is unfinished, {where}: `roughdisks resume` goes on, if it has a run file.",
        )
    elif asked and data.length >= case.settings.longest:
        yield from _shortfall(data, records)
    yield from (Finding("file", note) for note in (data.start.notes if data.start else ()))
    yield from _few_disks(case.gas, measured)
    if prediction.problem:
        yield Finding("theory", f"The theory gives no ratios to compare with: {prediction.problem}")
    if prediction.spin_rate < 0:
        yield Finding("theory", predictions.GROWING_SPINS)
    if any(replica.state["gears/rim"].any() for replica in data.replicas.values()):
        yield Finding(
            "gears",
            "Some disks counter-rotate like gears, without slipping. That motion never cools, so it has no "
            "HCS and is left out of the rotational temperatures: start without mean spins, or raise beta "
            "or the counts within a species.",
        )
    guarded = data.guarded_collisions if data.guarded_collisions > HARMLESS_GUARDING * collisions else 0
    if not case.gas.drive and (measured.shear_mode > MODE_LIMIT or measured.density_mode > MODE_LIMIT):
        # Drifting ratios, few samples and collapse all follow from this, and have no other remedy.
        guard = (
            f" In its clusters, the collapse guard made {guarded:,} of {collisions:,} collisions elastic."
            * bool(guarded)
        )
        yield Finding(
            "inhomogeneous",
            f"The gas is no longer homogeneous: its longest shear and density modes have "
            f"{measured.shear_mode:.1f} and {measured.density_mode:.1f} times the power of an ideal gas's, "
            f"so these are not the temperatures of the HCS. {predictions.smaller_box(case.gas)}{guard}",
        )
        return
    if guarded:
        yield Finding(
            "collapse",
            f"The collapse guard made {guarded:,} of {collisions:,} collisions elastic, to prevent inelastic "
            "collapse. That changes the physics: raise alpha, or lower packing_fraction or the counts.",
        )
    if case.gas.drive:
        yield from _long_waves(case.gas, measured)
    if records:
        yield from _stationarity(data, records, samples)


def energy_shares(gas: Mixture, translational: Floats, rotational: Floats) -> Floats:
    """The share of the gas's energy that one disk of each species holds."""
    energies = np.where(gas.counts > 0, translational + np.nan_to_num(rotational) / 2, 0)
    return energies / (gas.counts * energies).sum()


def _few_disks(gas: Mixture, measured: Measured) -> Iterator[Finding]:
    """By the theory, since a disk that has drained its bath is far colder than in a large gas."""
    state = predictions.predict(gas).state or measured
    shares, count = energy_shares(gas, state.translational, state.rotational), int(gas.counts.sum())
    if shares[s := shares.argmax()] > max(LARGE_SHARE, 3 / count):
        factor = math.ceil(shares[s] / SAFE_SHARE)
        yield Finding(
            "few disks",
            f"In the {predictions.state_name(gas)}, {'the one' if gas.counts[s] == 1 else 'each'} disk of "
            f"{gas.names[s]} would hold {shares[s]:.0%} of the energy. The rest of the gas is then no bath "
            "for it, and the temperature ratios depend on the number of disks. For this composition, "
            f"multiply every count by {factor}, which is {(factor - 1) * count:,} more disks, and divide "
            "packing_fraction by as much.",
        )


def long_wave_share(gas: Mixture, shear_mode: float) -> float:
    """The share of a driven gas's translational energy in flows, whose excess power goes as 1 / k^2.

    The sum over k runs from the box's own to that at which the excess falls to 1.
    """
    excess = max(shear_mode - 1, 0)
    return excess * (2 + math.pi / 2 * math.log1p(excess)) / int(gas.counts.sum())


def _long_waves(gas: Mixture, measured: Measured) -> Iterator[Finding]:
    """A driven gas is stable in any box, but its noise doesn't conserve momentum, and so stirs it."""
    if (share := long_wave_share(gas, measured.shear_mode)) > LONG_WAVE_LIMIT:
        yield Finding(
            "long waves",
            f"The noise has stirred up flows that hold about {share:.0%} of the translational energy, so the "
            "temperatures depend on the size of the box, and differ from those of a uniform gas. Lower "
            "packing_fraction.",
        )


def _shortfall(data: RunData, records: Sequence[Record]) -> Iterator[Finding]:
    (error, _, samples), needed = precision.standing(data.case.gas, records), precision.length_needed(data)
    if needed > data.length and samples < math.inf:
        got = "no error bars" if math.isnan(error) else f"relative errors of up to {error:.2g}"
        yield Finding(
            "imprecise",
            f"The run reached its cap of {data.length:g} collisions per disk with {got} on the temperature "
            f"ratios. To be sure of the precision {data.case.settings.precision:g}, raise "
            f"collisions_per_particle to about {precision.stage_after(needed):,.0f}.",
        )


def _stationarity(data: RunData, records: Sequence[Record], samples: float) -> Iterator[Finding]:
    settings, needed = data.case.settings, predictions.transient(data.case, e_foldings=3)
    if drift := _drift(data, records):
        yield Finding(
            "not stationary",
            f"The gas has not become stationary: a temperature{'' if data.case.gas.drive else ' ratio'} "
            f"moved by {drift:.0%} between the first quarter and the second half of the averaging. Raise "
            f"transient.",
        )
    # What is left of the transient matters less the longer the average that follows it.
    elif (settings.transient or 0) < needed and data.length < 100 * needed:
        yield Finding(
            "not stationary",
            f"The gas has probably not become stationary in a transient of {settings.transient:g} collisions "
            f"per disk: by the theory, raise transient to {predictions.transient(data.case):.0f}.",
        )
    if samples < FEWEST_SAMPLES:
        yield Finding(
            "few samples",
            f"The error bars are unreliable, from about {samples:.0f} independent samples: raise "
            "collisions_per_particle or replicas.",
        )


def _drift(data: RunData, records: Sequence[Record]) -> float:
    """The largest relative change in a temperature ratio that is beyond doubt, or 0."""
    translational, rotational = temperature_series(data.case.gas, records, "averaging")
    with np.errstate(divide="ignore", invalid="ignore"):  # logarithms, so that a runaway is a plain trend
        series = [
            np.log(np.hstack([moving, spinning]) / moving[:, :1])
            for moving, spinning in zip(translational, rotational, strict=True)
        ]
        if data.case.gas.drive:  # in place of T_1^tr over itself
            for rows, moving, record in zip(series, translational, records, strict=True):
                rows[:, 0] = np.log(moving[:, 0] / record["averaging/weight"])
    series = [np.where(np.isfinite(rows), rows, np.nan) for rows in series]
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

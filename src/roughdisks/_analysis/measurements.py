"""From the recorded series to measured values with error bars."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._analysis.error_bars import Estimate, Series, product, ratio
from roughdisks._model.gas import Mixture
from roughdisks._storage.runs.run_data import RunData
from roughdisks._support.checks import Floats

# One replica's `Recorder.snapshot`.
Record = Mapping[str, Any]


@dataclass(frozen=True)
class Measured:
    """Averages after the transient, over all replicas, each with its standard error. NaN where undefined.

    docs/measurements.md defines them.
    """

    # For each species
    translational: Floats
    translational_error: Floats
    rotational: Floats
    rotational_error: Floats
    spin_ratio: Floats
    spin_ratio_error: Floats
    mean_spin: Floats
    mean_spin_error: Floats
    velocity_cumulant: Floats
    velocity_cumulant_error: Floats
    spin_cumulant: Floats
    spin_cumulant_error: Floats
    spin_velocity_correlation: Floats
    spin_velocity_correlation_error: Floats
    diffusion: Floats
    diffusion_error: Floats
    # For each pair
    collision_frequency: Floats
    collision_frequency_error: Floats
    contact_value: Floats
    contact_value_error: Floats
    # For the gas
    cooling_per_collision: float
    cooling_per_collision_error: float
    compressibility: float
    compressibility_error: float
    shear_mode: float
    shear_mode_error: float
    density_mode: float
    density_mode_error: float
    # Of the longest waves, per collision per disk, in a run with `correlations`
    shear_decay: float
    shear_decay_error: float
    heat_decay: float
    heat_decay_error: float
    sound_decay: float
    sound_decay_error: float
    sound_frequency: float
    sound_frequency_error: float
    # For a steady gas, in the case's units
    temperature: float
    temperature_error: float
    power_input: float
    power_input_error: float
    power_dissipated: float
    power_dissipated_error: float
    true_collision_frequency: Floats  # for each pair
    true_collision_frequency_error: Floats


@dataclass(frozen=True)
class History:
    """One replica against time, as means over blocks of samples. Temperatures are [block, species]."""

    collisions_per_particle: Floats
    log_time: Floats
    log_temperature: Floats
    translational: Floats
    rotational: Floats
    mean_spin: Floats
    shear_mode: Floats
    density_mode: Floats
    averaged: Any  # which blocks come after the transient
    temperature: Floats  # the true T_1^tr of a steady gas, and otherwise NaN


@dataclass(frozen=True)
class Histograms:
    """Counts [species, bin] of velocity components and spins, in their species' root mean square so far."""

    edges: Floats
    velocity: Any
    spin: Any


def share_at_fixed_momentum(gas: Mixture) -> Floats:
    """The share of its thermal energy that a disk keeps when the total momentum is fixed: 1 - m / M."""
    return np.where(gas.counts > 0, 1 - gas.masses / (gas.counts @ gas.masses), np.nan)


def temperature_series(records: Sequence[Record], free_share: Floats) -> tuple[Series, Series]:
    """Translational and rotational temperatures in each block, in arbitrary units; NaN where undefined."""
    return (
        [record["averaging/translational"] / free_share for record in records],
        [np.where(record["coupled"], record["averaging/rotational"], np.nan) for record in records],
    )


def records_of(data: RunData) -> list[Record]:
    """Of the replicas that have passed their transient, in order."""
    records = (data.replicas[k].record for k in sorted(data.replicas))
    return [record for record in records if len(record["averaging/weight"])]


def averaged(records: Sequence[Record], name: str) -> Series:
    """A recorded series, after the transient."""
    return [record[f"averaging/{name}"] for record in records]


def undefined(gas: Mixture) -> dict[str, Estimate]:
    """NaN for everything in `Measured`."""
    shapes = {name: (len(gas.species),) * _dimensions(name) for name in Measured.__annotations__}
    return {
        name: Estimate(*(np.full(shape, value)[()] for value in (np.nan, np.nan, 0.0)))
        for name, shape in shapes.items()
        if not name.endswith("_error")
    }


def with_errors(found: Mapping[str, Estimate]) -> dict[str, Any]:
    """The arguments of `Measured`."""
    values = {name: estimate.value for name, estimate in found.items()}
    return values | {f"{name}_error": estimate.error[()] for name, estimate in found.items()}


def fewest_samples(found: Mapping[str, Estimate]) -> float:
    """The fewest independent samples behind any temperature ratio."""
    samples = np.r_[found["translational"].independent_samples[1:], found["rotational"].independent_samples]
    return float(np.nanmin(samples, initial=math.inf))


def of_species(records: Sequence[Record], free_share: Floats) -> dict[str, Estimate]:
    """The temperature ratios, the mean spins and the fourth moments."""
    column = functools.partial(averaged, records)
    translational, rotational = temperature_series(records, free_share)
    first, moving = [rows[:, :1] for rows in translational], column("translational")
    weight = [rows[:, None] for rows in column("weight")]
    found = {
        "translational": ratio(translational, first),
        "rotational": ratio(rotational, first),
        "spin_ratio": ratio(rotational, translational),
        "mean_spin": product((column("spin"), 1), (rotational, -0.5), (weight, -0.5)),
        "velocity_cumulant": affine(
            product((column("translational2"), 1), (weight, 1), (moving, -2)), 1 / 2, -1
        ),
        "spin_cumulant": affine(
            product((column("rotational2"), 1), (weight, 1), (rotational, -2)), 1 / 3, -1
        ),
        "spin_velocity_correlation": affine(
            product((column("mixed"), 1), (weight, 1), (moving, -1), (rotational, -1)), 1, -1
        ),
    }
    found["translational"].value[0], found["translational"].error[0] = 1, 0  # the unit
    return found


def of_uniform_gas(gas: Mixture, records: Sequence[Record], spatial: bool) -> dict[str, Estimate]:
    column, count = functools.partial(averaged, records), int(gas.counts.sum())
    return {
        "cooling_per_collision": affine(ratio(column("new_cooling"), column("new_collisions")), count / 2),
        # Z = 1 + (the virial's rate) / (2 N T), with T = E / (N - 1) at fixed momentum.
        "compressibility": affine(
            ratio(column("new_virial"), column("new_path")),
            (1 - 1 / count) / 2 * bool(gas.packing_fraction),
            1,
        ),
        **(of_longest_modes(records) if spatial else {}),
    }


def of_longest_modes(records: Sequence[Record]) -> dict[str, Estimate]:
    weight = averaged(records, "weight")
    return {f"{name}_mode": ratio(averaged(records, name), weight) for name in ("shear", "density")}


def _dimensions(name: str) -> int:
    if name.startswith(("collision_frequency", "true_collision_frequency", "contact_value")):
        return 2
    return 0 if Measured.__annotations__[name] is float else 1


def affine(estimate: Estimate, factor: Any, offset: float = 0.0) -> Estimate:
    return estimate._replace(value=estimate.value * factor + offset, error=estimate.error * factor)


def of_steady_gas(gas: Mixture, records: Sequence[Record], free_share: Floats) -> dict[str, Estimate]:
    """The true temperature and collision frequencies, and the power per disk that pairs dissipate."""
    weight, time, lost, collisions = (
        averaged(records, name) for name in ("weight", "new_time", "new_dissipation", "new_collisions")
    )
    (length, mass), count = 2.0 ** records[0]["exponents"], gas.counts.sum()
    first = [rows[:, 0] for rows in temperature_series(records, free_share)[0]]
    energy = [
        ((record["averaging/translational"] + record["averaging/rotational"] / 2) * gas.counts).sum(axis=1)
        for record in records
    ]
    size, disks = len(gas.species), np.where(gas.counts > 0, gas.counts, np.nan)
    pairs = [record["pairs/collisions"].reshape(-1, size, size) for record in records]
    pair_time = [_in_pair_blocks(record, "new_time")[:, None, None] for record in records]
    return {
        "true_collision_frequency": affine(ratio(pairs, pair_time), (disks > 0) / (disks[:, None] * length)),
        "temperature": affine(ratio(first, weight), mass),
        "power_dissipated": affine(ratio(lost, time), mass / length / count),
        "cooling_per_collision": affine(
            product((lost, 1), (collisions, -1), (energy, -1), (weight, 1)), count / 2
        ),
    }


def of_pairs(gas: Mixture, records: Sequence[Record]) -> dict[str, Estimate]:
    """Collision frequencies when the first species' temperature is 1, and the chi that Eq. (3.20) implies.

    Time is the integral of sqrt(E) dt, for the whole gas's energy E, and is converted with mean temperatures.
    A rare species' own temperature swings so widely that the mean of its root is 11% low for a single disk.
    """
    size, (length_exponent, mass_exponent) = len(gas.species), records[0]["exponents"]
    collisions = [record["pairs/collisions"].reshape(-1, size, size) for record in records]
    path = [_in_pair_blocks(record, "new_path")[:, None, None] for record in records]
    moving = [_in_pair_blocks(record, "translational") for record in records]
    energy = [(rows * gas.counts).sum(axis=1)[:, None, None] for rows in moving]
    first = [rows[:, :1, None] for rows in moving]
    variances = [rows / gas.masses * 2.0**mass_exponent for rows in moving]
    relative = [rows[:, :, None] + rows[:, None, :] for rows in variances]

    def per_time_at(squares: Series) -> Estimate:
        return product((collisions, 1), (path, -1), (squares, -0.5), (energy, 0.5))

    counts = np.where(gas.counts > 0, gas.counts, np.nan)
    partners = counts - np.eye(size)
    length, share = 2.0**length_exponent, share_at_fixed_momentum(gas)
    area = gas.counts.sum() / gas.number_densities.sum()
    # Fixing the total momentum lowers each T / m by T / M, and leaves relative velocities as they were.
    slowing = np.sqrt(
        (share[:, None] * gas.masses + share * gas.masses[:, None]) / np.add.outer(*[gas.masses] * 2)
    )
    contact = np.add.outer(gas.diameters, gas.diameters) / 2
    encounters = (
        math.sqrt(2 * math.pi) * counts[:, None] * np.where(partners > 0, partners, np.nan) * contact / area
    )
    per_disk = math.sqrt(share[0]) / (counts[:, None] * length * 2.0 ** (mass_exponent / 2))
    return {
        "collision_frequency": affine(per_time_at(first), per_disk * (counts > 0)),
        "contact_value": affine(per_time_at(relative), slowing / (encounters * length)),
    }


def _in_pair_blocks(record: Record, name: str) -> Floats:
    """An averaging series, summed into the longer blocks of the pairs. The lengths are powers of 2."""
    rows, blocks = record[f"averaging/{name}"], len(record["pairs/collisions"])
    step = 1 << (math.ceil(len(rows) / blocks) - 1).bit_length()
    return np.add.reduceat(rows, np.arange(0, len(rows), step))


def history(gas: Mixture, record: Record, free_share: Floats, spatial: bool, is_steady: bool) -> History:
    def column(name: str) -> Floats:
        return np.concatenate([record[f"approach/{name}"], record[f"averaging/{name}"]])

    weight, (length_exponent, mass_exponent) = column("weight"), record["exponents"]
    translational = column("translational") / free_share
    rotational = np.where(record["coupled"], column("rotational"), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return History(
            collisions_per_particle=2 * column("collisions") / weight / gas.counts.sum(),
            log_time=column("log_time") / weight + length_exponent * math.log(2),
            log_temperature=column("log_temperature") / weight + mass_exponent * math.log(2),
            translational=translational / translational[:, :1],
            rotational=rotational / translational[:, :1],
            mean_spin=column("spin") / np.sqrt(rotational * weight[:, None]),
            shear_mode=column("shear") / weight * (1 if spatial else np.nan),
            density_mode=column("density") / weight * (1 if spatial else np.nan),
            averaged=np.arange(len(weight)) >= len(record["approach/weight"]),
            temperature=translational[:, 0] / weight * (2.0**mass_exponent if is_steady else np.nan),
        )


def histograms(records: Sequence[Record]) -> Histograms | None:
    if not records:
        return None
    totals = {name: sum(record[f"histograms/{name}"] for record in records) for name in ("velocity", "spin")}
    return Histograms(records[0]["histograms/edges"], **totals)

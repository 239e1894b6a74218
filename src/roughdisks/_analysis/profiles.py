"""Time averages against position, in a gas with walls or shear."""

import functools
import math
from collections.abc import Sequence
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis import mean_flow
from roughdisks._analysis.error_bars import Estimate
from roughdisks._analysis.measurements import Record, with_errors
from roughdisks._analysis.time_averages import Units, collisional_tensor, kinetic_tensor, mean, series
from roughdisks._model.gas import Mixture, box_of, box_size
from roughdisks._support.checks import Floats

CONVECTING = 0.005  # the share of the translational energy in rolls from which a gas counts as convecting
WELL_MEASURED = 0.1  # the relative error of a bin's temperature, for a theory to be matched to it


@dataclass(frozen=True)
class Fields:
    """Means over time in the first replica, as [row, column], for all species together. NaN where empty.

    The errors come from four to eight blocks of time, and so are rough.
    """

    x: Floats
    y: Floats
    packing_fraction: Floats
    packing_fraction_error: Floats
    temperature: Floats  # translational, about the cell's mean flow
    temperature_error: Floats
    flow: Floats  # [row, column, axis]
    flow_error: Floats


@dataclass(frozen=True)
class Profiles:
    """Means over time and replicas in bins across the box, each with its standard error. NaN where empty.

    Values are true ones; those of a gas that cools are at a mean translational temperature of 1.

    Attributes:
        axis: "y", or "x" if only the sides have walls.
        y, edges: the centres and the edges of the bins along it.
        packing_fraction, translational, rotational, mean_spin: [species, bin]. A disk counts where its
            centre is. The translational temperature is about the mean flow, and the rotational one is
            I <omega^2>.
        flow: [species, bin, axis].
        kinetic_stress, collisional_stress: [bin, i, j], the flux of i-momentum along j.
        kinetic_heat_flux, collisional_heat_flux: [bin], along the axis. Convection is in the first.
        convection: the share of the translational energy in a mean flow that varies within the bins.
        fields: the means in the plane, which show such flows.
    """

    gas: InitVar[Mixture]
    axis: str
    y: Floats
    edges: Floats
    packing_fraction: Floats
    packing_fraction_error: Floats
    translational: Floats
    translational_error: Floats
    rotational: Floats
    rotational_error: Floats
    mean_spin: Floats
    mean_spin_error: Floats
    flow: Floats
    flow_error: Floats
    kinetic_stress: Floats
    kinetic_stress_error: Floats
    collisional_stress: Floats
    collisional_stress_error: Floats
    kinetic_heat_flux: Floats
    kinetic_heat_flux_error: Floats
    collisional_heat_flux: Floats
    collisional_heat_flux_error: Floats
    convection: float
    fields: Fields

    def __post_init__(self, gas: Mixture) -> None:
        vars(self)["_gas"] = gas

    @property
    def theory(self) -> Any:
        """`theory.profiles`, matched to these temperatures in the bulk; None where it doesn't apply."""
        return self._prediction[0]

    @functools.cached_property
    def _prediction(self) -> tuple[Any, str]:
        """The theory's profiles, or why there are none."""
        if self.convection > CONVECTING:
            return None, "the gas convects"
        known = self.translational_error < WELL_MEASURED * self.translational
        try:
            return theory.profiles(
                vars(self)["_gas"], self.y, np.where(known, self.translational, np.nan)
            ), ""
        except ValueError as error:
            return None, str(error)


def convection(gas: Mixture, records: Sequence[Record]) -> float:
    shares = [
        gas.counts
        @ mean_flow.per_disk(gas, one, mean_flow.of_convection(one))
        * one["totals/weight"].sum()
        / one["totals/translational"].sum()
        for one in records
    ]
    return float(np.mean(shares))


def measure(gas: Mixture, records: Sequence[Record]) -> Profiles | None:
    if not (records := [one for one in records if "profiles/weight" in one and one["profiles/weight"].any()]):
        return None
    first, axis, units = records[0], int(records[0]["grid/along_y"][0]), Units.of(gas, records[0])
    extent = np.max([one["grid/extent"][0] for one in records], axis=0) * units.length
    sums = [
        _sums(gas, one, round(extent[axis] / units.length / one["grid/extent"][0, axis])) for one in records
    ]
    edges = first["grid/origin"][0, axis] * units.length + np.linspace(
        0, extent[axis], first["grid/bins"][0] + 1
    )
    if box_of(gas).gravity:  # the bins above the highest disk say nothing
        used = max(np.flatnonzero(one["count"].any(axis=(0, 2)))[-1] for one in sums) + 1
        sums, edges = (
            [{name: rows[:, :used] for name, rows in one.items()} for one in sums],
            edges[: used + 1],
        )
    y, area = (edges[1:] + edges[:-1]) / 2, (edges[1] - edges[0]) * (box_size(gas) or extent)[1 - axis]
    counts, weights, durations = (
        series(sums, "count"),
        series(records, "profiles/weight"),
        series(records, "profiles/duration"),
    )
    spinning = np.where(first["coupled"], 1, np.nan)
    with np.errstate(divide="ignore"):
        per_radius = 2 / gas.diameters
    of_species = {
        "packing_fraction": mean(counts, weights, math.pi / 4 * gas.diameters**2 / area),
        "translational": mean(series(sums, "translational"), counts, units.energy),
        "rotational": mean(series(sums, "rotational"), counts, units.energy * spinning),
        "mean_spin": mean(series(sums, "rim"), counts, units.speed * per_radius * spinning),
        "flow": mean(series(sums, "velocity"), counts, units.speed),
    }
    # A bin that few disks have crossed can't tell their heat from its flow, and may be left with none.
    unknown = ~(of_species["translational"].value > 0)
    of_species["translational"].value[unknown] = of_species["translational"].error[unknown] = np.nan
    of_species["flow"].value[..., 0] += box_of(gas).shear_rate * (y - extent[1] / 2)[:, None]
    found = {name: Estimate(*(np.swapaxes(part, 0, 1) for part in one)) for name, one in of_species.items()}
    for kind, clock in (("kinetic", weights), ("collisional", durations)):
        found[f"{kind}_stress"] = mean(series(sums, f"{kind}_stress"), clock, units.energy / area)
        found[f"{kind}_heat_flux"] = mean(
            series(sums, f"{kind}_heat"), clock, units.energy * units.speed / area
        )
    rolls, fields = convection(gas, records), _fields(gas, first)
    return Profiles(gas, "xy"[axis], y, edges, **with_errors(found), convection=rolls, fields=fields)


def _sums(gas: Mixture, record: Record, merged: int) -> dict[str, Floats]:
    """One replica's, as [block, bin, ...], about its own mean flow. So many bins are `merged` into one."""
    axis, (px, py, mass) = int(record["grid/along_y"][0]), mean_flow.layers(gas, record)
    momentum = np.stack([px, py], axis=-1)
    # Nothing flows across a steady layer, and an estimate of that 0 would only add its noise.
    flow = mean_flow.divided(momentum.sum(axis=0), mass.sum(axis=0)[:, None]) * (np.arange(2) != axis)
    carried = flow[:, :, None] * momentum[:, :, None, :]
    kinetic, collisional = kinetic_tensor(record, "profiles"), collisional_tensor(record, "profiles")
    counts, specific = record["profiles/count"], mean_flow.in_bins(gas, record)
    sums = {
        "count": counts,
        "translational": record["profiles/translational"]
        - mean_flow.carried(gas, record, "profiles")
        - counts * np.outer(specific, mean_flow.stored_masses(gas, record)),
        "rotational": record["profiles/rotational"],
        "rim": record["profiles/rim"],
        "velocity": np.stack([record["profiles/vx"], record["profiles/vy"]], axis=-1),
        "kinetic_stress": kinetic
        - carried
        - carried.swapaxes(-1, -2)
        + mass[..., None, None] * flow[:, :, None] * flow[:, None, :],
        "collisional_stress": collisional,
        "kinetic_heat": record["profiles/kinetic_energy"]
        - (flow * kinetic[..., axis]).sum(axis=-1)
        + (flow**2).sum(axis=-1) / 2 * momentum[..., axis],
        "collisional_heat": record["profiles/collisional_energy"]
        - (flow * collisional[..., axis]).sum(axis=-1),
    }
    return {name: _merged(rows, merged) for name, rows in sums.items()}


def _merged(rows: Floats, bins: int) -> Floats:
    """As the kernel would have merged them, had a disk flown as high as in another replica."""
    result, fewer = np.zeros_like(rows), np.add.reduceat(rows, np.arange(0, rows.shape[1], bins), axis=1)
    result[:, : fewer.shape[1]] = fewer
    return result


def _fields(gas: Mixture, record: Record) -> Fields:
    units, cell = Units.of(gas, record), record["grid/extent"][0] / record["grid/cells"][0]
    rows = slice(None)
    if box_of(gas).gravity:
        rows = slice(np.flatnonzero(record["fields/count"].any(axis=(0, 2)))[-1] + 1)
    names = ("count", "area", "mass", "px", "py", "translational")
    count, area, mass, px, py, energy = (record[f"fields/{name}"][:, rows] for name in names)
    x, y = (
        (record["grid/origin"][0, k] + cell[k] * (np.arange(count.shape[2 - k]) + 0.5)) * units.length
        for k in range(2)
    )
    ux, uy = (mean_flow.divided(momentum.sum(axis=0), mass.sum(axis=0)) for momentum in (px, py))
    thermal = energy - ux * px - uy * py + mass * (ux**2 + uy**2) / 2
    lone = ~(thermal.sum(axis=0) > 1e-9 * energy.sum(axis=0))  # of a lone visitor, only round-off is left
    found = {
        "packing_fraction": mean([area], [record["fields/weight"]], 1 / cell.prod()),
        "temperature": mean([np.where(lone, np.nan, thermal)], [count], units.energy),
        "flow": mean([np.stack([px, py], axis=-1)], [mass], units.speed),
    }
    found["flow"].value[..., 0] += box_of(gas).shear_rate * (y - y.mean())[:, None]
    return Fields(x, y, **with_errors(found))

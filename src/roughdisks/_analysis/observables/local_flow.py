"""The local flow: the mass-weighted mean velocity over time at a place. It is no part of a temperature."""

from typing import Any

import numpy as np

from roughdisks._analysis.observables.records import Record, Units
from roughdisks._model.gas import Mixture, box_of
from roughdisks._support.checks import Floats


def divided(above: Any, below: Any) -> Floats:
    """0 where there is nothing to divide by."""
    return np.where(below > 0, above / np.where(below > 0, below, 1), 0.0)


def stored_masses(gas: Mixture, record: Record) -> Floats:
    return gas.masses / Units.of(gas, record).mass


def layers(gas: Mixture, record: Record) -> tuple[Floats, Floats, Floats]:
    """The momentum along x and along y, and the mass, as [block, bin]."""
    masses = stored_masses(gas, record)
    return record["profiles/vx"] @ masses, record["profiles/vy"] @ masses, record["profiles/count"] @ masses


def velocity(gas: Mixture, record: Record) -> Floats:
    """[bin, axis]. Nothing flows across a steady layer, and an estimate of that 0 would only add noise."""
    *momentum, mass = (rows.sum(axis=0) for rows in layers(gas, record))
    return divided(np.transpose(momentum), mass[:, None]) * (np.arange(2) != record["grid/along_y"][0])


def _squared_speed(px: Floats, py: Floats, mass: Floats) -> Floats:
    """From products of different blocks. A block times itself would count its thermal noise as flow."""

    def crossed(rows: Floats) -> Floats:
        return rows.sum(axis=0) ** 2 - (rows**2).sum(axis=0)

    pairs = crossed(mass)
    return divided(crossed(px) + crossed(py), np.where(pairs > 1e-9 * mass.sum(axis=0) ** 2, pairs, 0))


def energy_in_layers(gas: Mixture, record: Record) -> Floats:
    """[block, bin, species]: the energy of the flow along the layers.

    Besides m u^2 / 2 it has u . dp, for a block's own excess momentum dp. That averages to 0, but in a fast
    flow its noise would swamp the temperature.
    """
    along = 1 - int(record["grid/along_y"][0])
    sums, counts = record[f"profiles/v{'xy'[along]}"], record["profiles/count"]
    excess = sums - counts * divided(sums.sum(axis=0), counts.sum(axis=0))
    squares, flow = _squared_speed(*layers(gas, record)), velocity(gas, record)[:, along]
    return stored_masses(gas, record) * (counts * squares[:, None] / 2 + flow[:, None] * excess)


def energy_in_rolls(gas: Mixture, record: Record) -> Floats:
    """[block, bin, species]: the energy of the flow that varies along a layer, as convection does."""
    sums = [record[f"fields/{name}"] for name in ("px", "py", "mass")]
    along = 2 if record["grid/along_y"][0] else 1
    mass = sums[-1].sum(axis=0)
    in_cells = divided((_squared_speed(*sums) * mass).sum(axis=along - 1), mass.sum(axis=along - 1))
    excess = (in_cells - _squared_speed(*(rows.sum(axis=along) for rows in sums))) / 2
    bins = int(record["grid/bins"][0])
    in_bins = excess[((np.arange(bins) + 0.5) * len(excess) / bins).astype(int)]
    return record["profiles/count"] * np.outer(in_bins, stored_masses(gas, record))


def share_of(energy: Floats, record: Record) -> float:
    """The share of the translational energy that one of those two is."""
    return float(energy.sum() / record["profiles/translational"].sum())


def about_the_flow(gas: Mixture, record: Record) -> Record:
    """With the totals' translational energy and kinetic stress taken about the local flow.

    A sliding wall's flow can hold most of the energy, and swings with the density. It must then be taken out
    bin by bin, so the totals get the longer blocks of the profiles.
    """
    along = 1 - int(record["grid/along_y"][0])
    in_layers, in_rolls = (one(gas, record).sum(axis=1) for one in (energy_in_layers, energy_in_rolls))
    if any(wall.velocity for wall in box_of(gas).walls.values()):
        totals = {
            name.replace("profiles", "totals"): rows.sum(axis=1) if rows.ndim > 1 else rows
            for name, rows in record.items()
            if name.startswith("profiles/")
        }
        totals["totals/kinetic_xy"] -= layers(gas, record)[1 - along] @ velocity(gas, record)[:, along]
    else:
        totals = {name: rows for name, rows in record.items() if name.startswith("totals/")}
        shares = totals["totals/weight"] / record["profiles/weight"].sum()
        in_layers, in_rolls = (np.outer(shares, rows.sum(axis=0)) for rows in (in_layers, in_rolls))
    parallel = f"totals/kinetic_{'xy'[along] * 2}"
    return totals | {
        "totals/translational": totals["totals/translational"] - in_layers - in_rolls,
        parallel: totals[parallel] - 2 * in_layers.sum(axis=1),
    }

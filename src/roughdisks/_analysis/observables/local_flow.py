"""The local flow: the mass-weighted mean velocity over time at a place. It is no part of a temperature."""

from typing import Any

import numpy as np

from roughdisks._analysis.observables.records import Record, Units
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats

STRONG = 0.02  # of the translational energy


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


def _products(px: Floats, py: Floats, mass: Floats) -> Floats:
    """u_i u_j as [..., i, j], from different blocks. A block times itself would count its noise as flow."""

    def crossed(a: Floats, b: Floats) -> Floats:
        return a.sum(axis=0) * b.sum(axis=0) - (a * b).sum(axis=0)

    momentum, pairs = np.stack([px, py], axis=-1), crossed(mass, mass)
    pairs = np.where(pairs > 1e-9 * mass.sum(axis=0) ** 2, pairs, 0)
    return divided(crossed(momentum[..., None], momentum[..., None, :]), pairs[..., None, None])


def _squared_speed(px: Floats, py: Floats, mass: Floats) -> Floats:
    return np.trace(_products(px, py, mass), 0, -2, -1)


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


def _rolls(record: Record) -> Floats:
    """[bin, i, j]: u_i u_j of the flow that varies along a layer, as convection does."""
    sums = [record[f"fields/{name}"] for name in ("px", "py", "mass")]
    along = int(record["grid/along_y"][0])
    mass = sums[-1].sum(axis=0)[..., None, None]
    in_cells = divided((_products(*sums) * mass).sum(axis=along), mass.sum(axis=along))
    excess = in_cells - _products(*(rows.sum(axis=1 + along) for rows in sums))
    bins = int(record["grid/bins"][0])
    return excess[((np.arange(bins) + 0.5) * len(excess) / bins).astype(int)]


def energy_in_rolls(gas: Mixture, record: Record) -> Floats:
    """[block, bin, species]."""
    return record["profiles/count"] * np.outer(
        np.trace(_rolls(record), 0, 1, 2) / 2, stored_masses(gas, record)
    )


def stress_of_rolls(gas: Mixture, record: Record) -> Floats:
    """[block, bin, i, j]: the momentum that they carry."""
    return layers(gas, record)[-1][..., None, None] * _rolls(record)


def share_of(energy: Floats, record: Record) -> float:
    """The share of the translational energy that one of those two is."""
    return float(energy.sum() / record["profiles/translational"].sum())


def is_strong(gas: Mixture, record: Record) -> bool:
    return share_of(energy_in_layers(gas, record), record) > STRONG


def energy_in_samples(gas: Mixture, record: Record) -> Floats:
    """For each species, the flow's energy that the samples at collisions still hold, in the profiles' sums.

    Where a wall slides they are taken about the local flow so far, and otherwise about the centre of mass.
    """
    if len(record.get("flow/since", ())):
        return np.zeros(len(gas.species))
    of_centre = _squared_speed(*(rows.sum(axis=1) for rows in layers(gas, record))) / 2
    whole = energy_in_layers(gas, record) + energy_in_rolls(gas, record)
    return (whole - record["profiles/count"] * stored_masses(gas, record) * of_centre).sum(axis=(0, 1))


def within_cells(gas: Mixture, record: Record) -> Floats:
    """u^2 / 2 of the layers' flow about its mean in a cell of the fields, as [row, 1] or [1, column]."""
    axis, mass = int(record["grid/along_y"][0]), layers(gas, record)[-1].sum(axis=0)
    cells = record["grid/cells"][0, axis]
    of_bins = ((np.arange(len(mass)) + 0.5) * cells / len(mass)).astype(int)

    def in_cells(values: Floats) -> Floats:
        return divided(np.bincount(of_bins, mass * values, cells), np.bincount(of_bins, mass, cells))

    flow = velocity(gas, record)[:, 1 - axis]
    spread = in_cells(_squared_speed(*layers(gas, record))) - in_cells(flow) ** 2
    return np.expand_dims(np.maximum(spread, 0) / 2, axis)


def about_the_flow(gas: Mixture, record: Record, bin_by_bin: bool) -> Record:
    """With the totals' translational energy and kinetic stress taken about the local flow.

    The energy of a strong flow swings with the density. It must be taken out `bin_by_bin`, and the totals
    then get the longer blocks of the profiles.
    """
    along = 1 - int(record["grid/along_y"][0])
    in_layers, in_rolls, stress = (
        one(gas, record).sum(axis=1) for one in (energy_in_layers, energy_in_rolls, stress_of_rolls)
    )
    stress[:, along, along] += 2 * in_layers.sum(axis=1)
    flow = {"translational": in_layers + in_rolls}
    flow |= {"kinetic_xx": stress[:, 0, 0], "kinetic_xy": stress[:, 0, 1], "kinetic_yy": stress[:, 1, 1]}
    if bin_by_bin:
        totals = {
            name.replace("profiles", "totals"): rows.sum(axis=1) if rows.ndim > 1 else rows
            for name, rows in record.items()
            if name.startswith("profiles/")
        }
        flow["kinetic_xy"] += layers(gas, record)[1 - along] @ velocity(gas, record)[:, along]
    else:
        totals = {name: rows for name, rows in record.items() if name.startswith("totals/")}
        shares = totals["totals/weight"] / record["profiles/weight"].sum()
        flow = {name: np.multiply.outer(shares, rows.sum(axis=0)) for name, rows in flow.items()}
    return totals | {f"totals/{name}": totals[f"totals/{name}"] - rows for name, rows in flow.items()}

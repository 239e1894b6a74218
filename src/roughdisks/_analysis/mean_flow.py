"""The energy in a gas's time-averaged flow, which is no part of its temperature."""

from typing import Any

import numpy as np

from roughdisks._analysis.measurements import Record
from roughdisks._analysis.time_averages import Units
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats


def divided(above: Any, below: Any) -> Floats:
    """0 where there is nothing to divide by."""
    return np.where(below > 0, above / np.where(below > 0, below, 1), 0.0)


def _squared_speed(px: Floats, py: Floats, mass: Floats) -> Floats:
    """From products of different blocks. A block times itself would count its thermal noise as flow."""

    def crossed(rows: Floats) -> Floats:
        return rows.sum(axis=0) ** 2 - (rows**2).sum(axis=0)

    pairs = crossed(mass)
    return divided(crossed(px) + crossed(py), np.where(pairs > 1e-9 * mass.sum(axis=0) ** 2, pairs, 0))


def stored_masses(gas: Mixture, record: Record) -> Floats:
    return gas.masses / Units.of(gas, record).mass


def layers(gas: Mixture, record: Record) -> tuple[Floats, Floats, Floats]:
    """The momentum along x and along y, and the mass, as [block, bin]."""
    masses = stored_masses(gas, record)
    return record["profiles/vx"] @ masses, record["profiles/vy"] @ masses, record["profiles/count"] @ masses


def of_convection(record: Record) -> Floats:
    """For each bin, u^2 / 2 of the flow that varies along it."""
    sums, across = (
        [record[f"fields/{name}"] for name in ("px", "py", "mass")],
        2 if record["grid/along_y"][0] else 1,
    )
    mass = sums[-1].sum(axis=0)
    in_cells = divided((_squared_speed(*sums) * mass).sum(axis=across - 1), mass.sum(axis=across - 1))
    excess = (in_cells - _squared_speed(*(rows.sum(axis=across) for rows in sums))) / 2
    bins = int(record["grid/bins"][0])
    return excess[((np.arange(bins) + 0.5) * len(excess) / bins).astype(int)]


def in_bins(gas: Mixture, record: Record) -> Floats:
    """For each bin, u^2 / 2 of the whole flow."""
    return _squared_speed(*layers(gas, record)) / 2 + of_convection(record)


def carried(gas: Mixture, record: Record, group: str) -> Floats:
    """[block, ..., species]: the energy that the mean flow u makes of a block's own excess momentum, u . dp.

    It averages to 0, but in a fast flow its noise would swamp the temperature. The `group` is "profiles",
    with a flow in each bin, or "totals", with that of the whole gas.
    """
    along, masses = "xy"[1 - int(record["grid/along_y"][0])], stored_masses(gas, record)
    over = 0 if group == "profiles" else (0, 1)
    sums, counts = (record[f"profiles/{name}"].sum(axis=over) for name in (f"v{along}", "count"))
    flow = divided(sums @ masses, counts @ masses)[..., None]
    return masses * flow * (record[f"{group}/v{along}"] - record[f"{group}/count"] * divided(sums, counts))


def per_disk(gas: Mixture, record: Record, specific: Floats) -> Floats:
    """For each species, the mean energy that a flow with this u^2 / 2 in each bin gives a disk."""
    counts = record["profiles/count"].sum(axis=0)
    return stored_masses(gas, record) * divided(specific @ counts, counts.sum(axis=0))

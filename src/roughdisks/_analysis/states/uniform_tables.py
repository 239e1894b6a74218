"""A uniform gas's measurements beside both theories, as rows and as printed tables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.printing import Row, Table, deviation, plain_number, title, with_error
from roughdisks._analysis.states.interface import Outcome

MOST_SPECIES_PAIRED = 4  # the pairs of more are in `Measured` alone
# The paper's theory has 0 for each: a Maxwellian, with independent spins.
SHAPES = ("velocity_cumulant", "spin_cumulant", "spin_velocity_correlation")


def rows(result: Outcome, gas_quantities: Sequence[str]) -> Iterator[Row]:
    def row(name: str, s: int | None = None) -> Row:
        values: tuple[Any, ...] = (
            getattr(result.measured, name),
            getattr(result.measured, f"{name}_error"),
            0 if name in SHAPES else _predicted(result.theory, name),
            _predicted(result.boltzmann, name),
        )
        numbers = (float(value[s] if np.ndim(value) else value) for value in values)
        return Row("" if s is None else result.gas.names[s], name, *numbers)

    for s in range(len(result.gas.species)):
        yield from (
            row(name, s) for name in ("translational", "rotational", "spin_ratio", "mean_spin", *SHAPES)
        )
    yield from map(row, gas_quantities)


def true_frequency_rows(result: Outcome) -> Iterator[Row]:
    """Of a steady gas, for one disk of the first species of each pair."""
    gas, measured, paper, exact = result.gas, result.measured, result.theory, result.boltzmann
    unknown = np.full_like(measured.true_collision_frequency, np.nan)
    by_paper = unknown
    if isinstance(paper, theory.Steady):
        by_paper = theory.rates(gas, paper.translational, paper.rotational).nu * math.sqrt(paper.temperature)
    columns = (
        measured.true_collision_frequency,
        measured.true_collision_frequency_error,
        by_paper,
        exact.collision_frequency * math.sqrt(exact.temperature) if exact else unknown,
    )
    for i, j in np.ndindex(unknown.shape) if len(gas.species) <= MOST_SPECIES_PAIRED else ():
        numbers = (float(column[i, j]) for column in columns)
        yield Row(f"{gas.names[i]} with {gas.names[j]}", "true_collision_frequency", *numbers)


def _predicted(state: Any, name: str) -> Any:
    if name == "spin_ratio" and state:
        return state.rotational / state.translational
    return 0 if name == "mean_spin" else getattr(state, name, math.nan)


def tables(result: Outcome, rows: Sequence[Row], cooling_label: str) -> list[Table]:
    gas, measured = result.gas, result.measured
    true_temperatures = [row for row in rows if row.quantity == "temperature"]
    unit = " ratio" if true_temperatures else ""
    symbols = {"translational": f"T_tr{unit}", "rotational": f"T_rot{unit}"}
    ratios = [
        (row.species, symbols[row.quantity], *_beside_predictions(row))
        for row in rows
        if row.quantity in symbols
    ]
    ratios[0] = (*ratios[0][:4], "(the unit)", ratios[0][5], "")
    for row in true_temperatures:
        ratios[0] = (gas.names[0], "true T_tr", *_beside_predictions(row))
    shapes = [
        (
            row.species,
            row.quantity.replace("_", " "),
            with_error(row.measured, row.error),
            _rounded(row.boltzmann, 4),
        )
        for row in rows
        if row.quantity in SHAPES
    ]
    labels = {
        "cooling_per_collision": cooling_label,
        "power_input": "power put in, per disk",
        "power_dissipated": "power dissipated, per disk",
        "compressibility": "compressibility, PA/NT",
        "shear_mode": "longest shear mode",
        "density_mode": "longest density mode",
    }
    whole = [
        (
            labels[row.quantity],
            with_error(row.measured, row.error),
            _rounded(row.theory),
            _rounded(row.boltzmann),
        )
        for row in rows
        if row.quantity in labels
    ]
    whole += [
        (
            f"collisions per unit time, {row.species}",
            with_error(row.measured, row.error),
            plain_number(row.theory),
            plain_number(row.boltzmann),
        )
        for row in rows
        if row.quantity == "true_collision_frequency"
    ]
    pairs = [(i, j) for i in range(len(gas.names)) for j in range(i, len(gas.names))]
    for i, j in pairs if len(gas.species) <= MOST_SPECIES_PAIRED else ():
        value = with_error(measured.contact_value[i, j], measured.contact_value_error[i, j])
        whole.append((f"contact value, {gas.names[i]} - {gas.names[j]}", value, "-", "-"))
    return [
        Table(
            f"{title(gas, result.settings['method'], result.collisions)}, "
            f"a transient of {result.settings['transient']:g} per disk",
            ("species", "", "measured", "paper's theory", "deviation", "Boltzmann", "deviation"),
            ratios,
            labels=2,
        ),
        Table(
            "Departures from a Maxwellian with independent spins",
            ("species", "", "measured", "Boltzmann"),
            shapes,
            labels=2,
        ),
        Table("The gas as a whole", ("", "measured", "paper's theory", "Boltzmann"), whole),
    ]


def _beside_predictions(row: Row) -> tuple[str, ...]:
    return (
        with_error(row.measured, row.error),
        *(plain_number(row.theory), deviation(row.measured, row.theory)),
        *(plain_number(row.boltzmann), deviation(row.measured, row.boltzmann, 2)),
    )


def _rounded(value: float, decimals: int = 9) -> str:
    return plain_number(round(value, decimals))

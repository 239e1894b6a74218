"""Results as tables for people."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from roughdisks._analysis import result_rows
from roughdisks._analysis.outcome import Outcome
from roughdisks._model.gas import Mixture

MOST_PAIRS_SHOWN = 10


def with_error(value: float, error: float) -> str:
    """Such as "1.3085 +- 0.0012": the error to two digits, and the value to match."""
    if not math.isfinite(value):
        return "-"
    if not error > 1e-9 * abs(value) or error < 1e-12:
        return plain_number(round(value, 12))
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} +- {error:.{decimals}f}"


def plain_number(value: float) -> str:
    return f"{value + 0.0:.5g}" if math.isfinite(value) else "-"


def deviation(measured: float, predicted: float) -> str:
    return f"{measured / predicted - 1:+.1%}" if abs(predicted) > 1e-12 and math.isfinite(measured) else "-"


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> Table:
    """Every cell is plain text, since names may look like markup."""
    result = Table(
        title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, min_width=len(title)
    )
    for k, header in enumerate(headers):
        result.add_column(header, justify="left" if k < labels else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(Text, row))
    return result


def theory_table(gas: Mixture, state: Any) -> Table:
    rows = zip(
        gas.names, map(plain_number, state.translational), map(plain_number, state.rotational), strict=True
    )
    title = f"HCS temperatures, in units of the first T_tr (contact values: {state.contact_model})"
    return table(title, ("species", "T_tr", "T_rot"), rows)


def masses_table(gas: Mixture) -> Table:
    rows = [
        (name, f"{one.diameter:.6g}", f"{one.mass:.6g}")
        for name, one in zip(gas.names, gas.species, strict=True)
    ]
    return table(
        "Masses at which all species share their temperatures", ("species", "diameter", "mass"), rows
    )


def result_tables(result: Outcome) -> list[Table]:
    gas, measured, settings = result.gas, result.measured, result.settings
    names = {"translational": "T_tr", "rotational": "T_rot"}
    ratios = [
        (
            row.species,
            names[row.quantity],
            with_error(row.measured, row.error),
            plain_number(row.theory),
            deviation(row.measured, row.theory),
        )
        for row in result_rows.rows(result)
        if row.quantity in names
    ]
    ratios[0] = (*ratios[0][:-1], "(the unit)")

    def shown(name: str, *index: int) -> str:
        value, error = getattr(measured, name), getattr(measured, f"{name}_error")
        return with_error(value[index], error[index]) if index else with_error(value, error)

    shapes = ("velocity_cumulant", "spin_cumulant", "spin_velocity_correlation")
    cooling = result.theory.cooling_per_collision if result.theory else math.nan
    whole = [
        (
            "cooling, -d ln T per collision",
            f"{shown('cooling_per_collision')} (theory {plain_number(round(cooling, 12))})",
        ),
        ("compressibility, PA/NT", shown("compressibility")),
        ("longest shear mode", shown("shear_mode")),
        ("longest density mode", shown("density_mode")),
    ]
    pairs = [(i, j) for i in range(len(gas.names)) for j in range(i, len(gas.names))]
    if len(pairs) <= MOST_PAIRS_SHOWN:
        whole += [
            (f"contact value, {gas.names[i]} - {gas.names[j]}", shown("contact_value", i, j))
            for i, j in pairs
        ]
    title = (
        f"{settings['method'].upper()}: {gas.counts.sum():,} disks, {result.collisions:,} collisions, "
        f"a transient of {settings['transient']:g} per disk"
    )
    return [
        table(title, ("species", "", "measured", "theory", "deviation"), ratios, labels=2),
        table(
            "Departures from a Maxwellian, where the theory has 0",
            ("species", "velocity cumulant", "spin cumulant", "correlation"),
            [(name, *(shown(shape, s) for shape in shapes)) for s, name in enumerate(gas.names)],
        ),
        table("The gas as a whole", ("", "measured"), whole),
    ]


def as_text(tables: Iterable[Table]) -> str:
    console = Console(file=io.StringIO(), width=120, color_system=None, force_jupyter=False)
    for one in tables:
        console.print(one)
    return "\n".join(line.rstrip() for line in console.file.getvalue().splitlines()).rstrip()  # type: ignore

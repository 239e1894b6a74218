"""Results as tidy rows: one measured value in each, with its error and the theory's prediction."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from roughdisks._analysis.outcome import Outcome

# What a Maxwellian with independent spins has, as the theory assumes.
_SHAPES = ("mean_spin", "velocity_cumulant", "spin_cumulant", "spin_velocity_correlation")


class Row(NamedTuple):
    species: str
    quantity: str
    measured: float
    error: float
    theory: float


def rows(result: Outcome) -> Iterator[Row]:
    measured, state = result.measured, result.theory

    def row(name: str, theory: float, s: int | None = None) -> Row:
        value, error = getattr(measured, name), getattr(measured, f"{name}_error")
        if s is None:
            return Row("", name, float(value), float(error), float(theory))
        return Row(result.gas.names[s], name, float(value[s]), float(error[s]), float(theory))

    for s in range(len(result.gas.species)):
        translational, rotational = (
            (state.translational[s], state.rotational[s]) if state else (math.nan,) * 2
        )
        yield row("translational", translational, s)
        yield row("rotational", rotational, s)
        yield row("spin_ratio", rotational / translational, s)
        yield from (row(name, 0.0, s) for name in _SHAPES)
    yield row("cooling_per_collision", state.cooling_per_collision if state else math.nan)
    yield from (row(name, math.nan) for name in ("compressibility", "shear_mode", "density_mode"))


def status(result: Outcome) -> str:
    """ "ok", or the kinds of warning that the run raised."""
    return ", ".join(dict.fromkeys(finding.kind for finding in result._findings)) or "ok"


def as_csv(columns: Sequence[str], records: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(record.get(column)) for column in columns] for record in records)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run a name such as "=A1" as a formula
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, list):
        return json.dumps(value)
    return "" if isinstance(value, float) and math.isnan(value) else value

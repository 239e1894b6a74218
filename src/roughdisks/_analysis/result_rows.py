"""Results as tidy rows: one measured value in each, with its error and the two predictions."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks._analysis.outcome import Outcome

# The paper's theory has 0 for each: a Maxwellian, with independent spins.
SHAPES = ("velocity_cumulant", "spin_cumulant", "spin_velocity_correlation")


class Row(NamedTuple):
    species: str
    quantity: str
    measured: float
    error: float
    theory: float
    boltzmann: float


def rows(result: Outcome) -> Iterator[Row]:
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
    yield from map(row, ("cooling_per_collision", "compressibility", "shear_mode", "density_mode"))
    if result.gas.drive:
        yield from map(row, ("temperature", "power_input", "power_dissipated"))


def _predicted(state: Any, name: str) -> Any:
    if name == "spin_ratio" and state:
        return state.rotational / state.translational
    return 0 if name == "mean_spin" else getattr(state, name, math.nan)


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

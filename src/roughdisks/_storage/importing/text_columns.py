"""Columns of text as numbers, for tables and LAMMPS dumps."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._support import checks
from roughdisks._support.checks import Floats

PROPERTIES = ("radius", "diameter", "mass")
TUMBLING = ("omegax", "omegay", "angmomx", "angmomy")
CELLS_FOR_DIGITS = 2000
_PLAIN_NUMBER = str.maketrans({",": ".", "\N{MINUS SIGN}": "-"})


def as_number(cell: str) -> float:
    """With a decimal point or a decimal comma; NaN for anything else."""
    try:
        return float(cell.translate(_PLAIN_NUMBER))
    except ValueError:
        return math.nan


class Columns:
    """Cells by the name of their column, and the line that each row is on."""

    def __init__(self, path: Path, cells: Mapping[str, Sequence[str]], lines: Sequence[int]) -> None:
        self._path, self.cells, self._lines = path, cells, lines
        self._first_seen: dict[str, int] = {}  # the line of each decimal mark

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def numbers(self, *names: str) -> Floats:
        """[row, name]. A file with both decimal marks may be grouping thousands, and is refused."""
        for name in names:
            for mark in set(".,") - set(self._first_seen):
                for row in (k for k, cell in enumerate(self.cells[name]) if mark in cell):
                    self._first_seen[mark] = self._lines[row]
                    self._check_one_mark(name, row)
                    break
        values = np.column_stack([self._values(name) for name in names])
        for row, k in np.argwhere(~np.isfinite(values))[:1]:
            where, cell = self._where(names[k], row), self.cells[names[k]][row]
            if cell.casefold().lstrip("+-") in ("nan", "inf"):
                checks.number(where, values[row, k])
            raise checks.refuse(where, cell, "a number")
        return values

    def _check_one_mark(self, name: str, row: int) -> None:
        if len(self._first_seen) == 2:
            seen = f"a point on line {self._first_seen['.']}, a comma on line {self._first_seen[',']}"
            allowed = f"written with one decimal mark throughout ({seen}), and no thousands"
            raise checks.refuse(self._where(name, row), self.cells[name][row], allowed)

    def _where(self, name: str, row: int) -> str:
        return f"{self._path}, line {self._lines[row]}: {name}"

    def _values(self, name: str) -> Floats:
        return np.fromiter(map(as_number, self.cells[name]), float, len(self._lines))

    def properties(self) -> dict[str, Floats]:
        """They are only compared with the case, so a cell that isn't a number is no reason to stop."""
        return {name: self._values(name) for name in PROPERTIES if name in self}

    def labels(self, name: str) -> tuple[Any, list[str]]:
        """Each row's place among the column's different texts, and those texts."""
        places = {label: k for k, label in enumerate(dict.fromkeys(self.cells[name]))}
        return np.array([places[label] for label in self.cells[name]], int), list(places)

    def out_of_plane(self, heights: Sequence[str], size: float) -> str:
        """Says how the disks leave their plane, if they do. Any one height will serve."""
        for name in (*heights, "vz"):
            if name in self:
                values = np.nan_to_num(self._values(name))
                level = 0.0 if name == "vz" else values[0]
                scale = size if name != "vz" else abs(self._values("vx")).max() if "vx" in self else 0
                for row in np.flatnonzero(abs(values - level) > 1e-9 * scale)[:1]:
                    return f"{self._where(name, row)} is {values[row]:g}, not {level:g}"
        return ""

    def spins_out_of_plane(self) -> list[str]:
        """A note, if the disks turn about x or y."""
        names = [name for name in TUMBLING if name in self and np.nan_to_num(self._values(name)).any()]
        return (
            [f"{self._path} has spins about axes in the plane ({names[0]}), which were dropped."]
            if names
            else []
        )

    def doubt_of_last(self, name: str) -> str:
        """A note on a column's last number, with which the file ends."""
        row = int(np.argmax(self._lines))
        return (
            f"{self._where(name, row)} = {self.cells[name][row]} ends the file without a line break, so it "
            "may have been cut short. If it is whole, add a line break."
        )

    def last_is_shorter(self, name: str) -> bool:
        """Whether a column is written to a fixed number of decimals, but for its last number."""
        *others, last = (len(cell.translate(_PLAIN_NUMBER).partition(".")[2]) for cell in self.cells[name])
        return len(others) > 2 and min(others) == max(others) > last

    def resolution(self, *names: str) -> float:
        """How far rounding can have moved two points, of finite coordinates, towards each other.

        Trailing zeros are often left out, so the longest cells tell the format: fixed decimals, or fixed
        significant digits, which are coarsest at the largest value.
        """
        step = 1 + len(self._lines) // CELLS_FOR_DIGITS
        cells = [cell for name in names for cell in self.cells[name][::step]]
        written = [number for cell in cells if (number := Decimal(cell.translate(_PLAIN_NUMBER)))]
        if not written:
            return 0.0
        digits = max(len(number.as_tuple().digits) for number in written)
        finest = min(int(number.as_tuple().exponent) for number in written)
        last_place = 10.0 ** max(finest, max(number.adjusted() for number in written) - digits + 1)
        values = np.array(written, float)
        with np.errstate(over="ignore"):
            if (values.astype(np.float32) == values).all():  # float32, written out in full
                last_place = max(last_place, 2.0**-23 * abs(values).max())
        return 2 * last_place  # the root of 2 for the two axes, and the rest for a rounded box

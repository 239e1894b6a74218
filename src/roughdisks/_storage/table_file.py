"""Tables of disks, as programs and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._support import checks, files

MAX_TABLE_BYTES = 2**30
HEADER_WITHIN = 50  # lines
COLUMNS = ("x", "y", "vx", "vy", "spin", "species")
IGNORED = ("id", "index", "radius", "diameter", "mass")
_ALIASES = {"omega": "spin", "spins": "spin", "type": "species"}


def read_columns(path: Path) -> dict[str, Any]:
    """Arrays of numbers by column name; `species` is a list of text."""
    text = files.read_text(path, MAX_TABLE_BYTES)
    header_line, delimiter, names = _find_header(path, text)
    if not {"vx", "vy", "spin"} <= set(names):  # an unknown column may be one of these, misspelt
        checks.known_keys(f"the header of {path}", filter(None, names), COLUMNS + IGNORED)
    for name in COLUMNS:
        if names.count(name) > 1:
            raise ValueError(f"{path}, line {header_line}: the column {name!r} must appear only once")
    wanted = {name: k for k, name in enumerate(names) if name in COLUMNS}
    columns: dict[str, list[Any]] = {name: [] for name in wanted}
    numbers, needed = _Numbers(path), max(wanted.values()) + 1
    for line, row in _rows(path, text, delimiter, header_line):
        if len(row) < needed or any(row[len(names) :]):
            raise ValueError(f"{path}, line {line}: {len(row)} values must match the header's {len(names)}")
        for name, k in wanted.items():
            columns[name].append(row[k] if name == "species" else numbers.read(line, name, row[k]))
    return {name: values if name == "species" else np.array(values) for name, values in columns.items()}


def _find_header(path: Path, text: str) -> tuple[int, str | None, list[str]]:
    """The last line with columns x and y: its number, its delimiter (None for spaces) and its names."""
    for line, content in reversed(list(enumerate(text[: 2**20].split("\n")[:HEADER_WITHIN], 1))):
        for delimiter in (",", ";", "\t", "|", None):
            cells = content.lstrip("# ").split(delimiter)
            names = [re.sub(r"[\s_\"']", "", cell).casefold() for cell in cells]
            # In a comment, the words x and y can stand between spaces by chance.
            if {"x", "y"} <= set(names) and (delimiter or 2 * len(set(names) & set(COLUMNS)) > len(names)):
                return line, delimiter, [_ALIASES.get(name, name) for name in names]
    raise ValueError(
        f"{path} has no header: one of its first {HEADER_WITHIN} lines must name columns x and y, without "
        "units"
    )


def _rows(path: Path, text: str, delimiter: str | None, header_line: int) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = io.StringIO(text)
    for _ in range(header_line):
        next(lines)
    if delimiter is None:
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or " ", skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not (
                cells[0].startswith("#") and not cells[0].endswith(("!", "?", "N/A", "##"))
            ):
                yield header_line + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {header_line + reader.line_num}: {error}") from None


class _Numbers:
    """Reads decimal points or decimal commas. A file with both may be grouping thousands, and is refused."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._first_seen: dict[str, int] = {}

    def read(self, line: int, name: str, cell: str) -> float:
        for mark in ".,":
            if mark in cell:
                self._first_seen.setdefault(mark, line)
        where = f"{self._path}, line {line}: {name}"
        if len(self._first_seen) == 2:
            seen = f"a point on line {self._first_seen['.']}, a comma on line {self._first_seen[',']}"
            raise checks.refuse(
                where, cell, f"written with one decimal mark throughout ({seen}), and no thousands"
            )
        try:
            value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise checks.refuse(where, cell, "a number") from None
        return value if value - value == 0 else checks.number(where, value)

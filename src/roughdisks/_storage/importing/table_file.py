"""Tables of disks, as programs and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from roughdisks._storage.importing.found_disks import FoundDisks
from roughdisks._storage.importing.text_columns import PROPERTIES, Columns, as_number
from roughdisks._support import checks, files

MAX_TABLE_BYTES = 2**30
HEADER_WITHIN = 50  # lines
COLUMNS = ("x", "y", "vx", "vy", "spin", "species")
CHECKED = (*PROPERTIES, "z", "vz", "omegax", "omegay")
IGNORED = ("id", "index", "fx", "fy", "fz", "angle", "theta", "skip")
KNOWN = COLUMNS + CHECKED + IGNORED
_ALIASES = {"omega": "spin", "spins": "spin", "type": "species"}
_SPARE_NAMES = {"omegaz": "spin", "wz": "spin", "typeid": "species", "radii": "radius"}  # if that is absent


class _Layout(NamedTuple):
    header_line: int  # the rows come after it
    delimiter: str | None  # None for spaces
    names: list[str]


def read(path: Path, columns: Any = None) -> FoundDisks:
    """`columns` names the columns, in place of any header."""
    text = files.plain_spaces(files.read_text(path, MAX_TABLE_BYTES))
    if not text or text.isspace():
        raise ValueError(f"{path} is empty")
    top = text[: 2**20].split("\n")[: HEADER_WITHIN + 1]
    header, notes = _find_header(top), []
    layout = _named_by_case(path, top, columns) if columns is not None else header or _two_columns(path, top)
    if header and header.names != layout.names:
        notes.append(
            f"{path} has the header {', '.join(header.names)}, but its columns were read as the case names "
            f"them: {', '.join(layout.names)}."
        )
    where = f"the header of {path}" if columns is None else "columns in [initial]"
    # Without these, an unknown column may be one of them, misspelt.
    if not (whole := {"vx", "vy", "spin"} <= set(layout.names)):
        checks.known_keys(where, filter(None, layout.names), KNOWN)
    for name in COLUMNS:
        if layout.names.count(name) > 1:
            raise ValueError(f"the column {name!r} must appear only once in {where}")
    if ("vx" in layout.names) != ("vy" in layout.names):
        raise ValueError(f"{path} has only one component of velocity: it must have both vx and vy")

    table = _columns(path, text, layout)
    found = FoundDisks(table.numbers("x", "y"), properties=table.properties(), notes=notes)
    found.resolution = table.resolution("x", "y")
    if "vx" in table:
        found.velocities = table.numbers("vx", "vy")
    if "spin" in table:
        found.spins = table.numbers("spin")[:, 0]
    if "species" in table:
        found.types, found.type_names = table.labels("species")
    if problem := table.out_of_plane(["z"], abs(found.positions).max()):
        if not whole:
            raise ValueError(f"{problem}: the disks must lie and move in one plane")
        notes.append(f"{problem}: the disks aren't in one plane, and only x and y were read.")
    notes += table.spins_out_of_plane()
    # Many whole tables lack the last line break, so that alone is no sign.
    last = layout.names[-1]
    if last in COLUMNS[:-1] and not text[-1].isspace() and table.last_is_shorter(last):
        notes.append(table.doubt_of_last(last))
    return found


def _plain_names(cells: list[str]) -> list[str]:
    names = [re.sub(r"[\s_\"']", "", cell).casefold() for cell in cells]
    names = [_ALIASES.get(name, name) for name in names]
    return [name if _SPARE_NAMES.get(name) in names else _SPARE_NAMES.get(name, name) for name in names]


def _find_header(top: list[str]) -> _Layout | None:
    """The last line with columns x and y."""
    for line, content in reversed(list(enumerate(top[:HEADER_WITHIN], 1))):
        for delimiter in (",", ";", "\t", "|", None):
            names = _plain_names(content.lstrip("# ").split(delimiter))
            if not {"x", "y"} <= set(names):
                continue
            # In a comment, the words x and y can stand between spaces by chance.
            below = next((row.split() for row in top[line:] if row.strip()[:1] not in ("", "#")), [])
            if delimiter or 2 * len(set(names) & set(KNOWN)) > len(names) or len(below) == len(names):
                return _Layout(line, delimiter, names)
    return None


def _first_row(top: list[str], names: list[str]) -> _Layout | None:
    """Where rows of these columns begin, going by the first line with numbers for x and y."""
    for line, content in enumerate(top):
        for delimiter in (";", "\t", "|", None, ","):
            cells = [cell.strip(' "') for cell in content.rstrip(",;| \t").split(delimiter)]
            if len(cells) == len(names) and not content.lstrip().startswith("#"):
                pair = [cells[names.index(axis)] for axis in "xy"]
                if all(math.isfinite(as_number(cell)) and not cell.endswith(",") for cell in pair):
                    return _Layout(line, delimiter, names)
    return None


def _named_by_case(path: Path, top: list[str], columns: Any) -> _Layout:
    texts = checks.is_list(columns) and all(isinstance(name, str) for name in columns)
    if not texts or not {"x", "y"} <= set(names := _plain_names(list(columns))):
        allowed = 'a list that names every column, with x and y among them, such as ["id", "x", "y", "skip"]'
        raise checks.refuse("columns", columns, allowed)
    if layout := _first_row(top, names):
        return layout
    raise ValueError(
        f"columns in [initial] names {len(names)} columns: {path} must have rows of that many values, with "
        "numbers for x and y"
    )


def _two_columns(path: Path, top: list[str]) -> _Layout:
    """Positions, unless something above them may say otherwise."""
    if layout := _first_row(top, ["x", "y"]):
        above = [line.strip() for line in top[: layout.header_line] if line.strip(",;| \t")]
        words = _plain_names(re.split(r"[#,;|\s]+", above[-1])) if above else []
        if all(line.startswith(("#", "sep=")) for line in above) and not {"vx", "vy"} & set(words):
            return layout
    raise ValueError(
        f"{path} has no header: one of its first {HEADER_WITHIN} lines must name columns x and y, without "
        'units; or name them all in [initial], as in columns = ["x", "y", "vx", "vy"]'
    )


def _columns(path: Path, text: str, layout: _Layout) -> Columns:
    names = layout.names
    wanted = {name: k for k, name in enumerate(names) if name in COLUMNS + CHECKED}
    cells: dict[str, list[str]] = {name: [] for name in wanted}
    lines, needed = [], max(k for name, k in wanted.items() if name in COLUMNS) + 1
    for line, row in _rows(path, text, layout.delimiter, layout.header_line):
        if len(row) < needed or any(row[len(names) :]):
            raise ValueError(f"{path}, line {line}: {len(row)} values must match the {len(names)} columns")
        lines.append(line)
        for name, k in wanted.items():
            cells[name].append(row[k] if k < len(row) else "")
    if not lines:
        raise ValueError(f"{path} has 0 disks: it must have a row for each")
    return Columns(path, cells, lines)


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

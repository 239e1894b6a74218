"""LAMMPS text dumps, of the styles atom and custom."""

import itertools
import math
import re
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from roughdisks._storage.importing.found_disks import FoundDisks
from roughdisks._storage.importing.text_columns import PROPERTIES, TUMBLING, Columns, as_number
from roughdisks._support import checks, files
from roughdisks._support.checks import Floats

COORDINATES = ("", "s", "u", "su")  # after x, y or z: plain, scaled, unwrapped, or both
LABELS = ("typelabel", "type", "element")
_POSITIONS = tuple(axis + end for axis in "xyz" for end in COORDINATES)
_MOTION = ("vx", "vy", "omegaz", "angmomz")
# LAMMPS's other attributes of an atom, which hold no motion in the plane.
_OTHERS = (
    *("id", "mol", "proc", "procp1", "ix", "iy", "iz", "vz", "fx", "fy", "fz", "q", "skip"),
    *("mux", "muy", "muz", "mu", "tqx", "tqy", "tqz", "heatflow", "temperature"),
)
_KNOWN = (*_POSITIONS, *_MOTION, *LABELS, *PROPERTIES, *TUMBLING, *_OTHERS)
_ALIASES = {"omega": "omegaz", "spin": "omegaz", "wz": "omegaz", "species": "type"}
# The boundary flags other than "pp" have a letter for each end. LAMMPS's are fixed, shrinking to fit the
# disks, or that with a minimum. SPARTA's are outflow, reflecting, an axis, or a surface: all are fixed.
_LAMMPS_FLAG, _SPARTA_FLAG = "[fsm]{2}", "[oras]{2}"
_BOX_WORDS = ("xy", "xz", "yz", "abc", "origin")


class _Item(NamedTuple):
    words: list[str]  # the rest of its heading
    rows: list[tuple[int, list[str]]]  # each with the number of its line


class _Cell(NamedTuple):
    """The box, as LAMMPS has it."""

    corner: Floats
    size: Floats
    tilt: float  # xy
    boundaries: list[str]  # the flags of x and y, in LAMMPS's letters if we know them


def is_dump(path: Path) -> bool:
    with closing(files.read_lines(path)) as lines:
        return any(line.lstrip().startswith("ITEM: TIME") for line in itertools.islice(lines, 10))


def count_frames(path: Path) -> int:
    return sum("ITEM: TIMESTEP" in line for line in files.read_lines(path))


def read(path: Path, frame: int, radius: float, columns: Any = None) -> FoundDisks:
    """One frame, counted from 0, with its disks in the order of their ids and the box's corner at 0.

    `radius` is that of the smallest disk. `columns` names the columns, in place of ITEM: ATOMS.
    """
    where, (items, ends_in_a_word) = f"{path}, frame {frame}", _items(path, frame)
    if_cut = (
        f"if it is cut short, choose frame = {frame - 1} in [initial]" if frame else "it may be cut short"
    )
    for name in ("NUMBER OF ATOMS", "BOX BOUNDS", "ATOMS"):
        if name not in items or not items[name].rows:
            raise ValueError(f"{where} has nothing under ITEM: {name}; {if_cut}")
    cell, names = _cell(where, items["BOX BOUNDS"]), _names(where, items["ATOMS"].words, columns)
    table = _atoms(path, where, names, items, if_cut)
    found, earliest = _placed(where, table, cell), cell
    if "m" in "".join(cell.boundaries) and (bounds := _items(path, 0)[0].get("BOX BOUNDS")):
        earliest = _cell(f"{path}, frame 0", bounds)
    _read_boundaries(where, cell, earliest, radius, found)
    found.properties = table.properties()
    if kind := next((name for name in LABELS if name in table), None):
        found.types, found.type_names = table.labels(kind)
    if ends_in_a_word and names[-1] in (*_POSITIONS, *_MOTION, *LABELS):
        if frame:  # a program wrote it, and would have ended the line
            raise ValueError(f"{where} ends without a line break: add one if the line is whole; {if_cut}")
        found.notes.append(table.doubt_of_last(names[-1]))
    _read_motion(where, table, found)
    return found


def _placed(where: str, table: Columns, cell: _Cell) -> FoundDisks:
    style = next((end for end in COORDINATES if f"x{end}" in table and f"y{end}" in table), None)
    if style is None:
        raise ValueError(f"{where} has no positions: ITEM: ATOMS must have x y, xs ys, xu yu or xsu ysu")
    axes, unit = (f"x{style}", f"y{style}"), float(cell.size.max()) if "s" in style else 1.0
    if problem := table.out_of_plane([f"z{end}" for end in COORDINATES], cell.size.max() / unit):
        raise ValueError(f"{problem}: the disks must lie and move in one plane")
    written = table.numbers(*axes)
    positions = (
        written * cell.size + written[:, ::-1] * [cell.tilt, 0] if "s" in style else written - cell.corner
    )
    found = FoundDisks(positions, offset=cell.tilt, resolution=table.resolution(*axes) * unit)
    found.unwrapped = "u" in style
    return found


def _read_boundaries(where: str, cell: _Cell, earliest: _Cell, radius: float, found: FoundDisks) -> None:
    """A bound that follows the disks marks no wall: any "s", and an "m" that has grown beyond its minimum.

    That one lies at the outermost centre, or where that was when LAMMPS last listed its neighbours. So it is
    too near for a wall, by more than soft disks overlap, or else farther out than in the `earliest` frame.
    """
    periodic: list[bool | None] = []
    size: list[float | None] = []
    for axis, flag in enumerate(cell.boundaries):
        along, length = found.positions[:, axis], float(cell.size[axis])
        clearance = np.array([along.min(), length - along.max()])
        moved = cell.corner[axis] - earliest.corner[axis]
        growth = np.array([-moved, moved + length - earliest.size[axis]])
        grown = (clearance < 0.9 * radius) | (growth > 1e-9 * length)
        follows = [False, False]
        if flag == "pp":
            periodic.append(True)
        elif re.fullmatch(_LAMMPS_FLAG, flag):
            periodic.append(False)
            follows = [end == "s" or (end == "m" and out) for end, out in zip(flag, grown, strict=True)]
        else:
            periodic.append(None)
            found.notes.append(
                f"{where} has the unknown boundary flag {flag!r} in {'xy'[axis]}, so the case alone decides "
                "whether that axis is periodic or has walls."
            )
        size.append(None if any(follows) else length)
        if follows[0]:
            along += cell.corner[axis]
            found.unanchored.append(axis)
    found.periodic, found.size = periodic, size


def _read_motion(where: str, table: Columns, found: FoundDisks) -> None:
    if ("vx" in table) != ("vy" in table):
        raise ValueError(f"{where} has only one component of velocity: it must have both vx and vy")
    if "vx" in table:
        found.velocities = table.numbers("vx", "vy")
    if "omegaz" in table:
        found.spins = table.numbers("omegaz")[:, 0]
    elif "angmomz" in table:
        found.angular_momenta = table.numbers("angmomz")[:, 0]
    found.notes += table.spins_out_of_plane()
    lacking = ["velocities (vx vy)"] * ("vx" not in table)
    lacking += ["spins (omegaz)"] * ("omegaz" not in table and "angmomz" not in table)
    if lacking and (unknown := [name for name in table.cells if name not in _KNOWN]):
        found.notes.append(
            f"{where} has no {' or '.join(lacking)}, and these columns were ignored: {', '.join(unknown)}. "
            'To say what they hold, name every column with columns = [...] in [initial]; "skip" ignores one.'
        )


def _names(where: str, written: list[str], columns: Any) -> list[str]:
    """As LAMMPS spells them: `dump_modify colname` and other programs change the case, or more."""
    if columns is not None:
        if not checks.is_list(columns) or len(columns) != len(written):
            allowed = f"a list of {len(written)} names, for the columns {' '.join(written)} of {where}"
            raise checks.refuse("columns", columns, allowed)
        written = list(map(str, columns))
    names = list(written)
    for k, name in enumerate(written):
        plain = name.casefold().replace("_", "")
        if (plain := _ALIASES.get(plain, plain)) in _KNOWN and (plain not in names or plain == "skip"):
            names[k] = plain
    if columns is not None:
        checks.known_keys("columns in [initial]", names, _KNOWN)
    return names


def _items(path: Path, frame: int) -> tuple[dict[str, _Item], bool]:
    """Only the chosen frame is kept in memory. Also, whether the file ends in its last atom's last word."""
    items: dict[str, _Item] = {}
    reached, item, ends_in_a_word = -1, _Item([], []), False
    with closing(files.read_lines(path)) as lines:
        for number, line in enumerate(lines, 1):
            if (reached := reached + ("ITEM: TIMESTEP" in line)) > frame:
                break
            if reached < frame or not (words := line.split()) or words[0].startswith("#"):
                continue
            if words[0] == "ITEM:" or "ITEM:".startswith(line):  # the next frame's may be cut short
                length = {"NUMBER": 4, "BOX": 3}.get("".join(words[1:2]), 2)
                item = items[" ".join(words[1:length])] = _Item(words[length:], [])
            else:
                item.rows.append((number, words))
                ends_in_a_word = item is items.get("ATOMS") and not line[-1].isspace()
    return items, ends_in_a_word


def _cell(where: str, item: _Item) -> _Cell:
    general = "abc" in item.words  # each row is an edge's vector, then a coordinate of the corner
    width = 4 if general else 3 if "xy" in item.words else 2
    rows = [[as_number(word) for word in words] for _, words in item.rows]
    if len(rows) < 2 or any(len(row) != width for row in rows) or not np.isfinite(rows).all():
        raise ValueError(f"{where}: ITEM: BOX BOUNDS must have a line of {width} numbers for each axis")
    bounds = np.array(rows)
    tilt, *others = (
        [bounds[1, 0], *bounds[0, 1:3], bounds[1, 2]] if general else [*bounds[:, 2:].ravel(), 0.0]
    )
    if any(others):
        raise ValueError(
            f"{where} has a tilted (triclinic) box: only xy, the tilt of shear, may differ from 0"
        )
    if general:
        corner, size = bounds[:2, 3], bounds.diagonal()[:2].copy()
    else:  # the bounds enclose the tilted box
        corner = bounds[:2, 0] - [min(tilt, 0), 0]
        size = bounds[:2, 1] - [max(tilt, 0), 0] - corner
    if not (size > 0).all():
        raise ValueError(f"{where} has a box of {size[0]:g} by {size[1]:g}: both must be above 0")
    if math.isclose(*size, rel_tol=1e-12):
        size[1] = size[0]
    return _Cell(corner, size, float(tilt), _flags(item.words))


def _flags(words: list[str]) -> list[str]:
    """Old dumps have none, and are taken as periodic. One letter stands for both ends, as in an input."""
    flags = [
        word * 2 if len(word) == 1 else word for word in map(str.casefold, words) if word not in _BOX_WORDS
    ]
    if any(re.fullmatch(_SPARTA_FLAG, flag) and flag != "ss" for flag in flags):
        flags = ["ff" if re.fullmatch(_SPARTA_FLAG, flag) else flag for flag in flags]
    return [*flags, "pp", "pp"][:2]


def _atoms(path: Path, where: str, names: list[str], items: dict[str, _Item], if_cut: str) -> Columns:
    rows, count = items["ATOMS"].rows, items["NUMBER OF ATOMS"].rows[0][1][0]
    if len(rows) != as_number(count):
        raise ValueError(f"{where} has {len(rows)} lines of atoms: it must have {count}; {if_cut}")
    for line, words in rows:
        if len(words) != len(names):
            advice = f"; {if_cut}" if line == rows[-1][0] else ""
            raise ValueError(
                f"{path}, line {line}: {len(words)} values must match the {len(names)} columns of "
                f"ITEM: ATOMS{advice}"
            )

    def columns() -> Columns:
        cells = zip(*(words for _, words in rows), strict=True)
        return Columns(path, dict(zip(names, cells, strict=True)), [line for line, _ in rows])

    if "id" in names:  # a parallel run writes its atoms in any order
        rows = [rows[k] for k in np.argsort(columns().numbers("id")[:, 0], kind="stable")]
    return columns()

"""LAMMPS text dumps, of the styles atom and custom."""

import itertools
import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from roughdisks._storage.found_disks import FoundDisks
from roughdisks._storage.text_columns import Columns, as_number
from roughdisks._support import files
from roughdisks._support.checks import Floats

COORDINATES = ("", "s", "u", "su")  # after x, y or z: plain, scaled, unwrapped, or both


class _Item(NamedTuple):
    words: list[str]  # the rest of its heading
    rows: list[tuple[int, list[str]]]  # each with the number of its line


def is_dump(path: Path) -> bool:
    with closing(files.read_lines(path)) as lines:
        return any(line.lstrip().startswith("ITEM: TIME") for line in itertools.islice(lines, 10))


def count_frames(path: Path) -> int:
    return sum("ITEM: TIMESTEP" in line for line in files.read_lines(path))


def read(path: Path, frame: int) -> FoundDisks:
    """One frame, counted from 0, with its disks in the order of their ids and the box's corner at 0."""
    where, items = f"{path}, frame {frame}", dict(_items(path, frame))
    for name in ("NUMBER OF ATOMS", "BOX BOUNDS", "ATOMS"):
        if name not in items or not items[name].rows:
            raise ValueError(
                f"{where} has nothing under ITEM: {name}; if it is cut short, choose another frame"
            )
    corner, box = _box(where, items["BOX BOUNDS"])
    table = _atoms(path, where, items["ATOMS"], items["NUMBER OF ATOMS"].rows[0][1][0])
    style = next((end for end in COORDINATES if f"x{end}" in table and f"y{end}" in table), None)
    if style is None:
        raise ValueError(f"{where} has no positions: ITEM: ATOMS must have x y, xs ys, xu yu or xsu ysu")
    axes, unit = (f"x{style}", f"y{style}"), box if "s" in style else 1.0
    positions = table.numbers(*axes) * unit - (0 if "s" in style else corner)
    if problem := table.out_of_plane([f"z{end}" for end in COORDINATES], box / unit):
        raise ValueError(f"{problem}: the disks must lie and move in one plane")
    found = FoundDisks(positions, box=box, resolution=table.resolution(*axes) * unit)
    found.properties = table.properties()
    if ("vx" in table) != ("vy" in table):
        raise ValueError(f"{where} has only one component of velocity: it must have both vx and vy")
    if "vx" in table:
        found.velocities = table.numbers("vx", "vy")
    if "omegaz" in table:
        found.spins = table.numbers("omegaz")[:, 0]
    elif "angmomz" in table:
        found.angular_momenta = table.numbers("angmomz")[:, 0]
    if kind := next((name for name in ("typelabel", "type", "element") if name in table), None):
        found.types, found.type_names = table.labels(kind)
    return found


def _items(path: Path, frame: int) -> Iterator[tuple[str, _Item]]:
    """Only the chosen frame is kept in memory. An item's rows are filled in after it is given."""
    reached, item = -1, _Item([], [])
    with closing(files.read_lines(path)) as lines:
        for number, line in enumerate(lines, 1):
            if (reached := reached + ("ITEM: TIMESTEP" in line)) > frame:
                return
            if reached < frame or not (words := line.split()) or words[0].startswith("#"):
                continue
            if words[0] == "ITEM:":
                length = {"NUMBER": 4, "BOX": 3}.get("".join(words[1:2]), 2)
                item = _Item(words[length:], [])
                yield " ".join(words[1:length]), item
            else:
                item.rows.append((number, words))


def _box(where: str, item: _Item) -> tuple[Floats, float]:
    """Its lower corner and its side."""
    general = "abc" in item.words  # each row is an edge's vector, then a coordinate of the corner
    width = 4 if general else 3 if "xy" in item.words else 2
    rows = [[as_number(word) for word in words] for _, words in item.rows]
    if len(rows) < 2 or any(len(row) != width for row in rows) or not np.isfinite(rows).all():
        raise ValueError(f"{where}: ITEM: BOX BOUNDS must have a line of {width} numbers for each axis")
    bounds = np.array(rows)
    tilts = [*bounds[0, 1:3], bounds[1, 0], bounds[1, 2]] if general else bounds[:, 2:].ravel()
    if any(tilts):
        shown = ", ".join(f"{tilt:g}" for tilt in tilts)
        raise ValueError(f"{where} has a tilted (triclinic) box, with tilts {shown}: it must be a square")
    walls = [word for word in item.words if len(word) == 2 and set(word) <= set("pfsm")]
    for axis, kind in zip("xy", walls, strict=False):
        if kind != "pp":
            raise ValueError(f"{where} has a box that is not periodic in {axis} ({kind}): it must be pp")
    corner = bounds[:2, 3] if general else bounds[:2, 0]
    across, up = (bounds.diagonal()[:2] if general else bounds[:2, 1] - corner).tolist()
    if not (across > 0 and math.isclose(across, up, rel_tol=1e-12)):
        raise ValueError(f"{where} has a box that is not square: it is {across:.15g} by {up:.15g}")
    return corner, across


def _atoms(path: Path, where: str, item: _Item, count: str) -> Columns:
    names, rows = item
    if len(rows) != as_number(count):
        raise ValueError(
            f"{where} has {len(rows)} lines of atoms: it must have {count}; if it is cut short, "
            "choose another frame"
        )
    for line, words in rows:
        if len(words) != len(names):
            advice = "; if it is cut short, choose another frame" if line == rows[-1][0] else ""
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

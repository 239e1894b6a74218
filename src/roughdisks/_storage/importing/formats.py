"""Which kind a file of disks is: its reader, or else how to turn it into a kind that we can read."""

import itertools
import re
from contextlib import closing
from pathlib import Path

from roughdisks._model.case_file import Case
from roughdisks._model.frame import Frame, frame_size, scaled_spins
from roughdisks._model.gas import Mixture, box_of, inertias
from roughdisks._storage.importing import gsd_file, lammps_dump, table_file
from roughdisks._storage.importing.found_disks import FoundDisks, Scaling
from roughdisks._storage.runs import run_file
from roughdisks._support import checks, files

HEAD_LINES = 100
_COLUMNS = "id type x y vx vy omegaz"
_WRITE_DUMP = (
    f"`write_dump all custom disks.dump {_COLUMNS} modify format float %.17g` (without omegaz, if the atoms "
    "have no spin), and start from disks.dump"
)
_DUMP_TEXT = f"have LAMMPS write a text dump, as with `dump disks all custom 1000 disks.dump {_COLUMNS}`"
_AS_TABLE = "save the disks as CSV, under a header such as x,y,vx,vy,spin"

_BINARY_DUMP = (
    "a binary LAMMPS dump",
    f"run LAMMPS's tool `binary2txt {{0}}`, and start from {{0}}.txt; or {_DUMP_TEXT}",
)
# How each begins, what it is, and what to do with it.
_BY_SIGNATURE = {
    rb".{8}DUMP(ATOM|CUSTOM)": _BINARY_DUMP,
    rb"LammpS RestartT": (
        "a LAMMPS restart file",
        f"in LAMMPS, follow `read_restart {{0}}` with {_WRITE_DUMP}",
    ),
    rb".{4}CORD": ("a DCD trajectory", _DUMP_TEXT),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _DUMP_TEXT),
    rb"\x28\xb5\x2f\xfd": ("compressed with zstd", "unpack it with `unzstd {0}`"),
    rb"BZh[1-9]1AY": ("compressed with bzip2", "unpack it with `bunzip2 {0}`"),
    rb"\xfd7zXZ": ("compressed with xz", "unpack it with `unxz {0}`"),
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": ("a spreadsheet or an archive", _AS_TABLE),
    rb"\x93NUMPY": ("a NumPy array", _AS_TABLE),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _AS_TABLE),
}
_BY_TEXT = {
    r"^\s*\d+\s+atoms\b[\s\S]*\sxlo\s+xhi\b|^\s*\d+\s+atoms\b[\s\S]*\savec\b": (
        "a LAMMPS data file, which doesn't say where its box is periodic",
        f"in your LAMMPS input, follow `read_data {{0}}` with {_WRITE_DUMP}",
    ),
    r"^creator: LAMMPS": ("a LAMMPS dump of the style yaml", _DUMP_TEXT),
    r"\ANumber of particles =": ("a LAMMPS dump of the style cfg", _DUMP_TEXT),
}


def kind_of(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            signature = file.read(8)
    except OSError as error:
        raise ValueError(f"can't read {path}: {error.strerror}") from None
    if signature == run_file.SIGNATURE or path.suffix.lower() == ".h5md":
        return "run file"
    if signature == gsd_file.SIGNATURE or path.suffix.lower() == ".gsd":
        return "GSD file"
    if path.is_file():
        if lammps_dump.is_dump(path):
            return "LAMMPS dump"
        _refuse_if_unreadable(path)
    return "table"


def read(path: Path, kind: str, case: Case) -> FoundDisks:
    frame = checks.whole("frame", case.initial.get("frame", -1), -(2**62))

    def chosen(count: int) -> int:
        if not -count <= frame < count:
            raise checks.refuse("frame", frame, f"one of the {count} frames of {path}, counted from 0")
        return frame % count

    if kind == "table":
        return table_file.read(path, case.initial.get("columns"))
    if kind == "LAMMPS dump":
        number, radius = chosen(lammps_dump.count_frames(path)), case.gas.diameters.min() / 2
        return lammps_dump.read(path, number, radius, case.initial.get("columns"))
    if kind == "GSD file":
        with gsd_file.opened(path) as trajectory:
            return gsd_file.read(path, trajectory, chosen(len(trajectory)))
    earlier = run_file.read(path, states=False)
    return _of_run(earlier.frames[chosen(len(earlier.frames))], earlier.case.gas)


def _of_run(frame: Frame, gas: Mixture) -> FoundDisks:
    index = frame.species
    return FoundDisks(
        frame.positions,
        frame.velocities,
        frame.spins,
        scaling=Scaling(frame.log_temperature, frame.centre_velocity, scaled_spins(gas)[index]),
        size=frame_size(frame).tolist(),
        periodic=box_of(gas).periodic,
        offset=frame.offset,
        log_time=frame.log_time,
        types=index,
        type_names=gas.names,
        properties={
            "diameter": gas.diameters[index],
            "mass": gas.masses[index],
            "moment of inertia": inertias(gas)[index],
        },
        diameters_in_doubt=bool((gas.diameters[index] == 1).all()),
    )


def _refuse_if_unreadable(path: Path) -> None:
    with open(path, "rb") as file:
        start = file.read(32)
    kinds = [kind for pattern, kind in _BY_SIGNATURE.items() if re.match(pattern, start, re.DOTALL)]
    if path.suffix in (".bin", ".lammpsbin") and bytes(4) in start:  # older ones have no signature
        kinds.append(_BINARY_DUMP)
    if not kinds:
        with closing(files.read_lines(path)) as lines:
            head = "".join(line[:200].strip() + "\n" for line in itertools.islice(lines, HEAD_LINES))
        kinds = [kind for pattern, kind in _BY_TEXT.items() if re.search(pattern, head, re.MULTILINE)]
    if start.startswith(files.GZIP_SIGNATURE):
        kinds.append(("gzipped, and isn't a LAMMPS text dump", "unpack it with `gunzip {0}`"))
    for what, advice in kinds[:1]:
        raise ValueError(f"{path} is {what}: {advice.format(path)}")

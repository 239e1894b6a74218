"""A user's own disks, from a table, a LAMMPS dump, a GSD frame or an earlier run."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.case_file import Case
from roughdisks._model.frame import Frame, frame_size, scaled_spins
from roughdisks._model.gas import Mixture, box_of, box_size
from roughdisks._model.start import State
from roughdisks._storage.importing import (
    gsd_file,
    lammps_dump,
    other_formats,
    own_box,
    own_motion,
    species_matching,
    table_file,
)
from roughdisks._storage.importing.found_disks import FoundDisks, Scaling
from roughdisks._storage.runs import run_file
from roughdisks._support import checks

# Overlaps, in diameters of the smallest disk. However few digits a file has, a deeper one is a mistake.
DEEPEST_ROUNDING, NOTED_ROUNDING = 0.02, 0.001


def read_state(case: Case, true_motion: bool = True) -> State:
    """The disks of the case's `[initial] file`. Velocities and spins are None if the file has none.

    Without `true_motion`, those of our own frames stay scaled.
    """
    path, gas = Path(case.initial["file"]), case.gas
    kind = _kind_of(path)
    if (key := {"table": "frame", "LAMMPS dump": None}.get(kind, "columns")) in case.initial:
        raise ValueError(f"{key} in [initial] must be left out: {path} is a {kind}")
    found = _read(path, kind, case)
    if len(found.positions) != gas.counts.sum():
        raise ValueError(f"{path} has {len(found.positions)} disks: must be the case's {gas.counts.sum()}")
    box = own_box.settle(path, found, case)

    if text := kind in ("table", "LAMMPS dump"):
        species = species_matching.by_label(path, found, gas, first=0 if kind == "table" else 1)
    else:
        names = gsd_file.type_names(gas) if kind == "GSD file" else gas.names
        species = species_matching.by_type(path, found, gas, names)
    index = np.zeros(len(found.positions), int) if species is None else species
    for name, clause in species_matching.contradictions(path, found, gas, index):
        # GSD and run files state their diameters exactly, so a difference is a mistake.
        if name == "diameter" and not text and not found.diameters_in_doubt:
            raise ValueError(f"{clause}: they must agree")
        found.notes.append(f"{clause}. The run uses the case's values: correct it if the file is right.")
    own_motion.settle(path, found, case, index)
    if true_motion:
        own_motion.make_true(path, found, gas, index)
        own_motion.join_the_flow(path, found, gas, index, box)
    if text:
        _limit_rounding(path, found, gas, index, box)
    disks = found.positions, found.velocities, found.spins, species
    return State(*disks, box, found.resolution, tuple(found.notes), found.offset, own_box.time(found, gas))


def _kind_of(path: Path) -> str:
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
        other_formats.refuse_if_one(path)
    return "table"


def _read(path: Path, kind: str, case: Case) -> FoundDisks:
    frame = checks.whole("frame", case.initial.get("frame", -1), -(2**62))

    def chosen(count: int) -> int:
        if not -count <= frame < count:
            raise checks.refuse("frame", frame, f"one of the {count} frames of {path}, counted from 0")
        return frame % count

    if kind == "table":
        return table_file.read(path, case.initial.get("columns"))
    if kind == "LAMMPS dump":
        return lammps_dump.read(path, chosen(lammps_dump.count_frames(path)), case.initial.get("columns"))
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
            "moment of inertia": species_matching.inertias(gas)[index],
        },
        diameters_in_doubt=bool((gas.diameters[index] == 1).all()),
    )


def _limit_rounding(path: Path, found: FoundDisks, gas: Mixture, index: Any, box: Any) -> None:
    smallest = gas.diameters[index].min()
    found.resolution = min(found.resolution, DEEPEST_ROUNDING * smallest)
    if found.resolution <= NOTED_ROUNDING * smallest or not (box or gas.packing_fraction):
        return
    if box is None:
        box = box_size(gas) or math.sqrt(gas.counts.sum() / gas.number_densities.sum())
    size = box if isinstance(box, tuple) else checks.number("box", box, 0, above=True)
    periods = np.array(size) * box_of(gas).periodic * [1, not found.offset]
    depth = _deepest_overlap(found.positions, gas, index, periods)
    if NOTED_ROUNDING * smallest < depth <= found.resolution:
        found.notes.append(
            f"Disks of {path} overlap by up to {depth:.2g}, which was put down to the rounding of their "
            "positions: save them with more digits."
        )


def _deepest_overlap(positions: Any, gas: Mixture, index: Any, periods: Any) -> float:
    """A period of 0 is none."""
    from scipy.spatial import KDTree

    folded, radii, depth = positions.copy(), gas.diameters[index] / 2, 0.0
    for axis in np.flatnonzero(periods):
        folded[:, axis] = folded[:, axis] % periods[axis] % periods[axis]
    for s in np.unique(index):
        own, radius = index == s, gas.diameters[s] / 2
        tree = KDTree(folded[own], boxsize=periods)
        nearest = tree.query(folded, k=2, distance_upper_bound=radius + radii.max())[0]
        depth = max(depth, (radii + radius - np.where(own, nearest[:, 1], nearest[:, 0])).max())
    return depth

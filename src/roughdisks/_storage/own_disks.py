"""A user's own disks, from a table, a LAMMPS dump, a GSD frame or an earlier run."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.case_file import MOTION_KEYS, Case
from roughdisks._model.gas import Mixture
from roughdisks._model.start import State
from roughdisks._storage import gsd_file, lammps_dump, run_file, species_matching, table_file
from roughdisks._storage.found_disks import FoundDisks
from roughdisks._support import checks

# Overlaps, in diameters of the smallest disk. However few digits a file has, a deeper one is a mistake.
DEEPEST_ROUNDING, NOTED_ROUNDING = 0.02, 0.001


def read_state(case: Case) -> State:
    """The disks of the case's `[initial] file`. Velocities and spins are None if the file has none."""
    path, gas = Path(case.initial["file"]), case.gas
    kind = _kind_of(path)
    if (key := "frame" if kind == "table" else "columns") in case.initial:
        raise ValueError(f"{key} in [initial] must be left out: {path} is a {kind}")
    found = _read(path, kind, case)
    if len(found.positions) != gas.counts.sum():
        raise ValueError(f"{path} has {len(found.positions)} disks: must be the case's {gas.counts.sum()}")
    if found.box is not None and "box" in case.initial:
        raise ValueError(f"box in [initial] must be left out: {path} has its own, {found.box:g}")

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
    _settle_motion(path, found, case, index)
    box = case.initial.get("box", found.box)
    if text:
        _limit_rounding(path, found, gas, index, box)
    return State(
        found.positions, found.velocities, found.spins, species, box, found.resolution, tuple(found.notes)
    )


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
    return "LAMMPS dump" if path.is_file() and lammps_dump.is_dump(path) else "table"


def _read(path: Path, kind: str, case: Case) -> FoundDisks:
    frame = checks.whole("frame", case.initial.get("frame", -1), -(2**62))

    def chosen(count: int) -> int:
        if not -count <= frame < count:
            raise checks.refuse("frame", frame, f"one of the {count} frames of {path}, counted from 0")
        return frame % count

    if kind == "table":
        return table_file.read(path, case.initial.get("columns"))
    if kind == "LAMMPS dump":
        return lammps_dump.read(path, chosen(lammps_dump.count_frames(path)))
    if kind == "GSD file":
        with gsd_file.opened(path) as trajectory:
            return gsd_file.read(path, trajectory, chosen(len(trajectory)))
    earlier = run_file.read(path, states=False)
    return _of_run(earlier.frames[chosen(len(earlier.frames))], earlier.case.gas)


def _of_run(frame: Any, gas: Mixture) -> FoundDisks:
    index = frame.species
    return FoundDisks(
        frame.positions,
        frame.velocities,
        frame.spins,
        box=frame.box,
        types=index,
        type_names=gas.names,
        properties={
            "diameter": gas.diameters[index],
            "mass": gas.masses[index],
            "moment of inertia": species_matching.inertias(gas)[index],
        },
        diameters_in_doubt=bool((gas.diameters[index] == 1).all()),
    )


def _settle_motion(path: Path, found: FoundDisks, case: Case, index: Any) -> None:
    """Choose between the file's motion and the case's, and say so wherever some of the file's is lost."""
    if found.angular_momenta is not None:
        _spins_from_momenta(path, found, species_matching.inertias(case.gas)[index])
    given = [key for key in MOTION_KEYS if key in case.initial]
    if found.velocities is not None and not found.velocities.any():
        found.velocities = None
        found.notes.append(f"Every disk of {path} is at rest, so they were given Maxwellian velocities.")
        if found.spins is not None and not found.spins.any():
            found.spins = None
    if found.velocities is not None:
        if given:
            raise ValueError(f"{given[0]} in [initial] must be left out: {path} has its own velocities")
    elif found.spins is not None and (keys := [key for key in given if key != "translational"]):
        found.spins = None
        found.notes.append(
            f"The spins of {path} were dropped, since [initial] sets {keys[0]}: leave that out to keep them."
        )


def _spins_from_momenta(path: Path, found: FoundDisks, ours: Any) -> None:
    momenta, theirs = found.angular_momenta, found.properties.get("moment of inertia", np.nan)
    inertia = np.where(theirs > 0, theirs, ours)
    found.spins = np.divide(momenta, inertia, out=np.zeros(len(momenta)), where=inertia > 0)
    lacking = (momenta != 0) & ~np.greater(theirs, 0)
    if (lacking & (ours > 0)).any():
        found.notes.append(
            f"{path} has angular momenta without moments of inertia, so the spins were found with the case's."
        )
    if (lacking & (ours == 0)).any():
        found.notes.append(
            f"{path} has angular momenta for disks without a moment of inertia, whose spins were set to 0."
        )


def _limit_rounding(path: Path, found: FoundDisks, gas: Mixture, index: Any, box: Any) -> None:
    smallest = gas.diameters[index].min()
    found.resolution = min(found.resolution, DEEPEST_ROUNDING * smallest)
    if found.resolution <= NOTED_ROUNDING * smallest or not (box or gas.packing_fraction):
        return
    if box is None:
        box = math.sqrt(gas.counts.sum() / gas.number_densities.sum())
    depth = _deepest_overlap(found.positions, gas, index, checks.number("box", box, 0, above=True))
    if NOTED_ROUNDING * smallest < depth <= found.resolution:
        found.notes.append(
            f"Disks of {path} overlap by up to {depth:.2g}, which was put down to the rounding of their "
            "positions: save them with more digits."
        )


def _deepest_overlap(positions: Any, gas: Mixture, index: Any, box: float) -> float:
    from scipy.spatial import KDTree

    folded, radii, depth = positions % box % box, gas.diameters[index] / 2, 0.0
    for s in np.unique(index):
        own, radius = index == s, gas.diameters[s] / 2
        tree = KDTree(folded[own], boxsize=box)
        nearest = tree.query(folded, k=2, distance_upper_bound=radius + radii.max())[0]
        depth = max(depth, (radii + radius - np.where(own, nearest[:, 1], nearest[:, 0])).max())
    return depth

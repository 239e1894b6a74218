"""A user's own disks, from a table, a LAMMPS dump, a GSD frame or an earlier run.

The file is read, and then fitted to the case: its box, its species and its motion. Wherever some of the
file is lost, a note says so.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.box import sides
from roughdisks._model.case_file import MOTION_KEYS, Case
from roughdisks._model.frame import scaled_spins
from roughdisks._model.gas import Mixture, box_of, box_size, drag_rates, inertias
from roughdisks._model.physics import spins_change
from roughdisks._model.start import State
from roughdisks._storage.exporting import gsd_export
from roughdisks._storage.importing import formats, own_box, species_matching
from roughdisks._storage.importing.found_disks import FoundDisks

COLDEST = math.log(1e-200)  # the ln T below which squared speeds come too near to underflow
FASTEST_CENTRE = 1e6  # over the disks' speed about it; their sum then keeps ten digits of that
ROUNDED_DRIFT = 1e-5  # of the fastest disk's speed: a file's digits may give that much


def read_state(case: Case, unscaled: bool = True) -> State:
    """The disks of the case's `[initial] file`. Velocities and spins are None if the file has none.

    Without `unscaled`, those of our own frames stay scaled.
    """
    path, gas = Path(case.initial["file"]), case.gas
    kind = formats.kind_of(path)
    if (key := {"table": "frame", "LAMMPS dump": None}.get(kind, "columns")) in case.initial:
        raise ValueError(f"{key} in [initial] must be left out: {path} is a {kind}")
    found = formats.read(path, kind, case)
    if len(found.positions) != gas.counts.sum():
        raise ValueError(f"{path} has {len(found.positions)} disks: must be the case's {gas.counts.sum()}")
    if text := kind in ("table", "LAMMPS dump"):
        species = species_matching.by_label(path, found, gas, first=0 if kind == "table" else 1)
    else:
        names = gsd_export.type_names(gas) if kind == "GSD file" else gas.names
        species = species_matching.by_type(path, found, gas, names)
    index = np.zeros(len(found.positions), int) if species is None else species
    box = own_box.settle(path, found, case, index)
    for name, clause in species_matching.contradictions(path, found, gas, index):
        # GSD and run files state their diameters exactly, so a difference is a mistake.
        if name == "diameter" and not text and not found.diameters_in_doubt:
            raise ValueError(f"{clause}: they must agree")
        found.notes.append(f"{clause}. The run uses the case's values: correct it if the file is right.")
    _choose_motion(path, found, case, index)
    if unscaled:
        _unscale(path, found, gas, index)
        _join_the_flow(path, found, gas, index, box)
    if text:
        own_box.limit_rounding(path, found, gas, index, box)
    disks = found.positions, found.velocities, found.spins, species
    return State(*disks, box, found.resolution, tuple(found.notes), found.offset, own_box.time(found, gas))


def _choose_motion(path: Path, found: FoundDisks, case: Case, index: Any) -> None:
    """Choose between the file's motion and the case's. `index` has each disk's species."""
    if found.angular_momenta is not None:
        _spins_from_momenta(path, found, inertias(case.gas)[index])
    given = [key for key in MOTION_KEYS if key in case.initial]
    if found.velocities is not None and not found.velocities.any():
        found.velocities = None
        if case.motion.translational.any():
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


def _unscale(path: Path, found: FoundDisks, gas: Mixture, index: Any) -> None:
    """Undo the scaling of one of our own frames, as far as floating-point numbers can hold the result."""
    if not found.scaling or found.velocities is None:
        return
    log_temperature, centre, scaled = found.scaling
    log_speed = log_temperature / 2 + math.log(abs(found.velocities).max())
    if centre.any() and math.log(speed := math.hypot(*centre)) > log_speed + math.log(FASTEST_CENTRE):
        centre = np.zeros(2)
        found.notes.append(
            f"The disks of {path} have cooled to under a millionth of the speed of their centre of mass, "
            f"{speed:.3g}, so the run leaves that out, and moves with it."
        )
    if log_temperature < COLDEST:
        # Spins that outlast the cooling must stay far faster than the disks.
        start = COLDEST if (spins_change(gas) & ~scaled_spins(gas)).any() else 0.0
        found.notes.append(
            f"The gas of {path} has cooled to ln T = {log_temperature:.6g}, too far for its velocities "
            f"to be written down, so the run starts from them scaled to T = {math.exp(start):.3g}."
        )
        log_temperature, centre = start, np.zeros(2)
    unit = math.exp(log_temperature / 2)
    found.velocities = found.velocities.astype(float) * unit + centre
    if found.spins is not None:
        found.spins = found.spins * np.where(scaled_spins(gas)[index] if scaled is None else scaled, unit, 1)


def _join_the_flow(path: Path, found: FoundDisks, gas: Mixture, index: Any, box: Any) -> None:
    """Take out a sheared gas's net momentum if drag acts on it. Without drag, the engine sets it aside.

    Weak drag would take the whole run to stop it, and meanwhile it would be averaged as heat.
    """
    if found.velocities is None or not (box_of(gas).shear_rate and drag_rates(gas)[0, gas.counts > 0].any()):
        return
    if not (size := box_size(gas) if box is None else sides(box)):  # which the engine refuses
        return
    own = found.velocities - np.outer(found.positions[:, 1] - size[1] / 2, [box_of(gas).shear_rate, 0])
    drift = np.average(own, axis=0, weights=gas.masses[index])
    found.velocities = found.velocities - drift
    if math.hypot(*drift) > ROUNDED_DRIFT * abs(own).max():
        found.notes.append(
            f"The disks of {path} move at ({drift[0]:.3g}, {drift[1]:.3g}) through the imposed flow, "
            "which is 0 at half the height. Drag would stop that in time, so the run starts without it."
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

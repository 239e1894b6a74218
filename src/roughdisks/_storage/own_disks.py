"""A user's own disks, from a table, a GSD frame or an earlier run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.case_file import MOTION_KEYS, Case
from roughdisks._model.gas import Mixture
from roughdisks._model.start import State
from roughdisks._storage import gsd_file, run_file, table_file
from roughdisks._support import checks


def read_state(case: Case) -> State:
    """The disks of the case's `[initial] file`. Their velocities are None if the file has none."""
    path, frame = Path(case.initial["file"]), checks.whole("frame", case.initial.get("frame", -1), -(2**62))
    try:
        with open(path, "rb") as file:
            signature = file.read(8)
    except OSError as error:
        raise ValueError(f"can't read {path}: {error.strerror}") from None
    if signature == run_file.SIGNATURE or path.suffix.lower() == ".h5md":
        state = _from_run(path, frame, case.gas)
    elif signature == gsd_file.SIGNATURE or path.suffix.lower() == ".gsd":
        state = _from_gsd(path, frame, case.gas)
    else:
        state = _from_table(path, case)
    if len(state.positions) != case.gas.counts.sum():
        raise ValueError(
            f"{path} has {len(state.positions)} disks: must be the case's {case.gas.counts.sum()}"
        )
    if state.box is not None and "box" in case.initial:
        raise ValueError(f"box in [initial] must be left out: {path} has its own, {state.box:g}")
    if state.velocities is not None and (given := [key for key in MOTION_KEYS if key in case.initial]):
        raise ValueError(f"{given[0]} in [initial] must be left out: {path} has its own velocities")
    return state._replace(box=case.initial.get("box", state.box))


def _from_table(path: Path, case: Case) -> State:
    columns = table_file.read_columns(path)
    if "frame" in case.initial:
        raise ValueError(f"frame in [initial] must be left out: {path} is a table")
    moving = {"vx", "vy", "spin"} & set(columns)
    if moving and not {"vx", "vy"} <= moving:
        raise ValueError(f"{path} has {' and '.join(sorted(moving))}: it must then have both vx and vy")
    if "species" not in columns and len(case.gas.species) > 1:
        raise ValueError(f"{path} must have a column 'species', since the case has several")
    return State(
        positions=np.column_stack([columns["x"], columns["y"]]),
        velocities=np.column_stack([columns["vx"], columns["vy"]]) if moving else None,
        spins=columns.get("spin"),
        species=_species_index(path, columns["species"], case.gas) if "species" in columns else None,
        box=None,
    )


def _species_index(path: Path, labels: Sequence[str], gas: Mixture) -> Any:
    """Labels are the species' names, in any letter case if that is unambiguous, or their places from 0."""
    places = {str(k): k for k in range(len(gas.names))}
    folded = [name.strip().casefold() for name in gas.names]
    places |= {name: k for k, name in enumerate(folded) if folded.count(name) == 1}
    places |= {name: k for k, name in enumerate(gas.names)}
    index = {}
    for label in dict.fromkeys(labels):
        spellings = (label, label.casefold(), label.removesuffix(".0").removesuffix(",0"))
        index[label] = next((places[text] for text in spellings if text in places), None)
        if index[label] is None:
            allowed = f"one of {list(gas.names)}, or a number from 0 to {len(gas.names) - 1}"
            raise checks.refuse(f"{path}: species", label, allowed)
    return np.array([index[label] for label in labels])


def _pick(path: Path, frames: Any, frame: int) -> Any:
    if not -len(frames) <= frame < len(frames):
        raise checks.refuse("frame", frame, f"one of the {len(frames)} frames of {path}, counted from 0")
    return frames[frame]


def _from_run(path: Path, frame: int, gas: Mixture) -> State:
    earlier = run_file.read(path, states=False)
    chosen, theirs = _pick(path, earlier.frames, frame), earlier.case.gas
    state = State(chosen.positions, chosen.velocities, chosen.spins, chosen.species, chosen.box)
    return _matched(path, state, theirs.names, theirs.diameters[chosen.species], gas.names, gas)


def _from_gsd(path: Path, frame: int, gas: Mixture) -> State:
    with gsd_file.opened(path) as trajectory:
        state, types, diameters = gsd_file.state_of(path, _pick(path, trajectory, frame))
    return _matched(path, state, types, diameters, gsd_file.type_names(gas), gas)


def _matched(
    path: Path, state: State, types: Sequence[str], diameters: Any, names: Sequence[str], gas: Mixture
) -> State:
    """The file's `types` become the gas's species by their `names`, or else by their order."""
    if set(types) <= set(names):
        state = state._replace(species=np.array([names.index(name) for name in types])[state.species])
    if state.species.max(initial=0) < len(gas.species) and (diameters != 1).any():  # 1 is GSD's default
        for i in np.flatnonzero(~np.isclose(diameters, gas.diameters[state.species], rtol=1e-5, atol=0))[:1]:
            expected = f"{gas.diameters[state.species[i]]:g}, as the case's {gas.names[state.species[i]]!r}"
            raise checks.refuse(f"{path}: diameter[{i}]", diameters[i], expected)
    return state

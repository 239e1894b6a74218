"""A frame of a GSD file, from HOOMD-blue or from one of our own exports."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._storage.exporting.gsd_export import hoomd
from roughdisks._storage.importing.found_disks import FoundDisks, Scaling

SIGNATURE = (0x65DF65DF65DF65DF).to_bytes(8, "little")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    module = hoomd()
    try:
        with module.open(str(path), "r") as trajectory:
            yield trajectory
    except (RuntimeError, OSError) as error:
        raise ValueError(f"{path} isn't a readable GSD file: {error}") from None


def read(path: Path, trajectory: Any, number: int) -> FoundDisks:
    """One frame, counted from 0. What a frame leaves out, gsd fills in from frame 0 or with a default."""
    frame = trajectory[number]
    disks, (width, height, _, tilt, *other_tilts) = frame.particles, frame.configuration.box.tolist()
    if not min(width, height) > 0 or any(other_tilts) or disks.position[:, 2].any():
        shape = frame.configuration.box.tolist()
        raise ValueError(f"{path} has the box {shape}: it must be flat, with every disk at z = 0")
    resolution = 4 * max(width + abs(tilt) * height, height) * 2.0**-24
    width, height = np.subtract((width, height), frame.log.get("roughdisks/margin", 0)).tolist()
    found = FoundDisks(
        positions=disks.position[:, :2].astype(float) + np.array([width, height]) / 2,
        size=(width, height),
        offset=tilt * height,
        resolution=resolution,
        types=disks.typeid,
        type_names=list(disks.types),
    )
    if disks.velocity[:, :2].any():  # a frame without velocities reads as zeros
        found.velocities = disks.velocity[:, :2]
    if disks.velocity[:, 2].any():
        found.notes.append(f"{path} has velocities along z, which were dropped.")
    (q0, _, _, q3), (p0, _, _, p3) = disks.orientation.T.astype(float), disks.angmom.T.astype(float)
    if (momenta := (q0 * p3 - q3 * p0) / 2).any():
        found.angular_momenta = momenta
    if disks.angmom[:, 1:3].any():
        found.notes.append(f"{path} has spins about axes in the plane, which were dropped.")
    if "roughdisks/log_temperature" in frame.log:
        _read_own_log(frame, found)
    else:  # Our own exports leave out only what is the same as in frame 0.
        _note_borrowed(path, trajectory, number, disks, found)
    _read_properties(path, disks, found)
    return found


def _read_own_log(frame: Any, found: FoundDisks) -> None:
    """The first release's exports logged only the clock and the temperature, and were all scaled."""
    log = {name.removeprefix("roughdisks/"): values for name, values in frame.log.items()}
    found.scaling = Scaling(
        float(log["log_temperature"][0]) if log.get("scaled", [True])[0] else 0.0,
        log.get("centre_velocity", np.zeros(2)),
        log["scaled_spins"][frame.particles.typeid] if "scaled_spins" in log else None,
    )
    found.log_time = float(log.get("log_time", [found.log_time])[0])
    found.periodic = [bool(one) for one in log.get("periodic", (True, True))]


def _note_borrowed(path: Path, trajectory: Any, number: int, disks: Any, found: FoundDisks) -> None:
    for chunk, name in (("position", "positions"), ("velocity", "velocities"), ("angmom", "spins")):
        if getattr(disks, chunk).any() and not trajectory.file.chunk_exists(number, f"particles/{chunk}"):
            found.notes.append(
                f"Frame {number} of {path} has no {name} of its own, so those of frame 0 were used: choose "
                "frame = 0, or save them with every frame."
            )


def _read_properties(path: Path, disks: Any, found: FoundDisks) -> None:
    """A diameter or mass of 1 throughout is also the default, so it counts only if the disks move."""
    for name, values in (("diameter", disks.diameter), ("mass", disks.mass)):
        if (values != 1).any() or found.velocities is not None:
            found.properties[name] = values.astype(float)
    inertia = disks.moment_inertia[:, 2].astype(float)
    found.properties["moment of inertia"] = np.where(inertia > 0, inertia, np.nan)
    found.diameters_in_doubt = bool((disks.diameter == 1).all())
    shaped = np.full(disks.N, np.nan)
    for k, shape in enumerate(disks.type_shapes or ()):
        if shape and isinstance(shape, dict) and (own := disks.typeid == k).any():
            if shape.get("type") in ("Sphere", "Disk") and isinstance(shape.get("diameter"), int | float):
                shaped[own] = shape["diameter"]
            else:
                found.notes.append(
                    f"{path} gives type {k} the shape {shape.get('type')!r}, but the run uses disks."
                )
    if not np.isnan(shaped).all():
        if found.diameters_in_doubt:
            found.properties["diameter"] = shaped
        else:
            found.properties["radius"] = shaped / 2

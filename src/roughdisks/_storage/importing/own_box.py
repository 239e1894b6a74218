"""The box that a file's disks start in: the file's own, as far as the case agrees. And their room in it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._model.box import SIDES, SIZE_TOLERANCE, fitted_size, sides
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, box_of, box_size
from roughdisks._storage.importing.found_disks import FoundDisks
from roughdisks._support import checks

LENGTHS = ("width", "height")
LONGEST_PERIODS = 1e10
# Overlaps, in diameters of the smallest disk. However few digits a file has, a deeper one is a mistake.
DEEPEST_ROUNDING, NOTED_ROUNDING = 0.02, 0.001


def settle(path: Path, found: FoundDisks, case: Case, index: Any) -> Any:
    """A number for a square, or (width, height); None if it is left to the case.

    It also folds unwrapped positions, where the engine would not, or not rightly. `index` has the species.
    """
    if not any(found.size):
        if "box" in case.initial and fitted_size(box_of(case.gas), None):
            raise ValueError("box in [initial] must be left out: [box] already gives the size")
        _place_lower_walls(path, found, case.gas, index, box := case.initial.get("box"))
        return box
    if "box" in case.initial:
        raise ValueError(f"box in [initial] must be left out: {path} has its own")
    _check_boundaries(path, found, case.gas)
    _fold(found, case.gas)
    width, height = (_length(path, found, case.gas, axis) for axis in range(2))
    _place_lower_walls(path, found, case.gas, index, (width, height))
    if (aspect := box_of(case.gas).aspect) and not math.isclose(
        height / width, aspect, rel_tol=SIZE_TOLERANCE
    ):
        raise checks.refuse("box.aspect", aspect, f"left out, or {height / width:.8g} as in {path}")
    return width if width == height else (width, height)


def time(found: FoundDisks, gas: Mixture) -> float:
    """When the run starts. Vibrating walls must be where they were, or disks would start inside them.

    A gas that has cooled for longer than `LONGEST_PERIODS` can't have had such walls.
    """
    frequency = max((wall.frequency for wall in box_of(gas).walls.values() if wall.amplitude), default=0)
    if not frequency or found.log_time > math.log(LONGEST_PERIODS / frequency):
        return 0.0
    return math.exp(found.log_time)


def _check_boundaries(path: Path, found: FoundDisks, gas: Mixture) -> None:
    if found.offset and not box_of(gas).shear_rate:
        raise ValueError(
            f"{path} has a tilted box, whose image above is displaced by {found.offset:g}: it must be a "
            "rectangle, unless the case has a shear_rate in [box]"
        )
    for axis, (theirs, ours) in enumerate(zip(found.periodic, box_of(gas).periodic, strict=True)):
        name, side = "xy"[axis], SIDES[2 * axis]
        if theirs and not ours:
            found.notes.append(
                f"{path} is periodic in {name}, where the case has walls: they stand at the edges of its box."
            )
        elif theirs is False and ours:
            if not found.scaling:  # our own frames are known to fit
                raise ValueError(f"{path} is not periodic in {name}: the case must have a wall, [box.{side}]")
            found.notes.append(f"{path} has walls along {name}, where the case is periodic.")


def _fold(found: FoundDisks, gas: Mixture) -> None:
    """The engine does the rest, along the axes on which it too is periodic."""
    x, y = (positions := np.array(found.positions, float)).T
    if box_of(gas).shear_rate and found.unwrapped:  # the engine would change velocities too
        height = np.array(found.size[1])
        x -= y // height * found.offset
        y %= height
    if found.offset and found.size[0]:
        found.offset = math.remainder(found.offset, found.size[0])
    for axis, along in enumerate((x, y)):
        if found.periodic[axis] and not box_of(gas).periodic[axis]:
            along %= np.array(found.size[axis])
    found.positions = positions


def _length(path: Path, found: FoundDisks, gas: Mixture, axis: int) -> float:
    """The case may move the far wall, but a period is the file's."""
    name, theirs = LENGTHS[axis], found.size[axis]
    size = box_size(gas)
    ours = size[axis] if size and (box_of(gas).width or box_of(gas).height) else None
    if theirs is None:
        if ours is None:
            raise ValueError(
                f"{path} has a box that has shrunk or grown to fit its disks in {'xy'[axis]}, and so doesn't "
                f"tell where the walls are: the case must give both width and height in [box]"
            )
        return float(ours)
    if size and math.isclose(size[axis], theirs, rel_tol=SIZE_TOLERANCE):
        return size[axis]  # which has more digits
    if ours is None:
        return theirs
    if box_of(gas).periodic[axis] or not getattr(box_of(gas), name):
        raise ValueError(
            f"[box] makes the {name} {ours:.8g}, but that of {path} is {theirs:.8g}: set {name} = "
            f"{theirs:.8g} there, or leave out both width and height"
        )
    found.notes.append(
        f"The box of {path} has the {name} {theirs:g}, but the run uses the case's {ours:g}, and so moves "
        f"the {SIDES[2 * axis + 1]} wall."
    )
    return float(ours)


def _size(box: Any, gas: Mixture) -> Any:
    """The width and height for a `box` that `settle` gives; infinite if the case lacks a size too."""
    if box is None and gas.packing_fraction:
        box = box_size(gas) or math.sqrt(gas.counts.sum() / gas.number_densities.sum())
    return np.full(2, np.inf) if box is None else np.array(sides(box))


def _place_lower_walls(path: Path, found: FoundDisks, gas: Mixture, index: Any, box: Any) -> None:
    """Each at the file's 0 if the disks then lie between the walls, or else against the nearest disk."""
    for axis in found.unanchored:
        name, along, radii = "xy"[axis], found.positions[:, axis], gas.diameters[index] / 2
        if box_of(gas).periodic[axis]:
            found.notes.append(f"{path} is not periodic in {name}, where the case is.")
            continue
        lowest, highest = (along - radii).min(), (along + radii).max()
        slack = max(_rounding(found, 2 * radii.min()), 1e-9 * radii.min())
        place = 0.0 if -slack <= lowest and highest <= _size(box, gas)[axis] + slack else lowest
        along -= place
        found.notes.append(
            f"The box of {path} fits itself to its disks, so the {SIDES[2 * axis]} wall was put at {name} = "
            f"{place:g}{f', against the nearest disk: the run counts {name} from there' if place else ''}."
        )


def _rounding(found: FoundDisks, smallest: float) -> float:
    return min(found.resolution, DEEPEST_ROUNDING * smallest)


def limit_rounding(path: Path, found: FoundDisks, gas: Mixture, index: Any, box: Any) -> None:
    """Say how deep an overlap the digits of a text can explain, and note those that they do."""
    smallest = gas.diameters[index].min()
    found.resolution = _rounding(found, smallest)
    if found.resolution <= NOTED_ROUNDING * smallest or not (box or gas.packing_fraction):
        return
    size, periodic = _size(box, gas), np.array(box_of(gas).periodic)
    # A text has no time, so any vibrating walls are at their mean places.
    to_walls = np.minimum(found.positions, size - found.positions)[:, ~periodic]
    depths = {
        "overlap": _deepest_overlap(found.positions, gas, index, size * periodic * [1, not found.offset]),
        "reach into a wall": (gas.diameters[index, None] / 2 - to_walls).max(initial=0),
    }
    for how, depth in depths.items():
        if NOTED_ROUNDING * smallest < depth <= found.resolution:
            found.notes.append(
                f"Disks of {path} {how} by up to {depth:.2g}, which was put down to the rounding of their "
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

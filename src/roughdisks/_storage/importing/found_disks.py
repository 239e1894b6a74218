"""What a file says of its disks, before they are matched to a case's species."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Scaling(NamedTuple):
    """How the motion in one of our own frames differs from the unscaled one."""

    log_temperature: float  # unscaled speeds are exp(log_temperature / 2) times as large
    centre_velocity: Any  # which is unscaled, and left out of the velocities
    spins: Any  # for each disk, whether its spin is scaled too; None if the file doesn't say


@dataclass
class FoundDisks:
    """Arrays over the disks; None where the file doesn't say."""

    positions: Any
    velocities: Any = None
    spins: Any = None
    angular_momenta: Any = None  # where a file has these in place of spins
    scaling: Scaling | None = None
    size: Sequence[float | None] = (None, None)  # the box's width and height
    periodic: Sequence[bool | None] = (None, None)  # along x and y
    # Axes on which the lower edge marks no wall, so that the positions are as written.
    unanchored: list[int] = field(default_factory=list)
    offset: float = 0.0  # along x, of the box's image above it
    unwrapped: bool = False  # the positions, while the velocities are those in the box
    log_time: float = -math.inf  # of one of our own frames
    resolution: float = 0.0  # see `State`
    types: Any = None  # each disk's place in `type_names`
    type_names: Sequence[str] = ()
    # By "diameter", "radius", "mass" or "moment of inertia"; NaN for a disk without one.
    properties: dict[str, Any] = field(default_factory=dict)
    diameters_in_doubt: bool = False  # all are 1, which may be only a default
    notes: list[str] = field(default_factory=list)

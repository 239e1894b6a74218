"""What a file says of its disks, before they are matched to a case's species."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class FoundDisks:
    """Arrays over the disks; None where the file doesn't say."""

    positions: Any
    velocities: Any = None
    spins: Any = None
    angular_momenta: Any = None  # where a file has these in place of spins
    box: float | None = None
    resolution: float = 0.0  # see `State`
    types: Any = None  # each disk's place in `type_names`
    type_names: Sequence[str] = ()
    # By "diameter", "radius", "mass" or "moment of inertia"; NaN for a disk without one.
    properties: dict[str, Any] = field(default_factory=dict)
    diameters_in_doubt: bool = False  # all are 1, which may be only a default
    notes: list[str] = field(default_factory=list)

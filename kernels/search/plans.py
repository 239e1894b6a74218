"""The arrays that find the next collision. They can be rebuilt from the gas, and never alter the result."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.physics.records import Records
from roughdisks.kernels.search.cells import Cells
from roughdisks.kernels.search.event_queue import EventQueue

# What a disk knows of its future, if it keeps its course.
PLAN = np.dtype(
    [
        ("step", "f8"),  # when its footprint enters new cells, or it leaves its cage
        ("time", "f8"),  # it meets no cellmate before this ...
        ("rivals", "f8"),  # ... and none but its partner before this
        ("partner", "u4"),  # itself if it has none, and must look again at `time`
        ("vertical", "?"),  # the step
        ("wall", "u1"),  # that it meets in place of the step, if any
    ],
    align=True,
)

# What a plan may call for: the exact time with its partner, a new look at its cells, or a step into others.
CHORES = CHECK, LOOK, STEP = 0, 1, 2

WINDOW = np.dtype(
    [
        ("end", "f8"),  # it includes this instant
        ("length", "f8"),
        ("wanted", "i8"),  # collisions and steps in a window, to which its length is adjusted
        ("collisions", "i8"),  # the total when it opened ...
        ("crossings", "i8"),  # ... and that of steps
        ("waiting", "i8", (len(CHORES),)),
    ],
    align=True,
)


@bundle
class Search(NamedTuple):
    cells: Cells
    plans: Records
    due: NDArray[np.float32]  # the earlier of each plan's step and time; infinite past the last disk
    waiting: NDArray[np.uint32]  # [chore, place]: disks
    window: Records  # of length 1
    queue: EventQueue
    lists: Any = None  # `neighbour_lists.Lists`, in a dense gas; the kernels are compiled apart for it

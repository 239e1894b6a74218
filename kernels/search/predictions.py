"""The arrays that find the next collision. They can be rebuilt from the gas, and never alter the result."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.physics.records import Records
from roughdisks.kernels.search.cells import Cells
from roughdisks.kernels.search.event_queue import EventQueue

# What a disk knows of its future, if it keeps its course.
PREDICTION = np.dtype(
    [
        ("crossing", "f8"),  # when its bounding box enters new cells, or it has used up its skin
        ("time", "f8"),  # it meets no neighbour before this ...
        ("rivals", "f8"),  # ... and none but its partner before this
        ("partner", "u4"),  # itself if it has none, and must search again at `time`
        ("vertical", "?"),  # the crossing
        ("wall", "u1"),  # that it meets in place of the crossing, if any
    ],
    align=True,
)

# The kinds of pending event: the exact time with the partner, a new neighbour search, or a cell crossing.
KINDS = CHECK, SEARCH, CROSSING = 0, 1, 2

WINDOW = np.dtype(
    [
        ("end", "f8"),  # it includes this instant
        ("length", "f8"),
        ("wanted", "i8"),  # collisions and crossings in a window, to which its length is adjusted
        ("collisions", "i8"),  # the total when it opened ...
        ("crossings", "i8"),  # ... and that of crossings
        ("waiting", "i8", (len(KINDS),)),
    ],
    align=True,
)


@bundle
class Search(NamedTuple):
    cells: Cells
    predictions: Records
    due: NDArray[np.float32]  # the earlier of each crossing and time; infinite past the last disk
    waiting: NDArray[np.uint32]  # [kind, place]: disks
    window: Records  # of length 1
    queue: EventQueue
    lists: Any = None  # `neighbour_lists.Lists`, in a dense gas; the kernels are compiled apart for it

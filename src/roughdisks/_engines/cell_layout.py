"""How the box is cut into cells, and the arrays of a search for events. None of it changes any result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.kernels.compiler.simd import WIDTH
from roughdisks.kernels.physics.records import Records, aligned
from roughdisks.kernels.search import cells, event_queue, planning, plans

# Found by timing, once.
SPARSE_BELOW = 0.55  # a gas is sparse (see `prediction`) if a disk crossing a cell has fewer in its way
BLOCKS_PER_ROOT_FLIGHT = 0.95  # longer flights favour larger cells: fewer crossings, but more to look at
FEWEST_BLOCKS, MOST_BLOCKS = 0.7, 12  # before rounding
HEADROOM = 2.4  # a cell has lanes for its mean number of disks and this many standard deviations
# A window holds this x count^power events. Longer ones are opened less often, but more turns up inside them.
WINDOW_SIZE, WINDOW_POWER = 0.35, 0.75

# Gives an array for a purpose, of a length and a dtype.
Supply = Callable[[str, int, Any], Records]


def fresh(_: str, length: int, dtype: Any) -> Records:
    return aligned((length,), dtype, np.empty)


class Layout(NamedTuple):
    side: int
    blocks: int  # that each cell starts with
    sparse: bool


class Population:
    """The disks, as the cells see them: a disk of diameter d is in (1 + d / width)^2 cells on average."""

    def __init__(self, counts: Floats, diameters: Floats, box: float, folds: int = 1) -> None:
        """With `folds`, the cells cover only one of so many parts of each side of the box, as for a tile."""
        self._share = 1 / folds**2
        self.count, self.box = round(counts.sum() * self._share), box / folds
        self._moments = [float(counts @ diameters**power) / box**2 for power in range(3)]
        # The variance of a cell's disks over their mean: repulsion evens the numbers out.
        self._unevenness = (1 - math.pi / 4 * self._moments[2]) ** 2

    def per_cell(self, width: float) -> float:
        density, first, second = self._moments
        return density * width**2 + 2 * first * width + second

    def _width_for(self, per_cell: float) -> float:
        density, first, second = self._moments
        return (math.sqrt(first**2 + density * max(per_cell - second, 0)) - first) / density

    def layout(self, flight: float, crowding: float) -> Layout:
        """For a mean `flight` between collisions, which happen at `crowding` times the mean density."""
        # Disks that fly between clumps cross more cells than the clumps' own spacing would suggest.
        spacings = flight * crowding * math.sqrt(self._moments[0])
        blocks = round(min(FEWEST_BLOCKS + BLOCKS_PER_ROOT_FLIGHT * math.sqrt(spacings), MOST_BLOCKS))
        scatter = HEADROOM * math.sqrt(self._unevenness)
        # The mean number of disks that fills those blocks, with the headroom.
        filling = (math.sqrt(WIDTH * blocks + scatter**2 / 4) - scatter / 2) ** 2
        # Cells cost memory, and time to clear. A small gas can afford more of them for each disk.
        most_side = math.sqrt(max(self.count / 6.5, min(16 * self.count, 2**16 * self._share)))
        side = max(3, math.ceil(self.box / max(self._width_for(filling / crowding), self.box / most_side)))
        mean = self.per_cell(self.box / side)
        in_the_way = crowding * self._moments[1] * self.box / side
        return Layout(side, math.ceil((mean + scatter * math.sqrt(mean)) / WIDTH), in_the_way < SPARSE_BELOW)

    def empty_search(self, layout: Layout, spare_share: float, count: int, supply: Supply) -> plans.Search:
        """With spare blocks for cells that grow: `spare_share` of the others, and more in a small gas."""
        (side, blocks, sparse), box = layout, self.box
        used = blocks * side**2
        grid = np.zeros(1, cells.GRID)
        grid["side"], grid["half_step"] = side, 2**63 // side
        grid["width"], grid["per_width"] = box / side, side / box
        grid["sparse"], grid["usual_blocks"], grid["blocks_used"] = sparse, blocks, used
        cell_list = np.zeros(side**2, cells.CELL)
        cell_list["first_block"], cell_list["capacity"] = np.arange(0, used, blocks), blocks
        spare = math.ceil(spare_share * max(used, min(10 * used, 2**14 * self._share)))
        lanes = supply("lanes", (used + spare) * cells.BLOCK, np.float32)
        at_once = planning.SCANNED_AT_ONCE
        due = supply("due", -(-count // at_once) * at_once, np.float32)
        due[count:] = np.inf
        window = np.zeros(1, plans.WINDOW)
        window["wanted"] = 2 + WINDOW_SIZE * count**WINDOW_POWER
        return plans.Search(
            cells.Cells(cell_list, lanes, lanes.view(np.uint32), grid),
            supply("plans", count, plans.PLAN),
            due,
            supply("waiting", len(plans.CHORES) * count, np.uint32).reshape(-1, count),
            window,
            event_queue.EventQueue(
                supply("ordered", count + 1, event_queue.ENTRY),
                supply("late", count + count // 4 + 32, event_queue.ENTRY),
                supply("slots", count + 2, np.int32),
                np.zeros(1, event_queue.CURSOR),
            ),
        )

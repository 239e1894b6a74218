"""How the box is cut into cells, and the arrays of a search for events. None of it changes any result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.kernels.compiler.simd import WIDTH
from roughdisks.kernels.physics.records import Records, aligned
from roughdisks.kernels.search import (
    bounding_box,
    cells,
    event_queue,
    neighbour_lists,
    predictions,
    scheduling,
    skins,
)

FEWEST_CELLS = 3  # along an axis
# Found by timing, once.
SPARSE_BELOW = 0.55  # a gas is sparse (see `neighbour_search`) if a disk crossing a cell has fewer in its way
BLOCKS_PER_ROOT_FLIGHT = 0.95  # longer flights favour larger cells: fewer crossings, but more to search
FEWEST_BLOCKS, MOST_BLOCKS = 0.7, 12  # before rounding
HEADROOM = 2.4  # a cell has lanes for its mean number of disks and this many standard deviations
# A window holds this x count^power events. Longer ones are opened less often, but more turns up inside them.
WINDOW_SIZE, WINDOW_POWER = 0.35, 0.75
NEIGHBOURS, DISKS_PER_CELL = 12.5, 12  # on average
DENSEST = 0.9  # the packing fraction of a cluster, at most

# Gives an array for a purpose, of a length and a dtype.
Supply = Callable[[str, int, Any], Records]


def fresh(_: str, length: int, dtype: Any) -> Records:
    return aligned((length,), dtype, np.empty)


class Layout(NamedTuple):
    columns: int
    rows: int
    width: float  # of a cell
    height: float
    blocks: int  # that each cell starts with
    sparse: bool
    skin: float = 0.0  # half the width of each disk's skin, if the disks have neighbour lists


class Population:
    """The disks, as the cells see them: a disk of diameter d is in (1 + d / width)^2 cells on average."""

    def __init__(
        self, counts: Floats, diameters: Floats, size: Floats, periodic: Any = (True, True), folds: int = 1
    ) -> None:
        """With `folds`, the cells cover only one of so many parts of each side of the box, as for a tile."""
        self._share, self._disks, self._periodic = 1 / folds**2, (counts, diameters), periodic
        self.count, self.size = round(counts.sum() * self._share), size / folds
        self._moments = [float(counts @ diameters**power / size.prod()) for power in range(3)]
        self._widest = float(diameters[counts > 0].max())
        # The variance of a cell's disks over their mean: repulsion evens the numbers out.
        self._unevenness = (1 - math.pi / 4 * self._moments[2]) ** 2

    def up_to(self, height: float) -> "Population":
        """The same disks, if nearly all are below a `height`."""
        counts, diameters = self._disks
        packed = counts @ diameters**2 / self.size[0] + 2 * self._widest
        return Population(
            counts, diameters, np.minimum(self.size, (math.inf, max(height, packed))), self._periodic
        )

    @property
    def free_path(self) -> float:
        """Roughly, and if the gas is dilute."""
        return 1 / (math.sqrt(2 * math.pi) * self._moments[1])

    def per_cell(self, width: float, height: float) -> float:
        density, first, second = self._moments
        return density * width * height + first * (width + height) + second

    def per_list(self, skin: float) -> float:
        """For one of the largest disks: those within contact of a square twice as wide as its skin."""
        (density, first, second), widest, side = self._moments, self._widest, 4 * skin
        corners = math.pi / 4 * (density * widest**2 + 2 * widest * first + second)
        return density * side**2 + 2 * side * (density * widest + first) + corners

    def _skin_for(self, per_list: float) -> float:
        density, first, _ = self._moments
        return self._side_for(per_list - self.per_list(0), density * self._widest + first) / 4

    def _width_for(self, per_cell: float) -> float:
        _, first, second = self._moments
        return self._side_for(per_cell - second, first)

    def _side_for(self, disks: float, along: float) -> float:
        """Of a square with so many disks in it or at its edges: density x side^2 + 2 x `along` x side."""
        density = self._moments[0]
        return (math.sqrt(along**2 + density * max(disks, 0)) - along) / density

    def layout(self, flight: float, crowding: float) -> Layout:
        """For a mean `flight` between collisions, which happen at `crowding` times the mean density."""
        # Disks that fly between clumps cross more cells than the clumps' own spacing would suggest.
        spacings = flight * crowding * math.sqrt(self._moments[0])
        blocks = round(min(FEWEST_BLOCKS + BLOCKS_PER_ROOT_FLIGHT * math.sqrt(spacings), MOST_BLOCKS))
        scatter = HEADROOM * math.sqrt(self._unevenness)
        # The mean number of disks that fills those blocks, with the headroom.
        filling = (math.sqrt(WIDTH * blocks + scatter**2 / 4) - scatter / 2) ** 2
        return self.cut(max(self._width_for(filling / crowding), self._narrowest), crowding)

    @property
    def _narrowest(self) -> float:
        """Cells cost memory, and time to clear. A small gas can afford more of them for each disk."""
        most = max(self.count / 6.5, min(16 * self.count, 2**16 * self._share))
        return max(math.sqrt(self.size.prod() / most), FEWEST_CELLS * self.size.max() / most)

    def list_layout(self, crowding: float) -> Layout | None:
        """For neighbour lists; None if large disks or a small box leave no room for skins."""
        density, _, second = self._moments
        crowding = min(crowding, DENSEST / (math.pi / 4 * second))
        skin = self._skin_for((NEIGHBOURS + 1) / crowding)
        uniform = math.sqrt(DISKS_PER_CELL / density)
        width = max(uniform / math.sqrt(crowding), min(self._narrowest, uniform))
        # A skin must be coarser than the grid of centres, and a neighbour have only one image in reach.
        if skin < 4 * width / skins.FINE or self.size.min() < 3 * (4 * skin + self._widest):
            return None
        return self.cut(width, crowding)._replace(blocks=1, sparse=False, skin=skin)

    def cut(self, width: float, crowding: float) -> Layout:
        """Into cells of about a `width`. Between walls they needn't fit the box."""
        numbers = np.maximum(FEWEST_CELLS, np.ceil(self.size / width)).astype(int)
        width, height = np.where(self._periodic, self.size / numbers, width).tolist()
        mean = self.per_cell(width, height)
        blocks = math.ceil((mean + HEADROOM * math.sqrt(self._unevenness * mean)) / WIDTH)
        in_the_way = crowding * self._moments[1] * max(width, height)
        columns, rows = numbers.tolist()
        return Layout(columns, rows, width, height, blocks, in_the_way < SPARSE_BELOW)

    def empty_search(
        self, layout: Layout, spare_share: float, count: int, supply: Supply
    ) -> predictions.Search:
        """With spare blocks for cells that grow: `spare_share` of the others, and more in a small gas."""
        columns, rows, width, height, blocks, sparse, skin = layout
        used = blocks * columns * rows
        grid = np.zeros(1, cells.GRID)
        grid["columns"], grid["half_column"], grid["width"] = columns, 2**63 // columns, width
        grid["rows"], grid["half_row"], grid["height"] = rows, 2**63 // rows, height
        grid["per_width"], grid["per_height"], grid["longer_side"] = 1 / width, 1 / height, max(width, height)
        grid["sparse"], grid["usual_blocks"], grid["blocks_used"] = sparse, blocks, used
        grid["one_image_below"] = bounding_box.SMALL_BOX * self.size.min() - max(width, height)
        grid["skin"], grid["range"] = skin, skins.MARGIN * (2 * skin + self._widest)
        cell_list = np.zeros(columns * rows, cells.CELL)
        cell_list["first_block"], cell_list["capacity"] = np.arange(0, used, blocks), blocks
        spare = math.ceil(spare_share * max(used, min(10 * used, 2**14 * self._share)))
        lanes = supply("lanes", (used + spare) * cells.BLOCK, np.float32)
        at_once = scheduling.SCANNED_AT_ONCE
        due = supply("due", -(-count // at_once) * at_once, np.float32)
        due[count:] = np.inf
        window = np.zeros(1, predictions.WINDOW)
        window["wanted"] = 2 + WINDOW_SIZE * count**WINDOW_POWER
        return predictions.Search(
            cells.Cells(cell_list, lanes, lanes.view(np.uint32), grid),
            supply("predictions", count, predictions.PREDICTION),
            due,
            supply("waiting", len(predictions.KINDS) * count, np.uint32).reshape(-1, count),
            window,
            event_queue.EventQueue(
                supply("ordered", count + 1, event_queue.ENTRY),
                supply("late", count + count // 4 + 32, event_queue.ENTRY),
                supply("slots", count + 2, np.int32),
                np.zeros(1, event_queue.CURSOR),
            ),
            _empty_lists(count, self.size, supply) if skin else None,
        )


def _empty_lists(count: int, size: Floats, supply: Supply) -> neighbour_lists.Lists:
    lanes = supply("lists", 2 * count * neighbour_lists.BLOCK, np.float32)
    courses = supply("courses", count * neighbour_lists.COURSE, np.float32)
    lengths, scales = supply("lengths", count, np.uint8), np.zeros(1, neighbour_lists.SCALES)
    scales["width"], scales["height"], scales["per_width"], scales["per_height"] = *size, *(1 / size)
    return neighbour_lists.Lists(lanes, lanes.view(np.uint32), lengths, courses, scales)

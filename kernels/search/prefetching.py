"""Prefetching for large gases, where every event would otherwise wait on main memory several times over.

Pending events and collisions come in lists. A disk that is FAR down its list has its records fetched, and
when it is NEAR, and those have arrived, so have its cells. None of this changes any result.
"""

import math

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.hints import counted, prefetch
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import WIDTH
from roughdisks.kernels.compiler.variants import only_with, unless
from roughdisks.kernels.physics.flight import position
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.physics.white_noise import kicked_after
from roughdisks.kernels.search import cells
from roughdisks.kernels.search.bounding_box import Patch
from roughdisks.kernels.search.neighbour_lists import BLOCK, CONTACTS, PLACES
from roughdisks.kernels.search.predictions import Search

NEAR, FAR, FARTHEST = 3, 8, 24
RECORDS_FROM, CELLS_FROM = 2000, 4000  # disks; fewer stay in a core's own caches
EXACT_FROM = 30_000  # disks; for fewer, a miss costs less than working out where they will be

Disks = NDArray[np.uint32]


@inline
def _ahead(disks: Disks, place: int, count: int) -> int:
    return int64(disks[uint64(min(place, count - 1))])


@inline
def fetch_prediction(search: Search, disks: Disks, k: int, count: int) -> None:
    prefetch(search.predictions, _ahead(disks, k + FARTHEST, count))


@inline
def fetch_for_check(gas: Gas, search: Search, disks: Disks, k: int, count: int) -> None:
    if len(gas.disks) >= RECORDS_FROM and k + FAR < count:
        fetch_prediction(search, disks, k, count)
        i = _ahead(disks, k + FAR, count)
        prefetch(gas.disks, i)
        prefetch(gas.disks, search.predictions[uint64(i)].partner)


@inline
def fetch_for_search(gas: Gas, search: Search, disks: Disks, k: int, count: int) -> None:
    if len(gas.disks) >= RECORDS_FROM and k + FAR < count:
        _fetch_disk(gas, search, _ahead(disks, k + FAR, count))
    if len(gas.disks) >= CELLS_FROM and k + NEAR < count:
        i = _ahead(disks, k + NEAR, count)
        disk, prediction = gas.disks[uint64(i)], search.predictions[uint64(i)]
        _fetch_cells(gas, search, disk, disk, min(prediction.crossing, prediction.time))


@inline
def fetch_for_collision(gas: Gas, search: Search) -> None:
    ordered, cursor = search.queue.ordered, search.queue.cursor[0]
    if len(gas.disks) >= RECORDS_FROM:
        entry = ordered[uint64(min(cursor.next + FAR, cursor.sorted))]
        _fetch_disk(gas, search, entry.owner)
        _fetch_disk(gas, search, entry.partner)
    if len(gas.disks) >= CELLS_FROM and cursor.next + NEAR < cursor.sorted:
        entry = ordered[uint64(cursor.next + NEAR)]
        _fetch_cells(
            gas, search, gas.disks[uint64(entry.owner)], gas.disks[uint64(entry.partner)], entry.time
        )


@inline
def fetch_for_listing(gas: Gas, search: Search, i: int) -> None:
    if len(gas.disks) >= CELLS_FROM:
        disk = gas.disks[uint64(min(i + NEAR, len(gas.disks) - 1))]
        _fetch_cells(gas, search, disk, disk, gas.system[0].now)


@inline
def fetch_for_kick(gas: Gas, search: Search) -> None:
    if len(gas.disks) >= RECORDS_FROM:
        near = kicked_after(gas, gas.noise[0].next_disk)
        _fetch_disk(gas, search, kicked_after(gas, kicked_after(gas, near)))
        if len(gas.disks) >= CELLS_FROM:
            _fetch_cells(gas, search, gas.disks[uint64(near)], gas.disks[uint64(near)], gas.system[0].now)


@inline
def _fetch_disk(gas: Gas, search: Search, i: int) -> None:
    prefetch(gas.disks, i)
    prefetch(search.predictions, i)
    _fetch_list(gas, search, int64(i))


@only_with("lists")
def _fetch_list(gas: Gas, search: Search, i: int) -> None:
    prefetch(search.lists.lanes, i * BLOCK + CONTACTS)
    prefetch(search.lists.lanes, i * BLOCK + PLACES)


def _fetch_nothing(gas: Gas, search: Search, a: Record, b: Record, time: float) -> None:
    pass


@unless(shear=_fetch_nothing, lists=_fetch_nothing)
def _fetch_cells(gas: Gas, search: Search, a: Record, b: Record, time: float) -> None:
    """The cells at two opposite corners of a rectangle around two disks. More cost what they save.

    In a smaller gas, just the last cell that the first disk entered.
    """
    if len(gas.disks) < EXACT_FROM:
        _fetch_cell(search, counted(a.column), counted(a.row))
        return
    half, grid = 1.001 * gas.species[a.species].radius, search.cells.grid[0]
    across, up = grid.per_width, grid.per_height
    (ax, ay), (bx, by) = position(a, time), position(b, time)
    _fetch_cell(search, math.floor((min(ax, bx) - half) * across), math.floor((min(ay, by) - half) * up))
    _fetch_cell(search, math.floor((max(ax, bx) + half) * across), math.floor((max(ay, by) + half) * up))


@inline
def fetch_corners(search: Search, patch: Patch) -> None:
    for row in (patch.bottom, patch.top):
        _fetch_cell(search, patch.left, row)
        _fetch_cell(search, patch.right, row)


@inline
def _fetch_cell(search: Search, column: int, row: int) -> None:
    """Few cells ever move, so the first block is fetched from where it began, without waiting to ask."""
    grid = search.cells.grid[0]
    number = cells.number_of(grid, column, row)
    prefetch(search.cells.runs, number)
    for line in range(0, cells.BLOCK, WIDTH):
        prefetch(search.cells.lanes, number * grid.usual_blocks * cells.BLOCK + line)

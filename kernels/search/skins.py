"""The search in a dense gas, where a disk rattles among the same few neighbours for dozens of collisions.

Each disk has a Verlet list with a square skin: while its centre stays in that square, and the others' in
theirs, it can touch only the disks on its list. A neighbour search goes through that list, and a collision
changes no list. A disk that crosses the edge of its skin rebuilds its own list. The cells hold only the
skins' centres, and serve to find its new neighbours.

The public functions stand in for those in `scheduling` and `events`.
"""

import math

from numba import int64, uint64

from roughdisks.kernels.compiler import simd
from roughdisks.kernels.compiler.hints import rarely, trailing_zeros
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import WIDTH, Lanes, greater, load, spread
from roughdisks.kernels.physics.flight import position
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.search import (
    bounding_box,
    cells,
    neighbour_lists,
    neighbour_search,
    pending,
    prefetching,
)
from roughdisks.kernels.search.bounding_box import PADDING, Vector
from roughdisks.kernels.search.neighbour_lists import length, neighbour
from roughdisks.kernels.search.neighbour_search import ENTERS, Prediction
from roughdisks.kernels.search.predictions import Search

FINE = 64  # a disk's `column` and `row` give its skin's centre, on a grid this much finer than the cells
MARGIN = 1.001  # on a skin, for round-off
WORK_PER_SEARCH, WORK_PER_REBUILD = 3, 40


def set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    if visit == ENTERS:
        neighbour_lists.clear(search.lists, i)
    _set_out(gas, search, i, visit)


def set_out_both(gas: Gas, search: Search, i: int, j: int, approaching: bool) -> None:
    now = gas.system[0].now
    _start_flight(gas, search, i)
    _start_flight(gas, search, j)
    bounds_i, bounds_j = _bounds(search, i, now, j), _bounds(search, j, now, i)
    _adopt(search, i, bounds_i, now)
    _adopt(search, j, bounds_j, now)
    if rarely(approaching):
        pending.adopt(search, i, Prediction(i, now, now))
    pending.assign(search, i)
    pending.assign(search, j)


def cross(gas: Gas, search: Search, i: int, now: float) -> None:
    """It can't be done early, since the old neighbours matter until then. It waits for `rebuild_list`."""
    pending.schedule_crossing(gas, search, i)
    grid, time = search.cells.grid[0], search.predictions[uint64(i)].crossing
    x, y = position(gas.disks[uint64(i)], time)
    prefetching.fetch_corners(search, bounding_box.square(grid, x, y, grid.range))


def search_neighbours(gas: Gas, search: Search, i: int, time: float) -> None:
    _adopt(search, i, _bounds(search, i, time, i), time)


def settle_race(gas: Gas, search: Search, i: int, favourite: int, time: float) -> Prediction:
    lists, bounds = search.lists, _bounds(search, i, time, favourite)
    race = neighbour_search.start_race(gas, i, favourite, time)
    beyond_lanes = neighbour_lists.taken(lists, i) & -(2**WIDTH)
    passed = simd.bits(bounds < spread(race.first - time)) | beyond_lanes
    while passed:
        race = neighbour_search.with_runner(gas, race, i, neighbour(lists, i, trailing_zeros(passed)), time)
        search.cells.grid[0].work += 1
        passed &= passed - 1
    return neighbour_search.winner(race, i)


def rebuild_list(gas: Gas, search: Search, i: int) -> None:
    """Disk i has reached the edge of its skin."""
    disk, grid = gas.disks[uint64(i)], search.cells.grid[0]
    start, end = cells.span(cells.cell_at(search.cells, disk.column // FINE, disk.row // FINE))
    for block in range(start, end, cells.BLOCK):
        cells.sign_out(search.cells, block, i)
    grid.crossings, grid.work = grid.crossings + 1, grid.work + WORK_PER_REBUILD
    _set_out(gas, search, i, ENTERS)


@inline
def _set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    now = gas.system[0].now
    if visit == ENTERS:
        _build_list(gas, search, i)
    _start_flight(gas, search, i)
    _adopt(search, i, _bounds(search, i, now, i), now)
    pending.assign(search, i)


@inline
def _start_flight(gas: Gas, search: Search, i: int) -> None:
    """Show disk i's course to its neighbours, and predict when it crosses the edge of its skin."""
    disk, grid, system = gas.disks[uint64(i)], search.cells.grid[0], gas.system[0]
    x0, y0 = disk.x - disk.vx * disk.t, disk.y - disk.vy * disk.t
    neighbour_lists.show_course(search.lists, i, (x0, y0, disk.vx, disk.vy))
    if bounding_box.note_speed(grid, (disk.vx, disk.vy)):
        _widen_padding(gas, search, disk)
    centre_x, centre_y = _centre(grid, disk)
    across = _time_to_side(centre_x - x0, disk.vx, grid.skin)
    up = _time_to_side(centre_y - y0, disk.vy, grid.skin)
    search.predictions[uint64(i)].crossing = max(min(across, up), system.now)
    grid.work += WORK_PER_SEARCH


@inline
def _widen_padding(gas: Gas, search: Search, disk: Record) -> None:
    """One padding serves all pairs, so it must allow for the fastest and the farthest disk so far.

    The sum bounds a pair's lengths: their distance and contact, both their flights, and their coordinates.
    """
    scales, grid = search.lists.scales[0], search.cells.grid[0]
    x, y = _centre(grid, disk)
    grid.farthest = max(grid.farthest, abs(x), abs(y))
    scales.padding = PADDING * (5 * grid.range + 4 * grid.fastest * gas.system[0].horizon + grid.farthest)


@inline
def _centre(grid: Record, disk: Record) -> Vector:
    return disk.column * (grid.width / FINE), disk.row * (grid.height / FINE)


@inline
def _time_to_side(to_centre: float, speed: float, skin: float) -> float:
    return (to_centre + math.copysign(skin, speed)) / bounding_box.never_zero(speed)


@inline
def _bounds(search: Search, i: int, time: float, ignored: int) -> Lanes:
    """How long it is at least until disk i meets each of its neighbours."""
    lists, scales = search.lists, search.lists.scales[0]
    x0, y0, ux, uy = neighbour_lists.relative_courses(lists, i)
    rx = _nearest(x0 + ux * spread(time), scales.width, scales.per_width)
    ry = _nearest(y0 + uy * spread(time), scales.height, scales.per_height)
    contact = neighbour_lists.contacts(lists, i) + spread(scales.padding)
    approach = neighbour_search.approach((rx, ry), (ux, uy), contact, search.cells.grid[0].least_speed2)
    return neighbour_search.bounds(approach, ~neighbour_lists.naming(lists, i, ignored))


@inline
def _nearest(apart: Lanes, period: float, per_period: float) -> Lanes:
    return apart - spread(period) * simd.rint(apart * spread(per_period))


@inline
def _adopt(search: Search, i: int, bounds: Lanes, time: float) -> None:
    lane, first, second = simd.two_least(greater(bounds, spread(0.0)))
    pending.adopt(search, i, Prediction(neighbour(search.lists, i, lane), time + first, time + second))
    if rarely(length(search.lists, i) > WIDTH):  # it must search again, by exact times
        pending.adopt(search, i, Prediction(i, time, time))


@inline
def _build_list(gas: Gas, search: Search, i: int) -> None:
    """Centre disk i's skin on it, and bring the lists up to date. Most of its old neighbours stay."""
    disk, grid, now = gas.disks[uint64(i)], search.cells.grid[0], gas.system[0].now
    x, y = position(disk, now)
    disk.column, disk.row = round(x * grid.per_width * FINE), round(y * grid.per_height * FINE)
    _widen_padding(gas, search, disk)
    (x, y), radius = _centre(grid, disk), gas.species[disk.species].radius
    patch, not_found = bounding_box.square(grid, x, y, grid.range), neighbour_lists.taken(search.lists, i)
    column, row = patch.left, patch.bottom
    while row <= patch.top:
        start, end = cells.span(cells.cell_at(search.cells, column, row))
        for block in range(start, end, cells.BLOCK):
            near = _within_reach(search, block, (x - column * grid.width, y - row * grid.height), radius)
            found = simd.bits(near & cells.occupied(search.cells, block, now))
            while found:
                lane = block + trailing_zeros(found)
                j = int64(search.cells.indices[uint64(lane + cells.INDEX)])
                known = neighbour_lists.find(search.lists, i, j) if not_found else 0
                contact = radius + search.cells.lanes[uint64(lane + cells.RADIUS)]
                if not known and not neighbour_lists.link(search.lists, i, j, contact):
                    grid.full = True
                not_found, found = not_found & ~known, found & found - 1
        column, row = bounding_box.next_cell(patch, column, row)
    neighbour_lists.unlink(search.lists, i, not_found)
    _list_centre(search, i, disk, radius, now)


@inline
def _within_reach(search: Search, block: int, centre: Vector, radius: float) -> Lanes:
    """The disks of a block that could touch one whose skin has this centre."""
    lanes, play = search.cells.lanes, spread(2 * MARGIN * search.cells.grid[0].skin)
    gap_x = greater(abs(load(lanes, block + cells.X0) - spread(centre[0])) - play, spread(0.0))
    gap_y = greater(abs(load(lanes, block + cells.Y0) - spread(centre[1])) - play, spread(0.0))
    contact = load(lanes, block + cells.RADIUS) + spread(radius)
    return gap_x * gap_x + gap_y * gap_y < contact * contact


@inline
def _list_centre(search: Search, i: int, disk: Record, radius: float, now: float) -> None:
    """In the cell of its centre, as a disk at rest."""
    grid, room = search.cells.grid[0], cells.NO_ROOM
    cell = cells.cell_at(search.cells, disk.column // FINE, disk.row // FINE)
    start, block = cells.span(cell)
    while block > start:
        block -= cells.BLOCK
        room = cells.vacancy(block, ~cells.occupied(search.cells, block, now), room)
    x, y = disk.column % FINE * (grid.width / FINE), disk.row % FINE * (grid.height / FINE)
    cells.enlist(search.cells, cell, room, i, (x, y, 0.0, 0.0, radius, math.inf), now)

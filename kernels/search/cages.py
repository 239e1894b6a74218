"""The search in a dense gas, where a disk rattles among the same few neighbours for dozens of collisions.

Each disk has a cage, a small square that its centre stays in, and a list of the disks that it could touch
while both are in their cages. A look goes through that list, and a collision changes no list. A step gives a
disk a new cage; the cells hold only the cages' centres, and serve to find its new neighbours. So this
is a Verlet list with a square skin, which each disk renews by itself.

The public functions stand in for those in `planning` and `events`.
"""

import math

from numba import int64, uint64

from roughdisks.kernels.compiler import simd
from roughdisks.kernels.compiler.hints import rarely, trailing_zeros
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import WIDTH, Lanes, greater, load, spread
from roughdisks.kernels.physics.flight import position
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.search import cells, chores, footprint, neighbour_lists, prediction, prefetching
from roughdisks.kernels.search.footprint import PADDING, Vector
from roughdisks.kernels.search.neighbour_lists import length, neighbour
from roughdisks.kernels.search.plans import Search
from roughdisks.kernels.search.prediction import ENTERS, Prediction

FINE = 64  # a disk's `column` and `row` give its cage's centre, on a grid this much finer than the cells
MARGIN = 1.001  # on a cage, for round-off
WORK_PER_LOOK, WORK_PER_STEP = 3, 40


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
        chores.adopt(search, i, Prediction(i, now, now))
    chores.assign(search, i)
    chores.assign(search, j)


def step(gas: Gas, search: Search, i: int, now: float) -> None:
    """It can't be done early, since the old neighbours matter until then. It waits for `move_cage`."""
    chores.schedule_step(gas, search, i)
    grid, (x, y) = search.cells.grid[0], position(gas.disks[uint64(i)], search.plans[uint64(i)].step)
    prefetching.fetch_corners(search, footprint.square(grid, x, y, grid.range))


def look_around(gas: Gas, search: Search, i: int, time: float) -> None:
    _adopt(search, i, _bounds(search, i, time, i), time)


def settle_race(gas: Gas, search: Search, i: int, favourite: int, time: float) -> Prediction:
    lists, bounds = search.lists, _bounds(search, i, time, favourite)
    race = prediction.start_race(gas, i, favourite, time)
    beyond_lanes = neighbour_lists.taken(lists, i) & -(2**WIDTH)
    passed = simd.bits(bounds < spread(race.first - time)) | beyond_lanes
    while passed:
        race = prediction.with_runner(gas, race, i, neighbour(lists, i, trailing_zeros(passed)), time)
        search.cells.grid[0].work += 1
        passed &= passed - 1
    return prediction.winner(race, i)


def move_cage(gas: Gas, search: Search, i: int) -> None:
    """Disk i has reached the side of its cage."""
    disk, grid = gas.disks[uint64(i)], search.cells.grid[0]
    start, end = cells.span(cells.cell_at(search.cells, disk.column // FINE, disk.row // FINE))
    for block in range(start, end, cells.BLOCK):
        cells.sign_out(search.cells, block, i)
    grid.crossings, grid.work = grid.crossings + 1, grid.work + WORK_PER_STEP
    _set_out(gas, search, i, ENTERS)


@inline
def _set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    now = gas.system[0].now
    if visit == ENTERS:
        _encage(gas, search, i)
    _start_flight(gas, search, i)
    _adopt(search, i, _bounds(search, i, now, i), now)
    chores.assign(search, i)


@inline
def _start_flight(gas: Gas, search: Search, i: int) -> None:
    """Show disk i's course to its neighbours, and plan its step for when it reaches the side of its cage."""
    disk, grid, system = gas.disks[uint64(i)], search.cells.grid[0], gas.system[0]
    x0, y0 = disk.x - disk.vx * disk.t, disk.y - disk.vy * disk.t
    neighbour_lists.show_course(search.lists, i, (x0, y0, disk.vx, disk.vy))
    if footprint.note_speed(grid, (disk.vx, disk.vy)):
        _widen_padding(gas, search, disk)
    centre_x, centre_y = _centre(grid, disk)
    across = _time_to_side(centre_x - x0, disk.vx, grid.cage)
    up = _time_to_side(centre_y - y0, disk.vy, grid.cage)
    search.plans[uint64(i)].step = max(min(across, up), system.now)
    grid.work += WORK_PER_LOOK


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
def _time_to_side(to_centre: float, speed: float, cage: float) -> float:
    return (to_centre + math.copysign(cage, speed)) / footprint.never_zero(speed)


@inline
def _bounds(search: Search, i: int, time: float, ignored: int) -> Lanes:
    """How long it is at least until disk i meets each of its neighbours."""
    lists, scales = search.lists, search.lists.scales[0]
    x0, y0, ux, uy = neighbour_lists.relative_courses(lists, i)
    rx = _nearest(x0 + ux * spread(time), scales.width, scales.per_width)
    ry = _nearest(y0 + uy * spread(time), scales.height, scales.per_height)
    contact = neighbour_lists.contacts(lists, i) + spread(scales.padding)
    approach = prediction.approach((rx, ry), (ux, uy), contact, search.cells.grid[0].least_speed2)
    return prediction.bounds(approach, ~neighbour_lists.naming(lists, i, ignored))


@inline
def _nearest(apart: Lanes, period: float, per_period: float) -> Lanes:
    return apart - spread(period) * simd.rint(apart * spread(per_period))


@inline
def _adopt(search: Search, i: int, bounds: Lanes, time: float) -> None:
    lane, first, second = simd.two_least(greater(bounds, spread(0.0)))
    chores.adopt(search, i, Prediction(neighbour(search.lists, i, lane), time + first, time + second))
    if rarely(length(search.lists, i) > WIDTH):  # it must look again, by exact times
        chores.adopt(search, i, Prediction(i, time, time))


@inline
def _encage(gas: Gas, search: Search, i: int) -> None:
    """Put a cage around disk i, and bring the lists up to date. Most of its old neighbours stay."""
    disk, grid, now = gas.disks[uint64(i)], search.cells.grid[0], gas.system[0].now
    x, y = position(disk, now)
    disk.column, disk.row = round(x * grid.per_width * FINE), round(y * grid.per_height * FINE)
    _widen_padding(gas, search, disk)
    (x, y), radius = _centre(grid, disk), gas.species[disk.species].radius
    patch, not_found = footprint.square(grid, x, y, grid.range), neighbour_lists.taken(search.lists, i)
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
        column, row = footprint.next_cell(patch, column, row)
    neighbour_lists.unlink(search.lists, i, not_found)
    _list_cage(search, i, disk, radius, now)


@inline
def _within_reach(search: Search, block: int, centre: Vector, radius: float) -> Lanes:
    """The cages in a block whose disks could touch one that is in a cage with this centre."""
    lanes, play = search.cells.lanes, spread(2 * MARGIN * search.cells.grid[0].cage)
    gap_x = greater(abs(load(lanes, block + cells.X0) - spread(centre[0])) - play, spread(0.0))
    gap_y = greater(abs(load(lanes, block + cells.Y0) - spread(centre[1])) - play, spread(0.0))
    contact = load(lanes, block + cells.RADIUS) + spread(radius)
    return gap_x * gap_x + gap_y * gap_y < contact * contact


@inline
def _list_cage(search: Search, i: int, disk: Record, radius: float, now: float) -> None:
    """In the cell of its centre, as a disk at rest."""
    grid, room = search.cells.grid[0], cells.NO_ROOM
    cell = cells.cell_at(search.cells, disk.column // FINE, disk.row // FINE)
    start, block = cells.span(cell)
    while block > start:
        block -= cells.BLOCK
        room = cells.vacancy(block, ~cells.occupied(search.cells, block, now), room)
    x, y = disk.column % FINE * (grid.width / FINE), disk.row % FINE * (grid.height / FINE)
    cells.enlist(search.cells, cell, room, i, (x, y, 0.0, 0.0, radius, math.inf), now)

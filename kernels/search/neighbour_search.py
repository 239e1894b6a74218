"""The neighbour search, in float32: lower bounds on when a disk meets the others in its cells."""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from roughdisks.kernels.compiler import simd
from roughdisks.kernels.compiler.hints import counted, pick, trailing_zeros
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import Lanes, greater, lesser, load, spread, where
from roughdisks.kernels.physics.contact import meeting
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.search.bounding_box import Flight, Patch, departure, next_cell
from roughdisks.kernels.search.cells import (
    BLOCK,
    INDEX,
    NO_ROOM,
    RADIUS,
    VX,
    VY,
    X0,
    Y0,
    Cells,
    cell_at,
    enlist,
    holding,
    occupied,
    sign_out,
    span,
    vacancy,
)

WORK_PER_CELL = 2  # besides its blocks, which count 1 each, as does an exact time
# Two disks that nearly touch are inside the padded circle of contact. They can't meet if they are on their
# way out, past this share of the half chord. docs/engine.md has the bound, which needs `least_speed2`.
LEAVING_FROM = 7 / 8

# What a disk does in the cells that it searches: it is listed there already, is new, or has a new course.
STAYS, ENTERS, TURNS = range(3)


class Query(NamedTuple):
    """What a neighbour search is for: a disk, a patch of cells and a time."""

    disk: int
    flight: Flight
    patch: Patch
    time: float  # now, or soon
    ignored: int  # one more disk to overlook, besides itself


class Prediction(NamedTuple):
    """As in a `PREDICTION`."""

    partner: int
    time: float
    rivals: float


class Race(NamedTuple):
    """The first of the disks whose exact times have been found, and until when those vouch for all images."""

    partner: int
    first: float
    sure_until: float


# In each lane: the disk with the lowest bound on its time to collide, that bound, and any other's lowest.
Sightings = tuple[Lanes, Lanes, Lanes]
# A flight as a cell lists it: x0, y0, vx, vy, radius.
Course = tuple[float, float, float, float, float]
# For each disk of a block, relative to the one that searches: r.u, r x u, u^2 and (contact distance x u)^2.
Approach = tuple[Lanes, Lanes, Lanes, Lanes]


@inline
def scan(cells: Cells, query: Query, visit: int, now: float) -> Sightings:
    """Search a patch, and list the disk there unless it `STAYS`."""
    return scan_further(cells, query, visit, now, nothing_seen(query.disk))


@inline
def nothing_seen(i: int) -> Sightings:
    return simd.spread_index(i), spread(np.inf), spread(np.inf)


@inline
def scan_further(cells: Cells, query: Query, visit: int, now: float, sightings: Sightings) -> Sightings:
    grid, i, patch, (who, best, second) = cells.grid[0], query.disk, query.patch, sightings
    column, row, work, sparse = patch.left, patch.bottom, 0, grid.sparse
    while True:
        cell, corner_x, corner_y = cell_at(cells, column, row), column * grid.width, row * grid.height
        course, (start, block), room = _course(query.flight, corner_x, corner_y), span(cell), NO_ROOM
        work += WORK_PER_CELL + cell.blocks
        while True:
            block = counted(block - BLOCK)
            seen = _approach(cells, block, course, query.time)
            taken = occupied(cells, block, now)
            # A disk seldom finds itself in a cell that it enters, and then loses only an exact time.
            others = taken if visit == ENTERS else _others(cells, block, query)
            if not sparse or simd.bits(_in_the_way(seen) & others):
                bound, newcomer = bounds(seen, others), load(cells.lanes, block + INDEX)
                # A disk may have been seen in another cell, and is not its own rival.
                second = lesser(where(simd.same_bits(who, newcomer), second, greater(best, bound)), second)
                who = where(bound < best, newcomer, who)
                best = lesser(bound, best)
            if visit == TURNS:
                room = vacancy(block, ~taken | holding(cells, block, i), room)
                sign_out(cells, block, i)
            elif visit == ENTERS:
                room = vacancy(block, ~taken, room)
            if block == start:
                break
        if visit != STAYS:
            enlist(cells, cell, room, i, (*course, departure(query.flight, corner_x, corner_y)), now)
        column, row = next_cell(patch, column, row)
        if row > patch.top:
            break
    grid.work += work
    return who, best, second


@inline
def predict(cells: Cells, query: Query, sightings: Sightings) -> Prediction:
    who, best, second = sightings
    if cells.grid[0].sparse and not simd.bits(best < spread(np.inf)):
        return Prediction(query.disk, math.inf, math.inf)
    lowest = simd.least(best)
    partner = int64(simd.first_index(best == lowest, who))
    rivals = simd.least(where(simd.same_bits(who, simd.spread_index(partner)), second, best))
    return Prediction(
        partner, query.time + max(simd.first(lowest), 0.0), query.time + max(simd.first(rivals), 0.0)
    )


@inline
def combined(old: Prediction, new: Prediction) -> Prediction:
    """What two searches of different cells say together."""
    loser = pick(new.partner == old.partner, math.inf, max(new.time, old.time))
    partner = pick(new.time < old.time, new.partner, old.partner)
    return Prediction(partner, min(new.time, old.time), min(min(new.rivals, old.rivals), loser))


@inline
def predict_exactly(gas: Gas, cells: Cells, query: Query, favourite: int) -> Prediction:
    """Settle a close race by exact times. The prediction's time is exact, if it has a partner."""
    race = start_race(gas, query.disk, favourite, query.time)
    query = Query(query.disk, query.flight, query.patch, query.time, favourite)
    grid, column, row = cells.grid[0], query.patch.left, query.patch.bottom
    while row <= query.patch.top:
        course = _course(query.flight, column * grid.width, row * grid.height)
        start, end = span(cell_at(cells, column, row))
        for block in range(start, end, BLOCK):
            soonest = bounds(_approach(cells, block, course, query.time), _others(cells, block, query))
            passed = simd.bits(soonest < spread(race.first - query.time))
            while passed:
                j = int64(cells.indices[uint64(block + INDEX + trailing_zeros(passed))])
                race, grid.work = with_runner(gas, race, query.disk, j, query.time), grid.work + 1
                passed &= passed - 1
        column, row = next_cell(query.patch, column, row)
    return winner(race, query.disk)


@inline
def start_race(gas: Gas, i: int, favourite: int, time: float) -> Race:
    first, sure_until = meeting(gas, gas.disks[uint64(i)], gas.disks[uint64(favourite)], time)
    return Race(favourite, first, sure_until)


@inline
def with_runner(gas: Gas, race: Race, i: int, j: int, time: float) -> Race:
    met_at, sure_until = meeting(gas, gas.disks[uint64(i)], gas.disks[uint64(j)], time)
    leads = (met_at < race.first) | (met_at == race.first) & (j < race.partner)
    return Race(pick(leads, j, race.partner), min(race.first, met_at), min(race.sure_until, sure_until))


@inline
def winner(race: Race, i: int) -> Prediction:
    time = min(race.first, race.sure_until)
    return Prediction(pick(race.first < race.sure_until, race.partner, i), time, time)


@inline
def _course(flight: Flight, corner_x: float, corner_y: float) -> Course:
    return (
        flight.x.start - corner_x,
        flight.y.start - corner_y,
        flight.x.speed,
        flight.y.speed,
        flight.padded_radius,
    )


@inline
def _approach(cells: Cells, block: int, course: Course, time: float) -> Approach:
    lanes, (x0, y0, vx, vy, radius) = cells.lanes, course
    ux, uy = load(lanes, block + VX) - spread(vx), load(lanes, block + VY) - spread(vy)
    rx = load(lanes, block + X0) - spread(x0) + ux * spread(time)
    ry = load(lanes, block + Y0) - spread(y0) + uy * spread(time)
    contact = load(lanes, block + RADIUS) + spread(radius)
    return approach((rx, ry), (ux, uy), contact, cells.grid[0].least_speed2)


@inline
def approach(r: tuple[Lanes, Lanes], u: tuple[Lanes, Lanes], contact: Lanes, floor: float) -> Approach:
    """`floor` is added to u^2, which only lets more through."""
    (rx, ry), (ux, uy) = r, u
    speed2 = ux * ux + spread(floor) + uy * uy
    return rx * ux + ry * uy, rx * uy - ry * ux, speed2, contact * contact * speed2


@inline
def _others(cells: Cells, block: int, query: Query) -> Lanes:
    overlooked = holding(cells, block, query.disk) | holding(cells, block, query.ignored)
    return occupied(cells, block, query.time) & ~overlooked


@inline
def _in_the_way(approach: Approach) -> Lanes:
    """Neither off to the side nor behind. In a sparse gas this cheap test spares nearly all the roots."""
    parting, miss, _, reach2 = approach
    behind = greater(parting, spread(0.0))
    return behind * behind < reach2 - miss * miss


@inline
def bounds(approach: Approach, others: Lanes) -> Lanes:
    """How long it is at least until each is met."""
    parting, miss, speed2, reach2 = approach
    root = simd.sqrt(reach2 - miss * miss)  # NaN for a miss
    ahead = root * spread(LEAVING_FROM) >= parting
    # A product, so that the division needn't wait for the root.
    return where(ahead & others, (parting + root) * (spread(-1.0) / speed2), spread(np.inf))

"""Event scheduling: keeps the disks' predictions ahead of the clock, one short window of time after another.

Only collisions must happen in their order. All else that is due in a window is done when it opens, one kind
of pending event at a time: the CPU can then work on several disks at once, and fetch their memory ahead.
"""

from numba import int64, uint64

from roughdisks.kernels.compiler import simd
from roughdisks.kernels.compiler.hints import pick, rarely, trailing_zeros
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import WIDTH
from roughdisks.kernels.compiler.variants import unless
from roughdisks.kernels.physics.contact import meeting
from roughdisks.kernels.physics.flight import position
from roughdisks.kernels.physics.records import Gas, Record
from roughdisks.kernels.search import bounding_box, event_queue, pending, prefetching, skins, sliding_rows
from roughdisks.kernels.search.bounding_box import Flight, flight_of
from roughdisks.kernels.search.cells import clear
from roughdisks.kernels.search.neighbour_search import (
    ENTERS,
    STAYS,
    TURNS,
    Prediction,
    Query,
    combined,
    predict,
    predict_exactly,
    scan,
)
from roughdisks.kernels.search.pending import adopt, assign, schedule
from roughdisks.kernels.search.predictions import CHECK, CROSSING, SEARCH, Search

SCANNED_AT_ONCE = 64
SHORTEST_WINDOW = 2.0**-30  # as a share of the time between rescalings
CLOSED = -1.0  # the end of a window, when there is none
OVERRUN = 8  # a window with this many times the crossings that were wanted is far too long


@inline
def start_afresh(gas: Gas, search: Search, free_path: float) -> None:
    """Empty the cells, and guess low at the length of a window."""
    system, grid, window = gas.system[0], search.cells.grid[0], search.window[0]
    clear(search.cells)
    window.end, window.collisions, window.crossings = CLOSED, system.collisions, grid.crossings
    window.length = min(free_path, grid.width) / system.mean_speed * window.wanted / len(gas.disks) / 4


@unless(shear=sliding_rows.set_out, lists=skins.set_out)
def set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    """List disk i in the cells under it, and predict its next events."""
    disk, cells, now = gas.disks[uint64(i)], search.cells, gas.system[0].now
    x, y = position(disk, now)
    query = _first_query(gas, search, i, x, y, i)
    adopt(search, i, predict(cells, query, scan(cells, query, visit, now)))
    if visit == TURNS and _wraps(search, query):
        cells.grid[0].listed = 0
    assign(search, i)


@unless(shear=sliding_rows.set_out_both, lists=skins.set_out_both)
def set_out_both(gas: Gas, search: Search, i: int, j: int, approaching: bool) -> None:
    """The same for two disks that have just collided. They take turns, which keeps the CPU busy."""
    a, b, cells, now = gas.disks[uint64(i)], gas.disks[uint64(j)], search.cells, gas.system[0].now
    # Each ignores the other's lanes, since float32 can't tell touching from colliding.
    query_i, query_j = _first_query(gas, search, i, a.x, a.y, j), _first_query(gas, search, j, b.x, b.y, i)
    seen_i, seen_j = scan(cells, query_i, TURNS, now), scan(cells, query_j, TURNS, now)
    adopt(search, i, predict(cells, query_i, seen_i))
    adopt(search, j, predict(cells, query_j, seen_j))
    if rarely(approaching or bounding_box.may_meet_again(gas, cells.grid[0], i, j)):
        adopt(search, i, Prediction(i, now, now))
        if _wraps(search, query_i) or _wraps(search, query_j):
            cells.grid[0].listed = 0
    assign(search, i)
    assign(search, j)


@inline
def _first_query(gas: Gas, search: Search, i: int, x: float, y: float, ignored: int) -> Query:
    disk, grid, now = gas.disks[uint64(i)], search.cells.grid[0], gas.system[0].now
    patch, flight = bounding_box.under(gas, grid, disk, x, y), flight_of(gas, grid, disk)
    bounding_box.note_speed(grid, (disk.vx, disk.vy))
    bounding_box.set_out(disk, flight, patch)
    _predict_crossing(gas, search, i, disk, flight, now)
    return Query(i, flight, patch, now, ignored)


@inline
def _wraps(search: Search, query: Query) -> bool:
    """A disk almost as wide as the box comes to some cells twice, and so signs out a lane that it needs."""
    patch, grid = query.patch, search.cells.grid[0]
    return patch.right - patch.left >= grid.columns or patch.top - patch.bottom >= grid.rows


@inline
def catch_up(gas: Gas, search: Search) -> None:
    """Process all pending events, in a new window if need be, and put the collisions found in order."""
    window, opened = search.window[0], False
    while True:
        if window.end == CLOSED or _is_overrun(search):
            _open_window(gas, search)
            opened = True
        _process_pending(gas, search)
        if not has_pending(search):
            break
    if opened:
        event_queue.sort(search.queue, gas.system[0].now, window.end)
    event_queue.admit(search.queue)


@inline
def _open_window(gas: Gas, search: Search) -> None:
    """Begin a window now, with an empty queue, and list the events that are pending in it."""
    system, grid, window = gas.system[0], search.cells.grid[0], search.window[0]
    events = system.collisions - window.collisions + grid.crossings - window.crossings
    window.collisions, window.crossings = system.collisions, grid.crossings
    window.length *= 2 * window.wanted / (window.wanted + events)
    window.length = min(max(window.length, SHORTEST_WINDOW * system.horizon), system.horizon)
    window.end = min(system.now + window.length, system.horizon)
    event_queue.clear(search.queue)
    _assign_all(search)


@inline
def _assign_all(search: Search) -> None:
    window = search.window[0]
    # Rounding keeps the order of two times, or makes them equal, so no disk is left out.
    end, due, count = simd.spread(window.end), search.waiting[CHECK], 0
    for start in range(0, len(search.due), SCANNED_AT_ONCE):
        found = 0
        for offset in range(0, SCANNED_AT_ONCE, WIDTH):
            found |= simd.bits(end >= simd.load(search.due, start + offset)) << offset
        while found:
            due[uint64(count)] = start + trailing_zeros(found)
            count, found = count + 1, found & found - 1
    # As `assign` would, but with the counts in registers. A disk that isn't quite due is merely early.
    checks = searches = crossings = 0
    for k in range(count):
        prefetching.fetch_prediction(search, due, k, count)
        i = due[uint64(k)]
        due[uint64(checks)] = search.waiting[SEARCH, uint64(searches)] = i
        search.waiting[CROSSING, uint64(crossings)] = i
        kind = pending.kind_of(search, i)
        checks += kind == CHECK
        searches += kind == SEARCH
        crossings += kind == CROSSING
    window.waiting[CHECK], window.waiting[SEARCH], window.waiting[CROSSING] = checks, searches, crossings


@inline
def has_pending(search: Search) -> bool:
    waiting = search.window[0].waiting
    return waiting[CHECK] | waiting[SEARCH] | waiting[CROSSING] != 0


@inline
def _is_overrun(search: Search) -> bool:
    """Whether to give up this window for a shorter one. The predictions keep the work done so far."""
    window, cursor = search.window[0], search.queue.cursor[0]
    crossings = search.cells.grid[0].crossings - window.crossings
    return crossings > OVERRUN * window.wanted or cursor.added > len(search.queue.late) - 8


@inline
def _process_pending(gas: Gas, search: Search) -> None:
    """One round. A disk whose next event is due in this window too joins the same list, behind us."""
    window, now = search.window[0], gas.system[0].now
    disks, count, window.waiting[CROSSING] = search.waiting[CROSSING], window.waiting[CROSSING], 0
    for k in range(count):
        prefetching.fetch_for_search(gas, search, disks, k, count)
        _cross(gas, search, int64(disks[uint64(k)]), now)
    disks, count, window.waiting[SEARCH] = search.waiting[SEARCH], window.waiting[SEARCH], 0
    for k in range(count):
        prefetching.fetch_for_search(gas, search, disks, k, count)
        _search_again(gas, search, int64(disks[uint64(k)]))
    disks, count, window.waiting[CHECK] = search.waiting[CHECK], window.waiting[CHECK], 0
    for k in range(count):
        prefetching.fetch_for_check(gas, search, disks, k, count)
        _check(gas, search, int64(disks[uint64(k)]))


@unless(shear=sliding_rows.cross, lists=skins.cross)
def _cross(gas: Gas, search: Search, i: int, now: float) -> None:
    """Take disk i into new cells, and add what it sees there to its prediction."""
    if pending.schedule_bounce(gas, search, i):
        return
    disk, prediction, grid = gas.disks[uint64(i)], search.predictions[uint64(i)], search.cells.grid[0]
    flight, time = flight_of(gas, grid, disk), prediction.crossing
    patch = bounding_box.cross(grid, disk, flight, time, prediction.vertical)
    _predict_crossing(gas, search, i, disk, flight, time)
    query = Query(i, flight, patch, time, i)
    seen = predict(search.cells, query, scan(search.cells, query, ENTERS, now))
    so_far = Prediction(int64(prediction.partner), prediction.time, prediction.rivals)
    adopt(search, i, combined(so_far, seen))
    assign(search, i)
    grid.crossings += 1


@inline
def _search_again(gas: Gas, search: Search, i: int) -> None:
    """Disk i has lost its partner, and a rival may be near; or float32 can't tell who comes first."""
    prediction = search.predictions[uint64(i)]
    time = prediction.time
    if prediction.partner == i:
        _search_neighbours(gas, search, i, time)
        if pending.has_respite(gas, search, i, time):
            assign(search, i)
            return
    adopt(search, i, _settle_race(gas, search, i, int64(prediction.partner), time))
    schedule(gas, search, i)


@unless(shear=sliding_rows.search_neighbours, lists=skins.search_neighbours)
def _search_neighbours(gas: Gas, search: Search, i: int, time: float) -> None:
    query = _in_flight(gas, search, i, time)
    adopt(search, i, predict(search.cells, query, scan(search.cells, query, STAYS, gas.system[0].now)))


@unless(shear=sliding_rows.settle_race, lists=skins.settle_race)
def _settle_race(gas: Gas, search: Search, i: int, favourite: int, time: float) -> Prediction:
    return predict_exactly(gas, search.cells, _in_flight(gas, search, i, time), favourite)


@inline
def _in_flight(gas: Gas, search: Search, i: int, time: float) -> Query:
    disk, grid = gas.disks[uint64(i)], search.cells.grid[0]
    flight = flight_of(gas, grid, disk)
    return Query(i, flight, bounding_box.covered(grid, disk, flight, time), time, i)


@inline
def _check(gas: Gas, search: Search, i: int) -> None:
    """Replace the bound on the time to meet the partner, who may have changed course, by the exact time."""
    prediction = search.predictions[uint64(i)]
    partner = gas.disks[uint64(prediction.partner)]
    time, sure_until = meeting(gas, gas.disks[uint64(i)], partner, prediction.time)
    limit = min(prediction.rivals, sure_until)
    prediction.partner = pick(time < limit, prediction.partner, i)
    prediction.rivals = pick(time < limit, prediction.rivals, limit)
    prediction.time = min(time, limit)
    schedule(gas, search, i)


@inline
def _predict_crossing(gas: Gas, search: Search, i: int, disk: Record, flight: Flight, now: float) -> None:
    prediction = search.predictions[uint64(i)]
    time, prediction.vertical = bounding_box.next_crossing(search.cells.grid[0], disk, flight)
    prediction.crossing = max(time, now)
    pending.predict_bounce(gas, search, i, now)

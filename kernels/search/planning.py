"""Keeps the disks' plans ahead of the clock, one short window of time after another.

Only collisions must happen in their order. All else that is due in a window is done when it opens, one kind
of chore at a time: the CPU can then work on several disks at once, and fetch their memory ahead.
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
from roughdisks.kernels.search import cages, chores, event_queue, footprint, prefetching, sliding_rows
from roughdisks.kernels.search.cells import clear
from roughdisks.kernels.search.chores import adopt, assign, schedule
from roughdisks.kernels.search.footprint import Flight, flight_of
from roughdisks.kernels.search.plans import CHECK, LOOK, STEP, Search
from roughdisks.kernels.search.prediction import (
    ENTERS,
    STAYS,
    TURNS,
    Look,
    Prediction,
    combined,
    predict,
    predict_exactly,
    scan,
)

SCANNED_AT_ONCE = 64
SHORTEST_WINDOW = 2.0**-30  # as a share of the time between renewals
CLOSED = -1.0  # the end of a window, when there is none
OVERRUN = 8  # a window with this many times the steps that were wanted is far too long


@inline
def start_afresh(gas: Gas, search: Search, free_path: float) -> None:
    """Empty the cells, and guess low at the length of a window."""
    system, grid, window = gas.system[0], search.cells.grid[0], search.window[0]
    clear(search.cells)
    window.end, window.collisions, window.crossings = CLOSED, system.collisions, grid.crossings
    window.length = min(free_path, grid.width) / system.mean_speed * window.wanted / len(gas.disks) / 4


@unless(shear=sliding_rows.set_out, lists=cages.set_out)
def set_out(gas: Gas, search: Search, i: int, visit: int) -> None:
    """List disk i in the cells under it, and plan its flight from there."""
    disk, cells, now = gas.disks[uint64(i)], search.cells, gas.system[0].now
    x, y = position(disk, now)
    look = _first_look(gas, search, i, x, y, i)
    adopt(search, i, predict(cells, look, scan(cells, look, visit, now)))
    if visit == TURNS and _wraps(search, look):
        cells.grid[0].listed = 0
    assign(search, i)


@unless(shear=sliding_rows.set_out_both, lists=cages.set_out_both)
def set_out_both(gas: Gas, search: Search, i: int, j: int, approaching: bool) -> None:
    """The same for two disks that have just collided. They take turns, which keeps the CPU busy."""
    a, b, cells, now = gas.disks[uint64(i)], gas.disks[uint64(j)], search.cells, gas.system[0].now
    # Each ignores the other's lanes, since float32 can't tell touching from colliding.
    look_i, look_j = _first_look(gas, search, i, a.x, a.y, j), _first_look(gas, search, j, b.x, b.y, i)
    seen_i, seen_j = scan(cells, look_i, TURNS, now), scan(cells, look_j, TURNS, now)
    adopt(search, i, predict(cells, look_i, seen_i))
    adopt(search, j, predict(cells, look_j, seen_j))
    if rarely(approaching or footprint.may_meet_again(gas, cells.grid[0], i, j)):
        adopt(search, i, Prediction(i, now, now))
        if _wraps(search, look_i) or _wraps(search, look_j):
            cells.grid[0].listed = 0
    assign(search, i)
    assign(search, j)


@inline
def _first_look(gas: Gas, search: Search, i: int, x: float, y: float, ignored: int) -> Look:
    disk, grid, now = gas.disks[uint64(i)], search.cells.grid[0], gas.system[0].now
    patch, flight = footprint.under(gas, grid, disk, x, y), flight_of(gas, grid, disk)
    footprint.note_speed(grid, (disk.vx, disk.vy))
    footprint.set_out(disk, flight, patch)
    _plan_step(gas, search, i, disk, flight, now)
    return Look(i, flight, patch, now, ignored)


@inline
def _wraps(search: Search, look: Look) -> bool:
    """A disk almost as wide as the box comes to some cells twice, and so signs out a lane that it needs."""
    patch, grid = look.patch, search.cells.grid[0]
    return patch.right - patch.left >= grid.columns or patch.top - patch.bottom >= grid.rows


@inline
def catch_up(gas: Gas, search: Search) -> None:
    """Do all the chores, in a new window if need be, and put the collisions that they find in order."""
    window, opened = search.window[0], False
    while True:
        if window.end == CLOSED or _is_overrun(search):
            _open_window(gas, search)
            opened = True
        _do_chores(gas, search)
        if not has_chores(search):
            break
    if opened:
        event_queue.sort(search.queue, gas.system[0].now, window.end)
    event_queue.admit(search.queue)


@inline
def _open_window(gas: Gas, search: Search) -> None:
    """Begin a window now, with an empty queue, and hand out the chores that are due in it."""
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
    checks = looks = steps = 0
    for k in range(count):
        prefetching.fetch_plan(search, due, k, count)
        i = due[uint64(k)]
        due[uint64(checks)] = search.waiting[LOOK, uint64(looks)] = search.waiting[STEP, uint64(steps)] = i
        chore = chores.chore_of(search, i)
        checks, looks, steps = checks + (chore == CHECK), looks + (chore == LOOK), steps + (chore == STEP)
    window.waiting[CHECK], window.waiting[LOOK], window.waiting[STEP] = checks, looks, steps


@inline
def has_chores(search: Search) -> bool:
    waiting = search.window[0].waiting
    return waiting[CHECK] | waiting[LOOK] | waiting[STEP] != 0


@inline
def _is_overrun(search: Search) -> bool:
    """Whether to give up this window for a shorter one. The plans keep all the work that has been done."""
    window, cursor = search.window[0], search.queue.cursor[0]
    steps = search.cells.grid[0].crossings - window.crossings
    return steps > OVERRUN * window.wanted or cursor.added > len(search.queue.late) - 8


@inline
def _do_chores(gas: Gas, search: Search) -> None:
    """One round of them. A disk whose next chore is due in this window too joins the same list, behind us."""
    window, now = search.window[0], gas.system[0].now
    disks, count, window.waiting[STEP] = search.waiting[STEP], window.waiting[STEP], 0
    for k in range(count):
        prefetching.fetch_for_look(gas, search, disks, k, count)
        _step(gas, search, int64(disks[uint64(k)]), now)
    disks, count, window.waiting[LOOK] = search.waiting[LOOK], window.waiting[LOOK], 0
    for k in range(count):
        prefetching.fetch_for_look(gas, search, disks, k, count)
        _look_again(gas, search, int64(disks[uint64(k)]))
    disks, count, window.waiting[CHECK] = search.waiting[CHECK], window.waiting[CHECK], 0
    for k in range(count):
        prefetching.fetch_for_check(gas, search, disks, k, count)
        _check(gas, search, int64(disks[uint64(k)]))


@unless(shear=sliding_rows.step, lists=cages.step)
def _step(gas: Gas, search: Search, i: int, now: float) -> None:
    """Take disk i into new cells, and add what it sees there to its plan."""
    if chores.schedule_bounce(gas, search, i):
        return
    disk, plan, grid = gas.disks[uint64(i)], search.plans[uint64(i)], search.cells.grid[0]
    flight, time = flight_of(gas, grid, disk), plan.step
    patch = footprint.step(grid, disk, flight, time, plan.vertical)
    _plan_step(gas, search, i, disk, flight, time)
    look = Look(i, flight, patch, time, i)
    seen = predict(search.cells, look, scan(search.cells, look, ENTERS, now))
    adopt(search, i, combined(Prediction(int64(plan.partner), plan.time, plan.rivals), seen))
    assign(search, i)
    grid.crossings += 1


@inline
def _look_again(gas: Gas, search: Search, i: int) -> None:
    """Disk i has lost its partner, and a rival may be near; or float32 can't tell who comes first."""
    plan = search.plans[uint64(i)]
    time = plan.time
    if plan.partner == i:
        _look_around(gas, search, i, time)
        if chores.has_respite(gas, search, i, time):
            assign(search, i)
            return
    adopt(search, i, _settle_race(gas, search, i, int64(plan.partner), time))
    schedule(gas, search, i)


@unless(shear=sliding_rows.look_around, lists=cages.look_around)
def _look_around(gas: Gas, search: Search, i: int, time: float) -> None:
    look = _in_flight(gas, search, i, time)
    adopt(search, i, predict(search.cells, look, scan(search.cells, look, STAYS, gas.system[0].now)))


@unless(shear=sliding_rows.settle_race, lists=cages.settle_race)
def _settle_race(gas: Gas, search: Search, i: int, favourite: int, time: float) -> Prediction:
    return predict_exactly(gas, search.cells, _in_flight(gas, search, i, time), favourite)


@inline
def _in_flight(gas: Gas, search: Search, i: int, time: float) -> Look:
    disk, grid = gas.disks[uint64(i)], search.cells.grid[0]
    flight = flight_of(gas, grid, disk)
    return Look(i, flight, footprint.covered(grid, disk, flight, time), time, i)


@inline
def _check(gas: Gas, search: Search, i: int) -> None:
    """Replace the bound on the time to meet the partner, who may have changed course, by the exact time."""
    plan = search.plans[uint64(i)]
    time, sure_until = meeting(gas, gas.disks[uint64(i)], gas.disks[uint64(plan.partner)], plan.time)
    limit = min(plan.rivals, sure_until)
    plan.partner, plan.rivals = pick(time < limit, plan.partner, i), pick(time < limit, plan.rivals, limit)
    plan.time = min(time, limit)
    schedule(gas, search, i)


@inline
def _plan_step(gas: Gas, search: Search, i: int, disk: Record, flight: Flight, now: float) -> None:
    plan = search.plans[uint64(i)]
    time, plan.vertical = footprint.next_step(search.cells.grid[0], disk, flight)
    plan.step = max(time, now)
    chores.plan_bounce(gas, search, i, now)

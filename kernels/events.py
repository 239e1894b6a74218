"""The event loop.

Invariants between events, for disks that keep their courses: each is listed in the cells that it covers until
its plan's step. Of two disks that share a cell and will meet, one has a plan that comes up no later. And a plan
that comes up in the present window is waiting for its chore, or is on the agenda as a collision.
"""

import math

from numba import int64, uint64

from roughdisks.kernels import agenda, cells, contact, footprint, lookahead, planning, white_noise
from roughdisks.kernels.collision import Gas, collide
from roughdisks.kernels.jit import inline, kernel
from roughdisks.kernels.prediction import ENTERS, TURNS
from roughdisks.kernels.renewal import renew
from roughdisks.kernels.sampling import Notebook, next_sample, take_sample
from roughdisks.kernels.search import Search

# The collapse guard acts from a disk's sixth quick collision in a row. Fewer happen when a disk rattles in
# a closing wedge, or in a Newton's cradle, and keep the exact rule.
GUARD_STREAK = 6

COLLISIONS_PER_CENSUS = 128
FIRST_CENSUSES = 16  # are taken at once, so that cells that suit the gas badly are soon found out


@kernel
def run_events(
    gas: Gas,
    search: Search,
    book: Notebook,
    collisions: int,
    time: float,
    work: int,
    free_path: float,
    free_paths: float,
) -> bool:
    """Go on to a total of `collisions`, or to a `time`, and say if that time has come. Takes the samples due.

    Pauses once `work` is spent or the cells are full, and, given a finite time, when a renewal is due: that
    changes the clock. The last two arguments are for `renew`.
    """
    ledger, grid, window = gas.ledger[0], search.cells.grid[0], search.window[0]
    work_limit, sample_at = grid.work + work, next_sample(book)[0]
    stop_at, pause = min(collisions, sample_at), _next_pause(gas, time)
    while True:
        if ledger.collisions >= stop_at:
            if ledger.collisions == sample_at:
                take_sample(gas, book)
                sample_at = next_sample(book)[0]
            if ledger.collisions >= collisions:
                return False
            stop_at = min(collisions, sample_at)
        if grid.work >= work_limit or grid.full:
            return False
        if ledger.collisions >= ledger.renew_at or ledger.now >= ledger.horizon:
            if time < math.inf:
                return False
            renew(gas, free_path, free_paths, False)
            grid.listed, pause = 0, _next_pause(gas, time)
            if not ledger.mean_speed:
                return False
        if grid.listed < len(gas.disks):
            i, visit = _next_to_list(gas, search, free_path), ENTERS
        else:
            if planning.has_chores(search) or window.end < 0:
                _catch_up(gas, search)
            in_heap = agenda.heap_leads(search.agenda)
            entry = agenda.first(search.agenda, in_heap)
            if entry.time <= pause and entry.time <= window.end:
                i, j, ledger.now = int64(entry.owner), int64(entry.partner), entry.time
                owner_stands = gas.disks[uint64(i)].version == entry.owner_version
                partner_stands = gas.disks[uint64(j)].version == entry.partner_version
                agenda.drop_first(search.agenda, in_heap)
                lookahead.fetch_for_collision(gas, search)
                if not (owner_stands and partner_stands):
                    if owner_stands:
                        planning.assign(search, i)
                    continue
                _bounce(gas, search, i, j)
                continue
            elif window.end < pause:
                ledger.now, window.end = window.end, -1.0
                continue
            else:
                ledger.now = pause
                if pause == time:
                    return True
                if pause >= ledger.horizon:
                    continue
                i, visit = white_noise.kick_next(gas), TURNS
                gas.disks[uint64(i)].version += 1
                pause = _next_pause(gas, time)
                lookahead.fetch_in_turn(gas, search, i, gas.noise[0].stride)
        disk = gas.disks[uint64(i)]
        x, y = disk.x + disk.vx * (ledger.now - disk.t), disk.y + disk.vy * (ledger.now - disk.t)
        planning.set_out(gas, search, i, footprint.under(gas, grid, disk, x, y), i, visit)
        planning.assign(search, i)


@inline
def _next_pause(gas: Gas, time: float) -> float:
    """When the collisions are next broken off: for the caller, a renewal or a kick."""
    return min(min(time, gas.ledger[0].horizon), gas.noise[0].next_kick)


@inline
def _next_to_list(gas: Gas, search: Search, free_path: float) -> int:
    """The disks come into the cells one by one. Each sees those before it, and the rest will see it."""
    ledger, grid, window = gas.ledger[0], search.cells.grid[0], search.window[0]
    if grid.listed == 0:
        cells.clear(search.cells)
        window.end, window.collisions, window.crossings = -1.0, ledger.collisions, grid.crossings
        window.length = min(free_path, grid.width) / ledger.mean_speed * window.wanted / len(gas.disks) / 4
    lookahead.fetch_in_turn(gas, search, grid.listed, 1)
    grid.listed += 1
    return grid.listed - 1


@inline
def _catch_up(gas: Gas, search: Search) -> None:
    window, opened = search.window[0], False
    while True:
        if window.end < 0 or planning.is_overrun(search):
            planning.open_window(gas, search)
            opened = True
        planning.do_chores(gas, search)
        if not planning.has_chores(search):
            break
    if opened:
        agenda.sort(search.agenda, gas.ledger[0].now, window.end)
    agenda.admit(search.agenda)


@inline
def _bounce(gas: Gas, search: Search, i: int, j: int) -> None:
    """Collide disks i and j, and give both new plans."""
    ledger, grid = gas.ledger[0], search.cells.grid[0]
    a, b, now = gas.disks[uint64(i)], gas.disks[uint64(j)], ledger.now
    approaching = _collide(gas, min(i, j), max(i, j))
    # Each ignores the other's lanes, since float32 can't tell touching from colliding.
    patch_i, patch_j = footprint.under(gas, grid, a, a.x, a.y), footprint.under(gas, grid, b, b.x, b.y)
    planning.set_out(gas, search, i, patch_i, j, TURNS)
    planning.set_out(gas, search, j, patch_j, i, TURNS)
    if (
        approaching
        or grid.width + gas.species[a.species].radius + gas.species[b.species].radius > 0.45 * ledger.box
    ):
        plan = search.plans[uint64(i)]
        plan.partner, plan.time, plan.rivals = i, now, now
    planning.assign(search, i)
    planning.assign(search, j)
    if ledger.collisions % COLLISIONS_PER_CENSUS == 0 or grid.censuses < FIRST_CENSUSES:
        cells.take_census(search.cells, cells.cell_at(search.cells, a.column, a.row), now)


@inline
def _collide(gas: Gas, i: int, j: int) -> bool:
    """Apply the collision rule, and say if the disks still approach, as round-off may leave them."""
    a, b, ledger = gas.disks[uint64(i)], gas.disks[uint64(j)], gas.ledger[0]
    image_x, image_y = contact.nearest_image(gas, a, b, ledger.now)
    if contact.cramped(gas, a, b):
        _, image_x, image_y = contact.first_of_nine(gas, a, b, ledger.now)
    _arrive(gas, i, ledger.now)
    _arrive(gas, j, ledger.now)
    rx, ry = b.x - a.x + image_x * ledger.box, b.y - a.y + image_y * ledger.box
    collapsing = max(a.streak, b.streak) >= GUARD_STREAK and gas.pairs[a.species, b.species].dissipates
    ledger.guarded += collapsing
    length = math.sqrt(rx * rx + ry * ry)
    if len(gas.log):
        entry = gas.log[uint64(ledger.collisions & len(gas.log) - 1)]
        entry.time, entry.speed_exponent, entry.guarded = (
            ledger.elapsed + ledger.now,
            ledger.speed_exponent,
            collapsing,
        )
        entry.disks[0], entry.disks[1] = i, j
        entry.normal[0], entry.normal[1] = rx / length, ry / length
        entry.velocity[0], entry.velocity[1] = a.vx - b.vx, a.vy - b.vy
    collide(gas, a, b, rx / length, ry / length, collapsing)
    return rx * (b.vx - a.vx) + ry * (b.vy - a.vy) < 0


@inline
def _arrive(gas: Gas, i: int, now: float) -> None:
    disk = gas.disks[uint64(i)]
    disk.streak = min(disk.streak + 1, GUARD_STREAK) if now - disk.t < gas.ledger[0].contact_time else 0
    disk.version += 1
    white_noise.move(gas, i, now)

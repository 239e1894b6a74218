"""The event loop.

Invariants between events: every disk is listed in the cells under it, and has one event in the queue; and for
every pair of disks that share a cell, one of the two plans a collision (perhaps an outdated one) that comes
no later than that pair's own.
"""

import math

from numba import int64, uint64

from roughdisks.kernels import cells, footprint, lookahead, queue, white_noise
from roughdisks.kernels.cells import Search
from roughdisks.kernels.collision import Gas, collide
from roughdisks.kernels.contact import consider, cramped
from roughdisks.kernels.footprint import Flight, Patch, flight_of
from roughdisks.kernels.jit import inline, kernel
from roughdisks.kernels.prediction import Look, settle, shortlist
from roughdisks.kernels.records import Record
from roughdisks.kernels.renewal import renew
from roughdisks.kernels.sampling import Notebook, next_sample, take_sample
from roughdisks.kernels.simd import pick

# The collapse guard acts from a disk's sixth quick collision in a row. Fewer happen when a disk rattles in
# a closing wedge, or in a Newton's cradle, and keep the exact rule.
GUARD_STREAK = 6

COLLISIONS_PER_CENSUS = 128
FIRST_CENSUSES = 16  # are taken at once, so that cells that suit the gas badly are soon found out

# From this many disks on, the arrays outgrow a core's own caches and fetching ahead pays.
PREFETCH_FROM = 4000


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
    ledger, grid = gas.ledger[0], search.grid[0]
    work_limit, sample_at, coming = grid.work + work, next_sample(book)[0], (0.0, 0, 0, False)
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
            _list_next(gas, search)
            continue
        now, i, j, vertical = queue.read(search.tree, 1)
        if now > pause:
            ledger.now = pause
            if pause == time:
                return True
            if pause < ledger.horizon:
                _kick(gas, search, pause)
                pause = _next_pause(gas, time)
            continue
        ledger.now = now
        if i == j:
            _cross(gas, search, i, vertical, now)
        elif gas.disks[uint64(j)].version != search.plans[uint64(i)].partner_version:
            _replan(gas, search, i, now)
        else:
            _bounce(gas, search, i, j, now)
        if len(gas.disks) >= PREFETCH_FROM:
            lookahead.fetch_cells(gas, search, coming)
            coming = lookahead.fetch_successor(gas, search, i)


@inline
def _next_pause(gas: Gas, time: float) -> float:
    """When the queue's events are next broken off: for the caller, a renewal or a kick."""
    return min(min(time, gas.ledger[0].horizon), gas.noise[0].next_kick)


@inline
def _list_next(gas: Gas, search: Search) -> None:
    """Bring one more disk into the cells and the queue. It sees those before it, and the rest will see it."""
    grid, now = search.grid[0], gas.ledger[0].now
    i, disk = grid.listed, gas.disks[grid.listed]
    if i == 0:
        cells.clear(search)
    flight, x, y = (
        flight_of(gas, grid, disk),
        disk.x + disk.vx * (now - disk.t),
        disk.y + disk.vy * (now - disk.t),
    )
    patch = footprint.under(gas, grid, disk, x, y)
    footprint.set_out(disk, flight, patch)
    search.plans[i].hit_time = math.inf
    _survey(gas, search, Look(i, flight, patch, now, i), True)
    grid.listed += 1


@inline
def _cross(gas: Gas, search: Search, i: int, vertical: bool, now: float) -> None:
    """Take disk i into new cells, and look at the disks there."""
    disk, grid = gas.disks[uint64(i)], search.grid[0]
    flight = flight_of(gas, grid, disk)
    _survey(gas, search, Look(i, flight, footprint.step(grid, disk, flight, now, vertical), now, i), True)
    grid.crossings += 1


@inline
def _replan(gas: Gas, search: Search, i: int, now: float) -> None:
    """The partner of disk i has collided with another."""
    disk, grid = gas.disks[uint64(i)], search.grid[0]
    flight = flight_of(gas, grid, disk)
    search.plans[uint64(i)].hit_time = math.inf
    _survey(gas, search, Look(i, flight, footprint.covered(grid, disk, flight, now), now, i), False)


@inline
def _kick(gas: Gas, search: Search, now: float) -> None:
    """The white noise sends the next disk off anew, as a collision would."""
    i, grid = white_noise.kick_next(gas), search.grid[0]
    disk = gas.disks[uint64(i)]
    disk.version += 1
    patch, flight = footprint.under(gas, grid, disk, disk.x, disk.y), flight_of(gas, grid, disk)
    footprint.set_out(disk, flight, patch)
    search.plans[uint64(i)].hit_time = math.inf
    look = Look(i, flight, patch, now, i)
    near = shortlist(gas, search, look)
    cells.enlist(search, i, flight, patch, now, True)
    settle(gas, search, look, near)
    _schedule(gas, search, i, flight, now)
    if _wraps(grid, patch):
        grid.listed = 0
    if len(gas.disks) >= PREFETCH_FROM:
        lookahead.fetch_next_kicked(gas, search)


@inline
def _survey(gas: Gas, search: Search, look: Look, entering: bool) -> None:
    near = shortlist(gas, search, look)
    if entering:
        cells.enlist(search, look.disk, look.flight, look.patch, look.now, False)
    settle(gas, search, look, near)
    _schedule(gas, search, look.disk, look.flight, look.now)


@inline
def _bounce(gas: Gas, search: Search, i: int, j: int, now: float) -> None:
    """Collide disks i and j, and give both new events.

    The two take turns at each step, so that the CPU works on one while it waits for the other.
    """
    a, b, ledger, grid = gas.disks[uint64(i)], gas.disks[uint64(j)], gas.ledger[0], search.grid[0]
    _arrive(gas, i, now)
    _arrive(gas, j, now)
    # Before the collision rule, whose long sums would otherwise hold up the walks through these cells.
    patch_i, patch_j = footprint.under(gas, grid, a, a.x, a.y), footprint.under(gas, grid, b, b.x, b.y)
    approaching = _collide(gas, i, j, search.plans[uint64(i)])

    search.plans[uint64(i)].hit_time = search.plans[uint64(j)].hit_time = math.inf
    # Each ignores the other's lanes, since float32 can't tell touching from colliding.
    if approaching or cramped(gas, search, a, b):
        consider(gas, search, i, j, now)
    flight_i, flight_j = flight_of(gas, grid, a), flight_of(gas, grid, b)
    footprint.set_out(a, flight_i, patch_i)
    footprint.set_out(b, flight_j, patch_j)
    look_i, look_j = Look(i, flight_i, patch_i, now, j), Look(j, flight_j, patch_j, now, i)
    near_i, near_j = shortlist(gas, search, look_i), shortlist(gas, search, look_j)
    cells.enlist(search, i, flight_i, patch_i, now, True)
    cells.enlist(search, j, flight_j, patch_j, now, True)
    settle(gas, search, look_i, near_i)
    settle(gas, search, look_j, near_j)
    _schedule(gas, search, i, flight_i, now)
    _schedule(gas, search, j, flight_j, now)

    if _wraps(grid, patch_i) or _wraps(grid, patch_j):
        grid.listed = 0
    if ledger.collisions % COLLISIONS_PER_CENSUS == 0 or grid.censuses < FIRST_CENSUSES:
        cells.take_census(search, cells.cell_at(search, a.column, a.row), now)


@inline
def _wraps(grid: Record, patch: Patch) -> bool:
    """A disk almost as wide as the box is in some cells twice, and `enlist` can't tell its lanes apart."""
    return max(patch.right - patch.left, patch.top - patch.bottom) >= grid.side


@inline
def _collide(gas: Gas, i: int, j: int, plan: Record) -> bool:
    """Apply the collision rule, and say if the disks still approach, as round-off may leave them."""
    a, b, ledger = gas.disks[uint64(i)], gas.disks[uint64(j)], gas.ledger[0]
    rx, ry = b.x - a.x + plan.image_x * ledger.box, b.y - a.y + plan.image_y * ledger.box
    collapsing = max(a.streak, b.streak) >= GUARD_STREAK and gas.pairs[a.species, b.species].dissipates
    ledger.guarded += collapsing
    # The lower index goes first, so that even the round-off in the books ignores who made the prediction.
    first, second = gas.disks[uint64(min(i, j))], gas.disks[uint64(max(i, j))]
    length = math.copysign(math.sqrt(rx * rx + ry * ry), j - i)
    if len(gas.log):
        entry = gas.log[uint64(ledger.collisions & len(gas.log) - 1)]
        entry.time, entry.speed_exponent, entry.guarded = (
            ledger.elapsed + ledger.now,
            ledger.speed_exponent,
            collapsing,
        )
        entry.disks[0], entry.disks[1] = min(i, j), max(i, j)
        entry.normal[0], entry.normal[1] = rx / length, ry / length
        entry.velocity[0], entry.velocity[1] = first.vx - second.vx, first.vy - second.vy
    collide(gas, first, second, rx / length, ry / length, collapsing)
    return rx * (b.vx - a.vx) + ry * (b.vy - a.vy) < 0


@inline
def _schedule(gas: Gas, search: Search, i: int, flight: Flight, now: float) -> None:
    """Queue disk i's planned collision, or its step into new cells if that comes first."""
    plan = search.plans[uint64(i)]
    step_time, vertical = footprint.next_step(search.grid[0], gas.disks[uint64(i)], flight)
    step_time = step_time if step_time > now else now  # not max, which may give the queue a -0.0
    hit, crossing = queue.collision_tag(i, int64(plan.partner)), queue.crossing_tag(i, vertical)
    queue.post(search.tree, i, min(plan.hit_time, step_time), pick(plan.hit_time <= step_time, hit, crossing))


@inline
def _arrive(gas: Gas, i: int, now: float) -> None:
    disk = gas.disks[uint64(i)]
    disk.streak = min(disk.streak + 1, GUARD_STREAK) if now - disk.t < gas.ledger[0].contact_time else 0
    disk.version += 1
    white_noise.move(gas, i, now)

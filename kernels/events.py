"""The event loop.

Invariants between events: every disk is seated in its cell and has one event in the queue; and for every
pair of disks in neighbouring cells, one of the two plans a collision (perhaps an outdated one) that comes
no later than that pair's own.
"""

import math

from numba import int64, uint64

from roughdisks.kernels import cells, lookahead, queue
from roughdisks.kernels.cells import Search, cell_at, fold
from roughdisks.kernels.collision import Gas, collide
from roughdisks.kernels.jit import inline, kernel
from roughdisks.kernels.prediction import ALL_AROUND, consider, look, look_for_both, schedule
from roughdisks.kernels.records import Record

REACHED_COLLISIONS, REACHED_TIME, PAUSED, OUT_OF_BLOCKS = range(4)

# The collapse guard acts from a disk's sixth quick collision in a row. Fewer happen when a disk rattles in
# a closing wedge, or in a Newton's cradle, and keep the exact rule.
GUARD_STREAK = 6

# From this many disks on, the arrays outgrow the CPU's caches and fetching ahead pays.
PREFETCH_FROM = 50_000


@kernel
def run_events(gas: Gas, search: Search, collisions: int, time: float, work: int) -> int:
    """Go on to a total of `collisions`, to `time`, to a renewal, or until `work` is spent. Returns why."""
    ledger, grid = gas.ledger[0], search.grid[0]
    grid.work, coming = 0, (0, 0)
    while ledger.collisions < min(collisions, ledger.renew_at):
        now, i, j, wall = queue.read(search.tree, 1)
        if now > time:
            ledger.now = time
            return REACHED_TIME
        if grid.work > work:
            return PAUSED
        plan = search.plans[uint64(i)]
        grid.work += 8 + cell_at(search, plan.column, plan.row).count
        ledger.now = now
        if i == j:
            if not _cross(gas, search, i, wall, now):
                return OUT_OF_BLOCKS
        elif gas.disks[uint64(j)].version != plan.partner_version:
            _predict(gas, search, i, now)
        else:
            _bounce(gas, search, i, j, now)
        if len(gas.disks) >= PREFETCH_FROM:
            lookahead.fetch_neighbours(gas, search, coming[0], coming[1])
            coming = lookahead.fetch_successor(gas, search, i)
    return REACHED_COLLISIONS


@kernel
def predict_disks(gas: Gas, search: Search, start: int, work: int) -> int:
    """Give disks their first events, from `start` until `work` is spent. Returns the next disk."""
    grid, i = search.grid[0], start
    grid.work = 0
    while i < len(gas.disks) and grid.work <= work:
        plan = search.plans[i]
        grid.work += 8 + cell_at(search, plan.column, plan.row).count
        _predict(gas, search, i, gas.ledger[0].now)
        i += 1
    return i


@inline
def _predict(gas: Gas, search: Search, i: int, now: float) -> None:
    cells.hide(search, i)
    search.plans[uint64(i)].hit_time = math.inf
    look(gas, search, i, now, ALL_AROUND)
    cells.show(gas, search, i)
    schedule(gas, search, i, now)


@inline
def _cross(gas: Gas, search: Search, i: int, wall: int, now: float) -> bool:
    """Move disk i through a wall, and look at the three cells that become its neighbours."""
    disk, plan, grid = gas.disks[uint64(i)], search.plans[uint64(i)], search.grid[0]
    vertical, sign = wall >> 1, 2 * (wall & 1) - 1
    step_x, step_y = sign * (1 - vertical), sign * vertical
    column, row = fold(plan.column + step_x, grid.side), fold(plan.row + step_y, grid.side)
    cell = cell_at(search, column, row)
    if cell.count == cell.capacity and not cells.enlarge(search, cell):
        return False
    cells.leave(search, i)
    plan.column, plan.row = column, row
    disk.cell_x += step_x
    disk.cell_y += step_y
    cells.enter(gas, search, i)
    grid.crossings += 1

    ahead = (step_x - vertical, step_y - (1 - vertical), 1 - vertical, 1)
    look(gas, search, i, now, ahead)
    schedule(gas, search, i, now)
    return True


@inline
def _bounce(gas: Gas, search: Search, i: int, j: int, now: float) -> None:
    """Collide disks i and j, and give both new events."""
    a, b, plan, ledger = gas.disks[uint64(i)], gas.disks[uint64(j)], search.plans[uint64(i)], gas.ledger[0]
    cells.hide(search, i)
    cells.hide(search, j)
    search.grid[0].cellmates += cell_at(search, plan.column, plan.row).count - 1
    _arrive(a, now, ledger.contact_time)
    _arrive(b, now, ledger.contact_time)
    rx, ry = b.x - a.x + plan.image_x * ledger.box, b.y - a.y + plan.image_y * ledger.box
    distance = math.sqrt(rx * rx + ry * ry)
    collapsing = max(a.streak, b.streak) >= GUARD_STREAK and gas.pairs[a.species, b.species].dissipates
    ledger.guarded += collapsing
    # The lower index goes first, so that even the round-off in the books ignores who made the prediction.
    first, second, length = (
        gas.disks[uint64(min(i, j))],
        gas.disks[uint64(max(i, j))],
        math.copysign(distance, j - i),
    )
    collide(gas, first, second, rx / length, ry / length, collapsing)

    plan.hit_time = search.plans[uint64(j)].hit_time = math.inf
    # The two stay hidden, since float32 can't tell touching from colliding. In a box under three cells
    # wide, several images of j are neighbours of i.
    images = int64(search.grid[0].side < 3)
    if images or rx * (b.vx - a.vx) + ry * (b.vy - a.vy) < 0:
        for step_y in range(-images, images + 1):
            for step_x in range(-images, images + 1):
                consider(gas, search, i, j, step_x, step_y)
    look_for_both(gas, search, i, j, now)
    cells.show(gas, search, i)
    cells.show(gas, search, j)
    schedule(gas, search, i, now)
    schedule(gas, search, j, now)


@inline
def _arrive(disk: Record, now: float, contact_time: float) -> None:
    flight = now - disk.t
    disk.x += disk.vx * flight
    disk.y += disk.vy * flight
    disk.t = now
    disk.streak = min(disk.streak + 1, GUARD_STREAK) if flight < contact_time else 0
    disk.version += 1

"""The event loop.

Invariants between events, for disks that keep their courses: each is listed in the cells that it covers until
its plan's step. Of two disks that share a cell and will meet, one has a plan that comes up no later. And a plan
that comes up in the present window is waiting for its chore, or is on the agenda as a collision.
"""

import math

from numba import int64, uint64

from roughdisks.kernels import agenda, cells, lookahead, planning, tiles, white_noise
from roughdisks.kernels.collision import Gas
from roughdisks.kernels.impact import strike
from roughdisks.kernels.jit import inline, kernel
from roughdisks.kernels.prediction import ENTERS, TURNS
from roughdisks.kernels.renewal import renew
from roughdisks.kernels.sampling import Notebook, next_sample, take_sample
from roughdisks.kernels.search import Search
from roughdisks.kernels.simd import rarely

COLLISIONS_PER_CENSUS = 128
FIRST_CENSUSES = 16  # are taken at once, so that cells that suit the gas badly are soon found out


@kernel
def run_events(
    gas: Gas,
    search: Search,
    tile: tiles.Tile,
    book: Notebook,
    collisions: int,
    time: float,
    work: int,
    free_path: float,
    free_paths: float,
) -> bool:
    """Go on to a total of `collisions`, or to a `time`, and say if that time has come. Takes the samples due.

    Pauses once `work` is spent or the cells are full, and, given a finite time, when a renewal is due: that
    changes the clock. The last two arguments are for `renew`, and `tile` is for a gas that is part of another.
    """
    ledger, grid, window = gas.ledger[0], search.cells.grid[0], search.window[0]
    work_limit, sample_at = grid.work + work, next_sample(book)[0]
    stop_at, pause = min(collisions, sample_at), _next_pause(gas, time)
    while True:
        if rarely(ledger.collisions >= stop_at):
            if ledger.collisions == sample_at:
                take_sample(gas, book)
                sample_at = next_sample(book)[0]
            if ledger.collisions >= collisions:
                return False
            stop_at = min(collisions, sample_at)
        if rarely(grid.work >= work_limit or grid.full):
            return False
        if rarely(ledger.collisions >= ledger.renew_at or ledger.now >= ledger.horizon):
            if time < math.inf:
                return False
            renew(gas, free_path, free_paths, False)
            grid.listed, pause = 0, _next_pause(gas, time)
            if not ledger.mean_speed:
                return False
        if rarely(grid.listed < len(gas.disks)):
            i, visit = _next_to_list(gas, search, free_path), ENTERS
        else:
            if rarely(planning.has_chores(search) or window.end < 0):
                _catch_up(gas, search)
            in_heap = agenda.heap_leads(search.agenda)
            entry = agenda.first(search.agenda, in_heap)
            if entry.time <= pause and entry.time <= window.end:
                i, j, ledger.now = int64(entry.owner), int64(entry.partner), entry.time
                owner_stands = gas.disks[uint64(i)].version == entry.owner_version
                partner_stands = gas.disks[uint64(j)].version == entry.partner_version
                agenda.drop_first(search.agenda, in_heap)
                if not in_heap:
                    lookahead.fetch_for_collision(gas, search)
                if not (owner_stands and partner_stands):
                    if owner_stands:
                        planning.assign(search, i)
                    continue
                if len(gas.members):
                    tiles.note_collision(gas, tile, min(i, j), max(i, j))
                _bounce(gas, search, min(i, j), max(i, j))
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
                if len(gas.members):
                    tiles.note_turn(gas, tile, gas.noise[0].next_disk)
                i, visit = white_noise.kick_next(gas), TURNS
                gas.disks[uint64(i)].version += 1
                pause = _next_pause(gas, time)
                lookahead.fetch_for_kick(gas, search)
        planning.set_out(gas, search, i, visit)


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
    lookahead.fetch_for_listing(gas, search, grid.listed)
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
    """Collide disks i < j, and give both new plans."""
    ledger, grid = gas.ledger[0], search.cells.grid[0]
    planning.set_out_both(gas, search, i, j, strike(gas, i, j))
    if rarely(ledger.collisions % COLLISIONS_PER_CENSUS == 0 or grid.censuses < FIRST_CENSUSES):
        disk = gas.disks[uint64(i)]
        cells.take_census(search.cells, cells.cell_at(search.cells, disk.column, disk.row), ledger.now)

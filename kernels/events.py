"""The event loop.

Invariants between events, for disks that keep their courses: until its next cell crossing, each shares a cell
(or a neighbour list) with all that it can touch. Of two such disks that will meet, one has a prediction that
falls due no later. And a prediction that falls due in the present window is a pending event, or is in the
queue.
"""

import math

from numba import int64, uint64

from roughdisks.kernels.compiler.hints import rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.variants import gas_kernel, unless
from roughdisks.kernels.physics import averages, stalling, walls, white_noise
from roughdisks.kernels.physics.impact import collide_pair
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.physics.rescaling import rescale
from roughdisks.kernels.physics.sampling import Samples, next_sample, take_sample
from roughdisks.kernels.search import cells, event_queue, pending, prefetching, scheduling, skins
from roughdisks.kernels.search.neighbour_search import ENTERS, TURNS
from roughdisks.kernels.search.predictions import Search
from roughdisks.kernels.search.scheduling import CLOSED
from roughdisks.kernels.threads import tiles
from roughdisks.kernels.threads.tiles import Tile

COLLISIONS_PER_CENSUS = 128
FIRST_CENSUSES = 16  # are taken at once, so that cells that suit the gas badly are soon found out


@gas_kernel
def run_events(
    gas: Gas,
    search: Search,
    tile: Tile,
    samples: Samples,
    collisions: int,
    time: float,
    work: int,
    free_path: float,
    free_paths: float,
) -> bool:
    """Go on to a total of `collisions`, or to a `time`, and say if that time has come. Takes the samples due.

    Pauses once `work` is spent or the cells are full, and, given a finite time, when a rescaling is due: that
    changes the clock. The last two arguments are for `rescale`. `tile` is for a part of a larger gas.
    """
    system, grid, window = gas.system[0], search.cells.grid[0], search.window[0]
    work_limit, sample_at = grid.work + work, next_sample(samples)[0]
    stop_at, pause = min(collisions, sample_at), _next_pause(gas, time)
    while True:
        if rarely(system.collisions >= stop_at):
            if system.collisions == sample_at:
                take_sample(gas, samples)
                sample_at, pause = next_sample(samples)[0], _next_pause(gas, time)
            if system.collisions >= collisions:
                return False
            stop_at = min(collisions, sample_at)
        if rarely(grid.work >= work_limit or grid.full):
            return False
        if rarely(system.collisions >= system.rescale_at or system.now >= system.horizon):
            if time < math.inf:
                return False
            rescale(gas, free_path, free_paths, False)
            grid.listed, pause = 0, _next_pause(gas, time)
            if stalling.needs_attention(gas):
                return False
        if rarely(grid.listed < len(gas.disks)):
            _list_next(gas, search, free_path)
            continue
        if rarely(scheduling.has_pending(search) or window.end == CLOSED):
            scheduling.catch_up(gas, search)
            if grid.full:  # a disk is missing from a cell, so the queue can't be trusted
                return False
        in_heap = event_queue.heap_leads(search.queue)
        if event_queue.first(search.queue, in_heap).time <= min(pause, window.end):
            _take_first(gas, search, tile, in_heap)
        elif window.end < pause:
            system.now, window.end = window.end, CLOSED
        else:
            system.now = pause
            if pause == time:
                return True
            if pause < system.horizon:
                if not averages.take_due_snapshot(gas):
                    _kick(gas, search, tile)
                pause = _next_pause(gas, time)


@inline
def _next_pause(gas: Gas, time: float) -> float:
    """When the collisions are next broken off: for the caller, a rescaling, a kick or a snapshot."""
    return min(time, gas.system[0].horizon, gas.noise[0].next_kick, averages.next_snapshot(gas))


@inline
def _list_next(gas: Gas, search: Search, free_path: float) -> None:
    """Bring one more disk into the cells. It sees those before it, and the rest will see it."""
    grid = search.cells.grid[0]
    if grid.listed == 0:
        scheduling.start_afresh(gas, search, free_path)
    prefetching.fetch_for_listing(gas, search, grid.listed)
    scheduling.set_out(gas, search, grid.listed, ENTERS)
    grid.listed += 1


@inline
def _take_first(gas: Gas, search: Search, tile: Tile, in_heap: bool) -> None:
    """Carry out the first collision in the queue, unless one of its disks has changed course."""
    entry, system = event_queue.first(search.queue, in_heap), gas.system[0]
    owner, partner, system.now = int64(entry.owner), int64(entry.partner), entry.time
    owner_stands = gas.disks[uint64(owner)].version == entry.owner_version
    partner_stands = gas.disks[uint64(partner)].version == entry.partner_version
    event_queue.drop_first(search.queue, in_heap)
    if not in_heap:
        prefetching.fetch_for_collision(gas, search)
    if owner_stands and partner_stands:
        if rarely(owner == partner):
            _take_own_event(gas, search, owner)
            return
        # The lower index goes first, so that even the tallies' round-off ignores who made the prediction.
        i, j = min(owner, partner), max(owner, partner)
        if len(gas.members):
            tiles.note_collision(gas, tile, i, j)
        scheduling.set_out_both(gas, search, i, j, collide_pair(gas, i, j))
        if rarely(
            system.collisions % COLLISIONS_PER_CENSUS == 0 or search.cells.grid[0].censuses < FIRST_CENSUSES
        ):
            search.cells.grid[0].censuses += 1
            search.cells.grid[0].crowd += _crowd(gas, search, i)
    elif owner_stands:
        pending.assign(search, owner)


def _bounce(gas: Gas, search: Search, i: int) -> None:
    walls.bounce(gas, i, int64(search.predictions[uint64(i)].wall))
    scheduling.set_out(gas, search, i, TURNS)


@unless(walls=_bounce, lists=skins.rebuild_list)
def _take_own_event(gas: Gas, search: Search, i: int) -> None:
    """One that has no partner. No gas has both kinds, and most have none."""


def _neighbours(gas: Gas, search: Search, i: int) -> int:
    return search.lists.lengths[uint64(i)]


@unless(lists=_neighbours)
def _crowd(gas: Gas, search: Search, i: int) -> int:
    return cells.crowd(search.cells, gas.disks[uint64(i)], gas.system[0].now)


@inline
def _kick(gas: Gas, search: Search, tile: Tile) -> None:
    """The white noise sends the next disk off anew, as a collision would."""
    if len(gas.members):
        tiles.note_kick(gas, tile)
    i = white_noise.kick_next(gas)
    gas.disks[uint64(i)].version += 1
    prefetching.fetch_for_kick(gas, search)
    scheduling.set_out(gas, search, i, TURNS)

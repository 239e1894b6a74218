"""Pending events: what a disk's prediction calls for in this window, short of a place in the queue."""

import math

from numba import uint64

from roughdisks.kernels.compiler.hints import pick, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.variants import only_with
from roughdisks.kernels.physics import walls
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.search import event_queue
from roughdisks.kernels.search.neighbour_search import Prediction
from roughdisks.kernels.search.predictions import CHECK, CROSSING, SEARCH, Search

SHORTEST_RESPITE = 2.0**-22  # from one search to the next, as a share of the time between rescalings


@inline
def adopt(search: Search, i: int, found: Prediction) -> None:
    prediction = search.predictions[uint64(i)]
    prediction.partner, prediction.time, prediction.rivals = found


@inline
def kind_of(search: Search, i: int) -> int:
    prediction = search.predictions[uint64(i)]
    otherwise = pick(prediction.rivals <= prediction.time, SEARCH, CHECK)
    return pick(prediction.crossing <= prediction.time, CROSSING, otherwise)


@inline
def assign(search: Search, i: int) -> None:
    """List the event that disk i's prediction calls for as pending, if it is due in this window."""
    prediction, window = search.predictions[uint64(i)], search.window[0]
    search.due[uint64(i)] = due = min(prediction.time, prediction.crossing)
    if rarely(due <= window.end):
        kind = uint64(kind_of(search, i))
        search.waiting[kind, uint64(window.waiting[kind])] = i
        window.waiting[kind] += 1


@inline
def has_respite(gas: Gas, search: Search, i: int, searched_at: float) -> bool:
    """Whether a search has told the partner from its rivals. If not, exact times must."""
    return search.predictions[uint64(i)].rivals > searched_at + SHORTEST_RESPITE * gas.system[0].horizon


@inline
def schedule(gas: Gas, search: Search, i: int) -> None:
    """Queue a collision whose time is exact, if it comes in this window and before the cell crossing."""
    prediction, entry = search.predictions[uint64(i)], event_queue.blank(search.queue)
    end = search.window[0].end
    entry.time, entry.owner, entry.partner = prediction.time, i, prediction.partner
    entry.owner_version = gas.disks[uint64(i)].version
    entry.partner_version = gas.disks[uint64(prediction.partner)].version
    scheduled = (prediction.partner != i) & (prediction.time < prediction.crossing) & (prediction.time <= end)
    search.queue.cursor[0].added += scheduled
    search.due[uint64(i)] = due = min(prediction.time, prediction.crossing)
    if rarely(pick(scheduled, math.inf, due) <= end):
        assign(search, i)


@only_with("walls")
def predict_bounce(gas: Gas, search: Search, i: int, now: float) -> None:
    """A wall needs no cell. If disk i meets one before its next cell crossing, that takes its place."""
    prediction = search.predictions[uint64(i)]
    time, prediction.wall = walls.first_contact(
        gas, gas.disks[uint64(i)], now, min(prediction.crossing, gas.system[0].horizon)
    )
    prediction.crossing = min(prediction.crossing, max(time, now))


@only_with("walls", otherwise=False)
def schedule_bounce(gas: Gas, search: Search, i: int) -> bool:
    """Say if disk i's next crossing is a bounce, which must wait for its turn."""
    bounces = search.predictions[uint64(i)].wall != walls.NO_WALL
    if bounces:
        schedule_crossing(gas, search, i)
    return bounces


@inline
def schedule_crossing(gas: Gas, search: Search, i: int) -> None:
    """Put it in the queue, as a collision of the disk with itself."""
    prediction, entry = search.predictions[uint64(i)], event_queue.blank(search.queue)
    entry.time, entry.owner, entry.partner = prediction.crossing, i, i
    entry.owner_version = entry.partner_version = gas.disks[uint64(i)].version
    search.queue.cursor[0].added += prediction.crossing <= search.window[0].end

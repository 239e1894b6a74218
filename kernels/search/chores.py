"""What a disk's plan calls for next: a chore in this window, or a place in the event queue."""

import math

from numba import uint64

from roughdisks.kernels.compiler.hints import pick, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.variants import only_with
from roughdisks.kernels.physics import walls
from roughdisks.kernels.physics.records import Gas
from roughdisks.kernels.search import event_queue
from roughdisks.kernels.search.plans import CHECK, LOOK, STEP, Search
from roughdisks.kernels.search.prediction import Prediction

SHORTEST_RESPITE = 2.0**-22  # from one look to the next, as a share of the time between renewals


@inline
def adopt(search: Search, i: int, prediction: Prediction) -> None:
    plan = search.plans[uint64(i)]
    plan.partner, plan.time, plan.rivals = prediction


@inline
def chore_of(search: Search, i: int) -> int:
    plan = search.plans[uint64(i)]
    return pick(plan.step <= plan.time, STEP, pick(plan.rivals <= plan.time, LOOK, CHECK))


@inline
def assign(search: Search, i: int) -> None:
    """Give disk i the chore that its plan calls for, if that is due in this window."""
    plan, window = search.plans[uint64(i)], search.window[0]
    search.due[uint64(i)] = due = min(plan.time, plan.step)
    if rarely(due <= window.end):
        chore = uint64(chore_of(search, i))
        search.waiting[chore, uint64(window.waiting[chore])] = i
        window.waiting[chore] += 1


@inline
def has_respite(gas: Gas, search: Search, i: int, looked_at: float) -> bool:
    """Whether a look has told the partner from its rivals. If not, exact times must."""
    return search.plans[uint64(i)].rivals > looked_at + SHORTEST_RESPITE * gas.system[0].horizon


@inline
def schedule(gas: Gas, search: Search, i: int) -> None:
    """Put a collision whose time is exact in the queue, if it comes in this window and before the step."""
    plan, entry, end = search.plans[uint64(i)], event_queue.blank(search.queue), search.window[0].end
    entry.time, entry.owner, entry.partner = plan.time, i, plan.partner
    entry.owner_version = gas.disks[uint64(i)].version
    entry.partner_version = gas.disks[uint64(plan.partner)].version
    scheduled = (plan.partner != i) & (plan.time < plan.step) & (plan.time <= end)
    search.queue.cursor[0].added += scheduled
    search.due[uint64(i)] = due = min(plan.time, plan.step)
    if rarely(pick(scheduled, math.inf, due) <= end):
        assign(search, i)


@only_with("walls")
def plan_bounce(gas: Gas, search: Search, i: int, now: float) -> None:
    """A wall needs no cell. If disk i meets one before its next step, that takes the step's place."""
    plan = search.plans[uint64(i)]
    time, plan.wall = walls.first_contact(
        gas, gas.disks[uint64(i)], now, min(plan.step, gas.system[0].horizon)
    )
    plan.step = min(plan.step, max(time, now))


@only_with("walls", otherwise=False)
def schedule_bounce(gas: Gas, search: Search, i: int) -> bool:
    """Say if disk i's step is a bounce, which must wait for its turn."""
    bounces = search.plans[uint64(i)].wall != walls.NO_WALL
    if bounces:
        schedule_step(gas, search, i)
    return bounces


@inline
def schedule_step(gas: Gas, search: Search, i: int) -> None:
    """Put it in the queue, as a collision of the disk with itself."""
    plan, entry = search.plans[uint64(i)], event_queue.blank(search.queue)
    entry.time, entry.owner, entry.partner = plan.step, i, i
    entry.owner_version = entry.partner_version = gas.disks[uint64(i)].version
    search.queue.cursor[0].added += plan.step <= search.window[0].end

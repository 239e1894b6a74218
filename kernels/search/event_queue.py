"""The event queue: the collisions that are predicted in one short window of time, in their order.

Those known when the window opens are sorted at once, so that the CPU sees them coming. The few that turn up
later go into a binary heap. Simultaneous collisions come in the order of their disks' indices, after bounces
off walls and rebuilds of neighbour lists.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.compiler.hints import copy, counted, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.records import Record, Records

ENTRY = np.dtype(
    [
        ("time", "f8"),
        ("owner", "u4"),  # whose prediction it is
        ("partner", "u4"),
        ("owner_version", "u4"),  # it is out of date once either disk has a later one
        ("partner_version", "u4"),
        ("slot", "u4"),  # for `sort`
        ("rank", "u4"),
    ],
    align=True,
)

CURSOR = np.dtype(
    [
        ("next", "i8"),  # in `ordered`
        ("sorted", "i8"),  # entries there, after which comes one at an infinite time
        ("heaped", "i8"),  # entries of `late` that form a heap ...
        ("added", "i8"),  # ... and those in all
    ],
    align=True,
)

SLOTS_PER_ENTRY = 2
# An entry that is further than this from its place goes to the heap, so that ties can't stall the sort.
MOST_SHIFTS = 8


@bundle
class EventQueue(NamedTuple):
    ordered: Records
    late: Records
    slots: NDArray[np.int32]  # scratch
    cursor: Records  # of length 1


@inline
def precedes(a: Record, b: Record) -> bool:
    if rarely(a.time == b.time):
        return _pair(a) < _pair(b)
    return a.time < b.time


@inline
def _pair(entry: Record) -> int:
    if entry.owner == entry.partner:
        return int64(entry.owner) - 2**32
    return int64(min(entry.owner, entry.partner)) << 32 | int64(max(entry.owner, entry.partner))


@inline
def clear(queue: EventQueue) -> None:
    cursor = queue.cursor[0]
    cursor.next = cursor.sorted = cursor.heaped = cursor.added = 0
    queue.ordered[0].time = np.inf


@inline
def blank(queue: EventQueue) -> Record:
    """To fill in, and then count in `added`. It takes its place at the next `sort` or `admit`."""
    return queue.late[uint64(queue.cursor[0].added)]


@inline
def sort(queue: EventQueue, start: float, end: float) -> None:
    """Order the entries added since `clear`: roughly, into slots of time, and then by insertion."""
    ordered, late, slots, cursor = queue.ordered, queue.late, queue.slots, queue.cursor[0]
    count = cursor.added
    last_slot = min(SLOTS_PER_ENTRY * count, len(slots) - 2)
    per_time = last_slot / max(end - start, 1e-300)
    slots[: last_slot + 2] = 0
    for k in range(count):
        entry = late[uint64(k)]
        entry.slot = slot = int64(max(entry.time - start, 0.0) * per_time)
        entry.rank = slots[uint64(slot + 1)]
        slots[uint64(slot + 1)] += 1
    total = 0
    for slot in range(last_slot + 1):
        total += slots[uint64(slot)]
        slots[uint64(slot)] = total
    for k in range(count):
        entry = late[uint64(k)]
        copy(ordered[uint64(slots[entry.slot] + entry.rank)], entry)

    cursor.added, cursor.sorted, ordered[count].time = 0, count, np.inf
    for k in range(1, count):
        if ordered[uint64(k)].time <= ordered[uint64(k - 1)].time:
            _insert(queue, k)


@inline
def _insert(queue: EventQueue, place: int) -> None:
    ordered, entry = queue.ordered, blank(queue)
    copy(entry, ordered[uint64(place)])
    if place > MOST_SHIFTS and precedes(entry, ordered[uint64(place - MOST_SHIFTS)]):
        copy(ordered[uint64(place)], ordered[uint64(place - 1)])  # a repeated entry does no harm
        queue.cursor[0].added += 1
        return
    while place and precedes(entry, ordered[uint64(place - 1)]):
        copy(ordered[uint64(place)], ordered[uint64(place - 1)])
        place -= 1
    copy(ordered[uint64(place)], entry)


@inline
def admit(queue: EventQueue) -> None:
    """Take the entries added since into the heap."""
    late, cursor = queue.late, queue.cursor[0]
    while cursor.heaped < cursor.added:
        place, entry = cursor.heaped, blank(queue)
        copy(entry, late[uint64(place)])
        while place and precedes(entry, late[uint64(place - 1 >> 1)]):
            copy(late[uint64(place)], late[uint64(place - 1 >> 1)])
            place = place - 1 >> 1
        copy(late[uint64(place)], entry)
        cursor.heaped += 1


@inline
def heap_leads(queue: EventQueue) -> bool:
    cursor = queue.cursor[0]
    return cursor.heaped > 0 and precedes(queue.late[0], queue.ordered[uint64(cursor.next)])


@inline
def first(queue: EventQueue, in_heap: bool) -> Record:
    return queue.late[0] if in_heap else queue.ordered[uint64(queue.cursor[0].next)]


@inline
def drop_first(queue: EventQueue, in_heap: bool) -> None:
    late, cursor = queue.late, queue.cursor[0]
    if not in_heap:
        cursor.next += 1
        return
    cursor.added = cursor.heaped = size = cursor.heaped - 1
    place, child, last = 0, 1, late[uint64(size)]
    while child < size:
        child += counted(precedes(late[uint64(child + 1)], late[uint64(child)]))
        if not precedes(late[uint64(child)], last):
            break
        copy(late[uint64(place)], late[uint64(child)])
        place, child = child, 2 * child + 1
    copy(late[uint64(place)], last)

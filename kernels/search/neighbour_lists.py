"""Neighbour lists, laid out for vectors. `skins` says who is on them.

A list names its disks by where their courses start in `courses`, so that sixteen can be fetched into lanes
at once. The few lists that are longer than that are left to exact times.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler import simd
from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.compiler.hints import counted, leading_zeros, pick, rarely, trailing_zeros
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.compiler.simd import WIDTH, Lanes
from roughdisks.kernels.physics.records import Records

LONGEST = 2 * WIDTH
# Where a block's rows start. A free lane of a first block names the list's own disk, at a distance of NaN.
PLACES, CONTACTS, BLOCK = 0, WIDTH, 2 * WIDTH
COURSE = 4  # numbers: the position extrapolated back to time 0, and the velocity

# What every search needs, ready in float32: the size of the box, and the padding of a contact distance.
SCALES = np.dtype([(name, "f4") for name in ("width", "height", "per_width", "per_height", "padding")])


@bundle
class Lists(NamedTuple):
    lanes: NDArray[np.float32]  # the first blocks of all the lists, and then the second ones
    places: NDArray[np.uint32]  # the same memory, for the PLACES rows
    lengths: NDArray[np.uint8]
    courses: NDArray[np.float32]
    scales: Records  # of length 1


@inline
def clear(lists: Lists, i: int) -> None:
    lists.lengths[uint64(i)] = 0
    simd.store(lists.lanes, i * BLOCK + PLACES, simd.spread_index(i * COURSE))
    simd.store(lists.lanes, i * BLOCK + CONTACTS, simd.spread(np.nan))


@inline
def length(lists: Lists, i: int) -> int:
    return int64(lists.lengths[uint64(i)])


@inline
def taken(lists: Lists, i: int) -> int:
    """A bit for each lane that is in use."""
    return (1 << length(lists, i)) - 1


@inline
def _at(lists: Lists, i: int, lane: int) -> int:
    return (i + pick(lane < WIDTH, 0, len(lists.lengths))) * BLOCK + lane % WIDTH


@inline
def neighbour(lists: Lists, i: int, lane: int) -> int:
    return int64(lists.places[uint64(_at(lists, i, lane))] // uint64(COURSE))


@inline
def naming(lists: Lists, i: int, j: int) -> Lanes:
    """The lanes of disk i's first block that name disk j."""
    return simd.same_bits(simd.load(lists.lanes, i * BLOCK + PLACES), simd.spread_index(j * COURSE))


@inline
def find(lists: Lists, i: int, j: int) -> int:
    """Disk j's lane on the list of disk i, as one bit; or 0."""
    flags = simd.bits(naming(lists, i, j))
    if rarely(length(lists, i) > WIDTH):
        flags |= (simd.bits(naming(lists, i + len(lists.lengths), j)) << WIDTH) & taken(lists, i)
    return flags


@inline
def link(lists: Lists, i: int, j: int, contact: float) -> bool:
    """Put two disks on each other's lists, and say if there was room."""
    has_room = max(length(lists, i), length(lists, j)) < LONGEST
    if has_room:
        _append(lists, i, j, contact)
        _append(lists, j, i, contact)
    return has_room


@inline
def unlink(lists: Lists, i: int, flags: int) -> None:
    """Take the flagged disks off the list of disk i, and it off theirs."""
    while flags:
        lane = 63 - leading_zeros(flags)  # from the end, so that no flagged disk changes lanes
        j, flags = neighbour(lists, i, lane), flags ^ (1 << lane)
        _remove(lists, j, trailing_zeros(find(lists, j, i)))
        _remove(lists, i, lane)


@inline
def _append(lists: Lists, i: int, j: int, contact: float) -> None:
    end = _at(lists, i, length(lists, i))
    lists.places[uint64(end)], lists.lanes[uint64(end + CONTACTS)] = j * COURSE, contact
    lists.lengths[uint64(i)] += 1


@inline
def _remove(lists: Lists, i: int, lane: int) -> None:
    """The last on the list takes the lane."""
    lists.lengths[uint64(i)] -= 1
    gap, last = _at(lists, i, lane), _at(lists, i, length(lists, i))
    lists.places[uint64(gap)] = lists.places[uint64(last)]
    lists.lanes[uint64(gap + CONTACTS)] = lists.lanes[uint64(last + CONTACTS)]
    lists.places[uint64(last)], lists.lanes[uint64(last + CONTACTS)] = i * COURSE, np.nan


@inline
def show_course(lists: Lists, i: int, course: tuple[float, float, float, float]) -> None:
    for k in range(COURSE):
        lists.courses[uint64(i * COURSE + k)] = course[k]


@inline
def relative_courses(lists: Lists, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Those of disk i's neighbours, less its own."""
    x0, y0, vx, vy = simd.gather(lists.courses, lists.places, i * BLOCK + PLACES)
    return x0 - _own(lists, i, 0), y0 - _own(lists, i, 1), vx - _own(lists, i, 2), vy - _own(lists, i, 3)


@inline
def _own(lists: Lists, i: int, k: int) -> Lanes:
    """Read back from memory, which spreads a number over the lanes for nothing."""
    return simd.spread(lists.courses[uint64(counted(i * COURSE) + k)])


@inline
def contacts(lists: Lists, i: int) -> Lanes:
    return simd.load(lists.lanes, i * BLOCK + CONTACTS)

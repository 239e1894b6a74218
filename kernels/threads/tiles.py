"""A tile: a square of the box with a halo around it, copied and run by itself for a while.

It writes down the collisions in its square. Along each of its four sides runs a seam, as wide as two of the
largest disks, and it keeps a checksum of every flight that touches one. docs/engine.md proves that all the
tiles are right if neighbours have the same checksums.

Places are whole numbers, with 2^32 to the box: they fold by themselves, and two tiles round them alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.bundles import bundle
from roughdisks.kernels.compiler.hints import copy, prefetch, rarely
from roughdisks.kernels.compiler.jit import inline, kernel
from roughdisks.kernels.physics import white_noise
from roughdisks.kernels.physics.flight import position
from roughdisks.kernels.physics.random_numbers import advanced, scrambled
from roughdisks.kernels.physics.records import Gas, Record, Records

PLACES = 2**32
ROUGH_PLACES = 2**16  # for choosing a tile's members
ROUNDING = 8  # places, more than any sum of them is off by
SEAMS = LEFT, RIGHT, BOTTOM, TOP = 0, 1, 2, 3
FETCHED_AHEAD = 16

SQUARE = np.dtype(
    [
        ("sides", "i8", (len(SEAMS),)),  # it includes the left and the bottom one
        ("reach", "i8"),  # of a seam, to either side: more than any contact distance
        ("per_length", "f8"),  # places
        ("since", "f8"),
        ("checksums", "u8", (len(SEAMS),)),
        ("kicked_at", "f8"),
        ("tied", "?"),  # events came at one instant, in an order that the replay might get wrong
        ("written", "i8"),
    ],
    align=True,
)


@bundle
class Tile(NamedTuple):
    square: Records  # of length 1
    times: NDArray[np.float64]  # of its collisions
    pairs: NDArray[np.int64]  # their disks in the whole gas: the lower index times 2^32, plus the higher


def empty_tile(collisions: int) -> Tile:
    return Tile(np.zeros(1, SQUARE), np.empty(collisions), np.empty(collisions, np.int64))


@kernel
def locate(gas: Gas, rough_places: NDArray[np.uint16], start: int, stop: int) -> None:
    """Where some of the disks are now, as [axis, disk], with ROUGH_PLACES to the box."""
    now, per_length = gas.system[0].now, ROUGH_PLACES / gas.system[0].width
    for i in range(start, stop):
        x, y = position(gas.disks[i], now)
        rough_places[0, i], rough_places[1, i] = math.floor(x * per_length), math.floor(y * per_length)


@kernel
def take_in(gas: Gas, whole: Records, turns_to_kick: int) -> None:
    """Copy the members from the whole gas's disks."""
    for k in range(len(gas.members)):
        prefetch(whole, gas.members[min(k + FETCHED_AHEAD, len(gas.members) - 1)].identity)
        copy(gas.disks[k], whole[gas.members[k].identity])
    white_noise.pass_turns(gas, turns_to_kick)


@inline
def note_collision(gas: Gas, tile: Tile, i: int, j: int) -> None:
    """Before disks i < j collide. The collision belongs to the square in which disk i is."""
    square, disk, now = tile.square[0], gas.disks[uint64(i)], gas.system[0].now
    x, y = _place(square, disk, now)
    tile.times[uint64(square.written)] = now
    first, second = gas.members[uint64(i)].identity, gas.members[uint64(j)].identity
    tile.pairs[uint64(square.written)] = int64(first) << 32 | int64(second)
    square.written += _between(square, LEFT, x, 0) & _between(square, BOTTOM, y, 0)
    square.tied |= now == square.kicked_at  # the replay does collisions before kicks
    # Most collisions are far from the line of any seam, and so were both their flights.
    reach = (
        2 * square.reach
        + ROUNDING
        + int64(max(_flown(disk, now), _flown(gas.disks[uint64(j)], now)) * square.per_length)
    )
    near_x = _near(square, LEFT, x, reach) | _near(square, RIGHT, x, reach)
    if rarely(near_x | _near(square, BOTTOM, y, reach) | _near(square, TOP, y, reach)):
        _note_flight(gas, tile, i)
        _note_flight(gas, tile, j)


@inline
def _flown(disk: Record, now: float) -> float:
    return max(abs(disk.vx), abs(disk.vy)) * (now - disk.t)


@inline
def note_kick(gas: Gas, tile: Tile) -> None:
    """Before the next one."""
    tile.square[0].kicked_at = gas.system[0].now
    _note_flight(gas, tile, gas.noise[0].next_disk)


@kernel
def note_last_flights(gas: Gas, tile: Tile) -> None:
    for i in range(len(gas.disks)):
        _note_flight(gas, tile, i)


@inline
def _note_flight(gas: Gas, tile: Tile, i: int) -> None:
    """Disk i's flight ends now: add it to the seams that the rectangle around it touches."""
    square, disk, now = tile.square[0], gas.disks[uint64(i)], gas.system[0].now
    half_time = (now - max(disk.t, square.since)) / 2
    x, y = _place(square, disk, now - half_time)
    reach_x = square.reach + int64(abs(disk.vx) * half_time * square.per_length)
    reach_y = square.reach + int64(abs(disk.vy) * half_time * square.per_length)
    along_x, along_y = _between(square, LEFT, x, reach_x), _between(square, BOTTOM, y, reach_y)
    touches = (
        _near(square, LEFT, x, reach_x) & along_y,
        _near(square, RIGHT, x, reach_x) & along_y,
        _near(square, BOTTOM, y, reach_y) & along_x,
        _near(square, TOP, y, reach_y) & along_x,
    )
    if touches[LEFT] | touches[RIGHT] | touches[BOTTOM] | touches[TOP]:
        square.tied |= disk.t == now  # a chain of collisions may cross the seam
        checksum = scrambled(advanced(gas.members[uint64(i)].identity, 1 + disk.streak))
        for value in (disk.x, disk.y, disk.vx, disk.vy, disk.rim, disk.t, now):
            checksum = scrambled(checksum ^ uint64(np.float64(value).view(np.uint64)))
        for seam in range(len(SEAMS)):
            square.checksums[seam] += checksum * uint64(touches[seam])


@inline
def _place(square: Record, disk: Record, time: float) -> tuple[int, int]:
    x, y = position(disk, time)
    return int64(x * square.per_length), int64(y * square.per_length)


@inline
def _near(square: Record, side: int, place: int, reach: int) -> bool:
    return (place - square.sides[side] + reach) & PLACES - 1 <= 2 * reach


@inline
def _between(square: Record, side: int, place: int, reach: int) -> bool:
    """From one side to the opposite one, or within `reach` of that."""
    width = square.sides[side + 1] - square.sides[side]
    return (place - square.sides[side] + reach) & PLACES - 1 < width + 2 * reach

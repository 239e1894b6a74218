"""A disk's bounding box: a square a hair wider than the disk, and the cells that it covers as it flies.

Columns and rows are not folded into the box. A disk's record has the last of each that it entered; those
that it has yet to leave follow from its position.
"""

import math
from typing import NamedTuple

from numba import uint64

from roughdisks.kernels.compiler.hints import counted, pick, rarely
from roughdisks.kernels.compiler.jit import inline
from roughdisks.kernels.physics.records import Gas, Record

# The bounding box's margins, for the round-off of coordinates and of times: shares of the box, and of the
# distance that the disk could fly between rescalings.
BOX_MARGIN, FLIGHT_MARGIN = 1e-9, 1e-14
# A radius in float32 is padded by this times the largest length in its arithmetic. That is 32 round-offs,
# where 24 would do: docs/engine.md has the bound.
PADDING = 32 * 2.0**-24
SMALL_BOX = 0.45  # a cell and a contact distance together span more than this share of one

Vector = tuple[float, float]


class Patch(NamedTuple):
    """A rectangle of cells, by its outermost columns and rows."""

    left: int
    right: int
    bottom: int
    top: int


class Axis(NamedTuple):
    """A flight along x or y."""

    start: float  # the centre, extrapolated back to time 0
    speed: float
    pace: float  # 1 / speed, but finite
    to_face: float  # from `start` to the face by which it would leave column or row 0
    lead: float  # from the centre to the bounding box's leading edge
    forward: bool  # towards higher columns or rows


class Flight(NamedTuple):
    x: Axis
    y: Axis
    padded_radius: float


@inline
def flight_of(gas: Gas, grid: Record, disk: Record) -> Flight:
    reach = (abs(disk.vx) + abs(disk.vy)) * gas.system[0].horizon
    start = disk.x - disk.vx * disk.t, disk.y - disk.vy * disk.t
    return flight(grid, start, (disk.vx, disk.vy), half_width(gas, disk) + FLIGHT_MARGIN * reach, reach)


@inline
def flight(grid: Record, start: Vector, velocity: Vector, half: float, reach: float) -> Flight:
    """`reach` bounds the way that the disk could fly between rescalings."""
    return Flight(
        _axis(start[0], velocity[0], half, grid.width),
        _axis(start[1], velocity[1], half, grid.height),
        half + PADDING * (2 * (grid.longer_side + half) + reach),
    )


@inline
def note_speed(grid: Record, velocity: Vector) -> bool:
    """Say if a new course is the fastest so far. Searches add 16 of its round-offs, squared, to u^2."""
    speed = abs(velocity[0]) + abs(velocity[1])
    is_highest = rarely(speed > grid.fastest)
    if is_highest:
        grid.fastest, grid.least_speed2 = speed, (1e-10 + 2.0**-20 * speed) ** 2
    return is_highest


@inline
def half_width(gas: Gas, disk: Record) -> float:
    return gas.species[disk.species].radius + BOX_MARGIN * gas.system[0].longer_side


@inline
def may_meet_again(gas: Gas, grid: Record, i: int, j: int) -> bool:
    """Whether two disks that touch may also share a cell through other images, in a small box."""
    a, b = gas.species[gas.disks[uint64(i)].species], gas.species[gas.disks[uint64(j)].species]
    return a.radius + b.radius > grid.one_image_below


@inline
def _axis(start: float, speed: float, half: float, width: float) -> Axis:
    pace, face = 1 / never_zero(speed), width / 2 + math.copysign(width / 2, speed)
    return Axis(start, speed, pace, face - start, math.copysign(half, speed), math.copysign(1.0, speed) > 0)


@inline
def never_zero(speed: float) -> float:
    return speed + math.copysign(1e-300, speed)


@inline
def under(gas: Gas, grid: Record, disk: Record, x: float, y: float) -> Patch:
    """The cells under a disk at (x, y), whatever its velocity."""
    return square(grid, x, y, half_width(gas, disk))


@inline
def square(grid: Record, x: float, y: float, half: float) -> Patch:
    across, up = grid.per_width, grid.per_height
    left, right = math.floor((x - half) * across), math.floor((x + half) * across)
    return Patch(left, right, math.floor((y - half) * up), math.floor((y + half) * up))


@inline
def set_out(disk: Record, flight: Flight, patch: Patch) -> None:
    """Begin a flight from a patch: note its foremost column and row."""
    disk.column = pick(flight.x.forward, patch.right, patch.left)
    disk.row = pick(flight.y.forward, patch.top, patch.bottom)


@inline
def covered(grid: Record, disk: Record, flight: Flight, now: float) -> Patch:
    """The cells that a disk in flight has entered, and not yet left."""
    return _from_front(disk, _rear(flight.x, grid.per_width, now), _rear(flight.y, grid.per_height, now))


@inline
def cross(grid: Record, disk: Record, flight: Flight, now: float, vertical: bool) -> Patch:
    """Take a disk into its next column, or row if `vertical`, and return the cells that it enters."""
    disk.column += counted(1 - vertical) * pick(flight.x.forward, 1, -1)
    disk.row += counted(1 * vertical) * pick(flight.y.forward, 1, -1)
    column = pick(vertical, _rear(flight.x, grid.per_width, now), disk.column)
    return _from_front(disk, column, pick(vertical, disk.row, _rear(flight.y, grid.per_height, now)))


@inline
def _rear(axis: Axis, per_length: float, now: float) -> int:
    """The column or row of the bounding box's trailing edge."""
    return math.floor((axis.start + axis.speed * now - axis.lead) * per_length)


@inline
def _from_front(disk: Record, column: int, row: int) -> Patch:
    return Patch(min(disk.column, column), max(disk.column, column), min(disk.row, row), max(disk.row, row))


@inline
def next_cell(patch: Patch, column: int, row: int) -> tuple[int, int]:
    """For going through a patch in one loop, whose end the CPU guesses wrong less often than those of two."""
    return pick(column < patch.right, column + 1, patch.left), row + (column >= patch.right)


@inline
def next_crossing(grid: Record, disk: Record, flight: Flight) -> tuple[float, bool]:
    """When the bounding box next enters cells, and whether that crossing is vertical."""
    x, y = flight.x, flight.y
    to_column = (disk.column * grid.width + x.to_face - x.lead) * x.pace
    to_row = (disk.row * grid.height + y.to_face - y.lead) * y.pace
    return min(to_column, to_row), to_row < to_column


@inline
def departure(flight: Flight, corner_x: float, corner_y: float) -> float:
    """When the bounding box will have left the cell with this lower left corner."""
    x, y = flight.x, flight.y
    return min((corner_x + (x.to_face + x.lead)) * x.pace, (corner_y + (y.to_face + y.lead)) * y.pace)

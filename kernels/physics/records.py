"""The records that hold a simulation, in the engine's units (see `renewal`)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = Any  # one element of a structured array; numba reads its fields as attributes
Records = NDArray[Any]

# One cache line. A disk is moved only when it collides: at time `now` it is at x + vx (now - t).
DISK = np.dtype(
    [
        ("x", "f8"),  # not folded into the box between renewals
        ("y", "f8"),
        ("vx", "f8"),
        ("vy", "f8"),
        ("t", "f8"),
        ("rim", "f8"),  # diameter x omega / 2
        ("species", "u2"),
        ("streak", "u1"),  # collisions in a row, each within the contact time of the last
        ("gear", "i1"),  # see GEAR: 0 for most disks, and negative in one half of a gear
        # The rest serves the search for events, and can be rebuilt from the above.
        ("version", "u4"),  # counts collisions, to expose predictions that are out of date
        ("column", "i4"),  # the last that its footprint entered; not folded either
        ("row", "i4"),
    ],
    align=True,
)
DISK_STATE = ("x", "y", "vx", "vy", "t", "rim", "species", "streak", "gear")

SPECIES = np.dtype(
    [
        ("radius", "f8"),
        ("mass", "f8"),
        ("rim_mass", "f8"),  # mass x kappa, so that the rotational energy is rim_mass rim^2 / 2
        ("coupled", "?"),  # some collision changes its spin; if none does, its rim speed is never rescaled
    ],
    align=True,
)

# Disks whose counter-rotation no collision changes (see `_gears`). Entry 0 is unused.
GEAR = np.dtype(
    [
        ("rim", "f8"),  # the true rim speed of that rotation, which the disks' own leave out
        ("momentum", "f8"),  # scratch
        ("inertia", "f8"),
    ],
    align=True,
)

# Sums over the collisions of species i with species j, of what disk i gained. Each term is divided by
# the gas's translational energy E at that instant (or its root), so cooling leaves the sums in range.
TALLY = np.dtype(
    [("collisions", "i8"), ("translational", "f8"), ("rotational", "f8"), ("rim", "f8")], align=True
)

# Everything about the gas as a whole.
SYSTEM = np.dtype(
    [
        ("box", "f8"),
        ("now", "f8"),  # time since the last renewal
        ("elapsed", "f8"),  # time before it
        ("speed_exponent", "i8"),  # true speeds are 2^speed_exponent times the stored ones
        ("horizon", "f8"),  # the next renewal is at this time ...
        ("renew_at", "i8"),  # ... or at this number of collisions
        ("collisions", "i8"),
        ("guarded", "i8"),  # collisions made elastic to prevent collapse
        ("contact_time", "f8"),  # t_c of the collapse guard
        ("mean_speed", "f8"),  # root mean square, at the last renewal
        ("energy", "f8"),  # E: translational, in the frame of the centre of mass
        ("energy_limit", "f8"),  # a gas that its spins heat past this needs new scales: it renews at once
        ("path", "f8"),  # the integral of sqrt(E) dt ...
        ("path_time", "f8"),  # ... up to this time
        ("virial", "f8"),  # the sum of contact distance x normal impulse / sqrt(E)
        ("drift_pending", "?"),  # the gas has a net momentum, which the next renewal sets aside ...
        ("drift_x", "f8"),  # ... as this true velocity of the engine's frame ...
        ("drift_y", "f8"),
        ("drift_since", "f8"),  # ... from this time on (at speed_exponent 0)
    ],
    align=True,
)

# The white noise on each species (see `white_noise`). Rates are those at which a variance grows.
DRIVE = np.dtype(
    [
        ("true_velocity_rate", "f8"),  # of each component, at speed_exponent 0
        ("true_rim_rate", "f8"),
        ("count", "f8"),
        ("density", "f8"),  # times the contact value
        ("rim_rate", "f8"),  # in the present units
        ("kick", "f8"),  # the standard deviation of each component
        ("variance", "f8"),  # scratch
    ],
    align=True,
)

# The white noise on the gas as a whole.
NOISE = np.dtype(
    [
        ("next_kick", "f8"),  # infinite without noise on the velocities
        ("spacing", "f8"),  # from one disk's kick to the next disk's
        ("next_disk", "i8"),
        ("stride", "i8"),  # from that disk to the next, so that neither a species nor a region comes in a row
        ("kicks_per_collision", "f8"),
        ("kick_key", "u8"),
        ("spin_key", "u8"),
        ("least_speed", "f8"),  # true; 0 without noise on the velocities
        ("centre_vx", "f8"),  # of the centre of mass, which the kicks move
        ("centre_vy", "f8"),
        ("per_total_mass", "f8"),
        ("energy_unit", "f8"),  # true energies, but for the unit of mass, are this times the stored ones
        ("dissipated", "f8"),  # by the collisions since the last sample, in those true units
        ("on", "?"),
        ("on_spins", "?"),
    ],
    align=True,
)

# A disk of a tile (see `tiles`). Nothing of a tile is ever saved.
MEMBER = np.dtype(
    [
        ("identity", "u4"),  # its index in the whole gas
        ("next_kicked", "u4"),  # the member whose kick is the next after its own ...
        ("turns", "u4"),  # ... so many turns later
    ],
    align=True,
)

# One collision in a list of them.
COLLISION = np.dtype(
    [
        ("time", "f8"),  # since the start
        ("speed_exponent", "i8"),
        ("disks", "i8", (2,)),
        ("normal", "f8", (2,)),  # from the first to the second
        ("velocity", "f8", (2,)),  # of the first relative to the second, before
        ("guarded", "?"),
    ],
    align=True,
)


def aligned(shape: tuple[int, ...], dtype: Any, make: Callable[..., Any] = np.zeros) -> Records:
    """An array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = make(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)

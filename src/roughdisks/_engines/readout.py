"""An engine's disks in true units, and as frames. Reading changes nothing."""

import math
from typing import Any

import numpy as np

from roughdisks._engines import drift, gears
from roughdisks._engines.engine import Engine
from roughdisks._engines.units import scaled
from roughdisks._model.frame import Frame
from roughdisks._support.checks import Floats
from roughdisks.kernels.physics import white_noise


def _unfolded(engine: Engine, axis: int, out: Floats) -> float:
    """Put the coordinates in the engine's frame in `out`, and return how far that frame has drifted."""
    disks, name = engine.disks, "xy"[axis]
    np.subtract(engine.system["now"], disks["t"], out=out)
    out *= disks[f"v{name}"]
    out += disks[name]
    out *= 2.0**engine.units.length
    return drift.displacement(engine.system, engine.units, engine.time)[axis]


def positions(engine: Engine) -> Floats:
    result, box = np.empty((len(engine.disks), 2)), engine.box
    for axis, column in enumerate(result.T):
        column += _unfolded(engine, axis, column) % box
    result %= box
    result[result == box] = 0  # where a tiny negative coordinate was rounded up
    return result


def images(engine: Engine, folded: Floats) -> Any:
    """How many boxes each disk has gone beyond its `folded` position, modulo 2^32."""
    result, way, box = engine.arrays.images.copy(), np.empty(len(engine.disks)), engine.box
    for axis in range(2):
        boxes, rest = divmod(_unfolded(engine, axis, way), box)
        way += rest
        way -= folded[:, axis]
        way /= box
        way += boxes % 2**32
        result[:, axis] += np.rint(way, out=way).astype(np.int64)
    return result


def stored_velocities(engine: Engine) -> Floats:
    return np.column_stack([engine.disks["vx"], engine.disks["vy"]])


def velocities(engine: Engine) -> Floats:
    return scaled(stored_velocities(engine), engine.units.speed) + drift.velocity(engine.system)


def stored_rims(engine: Engine) -> Floats:
    """With any noise up to now."""
    if not engine.arrays.noise["on_spins"][0]:
        return engine.disks["rim"]
    white_noise.read_rims(engine.arrays, rims := np.empty(len(engine.disks)))
    return rims


def rim_exponents(engine: Engine) -> Any:
    """For each species, the power of two between its stored and its true rim speeds."""
    return np.where(engine.arrays.species["coupled"], engine.units.speed, 0)


def spins(engine: Engine) -> Floats:
    index = engine.disks["species"]
    rims = scaled(stored_rims(engine), rim_exponents(engine)[index]) + gears.rims(engine.arrays)
    return rims / (engine.gas.diameters / 2)[index]


def frame(engine: Engine) -> Frame:
    gas, system, index = engine.gas, engine.system, engine.disks["species"].copy()
    # The system's energy is a running sum: ample for choosing a unit, and the frame states which.
    temperature = float(scaled(system["energy"] / len(index), engine.units.mass)) or 1.0
    log_unit = math.log(temperature) / 2 + engine.units.speed * math.log(2)
    per_true_speed = math.exp(min(-log_unit, 300))  # for what is set aside, and never cools
    per_rim = np.where(engine.arrays.species["coupled"], 1 / math.sqrt(temperature), 1)
    folded = positions(engine)
    boxes = images(engine, folded)
    # In place, and before the larger arrays: temporaries here set a large run's peak memory.
    turning = stored_rims(engine) * per_rim[index]
    turning += gears.rims(engine.arrays) * per_true_speed
    turning /= np.where(gas.counts > 0, gas.diameters / 2, 1)[index]
    moving = stored_velocities(engine)
    centre = drift.take_out(engine.arrays, gas, moving)
    moving /= math.sqrt(temperature)
    clocks = engine.collisions, engine.log_time, 2 * log_unit
    return Frame(
        *clocks,
        folded,
        moving,
        turning,
        index,
        engine.box,
        boxes,
        gas,
        drift.velocity(system) + scaled(centre, engine.units.speed),
    )

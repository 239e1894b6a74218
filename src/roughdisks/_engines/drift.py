"""The motion of the centre of mass, which rescalings set aside so that it can't swamp that of the disks."""

import math

import numpy as np

from roughdisks._engines.units import Units, scaled
from roughdisks._model.gas import Mixture
from roughdisks._model.physics import conserves_momentum
from roughdisks._support.checks import Floats
from roughdisks.kernels.physics.records import Gas, Record


def notice(arrays: Gas, gas: Mixture) -> None:
    """Have the next rescaling keep the gas's net momentum, if that is more than round-off."""
    disks, system = arrays.disks, arrays.system[0]
    masses = arrays.species["mass"][disks["species"]]
    momentum = (masses * disks["vx"]).sum(), (masses * disks["vy"]).sum()
    speed = math.hypot(*momentum * np.array(conserves_momentum(gas))) / masses.sum()
    system["drift_pending"] = speed > 1e-12 * system["mean_speed"]


def take_out(arrays: Gas, gas: Mixture, velocities: Floats) -> Floats:
    """Take from stored `velocities` the drift that the next rescaling would set aside, and return it."""
    centre = np.zeros(2)
    if arrays.system["drift_pending"][0] or arrays.system["wanders"][0]:
        masses = arrays.species["mass"][arrays.disks["species"]]
        for axis in np.flatnonzero(conserves_momentum(gas)):
            centre[axis] = np.average(velocities[:, axis], weights=masses)
        velocities -= centre
    return centre


def velocity(system: Record) -> Floats:
    """The unscaled velocity of the engine's frame."""
    return np.array([system["drift_x"], system["drift_y"]])


def displacement(system: Record, units: Units, time: float) -> list[float]:
    """How far that frame has gone by the unscaled `time`, beyond what the positions hold."""
    drifting = time - float(scaled(system["drift_since"], units.length))
    shifts = [speed * drifting for speed in velocity(system).tolist()]
    return [shift if math.isfinite(shift) else 0.0 for shift in shifts]

"""Correlations in time, from many origins: of a disk's velocity and spin, and of the longest waves.

Time is counted in collisions, and speeds in the thermal one, so that a cooling gas is stationary.
"""

import math

import numpy as np

from roughdisks._engines.common import readout
from roughdisks._engines.common.engine import Engine
from roughdisks._engines.observers import MOST_SPECIES_RESOLVED, WAVE_LAGS, Pace
from roughdisks._engines.observers.observer import Followed, Observer, added
from roughdisks._support.checks import Floats

MOST_BLOCKS = 32
SAMPLES_PER_COLLISION = 2
# Samples from one origin of the autocorrelations to the next, which are so many memories apart.
SHORTEST_WINDOW, LONGEST_WINDOW, MEMORIES = 32, 1024, 8
SOUND_PER_SAMPLE = 0.5  # radians, at most; in a large box the waves are sampled less often
FIELDS = ("number", "momentum", "translational", "rotational")  # of each, after the transverse momentum


def _interval(engine: Engine) -> int:
    return max(1, len(engine.disks) // (2 * SAMPLES_PER_COLLISION))


def _motion(engine: Engine, disks: Followed) -> Floats:
    """[v_x, v_y or rim speed, disk]. A spin that nothing changes is given as 0."""
    rims = disks.of(readout.stored_rims(engine))
    if not (coupled := engine.arrays.species["coupled"]).all():
        rims = np.where(coupled[disks.species], rims, 0)
    cooling_unit = math.sqrt(engine.system["energy"] / len(engine.disks)) or 1.0
    motion = np.concatenate([disks.velocities(), rims[None]])
    motion *= 2.0**engine.units.speed if engine.gas.drive else 1 / cooling_unit
    return motion


class Autocorrelations(Observer):
    group = "autocorrelations"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._followed = Followed(engine)

    def begin(self, first_stop: int, pace: Pace) -> None:
        wanted = MEMORIES * max(pace.velocity.max(), pace.spin.max()) * SAMPLES_PER_COLLISION
        window = 2 ** math.ceil(math.log2(min(max(wanted, SHORTEST_WINDOW), LONGEST_WINDOW)))
        # Eight to an octave. The last is the next origin.
        samples = [k for k in range(window + 1) if k % (1 << max(k.bit_length() - 4, 0)) == 0]
        self._known = {
            "next_stop": first_stop,
            "stops": 0,
            "blocks": (),
            "lags": np.array(samples) * _interval(self._engine),  # in pair collisions
            "origin": np.zeros((3, len(self._followed.species))),
            "window": np.zeros((len(samples) - 1, 2, len(pace.velocity))),
        }

    def _block_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self._known["window"].shape)

    def sample(self) -> None:
        known, motion = self._known, _motion(self._engine, self._followed)
        lags, window, blocks = known["lags"], known["window"].copy(), known["blocks"]
        windows, k = divmod(known["stops"], len(window))
        origin = known["origin"] if k else motion
        products = motion * origin
        window[k] = self._followed.means(products[0] + products[1]), self._followed.means(products[2])
        if k == len(window) - 1:
            blocks = added(blocks, windows, window, MOST_BLOCKS)
        progress = {"next_stop": self.next_stop + int(lags[k + 1] - lags[k]), "stops": known["stops"] + 1}
        self._known = known | progress | {"blocks": blocks, "origin": origin, "window": window}


class LongestWaves(Observer):
    """Along the box's longer side; in a square, along both.

    A standing wave has its density and energy in step with cos kx, and its longitudinal momentum with sin kx.
    Each axis has two such waves, a quarter of a wavelength apart, and all have the same correlations.
    """

    group = "waves"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._disks = disks = Followed(engine, everyone=True)
        sides = [float(engine.system[side]) for side in ("width", "height")]
        self._length, self._axes = max(sides), [k for k in (0, 1) if sides[k] == max(sides)]
        present = np.flatnonzero(engine.gas.counts)
        self._groups: list[slice | np.ndarray] = [slice(None)]
        if 1 < len(present) <= MOST_SPECIES_RESOLVED:
            self._groups = [_run_of(np.flatnonzero(disks.species == s)) for s in present]
        self._masses, self._rim_masses = (
            engine.arrays.species[name][disks.species] for name in ("mass", "rim_mass")
        )

    def begin(self, first_stop: int, pace: Pace) -> None:
        samples = max(1, math.floor(SOUND_PER_SAMPLE * pace.sound * SAMPLES_PER_COLLISION))
        self._known = {
            "next_stop": first_stop,
            "stops": 0,
            "blocks": (),
            "interval": np.array([samples * _interval(self._engine)]),
            "wavelength": np.array([self._length]),
            "recent": np.zeros((WAVE_LAGS, 2 * len(self._axes), 1 + len(FIELDS) * len(self._groups))),
        }

    def _block_shape(self, name: str) -> tuple[int, ...]:
        lags, _, fields = self._known["recent"].shape
        return lags, fields, fields

    def sample(self) -> None:
        known, now = self._known, self._amplitudes()
        recent, blocks = np.concatenate([now[None], known["recent"][:-1]]), known["blocks"]
        if (origins := known["stops"] + 1 - WAVE_LAGS) >= 0:
            blocks = added(blocks, origins, np.einsum("wa,lwb->lab", now, recent), MOST_BLOCKS)
        progress = {"next_stop": self.next_stop + int(known["interval"][0]), "stops": known["stops"] + 1}
        self._known = known | progress | {"blocks": blocks, "recent": recent}

    def _amplitudes(self) -> Floats:
        """[standing wave, field]."""
        motion, turns = _motion(self._engine, self._disks), self._disks.places() / self._length
        momenta = self._masses * motion[:2]
        moving = (momenta[0] * motion[0] + momenta[1] * motion[1]) / 2
        spinning = self._rim_masses * motion[2] ** 2 / 2
        waves = []
        for axis in self._axes:
            # Single precision is ample for a phase, and several times as fast.
            phases = (2 * math.pi * (turns[axis] - np.rint(turns[axis]))).astype(np.float32)
            shapes = np.array([np.cos(phases), np.sin(phases)], float)
            fields = np.array([momenta[1 - axis], np.ones_like(moving), momenta[axis], moving, spinning])
            sums = np.array([np.einsum("wi,fi->wf", shapes[:, one], fields[:, one]) for one in self._groups])
            sums[:, :, 2] = sums[:, ::-1, 2] * (1, -1)
            waves.append(np.column_stack([sums[:, :, 0].sum(axis=0), *sums[:, :, 1:]]))
        return np.concatenate(waves)


def _run_of(members: np.ndarray) -> slice | np.ndarray:
    """A slice if they are in a row, as they are unless the disks are the user's own."""
    return slice(members[0], members[-1] + 1) if members[-1] - members[0] < len(members) else members

"""How far the disks of a uniform gas go, from which its diffusion coefficients follow.

Over a time t in which it forgets its velocity, a disk's step a has <a . a> = 4 D (t - t0). The offset t0 is
what a shares with the step b before it, 2 <a . b> = 4 D t0. So <a . (a + 2 b)> = 4 D t, with nothing to fit.
"""

import math

import numpy as np

from roughdisks._engines.common.engine import Engine
from roughdisks._engines.observers import STEP_COLUMNS, Pace
from roughdisks._engines.observers.observer import Followed, Observer, added

MOST_BLOCKS = 128
# A step lasts at least so many times a disk's memory, which leaves out exp(-6) / 6 of D.
MEMORIES = 6
# Stops start so many collisions per disk apart, so that a short run has enough of them. That doubles from
# time to time, until the collisions, per disk and in all, pay for a sample.
FIRST_INTERVAL, STOPS_PER_DOUBLING = 8, 6
CHEAP_INTERVAL, CHEAP_COLLISIONS = 24, 40_000
LONGEST_STEP = 2**60


class Displacements(Observer):
    group = "diffusion"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._followed = Followed(engine)

    def begin(self, first_stop: int, pace: Pace) -> None:
        engine, size = self._engine, len(pace.velocity)
        least = np.maximum(MEMORIES * pace.velocity, FIRST_INTERVAL) * len(engine.disks) / 2
        self._known = {
            "next_stop": first_stop,
            "stops": 0,
            "blocks": (),
            "least_step": np.ceil(np.minimum(least, LONGEST_STEP)).astype(np.int64),
            # The end of each species' last step, in pair collisions and by the clock; and each disk's place
            # then, and that step.
            "last_collisions": np.full(size, first_stop),
            "last_clock": np.zeros(size),
            "place": np.zeros((2, len(self._followed.species)), np.float32),
            "step": np.zeros((2, len(self._followed.species)), np.float32),
            "has_stepped": np.zeros(size, bool),
        }

    def _block_shape(self, name: str) -> tuple[int, ...]:
        return len(STEP_COLUMNS), len(self._engine.gas.species)

    def _clock(self) -> float:
        """The time in which the gas is stationary: the unscaled one, or while it cools that of sqrt(E) dt."""
        engine = self._engine
        if engine.gas.drive:
            return math.ldexp(engine.system["elapsed"] + engine.system["now"], -engine.units.speed)
        return float(engine.system["path"])

    def sample(self) -> None:
        known, now, clock = self._known, self.next_stop, self._clock()
        place, stops = self._followed.places().astype(np.float32), known["stops"]
        known = known | {"next_stop": now + self._interval(stops), "stops": stops + 1}
        if not stops:
            self._known = known | {"place": place, "last_clock": np.full_like(known["last_clock"], clock)}
            return
        step, collisions = place - known["place"], now - known["last_collisions"]
        due = collisions >= known["least_step"]  # a heavy species may take several intervals over a step
        if stops > 1:
            products = step * (step + 2 * known["step"])
            # Long steps tell no more than short ones, so each is weighted by the inverse of its length.
            squares = self._followed.means(products[0] + products[1]) / collisions
            sample = np.array([squares, (clock - known["last_clock"]) / collisions, due, collisions])
            sample *= due & known["has_stepped"]
            known["blocks"] = added(known["blocks"], stops - 2, sample, MOST_BLOCKS)
        if not due.all():
            stepping = due[self._followed.species]
            place, step = np.where(stepping, place, known["place"]), np.where(stepping, step, known["step"])
        self._known = known | {
            "place": place,
            "step": step,
            "last_collisions": np.where(due, now, known["last_collisions"]),
            "last_clock": np.where(due, clock, known["last_clock"]),
            "has_stepped": due | known["has_stepped"],
        }

    def _interval(self, stops: int) -> int:
        first = int(self._known["least_step"].min())
        cheap = max(CHEAP_INTERVAL * len(self._engine.disks) // 2, CHEAP_COLLISIONS, first)
        return min(first << min(stops // STOPS_PER_DOUBLING, 16), cheap)

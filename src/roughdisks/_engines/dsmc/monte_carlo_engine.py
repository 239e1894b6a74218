"""Direct simulation Monte Carlo: the same gas and collision rule, with molecular chaos built in."""

from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._engines.common import quenching
from roughdisks._engines.common.container import simulated_size
from roughdisks._engines.common.engine import Engine
from roughdisks._engines.setup import initial_state
from roughdisks._model.box import Size
from roughdisks._model.gas import Mixture, box_of
from roughdisks._model.scope import DSMC
from roughdisks.kernels.physics import dsmc

TRIALS_PER_CALL = 1_000_000


class MonteCarloEngine(Engine):
    """Collision rates carry the theory's contact values: 1 in the dilute limit, Enskog's otherwise."""

    def __init__(self, gas: Mixture, size: Size) -> None:
        DSMC.check(gas)
        super().__init__(gas, size)
        radii, counts = self.arrays.species["radius"], gas.counts.astype(float)
        cross_sections = 2 * (radii[:, None] + radii) * theory.contact_values(gas)
        self._selection = dsmc.PairSelection(
            first=np.concatenate([[0], np.cumsum(gas.counts)]),
            pair_rates=np.outer(counts, counts)
            / 2
            * cross_sections
            / (self.system["width"] * self.system["height"]),
            top_speeds=np.zeros(len(counts)),
            cumulative=np.zeros(len(counts) ** 2),
            random_state=np.zeros(1, np.uint64),
        )

    @classmethod
    def generate(cls, gas: Mixture, start: initial_state.Start) -> "MonteCarloEngine":
        engine, rng = cls(gas, simulated_size(gas)), start.rng
        engine.disks["species"] = initial_state.species_index(gas)
        if box_of(gas).shear_rate:  # where the flow is 0
            engine.disks["y"] = engine.system["height"] / 2
        engine.start(*initial_state.maxwellian(gas, start.motion, rng))
        engine.system["rescale_at"] = 0  # which finds the first bounds on the speeds
        engine._selection.random_state[:] = rng.integers(2**64, dtype=np.uint64)
        engine.seed_noise(rng)
        return engine

    @property
    def at_rest(self) -> bool:
        return quenching.is_at_rest(self.arrays, has_positions=False)

    def _take_turn(self, collisions: int, share: float) -> None:
        dsmc.run_trials(self.arrays, self._selection, self.samples, collisions, int(share * TRIALS_PER_CALL))

    def snapshot(self) -> dict[str, Any]:
        own = {"top_speeds": self._selection.top_speeds, "random_state": self._selection.random_state}
        return super().snapshot() | {f"dsmc/{name}": array for name, array in own.items()}

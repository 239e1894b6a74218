"""How long a uniform gas takes to forget, by the paper's theory. It sets when a run samples its disks."""

import functools
import math

import numpy as np

from roughdisks import theory
from roughdisks._analysis.predictions.uniform_gas import predict
from roughdisks._engines.observers import Pace
from roughdisks._model.gas import Mixture
from roughdisks._model.physics import spins_change
from roughdisks._support.checks import Floats
from roughdisks.theory._pairs import Pairs, number_fractions
from roughdisks.theory._transport.stability import longest_wave

SLOWEST = 1e-9  # per collision per disk; in a cooling gas a heavy intruder may never forget


@functools.lru_cache(maxsize=16)
def pace(gas: Mixture) -> Pace:
    """A disk's velocity and spin decay as in the first Sonine approximation."""
    state, chi, present = predict(gas).state, theory.contact_values(gas), gas.counts > 0
    pairs, fractions = Pairs.of(gas, chi), number_fractions(gas)
    temperatures = state.translational if state else np.ones(len(gas.species))
    nu = pairs.frequencies(temperatures / gas.masses)
    frequency = float(fractions @ nu.sum(axis=1))
    speed = math.sqrt(state.temperature) if isinstance(state, theory.Steady) else math.inf
    cooling = state.cooling_per_collision if state and not gas.drive else 0.0

    def memory(share_lost: Floats, drag: Floats, of_species: np.ndarray) -> Floats:
        rate = ((nu * share_lost).sum(axis=1) + drag / speed) / frequency - cooling / 2
        return np.where(of_species, 1 / np.fmax(rate, SLOWEST), 0)

    # Disks that slide lose less along the tangent, so with friction none of that is counted on.
    velocity = memory(pairs.normal + pairs.tangential / 2 * (gas.friction is None), pairs.drag[0], present)
    compressibility = 1 + 2 * (gas.packing_fraction or 0) * float(fractions @ chi @ fractions)
    sound_speed = compressibility * math.sqrt(
        2 * np.nansum(fractions * temperatures) / (fractions @ gas.masses)
    )
    longest = longest_wave(gas)
    return Pace(
        velocity,
        memory(pairs.grip, pairs.drag[1], spins_change(gas)),
        frequency * longest / (2 * math.pi * sound_speed),
    )

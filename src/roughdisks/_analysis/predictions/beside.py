"""What each theory predicts for a measured quantity."""

import math
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture

# The paper takes a Maxwellian, with independent spins.
_ZERO_IN_THE_PAPER = ("velocity_cumulant", "spin_cumulant", "spin_velocity_correlation")


def predicted(gas: Mixture, state: Any, name: str) -> Any:
    """By the paper's or the Boltzmann equation's `state`, whose fields have the quantities' names. Or NaN."""
    if state is None:
        return math.nan
    is_paper = isinstance(state, theory.HCS)
    if name in ("mean_spin", "antisymmetric_stress") or (is_paper and name in _ZERO_IN_THE_PAPER):
        return 0.0
    match name:
        case "spin_ratio":
            return state.rotational / state.translational
        case "kinetic_stress":  # the theories are for a dilute gas
            return state.stress
        case "normal_stress_difference":
            return state.stress[0, 0] - state.stress[1, 1]
        case "collision_frequency" if is_paper and not isinstance(state, theory.Sheared):
            return theory.rates(gas, state.translational, state.rotational).nu
        case "true_collision_frequency":
            return predicted(gas, state, "collision_frequency") * np.sqrt(state.temperature)
    return getattr(state, name, math.nan)

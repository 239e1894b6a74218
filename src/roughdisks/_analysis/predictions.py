"""What the theory expects of a uniform gas: its HCS or steady state, and the size at which it shears."""

import functools
import math
from typing import NamedTuple

from roughdisks import theory
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture
from roughdisks.theory._hcs import stationary

# Shares of the predicted critical size. EDMD shears from about 0.8, and the ratios feel it from 0.7.
SAFE_SIZE, UNSAFE_SIZE = 0.4, 0.7

GROWING_SPINS = (
    "Any mean spin would grow in this gas, as its species turn each other like gears, and the theory's HCS "
    "has none: raise beta between disks of one species, or compare with theory.evolve."
)


class Prediction(NamedTuple):
    state: theory.HCS | None
    relaxation_rate: float  # of the temperatures, per collision per disk
    spin_rate: float  # the same, with mean spins
    problem: str = ""  # why there is no state


@functools.lru_cache(maxsize=16)
def predict(gas: Mixture) -> Prediction:
    try:
        return Prediction(
            stationary(gas), theory.relaxation_rate(gas), theory.relaxation_rate(gas, mean_spin=True)
        )
    except theory.NoHCSError as error:
        return Prediction(None, math.nan, math.nan, str(error))


@functools.lru_cache(maxsize=16)
def critical_size(gas: Mixture) -> float:
    """The N x phi at which the gas shears; infinite if it is driven, or if the theory can't tell."""
    try:
        return theory.stability(gas).critical_size
    except ValueError:
        return math.inf


def size_over_critical(gas: Mixture) -> float:
    return float(gas.counts.sum() * (gas.packing_fraction or 0) / critical_size(gas))


def smaller_box(gas: Mixture) -> str:
    """A sentence on how to keep a gas uniform."""
    count, packing_fraction = int(gas.counts.sum()), gas.packing_fraction or 0
    size, critical = count * packing_fraction, critical_size(gas)
    if size < SAFE_SIZE * critical:
        return f"For the HCS, lower packing_fraction or the counts (N x phi is {size:,.5g})."
    return (
        f"N x phi is {size:,.5g}, and this gas shears at about {critical:.3g}: for the HCS, lower "
        f"packing_fraction to {SAFE_SIZE * critical / count:.2g}, or the number of disks to "
        f"{SAFE_SIZE * critical / packing_fraction:,.0f}."
    )


def forewarning(case: Case) -> str:
    """What to say before a run whose box is too large for the HCS; or nothing."""
    gas = case.gas
    if case.settings.method != "edmd" or size_over_critical(gas) < UNSAFE_SIZE:
        return ""
    expected = "The box is too large for this gas to stay uniform, so expect vortices, and perhaps clusters."
    return f"{expected} {smaller_box(gas)}"

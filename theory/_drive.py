"""The white noise that holds a gas at a wanted temperature."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture
from roughdisks._support import checks
from roughdisks.theory._boltzmann.states import boltzmann
from roughdisks.theory._hcs import steady

# Each theory's steady state, and the error in ln T at which the search ends.
THEORIES: dict[str, tuple[Callable[[Mixture], Any], float]] = {
    "paper": (steady, 1e-9),
    "boltzmann": (boltzmann, 1e-4),
}
MAX_STEPS = 30


def drive_for(gas: Mixture, temperature: float, theory: str = "paper") -> Drive:
    """The drive whose steady state has this true T_1^tr.

    The gas's own drive gives the proportions of the noise, over the species and between velocities and spins,
    and keeps its drag. Without any noise there, all velocities are heated equally fast.

    Args:
        theory: "paper" balances the noise against the rates of Table III, as `steady` does. "boltzmann" takes
            seconds, and is exact for a dilute gas.

    Example:
        >>> driven = gas.replace(drive=drive_for(gas, temperature=2.5))
    """
    gas._refuse("a drive for a wanted temperature", "walls", "shear_rate")
    wanted = math.log(checks.number("temperature", temperature, 1e-60, 1e60))
    if not isinstance(theory, str) or theory not in THEORIES:
        raise checks.refuse("theory", theory, '"paper" or "boltzmann"')
    steady_state, tolerance = THEORIES[theory]
    shape = gas.drive or Drive()
    if not gas._heating.any():
        shape = replace(shape, translational=1.0)

    def times(log_factor: float) -> Drive:
        rates = {
            kind: np.multiply(getattr(shape, kind), math.exp(log_factor))
            for kind in ("translational", "rotational")
        }
        return replace(shape, **{kind: values.tolist() for kind, values in rates.items()})

    # Collisions dissipate as T^(3/2), so without drag one step is exact. With it, the secant goes on.
    log_factor, slope, last = 0.0, 2 / 3, None
    for _ in range(MAX_STEPS):
        miss = math.log(steady_state(gas.replace(drive=times(log_factor))).temperature) - wanted
        if last:
            slope = min(max((miss - last[1]) / (log_factor - last[0]), 0.5), 1.5)
        last, log_factor = (log_factor, miss), log_factor - miss / slope
        if abs(miss) < tolerance or not gas._drag.any():
            return times(log_factor)
    raise ValueError(f"no drive could be found that holds this gas at the temperature {temperature:g}")

"""The white noise that holds a gas at a wanted temperature."""

import math
from dataclasses import replace

import numpy as np

from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture, drag_rates, heating_rates
from roughdisks._model.scope import DRAG, FRICTION, NOISE, check_scope
from roughdisks._support import checks
from roughdisks.theory._boltzmann.states import boltzmann
from roughdisks.theory._paper.hcs import NoHCSError, steady

THEORIES = ("paper", "boltzmann")
MAX_STEPS = 30
LOG_STRIDES = (5, 10, 20, 40, 80)  # in the search for rates on either side of the right ones
BOLTZMANN_ERROR = 1e-4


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
    check_scope("a drive for a wanted temperature", gas, knows=(FRICTION, NOISE, DRAG))
    temperature = checks.number("temperature", temperature, 1e-60, 1e60)
    if not isinstance(theory, str) or theory not in THEORIES:
        raise checks.refuse("theory", theory, '"paper" or "boltzmann"')
    if not heating_rates(gas).any():
        gas = gas.replace(drive=replace(gas.drive or Drive(), translational=1.0))
    aim = temperature
    for _ in range(MAX_STEPS):
        drive = _by_the_paper(gas, aim)
        if theory == "paper":
            return drive
        # The two theories' temperatures have a fixed ratio, or with drag one that changes slowly.
        ratio = boltzmann(gas.replace(drive=drive)).temperature / temperature
        aim /= ratio
        if abs(ratio - 1) < BOLTZMANN_ERROR or not drag_rates(gas).any():
            return _by_the_paper(gas, aim)
    raise _out_of_reach(temperature)


def _by_the_paper(gas: Mixture, temperature: float) -> Drive:
    if not drag_rates(gas).any():  # collisions dissipate as T^(3/2)
        return _with_noise_times(gas, (temperature / steady(gas).temperature) ** 1.5)
    from scipy.optimize import brentq

    failures = []

    def excess(log_factor: float) -> float:
        try:
            found = steady(gas.replace(drive=_with_noise_times(gas, math.exp(log_factor)))).temperature
        except NoHCSError as error:  # drag stops disks whose spins alone are driven, if that is too weakly
            failures.append(error)
            found = 0.0
        return (found - temperature) / (found + temperature)

    near = 0.0
    for step in -math.copysign(1, excess(0)) * np.array(LOG_STRIDES):
        if excess(near + step) * step >= 0:
            root = brentq(excess, near, near + step, xtol=1e-11)
            if abs(excess(root)) < 1e-6:
                return _with_noise_times(gas, math.exp(root))
            break
        near += step
    raise failures[-1] if failures else _out_of_reach(temperature)


def _with_noise_times(gas: Mixture, factor: float) -> Drive:
    assert gas.drive
    rates = {kind: getattr(gas.drive, kind) for kind in ("translational", "rotational")}
    return replace(gas.drive, **{kind: np.multiply(rate, factor).tolist() for kind, rate in rates.items()})


def _out_of_reach(temperature: float) -> ValueError:
    return ValueError(f"no drive could be found that holds this gas at the temperature {temperature:g}")

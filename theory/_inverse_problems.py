"""The parameter that gives a wanted steady state, by either theory: a white noise, or a constant beta."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture, box_of, drag_rates, heating_rates
from roughdisks._model.physics import rough_pairs
from roughdisks._model.scope import DRAG, FRICTION, NOISE, SHEAR, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.refinement import UnsolvedError
from roughdisks.theory._boltzmann.states import Boltzmann, boltzmann
from roughdisks.theory._extensions.driving import Steady, steady
from roughdisks.theory._paper.hcs import NoHCSError

THEORIES = ("paper", "boltzmann")
MAX_STEPS = 30
LOG_STRIDES = (5, 10, 20, 40, 80)  # in the search for rates on either side of the right ones
BOLTZMANN_ERROR = 1e-4
NUDGE = 3e-3  # in ln(1 + beta), for a slope: well above the error of the Boltzmann solver
LEAST_GRIP = 1e-9  # of 1 + beta


def drive_for(gas: Mixture, temperature: float, theory: str = "paper") -> Drive:
    """The drive whose steady state has this unscaled T_1^tr.

    The gas's own drive gives the proportions of the noise, over the species and between velocities and spins,
    and keeps its drag. Without any noise there, all velocities are heated equally fast.

    Args:
        theory: "paper" balances the noise against the production rates, as `steady` does. "boltzmann"
            takes seconds, and is exact for a dilute gas.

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


@dataclass(frozen=True)
class EffectiveBeta:
    """One constant can't reproduce everything, so this also says what is left over.

    Attributes:
        beta: for all pairs of a gas without friction.
        ratio_mismatch: the largest relative difference that it leaves in any temperature over T_1^tr. One
            species has a single ratio, which is usually met.
        temperature_mismatch: the unscaled T_1^tr with this beta, over that with friction, less 1.
        sliding: the share of collisions that slide in the gas with friction.
    """

    beta: float
    ratio_mismatch: float
    temperature_mismatch: float
    sliding: float


def effective_beta(
    gas: Mixture, contact_values: ArrayLike | None = None, *, theory: str = "boltzmann"
) -> EffectiveBeta:
    """The constant beta at which disks without friction have the steady temperature ratios of `gas`.

    The logarithms of the ratios are fitted by least squares. A gas with neither drive nor shear has no steady
    state, so it is given white noise on its velocities, alike for all species; the strength doesn't matter.
    Both gases are solved by `boltzmann`, or with theory="paper" by `steady`, which also takes a shear.

    For one species under such noise, the paper's approximation gives 1 + effective = (1 + beta) 2z / (1 + z),
    where z is the share of collisions that stick.

    Example:
        >>> effective_beta(Mixture([Species(1, 1, 1)], alpha=0.9, beta=0.4, friction=0.1)).beta
    """
    from scipy.optimize import least_squares

    if theory not in THEORIES:
        raise checks.refuse("theory", theory, '"boltzmann" or "paper"')
    check_scope("the fit of an effective beta", gas, knows=(SHEAR, FRICTION, NOISE, DRAG))
    if theory == "boltzmann":
        check_scope('an effective beta with theory="boltzmann"', gas, knows=(FRICTION, NOISE, DRAG))
    if gas.friction is None:
        raise ValueError("an effective beta needs a gas with friction: without it, beta is constant already")
    if not (gas.drive or box_of(gas).shear_rate):
        gas = gas.replace(drive=Drive(translational=1))
    solve = boltzmann if theory == "boltzmann" else steady
    target = solve(gas, contact_values)
    states: dict[float, Steady | Boltzmann] = {}

    def constant(log_grip: float) -> Steady | Boltzmann:
        if log_grip not in states:
            states[log_grip] = solve(gas.replace(friction=None, beta=np.expm1(log_grip)), contact_values)
        return states[log_grip]

    def mismatch(x: Floats) -> Floats:
        return np.nan_to_num(np.log(_ratios(constant(x[0])) / _ratios(target)))

    def slope(x: Floats) -> Floats:
        return ((mismatch(x) - mismatch(x - NUDGE)) / NUDGE)[:, None]

    sliding = target.sliding
    if not (rough_pairs(gas) & (gas.counts > 0)).any():
        return EffectiveBeta(-1.0, 0.0, 0.0, sliding)
    grip = (1 + gas.beta[rough_pairs(gas)].mean()) * 2 * (1 - sliding) / (2 - sliding)
    start = np.log(np.clip(grip, 2 * LEAST_GRIP, 2 - NUDGE))
    fit = least_squares(mismatch, start, slope, np.log([LEAST_GRIP, 2]), xtol=1e-5, ftol=1e-5, gtol=1e-13)
    if not fit.success:
        raise UnsolvedError(f"the fit of an effective beta did not converge: {fit.message}")
    return EffectiveBeta(
        beta=float(np.expm1(fit.x[0])),
        ratio_mismatch=float(np.abs(np.expm1(fit.fun)).max()),
        temperature_mismatch=constant(fit.x[0]).temperature / target.temperature - 1,
        sliding=sliding,
    )


def _ratios(state: Steady | Boltzmann) -> Floats:
    return np.append(state.translational, state.rotational)

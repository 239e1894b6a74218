"""The constant beta that stands in for friction."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture, box_of
from roughdisks._model.physics import rough_pairs
from roughdisks._model.scope import DRAG, FRICTION, NOISE, SHEAR, check_scope
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._boltzmann.states import Boltzmann, boltzmann
from roughdisks.theory._contact import choose_contact_values
from roughdisks.theory._paper.hcs import Steady, steady

NUDGE = 3e-3  # in ln(1 + beta), for a slope: well above the error of the Boltzmann solver
LEAST_GRIP = 1e-9  # of 1 + beta


@dataclass(frozen=True)
class EffectiveBeta:
    """One constant can't reproduce everything, so this also says what is left over.

    Attributes:
        beta: for all pairs of a gas without friction.
        ratio_mismatch: the largest relative difference that it leaves in any temperature over T_1^tr. One
            species has a single ratio, which is usually met.
        temperature_mismatch: the true T_1^tr with this beta, over that with friction, less 1.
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

    if theory not in ("boltzmann", "paper"):
        raise checks.refuse("theory", theory, '"boltzmann" or "paper"')
    check_scope("theory.effective_beta", gas, knows=(SHEAR, FRICTION, NOISE, DRAG))
    if theory == "boltzmann":
        check_scope('theory.effective_beta with theory="boltzmann"', gas, knows=(FRICTION, NOISE, DRAG))
    if gas.friction is None:
        raise ValueError(
            "theory.effective_beta needs a gas with friction: without it, beta is constant already"
        )
    chi, _ = choose_contact_values(gas, contact_values)
    if not (gas.drive or box_of(gas).shear_rate):
        gas = gas.replace(drive=Drive(translational=1))
    solve = boltzmann if theory == "boltzmann" else steady
    target = solve(gas, chi)
    states: dict[float, Steady | Boltzmann] = {}

    def constant(log_grip: float) -> Steady | Boltzmann:
        if log_grip not in states:
            states[log_grip] = solve(gas.replace(friction=None, beta=np.expm1(log_grip)), chi)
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
    return EffectiveBeta(
        beta=float(np.expm1(fit.x[0])),
        ratio_mismatch=float(np.abs(np.expm1(fit.fun)).max()),
        temperature_mismatch=constant(fit.x[0]).temperature / target.temperature - 1,
        sliding=sliding,
    )


def _ratios(state: Steady | Boltzmann) -> Floats:
    return np.append(state.translational, state.rotational)

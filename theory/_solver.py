"""Finds the root of the HCS balance for many gases at once; scipy's root finders take one at a time."""

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.theory._balance import Balance

TOLERANCE = 1e-8  # on the last correction to any ln T; convergence is quadratic, so far less is left
RESIDUAL_TOLERANCE = 1e-10
LONGEST_STEP = 2.0  # in ln T
MAX_STEPS = 300
WIDEST_RANGE = 200.0  # of ln y, so that a start that runs away fails without overflowing


def solve(balance: Balance, start: Floats) -> Floats:
    """The ln y[g, p, i] that balance, in cooling up to a constant; NaN for a gas that did not converge.

    This is pseudo-transient continuation: implicit Euler steps along d ln y / d tau = residual. Far from
    the root they are short, and relax as the gas itself does. They lengthen as the residual falls, until
    they are Newton's.
    """
    result = np.full(start.shape, np.nan)
    pending = np.arange(len(start))
    log_y = start.copy()
    identity = np.eye(start[0].size)
    caution = np.ones(len(start))
    previous = np.zeros((len(start), start[0].size))
    for _ in range(MAX_STEPS):
        at = balance.linearise(log_y)
        imbalance = np.abs(at.residual).max(axis=1)
        inverse_step = caution * np.maximum(imbalance, np.finfo(float).eps) / LONGEST_STEP
        matrix = inverse_step[:, None, None] * identity - at.jacobian

        # In cooling only ratios matter, so one temperature is held. The unknown in its place is a drift
        # common to all, which Eq. (4.3) makes vanish at the root.
        gases = np.arange(len(log_y) if balance.is_cooling else 0)
        held = at.turnover.argmax(axis=1)[gases]
        matrix[gases, :, held] = balance.active.reshape(previous.shape)[gases]
        try:
            step = np.linalg.solve(matrix, at.residual[..., None])[..., 0]
        except np.linalg.LinAlgError:
            caution[np.linalg.slogdet(matrix)[0] == 0] *= 4
            continue
        step[gases, held] = 0

        length = np.abs(step).max(axis=1)
        step *= (LONGEST_STEP / np.maximum(length, LONGEST_STEP))[:, None]
        log_y = np.clip(log_y + step.reshape(log_y.shape), -WIDEST_RANGE, WIDEST_RANGE)
        converged = (length < TOLERANCE) & (imbalance < RESIDUAL_TOLERANCE)
        result[pending[converged]] = log_y[converged]
        if converged.all():
            break

        # A long step that undoes the last one has overshot.
        overshot = (length > LONGEST_STEP / 4) & (np.einsum("gk,gk->g", step, previous) < 0)
        caution = np.where(overshot, 4 * caution, np.maximum(caution / 1.5, 1))
        previous = step
        if converged.any():
            left = ~converged
            balance = balance.select(left)
            pending, log_y, caution, previous = pending[left], log_y[left], caution[left], previous[left]
    return result

"""Finds the root of the HCS balance for many gases at once; scipy's root finders take one at a time."""

import numpy as np

from roughdisks._checks import Floats
from roughdisks.theory._balance import Balance

TOLERANCE = 1e-9  # on Newton's last correction to any ln T; the error that is left is far smaller
LONGEST_STEP = 2.0  # in ln T
MAX_STEPS = 400


def solve(balance: Balance, start: Floats) -> Floats:
    """The ln y[g, p, i] that balance, up to a common constant; NaN for a gas that did not converge.

    This is pseudo-transient continuation: implicit Euler steps along d ln y / d tau = residual, which
    lengthen until they are Newton's. Like the gas itself, the first steps find their way from anywhere.
    """
    result = np.full(start.shape, np.nan)
    pending = np.arange(len(start))
    log_y = start.copy()
    identity = np.eye(start[0].size)
    damping = np.ones(len(start))  # 1 / (the step in tau)
    previous = np.zeros((len(start), start[0].size))
    for _ in range(MAX_STEPS):
        at = balance.linearise(log_y)
        matrix = damping[:, None, None] * identity - at.jacobian

        # Only ratios matter, so one temperature is held. The unknown in its place is a drift common to all,
        # which Eq. (4.3) makes vanish at the root.
        gases, held = np.arange(len(pending)), at.turnover.argmax(axis=1)
        matrix[gases, :, held] = balance.active.reshape(previous.shape)
        step = np.linalg.solve(matrix, at.residual[..., None])[..., 0]
        step[gases, held] = 0

        length = np.abs(step).max(axis=1)
        step *= (LONGEST_STEP / np.maximum(length, LONGEST_STEP))[:, None]
        log_y += step.reshape(log_y.shape)
        converged = (length < TOLERANCE) & (damping == 0)
        result[pending[converged]] = log_y[converged]

        # A long step that undoes the last one has overshot.
        overshot = (length > LONGEST_STEP / 2) & (np.einsum("gk,gk->g", step, previous) < 0)
        damping = np.where(overshot, np.maximum(8 * damping, 1e-12), damping / 4)
        damping[length < TOLERANCE**0.5] = 0
        previous = step
        if converged.all():
            break
        if converged.any():
            left = ~converged
            balance = balance.select(left)
            pending, log_y, damping, previous = pending[left], log_y[left], damping[left], previous[left]
    return result

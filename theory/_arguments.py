"""Checks on arguments that may be arrays of any shape, and the advice that goes with a refusal."""

import math

import numpy as np
from numpy.typing import ArrayLike

from roughdisks._support import checks
from roughdisks._support.checks import Floats


def real_array(
    key: str, value: ArrayLike, low: float, high: float = math.inf, *, above: bool = False
) -> Floats:
    """Finite numbers from `low` (excluded if `above`) to `high`."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise checks.refuse(key, value, "a number or a rectangular array of numbers") from None
    if array.dtype.kind not in "iuf":
        raise checks.refuse(key, value, "a number or an array of numbers")
    if array.size:
        for extreme in (array.min(), array.max()):
            checks.number(key, float(extreme), low, high, above=above)
    return array.astype(float)


def real_arrays(**arguments: tuple[ArrayLike, float, float]) -> list[Floats]:
    """Each key=(value, low, high), checked and broadcast to one shape."""
    arrays = [real_array(key, *argument) for key, argument in arguments.items()]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = [array.shape for array in arrays]
        raise checks.refuse(f"shapes of {', '.join(arguments)}", shapes, "able to broadcast") from None


def advised(refusal: ValueError, advice: str) -> ValueError:
    """A refusal names no function, since commands and reports print it too. Only a traceback shows a note."""
    refusal.add_note(advice)
    return refusal

"""Sums whose last bit is the same on every CPU, for whatever feeds a trajectory.

numpy's `@` goes to BLAS, which picks its order and its instructions by the CPU, and chaos amplifies that bit.
"""

from typing import Any


def dot(weights: Any, values: Any) -> float:
    """The sum of products of two short, finite arrays, in order. Each step is exact, then rounded once."""
    total = 0.0
    for weight, value in zip(weights.tolist(), values.tolist(), strict=True):
        (a, b), (c, d), (e, f) = weight.as_integer_ratio(), value.as_integer_ratio(), total.as_integer_ratio()
        total = (a * c * f + e * b * d) / (b * d * f)
    return total

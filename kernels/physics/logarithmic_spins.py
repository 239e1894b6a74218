"""Logarithmic spins: those that outlast the motion, as they do in a gas that cools with friction.

A rim far faster than any disk slides at every collision, and loses less than its own round-off. All that
matters then is its sign, and whether it is faster than its partner's. So beyond FROZEN the stored rim speed
counts octaves: FROZEN (1 + k) stands for FROZEN 2^k. That keeps the order, and the collision rule needn't
know.
"""

import math

from roughdisks.kernels.compiler.jit import inline

FROZEN = 2.0**200


@inline
def octaves(rim: float) -> float:
    """The base-2 logarithm of a stored rim speed over FROZEN."""
    size = abs(rim) / FROZEN
    return size - 1 if size >= 1 else math.log2(size)


@inline
def rescaled(rim: float, exponent: int) -> float:
    """The stored form of a rim speed over 2^exponent."""
    plain = math.ldexp(rim, -exponent)
    if max(abs(rim), abs(plain)) < FROZEN:
        return plain
    k = octaves(rim) - exponent
    return math.copysign(FROZEN * (1 + k if k >= 0 else 2.0**k), rim)

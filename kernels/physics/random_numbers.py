"""Random numbers as functions of a key: the same whenever, and however often, they are drawn."""

import math

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from roughdisks.kernels.compiler.jit import inline, outline

# The ziggurat of Marsaglia and Tsang (2000): 256 layers of equal area under exp(-x^2 / 2).
LAYERS, TAIL_FROM, LAYER_AREA = 256, 3.6541528853610088, 4.92867323399e-3


def _layer_widths() -> NDArray[np.float64]:
    widths = [LAYER_AREA / math.exp(-(TAIL_FROM**2) / 2), TAIL_FROM]
    while len(widths) < LAYERS:
        widths.append(math.sqrt(-2 * math.log(LAYER_AREA / widths[-1] + math.exp(-(widths[-1] ** 2) / 2))))
    return np.float32([*widths, 0]).astype(float)  # type: ignore  # rounded, since libraries differ in log


_WIDTHS = _layer_widths()


@inline
def advanced(key: int, steps: int) -> int:
    return uint64(key) + uint64(steps) * uint64(0x9E3779B97F4A7C15)


@inline
def scrambled(key: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014), for keys from `advanced`."""
    z = uint64(key)
    z = (z ^ z >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> uint64(27)) * uint64(0x94D049BB133111EB)
    return z ^ z >> uint64(31)


@inline
def uniform(bits: int) -> float:
    """In [0, 1)."""
    return int64(bits >> uint64(11)) * 2.0**-53


@inline
def normal(key: int) -> float:
    bits = scrambled(key)
    layer = bits & uint64(LAYERS - 1)
    x = (2 * uniform(bits) - 1) * _WIDTHS[layer]
    return x if abs(x) < _WIDTHS[layer + uint64(1)] else _normal_at_the_edge(bits)


@outline
def _normal_at_the_edge(bits: int) -> float:
    """For the 1.5% of points that aren't under the next layer up."""
    while True:
        layer = int64(bits & uint64(LAYERS - 1))
        x, bits = (2 * uniform(bits) - 1) * _WIDTHS[layer], scrambled(advanced(bits, 1))
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        if layer == 0:
            return math.copysign(_tail(bits), x)
        below, above = math.exp(-(_WIDTHS[layer] ** 2) / 2), math.exp(-(_WIDTHS[layer + 1] ** 2) / 2)
        if below + uniform(bits) * (above - below) < math.exp(-x * x / 2):
            return x
        bits = scrambled(advanced(bits, 1))


@inline
def _tail(bits: int) -> float:
    while True:
        beyond, bits = -math.log(1 - uniform(bits)) / TAIL_FROM, scrambled(advanced(bits, 1))
        if -2 * math.log(1 - uniform(bits)) > beyond * beyond:
            return np.float64(np.float32(TAIL_FROM + beyond))  # rounded, as the widths are
        bits = scrambled(advanced(bits, 1))

"""Time series of bounded length.

A series is a table of sums over blocks of samples. When it is full, neighbouring rows merge and the blocks
double in length, so memory and file size stay flat however long the run.
"""

import numpy as np
from numpy.typing import NDArray

from roughdisks.kernels.compiler.jit import inline


@inline
def block_length(filled: int, rows: int) -> int:
    """The weight in each row, once a series of `rows` rows has been given more than `filled`."""
    length = 1
    while filled >= rows * length:
        length *= 2
    return length


@inline
def open_row(series: NDArray[np.float64], filled: int) -> int:
    """The row for the next sample, after merging the rows in pairs if all are full."""
    rows, length = len(series), block_length(filled, len(series))
    if length > 1 and filled == rows * length // 2:
        for row in range(rows):
            for column in range(series.shape[1]):
                merged = 2 * row < rows
                series[row, column] = series[2 * row, column] + series[2 * row + 1, column] if merged else 0.0
    return filled // length

"""Pictures of a run. Each function but `movie` returns a matplotlib figure, and saves it if given a path."""

from roughdisks.plots._disks import snapshot
from roughdisks.plots._movie import movie
from roughdisks.plots._structure import (
    energy,
    fields,
    mean_square_displacement,
    pair_correlation,
    structure_factors,
)
from roughdisks.plots._temperatures import approach, distributions, temperatures_by_size

__all__ = [
    "approach",
    "distributions",
    "energy",
    "fields",
    "mean_square_displacement",
    "movie",
    "pair_correlation",
    "snapshot",
    "structure_factors",
    "temperatures_by_size",
]

"""The paper's seven plots, Figs. 2 to 8, computed afresh. (Fig. 1 is a sketch.)

Each function returns a matplotlib `Figure`, sized for one or two journal columns, and saves it if given a
`path` ending in .pdf, .png or .svg. None of them touches pyplot or global settings.
"""

from roughdisks.theory._paper.figures import (
    binary_mimicry,
    binary_ratios,
    one_species_curve,
    one_species_map,
    phase_diagrams,
    polydisperse_mimicry,
    ternary_mimicry,
)

__all__ = [
    "binary_mimicry",
    "binary_ratios",
    "one_species_curve",
    "one_species_map",
    "phase_diagrams",
    "polydisperse_mimicry",
    "ternary_mimicry",
]

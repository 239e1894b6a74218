"""Smooth curves of both theories against beta, from few solutions of the Boltzmann equation."""

from typing import Any

import numpy as np

from roughdisks._support.checks import Floats
from roughdisks.validation._report import drawing

POINTS = 200


def finer(betas: Any) -> Floats:
    return np.linspace(betas[0], betas[-1], POINTS)


def through(betas: Any, values: Floats) -> Floats:
    """A cubic spline through the values that are defined, at `finer(betas)`."""
    from scipy.interpolate import CubicSpline

    known = np.isfinite(values)
    return CubicSpline(np.array(betas)[known], values[known])(finer(betas))


def draw(values: Any, deviations: Any, betas: Floats, shifts: Floats, paper: Floats, colour: str) -> None:
    """On two axes. `paper` is at `finer(betas)`, and `shifts` are Boltzmann's deviations from it at `betas`.

    Only the deviation is interpolated, since it varies far less than the values do.
    """
    fine, deviation = finer(betas), through(betas, shifts)
    drawing.line(values, fine, paper, colour, "the paper")
    drawing.line(values, fine, paper * (1 + deviation), colour, "Boltzmann")
    drawing.line(deviations, fine, 100 * deviation, colour, "Boltzmann")

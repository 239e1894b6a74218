"""One look for all the report's figures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from roughdisks.validation._report.comparison import Comparison
from roughdisks.validation._report.temperature_ratios import flaws, ratio

COLOURS = ["#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"]  # safe for colour blindness
KEY = (
    "Filled circles are EDMD, open squares the larger DSMC run, and lines the theory. A red cross marks a "
    "doubtful point."
)
ALPHA, BETA, DEVIATION = r"$\alpha$", r"$\beta$", "simulation / theory $-$ 1, %"


def canvas(rows: int = 1, columns: int = 1, height: float = 3.6, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9.5, height), layout="constrained")
    panels = figure.subplots(rows, columns, **options)
    for axes in figure.axes:
        axes.locator_params(axis="x", nbins=6)
    return figure, panels


def tex(name: str) -> str:
    """From a ratio's name, such as "Trot2/Ttr1"."""
    parts = [(label.rstrip("0123456789")[1:], label.lstrip("Ttro")) for label in name.split("/")]
    return "$" + "/".join(rf"T_{{{index}}}^\mathrm{{{kind}}}" for kind, index in parts) + "$"


def points(
    axes: Any,
    x: Any,
    y: Any,
    error: Any,
    colour: str,
    method: str = "edmd",
    doubtful: Any = None,
    **style: Any,
) -> None:
    look = (
        {"fmt": "o", "markersize": 3.5}
        if method == "edmd"
        else {"fmt": "s", "markersize": 5.5, "markerfacecolor": "none"}
    )
    axes.errorbar(x, y, error, color=colour, elinewidth=0.8, markeredgewidth=0.8, **look | style)
    if doubtful is not None and any(doubtful):
        marked = np.array(doubtful, bool)
        axes.plot(
            np.array(x)[marked], np.array(y)[marked], "x", color="red", markersize=8, markeredgewidth=0.9
        )


def compared(
    values: Any,
    residuals: Any,
    comparisons: Sequence[Comparison],
    name: str,
    x: Callable[[Comparison], float],
    colour: str,
) -> None:
    """A ratio of some gases on the axes `values`, and its deviation from the theory on `residuals`."""
    where = [x(one) for one in comparisons]
    sides = (
        ("edmd", [one.edmd for one in comparisons], [bool(flaws(one.edmd)) for one in comparisons]),
        ("dsmc", [one.boltzmann for one in comparisons], [bool(one.doubts) for one in comparisons]),
    )
    for method, results, doubtful in sides:
        value, error, theory = np.array([ratio(result, name)[1:] for result in results]).T
        if values is not None:
            points(values, where, value, error, colour, method, doubtful)
        if residuals is not None:
            points(
                residuals, where, 100 * (value / theory - 1), 100 * error / theory, colour, method, doubtful
            )
    if residuals is not None:
        zero_line(residuals)


def zero_line(axes: Any, level: float = 0) -> None:
    axes.axhline(level, color="0.5", linewidth=0.6, zorder=0)

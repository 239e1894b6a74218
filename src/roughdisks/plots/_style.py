"""What all the pictures share."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from roughdisks._analysis.results import Result
from roughdisks._support import files
from roughdisks._support.figure import NotebookFigure
from roughdisks.plots._ticks import make_legible

_MOST_IN_LEGEND = 10


def checked(result: Any) -> Result:
    if not isinstance(result, Result):
        raise ValueError(f"result must be what run, resume or load returns, not a {type(result).__name__}")
    return result


def canvas(width: float, height: float) -> Figure:
    return NotebookFigure(figsize=(width, height), layout="constrained")


def with_band(axes: Any, x: Any, values: Any, errors: Any, colour: Any, **style: Any) -> None:
    """A line, in a band of one standard error."""
    axes.plot(x, values, color=colour, **{"linewidth": 1.2} | style)
    if np.isfinite(errors).any():
        axes.fill_between(x, values - errors, values + errors, color=colour, alpha=0.25, linewidth=0)


def species_colours(count: int) -> Any:
    if count <= 10:
        return mpl.colormaps["tab10"](np.arange(count))
    return mpl.colormaps["viridis"](np.linspace(0, 1, count))


def spread(count: int, most: int) -> Any:
    """At most so many places, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def species_legend(
    figure: Figure, names: Any, colours: Any, others: list[Any], where: Any, columns: int = 1
) -> None:
    """The species, unless there is only one, and then the `others`."""
    shown = spread(len(names), _MOST_IN_LEGEND) if len(names) > 1 else []
    if not (handles := [Patch(color=colours[s], label="name") for s in shown] + others):
        return
    legend = figure.legend(handles=handles, loc=where, ncols=columns, frameon=False)
    # Set afterwards and unparsed: matplotlib hides names that start with _, and reads $ as mathematics.
    for text, s in zip(legend.get_texts(), shown, strict=False):
        text.set(text=names[s], parse_math=False)


def saved(figure: Figure, path: files.PathLike | None) -> Figure:
    make_legible(figure)
    if path is not None:
        suffix = files.picture_format(files.as_path("path", path))
        files.check_output(Path(path), overwrite=True)
        with files.replacing(Path(path)) as temporary:
            figure.savefig(temporary, format=suffix, dpi=160)
    return figure

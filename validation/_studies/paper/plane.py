"""The Boltzmann equation against the paper over the plane of alpha and beta: maps, and curves along beta."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks.validation._report import drawing
from roughdisks.validation._report.temperature_ratios import BANDS
from roughdisks.validation._studies.comparison import Comparison
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.paper import searches
from roughdisks.validation._studies.theories import farthest

MAP_POINTS, CURVE_POINTS = 400, 200  # to which the solutions are interpolated


@dataclass(frozen=True)
class Plane:
    """Arrays are [beta, place along alpha]."""

    gas: Mixture
    alpha: Floats
    beta: Floats
    shifts: Floats  # the deviation of each temperature, on one more axis

    @classmethod
    def of(cls, lab: Lab, gas: Mixture, columns: int, places: int) -> "Plane":
        betas, along = np.linspace(searches.LOWEST_BETA, 1, columns), np.linspace(0, 1, places)
        # A driven gas has no steep ridge to follow, and no steady state if it is elastic.
        alpha = np.array(
            [0.99 * along if gas.drive else searches.alphas_across(gas, beta, along) for beta in betas]
        )
        alpha, beta = alpha.round(6), np.broadcast_to(betas.round(6)[:, None], alpha.shape)
        exact, paper = lab.solve(_gases(gas, alpha, beta))
        return cls(gas, alpha, beta, exact.shifts_from(paper).reshape(*alpha.shape, -1))

    @cached_property
    def deviation(self) -> Floats:
        return farthest(self.shifts)

    @cached_property
    def finer(self) -> "Plane":
        """Each temperature is interpolated by itself, since the largest deviation jumps between them."""
        from scipy.ndimage import zoom

        factor = MAP_POINTS / min(self.alpha.shape)
        alpha, beta = (zoom(values, factor, order=1, mode="nearest") for values in (self.alpha, self.beta))
        shifts = zoom(self.shifts, (factor, factor, 1), order=1, mode="nearest")
        return Plane(self.gas, alpha, beta, shifts)

    @property
    def gases(self) -> list[Mixture]:
        return _gases(self.gas, self.alpha, self.beta)

    def worst_case(self, lab: Lab, solutions: int) -> tuple[Mixture, str]:
        """The gas, and a sentence for the report if the search for it was cut short."""
        column, place = np.unravel_index(np.nanargmax(abs(self.deviation)), self.deviation.shape)
        start = float(self.beta[column, 0]), float(place / (self.alpha.shape[1] - 1))
        ((alpha, beta, converged),) = lab.calculate(searches.worst_case, [(self.gas, *start, solutions)])
        caveat = f" The search stopped after {solutions} solutions, so a gas nearby may be worse."
        return self.gas.replace(alpha=round(alpha, 3), beta=round(beta, 3)), "" if converged else caveat

    def shares(self) -> dict[str, Any]:
        """Of the plane's area, where the paper is within each band."""
        fine = np.linspace(0, 1, 201)
        even = np.array(
            [
                np.interp(fine, *column)
                for column in zip(self.finer.alpha, abs(self.finer.deviation), strict=True)
            ]
        )
        return {f"area within {band:.0%}": f"{(even <= band).mean():.0%}" for band in BANDS}

    def draw(self, axes: Any, values: Floats | None = None) -> Any:
        """The deviation, or a part of it."""
        grid = self.finer if values is None else self
        shown = 100 * (grid.deviation if values is None else values.reshape(self.alpha.shape))
        axes.set(xlabel=drawing.BETA, ylabel=drawing.ALPHA, xlim=(-1, 1.04), ylim=(0, 1.03))
        return axes.contourf(
            grid.beta, grid.alpha, shown, drawing.DEVIATION_LEVELS, **drawing.DEVIATION_SCALE
        )


def _gases(gas: Mixture, alpha: Floats, beta: Floats) -> list[Mixture]:
    return [gas.replace(alpha=a, beta=b) for a, b in zip(alpha.flat, beta.flat, strict=True)]


def maps(panels: Sequence[tuple[str, Plane, Sequence[Comparison], Mixture | None]]) -> Figure:
    """Each panel has a title, a plane, the gases simulated on it, and perhaps its worst case."""
    figure, grid = drawing.canvas(1, len(panels), 4.4 if len(panels) < 3 else 3.6, squeeze=False, sharey=True)
    for axes, (title, plane, simulated, worst) in zip(grid[0], panels, strict=True):
        drawn = plane.draw(axes)
        x, y, deviation = np.array(
            [(one.beta, one.alpha, 100 * one.farthest.deviation) for one in simulated]
        ).T
        axes.scatter(
            x,
            y,
            55,
            deviation,
            edgecolors="k",
            linewidths=0.8,
            clip_on=False,
            zorder=3,
            **drawing.DEVIATION_SCALE,
        )
        if worst:
            axes.plot(worst.beta[0, 0], worst.alpha[0, 0], **_WORST)
        axes.set_title(title, fontsize="medium")
        axes.label_outer()
    drawing.deviation_bar(figure, drawn, grid[0])
    keys = [
        Line2D([], [], color="#4393c3", linewidth=8, label="background: Boltzmann"),
        Line2D(
            [], [], marker="o", color="w", markeredgecolor="k", markersize=8, label="EDMD, on the same scale"
        ),
    ]
    if any(worst for *_, worst in panels):
        keys.append(Line2D([], [], label="the worst case", **_WORST))
    drawing.legend(figure, more=keys)
    return figure


_WORST: dict[str, Any] = {
    **{"marker": "o", "markersize": 14, "linestyle": "none", "zorder": 4, "clip_on": False},
    **{"markerfacecolor": "none", "markeredgecolor": "#E69F00", "markeredgewidth": 2},
}


def fine_betas(betas: Any) -> Floats:
    return np.linspace(betas[0], betas[-1], CURVE_POINTS)


def spline(betas: Any, values: Floats) -> Floats:
    """A cubic spline through the values that are defined, at `fine_betas(betas)`."""
    from scipy.interpolate import CubicSpline

    known = np.isfinite(values)
    return CubicSpline(np.array(betas)[known], values[known])(fine_betas(betas))


def draw_curves(
    values: Any, deviations: Any, betas: Floats, shifts: Floats, paper: Floats, colour: str
) -> None:
    """On two axes. `paper` is at `fine_betas(betas)`, and Boltzmann's `shifts` from it are at `betas`.

    Only the deviation is interpolated, since it varies far less than the values do.
    """
    fine, deviation = fine_betas(betas), spline(betas, shifts)
    drawing.line(values, fine, paper, colour, "the paper")
    drawing.line(values, fine, paper * (1 + deviation), colour, "Boltzmann")
    drawing.line(deviations, fine, 100 * deviation, colour, "Boltzmann")

"""One gas by EDMD, against the Boltzmann equation and the paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot
from roughdisks.validation._report.temperature_ratios import (
    COOLING,
    Ratio,
    describe,
    flaws,
    label,
    quantities,
    ratio,
)

# What size and density may still shift a ratio by. Gases in which they might do more are extrapolated.
SYSTEMATIC = 0.002


@dataclass(frozen=True)
class Comparison:
    runs: Sequence[Result]  # the main one, then any with fewer disks or more densely packed
    precision: float  # the relative error that was aimed for

    @property
    def gas(self) -> Mixture:
        return self.runs[0].gas

    @property
    def alpha(self) -> float:
        return float(self.gas.alpha[0, 0])

    @property
    def beta(self) -> float:
        return float(self.gas.beta[0, 0])

    def ratio(self, name: str) -> Ratio:
        return self._limit([ratio(run, name) for run in self.runs])

    @cached_property
    def quantities(self) -> list[Ratio]:
        return [self._limit(found) for found in zip(*map(quantities, self.runs), strict=True)]

    @property
    def ratios(self) -> list[Ratio]:
        return [one for one in self.quantities if one.name != COOLING]

    @property
    def farthest(self) -> Ratio:
        """From the paper."""
        return max(self.ratios, key=lambda one: abs(one.deviation))

    @property
    def error(self) -> float:
        return float(max(one.error / one.value for one in self.ratios))

    @property
    def marks(self) -> str:
        return ", ".join(filter(None, [flaws(*self.runs), "imprecise" * (self.error > self.precision)]))

    def fit(self, found: Sequence[Ratio]) -> tuple[Floats, Floats, float]:
        """Of value / Boltzmann - 1 = a + b / N + c phi: the coefficients, their covariance and chi^2."""
        design = np.array([[1, 1 / run.gas.counts.sum(), run.gas.packing_fraction] for run in self.runs])
        value, error, _, exact = np.array([one[1:] for one in found]).T
        weighted, target = design / (error / exact)[:, None], (value - exact) / error
        covariance = np.linalg.inv(weighted.T @ weighted)
        coefficients = covariance @ weighted.T @ target
        return coefficients, covariance, float(((weighted @ coefficients - target) ** 2).sum())

    def _limit(self, found: Sequence[Ratio]) -> Ratio:
        if len(found) == 1:
            return found[0]
        (shift, _, _), covariance, _ = self.fit(found)
        exact = found[0].boltzmann
        return found[0]._replace(value=exact * (1 + shift), error=exact * covariance[0, 0] ** 0.5)


def against_boltzmann(title: str, found: Ratio, warnings: str) -> Check:
    name = f"{title}: {label(found.name)}"
    return Check(
        name, found.value, found.boltzmann, found.error, SYSTEMATIC * found.boltzmann, warnings=warnings
    )


def checks(comparisons: Sequence[Comparison]) -> list[Check]:
    return [
        against_boltzmann(f"EDMD = Boltzmann, {describe(one.gas)}", found, flaws(*one.runs))
        for one in comparisons
        for found in one.quantities
    ]


def table(name: str, comparisons: Sequence[Comparison]) -> Table:
    rows = [
        {
            "gas": describe(one.gas),
            "quantity": label(found.name),
            "paper": found.theory,
            "Boltzmann": found.boltzmann,
            "EDMD": found.value,
            "EDMD error": found.error,
            "deviation %": round(100 * found.deviation, 2),
            "EDMD / Boltzmann $-$ 1, %": round(100 * (found.value / found.boltzmann - 1), 3),
            "extrapolated": "yes" * (len(one.runs) > 1),
            "marks": one.marks,
        }
        for one in comparisons
        for found in one.quantities
    ]
    return Table.of(name, "Every simulated value", rows, folded=True)


def draw(
    axes: Any, comparisons: Sequence[Comparison], name: str, x: Sequence[float], colour: str, over: str = ""
) -> None:
    """A ratio of some gases: as it is, or in percent `over` the "theory" or "boltzmann" value."""
    found = [one.ratio(name) for one in comparisons]
    value, error = np.array([(one.value, one.error) for one in found]).reshape(-1, 2).T
    if over:
        unit = np.array([getattr(one, over) for one in found])
        value, error = 100 * (value / unit - 1), 100 * error / unit
        drawing.zero_line(axes)
    drawing.points(axes, x, value, error, colour, doubtful=[bool(one.marks) for one in comparisons])


def extrapolations(comparisons: Sequence[Comparison]) -> list[Plot | Table]:
    """The fit of each extrapolated gas, for its ratio that is farthest from the paper."""
    fitted = [one for one in comparisons if len(one.runs) > 1]
    if not fitted:
        return []
    columns = min(len(fitted), 3)
    lines = -(-len(fitted) // columns)
    figure, panels = drawing.canvas(lines, columns, 0.9 + 2.3 * lines, squeeze=False)
    rows = []
    for axes, one in zip(panels.flat, fitted, strict=False):
        name = one.farthest.name
        found = [next(each for each in quantities(run) if each.name == name) for run in one.runs]
        (limit, per_disk, per_density), covariance, misfit = one.fit(found)
        x = np.array(
            [per_disk / run.gas.counts.sum() + per_density * run.gas.packing_fraction for run in one.runs]
        )
        value, error, _, exact = np.array([each[1:] for each in found]).T
        ends = 100 * np.array([min(0, x.min()), max(0, x.max())])
        axes.plot(ends, 100 * limit + ends, color="0.35", linewidth=1, label="the fit")
        drawing.points(axes, 100 * x, 100 * (value / exact - 1), 100 * error / exact, drawing.COLOURS[1])
        drawing.points(
            axes, [0], [100 * limit], [100 * covariance[0, 0] ** 0.5], drawing.COLOURS[2], marker="D"
        )
        drawing.zero_line(axes)
        axes.set_title(
            f"{describe(one.gas).replace(', sizes', chr(10) + 'sizes')}: {label(name)}", fontsize=8
        )
        row: dict[str, Any] = {"gas": describe(one.gas), "ratio": label(name)}
        terms = {"$a$, %": 100 * limit, "$b$": per_disk, "$c$": per_density}
        for (key, term), spread in zip(
            terms.items(), np.sqrt(np.diag(covariance)) * [100, 1, 1], strict=True
        ):
            row |= {key: term, f"{key} error": spread}
        rows.append(row | {r"$\chi^2$": round(misfit, 1)})
    for axes in panels.flat[len(fitted) :]:
        axes.remove()
    figure.supylabel(drawing.RESIDUAL, fontsize="medium")
    for axes in panels.flat[max(len(fitted) - columns, 0) : len(fitted)]:
        axes.set_xlabel(r"fitted shift $b/N + c\phi$, %")
    drawing.legend(
        figure, colours={"EDMD runs": drawing.COLOURS[1], "the fit": "0.35", "its limit": drawing.COLOURS[2]}
    )
    freedoms = len(fitted[0].runs) - 3
    caption = (
        rf"Extrapolation to infinitely many disks at zero density, by a fit of $a + b/N + c\phi$ with "
        rf"{freedoms} degrees of freedom."
    )
    return [
        Plot("extrapolations", figure, caption),
        Table.of("extrapolations", "The fits", rows, folded=True),
    ]

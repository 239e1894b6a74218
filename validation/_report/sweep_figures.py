"""A sweep's results along its own axes: as a family of curves or, where those would be many, as a map."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks._analysis.results import Result
from roughdisks.validation._report import drawing, temperature_ratios
from roughdisks.validation._report.content import Plot
from roughdisks.validation._report.symbols import literal

MOST_CURVES, MOST_PANELS, MOST_LABELLED_CELLS = 6, 3, 150
_SYMBOLS = {"alpha": r"$\alpha$", "beta": r"$\beta$", "kappa": r"$\kappa$", "packing_fraction": r"$\phi$"}


class Entry(NamedTuple):
    label: str
    parameters: dict[str, Any]
    result: Result


def axis_name(key: str) -> str:
    return _SYMBOLS.get(key) or literal(key)


def place(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{axis_name(key)} = {_shown(value)}" for key, value in parameters.items())


def _shown(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else literal(value)


def figure_of(name: str, entries: Sequence[Entry], method: str) -> Plot | None:
    """For points of one method. The axes with the most values come first."""
    values = {key: _distinct(entries, key) for key in entries[0].parameters if key != "method"}
    keys = sorted(
        (key for key in values if len(values[key]) > 1), key=lambda key: (key == "seed", -len(values[key]))
    )
    if not keys:
        return None
    if math.prod(len(values[key]) for key in keys[1:]) <= MOST_CURVES:
        return _curves(name, entries, keys, values[keys[0]], method)
    return _map(name, entries, keys, values, method)


def _distinct(entries: Sequence[Entry], key: str) -> list[Any]:
    found = list({repr(entry.parameters[key]): entry.parameters[key] for entry in entries}.values())
    return sorted(found) if _are_numbers(found) else found


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def is_logarithmic(values: Sequence[float]) -> bool:
    """If they are more evenly spaced that way."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 4 * values[0]:
        return False
    linear, logarithmic = (steps.std() / steps.mean() for steps in (np.diff(values), np.diff(np.log(values))))
    return bool(logarithmic < linear)


def _curves(
    name: str, entries: Sequence[Entry], keys: list[str], along: list[Any], method: str
) -> Plot | None:
    found = [{one.name: one for one in temperature_ratios.quantities(entry.result)} for entry in entries]
    names = list(dict.fromkeys(name for quantities in found for name in quantities))
    names = sorted(names, key=lambda name: (name != "Ttr1", name == temperature_ratios.COOLING))[:MOST_PANELS]
    if not names:
        return None
    positions = along if _are_numbers(along) else list(range(len(along)))
    curves = defaultdict(list)
    for entry, quantities in zip(entries, found, strict=True):
        x, doubtful = (
            positions[along.index(entry.parameters[keys[0]])],
            bool(temperature_ratios.flaws(entry.result)),
        )
        curves[place({key: entry.parameters[key] for key in keys[1:]})].append((x, doubtful, quantities))
    colours = dict(zip(curves, drawing.COLOURS[1:], strict=False))
    figure, panels = drawing.canvas(2, len(names), 5.8, squeeze=False, sharex=True)
    for (upper, lower), quantity in zip(panels.T, names, strict=True):
        for label, curve in curves.items():
            rows = sorted((x, doubtful, *own[quantity][1:]) for x, doubtful, own in curve if quantity in own)
            if rows:
                _draw_curve(upper, lower, np.array(rows).T, colours[label], method)
        drawing.zero_line(lower)
        spans_decades = upper.dataLim.y1 > 20 * upper.dataLim.y0 > 0
        upper.set(ylabel=temperature_ratios.label(quantity), yscale="log" if spans_decades else "linear")
        lower.set_xlabel(axis_name(keys[0]))
        if not _are_numbers(along):
            lower.set_xticks(positions, list(map(_shown, along)), rotation=20, fontsize="small")
        elif is_logarithmic(along):
            lower.set_xscale("log")
            shown = along[:: len(along) // 7 + 1]
            lower.set_xticks(shown, [f"{value:.3g}" for value in shown])
            lower.set_xticks([], minor=True)
    panels[1, 0].set_ylabel(drawing.DEVIATION)
    doubts = [drawing.DOUBTFUL] * any(doubtful for curve in curves.values() for _, doubtful, _ in curve)
    drawing.legend(figure, method, "Boltzmann", "the paper", *doubts, colours=colours if keys[1:] else None)
    return Plot(name, figure, f"{method}, with both predictions joined from point to point.")


def _draw_curve(upper: Any, lower: Any, columns: Any, colour: str, method: str) -> None:
    x, doubtful, value, error, paper, boltzmann = columns
    drawing.line(upper, x, paper, colour, "the paper")
    drawing.line(upper, x, boltzmann, colour, "Boltzmann")
    drawing.points(upper, x, value, error, colour, method, doubtful)
    drawing.line(lower, x, 100 * (boltzmann / paper - 1), colour, "Boltzmann")
    drawing.points(lower, x, 100 * (value / paper - 1), 100 * error / paper, colour, method, doubtful)


def _map(
    name: str, entries: Sequence[Entry], keys: list[str], values: dict[str, list[Any]], method: str
) -> Plot:
    """Every value has a cell of the same size, so a logarithmic axis stays logarithmic."""
    columns, rows = values[keys[0]], values[keys[1]]
    deviations, doubtful = (
        np.full((len(rows), len(columns)), np.nan),
        np.zeros((len(rows), len(columns)), bool),
    )
    for entry in entries:
        cell = rows.index(entry.parameters[keys[1]]), columns.index(entry.parameters[keys[0]])
        deviation = 100 * temperature_ratios.largest_deviation(entry.result)
        if math.isfinite(deviation) and not abs(deviation) <= abs(deviations[cell]):
            deviations[cell], doubtful[cell] = deviation, bool(temperature_ratios.flaws(entry.result))
    figure, axes = drawing.canvas(height=2.6 + 0.25 * min(len(rows), 12))
    drawn = axes.imshow(deviations, origin="lower", aspect="auto", **drawing.DEVIATION_SCALE)
    drawing.deviation_bar(figure, drawn, axes)
    for row, column in np.argwhere(np.isfinite(deviations)) if deviations.size <= MOST_LABELLED_CELLS else ():
        ink = "white" if abs(deviations[row, column]) > 10 else "black"
        axes.text(
            column, row, f"{deviations[row, column]:+.1f}", ha="center", va="center", fontsize=9, color=ink
        )
    if doubtful.any():
        row, column = np.nonzero(doubtful)
        axes.plot(column + 0.35, row + 0.25, **drawing.MARKS[drawing.DOUBTFUL])
        drawing.legend(figure, drawing.DOUBTFUL)
    for set_ticks, ticks in ((axes.set_xticks, columns), (axes.set_yticks, rows)):
        shown = range(0, len(ticks), len(ticks) // 14 + 1)
        set_ticks(shown, [_shown(ticks[k]) for k in shown])
    axes.set(xlabel=axis_name(keys[0]), ylabel=axis_name(keys[1]))
    others = (
        f" Each cell shows the largest over {' and '.join(map(axis_name, keys[2:]))}." if keys[2:] else ""
    )
    return Plot(name, figure, f"The deviation of {method} from the paper, in percent.{others}")

"""Where the theory is within 1%, 5% and 10%: as sentences, and as a map over (alpha, beta)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from roughdisks.validation._report.comparison import Comparison
from roughdisks.validation._report.content import Plot
from roughdisks.validation._report.drawing import ALPHA, BETA
from roughdisks.validation._report.temperature_ratios import largest_deviation

BANDS = (0.01, 0.05, 0.10)
SHADES = ("#7fb8de", "#d6e9f5", "#fde3c0", "#f09b6a")


class Spot(NamedTuple):
    alpha: float  # NaN if it differs between pairs
    beta: float
    deviation: float  # of the ratio that is farthest from the theory
    doubts: str


class Plane(NamedTuple):
    title: str
    spots: list[Spot]


def plane(title: str, comparisons: Sequence[Comparison]) -> Plane:
    return Plane(
        title,
        [Spot(one.alpha, one.beta, largest_deviation(one.boltzmann), one.doubts) for one in comparisons],
    )


def sentence(plane: Plane) -> str:
    known = [spot for spot in plane.spots if math.isfinite(spot.deviation)]
    sound = [spot for spot in known if not spot.doubts]
    if not known:
        return f"{plane.title}: there is no temperature ratio to compare."
    text = f"{plane.title}: "
    if len(sound) > 1:
        within = [sum(abs(spot.deviation) <= band for spot in sound) for band in BANDS]
        text += (
            f"of {len(sound)} sound points, the theory has all ratios to Ttr1 within 1% at {within[0]}, "
            f"within 5% at {within[1]} and within 10% at {within[2]}. The largest deviation is "
            f"{_worst(sound)}. "
        )
    elif sound:
        text += f"the largest deviation from the theory is {_worst(sound)}. "
    if doubtful := [spot for spot in known if spot.doubts]:
        reasons = "; ".join(dict.fromkeys(reason for spot in doubtful for reason in spot.doubts.split(", ")))
        text += f"Doubtful points ({reasons}): {len(doubtful)}, with deviations up to {_worst(doubtful)}."
    return text.strip()


def _worst(spots: Sequence[Spot]) -> str:
    spot = max(spots, key=lambda spot: abs(spot.deviation))
    where = (
        f", at alpha = {spot.alpha:g}, beta = {spot.beta:g}" if math.isfinite(spot.alpha + spot.beta) else ""
    )
    return f"{spot.deviation:+.1%}{where}"


def maps(planes: Sequence[Plane]) -> Plot | None:
    placed = [
        Plane(title, [spot for spot in spots if math.isfinite(sum(spot[:3]))]) for title, spots in planes
    ]
    placed = [one for one in placed if len({spot[:2] for spot in one.spots}) > 1]
    if not placed:
        return None
    heights = [1.1 + 0.33 * min(len({spot.alpha for spot in one.spots}), 12) for one in placed]
    figure = Figure(figsize=(9.5, sum(heights) + 0.4), layout="constrained")
    for axes, one in zip(
        figure.subplots(len(placed), squeeze=False, height_ratios=heights)[:, 0], placed, strict=True
    ):
        _draw(axes, one)
    labels = ("within 1%", "within 5%", "within 10%", "beyond 10%")
    handles = [Patch(color=shade, label=label) for shade, label in zip(SHADES, labels, strict=True)]
    handles.append(Patch(facecolor="white", edgecolor="0.6", hatch="///", label="doubtful"))
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    caption = (
        "Simulation / theory - 1, in percent, for the temperature ratio that is farthest from the theory."
    )
    return Plot("verdict", figure, caption)


def _draw(axes: Any, plane: Plane) -> None:
    alphas, betas = (sorted({spot[k] for spot in plane.spots}) for k in (0, 1))
    bands = np.full((len(alphas), len(betas)), np.nan)
    # Where several runs share a cell, the worst shows.
    worst = {spot[:2]: spot for spot in sorted(plane.spots, key=lambda spot: abs(spot.deviation))}
    for spot in worst.values():
        row, column = alphas.index(spot.alpha), betas.index(spot.beta)
        bands[row, column] = np.searchsorted(BANDS, abs(spot.deviation))
        if len(betas) <= 16 and len(alphas) <= 14:
            axes.text(column, row, f"{100 * spot.deviation:+.1f}", ha="center", va="center", fontsize=9)
        if spot.doubts:
            axes.fill_between(
                [column - 0.5, column + 0.5],
                row - 0.5,
                row + 0.5,
                facecolor="none",
                edgecolor="0.6",
                hatch="///",
                linewidth=0,
            )
    edges = (np.arange(size + 1) - 0.5 for size in (len(betas), len(alphas)))
    axes.pcolormesh(
        *edges,
        bands,
        cmap=ListedColormap(SHADES),
        vmin=-0.5,
        vmax=3.5,
        edgecolors="white",
        linewidth=0.5,
        zorder=0,
    )
    for set_ticks, values in ((axes.set_xticks, betas), (axes.set_yticks, alphas)):
        shown = range(0, len(values), len(values) // 14 + 1)
        set_ticks(shown, [f"{values[k]:.4g}" for k in shown])
    axes.set(xlabel=BETA, ylabel=ALPHA)
    axes.set_title(plane.title, fontsize="medium", parse_math=False)

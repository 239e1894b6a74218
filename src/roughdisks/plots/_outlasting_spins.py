"""How the spins of a cooling gas with friction outlast its motion."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks.plots._style import canvas, species_colours, species_legend

DECADE = math.log(10)


def outlasting_spins(result: Result) -> Figure:
    """The first replica's temperatures, and their ratios. Only logarithms fit into a number."""
    gas, figure = result.gas, canvas(9.5, 3.9)
    history: Any = result.series[0]
    clock, colours = history.collisions_per_particle, species_colours(len(gas.names))
    temperatures, ratios = figure.subplots(1, 2)
    with np.errstate(divide="ignore"):
        log_moving = np.log(history.translational)
    mean = np.nansum(history.translational * gas.counts, axis=1) / gas.counts.sum()
    log_first = (history.log_temperature - np.log(mean))[:, None]
    path = _evolution(result, clock[-1])
    for s, colour in enumerate(colours):
        dots: dict[str, Any] = {"color": colour, "marker": ".", "markersize": 3, "linewidth": 0}
        temperatures.plot(clock, (log_first + log_moving)[:, s] / DECADE, **dots)
        temperatures.plot(
            clock, (log_first + history.log_rotational)[:, s] / DECADE, color=colour, linewidth=1
        )
        ratios.plot(clock, (history.log_rotational - log_moving)[:, s] / DECADE, **dots)
        if path and np.isfinite(history.log_rotational[:, s]).any():
            logs = (path.log_rotational - path.log_translational)[:, s]
            ratios.plot(path.collisions, logs / DECADE, "--", color=colour, linewidth=1.3)
    temperatures.set(ylabel=r"$\log_{10} T$", title=r"$T^\mathrm{tr}$ as dots, $T^\mathrm{rot}$ as lines")
    ratios.set(ylabel=r"$\log_{10}\,(T_i^\mathrm{rot}\,/\,T_i^\mathrm{tr})$")
    ratios.set_xscale("symlog", linthresh=10, linscale=0.8)
    ratios.set_yscale("symlog", linthresh=1)
    for axes in (temperatures, ratios):
        axes.set(xlim=(0, max(clock[-1], 1)), xlabel="collisions per disk")
    styles = [Line2D([], [], color="0.4", marker=".", linewidth=0, label="simulated")]
    styles += [Line2D([], [], color="0.4", linestyle="--", label="Gaussian spins")] if path else []
    species_legend(figure, gas.names, colours, styles, "outside right upper")
    return figure


def _evolution(result: Result, until: float) -> theory.Evolution | None:
    """The paper's approximation, which misses the few fast spinners that get away first."""
    if "file" in result._case.initial:
        return None
    translational, rotational, spin, _ = result._case.motion
    try:
        clock = np.geomspace(0.1, max(until, 1), 200)
        return theory.evolve(result.gas, translational, rotational, spin, collisions=clock)
    except ValueError:
        return None

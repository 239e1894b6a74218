"""Pictures of what `roughdisks.structure` measures. Each takes the source that its function there does."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from roughdisks import structure
from roughdisks._analysis.frame_sources import frame_of, frames_of
from roughdisks._support.files import PathLike
from roughdisks.plots._style import saved, species_colours, species_legend, spread

_MOST_SPECIES_PAIRED = 3
_ARROWS = 24  # across the box


def pair_correlation(source: Any, path: PathLike | None = None, **options: Any) -> Figure:
    """g(r). Of many species, the pairs among the first, the middle and the last are drawn."""
    frame = frame_of(source)
    found, names = structure.pair_correlation(frame, **options), frame.gas.names
    figure, shown = Figure(figsize=(7, 4), layout="constrained"), spread(len(names), _MOST_SPECIES_PAIRED)
    axes, pairs = figure.subplots(), [(i, j) for i in shown for j in shown if i <= j]
    colours = species_colours(len(pairs))
    for (i, j), colour in zip(pairs, colours, strict=True):
        axes.plot(found.r, found.g[i, j], color=colour, linewidth=1.2)
    axes.axhline(1, color="0.6", linewidth=0.6)
    axes.set(xlabel="$r$", ylabel="$g(r)$", xlim=(0, None), ylim=(0, None))
    species_legend(figure, [f"{names[i]}, {names[j]}" for i, j in pairs], colours, [], "outside right upper")
    return saved(figure, path)


def structure_factors(source: Any, path: PathLike | None = None, **options: Any) -> Figure:
    """The structure factors of density, and of longitudinal and transverse velocity."""
    found, figure = (
        structure.structure_factors(source, **options),
        Figure(figsize=(7, 4), layout="constrained"),
    )
    axes = figure.subplots()
    for name in ("density", "longitudinal", "transverse"):
        axes.loglog(
            found.k,
            getattr(found, name),
            ".-",
            markersize=3,
            linewidth=1,
            label=name + " velocity" * (name != "density"),
        )
    axes.axhline(1, color="0.6", linewidth=0.8, linestyle="--", label="ideal gas")
    axes.set(xlabel="$k$", ylabel="$S(k)$")
    figure.legend(loc="outside right upper", frameon=False)
    return saved(figure, path)


def fields(source: Any, path: PathLike | None = None, **options: Any) -> Figure:
    """The density with the flow as arrows, the vorticity, and the temperature."""
    frame = frame_of(source)
    found, figure = structure.fields(frame, **options), Figure(figsize=(12, 4.7), layout="constrained")
    whirl, temperature = np.quantile(abs(np.nan_to_num(found.vorticity)), 0.98) or 1, found.temperature
    densest = max(np.quantile(found.packing_fraction, 0.998), 2 * found.packing_fraction.mean())
    panels = (
        (found.packing_fraction, "packing fraction, and flow", "Greys", 0, densest),
        (found.vorticity, r"vorticity, at a mean $T^\mathrm{tr}$ of 1", "RdBu_r", -whirl, whirl),
        (
            temperature,
            r"local $T^\mathrm{tr}$, over the mean",
            "inferno",
            0,
            np.quantile(np.nan_to_num(temperature), 0.98),
        ),
    )
    grid = figure.subplots(1, 3, sharey=True)
    for axes, (values, label, colours, low, high) in zip(grid, panels, strict=True):
        drawn = axes.imshow(values.T, colours, vmin=low, vmax=high, origin="lower", extent=(0, found.box) * 2)
        figure.colorbar(drawn, ax=axes, label=label, location="bottom", shrink=0.85, pad=0.02)
        axes.set_xlabel("x")
    coarse = structure.fields(frame, min(_ARROWS, len(found.flow))).flow
    middles = (np.arange(len(coarse)) + 0.5) * found.box / len(coarse)
    speed = math.sqrt(
        2 / np.average(frame.gas.masses, weights=frame.gas.counts)
    )  # if all energy were in the flow
    grid[0].quiver(
        middles,
        middles,
        *coarse.T,
        color="#D55E00",
        pivot="middle",
        scale=1.3 * speed * len(coarse),
        width=0.004,
    )
    grid[0].set_ylabel("y")
    figure.suptitle(f"after {2 * frame.collisions / len(frame.species):,.6g} collisions per disk")
    return saved(figure, path)


def energy(source: Any, path: PathLike | None = None, **options: Any) -> Figure:
    """The translational energy and its two parts against true time, beside Haff's law and 1 / t."""
    found, figure = structure.energy(source, **options), Figure(figsize=(7.5, 4.2), layout="constrained")
    axes, time, total = figure.subplots(), found.log_time / math.log(10), found.log_energy / math.log(10)
    with np.errstate(divide="ignore", invalid="ignore"):
        for share, label, style in (
            (1, "total", "ko-"),
            (found.flow_share, "flow", "C0.-"),
            (1 - found.flow_share, "thermal", "C1.-"),
        ):
            axes.plot(time, total + np.log10(share), style, markersize=4, linewidth=1, label=label)
    axes.set(
        xlabel=r"$\log_{10} t$",
        ylabel=r"$\log_{10}$ of the translational energy per disk",
        ylim=axes.get_ylim(),
    )
    if np.isfinite(found.log_haff).all():
        axes.plot(time, found.log_haff / math.log(10), "--", color="0.4", label="Haff's law")
        axes.plot(time, total[-1] + time[-1] - time, ":", color="0.4", label="$1/t$")
    figure.legend(loc="outside right upper", frameon=False)
    return saved(figure, path)


def mean_square_displacement(source: Any, path: PathLike | None = None) -> Figure:
    """For each species, against collisions per disk: a cooling gas's own clock."""
    found, gas = structure.mean_square_displacement(source), frames_of(source)[0].gas
    figure, colours = Figure(figsize=(7, 4), layout="constrained"), species_colours(len(gas.names))
    axes, clock = figure.subplots(), found.collisions_per_particle - found.collisions_per_particle[0]
    for values, colour in zip(found.squared.T, colours, strict=True):
        axes.loglog(clock[1:], values[1:], ".-", color=colour, linewidth=1)
    axes.set(xlabel="collisions per disk", ylabel="mean-square displacement")
    if clock[-1] < 1000 * clock[1]:  # whole decades would give too few numbers
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    species_legend(figure, gas.names, colours, [], "outside right upper")
    return saved(figure, path)

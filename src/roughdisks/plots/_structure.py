"""Curves of what `roughdisks.structure` measures. Each takes the source and options of its function there."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from roughdisks import structure
from roughdisks._analysis.frame_sources import frames_of, frames_to_average
from roughdisks._model.gas import box_of
from roughdisks._model.physics import has_speed_scale
from roughdisks._support.files import PathLike
from roughdisks.plots._style import canvas, saved, species_colours, species_legend, spread, with_band

_MOST_SPECIES_PAIRED = 3


def pair_correlation(
    source: Any, path: PathLike | None = None, *, average: bool = False, **options: Any
) -> Figure:
    """g(r), with any errors as bands. Of many species, the first, the middle and the last are paired."""
    frames = frames_to_average(source, average)
    found, gas, figure = structure.pair_correlation(frames, **options), frames[0].gas, canvas(7, 4)
    present = np.flatnonzero(gas.counts)
    shown = present[spread(len(present), _MOST_SPECIES_PAIRED)]
    axes, pairs = figure.subplots(), [(i, j) for i in shown for j in shown if i <= j]
    colours, names = species_colours(len(pairs)), [f"{gas.names[i]}, {gas.names[j]}" for i, j in pairs]
    for (i, j), colour in zip(pairs, colours, strict=True):
        with_band(axes, found.r, found.g[i, j], found.g_error[i, j], colour)
    axes.axhline(1, color="0.6", linewidth=0.6)
    axes.set(xlabel="$r$", ylabel="$g(r)$", xlim=(0, None), ylim=(0, None))
    species_legend(figure, names, colours, [], "outside right upper")
    return saved(figure, path)


def structure_factors(source: Any, path: PathLike | None = None, **options: Any) -> Figure:
    """The structure factors, with any errors as bands: log-log for long waves, and linear for the peak."""
    found, figure = structure.structure_factors(source, **options), canvas(10.5, 4)
    long_waves, peak = figure.subplots(1, 2)
    long_waves.set(xscale="log", yscale="log")
    for name, colour in zip(("density", "longitudinal", "transverse"), species_colours(3), strict=True):
        curve = found.k, getattr(found, name), getattr(found, f"{name}_error"), colour
        label = name + " velocity" * (name != "density")
        with_band(long_waves, *curve, marker=".", markersize=3, linewidth=1, label=label)
    with_band(peak, found.k, found.density, found.density_error, species_colours(1)[0])
    for axes in (long_waves, peak):
        axes.axhline(1, color="0.6", linewidth=0.8, linestyle="--", label="ideal gas")
        axes.set(xlabel="$k$", ylabel="$S(k)$")
    # The longest waves of a clustered gas would flatten the rest.
    short_waves = found.density[found.k > found.k[-1] / 4]
    peak.set(xlim=(0, None), ylim=(0, 1.2 * max(short_waves.max(), 1)))
    figure.legend(*long_waves.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return saved(figure, path)


def energy(source: Any, path: PathLike | None = None, **options: Any) -> Figure:
    """The translational energy and its two parts against time; for an HCS, beside Haff's law and 1 / t."""
    found, figure = structure.energy(source, **options), canvas(7.5, 4.2)
    axes, time, total = figure.subplots(), found.log_time / math.log(10), found.log_energy / math.log(10)
    is_steady = has_speed_scale(frames_of(source)[0].gas)
    with np.errstate(divide="ignore", invalid="ignore"):
        for share, label, style in (
            (1, "total", "ko-"),
            (found.flow_share, "flow", "C0.-"),
            (1 - found.flow_share, "thermal", "C1.-"),
        ):
            curve = (10**time, share * 10**total) if is_steady else (time, total + np.log10(share))
            axes.plot(*curve, style, markersize=4, linewidth=1, label=label)
    if is_steady:
        axes.set(xlabel="$t$", ylabel="translational energy per disk")
        if (total > total[-1] + 1).any():  # after a hot start
            axes.set_yscale("log", nonpositive="mask")
    else:
        label = r"$\log_{10}$ of the translational energy per disk"
        axes.set(xlabel=r"$\log_{10} t$", ylabel=label, ylim=axes.get_ylim())
    if np.isfinite(found.log_haff).all():
        axes.plot(time, found.log_haff / math.log(10), "--", color="0.4", label="Haff's law")
        axes.plot(time, total[-1] + time[-1] - time, ":", color="0.4", label="$1/t$")
    figure.legend(loc="outside right upper", frameon=False)
    return saved(figure, path)


def mean_square_displacement(source: Any, path: PathLike | None = None) -> Figure:
    """For each species: against time, or for a cooling gas against its own clock, the collisions per disk.

    Between walls, x and y are drawn apart.
    """
    found, gas = structure.mean_square_displacement(source), frames_of(source)[0].gas
    figure, colours, is_steady = canvas(7, 4), species_colours(len(gas.names)), has_speed_scale(gas)
    axes, clock = figure.subplots(), np.exp(found.log_time) if is_steady else found.collisions_per_particle
    parts = (
        {"along x": found.by_axis[..., 0], "along y": found.by_axis[..., 1]}
        if box_of(gas).walls
        else {"": found.squared}
    )
    styles = []
    lines: Any = ("-", "--")
    for (label, squared), dashes in zip(parts.items(), lines, strict=False):
        for values, colour in zip(squared.T, colours, strict=True):
            axes.loglog(
                clock[1:] - clock[0], values[1:], marker=".", linestyle=dashes, color=colour, linewidth=1
            )
        styles += [Line2D([], [], color="0.4", linestyle=dashes, label=label)] * bool(label)
    axes.set(xlabel="$t$" if is_steady else "collisions per disk", ylabel="mean-square displacement")
    species_legend(figure, gas.names, colours, styles, "outside right upper")
    return saved(figure, path)

"""Pictures of a run. Each function returns a matplotlib figure, and saves it if given a path."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._support import checks, files

__all__ = ["approach", "snapshot"]

_MOST_IN_LEGEND = 10
_MOST_DISKS_DRAWN = 2_000_000


def approach(result: Result, path: files.PathLike | None = None) -> Figure:
    """The temperature ratios on their way to the HCS, against the theory's evolution and the averages."""
    if not _checked(result).series:
        raise ValueError("the run hasn't begun, so there is nothing to draw")
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    gas, transient = result.gas, result.settings["transient"]
    clock, colours = _smoothed(result, "collisions_per_particle"), _colours(len(gas.names))
    path_in_theory = _evolution(result, min(clock[-1], 1e4))
    for axes, kind, symbol in zip(
        figure.subplots(1, 2), ("translational", "rotational"), ("tr", "rot"), strict=True
    ):
        values = _smoothed(result, kind)
        for s, colour in enumerate(colours):
            axes.plot(clock, values[:, s], color=colour, marker=".", markersize=4, linewidth=0)
            axes.plot(
                [min(transient, clock[-1]), clock[-1]],
                [getattr(result.measured, kind)[s]] * 2,
                color=colour,
                linewidth=1.5,
            )
            if path_in_theory and np.isfinite(values[:, s]).any():
                logs = getattr(path_in_theory, f"log_{kind}")[:, s] - path_in_theory.log_translational[:, 0]
                axes.plot(path_in_theory.collisions, np.exp(logs), "--", color=colour, linewidth=1.3)
        axes.axvspan(0, transient, color="0.93", zorder=0)
        axes.set_xscale("symlog", linthresh=10, linscale=0.8)
        axes.set(xlim=(0, max(clock[-1], 1)), xlabel="collisions per disk")
        axes.set_ylabel(rf"$T_i^\mathrm{{{symbol}}}\,/\,T_1^\mathrm{{tr}}$")
        if not np.isfinite(values).any():
            axes.text(0.5, 0.5, "no collision changes the spins", ha="center", transform=axes.transAxes)
        elif np.nanmax(values) > 50:
            axes.set_yscale("log")
    styles: list[Any] = [
        Line2D([], [], color="0.4", marker=".", linewidth=0, label="simulated"),
        Line2D([], [], color="0.4", linewidth=1.5, label="average"),
        Line2D([], [], color="0.4", linestyle="--", label="theory"),
        Patch(color="0.93", label="transient"),
    ]
    _legend(figure, gas.names, colours, styles, "outside right upper")
    return _saved(figure, path)


def snapshot(result: Result, path: files.PathLike | None = None, *, frame: int = -1) -> Figure:
    """The disks of one frame to scale: by species on the left, and by spin on the right."""
    if not _checked(result).frames:
        raise ValueError("the run has no positions: it is a DSMC run, or hasn't begun")
    count = len(result.frames)
    disks, gas = result.frames[checks.whole("frame", frame, -count, count - 1)], result.gas
    if len(disks.species) > _MOST_DISKS_DRAWN:
        raise ValueError(
            f"the run has {len(disks.species):,} disks: a snapshot must have at most {_MOST_DISKS_DRAWN:,}"
        )
    # A disk on an edge shows on the opposite one too.
    diameters = gas.diameters[disks.species]
    images = [disks.positions + disks.box * np.array([x, y]) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    seen = [
        np.flatnonzero((abs(one - disks.box / 2) < (disks.box + diameters[:, None]) / 2).all(1))
        for one in images
    ]
    centres, index = (
        np.concatenate([one[k] for one, k in zip(images, seen, strict=True)]),
        np.concatenate(seen),
    )

    figure, colours = Figure(figsize=(11, 5.6), layout="constrained"), _colours(len(gas.names))
    rims = disks.spins * diameters / 2
    looks: list[dict[str, Any]] = [
        {"facecolors": colours[disks.species[index]]},
        {
            "array": rims[index],
            "cmap": "coolwarm",
            "norm": CenteredNorm(halfrange=np.quantile(abs(rims), 0.98) or 1),
        },
    ]
    for axes, look in zip(figure.subplots(1, 2), looks, strict=True):
        size = diameters[index]
        drawn = EllipseCollection(
            size,
            size,
            0,
            units="xy",
            offsets=centres,
            offset_transform=axes.transData,
            linewidths=0,
            rasterized=len(index) > 20_000,
            **look,
        )
        axes.add_collection(drawn)
        axes.set(xlim=(0, disks.box), ylim=(0, disks.box), aspect="equal", xlabel="x", ylabel="y")
    figure.colorbar(
        drawn,
        ax=axes,
        shrink=0.8,
        label=r"rim speed $\sigma\omega/2$ at $T^\mathrm{tr}=1$ (anticlockwise > 0)",
    )
    figure.suptitle(f"after {2 * disks.collisions / len(diameters):,.6g} collisions per disk")
    _legend(figure, gas.names, colours, [], "outside lower left", columns=5)
    return _saved(figure, path)


def _checked(result: Any) -> Result:
    if not isinstance(result, Result):
        raise ValueError(f"result must be what run, resume or load returns, not a {type(result).__name__}")
    return result


def _smoothed(result: Result, name: str) -> Any:
    """A series' mean over the replicas that are as far along as the first, in logarithmic blocks."""
    clock = result.series[0].collisions_per_particle
    alike = [one for one in result.series if np.array_equal(one.collisions_per_particle, clock)]
    values = np.mean([getattr(one, name) for one in alike], axis=0)
    _, starts, lengths = np.unique(np.floor(10 * np.log1p(clock)), return_index=True, return_counts=True)
    return (np.add.reduceat(values, starts).T / lengths).T


def _evolution(result: Result, until: float) -> Any:
    """The theory from the run's first sample, or None where it can't follow."""
    history, gas = result.series[0], result.gas
    if history.collisions_per_particle[0] > 0:  # the first samples have merged
        translational, rotational, spin, _ = result._case.motion
    else:
        translational, rotational = (
            np.nan_to_num(history.translational[0], nan=1),
            np.nan_to_num(history.rotational[0]),
        )
        inertia = gas.kappas * gas.masses * gas.diameters**2 / 4
        spin = np.nan_to_num(history.mean_spin[0]) * np.sqrt(rotational / np.where(inertia > 0, inertia, 1))
    try:
        clock = np.r_[0, np.geomspace(0.1, max(until, 1), 200)]
        return theory.evolve(gas, translational, rotational, spin, collisions=clock)
    except ValueError:
        return None


def _colours(count: int) -> Any:
    if count <= 10:
        return mpl.colormaps["tab10"](np.arange(count))
    return mpl.colormaps["viridis"](np.linspace(0, 1, count))


def _legend(
    figure: Figure, names: Any, colours: Any, others: list[Any], where: Any, columns: int = 1
) -> None:
    shown = np.unique(np.linspace(0, len(names) - 1, _MOST_IN_LEGEND).round().astype(int))
    handles = [Patch(color=colours[s], label="name") for s in shown] + others
    legend = figure.legend(handles=handles, loc=where, ncols=columns, frameon=False)
    # Set afterwards and unparsed: matplotlib hides names that start with _, and reads $ as mathematics.
    for text, s in zip(legend.get_texts(), shown, strict=False):
        text.set(text=names[s], parse_math=False)


def _saved(figure: Figure, path: files.PathLike | None) -> Figure:
    if path is not None:
        suffix = files.picture_format(files.as_path("path", path))
        files.check_output(Path(path), overwrite=True)
        with files.replacing(Path(path)) as temporary:
            figure.savefig(temporary, format=suffix, dpi=160)
    return figure

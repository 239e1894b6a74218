"""Pictures of a run. Each function returns a matplotlib figure, and saves it if given a path."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture
from roughdisks._support import checks, files

if TYPE_CHECKING:
    from roughdisks._engines.simulation import Simulation

__all__ = ["approach", "distributions", "snapshot", "temperatures_by_size"]

_MOST_IN_LEGEND = 10
_MOST_DISKS_DRAWN = 2_000_000
_MOST_DISKS_OUTLINED = 5000
# Small disks are enlarged until this many span the box, or until they cover this share of it.
_DISKS_ACROSS, _MOST_COVERED = 80, 0.25
_BOLTZMANN_MARK: dict[str, Any] = {"marker": "<", "markersize": 8, "markeredgecolor": "k", "linewidth": 0}
_MOST_DISTRIBUTIONS = 3
_FEWEST_IN_BIN = 5


def approach(result: Result, path: files.PathLike | None = None) -> Figure:
    """The temperature ratios on their way to the HCS, against the theory's evolution and the averages.

    A driven gas also has its true temperature drawn.
    """
    if not _checked(result).series:
        raise ValueError("the run hasn't begun, so there is nothing to draw")
    gas, transient = result.gas, result.settings["transient"]
    figure = Figure(figsize=(12 if gas.drive else 9, 3.9), layout="constrained")
    panels = figure.subplots(1, 3 if gas.drive else 2)
    clock, colours = _smoothed(result, "collisions_per_particle"), _colours(len(gas.names))
    path_in_theory = _evolution(result, min(clock[-1], 1e4))
    for axes, kind, symbol in zip(panels, ("translational", "rotational"), ("tr", "rot"), strict=False):
        values = _smoothed(result, kind)
        for s, colour in enumerate(colours):
            axes.plot(clock, values[:, s], color=colour, marker=".", markersize=4, linewidth=0)
            axes.plot(
                [min(transient, clock[-1]), clock[-1]],
                [getattr(result.measured, kind)[s]] * 2,
                color=colour,
                linewidth=1.5,
            )
            if result.boltzmann:
                level = getattr(result.boltzmann, kind)[s]
                axes.plot(max(clock[-1], 1), level, color=colour, clip_on=False, **_BOLTZMANN_MARK)
            if path_in_theory and np.isfinite(values[:, s]).any():
                logs = getattr(path_in_theory, f"log_{kind}")[:, s] - path_in_theory.log_translational[:, 0]
                axes.plot(path_in_theory.collisions, np.exp(logs), "--", color=colour, linewidth=1.3)
        axes.set_ylabel(rf"$T_i^\mathrm{{{symbol}}}\,/\,T_1^\mathrm{{tr}}$")
        if not np.isfinite(values).any():
            axes.text(0.5, 0.5, "no collision changes the spins", ha="center", transform=axes.transAxes)
        elif np.nanmax(values) > 50:
            axes.set_yscale("log")
    if gas.drive:
        _draw_true_temperature(panels[2], result, clock, path_in_theory, colours[0])
    for axes in panels:
        axes.axvspan(0, transient, color="0.93", zorder=0)
        axes.set_xscale("symlog", linthresh=10, linscale=0.8)
        axes.set(xlim=(0, max(clock[-1], 1)), xlabel="collisions per disk")
    styles: list[Any] = [
        Line2D([], [], color="0.4", marker=".", linewidth=0, label="simulated"),
        Line2D([], [], color="0.4", linewidth=1.5, label="average"),
        Line2D([], [], color="0.4", linestyle="--", label="paper's theory"),
        *([Line2D([], [], color="0.4", label="Boltzmann", **_BOLTZMANN_MARK)] if result.boltzmann else []),
        Patch(color="0.93", label="transient"),
    ]
    _legend(figure, gas.names, colours, styles, "outside right upper")
    return _saved(figure, path)


def _draw_true_temperature(axes: Any, result: Result, clock: Any, path: Any, colour: Any) -> None:
    values = _smoothed(result, "temperature")
    axes.plot(clock, values, color=colour, marker=".", markersize=4, linewidth=0)
    ends = [min(result.settings["transient"], clock[-1]), clock[-1]]
    axes.plot(ends, [result.measured.temperature] * 2, color=colour, linewidth=1.5)
    if path:
        axes.plot(path.collisions, path.translational[:, 0], "--", color=colour, linewidth=1.3)
    if result.boltzmann:
        axes.plot(
            max(clock[-1], 1), result.boltzmann.temperature, color=colour, clip_on=False, **_BOLTZMANN_MARK
        )
    axes.set(ylabel=r"$T_1^\mathrm{tr}$", yscale="log" if values.max() > 20 * values[-1] else "linear")


def distributions(result: Result, path: files.PathLike | None = None) -> Figure:
    """The measured densities of velocity and spin on a log scale, against Boltzmann's and Maxwell's.

    Of many species, the first, the middle and the last are drawn.
    """
    if (histograms := _checked(result).histograms) is None:
        raise ValueError("the run hasn't passed its transient, so there is nothing to draw")
    gas, figure = result.gas, Figure(figsize=(9.5, 4.2), layout="constrained")
    present, colours = np.flatnonzero(gas.counts), _colours(len(gas.names))
    shown = present[_spread(len(present), _MOST_DISTRIBUTIONS)]
    edges, x = histograms.edges[1:-1], np.linspace(-12, 12, 481)  # the outermost bins are open
    panels = (("velocity", r"v_x\,/\,\langle v_x^2"), ("spin", r"\omega\,/\,\langle\omega^2"))
    for axes, (kind, label) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.set(xlabel=rf"${label}\rangle^{{1/2}}$", ylabel="probability density", yscale="log")
        counts, centres = getattr(histograms, kind)[shown], (edges[1:] + edges[:-1]) / 2
        density = counts[:, 1:-1] / np.maximum(counts.sum(axis=1, keepdims=True), 1) / np.diff(edges)
        if not (seen := counts[:, 1:-1] >= _FEWEST_IN_BIN).any():
            why = "too few samples" if counts.any() else "no collision changes the spins"
            axes.text(0.5, 0.5, why, ha="center", transform=axes.transAxes)
            continue
        for s, values, enough in zip(shown, density, seen, strict=True):
            axes.plot(centres[enough], values[enough], ".", color=colours[s], markersize=4)
            if result.boltzmann:
                axes.plot(
                    x, getattr(result.boltzmann, f"{kind}_density")(x)[s], color=colours[s], linewidth=1
                )
        axes.plot(x, np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi), "--", color="0.4", linewidth=1)
        reach = abs(centres[seen.any(axis=0)]).max() + 0.5
        axes.set(xlim=(-reach, reach), ylim=(density[seen].min() / 3, max(1, 2 * density.max())))
    styles = [
        Line2D([], [], color="0.4", marker=".", linewidth=0, label="simulated"),
        *([Line2D([], [], color="0.4", linewidth=1, label="Boltzmann")] if result.boltzmann else []),
        Line2D([], [], color="0.4", linestyle="--", linewidth=1, label="Maxwell"),
    ]
    _legend(figure, [gas.names[s] for s in shown], colours[shown], styles, "outside right upper")
    return _saved(figure, path)


def temperatures_by_size(result: Result, path: files.PathLike | None = None) -> Figure:
    """Each species' temperatures against its diameter, with the paper's theory and Boltzmann's."""
    gas, figure = _checked(result).gas, Figure(figsize=(9.5, 3.9), layout="constrained")
    order = np.argsort(gas.diameters)
    for axes, kind, symbol in zip(
        figure.subplots(1, 2), ("translational", "rotational"), ("tr", "rot"), strict=True
    ):
        values, errors = (getattr(result.measured, kind + suffix) for suffix in ("", "_error"))
        axes.errorbar(gas.diameters, values, errors, fmt="o", color="k", markersize=4, label="simulated")
        for state, line, label in (
            (result.theory, "C1--+", "paper's theory"),
            (result.boltzmann, "C0-+", "Boltzmann"),
        ):
            if state:
                axes.plot(gas.diameters[order], getattr(state, kind)[order], line, linewidth=1.2, label=label)
        axes.set(xlabel="diameter", ylabel=rf"$T_i^\mathrm{{{symbol}}}\,/\,T_1^\mathrm{{tr}}$")
        if np.isfinite(values).any() and np.nanmax(values) > 20 * np.nanmin(values):
            axes.set_yscale("log")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return _saved(figure, path)


def _spread(count: int, most: int) -> Any:
    """At most so many places, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def snapshot(
    result: "Result | Simulation",
    path: files.PathLike | None = None,
    *,
    frame: int = -1,
    magnify: float | None = None,
) -> Figure:
    """The disks of a run's frame, or of a `Simulation`: by species on the left, and by spin on the right.

    Disks too small to see are enlarged, and the title says how much. `magnify=1` draws them to scale.
    """
    positions, species, rims, box, collisions = _disks_to_draw(result, frame)
    if len(species) > _MOST_DISKS_DRAWN:
        raise ValueError(
            f"the gas has {len(species):,} disks: a snapshot must have at most {_MOST_DISKS_DRAWN:,}"
        )
    gas = result.gas
    magnify = (
        _magnification(gas, box) if magnify is None else checks.number("magnify", magnify, 0, above=True)
    )
    # A disk on an edge shows on the opposite one too.
    diameters = magnify * gas.diameters[species]
    images = [positions + box * np.array([x, y]) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    seen = [np.flatnonzero((abs(one - box / 2) < (box + diameters[:, None]) / 2).all(1)) for one in images]
    centres, index = (
        np.concatenate([one[k] for one, k in zip(images, seen, strict=True)]),
        np.concatenate(seen),
    )

    figure, colours = Figure(figsize=(11, 5.6), layout="constrained"), _colours(len(gas.names))
    looks: list[dict[str, Any]] = [
        {"facecolors": colours[species[index]]},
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
            edgecolors="0.25",  # or a disk without spin would be nearly white on white
            linewidths=0.3 if len(index) <= _MOST_DISKS_OUTLINED else 0,
            rasterized=len(index) > 20_000,
            **look,
        )
        axes.add_collection(drawn)
        axes.set(xlim=(0, box), ylim=(0, box), aspect="equal", xlabel="x", ylabel="y")
    figure.colorbar(
        drawn,
        ax=axes,
        shrink=0.8,
        label=r"rim speed $\sigma\omega/2$ at $T^\mathrm{tr}=1$ (anticlockwise > 0)",
    )
    scale = "" if magnify == 1 else f"; disks drawn {magnify:g} times their true diameter"
    figure.suptitle(f"after {2 * collisions / len(species):,.6g} collisions per disk{scale}")
    _legend(figure, gas.names, colours, [], "outside lower left", columns=5)
    return _saved(figure, path)


def _disks_to_draw(source: Any, frame: int) -> tuple[Any, Any, Any, float, int]:
    """Positions, species, rim speeds at a temperature of 1, the box, and the collisions so far."""
    if isinstance(source, Result):
        if not (count := len(source.frames)):
            raise ValueError("the run has no positions: it is a DSMC run, or hasn't begun")
        disks = source.frames[checks.whole("frame", frame, -count, count - 1)]
        rims = disks.spins * source.gas.diameters[disks.species] / 2
        return disks.positions, disks.species, rims, disks.box, disks.collisions
    from roughdisks._engines.simulation import Simulation  # only now, since it needs numba

    if not isinstance(source, Simulation):
        raise ValueError(
            f"result must be a Simulation, or what run, resume or load returns, not a {type(source).__name__}"
        )
    if frame not in (-1, 0):
        raise checks.refuse("frame", frame, "left out: a Simulation has only its present state")
    return source.positions, source.species, source._thermal_rim_speeds(), source.box, source.collisions


def _magnification(gas: Mixture, box: float) -> float:
    """One factor for all disks, so that their sizes can still be compared; 1 unless it gains much."""
    smallest = gas.diameters[gas.counts > 0].min()
    factor = min(box / _DISKS_ACROSS / smallest, box * math.sqrt(_MOST_COVERED / gas._covered_area))
    return float(f"{factor:.2g}") if factor >= 1.5 else 1.0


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
    if gas.drive or history.collisions_per_particle[0] > 0:  # or the first samples have merged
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
    shown = _spread(len(names), _MOST_IN_LEGEND)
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

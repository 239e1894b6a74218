"""The profiles of a confined or sheared gas."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture, box_of
from roughdisks._model.physics import has_speed_scale
from roughdisks._support.files import PathLike
from roughdisks.plots._style import canvas, checked, saved, species_colours, species_legend, spread, with_band

_MOST_SPECIES = 10
_PANELS = [
    ["packing_fraction", "translational", "rotational", "mean_spin"],
    ["flow", "normal_stress", "shear_stress", "heat_flux"],
]
_NO_THEORY = "0.9"
_STRAY_SHARE = 0.003  # of the disks
_HEADROOM = 1.1


def profiles_of(result: Result) -> Any:
    if (found := checked(result).profiles) is not None:
        return found
    if not (method := result._case.method).has_positions:
        raise ValueError(f"the run has no profiles, since {method.label} has no positions")
    if box_of(result.gas).walls or box_of(result.gas).shear_rate:
        raise ValueError("the run has no profiles yet, since it hasn't gone far past its transient")
    raise ValueError(
        "only a gas with walls or a shear_rate has profiles: plots.fields shows any gas at one instant"
    )


def is_frequented(occupancy: Any) -> Any:
    """All but the emptiest bins, whose means are those of a few stray disks."""
    occupancy = np.nan_to_num(occupancy)
    ranked = np.sort(occupancy, axis=None)
    return occupancy >= ranked[np.searchsorted(ranked.cumsum(), _STRAY_SHARE * ranked.sum())]


def shown_rows(gas: Mixture, frequented: Any) -> int:
    """Under gravity a picture ends a little above the gas, however high a stray disk has flown."""
    if not box_of(gas).gravity:
        return len(frequented)
    return min(len(frequented), math.ceil(_HEADROOM * (np.flatnonzero(frequented)[-1] + 1)))


def profiles(result: Result, path: PathLike | None = None) -> Figure:
    """Density, temperatures, mean spin, flow, stress and heat flux across the box, with bands of errors.

    Any theory is dashed over them, and a curve is faint where its species seldom comes. Of over ten species,
    ten are drawn. Each panel has its name as its label.

    Example:
        >>> panels = {axes.get_label(): axes for axes in profiles(result).axes}
        >>> panels["packing_fraction"].plot(y, my_theory)
    """
    found, gas, figure = profiles_of(result), result.gas, canvas(13, 6.4)
    panels, colours = figure.subplot_mosaic(_PANELS, sharex=True), species_colours(len(gas.names))  # type: ignore
    present = np.flatnonzero(gas.counts)
    shown, (normal, along) = (
        present[spread(len(present), _MOST_SPECIES)],
        (1, 0) if found.axis == "y" else (0, 1),
    )
    labels = {
        "packing_fraction": "packing fraction",
        "translational": r"$T^\mathrm{tr}$",
        "rotational": r"$T^\mathrm{rot}$",
        "mean_spin": r"mean spin $\langle\omega\rangle$",
        "flow": f"flow $u_{'xy'[along]}$",
    }
    frequented = np.array([is_frequented(one) for one in found.packing_fraction])
    for name, label in labels.items():
        values, errors = (getattr(found, name + suffix) for suffix in ("", "_error"))
        if name == "flow":  # nothing flows across a steady layer
            values, errors = values[..., along], errors[..., along]
        sound = values if name == "packing_fraction" else np.where(frequented, values, np.nan)
        for s in shown:
            with_band(panels[name], found.y, sound[s], errors[s], colours[s])
        for s in shown:
            panels[name].plot(found.y, values[s], color=colours[s], linewidth=0.6, alpha=0.25)
        panels[name].set_ylabel(label)
        _frame_the_known(panels[name], sound[shown], errors[shown])
    _draw_transport(panels, found, normal, along)
    styles = _draw_theory(panels, getattr(found, "theory", None), shown, colours)
    bins = shown_rows(gas, frequented[shown].any(axis=0))
    for name in _PANELS[-1]:
        panels[name].set(xlabel="height $y$" if found.axis == "y" else "$x$", xlim=found.edges[[0, bins]])
    if not has_speed_scale(result.gas):
        figure.suptitle(
            r"The gas cools, so its motion is scaled to a mean $T^\mathrm{tr}$ of 1.", fontsize=11
        )
    elif box_of(gas).walls and not styles and (why := getattr(found, "_prediction", (None, ""))[1]):
        figure.suptitle(f"No theory is drawn: {why.rstrip('.')}.", fontsize=10, wrap=True, parse_math=False)
    species_legend(figure, [gas.names[s] for s in shown], colours[shown], styles, "outside lower center", 6)
    return saved(figure, path)


def _frame_the_known(axes: Any, values: Any, errors: Any) -> None:
    """Keep these in view with their errors, and 0."""
    if not (known := np.isfinite(values)).any():
        axes.text(0.5, 0.5, "undefined for this gas", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    values, errors = values[known], np.nan_to_num(errors[known])
    low, high = min((values - errors).min(), 0), max((values + errors).max(), 0)
    if room := 0.15 * (high - low):
        axes.set_ylim(low - room * (low < 0), high + room)


def _draw_transport(panels: dict[Any, Any], found: Any, normal: int, along: int) -> None:
    def draw(name: str, quantity: str, part: Any, colour: str, label: str, has_parts: bool = True) -> None:
        (kinetic, collisional), errors = (
            [getattr(found, f"{kind}_{quantity}{suffix}")[part] for kind in ("kinetic", "collisional")]
            for suffix in ("", "_error")
        )
        # The two parts fluctuate together, so their errors add: that can't understate the total's.
        with_band(panels[name], found.y, kinetic + collisional, sum(errors), colour, label=label)
        if has_parts:
            panels[name].plot(found.y, collisional, ":", color=colour, linewidth=1.2, label="by collisions")

    n, t = "xy"[normal], "xy"[along]
    draw("normal_stress", "stress", np.s_[:, normal, normal], "k", f"$P_{{{n}{n}}}$")
    draw("normal_stress", "stress", np.s_[:, along, along], "#CC79A7", f"$P_{{{t}{t}}}$", has_parts=False)
    draw("shear_stress", "stress", np.s_[:, along, normal], "k", f"$P_{{{t}{n}}}$")
    draw("heat_flux", "heat_flux", np.s_[:], "k", f"$q_{n}$")
    for name in _PANELS[1][1:]:
        panels[name].set_ylabel(name.replace("_", " "))
        panels[name].axhline(0, color="0.6", linewidth=0.6, zorder=0)
        panels[name].legend(frameon=False, fontsize="small")


def _draw_theory(panels: dict[Any, Any], theory: Any, shown: Any, colours: Any) -> list[Any]:
    """Returns what belongs in the legend."""
    if theory is None:
        return []
    for name in ("packing_fraction", "translational"):
        axes, values = panels[name], getattr(theory, name)
        for s in shown:
            axes.plot(theory.y, values[s], "--", color=colours[s] if len(shown) > 1 else "k", linewidth=1.2)
        low, high = axes.get_ylim()
        axes.set_ylim(low, max(high, 1.05 * np.nanmax(values[shown][:, theory.valid], initial=0)))
        shade = {"color": _NO_THEORY, "linewidth": 0, "zorder": 0, "transform": axes.get_xaxis_transform()}
        axes.fill_between(theory.y, 0, 1, where=~theory.valid, **shade)
    return [
        Line2D([], [], color="0.4", linewidth=1.2, label="simulated"),
        Line2D([], [], color="0.4", linestyle="--", linewidth=1.2, label="Navier-Stokes theory"),
        *([] if theory.valid.all() else [Patch(color=_NO_THEORY, label="where it doesn't apply")]),
    ]

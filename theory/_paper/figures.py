"""Figs. 2 to 8, and the mixtures that they show. The public ones are listed in theory/figures.py."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from roughdisks._model.gas import Mixture, Species
from roughdisks._support import checks
from roughdisks._support.checks import Floats
from roughdisks.theory._paper.hcs import hcs_map, one_species_ratio, ratio_from_gamma
from roughdisks.theory._paper.mimicry import mimic_masses, mimic_tracer_mass

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Path = str | os.PathLike[str] | None
_COLUMN, _PAGE = 3.4, 7.0  # inches
_COLOURS = ["#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"]  # safe for colour blindness
_LINES = ["-", "--", "-.", ":", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1))]
_SMALL = 8  # points
_RATIO = r"$T^\mathrm{rot}/T^\mathrm{tr}$"


def binary(mass_ratio: float = 4.0, alpha: float = 1.0, beta: float = 1.0) -> Mixture:
    """The dilute equimolar mixture of Sec. V B, with a diameter ratio of 2."""
    return Mixture([Species(1, 1.0, 1.0), Species(1, 2.0, mass_ratio)], alpha, beta)


def mimicking_masses(counts: Sequence[int], diameters: Sequence[float] | Floats) -> Floats:
    """m_i / m_1 for mimicry in a dilute gas."""
    species = [Species(count, diameter, 1.0) for count, diameter in zip(counts, diameters, strict=True)]
    return mimic_masses(Mixture(species, alpha=1, beta=1))


def uniform_diameters(species: int) -> Floats:
    """Eq. (6.12): an odd number of diameters spread evenly from 0 to 2, with the middle one first."""
    return np.append(1.0, np.delete(np.linspace(0, 2, species), species // 2))


def one_species_curve(path: _Path = None) -> "Figure":
    """Fig. 2: T_rot / T_tr of one species against gamma, Eq. (5.3)."""
    figure, (axes,) = _canvas(path, _COLUMN, 2.6)
    gamma = np.linspace(-5, 5, 401)
    axes.semilogy(gamma, ratio_from_gamma(gamma), color=_COLOURS[1])
    axes.axhline(1, color="0.6", linewidth=0.6)
    axes.axvline(0, color="0.6", linewidth=0.6)
    axes.set(xlabel=r"$\gamma$", ylabel=_RATIO, xlim=(-5, 5), ylim=(0.1, 10))
    return _finish(figure, path)


def one_species_map(path: _Path = None) -> "Figure":
    """Fig. 3: T_rot / T_tr of uniform disks over (beta, alpha), with contours at the powers of 2."""
    figure, (axes,) = _canvas(path, _COLUMN, 2.8)
    alpha, beta = np.linspace(0, 1, 401), _betas(401)
    powers = np.log2(one_species_ratio(alpha[:, None], beta))
    levels = np.arange(-5, 11)
    from matplotlib.colors import TwoSlopeNorm

    norm = TwoSlopeNorm(0, levels[0] - 1, levels[-1] + 1)
    shading = axes.contourf(beta, alpha, powers, levels, cmap="RdBu_r", norm=norm, extend="both")
    widths = np.where(levels == 0, 1.8, 0.4)
    axes.contour(beta, alpha, powers, levels, colors="k", linewidths=widths, linestyles="-")
    ticks = range(-4, 11, 2)
    bar = figure.colorbar(shading, ax=axes, label=_RATIO)
    bar.set_ticks(ticks, labels=[f"$2^{{{power}}}$" if power else "1" for power in ticks])
    axes.set(xlabel=r"$\beta$", ylabel=r"$\alpha$", xlim=(-1, 1))
    return _finish(figure, path)


def binary_ratios(path: _Path = None) -> "Figure":
    """Fig. 4: the three temperature ratios of the binary mixture against beta; circles are smooth disks."""
    figure, panels = _canvas(path, _COLUMN, 6.6, rows=3)
    alphas, beta = np.array([1, 0.9, 0.8, 0.7, 0.6, 0.5]), _betas(301)
    rough = hcs_map(binary(), alphas[:, None], beta)
    smooth = hcs_map(binary(), alphas, -1)
    ratios = {
        r"$T_1^\mathrm{rot}/T_1^\mathrm{tr}$": rough.rotational[..., 0],
        r"$T_2^\mathrm{rot}/T_1^\mathrm{rot}$": rough.rotational[..., 1] / rough.rotational[..., 0],
        r"$T_2^\mathrm{tr}/T_1^\mathrm{tr}$": rough.translational[..., 1],
    }
    for axes, (label, curves) in zip(panels, ratios.items(), strict=True):
        for alpha, curve, colour, line in zip(alphas, curves, _COLOURS, _LINES, strict=True):
            axes.plot(beta, curve, color=colour, linestyle=line, linewidth=1.2, label=rf"$\alpha={alpha:g}$")
        axes.set(ylabel=label, xlim=(-1, 1))
    panels[0].set(yscale="log", ylim=(1e-2, 1e3))
    panels[1].set(yscale="log", ylim=(0.8, 1e3))
    panels[2].set(xlabel=r"$\beta$")
    circles: dict[str, Any] = {"facecolors": "w", "edgecolors": _COLOURS, "clip_on": False, "zorder": 3}
    panels[2].scatter(np.full(alphas.size, -1), smooth.translational[:, 1], s=22, **circles)
    panels[1].legend(ncols=2, fontsize=_SMALL, frameon=False, columnspacing=1)
    return _finish(figure, path)


def phase_diagrams(path: _Path = None) -> "Figure":
    """Fig. 5: where T_rot is below or above T_tr in the binary mixture, for four mass ratios.

    The solid and dashed loci are T_rot = T_tr for species 1 and 2. The spins of both are colder than their
    translation in region I and hotter in II; only those of species 2 are hotter in III, and of 1 in IV.
    """
    figure, panels = _canvas(path, _PAGE, 5.2, rows=2, columns=2)
    alpha, beta = 1 - np.linspace(1, 0, 61) ** 2 / 2, _betas(81)
    mimicking = mimicking_masses([1, 1], [1, 2])[1]
    for axes, mass_ratio in zip(panels, [4, 2, mimicking, 1], strict=True):
        state = hcs_map(binary(mass_ratio), alpha[:, None], beta)
        first, second = np.moveaxis(np.log(state.rotational / state.translational), -1, 0)
        # A region is where both of its conditions, and so the smaller of them, are positive.
        regions = [(-first, -second, "#d5e7f5"), (first, second, "#fbe0cf")]
        between = {4: "III", 2: "III", 1: "IV"}.get(mass_ratio)
        if between:
            axes.set_facecolor("#bfe3c8" if between == "III" else "#e3c9e6")
            middle = beta.size // 2
            locus = [np.interp(0, -ratio[:, middle], alpha) for ratio in (first, second)]
            arrow = {"arrowstyle": "-", "linewidth": 0.7, "shrinkB": 0}
            axes.annotate(between, (beta[middle], np.mean(locus)), (0.45, 0.6), arrowprops=arrow)
        for one, other, colour in regions:
            axes.contourf(beta, alpha, np.minimum(one, other), [0, np.inf], colors=[colour])
        axes.contour(beta, alpha, first, [0], colors="k", linewidths=1.2, linestyles="-")
        axes.contour(beta, alpha, second, [0], colors=_COLOURS[2], linewidths=1.4, linestyles="--")
        axes.text(0, 0.88, "I", ha="center")
        axes.text(-0.7, 0.6, "II", ha="center")
        axes.set_title(f"$m_2/m_1={mass_ratio:.6g}$", fontsize="medium")
        axes.set(xlabel=r"$\beta$", ylabel=r"$\alpha$", xlim=(-1, 1), xticks=np.linspace(-1, 1, 5))
        axes.label_outer()
    for i, colour, line in [(1, "k", "-"), (2, _COLOURS[2], "--")]:
        panels[0].plot([], [], line, color=colour, label=rf"$T_{i}^\mathrm{{rot}}=T_{i}^\mathrm{{tr}}$")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return _finish(figure, path)


def binary_mimicry(path: _Path = None) -> "Figure":
    """Fig. 6: the masses and sizes at which a binary mixture can mimic one species, Eqs. (6.9) and (6.10)."""
    figure, (axes,) = _canvas(path, _COLUMN, 2.7)
    sizes = np.linspace(0, 3, 121)
    tracer = mimic_tracer_mass(sizes)
    equimolar = [mimicking_masses([1, 1], [1, size])[1] for size in sizes]
    axes.fill_between(sizes, tracer, equimolar, facecolor="none", edgecolor="0.6", hatch="|||||", linewidth=0)
    axes.plot(sizes, tracer, "--", color=_COLOURS[1], label=r"$n_2/n_1\to 0$")
    axes.plot(sizes, equimolar, "-", color=_COLOURS[2], label="$n_2/n_1=1$")
    axes.set(xlabel=r"$\sigma_2/\sigma_1$", ylabel="$m_2/m_1$", xlim=(0, 3), ylim=(0, 2.5))
    axes.legend(fontsize=_SMALL, frameon=False)
    return _finish(figure, path)


def ternary_mimicry(path: _Path = None) -> "Figure":
    """Fig. 7: the two mass ratios for mimicry in a ternary mixture, at three compositions."""
    figure, panels = _canvas(path, _COLUMN, 5.0, rows=2)
    sizes = np.linspace(0, 3, 61)
    compositions = [((1, 1), "-"), ((1, 0), "-."), ((0, 0), "--")]
    for axes, second in zip(panels, [0.5, 2], strict=True):
        for (counts, line), colour in zip(compositions, _COLOURS, strict=False):
            masses = np.array([mimicking_masses([1, *counts], [1, second, size]) for size in sizes])
            axes.plot(sizes, masses[:, 1], line, color=colour, linewidth=1.1, label=str(counts))
            axes.plot(sizes, masses[:, 2], line, color=colour, linewidth=1.1)
        axes.text(0.06, masses[0, 1] + 0.17, "$m_2/m_1$")
        axes.text(2.45, 2.25, "$m_3/m_1$", ha="right")
        axes.set_title(rf"$\sigma_2/\sigma_1={second:g}$", fontsize="medium")
        axes.set(ylabel="$m_i/m_1$", xlim=(0, 3), ylim=(0, 2.5))
    panels[1].set(xlabel=r"$\sigma_3/\sigma_1$")
    panels[1].legend(title="$(n_2/n_1, n_3/n_1)$", fontsize=_SMALL, title_fontsize=_SMALL, frameon=False)
    return _finish(figure, path)


def polydisperse_mimicry(path: _Path = None) -> "Figure":
    """Fig. 8: the mimicking masses less the recipe of Eq. (6.7), for the 9 to 65 species of Eq. (6.12)."""
    figure, (axes,) = _canvas(path, _COLUMN, 2.7)
    for species, style, colour in zip([65, 33, 17, 9], ["-", ".", "s", "o"], _COLOURS, strict=False):
        sizes = uniform_diameters(species)
        excess = mimicking_masses([1] * species, sizes) - (1 + 2 * sizes) / 3
        order = np.argsort(sizes)
        marks = {"color": colour, "markersize": 4, "markerfacecolor": "none", "linewidth": 1}
        axes.plot(sizes[order], excess[order], style, label=f"$s={species}$", clip_on=False, **marks)
    axes.set(xlabel=r"$\sigma_i/\sigma_1$", ylabel=r"$\Delta m_i/m_1$", xlim=(0, 2))
    axes.legend(fontsize=_SMALL, frameon=False)
    return _finish(figure, path)


def _betas(points: int) -> Floats:
    """From just above -1 to 1, crowded at the ends, where the ratios change fastest."""
    return np.maximum(-np.cos(np.linspace(0, np.pi, points)), -1 + 1e-5)


def _canvas(
    path: _Path, width: float, height: float, rows: int = 1, columns: int = 1
) -> tuple["Figure", list[Any]]:
    from roughdisks._support.figure import NotebookFigure

    if path is not None:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (
            ".pdf",
            ".png",
            ".svg",
        ):
            raise checks.refuse("path", path, "a file name ending in .pdf, .png or .svg")
        if not Path(path).parent.is_dir():
            raise checks.refuse("path", path, "in a folder that exists")
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=True, squeeze=False).flat)
    for letter, axes in zip("abcd", panels, strict=False):
        axes.tick_params(which="both", direction="in", top=True, right=True, labelsize=9, pad=5)
        if len(panels) > 1:
            axes.set_title(f"({letter})", loc="left", fontsize="medium")
    return figure, panels


def _finish(figure: "Figure", path: _Path) -> "Figure":
    import matplotlib

    if path is not None:
        # Journals refuse matplotlib's default Type 3 fonts.
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            figure.savefig(path, dpi=300)
    return figure

"""Study 4: the paper's binary mixture, Figs. 4 and 5."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture
from roughdisks.validation._report import comparison, deviation_map, drawing
from roughdisks.validation._report.comparison import Comparison
from roughdisks.validation._report.content import NOMINAL_ERRORS, Plot, Section, Table
from roughdisks.validation._report.temperature_ratios import ratio
from roughdisks.validation._studies.lab import Lab

PANELS = ("Trot1/Ttr1", "Trot2/Trot1", "Ttr2/Ttr1")
MIMICKING_MASS = 1.56541
REGION_BETA = 0.5
# By whether the spins of species 1 and of species 2 are hotter than their translation.
REGIONS = {(False, False): "I", (True, True): "II", (False, True): "III", (True, False): "IV"}


def mixture(lab: Lab, alpha: float, beta: float, mass: float = 4) -> Mixture:
    return lab.dilute(alpha, beta, (1, 2), (1, mass))


def run(lab: Lab) -> Section:
    alphas = lab.choose(quick=[0.9, 0.7, 0.5], full=[1, 0.9, 0.8, 0.7, 0.6, 0.5])
    betas = lab.choose(quick=[-1, 0, 0.6], full=[-1, -0.7, -0.3, 0, 0.3, 0.6, 1])
    masses = lab.choose(quick=[4.0, 1.0], full=[4, 2, MIMICKING_MASS, 1])
    grid = lab.compare([mixture(lab, alpha, beta) for alpha in alphas for beta in betas])
    probes = lab.compare([gas for mass in masses for gas in _one_gas_per_region(lab, mass)])
    regions = [_region_row(one) for one in probes]
    same = sum(row["region in theory"] == row["region found"] for row in regions)
    ordered = sum(row["hotter in theory"] == row["hotter found"] for row in regions)
    smooth = max(abs(ratio(one.boltzmann, PANELS[2]).deviation) for one in grid if one.beta == -1)
    section = Section("binary", "4. The binary mixture", checks=comparison.checks(grid + probes))
    section.verdicts = [deviation_map.plane("Binary mixture (sizes 1:2, masses 1:4)", grid)]
    section.blocks += [
        f"{deviation_map.sentence(section.verdicts[0])} For smooth disks it is within {smooth:.1%}.",
        _three_panels(grid),
        "One gas stands in each region of the phase diagrams (Fig. 5), at beta = "
        f"{REGION_BETA}. Of these {len(regions)}, {same} are found in the theory's region, and {ordered} "
        "have the hotter species that it predicts. Regions III and IV are narrow, so a small shift of "
        "their borders leaves a point outside. A ratio within 3 standard errors of 1 decides nothing.",
        Table("regions", "The regions, from the larger DSMC run", regions),
        comparison.precision(grid + probes),
        comparison.table("binary", grid + probes),
    ]
    return section


def _one_gas_per_region(lab: Lab, mass: float) -> list[Mixture]:
    alphas = np.linspace(0.5, 1, 101)
    state = theory.hcs_map(mixture(lab, 1, 1, mass), alphas, REGION_BETA)
    borders = [
        np.interp(-1, -spin_ratio, alphas) for spin_ratio in (state.rotational / state.translational).T
    ]
    between = [] if mass == MIMICKING_MASS else [round(float(np.mean(borders)), 3)]
    return [mixture(lab, alpha, REGION_BETA, mass) for alpha in (0.9, *between, 0.6)]


def _region_row(one: Comparison) -> dict[str, Any]:
    first, second, between = found = [
        ratio(one.boltzmann, name) for name in ("Trot1/Ttr1", "Trot2/Ttr2", "Ttr2/Ttr1")
    ]
    clear = [abs(each.value - 1) > NOMINAL_ERRORS * each.error for each in found]
    row: dict[str, Any] = {"m2/m1": float(one.gas.masses[1]), "alpha": one.alpha}
    for each in found:
        row |= {each.name: each.value, f"{each.name} error": each.error}
    return row | {
        "region in theory": REGIONS[first.theory > 1, second.theory > 1],
        "region found": REGIONS[first.value > 1, second.value > 1] if all(clear[:2]) else "on a border",
        "hotter in theory": "neither"
        if one.gas.masses[1] == MIMICKING_MASS
        else ("small", "large")[between.theory > 1],
        "hotter found": ("small", "large")[between.value > 1] if clear[2] else "neither",
        "marks": one.marks,
    }


def _three_panels(grid: Sequence[Comparison]) -> Plot:
    figure, panels = drawing.canvas(3, 2, 9, sharex=True)
    betas = np.r_[-0.9999, np.linspace(-0.995, 1, 200)]
    for alpha, colour in zip(dict.fromkeys(one.alpha for one in grid), drawing.COLOURS, strict=False):
        row = [one for one in grid if one.alpha == alpha]
        state = theory.hcs_map(row[0].gas, alpha, betas)
        curves = (
            state.rotational[:, 0],
            state.rotational[:, 1] / state.rotational[:, 0],
            state.translational[:, 1],
        )
        for (values, residuals), name, curve in zip(panels, PANELS, curves, strict=True):
            values.plot(betas, curve, color=colour, linewidth=1, label=rf"$\alpha$ = {alpha:g}")
            defined = [one for one in row if one.beta > -1 or "rot" not in name]
            drawing.compared(values, residuals, defined, name, lambda one: one.beta, colour)
            values.set_ylabel(drawing.tex(name))
            residuals.set_ylabel(drawing.DEVIATION)
        panels[2, 0].plot(-1, ratio(row[0].edmd, PANELS[2]).theory, "_", color=colour, markersize=16)
    panels[0, 0].set(yscale="log", ylim=(0.03, 100))
    panels[1, 0].set(yscale="log", ylim=(0.8, 1000))
    panels[0, 0].legend(ncols=2, frameon=False)
    for axes in panels[2]:
        axes.set_xlabel(drawing.BETA)
    caption = (
        f"The paper's Fig. 4. {drawing.KEY} Dashes at beta = -1 are the theory for smooth disks, which "
        "differs from its limit."
    )
    return Plot("binary", figure, caption)

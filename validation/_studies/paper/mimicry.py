"""Mimicry, Sec. VI: where a binary mixture's temperatures really cross, and how alike they can be made."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Plot, Section
from roughdisks.validation._report.symbols import ratio_symbol
from roughdisks.validation._studies import comparison
from roughdisks.validation._studies.comparison import Comparison
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.paper import searches
from roughdisks.validation._studies.paper.plane import fine_betas, spline
from roughdisks.validation._studies.theories import States

ALPHA, BETA = 0.7, 0.3
MIXTURES: dict[str, list[float]] = {
    "binary": [1, 2],
    "ternary": [1, 0.5, 2],
    "nine sizes": [1, 0.2, 0.4, 0.6, 0.8, 1.2, 1.4, 1.6, 1.8],
}
KINDS = ("Ttr", "Trot")
RULES = ("by area", "the paper's", "the best")
MOST_SPECIES_SIMULATED = 3  # nine would take an hour to reach the precision


def run(lab: Lab) -> Section:
    section = Section("mimicry", "Mimicry")
    simulated = _closest(lab, section) + _crossings(lab, section)
    section.checks = comparison.checks(simulated)
    section.blocks.append(comparison.table("mimicry", simulated))
    return section


def spread_cells(state: States, k: int, simulated: Comparison | None) -> dict[str, Any]:
    """The hottest species over the coldest, less 1, in percent. The solver says which they are."""
    cells: dict[str, Any] = {}
    for kind, values in zip(KINDS, (state.translational[k], state.rotational[k]), strict=True):
        key = ratio_symbol(kind)
        cells[f"{key} Boltzmann"] = round(100 * (values.max() / values.min() - 1), 2)
        if simulated:
            found = simulated.ratio(f"{kind}{values.argmax() + 1}/{kind}{values.argmin() + 1}")
            cells |= {f"{key} EDMD": 100 * (found.value - 1), f"{key} EDMD error": 100 * found.error}
    return cells


def widest_spread(state: States) -> Floats:
    return np.maximum(
        *(values.max(-1) / values.min(-1) - 1 for values in (state.translational, state.rotational))
    )


def _closest(lab: Lab, section: Section) -> list[Comparison]:
    names = list(MIXTURES)[: lab.choose(quick=1, full=3)]
    by_area = [lab.dilute(ALPHA, BETA, MIXTURES[name], np.square(MIXTURES[name]).tolist()) for name in names]
    papers = [searches.with_masses(gas, theory.mimic_masses(gas).round(4)) for gas in by_area]
    found = lab.calculate(searches.best_masses, [(gas,) for gas in papers])
    best = [searches.with_masses(gas, masses.round(4)) for gas, masses in zip(papers, found, strict=True)]
    families = list(zip(by_area, papers, best, strict=True))
    gases = [gas for gas in (papers[0], *best) if len(gas.species) <= MOST_SPECIES_SIMULATED]
    simulated = dict(zip(gases, lab.compare(gases), strict=True))
    states = [lab.solve(family)[0] for family in families]
    rows = [
        {"mixture": name, "masses": rule, "largest over first": round(float(gas.masses.max()), 3)}
        | spread_cells(state, k, simulated.get(gas))
        for name, family, state in zip(names, families, states, strict=True)
        for k, (rule, gas) in enumerate(zip(RULES, family, strict=True))
    ]
    spreads = np.array([widest_spread(state) for state in states])
    section.blocks = [
        "Mimicry is only approximate: with the paper's masses the species of a binary mixture differ in "
        f"temperature by {spreads[0, 1]:.1%}, and no choice of masses does better than {spreads[0, 2]:.1%} "
        rf"(at $\alpha = {ALPHA}$, $\beta = {BETA}$)."
    ]
    section.blocks += [
        "The paper finds masses at which all species of a mixture share both temperatures. In truth no "
        "masses do that: they can equalise the translational temperatures or the rotational ones, but not "
        "both. The best masses here are those that make the larger of the two spreads least. They leave "
        + ", ".join(f"{spread:.1%} ({name})" for name, spread in zip(names, spreads[:, 2], strict=True))
        + rf", at $\alpha = {ALPHA}$, $\beta = {BETA}$.",
        Table.of("mimicry-spread", "The hottest species over the coldest, less 1, in percent", rows),
        _against_size(names, families, states, simulated),
    ]
    return list(simulated.values())


def _against_size(
    names: Sequence[str],
    families: Sequence[Sequence[Mixture]],
    states: Sequence[States],
    simulated: dict[Mixture, Comparison],
) -> Plot:
    figure, panels = drawing.canvas(2, len(names), 5.6, squeeze=False, sharey=True, sharex="col")
    colours = {ratio_symbol(kind): drawing.COLOURS[k + 1] for k, kind in enumerate(KINDS)}
    for column, name, family, state in zip(panels.T, names, families, states, strict=True):
        for k, axes in enumerate(column, 1):
            sizes, order = family[k].diameters, family[k].diameters.argsort()
            for kind, values, colour in zip(KINDS, state[:2], colours.values(), strict=True):
                drawing.line(axes, sizes[order], (values[k] / values[k, 0])[order], colour, "Boltzmann")
                for s in range(1, len(sizes)) if family[k] in simulated else ():
                    comparison.draw(
                        axes, [simulated[family[k]]], f"{kind}{s + 1}/{kind}1", [sizes[s]], colour
                    )
            drawing.zero_line(axes, 1)
            axes.set_title(f"{name}, {RULES[k]} masses", fontsize="medium")
        column[1].set_xlabel(r"$\sigma_i / \sigma_1$")
    for axes in panels[:, 0]:
        axes.set_ylabel("$T_i / T_1$")
    drawing.legend(figure, "EDMD", "Boltzmann", drawing.DOUBTFUL, colours=colours)
    return Plot("mimicry", figure, "Temperature against size. Perfect mimicry would be the flat line.")


def _crossings(lab: Lab, section: Section) -> list[Comparison]:
    alphas = lab.choose(quick=[0.7], full=[0.9, 0.8, 0.7, 0.5])
    betas = lab.choose(quick=[-0.2, 0.3, 0.8], full=[-0.6, -0.3, 0, 0.3, 0.5, 0.7, 1])
    names = [f"{kind}2/{kind}1" for kind in KINDS]
    jobs = [
        (lab.dilute(alpha, beta, (1, 2), (1, 1)), name)
        for name in names
        for alpha in alphas
        for beta in betas
    ]
    masses = np.reshape(lab.calculate(searches.crossing, jobs), (2, len(alphas), len(betas), 2))
    probed = [
        (k, alphas.index(a), betas.index(b))
        for a, b in lab.choose(quick=[(0.7, 0.3)], full=[(0.7, 0.3), (0.9, 0.7)])
        for k in (0, 1)
    ]
    simulated = lab.compare(
        [lab.dilute(alphas[a], betas[b], (1, 2), (1, round(masses[k, a, b, 0], 4))) for k, a, b in probed]
    )

    figure, panels = drawing.canvas(1, 2, sharey=True)
    colours = {
        rf"$\alpha$ = {alpha}": colour for alpha, colour in zip(alphas, drawing.COLOURS[1:], strict=False)
    }
    for k, axes in enumerate(panels):
        for a, colour in enumerate(colours.values()):
            drawing.line(axes, fine_betas(betas), spline(betas, masses[k, a, :, 0]), colour, "Boltzmann")
        drawing.line(axes, betas, masses[k, 0, :, 1], "0.35", "the paper")
        axes.set(xlabel=drawing.BETA, title=f"{ratio_symbol(names[k])} = 1")
    for (k, a, _), one in zip(probed, simulated, strict=True):
        drawing.points(panels[k], [one.beta], [one.gas.masses[1]], None, drawing.COLOURS[a + 1])
    panels[0].set_ylabel("$m_2 / m_1$")
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper", colours=colours)
    rows = [
        {r"$\alpha$": float(alphas[a]), r"$\beta$": float(betas[b])}
        | {f"for {ratio_symbol(kind)}": round(masses[k, a, b, 0], 3) for k, kind in enumerate(KINDS)}
        for a, b in np.ndindex(len(alphas), len(betas))
    ]
    exact, off = (
        masses[..., 0],
        max(abs(one.ratio(names[k]).value - 1) for (k, _, _), one in zip(probed, simulated, strict=True)),
    )
    section.blocks += [
        f"In the paper, both temperatures of disks of sizes 1 and 2 cross at the mass ratio "
        rf"{np.nanmean(masses[..., 1]):.3f}, whatever $\alpha$ and $\beta$ are. The true crossings depend on "
        f"both. Here the translational one runs from {np.nanmin(exact[0]):.2f} to {np.nanmax(exact[0]):.2f}, "
        f"and the rotational one from {np.nanmin(exact[1]):.2f} to {np.nanmax(exact[1]):.2f}. At the "
        f"crossings simulated, EDMD's ratios are within {off:.2%} of 1.",
        Plot(
            "mimicry-crossings",
            figure,
            "The mass ratios at which the temperatures cross. Points mark the gases simulated.",
        ),
        Table.of("mimicry-crossings", "The true crossings", rows, folded=True),
    ]
    return simulated

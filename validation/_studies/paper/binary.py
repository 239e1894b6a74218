"""The paper's binary mixture, Figs. 4 and 5: the map, its worst case, and the true phase diagrams."""

from collections.abc import Sequence

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Plot, Section
from roughdisks.validation._report.symbols import ratio_symbol
from roughdisks.validation._report.temperature_ratios import describe, predicted
from roughdisks.validation._studies import comparison
from roughdisks.validation._studies.comparison import Comparison
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.paper import searches
from roughdisks.validation._studies.paper.plane import Plane, draw_curves, fine_betas, spline

PANELS = ("Trot1/Ttr1", "Trot2/Trot1", "Ttr2/Ttr1")
BORDERS = ("Trot1/Ttr1", "Trot2/Ttr2")
MIMICKING_MASS = 1.56541
PROBED_BETA = 0.6
LEAST_ALPHA = 0.1  # for EDMD: nearer 0, disks stay in contact, and the collapse guard acts
# The warnings that are expected of the worst case, which lies there.
AT_LEAST_ALPHA = {"collapse": "the collapse guard acts in the binary mixture's worst case"}


def mixture(lab: Lab, alpha: float, beta: float, mass: float = 4) -> Mixture:
    return lab.dilute(alpha, beta, (1, 2), (1, mass))


def run(lab: Lab) -> Section:
    whole = Plane.of(lab, mixture(lab, 1, 1), *lab.choose(quick=(5, 5), full=(14, 13)))
    masses = lab.choose(quick=[4.0], full=[4, 2, MIMICKING_MASS, 1])
    betas = lab.choose(quick=[-0.5, PROBED_BETA], full=[-0.85, -0.6, -0.3, 0, 0.3, PROBED_BETA, 0.85])
    jobs = [(mixture(lab, 1, beta, mass), name) for mass in masses for name in BORDERS for beta in betas]
    borders = np.reshape(lab.calculate(searches.equipartition, jobs), (len(masses), 2, len(betas), 2))
    probed = {
        (m, s): borders[m, s, betas.index(PROBED_BETA), 0] for m in {0, len(masses) - 1} for s in (0, 1)
    }
    probes = [mixture(lab, round(alpha, 4), PROBED_BETA, masses[m]) for (m, _), alpha in probed.items()]

    alphas = lab.choose(quick=[0.8], full=[0.9, 0.7, 0.5])
    grid = [
        mixture(lab, alpha, beta)
        for alpha in alphas
        for beta in lab.choose(quick=[-1, 0.3], full=[-1, 0.5, 1])
    ]
    grid += [mixture(lab, 0.9, 0), mixture(lab, 0.8, -0.5)] * (not lab.quick)
    worst_gas, caveat = whole.worst_case(lab, lab.choose(quick=4, full=40))
    exact, paper = lab.solve([worst_gas])
    nearly_worst = worst_gas.replace(alpha=max(worst_gas.alpha[0, 0], LEAST_ALPHA))
    worst, *simulated = lab.compare([nearly_worst, *grid, *probes])
    on_grid, on_borders = simulated[: len(grid)], dict(zip(probed, simulated[len(grid) :], strict=True))

    found, usual = worst.farthest, whole.finer.deviation[whole.finer.alpha >= 0.5]
    smooth = max(abs(one.farthest.boltzmann / one.farthest.theory - 1) for one in on_grid if one.beta == -1)
    off_border = max(abs(one.ratio(BORDERS[s]).value - 1) for (_, s), one in on_borders.items())
    checks = [check.expecting(AT_LEAST_ALPHA) for check in comparison.checks([worst])]
    section = Section("binary", "The binary mixture", checks=checks + comparison.checks(simulated))
    on_map = [worst, *(one for one in simulated if one.gas.masses[1] == 4 and one.beta > -1)]
    section.findings = [
        f"In the paper's binary mixture, a true ratio lies up to {-np.nanmin(whole.deviation):.0%} below its "
        f"theory, or up to {max(np.nanmax(whole.deviation), exact.deviation_from(paper)[0]):.0%} above it."
    ]
    section.panel = ("Binary mixture: sizes 1:2, masses 1:4", whole, on_map, worst_gas)
    section.blocks += [
        f"In the paper's equimolar mixture, the deviation reaches {exact.deviation_from(paper)[0]:+.0%}, at "
        f"{describe(worst_gas)}.{caveat} At "
        rf"$\alpha = {worst.alpha:g}$ there, the paper's {ratio_symbol(found.name)} is "
        f"{found.theory:.4g}, the Boltzmann equation's {found.boltzmann:.4g}, and EDMD's {found.value:.4g} "
        f"\N{PLUS-MINUS SIGN} {found.error:.2g}. "
        rf"For $\alpha$ from 0.5 up, the map runs from {np.nanmin(usual):+.0%} to {np.nanmax(usual):+.0%}. "
        f"The smooth mixtures simulated here are within {smooth:.1%} of the paper.",
        Table.of("binary-areas", "Where the paper is how close, as shares of the map", [whole.shares()]),
        _three_panels(lab, alphas, on_grid),
        "The phase diagrams say whose spins are hotter than their translation. Their true borders lie up to "
        rf"{np.nanmax(borders[..., 1] - borders[..., 0]):.2f} lower in $\alpha$ than the paper's. On those "
        f"borders, EDMD's ratios are within {off_border:.2%} of 1.",
        _phase_diagrams(masses, betas, borders, on_borders),
        Table.of(
            "borders",
            r"The $\alpha$ of each border",
            [
                {"$m_2/m_1$": float(masses[m]), "species": s + 1, r"$\beta$": float(betas[b])}
                | dict(zip(("Boltzmann", "paper"), borders[m, s, b].round(4), strict=True))
                for m, s, b in np.ndindex(borders.shape[:3])
            ],
            folded=True,
        ),
        comparison.table("binary", [worst, *simulated]),
    ]
    return section


def _three_panels(lab: Lab, alphas: Sequence[float], simulated: Sequence[Comparison]) -> Plot:
    betas = np.linspace(-0.8, 1, lab.choose(quick=10, full=19)).round(6)
    states = lab.solve([mixture(lab, alpha, beta) for alpha in alphas for beta in betas])
    figure, panels = drawing.canvas(2, 3, 6, sharex=True)
    colours = {
        rf"$\alpha$ = {alpha}": colour for alpha, colour in zip(alphas, drawing.COLOURS[1:], strict=False)
    }
    for (values, deviations), name in zip(panels.T, PANELS, strict=True):
        exact, paper = (predicted(state, name).reshape(len(alphas), -1) for state in states)
        for k, (alpha, colour) in enumerate(zip(alphas, colours.values(), strict=True)):
            fine = predicted(theory.hcs_map(mixture(lab, 1, 1), alpha, fine_betas(betas)), name)
            draw_curves(values, deviations, betas, exact[k] / paper[k] - 1, fine, colour)
            row = [one for one in simulated if one.alpha == alpha and (one.beta > -1 or "rot" not in name)]
            for axes, over in ((values, ""), (deviations, "theory")):
                comparison.draw(axes, row, name, [one.beta for one in row], colour, over)
        values.set(ylabel=ratio_symbol(name), yscale="log" if "rot" in name else "linear")
        deviations.set_xlabel(drawing.BETA)
    panels[1, 0].set_ylabel(drawing.DEVIATION)
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper", drawing.DOUBTFUL, colours=colours)
    caption = (
        r"The paper's Fig. 4. Smooth disks, at $\beta = -1$, differ from the limit of nearly smooth ones."
    )
    return Plot("binary", figure, caption)


def _phase_diagrams(
    masses: Sequence[float],
    betas: Sequence[float],
    borders: Floats,
    simulated: dict[tuple[int, int], Comparison],
) -> Plot:
    figure, panels = drawing.canvas(1, len(masses), 3.5, squeeze=False, sharey=True)
    colours = {f"species {s + 1}": drawing.COLOURS[s + 1] for s in (0, 1)}
    ends = [-1, *betas, 1]  # the corners conserve energy
    for m, axes in enumerate(panels[0]):
        for s, colour in enumerate(colours.values()):
            for k, source in enumerate(("Boltzmann", "the paper")):
                alphas = spline(ends, np.r_[1, borders[m, s, :, k], 1])
                drawing.line(axes, fine_betas(ends), alphas, colour, source)
            if one := simulated.get((m, s)):
                drawing.points(axes, [one.beta], [one.alpha], None, colour)
        axes.set(xlabel=drawing.BETA, title=f"$m_2/m_1$ = {masses[m]:.4g}")
    panels[0, 0].set_ylabel(drawing.ALPHA)
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper", colours=colours)
    caption = (
        "The paper's Fig. 5. Below its line, a species' spins are hotter than its translation. Points mark "
        "the gases simulated."
    )
    return Plot("phase-diagrams", figure, caption)

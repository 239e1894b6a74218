"""T_rot / T_tr of one species, Eqs. (5.3) and (5.4): the map, its worst case, and the equipartition line."""

from collections.abc import Sequence

import numpy as np

from roughdisks import theory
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
from roughdisks.validation._studies.theories import States

RATIO, SYMBOL = "Trot/Ttr", ratio_symbol("Trot/Ttr")
ALPHAS = (0.9, 0.7, 0.5)
# The warnings that are expected of a quick run of the worst case, whose ratio is the slowest to relax.
ON_THE_RIDGE = {"few samples": "the worst case of one species relaxes too slowly for a quick run"}


def plane(lab: Lab) -> Plane:
    return Plane.of(lab, lab.dilute(1, 1), *lab.choose(quick=(8, 8), full=(27, 19)))


def grid(lab: Lab) -> list[Comparison]:
    betas = lab.choose(quick=[-0.3, 0.5], full=[-0.9, -0.4, 0, 0.5, 1])
    return lab.compare([lab.dilute(alpha, beta) for alpha in ALPHAS for beta in betas])


def run(lab: Lab) -> Section:
    betas = lab.choose(quick=np.linspace(-0.9, 0.9, 7), full=np.linspace(-0.9, 0.9, 19)).round(6)
    line = np.array(lab.calculate(searches.equipartition, [(lab.dilute(1, beta), RATIO) for beta in betas]))
    probed = np.flatnonzero(np.isin(betas, lab.choose(quick=[0], full=[0, 0.3, 0.6, 0.9])))
    on_line = [lab.dilute(round(line[k, 0], 4), betas[k]) for k in probed]
    corners = [
        lab.dilute(*point) for point in lab.choose(quick=[], full=[(1, 0), (1, 0.6), (0.2, 0.6), (0.2, -0.7)])
    ]
    kappas = [
        lab.dilute(0.8, beta, kappa=kappa)
        for kappa in (0.1, 1)
        for beta in lab.choose(quick=[], full=[0.2, 0.8])
    ]
    worst_gas, caveat = plane(lab).worst_case(lab, lab.choose(quick=12, full=60))
    worst, *others = lab.compare([worst_gas, *on_line, *corners, *kappas])
    rows, uniform = grid(lab), [one for one in others if one.gas.kappas[0] == 0.5]

    found, whole = worst.farthest, plane(lab)
    rough = abs(whole.deviation[whole.beta >= 0.85]).max()
    checks = [
        check.expecting(lab.choose(quick=ON_THE_RIDGE, full={})) for check in comparison.checks([worst])
    ]
    section = Section("one-species", "One species", checks=checks + comparison.checks([*rows, *others]))
    section.findings = [
        rf"For one species, the paper's {SYMBOL} is good to about {rough:.0%} for very rough disks ($\beta$ "
        f"above 0.85), but the true value lies as much as {1 - found.boltzmann / found.theory:.0%} below it, "
        f"at {describe(worst.gas)}."
    ]
    section.panel = ("One species", whole, [*rows, worst, *uniform], worst.gas)
    section.blocks += [
        f"The paper is worst on a ridge that runs towards smooth, elastic disks, where {SYMBOL} is about 2. "
        f"At its highest point, {describe(worst.gas)}, the paper has {found.theory:.3f}, the Boltzmann "
        f"equation {found.boltzmann:.3f}, and EDMD {found.value:.3f} \N{PLUS-MINUS SIGN} {found.error:.3f}."
        + caveat,
        Table.of("one-species-areas", "Where the paper is how close, as shares of the map", [whole.shares()]),
        _curves(lab, rows),
        rf"Spins are as hot as translation on the equipartition line. The paper's is $\alpha^2 = (1 + "
        rf"\beta^2)/2$, whose lowest $\alpha$ is 0.707. The true line reaches down to "
        f"{_lowest(betas, line[:, 0]):.3f}. On it, EDMD's ratios are within "
        f"{max(abs(one.ratio(RATIO).value - 1) for one in others[: len(on_line)]):.2%} of 1.",
        _equipartition(betas, line, others[: len(on_line)]),
        comparison.table("one-species", [*rows, worst, *others]),
    ]
    return section


def _lowest(betas: Floats, alphas: Floats) -> float:
    """By a parabola through the three lowest points."""
    near = np.argsort(alphas)[:3]
    return float(np.polyval(np.polyfit(betas[near], alphas[near], 2), np.linspace(-1, 1, 2001)).min())


def along_beta(lab: Lab) -> tuple[Floats, States, States]:
    """Both theories along beta, for one of ALPHAS after another."""
    betas = (-0.92 + 1.92 * np.linspace(0, 1, lab.choose(quick=17, full=45)) ** 1.5).round(6)
    return betas, *lab.solve([lab.dilute(alpha, beta) for alpha in ALPHAS for beta in betas])


def _curves(lab: Lab, simulated: Sequence[Comparison]) -> Plot:
    betas, *states = along_beta(lab)
    exact, paper = (predicted(state, RATIO).reshape(len(ALPHAS), -1) for state in states)
    figure, (values, deviations, residuals) = drawing.canvas(1, 3, sharex=True)
    colours = {
        rf"$\alpha$ = {alpha}": colour for alpha, colour in zip(ALPHAS, drawing.COLOURS[1:], strict=False)
    }
    for k, (alpha, colour) in enumerate(zip(ALPHAS, colours.values(), strict=True)):
        row = [one for one in simulated if one.alpha == alpha]
        fine = predicted(theory.hcs_map(row[0].gas, alpha, fine_betas(betas)), RATIO)
        draw_curves(values, deviations, betas, exact[k] / paper[k] - 1, fine, colour)
        for axes, over, shift in (
            (values, "", 0),
            (deviations, "theory", 0),
            (residuals, "boltzmann", 0.04 * (k - 1)),
        ):
            comparison.draw(axes, row, RATIO, [one.beta + shift for one in row], colour, over)
    values.set(yscale="log", xlabel=drawing.BETA, ylabel=SYMBOL)
    deviations.set(xlabel=drawing.BETA, ylabel=drawing.DEVIATION)
    residuals.set(xlabel=drawing.BETA, ylabel=drawing.RESIDUAL)
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper", drawing.DOUBTFUL, colours=colours)
    return Plot(
        "one-species",
        figure,
        "The ratio, its deviation from the paper, and what is left over the Boltzmann equation. Note the "
        "scales.",
    )


def _equipartition(betas: Floats, line: Floats, simulated: Sequence[Comparison]) -> Plot:
    figure, (where, values) = drawing.canvas(1, 2, sharex=True)
    ends = [-1, *betas, 1]  # the corners conserve energy
    fine, alphas = fine_betas(ends), spline(ends, np.r_[1, line[:, 0], 1]).clip(max=1)
    drawing.line(where, fine, alphas, drawing.COLOURS[1], "Boltzmann")
    drawing.line(where, fine, np.sqrt((1 + fine**2) / 2), drawing.COLOURS[1], "the paper")
    x = [one.beta for one in simulated]
    drawing.points(where, x, [one.alpha for one in simulated], None, drawing.COLOURS[1])
    where.text(0, 0.9, "spins are colder", ha="center")
    where.text(-1, 0.69, "spins are\nhotter")
    paper = spline(betas, theory.one_species_ratio(line[:, 0], betas))
    drawing.line(values, fine_betas(betas), paper, drawing.COLOURS[1], "the paper")
    drawing.line(values, betas, np.ones_like(betas), drawing.COLOURS[1], "Boltzmann")
    comparison.draw(values, simulated, RATIO, x, drawing.COLOURS[1])
    where.set(xlabel=drawing.BETA, ylabel=drawing.ALPHA)
    values.set(xlabel=drawing.BETA, ylabel=f"{SYMBOL} on the true line")
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper")
    return Plot("equipartition", figure, "The equipartition line, and the ratio that EDMD finds on it.")

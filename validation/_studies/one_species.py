"""Study 3: T_rot / T_tr of one species, Eqs. (5.3) and (5.4)."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from roughdisks import theory
from roughdisks.theory._one_species import ratio_from_gamma
from roughdisks.validation._report import comparison, deviation_map, drawing
from roughdisks.validation._report.comparison import Comparison
from roughdisks.validation._report.content import Plot, Section
from roughdisks.validation._report.drawing import COLOURS
from roughdisks.validation._report.temperature_ratios import ratio
from roughdisks.validation._studies.lab import Lab

RATIO = "Trot/Ttr"


def plane(lab: Lab) -> list[Comparison]:
    alphas = lab.choose(quick=[0.9, 0.7, 0.5], full=[1, 0.9, 0.8, 0.7, 0.6, 0.5])
    betas = lab.choose(quick=[-0.9, -0.3, 0, 0.5, 1], full=[-0.9, -0.7, -0.5, -0.3, 0, 0.3, 0.5, 0.7, 0.9, 1])
    return lab.compare([lab.dilute(alpha, beta) for alpha in alphas for beta in betas])


def run(lab: Lab) -> Section:
    grid = plane(lab)
    pairs = lab.choose(
        quick=[(0.9, 0), (0.7, 0.5)],
        full=[(0.95, -0.3), (0.9, 0), (0.9, 0.7), (0.7, 0.5), (0.7, 0), (0.5, 0.8)],
    )
    kappas = lab.choose(quick=[0.1, 1], full=[0.1, 0.25, 1])
    betas = lab.choose(quick=[0, 0.6], full=[-0.6, -0.3, 0, 0.3, 0.6, 0.9])
    found = lab.compare(
        [lab.dilute(alpha, beta, kappa=kappa) for kappa in kappas for alpha, beta in pairs]
        + [lab.dilute(math.sqrt((1 + beta**2) / 2), beta) for beta in betas]
    )
    others, line = found[: -len(betas)], found[-len(betas) :]
    on_line = [ratio(one.boltzmann, RATIO).value for one in line]
    alike = [abs(ratio(one.boltzmann, RATIO).deviation) for one in others]
    section = Section("one-species", "3. One species", checks=comparison.checks(grid + found))
    section.verdicts = [deviation_map.plane("One species", grid)]
    section.blocks += [
        deviation_map.sentence(section.verdicts[0]),
        _over_the_plane(grid),
        "The theory says that alpha, beta and kappa act only through gamma, Eq. (5.4). With other kappas "
        f"the points lie between {min(alike):.1%} and {max(alike):.1%} from its curve. On its equipartition "
        f"line, alpha^2 = (1 + beta^2) / 2, the measured ratio runs from {min(on_line):.3f} to "
        f"{max(on_line):.3f} instead of being 1.",
        _against_gamma(grid + others),
        _equipartition(grid, line),
        comparison.precision(grid + found),
        comparison.table("one-species", grid + found),
    ]
    return section


def _over_the_plane(grid: Sequence[Comparison]) -> Plot:
    figure, (values, residuals) = drawing.canvas(1, 2, 4.2)
    betas = np.linspace(-0.92, 1, 200)
    for alpha, colour in zip(dict.fromkeys(one.alpha for one in grid), COLOURS, strict=False):
        values.semilogy(
            betas,
            theory.one_species_ratio(alpha, betas),
            color=colour,
            linewidth=1,
            label=rf"$\alpha$ = {alpha:g}",
        )
        drawing.compared(
            values,
            residuals,
            [one for one in grid if one.alpha == alpha],
            RATIO,
            lambda one: one.beta,
            colour,
        )
    values.set(xlabel=drawing.BETA, ylabel=drawing.tex(RATIO))
    residuals.set(xlabel=drawing.BETA, ylabel=drawing.DEVIATION)
    values.legend(ncols=2, frameon=False)
    return Plot("one-species", figure, f"Uniform disks. {drawing.KEY}")


def _against_gamma(comparisons: Sequence[Comparison]) -> Plot:
    def gamma(one: Comparison) -> float:
        return float(theory.one_species_gamma(one.alpha, one.beta, one.gas.kappas[0]))

    figure, (values, residuals) = drawing.canvas(1, 2, sharex=True)
    low, high = np.arcsinh([min(map(gamma, comparisons)), max(map(gamma, comparisons))])
    gammas = np.sinh(np.linspace(low, high, 300))
    values.semilogy(gammas, ratio_from_gamma(gammas), color="0.4", linewidth=1)
    for kappa, colour in zip(dict.fromkeys(one.gas.kappas[0] for one in comparisons), COLOURS, strict=False):
        drawing.compared(
            values,
            residuals,
            [one for one in comparisons if one.gas.kappas[0] == kappa],
            RATIO,
            gamma,
            colour,
        )
        values.plot([], [], "o", color=colour, label=rf"$\kappa$ = {kappa:g}")
    values.set(
        xscale="symlog",
        xlabel=r"$\gamma$",
        ylabel=drawing.tex(RATIO),
        xlim=(1.5 * min(gammas[0], -1), 1.5 * gammas[-1]),
    )
    residuals.set(xlabel=r"$\gamma$", ylabel=drawing.DEVIATION)
    values.legend(frameon=False)
    return Plot("gamma", figure, "The collapse onto gamma, the paper's Fig. 2.")


def _equipartition(grid: Sequence[Comparison], line: Sequence[Comparison]) -> Plot:
    figure, (where, values) = drawing.canvas(1, 2, sharex=True)
    betas = np.linspace(-1, 1, 100)
    where.plot(betas, np.sqrt((1 + betas**2) / 2), color="0.4", linewidth=1)
    for beta in {one.beta for one in grid}:
        column = sorted((one for one in (*grid, *line) if one.beta == beta), key=lambda one: one.alpha)
        for low, high in pairwise(column):
            a, b = ratio(low.boltzmann, RATIO), ratio(high.boltzmann, RATIO)
            # The theory gives the shape between two points, unless it is too steep to trust.
            if a.value > 1 >= b.value and a.value < 4 * b.value:
                alphas = np.linspace(low.alpha, high.alpha, 200)
                curve = theory.one_species_ratio(alphas, beta) * (
                    1 + np.linspace(a.deviation, b.deviation, 200)
                )
                error = max(a.error, b.error) * (high.alpha - low.alpha) / (a.value - b.value)
                drawing.points(
                    where,
                    [beta],
                    [np.interp(-1, -curve, alphas)],
                    [error],
                    COLOURS[1],
                    "dsmc",
                    [bool(low.doubts or high.doubts)],
                )
    drawing.compared(values, None, line, RATIO, lambda one: one.beta, COLOURS[1])
    drawing.zero_line(values, 1)
    where.set(xlabel=drawing.BETA, ylabel=r"$\alpha$ at which $T^\mathrm{rot} = T^\mathrm{tr}$")
    values.set(xlabel=drawing.BETA, ylabel=f"{drawing.tex(RATIO)} on the theory's line")
    return Plot(
        "equipartition", figure, "The equipartition line. On the left, points are interpolated in alpha."
    )

"""Why the paper is off: its balance of energy, solved with one assumption dropped at a time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.lines import Line2D

from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.theory._boltzmann.closures import closures
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.symbols import ratio_symbol
from roughdisks.validation._report.temperature_ratios import describe
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.paper import one_species

SOLVER_ERROR = 1e-3  # the most that it accepts
LARGE = 0.05  # a deviation worth explaining


def run(lab: Lab) -> Section:
    whole = one_species.plane(lab)
    _, velocities, correlation, amplification = lab.for_each(parts_of_deviation, whole.gases).T
    deviation = whole.deviation.ravel()
    large = abs(deviation) > LARGE
    share = float(np.median(correlation[large] / deviation[large]))

    examples = [lab.dilute(*point) for point in ((0.8, 0.5), (0.5, 0), (0.7, -0.5), (0.9, -0.8), (0.5, -0.9))]
    binaries = [lab.dilute(alpha, beta, (1, 2), (1, 4)) for alpha, beta in ((0.8, 0.3), (0.5, 0))]
    rows = []
    for gases in (examples, binaries):
        for gas, (k, first, second, factor) in zip(
            gases, lab.for_each(parts_of_deviation, gases), strict=True
        ):
            kind, s = divmod(int(k), len(gas.species))
            rows.append(
                {
                    "gas": describe(gas),
                    "ratio": ratio_symbol(f"{('Ttr', 'Trot')[kind]}{s + 1}/Ttr1"),
                    "deviation %": round(100 * (first + second), 1),
                    "from the velocities": round(100 * first, 1),
                    "from the correlation": round(100 * second, 1),
                    "amplification": round(factor, 1),
                }
            )

    figure, panels = drawing.canvas(1, 3, 3.7, sharey=True)
    titles = ("From non-Maxwellian velocities", "From the spin-velocity correlation", "Amplification")
    for axes, part in zip(panels, (velocities, correlation), strict=False):
        drawn = whole.draw(axes, part)
    drawing.deviation_bar(figure, drawn, panels[1])
    levels = [0, 0.5, 1, 2, 5, 10, 20, 50, 100]
    shades = colormaps["Greys"](np.linspace(0, 0.9, len(levels) - 1))
    amplified = panels[2].contourf(
        whole.beta, whole.alpha, amplification.reshape(whole.alpha.shape), levels, colors=shades
    )
    figure.colorbar(amplified, ax=panels[2], label="% in the ratio, for 1% in a rate", format="%g", pad=0.02)
    for axes, title in zip(panels, titles, strict=True):
        axes.contour(whole.beta, whole.alpha, abs(whole.deviation), [0.1], colors="#E69F00", linewidths=1.2)
        axes.set(xlabel=drawing.BETA, xlim=(-1, 1), ylim=(0, 1))
        axes.set_title(title, fontsize="small")
        axes.label_outer()
    drawing.legend(figure, more=[Line2D([], [], color="#E69F00", label="the whole deviation is 10%")])

    steepest = np.flatnonzero(large)[amplification[large].argmax()]
    section = Section("causes", "Why the paper is off")
    main, there = (
        "that fast disks spin fast" if part > 0.5 else "that velocities are not Maxwellian"
        for part in (share, correlation[steepest] / deviation[steepest])
    )
    section.findings = [
        f"Over most of the plane the cause is {main}; towards smooth, elastic disks it is {there}, magnified "
        f"by a delicate balance of rates."
    ]
    section.blocks += [
        "The paper balances the rates at which collisions change each temperature, and makes two assumptions "
        "to get those rates. Solving the same balance with the true distribution of velocities, but with "
        "spins still independent of them, gives the part of the deviation that is due to non-Maxwellian "
        "velocities. The true joint distribution adds the part due to the correlation. The shape of the "
        "spins' own distribution does not enter the rates.",
        f"Where the deviation exceeds {LARGE:.0%}, the correlation's "
        f"part is {share:.1f} times the whole at the median point. It reaches {correlation.min():+.0%}, and "
        f"the velocities' part lies between {velocities.min():+.0%} and {velocities.max():+.0%}.",
        "The amplification is the percentage by which the ratio moves if one rate is wrong by 1%. It is "
        "large where translation and rotation, left alone, would cool equally fast, so that only their weak "
        f"coupling fixes the ratio. It reaches {amplification[steepest]:.0f} at "
        f"{describe(whole.gases[steepest])}: there an error of "
        f"{abs(deviation[steepest]) / amplification[steepest]:.1%} in a rate is enough for a "
        f"deviation of {deviation[steepest]:+.0%}.",
        Plot("causes", figure, "The two parts of the deviation for one species, and the amplification."),
        Table.of("causes", "Some gases, for the ratio that is farthest off", rows),
    ]
    worst = float(abs(velocities + correlation - deviation).max())
    section.checks.append(
        Check("the two parts add up to the deviation, over the map", worst, 0.0, 0.0, SOLVER_ERROR)
    )
    return section


def parts_of_deviation(gases: Sequence[Mixture]) -> Floats:
    """[gas, column], for the ratio that is farthest from the paper: its place among the temperatures; the
    parts of its deviation from non-Maxwellian velocities and from the correlation with the spins; and the
    most percent that it moves for 1% in one production rate.
    """
    rows = []
    for gas in gases:
        found = closures(gas)
        paper, independent, full = (one.ravel() for one in (found.paper, found.independent, found.full))
        k = np.nanargmax(abs(full / paper - 1))
        amplification = np.nanmax(abs(found.amplification.reshape(len(paper), -1)[k]))
        rows.append([k, independent[k] / paper[k] - 1, (full[k] - independent[k]) / paper[k], amplification])
    return np.array(rows)

"""What the studies' comparisons of EDMD with the Boltzmann equation say when taken together."""

from collections.abc import Sequence

import numpy as np

from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import flaws
from roughdisks.validation._studies import comparison
from roughdisks.validation._studies.comparison import Comparison
from roughdisks.validation._studies.lab import BOX_SIZE, Lab

PRECISE_SHARE = 0.8  # of the gases, in a full validation


def section(lab: Lab) -> Section:
    gases = list(lab.compared.values())
    sound = [one for one in gases if not flaws(*one.runs)]
    precise = [one for one in gases if one.error <= lab.precision]
    shifts, errors = _residuals([one for one in sound if not one.marks] or gases)
    typical = float(np.sqrt(np.mean(shifts**2)))
    result = Section("agreement", "EDMD against the Boltzmann equation")
    result.findings = [
        f"Event-driven simulations of {len(gases)} gases differ from the Boltzmann equation by typically "
        f"{typical:.2%}, with error bars of {np.sqrt(np.mean(errors**2)):.2%}."
    ]
    if not lab.quick and len(gases) > 40:  # a single study may have mostly hard gases
        name = f"at least {PRECISE_SHARE:.0%} of the gases reach an error of {lab.precision:.1%}"
        result.checks.append(Check.that(name, len(precise) >= PRECISE_SHARE * len(gases)))
    counts = {
        "gases": len(gases),
        f"every error within {lab.precision:.1%}": len(precise),
        "marked imprecise": len(gases) - len(precise),
        "largest error": f"{max(one.error for one in gases):.2%}",
        "extrapolated": sum(len(one.runs) > 1 for one in gases),
        "with warnings": len(gases) - len(sound),
    }
    result.blocks += [
        rf"Each gas has {lab.disks:,} disks at $\phi = {BOX_SIZE / lab.disks:g}$, and runs until every "
        f"temperature ratio has an error of {lab.precision:.1%}, or for {lab.most_collisions:,} collisions "
        f"at most. Its ratios, and its cooling rate or steady temperature, must then meet the Boltzmann "
        f"equation within their errors plus {comparison.SYSTEMATIC:.1%}. Where size and density might shift "
        f"a ratio by more, the gas is also run with fewer disks and at higher densities, and extrapolated. "
        f"Over the unmarked gases, the root mean square difference is {typical:.3%}, and the largest "
        f"{abs(shifts).max():.2%}.",
        Table.of("agreement", "The gases", [counts]),
        _histogram(gases),
        *comparison.extrapolations(gases),
    ]
    return result


def _residuals(gases: Sequence[Comparison]) -> np.ndarray:
    return np.array(
        [(one.value / one.boltzmann - 1, one.error / one.boltzmann) for gas in gases for one in gas.ratios]
    ).T


def _histogram(gases: Sequence[Comparison]) -> Plot:
    shifts, errors = _residuals(gases)
    figure, axes = drawing.canvas(height=3.2)
    edges, x = np.arange(-5, 5.1, 0.5), np.linspace(-5, 5, 200)
    axes.hist(np.clip(shifts / errors, -5, 5), edges, color=drawing.COLOURS[1], alpha=0.7)
    axes.plot(x, 0.5 * len(shifts) * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), color="k", linewidth=1)
    axes.set(xlabel="(EDMD $-$ Boltzmann) / error", ylabel="temperature ratios")
    drawing.legend(figure, colours={"all gases": drawing.COLOURS[1], "pure noise": "k"})
    caption = (
        f"The differences, in standard errors. Their root mean square is "
        f"{np.sqrt(np.mean((shifts / errors) ** 2)):.2f}."
    )
    return Plot("residuals", figure, caption)

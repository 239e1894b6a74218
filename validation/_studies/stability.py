"""The box from which the HCS shears: the prediction against EDMD."""

from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture
from roughdisks.theory._threshold import estimated_critical_size
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section, Table
from roughdisks.validation._report.temperature_ratios import describe
from roughdisks.validation._studies.lab import Lab

SIZES = np.array([0.15, 0.3, 0.45, 0.6])  # of the predicted N x phi
TOLERANCE = 0.12  # in the side of the box, for a straight line through powers that aren't quite on one
DENSEST = 0.015


def run(lab: Lab) -> Section:
    single = [(0.7, 0), (0.9, 0.9), (0.9, 0), (0.7, -0.5), (0.5, 0.5), (0.5, -1), (0.5, -0.85)]
    mixed = [(0.8, 0.3, 4), (0.5, 0, 4), (0.7, -1, 16)]
    gases = [lab.dilute(alpha, beta) for alpha, beta in single[: lab.choose(quick=1, full=None)]]
    gases += [
        lab.dilute(alpha, beta, (1, 2), (1, mass))
        for alpha, beta, mass in mixed[: lab.choose(quick=1, full=None)]
    ]
    results = iter(lab.run([_case(lab, gas, size) for gas in gases for size in SIZES]))

    section, rows = Section("stability", "The onset of shearing"), list[dict[str, Any]]()
    figure, panels = drawing.canvas(1, 2, 5, sharex=True, sharey=True)
    colours = {describe(gas): f"C{k}" for k, gas in enumerate(gases)}
    for gas, colour in zip(gases, colours.values(), strict=True):
        runs = [next(results).measured for _ in SIZES]
        shear, shear_error, density, density_error = np.array(
            [(one.shear_mode, one.shear_mode_error, one.density_mode, one.density_mode_error) for one in runs]
        ).T
        # A mode that noise feeds has the power c / (1 - size / threshold). Inelastic collisions make c > 1.
        (slope, start), covariance = np.polyfit(SIZES, 1 / shear, 1, w=shear**2 / shear_error, cov="unscaled")
        threshold, gradient = -start / slope, np.array([-1 / slope, 1 / start])
        box = np.sqrt(threshold)
        error = box / 2 * np.sqrt(gradient @ covariance @ gradient)
        section.checks.append(
            Check(f"critical box over the predicted one, {describe(gas)}", box, 1.0, error, TOLERANCE)
        )
        critical = estimated_critical_size(gas)
        rows.append(
            {
                "gas": describe(gas),
                r"predicted $N\phi$": round(critical, 1),
                r"found $N\phi$": round(critical * threshold, 1),
            }
            | {"box, found over predicted": box, "box, found over predicted error": error}
            | {"stronger mode": "density" if density[-1] > shear[-1] else "shear"}
        )
        for axes, power, spread in zip(panels, (shear, density), (shear_error, density_error), strict=True):
            drawing.points(axes, SIZES, 1 / power, spread / power**2, colour)
        panels[0].plot([0, threshold], [start, 0], color=colour, linewidth=0.8)
    for axes, mode in zip(panels, ("shear", "density"), strict=True):
        axes.set(
            xlabel=r"$N\phi$, over the predicted threshold", title=f"The longest {mode} mode", ylim=(0, 1.1)
        )
    panels[0].set_ylabel("1 / power")
    drawing.legend(figure, colours=colours)
    boxes = [row["box, found over predicted"] for row in rows]
    first = [row["gas"] for row in rows if row["stronger mode"] == "density"]
    section.blocks += [
        "In a large box the longest shear wave outlives the thermal motion, and the gas forms vortices. "
        "Below that threshold the wave's power grows without limit as the box nears it, so its inverse "
        f"extrapolates to zero there. The boxes found so are {min(boxes):.2f} to {max(boxes):.2f} times as "
        f"wide as the linearised Boltzmann equation predicts. "
        + (
            f"The density wave is the stronger one at {'; '.join(first)}."
            if first
            else "In none of these gases is the density wave the stronger one."
        ),
        Plot(
            "stability",
            figure,
            "The power of the longest waves in EDMD, over that in an ideal gas, with the fitted lines.",
        ),
        Table("stability", "The thresholds", rows),
    ]
    return section


def _case(lab: Lab, gas: Mixture, size: float) -> Any:
    """With enough disks to be dilute, and for as long as the wave takes to be averaged."""
    critical, length = (
        estimated_critical_size(gas),
        lab.choose(quick=300, full=1000) / theory.hcs(gas).cooling_per_collision,
    )
    count = round(max(lab.disks / 2, SIZES[-1] * critical / DENSEST) / len(gas.species))
    gas = gas.replace(species=[replace(one, count=count) for one in gas.species])
    gas = gas.replace(packing_fraction=round(size * critical / gas.counts.sum(), 8))
    return lab.case(gas, effort=length * gas.counts.sum() / 2 / lab.collisions)

"""The diffusion of tagged disks: EDMD against the linearised Boltzmann equation."""

from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.drive import Drive
from roughdisks._support.table import Table
from roughdisks.theory._transport.coefficients import diffusion
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe
from roughdisks.validation._studies.lab import Lab

TOLERANCE = 0.01  # for the flows that carry a disk along, which the Boltzmann equation lacks


def run(lab: Lab) -> Section:
    mixture = lab.dilute(0.8, 0.3, (1, 2), (1, 4))
    gases = [lab.dilute(0.7, 0), mixture, mixture.replace(drive=Drive(1))]
    if not lab.quick:
        gases[1:1] = [lab.dilute(*rule) for rule in ((1, -1), (0.9, 0.9), (0.5, -1), (0.5, -0.6), (0.3, 0.5))]
        gases[-1:-1] = [lab.dilute(0.7, -1, (1, 2), (1, 16)), lab.dilute(0.7, 0.5, (1, 2, 3), (1, 4, 9))]
        gases += [
            lab.dilute(0.5, 0).replace(drive=Drive(1, 0.5)),
            lab.dilute(0.8, -1).replace(drive=Drive(1, drag=0.005)),
        ]
    results = lab.run([lab.case(gas, effort=lab.choose(quick=2, full=4)) for gas in gases])

    section, rows = Section("diffusion", "Diffusion"), list[dict[str, Any]]()
    for gas, result in zip(gases, results, strict=True):
        columns = (
            result.measured.diffusion,
            result.measured.diffusion_error,
            diffusion(gas)[0],  # on the finest grid, where a run takes a coarse one
            theory.sonine_transport(gas).diffusion,
        )
        for s, (found, error, exact, sonine) in enumerate(zip(*columns, strict=True)):
            name = describe(gas) + f", species {s + 1}" * (len(gas.species) > 1)
            section.checks.append(Check(f"diffusion, {name}", found, exact, error, TOLERANCE * exact))
            rows.append(
                {"gas": name, "EDMD": found, "EDMD error": error, "Boltzmann": exact, "first Sonine": sonine}
            )
    found, error, exact, sonine = np.array([list(row.values())[1:] for row in rows]).T
    shifts, errors, sonine_shifts = 100 * (found / exact - 1), 100 * error / exact, 100 * (sonine / exact - 1)

    figure, axes = drawing.canvas(height=1.5 + 0.25 * len(rows))
    places = np.arange(len(rows))
    axes.axvspan(-100 * TOLERANCE, 100 * TOLERANCE, color="0.92", zorder=0)
    axes.axvline(0, color="0.5", linewidth=0.6, zorder=0)
    axes.errorbar(shifts, places, xerr=errors, color="C0", label="EDMD", **drawing.MARKS["EDMD"])
    axes.plot(sonine_shifts, places, "D", color="C2", markerfacecolor="none", label="first Sonine")
    axes.set_yticks(places, [row["gas"] for row in rows], fontsize="x-small")
    axes.set(xlabel="$D$ / Boltzmann $-$ 1, %", ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    section.findings.append(
        f"The {len(rows)} diffusion coefficients of {len(gases)} gases in EDMD lie within "
        f"{abs(shifts).max():.1f}% of the linearised Boltzmann equation's, with errors of up to "
        f"{errors.max():.1f}%. The first Sonine values are up to {abs(sonine_shifts).max():.0f}% off."
    )
    section.blocks += [
        "Every uniform run measures how far its disks go, in the time in which the gas is stationary. "
        + section.findings[-1],
        Plot("diffusion", figure, f"The band is the {TOLERANCE:.0%} that is allowed beyond the errors."),
        Table.of("diffusion", r"At $T_1^\mathrm{tr} = 1$ for a cooling gas, and true for a driven one", rows),
    ]
    return section

"""Where EDMD leaves the Boltzmann equation: with few disks, at higher densities, and in a large box."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._analysis.verdicts.uniformity import MODE_LIMIT
from roughdisks._model.gas import Mixture, Species
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.drawing import COLOURS
from roughdisks.validation._report.temperature_ratios import flaws, label, ratio, ratios
from roughdisks.validation._studies.lab import Lab

RATIO = "Trot/Ttr"
ALPHA, BETA = 0.7, 0.3
GAS = rf"$\alpha = {ALPHA}$, $\beta = {BETA}$"


def run(lab: Lab) -> Section:
    section = Section("limits", "Where the Boltzmann equation ends")
    results = _convergence(lab, section) + _densities(lab, section) + _onset(lab, section)
    name = "no run of this section is told that it differs from the Boltzmann equation"
    section.checks.append(Check.that(name, all(result.verdict != "differs" for result in results)))
    return section


def _gas(count: int, phi: float | None) -> Mixture:
    return Mixture([Species(count, 1, 1)], ALPHA, BETA, phi)


def _shift_rows(results: Sequence[Result]) -> list[dict[str, Any]]:
    return [
        {
            "method": result.settings["method"].upper(),
            "$N$": int(result.gas.counts[0]),
            r"$\phi$": result.gas.packing_fraction,
            "shift %": 100 * (found.value / found.boltzmann - 1),
            "shift % error": 100 * found.error / found.boltzmann,
            "shear mode": result.measured.shear_mode,
            "shear mode error": result.measured.shear_mode_error,
            "verdict": result.verdict,
            "marks": flaws(result),
        }
        for result in results
        for found in [ratio(result, RATIO)]
    ]


def _draw_rows(axes: Any, rows: Sequence[dict[str, Any]], x: Sequence[float], key: str = "shift %") -> None:
    y, error, marks = ([row[name] for row in rows] for name in (key, f"{key} error", "marks"))
    drawing.points(axes, x, y, error, COLOURS[1], rows[0]["method"], list(map(bool, marks)))
    axes.set_xscale("log")
    axes.set_xticks(x, [f"{one:g}" for one in x], fontsize="small")
    axes.set_xticks([], minor=True)


def _convergence(lab: Lab, section: Section) -> list[Result]:
    counts = lab.choose(quick=[30, 120], full=[30, 60, 120, 250, 500, 1000])
    densities = lab.choose(quick=[0.002, 0.02], full=[0.001, 0.002, 0.005, 0.01, 0.02])
    fixed_count, fixed_density = 250, 0.001
    cases = [
        lab.case(_gas(count, fixed_density), method, effort=2)
        for method in ("edmd", "dsmc")
        for count in counts
    ]
    results = lab.run(cases + [lab.case(_gas(fixed_count, phi), effort=2) for phi in densities])
    by_size, by_density = _shift_rows(results[: len(cases)]), _shift_rows(results[len(cases) :])
    figure, (left, right) = drawing.canvas(1, 2, sharey=True)
    _draw_rows(left, by_size[: len(counts)], counts)
    _draw_rows(left, by_size[len(counts) :], counts)
    _draw_rows(right, by_density, densities)
    left.set(xlabel=rf"$N$, at $\phi$ = {fixed_density:g}", ylabel="simulation / Boltzmann $-$ 1, %")
    right.set(xlabel=rf"$\phi$, with {fixed_count} disks")
    for axes in (left, right):
        drawing.zero_line(axes)
    drawing.legend(figure, "EDMD", "DSMC")
    section.blocks += [
        f"An ordinary gas needs few disks. At {GAS}, EDMD's {label(RATIO)} is within "
        f"{max(abs(row['shift %']) for row in by_size[: len(counts)]):.1f}% of the Boltzmann value from "
        f"{counts[0]} disks on, and within {max(abs(row['shift %']) for row in by_density):.1f}% up to "
        rf"$\phi = {densities[-1]}$ with {fixed_count} disks.",
        Plot("convergence", figure, f"The effect of size and density on {label(RATIO)}."),
        Table.of("convergence", "Size and density", by_size + by_density, folded=True),
    ]
    return results


def _densities(lab: Lab, section: Section) -> list[Result]:
    """A small, weakly dissipative mixture, since little else stays uniform when dense."""
    densities = lab.choose(quick=[0.05, 0.4], full=[0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5])
    gases = [Mixture([Species(60, 1, 1), Species(60, 2, 4)], 0.97, 0.85, phi) for phi in densities]
    results = lab.run([lab.case(gas, effort=2) for gas in gases])
    figure, (contacts, residuals) = drawing.canvas(1, 2, sharex=True)
    doubtful = [bool(flaws(result)) for result in results]
    rows: list[dict[str, Any]] = []
    for (i, j), colour in zip([(0, 0), (0, 1), (1, 1)], COLOURS[1:], strict=False):
        found = np.array(
            [(one.measured.contact_value[i, j], one.measured.contact_value_error[i, j]) for one in results]
        ).T
        drawing.points(contacts, densities, found[0], found[1], colour, doubtful=doubtful)
        contacts.plot(
            densities,
            [theory.contact_values(gas)[i, j] for gas in gases],
            color=colour,
            linewidth=1,
            label=rf"$\chi_{{{i + 1}{j + 1}}}$",
        )
    for result in results:
        rows += [
            {
                r"$\phi$": result.gas.packing_fraction,
                "ratio": label(one.name),
                "EDMD": one.value,
                "EDMD error": one.error,
            }
            | {
                "Boltzmann": one.boltzmann,
                "paper": one.theory,
                "verdict": result.verdict,
                "marks": flaws(result),
            }
            for one in ratios(result)
        ]
    for series, colour in zip(zip(*map(ratios, results), strict=True), COLOURS[4:], strict=False):
        value, error, _, exact = np.array([one[1:] for one in series]).T
        drawing.points(
            residuals,
            densities,
            100 * (value / exact - 1),
            100 * error / exact,
            colour,
            doubtful=doubtful,
            label=label(series[0].name),
        )
    worst = max(
        (abs(row["EDMD"] / row["Boltzmann"] - 1) for row in rows if not row["marks"]), default=math.nan
    )
    drawing.zero_line(residuals)
    contacts.set(xlabel=r"$\phi$", ylabel="contact value")
    residuals.set(xlabel=r"$\phi$", ylabel=drawing.RESIDUAL)
    for axes in (contacts, residuals):
        axes.legend(frameon=False)
    section.blocks += [
        rf"A small, weakly dissipative mixture (120 disks, $\alpha = 0.97$, $\beta = 0.85$) stays uniform "
        rf"even when dense. Up to $\phi = {densities[-1]}$, its runs without warnings are within {worst:.1%} "
        f"of the Boltzmann "
        r"equation, in which the collision rates carry Jenkins and Mancini's contact values $\chi_{ij}$.",
        Plot(
            "densities",
            figure,
            "Moderate densities. Points are EDMD, and lines the formula for the contact values.",
        ),
        Table.of("densities", "Moderate densities", rows, folded=True),
    ]
    return results


def _onset(lab: Lab, section: Section) -> list[Result]:
    sizes, count = (
        lab.choose(quick=[2, 6, 16, 40], full=[2, 4, 6, 8, 10, 12, 14, 16, 20, 28, 40]),
        min(lab.disks, 2000),
    )
    results = lab.run([lab.case(_gas(count, size / count), effort=2) for size in sizes])
    rows = _shift_rows(results)
    warned = ["inhomogeneous" in row["marks"] for row in rows]
    figure, (modes, shifts) = drawing.canvas(1, 2, sharex=True)
    _draw_rows(modes, rows, sizes, "shear mode")
    _draw_rows(shifts, rows, sizes)
    drawing.zero_line(modes, MODE_LIMIT)
    drawing.zero_line(shifts)
    modes.set(xlabel=r"$N \phi$", ylabel="power of the longest shear mode", yscale="log")
    shifts.set(xlabel=r"$N \phi$", ylabel=drawing.RESIDUAL)
    drawing.legend(figure, "EDMD", drawing.DOUBTFUL)
    section.checks.append(
        Check.that(
            "the warning is off in the smallest box and on in the largest", warned[-1] and not warned[0]
        )
    )
    quiet = [abs(row["shift %"]) for row, on in zip(rows, warned, strict=True) if not on]
    onset = rf"from $N\phi$ = {sizes[warned.index(True)]} on" if any(warned) else "nowhere"
    section.blocks += [
        f"A large box shears. At {GAS}, the engine warns of an inhomogeneous gas {onset}. Where it doesn't, "
        f"{label(RATIO)} is within {max(quiet, default=math.nan):.1f}% of the Boltzmann value; in the "
        f"largest box it is {abs(rows[-1]['shift %']):.0f}% off.",
        Plot("onset", figure, "The onset of shearing. The line on the left is where the warning starts."),
        Table.of("onset", "The onset", rows, folded=True),
    ]
    return results

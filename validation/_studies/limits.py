"""Study 7: where the theory fails and why; and where EDMD leaves the Boltzmann equation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.diagnosis import MODE_LIMIT
from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture, Species
from roughdisks.validation._report import drawing
from roughdisks.validation._report.comparison import Comparison
from roughdisks.validation._report.content import Check, Plot, Section, Table
from roughdisks.validation._report.drawing import COLOURS
from roughdisks.validation._report.temperature_ratios import agreement, flaws, ratio, ratios
from roughdisks.validation._studies import one_species
from roughdisks.validation._studies.lab import BOX_SIZE, Lab

RATIO = "Trot/Ttr"
ALPHA, BETA = 0.7, 0.3
SHAPES = {
    "velocity_cumulant": "velocity cumulant",
    "spin_cumulant": "spin cumulant",
    "spin_velocity_correlation": "spin-velocity correlation",
}


def run(lab: Lab) -> Section:
    section = Section("limits", "7. Where it fails")
    _shapes(one_species.plane(lab), section)
    _convergence(lab, section)
    _densities(lab, section)
    _onset(lab, section)
    return section


def _gas(count: int, phi: float | None) -> Mixture:
    return Mixture([Species(count, 1, 1)], ALPHA, BETA, phi)


def _shapes(grid: Sequence[Comparison], section: Section) -> None:
    from scipy.stats import spearmanr  # slow to import

    found = [ratio(one.boltzmann, RATIO) for one in grid]
    deviation, errors = np.array([(100 * one.deviation, 100 * one.error / one.theory) for one in found]).T
    rows: list[dict[str, Any]] = [
        {"alpha": one.alpha, "beta": one.beta, "deviation %": d, "deviation % error": e, "marks": one.doubts}
        for one, d, e in zip(grid, deviation, errors, strict=True)
    ]
    figure, panels = drawing.canvas(1, 3, sharey=True)
    ranks, largest = [], []
    for axes, (name, label) in zip(panels, SHAPES.items(), strict=True):
        shape, error = (
            np.array([getattr(one.boltzmann.measured, key)[0] for one in grid])
            for key in (name, f"{name}_error")
        )
        drawing.points(
            axes, shape, deviation, errors, COLOURS[1], "dsmc", [bool(one.doubts) for one in grid], xerr=error
        )
        drawing.zero_line(axes)
        axes.set_xlabel(label)
        if shape.max() > 5:
            axes.set_xscale("symlog", linthresh=0.1)
        ranks.append(f"{spearmanr(abs(shape), abs(deviation)).statistic:.2f} with the {label}")
        largest.append(f"{abs(shape).max():.2g}")
        for row, value, spread in zip(rows, shape, error, strict=True):
            row |= {label: value, f"{label} error": spread}
    panels[0].set_ylabel(drawing.DEVIATION)
    section.blocks += [
        "The theory needs the velocity cumulant and the spin-velocity correlation to vanish; it assumes "
        f"nothing of the spin cumulant. Over the plane of study 3 they reach {largest[0]}, {largest[2]} and "
        f"{largest[1]}. The size of the theory's deviation has a rank correlation of {', '.join(ranks)}.",
        Plot(
            "shapes",
            figure,
            "The deviation of T_rot / T_tr beside the shape of the distribution, from the larger DSMC run.",
        ),
        Table("shapes", "The cumulants", rows, folded=True),
    ]


def _shift_rows(results: Sequence[Result], baselines: Sequence[Result]) -> list[dict[str, Any]]:
    rows = []
    for result, baseline in zip(results, baselines, strict=True):
        a, b = ratio(result, RATIO), ratio(baseline, RATIO)
        rows.append(
            {
                "method": result.settings["method"],
                "N": int(result.gas.counts[0]),
                "phi": result.gas.packing_fraction,
                "shift %": 100 * (a.value / b.value - 1),
                "shift % error": 100 * math.hypot(a.error, b.error) / b.value,
                "shear mode": result.measured.shear_mode,
                "shear mode error": result.measured.shear_mode_error,
                "marks": flaws(result),
            }
        )
    return rows


def _draw_rows(axes: Any, rows: Sequence[dict[str, Any]], x: Sequence[float], key: str = "shift %") -> None:
    y, error, marks = ([row[name] for row in rows] for name in (key, f"{key} error", "marks"))
    drawing.points(axes, x, y, error, COLOURS[1], rows[0]["method"], list(map(bool, marks)))
    axes.set_xscale("log")
    axes.set_xticks(x, [f"{one:g}" for one in x], fontsize="small")
    axes.set_xticks([], minor=True)


def _convergence(lab: Lab, section: Section) -> None:
    counts = lab.choose(quick=[30, 120, 500], full=[30, 60, 120, 250, 500, 1000, 2000, 4000])
    densities = lab.choose(quick=[0.002, 0.02], full=[0.0005, 0.001, 0.002, 0.005, 0.01, 0.02])
    fixed_count, fixed_density = 250, BOX_SIZE / max(counts) / 2
    cases = [lab.case(_gas(count, fixed_density), method) for method in ("edmd", "dsmc") for count in counts]
    cases += [lab.case(_gas(fixed_count, phi), effort=2) for phi in densities]
    cases += [
        lab.case(_gas(fixed_count, None), "dsmc", effort=4),
        lab.case(_gas(20 * lab.disks, None), "dsmc", effort=4),
    ]
    *results, small, large = lab.run(cases, precise=True)
    by_size = _shift_rows(results[: 2 * len(counts)], [large] * 2 * len(counts))
    by_density = _shift_rows(results[2 * len(counts) :], [small] * len(densities))
    figure, (left, right) = drawing.canvas(1, 2)
    _draw_rows(left, by_size[: len(counts)], counts)
    _draw_rows(left, by_size[len(counts) :], counts)
    _draw_rows(right, by_density, densities)
    left.set(
        xlabel=rf"disks, at $\phi$ = {fixed_density:g}",
        ylabel=f"shift from DSMC of {large.gas.counts[0]:,}, %",
    )
    right.set(xlabel=rf"$\phi$, with {fixed_count} disks", ylabel=f"shift from DSMC of {fixed_count}, %")
    for axes in (left, right):
        drawing.zero_line(axes)
    for name, *both in (("N", results[len(counts) - 1], large), ("phi", results[2 * len(counts)], small)):
        section.checks += [
            replace(check, excuse="") for check in agreement(f"EDMD converges to DSMC in {name}", *both)
        ]
    first, last = by_size[0], by_size[len(counts) - 1]
    section.blocks += [
        f"At alpha = {ALPHA}, beta = {BETA}, EDMD's T_rot / T_tr is {first['shift %']:+.1f}% from the "
        f"Boltzmann value with {first['N']} disks, and {last['shift %']:+.1f}% with {last['N']:,}. With "
        f"{fixed_count} disks, density moves it by {by_density[0]['shift %']:+.1f}% at phi = "
        f"{densities[0]}, and by {by_density[-1]['shift %']:+.1f}% at {densities[-1]}.",
        Plot(
            "convergence",
            figure,
            "Convergence of T_rot / T_tr. Filled circles are EDMD, and open squares DSMC.",
        ),
        Table("convergence", "Convergence", by_size + by_density, folded=True),
    ]


def _densities(lab: Lab, section: Section) -> None:
    """A small, weakly dissipative mixture, since little else stays uniform when dense."""
    densities = lab.choose(quick=[0.05, 0.2, 0.4], full=[0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5])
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
        chi = result.measured.contact_value
        states = {
            "measured": theory.hcs(result.gas, (chi + chi.T) / 2),
            "formula": theory.hcs(result.gas),
            "1": theory.hcs(result.gas, 1),
        }
        for k, one in enumerate(ratios(result)):
            predicted = {
                f"theory, chi = {label}": float(np.r_[state.translational[1:], state.rotational][k])
                for label, state in states.items()
            }
            rows.append(
                {
                    "phi": result.gas.packing_fraction,
                    "ratio": one.name,
                    "EDMD": one.value,
                    "EDMD error": one.error,
                    **predicted,
                    "marks": flaws(result),
                }
            )
    worst = {}
    for name, colour in zip(dict.fromkeys(row["ratio"] for row in rows), COLOURS[1:], strict=False):
        value, error, predicted_value = np.array(
            [
                [row[key] for key in ("EDMD", "EDMD error", "theory, chi = measured")]
                for row in rows
                if row["ratio"] == name
            ]
        ).T
        drawing.points(
            residuals,
            densities,
            100 * (value / predicted_value - 1),
            100 * error / predicted_value,
            colour,
            doubtful=doubtful,
            label=drawing.tex(name),
        )
    for label in states:
        worst[label] = max(
            (abs(row["EDMD"] / row[f"theory, chi = {label}"] - 1) for row in rows if not row["marks"]),
            default=math.nan,
        )
    drawing.zero_line(residuals)
    contacts.set(xlabel=r"$\phi$", ylabel="contact value")
    residuals.set(xlabel=r"$\phi$", ylabel=drawing.DEVIATION)
    for axes in (contacts, residuals):
        axes.legend(frameon=False)
    section.blocks += [
        "A binary mixture of 120 disks at alpha = 0.97, beta = 0.85 raises no warning at "
        f"{doubtful.count(False)} of {len(densities)} densities up to phi = {densities[-1]}. There the "
        f"theory is within {worst['measured']:.1%} with the measured contact values, {worst['formula']:.1%} "
        f"with Jenkins and Mancini's, and {worst['1']:.1%} with none.",
        Plot(
            "densities",
            figure,
            "Moderate densities: contact values against the formula, and ratios against the theory with "
            "the measured ones.",
        ),
        Table("densities", "Moderate densities", rows, folded=True),
    ]


def _onset(lab: Lab, section: Section) -> None:
    sizes = lab.choose(quick=[2, 6, 16, 40], full=[2, 4, 6, 8, 10, 12, 14, 16, 20, 28, 40])
    cases = [lab.case(_gas(lab.disks, size / lab.disks), effort=2) for size in sizes]
    *results, twin = lab.run([*cases, lab.case(_gas(lab.disks, None), "dsmc", effort=4)])
    rows = _shift_rows(results, [twin] * len(sizes))
    warned = ["inhomogeneous" in row["marks"] for row in rows]
    figure, (modes, shifts) = drawing.canvas(1, 2, sharex=True)
    _draw_rows(modes, rows, sizes, "shear mode")
    _draw_rows(shifts, rows, sizes)
    drawing.zero_line(modes, MODE_LIMIT)
    drawing.zero_line(shifts)
    modes.set(xlabel=r"$N \phi$", ylabel="power of the longest shear mode", yscale="log")
    shifts.set(xlabel=r"$N \phi$", ylabel=f"shift of {drawing.tex(RATIO)} from DSMC, %")
    section.checks.append(
        Check.that(
            "the warning is off in the smallest box and on in the largest", warned[-1] and not warned[0]
        )
    )
    for size, result in zip(sizes, results, strict=True):
        section.checks += agreement(f"no warning, so EDMD = DSMC, N x phi {size}", result, twin)
    quiet = [abs(row["shift %"]) for row, on in zip(rows, warned, strict=True) if not on]
    onset = f"from N x phi = {sizes[warned.index(True)]} on" if any(warned) else "nowhere"
    section.blocks += [
        f"In a growing box, at alpha = {ALPHA}, beta = {BETA}, the engine warns of an inhomogeneous gas "
        f"{onset}. Where it doesn't, T_rot / T_tr is within {max(quiet, default=math.nan):.1f}% of DSMC's; "
        f"in the largest box it is {rows[-1]['shift %']:+.0f}% off.",
        Plot(
            "onset",
            figure,
            "The onset of shearing. The line on the left is where the warning starts, and red crosses mark "
            "the runs that raised it.",
        ),
        Table("onset", "The onset", rows, folded=True),
    ]

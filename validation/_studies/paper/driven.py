"""Steady states under white noise: published ones, the paper's error, the spacing of kicks, and mimicry."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.drive import DEFAULT_KICKS, Drive
from roughdisks._model.gas import Mixture
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import Ratio, describe, flaws, label, quantities
from roughdisks.validation._studies import comparison
from roughdisks.validation._studies.comparison import Comparison
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.paper import mimicry, searches
from roughdisks.validation._studies.paper.plane import Plane, maps
from roughdisks.validation._studies.reference import REFERENCE

PUBLISHED_SYSTEMATIC = 0.004  # see reference.json
KICK_BIAS = 0.001  # the most that the default spacing may cause
POWER = 1e-3
SHARES = {0.0: "Noise on velocities", 0.5: "Half the power on each", 1.0: "Noise on spins"}


def driven(gas: Mixture, share: float) -> Mixture:
    """With that share of the power on the spins."""
    return gas.replace(drive=Drive((1 - share) * POWER, 2 * share * POWER))


def run(lab: Lab) -> Section:
    section = Section("driven", "Driven gases")
    simulated = _published(lab, section)
    _spacing(lab, section)
    simulated += _mimicry(lab, section)
    section.checks += comparison.checks(simulated)
    section.blocks.append(comparison.table("driven", simulated))
    return section


def _published(lab: Lab, section: Section) -> list[Comparison]:
    known = REFERENCE["driven"]["cases"][: lab.choose(quick=3, full=12)]
    gases = [driven(lab.dilute(one["alpha"], one["beta"]), one["epsilon"]) for one in known]
    simulated = lab.compare(gases)
    by_dsmc = lab.run([lab.precise_case(gas, "dsmc") for gas in gases])
    published: list[Check] = []
    for one, edmd, dsmc in zip(known, simulated, by_dsmc, strict=True):
        published += _against_published(one, edmd.gas, edmd.quantities, quantities(dsmc))
        title = f"DSMC = Boltzmann, {describe(dsmc.gas)}"
        section.checks += [
            comparison.against_boltzmann(title, found, flaws(dsmc)) for found in quantities(dsmc)
        ]
        measured = edmd.runs[0].measured
        powers = measured.power_dissipated, measured.power_input, measured.power_dissipated_error
        section.checks.append(Check(f"power dissipated = power put in, {describe(edmd.gas)}", *powers))
    section.checks += published
    widest = {
        source: max(
            abs(check.value / check.expected - 1) for check in published if check.name.startswith(source)
        )
        for source in ("EDMD", "DSMC", "Boltzmann")
    }

    planes = [
        Plane.of(lab, driven(lab.dilute(0.5, 0), share), *lab.choose(quick=(4, 4), full=(12, 9)))
        for share in SHARES
    ]
    panels = [
        (
            title,
            whole,
            [one for one, case in zip(simulated, known, strict=True) if case["epsilon"] == share],
            None,
        )
        for (share, title), whole in zip(SHARES.items(), planes, strict=True)
    ]
    rows = [
        {"drive": title, "largest deviation": f"{max(whole.deviation.flat, key=abs):+.1%}", **whole.shares()}
        for title, whole, _, _ in panels
    ]
    section.blocks += [
        "White noise on the velocities or the spins keeps a gas in a steady state. The paper's rates, "
        "balanced against the noise, predict its true temperature as well as its ratios, and are off by up "
        f"to {max(np.nanmax(abs(whole.deviation)) for whole in planes):.0%} on these maps. The states that "
        f"Megías and Santos published (Frontiers in Physics, 2022) are met within {widest['EDMD']:.2%} by "
        f"EDMD, {widest['DSMC']:.2%} by DSMC and {widest['Boltzmann']:.2%} by the Boltzmann solver.",
        Plot(
            "driven",
            maps(panels),
            "One driven species: the deviation of its temperature or of its ratio, whichever is larger.",
        ),
        Table.of("driven-areas", "Where the paper's rates are how close, as shares of each map", rows),
    ]
    return simulated


def _against_published(
    known: dict[str, Any], gas: Mixture, edmd: list[Ratio], dsmc: list[Ratio]
) -> Iterator[Check]:
    """The published temperature is (2 T_tr + T_rot) / 3, for a contact value of 1."""
    density = gas.number_densities[0] * theory.contact_values(gas)[0, 0]
    unit = (POWER / (math.sqrt(math.pi) * density)) ** (2 / 3)
    expected = known["Trot/Ttr"], unit * 3 * known["temperature"] / (2 + known["Trot/Ttr"])
    solved = [one._replace(value=one.boltzmann, error=0.0) for one in edmd]
    for source, found in (("EDMD", edmd), ("DSMC", dsmc), ("Boltzmann", solved)):
        for one, value in zip(found, expected, strict=True):
            name = f"{source} = Megías and Santos, {describe(gas)}: {label(one.name)}"
            yield Check(name, one.value, value, one.error, PUBLISHED_SYSTEMATIC * value)


def _spacing(lab: Lab, section: Section) -> None:
    gases = [driven(lab.dilute(0.7, 0), 0), driven(lab.dilute(0.3, 0.3, (1, 2), (1, 8)), 0)][
        : lab.choose(quick=1, full=2)
    ]
    kicks = np.array([0.5, 0.7, 1, DEFAULT_KICKS])
    spaced = [
        gas.replace(drive=replace(gas.drive or Drive(), kicks_per_collision=k))
        for gas in gases
        for k in kicks
    ]
    results = iter(lab.run([lab.precise_case(gas, "dsmc", errors=0.8) for gas in spaced]))
    figure, panels = drawing.canvas(1, len(gases), squeeze=False, sharey=True)
    colours, biases, squares = dict[str, str](), [], kicks**-2.0
    for axes, gas in zip(panels[0], gases, strict=True):
        runs = [quantities(next(results)) for _ in kicks]
        for found in zip(*runs, strict=True):
            colour = colours.setdefault(label(found[0].name), drawing.COLOURS[1 + len(colours)])
            value, error, _, exact = np.array([one[1:] for one in found]).T
            # The second term keeps the coarsest spacings from bending the first.
            design = np.column_stack([squares, squares**2]) / (error / exact)[:, None]
            covariance = np.linalg.inv(design.T @ design)
            terms, at_default = (
                covariance @ design.T @ ((value - exact) / error),
                np.array([squares[-1], squares[-1] ** 2]),
            )
            biases.append(float(terms @ at_default))
            name = f"bias of the default spacing of kicks, {describe(gas)}: {label(found[0].name)}"
            section.checks.append(
                Check(name, biases[-1], 0.0, float(np.sqrt(at_default @ covariance @ at_default)), KICK_BIAS)
            )
            fine = np.linspace(0, squares[0], 50)
            axes.plot(fine, 100 * (terms[0] * fine + terms[1] * fine**2), color=colour, linewidth=1)
            drawing.points(axes, squares, 100 * (value / exact - 1), 100 * error / exact, colour, "dsmc")
        drawing.zero_line(axes)
        axes.set(
            xlabel="1 / (kicks per collision)$^2$",
            title=describe(gas.replace(drive=None)).replace(", sizes", "\nsizes"),
        )
    panels[0, 0].set_ylabel("DSMC / Boltzmann $-$ 1, %")
    drawing.legend(figure, "DSMC", colours=colours)
    section.blocks += [
        "A simulation makes white noise from kicks at even intervals, which biases the temperatures as the "
        f"square of the interval. At the default of {DEFAULT_KICKS:g} kicks per collision, the fitted bias "
        f"is at most {max(map(abs, biases)):.2%}.",
        Plot(
            "kicks",
            figure,
            "The bias from the spacing of kicks, with fitted curves. The leftmost points are the default.",
        ),
    ]


def _mimicry(lab: Lab, section: Section) -> list[Comparison]:
    cooling = lab.dilute(mimicry.ALPHA, mimicry.BETA, (1, 2), (1, 1))
    masses = theory.mimic_masses(cooling).round(4)
    cooling = searches.with_masses(cooling, masses)
    same = driven(cooling, 1 / 3)
    (tuned,) = lab.calculate(searches.best_noise, [(same,)])
    gases = {
        "none: the cooling gas": cooling,
        "the same force on all, velocities only": cooling.replace(drive=Drive(POWER / masses)),
        "the same acceleration, velocities only": cooling.replace(drive=Drive(POWER * masses)),
        "the same heating, velocities only": driven(cooling, 0),
        "the same heating, spins only": driven(cooling, 1),
        "the same heating of every temperature": same,
        "the last, tuned for each species": cooling.replace(drive=Drive(*tuned.round(8))),
    }
    exact, paper = lab.solve(list(gases.values()))
    chosen = list(gases.values())[lab.choose(quick=-1, full=-4) :]
    simulated = dict(zip(chosen, lab.compare(chosen), strict=True))
    rows = [
        {"noise": name, "paper": round(100 * mimicry.widest_spread(paper)[k], 1)}
        | mimicry.spread_cells(exact, k, simulated.get(gas))
        for k, (name, gas) in enumerate(gases.items())
    ]
    spreads, (moving, spinning) = mimicry.widest_spread(exact), tuned[:, 1] / tuned[:, 0] - 1
    section.blocks += [
        "Mimicry survives driving if the noise heats all species equally fast, which takes a random force "
        "that grows as the root of the mass. By the paper's rates it is then exact, with the same masses as "
        f"in cooling. In truth the binary mixture's temperatures differ by {spreads[3:6].min():.1%} to "
        f"{spreads[3:6].max():.1%}, against {spreads[0]:.1%} in cooling. The same force or the same "
        f"acceleration on all disks destroys it, with {spreads[1]:.0%} and {spreads[2]:.0%}. Unlike the "
        f"masses alone, the noise can make it exact: the large disks need {moving:+.1%} on their velocities "
        f"and {spinning:+.1%} on their spins.",
        Table.of(
            "driven-mimicry",
            rf"The hotter species over the colder, less 1, in percent, at $\alpha = {mimicry.ALPHA}$, $\beta "
            rf"= {mimicry.BETA}$",
            rows,
        ),
    ]
    return list(simulated.values())

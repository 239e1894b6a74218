"""EDMD between thermal walls, against the theory's conductivity, segregation and profiles."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture, Species, box_of
from roughdisks._model.physics import dissipates
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import (
    NOMINAL_ERRORS,
    Check,
    Plot,
    Section,
    with_error_column,
)
from roughdisks.validation._report.temperature_ratios import describe, flaws
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.transport import bulk, thermal_diffusion
from roughdisks.validation._studies.transport.bulk import Bulk
from roughdisks.validation._studies.transport.thermal_diffusion import equimolar, factors

# For the finite gradient, and for what is left of the walls' layers in the bulk.
FACTOR_SYSTEMATIC, PROFILE_SYSTEMATIC, CONDUCTION_SYSTEMATIC = 0.05, 0.03, 0.02
CONDUCTION_DEPTH, CONDUCTION_MARGIN = 40, 6  # in free paths: the layer, and what is left out at each wall
HARDLY_DISSIPATES = 0.99  # the least alpha and |beta| at which the profiles are a check of the software
TRUSTED_SIGNS = 0.9  # the least alpha at which the side that the large disks go to is one too
TESTED_SIZES, SIDE = (2, 4), 2.5  # the ratios of diameters that test the lines, and the factor in mass
GRADIENTS = ("heat", "gravity")  # in the order of thermal_diffusion.FACTORS


def run(lab: Lab) -> Section:
    section = Section("segregation", "Conduction and segregation between thermal walls")
    section.blocks.append(
        f"Each mixture has {_disks(lab):,} disks at a packing fraction of {bulk.PACKING_FRACTION}. Its "
        "bulk is what lies two free paths or more from both walls."
    )
    _conductivity(lab, section)
    _mixtures(lab, section)
    _lines(lab, section)
    return section


def _disks(lab: Lab) -> int:
    return int(lab.disks // lab.choose(quick=5, full=2))


def _simulate(lab: Lab, gases: list[Mixture], effort: float, gradient: str = "heat") -> list[Result]:
    """The more a gas dissipates, the thinner its layer must be, or the heat wouldn't reach the middle."""
    layers = []
    for gas in gases:
        loss = np.mean(1 - gas.alpha**2 + (1 - gas.beta**2) / 3)
        depth = 6 + 10 / (1 + 10 * loss)
        # Gravity must be weak beside the temperature in the middle, which is roughly this.
        middle = math.cosh(0.31 * depth * math.sqrt(loss)) ** -2
        floor, weight = (3, 0) if gradient == "heat" else (1, 1.5 * middle)
        layers.append(bulk.between_walls(gas, _disks(lab), depth, floor, weight))
    return lab.run([lab.case(gas, effort=effort, profile_bins=bulk.BINS) for gas in layers])


def conductivity(gas: Mixture) -> Floats:
    return np.array([theory.transport(gas).conductivity])


def _conductivity(lab: Lab, section: Section) -> None:
    """With lambda = lambda_1 T^(1/2), the flux is -(2/3) lambda_1 times the slope of T^(3/2)."""
    # Smooth disks get no inertia, or their spins would carry heat from one wall to the other.
    gases = [Mixture([Species(1, 1, 1, 0)], 1, -1), Mixture([Species(1, 1, 1)], 1, 1)][
        : lab.choose(quick=1, full=2)
    ]
    # A quick run is only shorter. Fast disks carry the heat, and fly far, so that a layer of 16 free paths
    # conducts 1 to 3% too little. With 200 disks, this one is so narrow that it conducts 8% too much.
    disks, effort = int(lab.disks * lab.choose(quick=2, full=0.5)), lab.choose(quick=20, full=15)
    layers = [bulk.between_walls(gas, disks, CONDUCTION_DEPTH, floor=3) for gas in gases]
    results = lab.run([lab.case(layer, effort=effort, profile_bins=bulk.BINS) for layer in layers])
    exact, rows = lab.calculate(conductivity, [(gas,) for gas in gases]), []
    for gas, (expected,), result in zip(gases, exact, results, strict=True):
        slope, error = bulk.measure(
            result, lambda one: bulk.slopes(one.temperature**1.5, one.y)[0], margin=CONDUCTION_MARGIN
        )
        found: Any = result.measured
        power, power_error = found.wall_power["bottom"], found.wall_power_error["bottom"]
        value = -1.5 * power * result.gas.counts.sum() / box_of(result.gas).width / slope
        error = value * math.hypot(error / slope, power_error / power)
        title = f"conductivity, {describe(gas)}"
        section.checks.append(
            Check(title, value, expected, error, CONDUCTION_SYSTEMATIC * expected, warnings=flaws(result))
        )
        rows.append(
            {"gas": describe(gas), **with_error_column("EDMD", value, error), "Boltzmann": round(expected, 4)}
        )
    title = (
        f"The conductivity of {disks:,} elastic disks at T = 1, from {CONDUCTION_MARGIN} free paths or more "
        "from both walls"
    )
    section.blocks.append(Table.of("conductivity", title, rows))


def _factor(result: Result, gradient: str) -> tuple[float, float]:
    """From ln(n_1 / n_2) = constant - Lambda ln T - Lambda_p ln p."""

    def fitted(one: Bulk) -> float:
        variables = [one.temperature] if gradient == "heat" else [one.pressure]
        if gradient == "gravity" and dissipates(result.gas):  # and so is colder in the middle
            variables.append(one.temperature)
        return -bulk.slopes(np.log(one.densities[0] / one.densities[1]), *np.log(variables))[0]

    return bulk.measure(result, fitted)


def matched_profiles(gas: Mixture, y: list[float], translational: list[list[float]]) -> Floats:
    """[density or temperature, species, point], with NaN outside the bulk."""
    layer = theory.profiles(gas, y, translational)
    return np.where(layer.valid, [layer.packing_fraction, layer.translational], np.nan)


def _mixtures(lab: Lab, section: Section) -> None:
    rules = [(1, 1), (0.99, -1), (0.99, 0.99), (0.95, -1), (0.9, -1), (0.9, 0.5), (0.7, -1)]
    series = [equimolar(alpha, beta, 2, 4) for alpha, beta in lab.choose(quick=[(1, -1)], full=rules)]
    disk, mimicking = Species(1, 1, 1), np.divide(*theory.mimic_masses(equimolar(1, -1, 2, 1)))
    others = [
        equimolar(1, 1, 1, 8),
        equimolar(1, 1, 2, mimicking),
        equimolar(0.9, 0.5, 2, mimicking),
        Mixture([replace(disk, kappa=1), replace(disk, kappa=0.25)], 1, 1),
        Mixture([disk, disk], 0.9, [[0.8, 0.3], [0.3, -0.2]]),
    ]
    gases = series + lab.choose(quick=[], full=others)
    results, rows = _simulate(lab, gases, lab.choose(quick=2, full=6)), []
    for gas, result, (exact, _) in zip(
        gases, results, lab.calculate(factors, [(g,) for g in gases]), strict=True
    ):
        value, error = _factor(result, "heat")
        rows.append(
            {
                "mixture": describe(gas),
                **with_error_column("EDMD", value, error),
                "Boltzmann": round(exact, 3),
            }
        )
        if not dissipates(gas):
            title, systematic = f"thermal diffusion factor, {describe(gas)}", FACTOR_SYSTEMATIC * abs(exact)
            section.checks.append(Check(title, value, exact, error, systematic, warnings=flaws(result)))
    section.blocks.append(Table.of("measured-factors", "The thermal diffusion factor", rows))
    _profiles(lab, section, series, results[: len(series)])


def _profiles(lab: Lab, section: Section, gases: list[Mixture], results: list[Result]) -> None:
    jobs = [(one.gas, one.profiles.y.tolist(), one.profiles.translational.tolist()) for one in results]
    figure, panels = drawing.canvas(1, 2, 4.4, sharex=True)
    rows, colours = [], {}
    for gas, result, exact, colour in zip(
        gases, results, lab.calculate(matched_profiles, jobs), drawing.COLOURS, strict=False
    ):
        found, name = result.profiles, describe(gas.replace(species=gas.species[1:]))
        colours[name] = colour
        row: dict[str, Any] = {"gas": name}
        offs = np.array([found.packing_fraction, found.translational]) / exact - 1
        errors = np.array([found.packing_fraction_error, found.translational_error]) / exact
        for axes, kind, off, error in zip(panels, ("density", "temperature"), offs, errors, strict=True):
            for s, style in enumerate(("-", ":")):
                axes.plot(found.y / found.edges[-1], 100 * off[s], style, color=colour, linewidth=1)
            axes.set(
                xlabel="height, from the hot wall to the cold one", ylabel=f"{kind}: EDMD / theory $-$ 1, %"
            )
            worst = np.nanargmax(abs(off))
            row |= with_error_column(f"{kind}, %", 100 * off.flat[worst], 100 * error.flat[worst])
            if min(gas.alpha.min(), abs(gas.beta).min()) >= HARDLY_DISSIPATES:
                title = f"the worst bin of the bulk {kind}, {name}"
                section.checks.append(
                    Check(
                        title,
                        off.flat[worst],
                        0,
                        error.flat[worst],
                        PROFILE_SYSTEMATIC,
                        warnings=flaws(result),
                    )
                )
        rows.append(row)
    for axes in panels:
        drawing.zero_line(axes)
    drawing.legend(figure, colours=colours)
    caption = "Diameters 2:1 and masses 4:1, against theory.profiles. Dotted lines are the small disks'."
    section.blocks += [
        Plot("bulk-profiles", figure, caption),
        Table.of("bulk-profiles", "The largest deviation from theory.profiles in the bulk", rows),
    ]


def _lines(lab: Lab, section: Section) -> None:
    """A run on each of the theory's lines, and one on each side of it."""
    rules, sizes, lines = thermal_diffusion.map_of_lines(lab)
    figure, panels = thermal_diffusion.draw_lines(rules, sizes, lines, "Boltzmann", "EDMD")
    tested = [(k, size) for k, size in enumerate(sizes) if size in TESTED_SIZES]
    rows: list[dict[str, Any]] = []
    confirmed: list[bool] = []
    for (g, gradient), (r, rule), (k, size) in product(enumerate(GRADIENTS), enumerate(rules), tested):
        masses = np.round(lines[g, r, k] * SIDE ** np.array([-1, 0, 1]), 2).tolist()
        gases = [equimolar(rule[0], rule[1], size, mass) for mass in masses]
        # An elastic layer is deeper, and its momentum along the walls takes up to 700 collisions to decay.
        results = _simulate(lab, gases, 2 if dissipates(gases[0]) else 6, gradient)
        values, errors = np.transpose([_factor(one, gradient) for one in results])
        # The large disks go to the cold side if they are heavy, and rise if they are light.
        sign, name = 1 if gradient == "heat" else -1, thermal_diffusion.rule_name(rule)
        title = f"{gradient}, {name}, sizes {size:g}:1"
        sure = (sign * values * [-1, 0, 1] > NOMINAL_ERRORS * errors)[::2]
        confirmed += sure.tolist()
        if rule[0] >= TRUSTED_SIGNS:
            section.checks.append(
                Check.that(f"{title}: the sign on each side of the line", sure.all(), flaws(*results))
            )
        if not dissipates(results[1].gas):
            allowed = FACTOR_SYSTEMATIC * abs(values[::2]).mean()
            section.checks.append(
                Check(
                    f"{title}: the factor on the line",
                    values[1],
                    0,
                    errors[1],
                    allowed,
                    warnings=flaws(results[1]),
                )
            )
        crossing, error = _crossing(masses, sign * values, errors)
        apart = 0.03 * (r - (len(rules) - 1) / 2)
        drawing.points(panels[g], [size + apart], [crossing], [error], drawing.COLOURS[r])
        rows.append(
            {"gradient": gradient, "gas": name, "sizes": f"{size:g}:1", "the theory's line": masses[1]}
            | with_error_column("EDMD's line", crossing, error)
        )
        for side in zip(("factor below", "on it", "above"), values, errors, strict=True):
            rows[-1] |= with_error_column(*side)
    panels[0].set_ylim(0.3, 1.8)
    section.findings.append(
        f"At a factor of {SIDE} in mass from the theory's lines of no segregation, EDMD confirms which way "
        f"the large disks go in {sum(confirmed)} of {len(confirmed)} mixtures, by over {NOMINAL_ERRORS:g} "
        "errors."
    )
    section.blocks += [
        Plot(
            "measured-lines",
            figure,
            "The masses at which nothing segregates. Points are moved apart a little.",
        ),
        Table.of("both-sides", f"On the theory's lines, and a factor of {SIDE} in mass to each side", rows),
    ]


def _crossing(masses: list[float], values: Floats, errors: Floats) -> tuple[float, float]:
    """The mass at which three rising values pass 0, and its error. They are nearly linear in ln(mass)."""
    k = int(values[1] < 0)
    (low, high), span = values[k : k + 2], math.log(masses[k + 1] / masses[k])
    if not low < 0 <= high:
        return math.nan, math.nan
    mass = masses[k] * math.exp(span * low / (low - high))
    return mass, mass * span * math.hypot(high * errors[k], low * errors[k + 1]) / (high - low) ** 2

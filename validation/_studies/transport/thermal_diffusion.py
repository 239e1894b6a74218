"""Which disks go to the cold side, and which rise: the lines that the linearised Boltzmann equation draws."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import root_scalar

from roughdisks import theory
from roughdisks._model.gas import Mixture, Species
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.theory._transport.coefficients import coarse_coefficients
from roughdisks.theory._transport.gaussians import COARSE_LEVEL
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe
from roughdisks.validation._studies.lab import Lab

FACTORS = ("thermal_diffusion", "pressure_diffusion")
RULES = [(1, -1), (1, 1), (0.9, -1), (0.9, 0.5), (0.7, -1), (0.7, 0)]  # alpha and beta of each line
ERROR = 0.005  # of a factor on the coarse grid


def run(lab: Lab) -> Section:
    section = Section("thermal-diffusion", "Which disks go to the cold side")
    _lines(lab, section)
    _like_disks(lab, section)
    return section


def equimolar(alpha: float, beta: float, size: float, mass: float) -> Mixture:
    """The large disks come first, so that a positive factor sends them to the cold side, or upwards."""
    return Mixture([Species(1, size, mass), Species(1, 1, 1)], alpha, beta)


def factors(gas: Mixture) -> Floats:
    values, _ = coarse_coefficients(gas, COARSE_LEVEL)
    return np.array([values[name] for name in FACTORS])


def neutral_mass(alpha: float, beta: float, size: float, factor: int) -> Floats:
    """The mass of the large disks at which one of the `FACTORS` vanishes; NaN if none is found."""

    def root(of_gas: Any, start: float) -> float:
        found = root_scalar(
            lambda log_mass: of_gas(equimolar(alpha, beta, size, math.exp(np.clip(log_mass, -5, 5)))),
            x0=start,
            x1=start + 0.05,
            xtol=0.01,
            maxiter=10,
        )
        return float(found.root) if found.converged else math.nan

    start = root(lambda gas: getattr(theory.sonine_transport(gas), FACTORS[factor]), 0.0)
    return np.exp([root(lambda gas: factors(gas)[factor], np.nan_to_num(start))])


def map_of_lines(lab: Lab) -> tuple[list[Any], list[float], Floats]:
    """The rules, the ratios of diameters, and the neutral masses as [factor, rule, size]."""
    rules = lab.choose(quick=[(0.9, -1)], full=RULES)
    sizes = lab.choose(quick=[2], full=[1.5, 2, 4])
    jobs = [(*rule, size, factor) for factor in (0, 1) for rule in rules for size in sizes]
    return rules, sizes, np.reshape(lab.calculate(neutral_mass, jobs), (2, len(rules), len(sizes)))


def rule_name(rule: tuple[float, float]) -> str:
    return describe(Mixture([Species(1, 1, 1)], *rule))


def draw_lines(rules: list[Any], sizes: list[float], lines: Floats, *marks: str) -> tuple[Any, Any]:
    mimicking = [np.divide(*theory.mimic_masses(equimolar(1, -1, size, 1))) for size in sizes]
    figure, panels = drawing.canvas(1, 2, 4.4, sharey=True)
    colours = dict(zip(map(rule_name, rules), drawing.COLOURS, strict=False))
    titles = ("Above a line, the large disks go to the cold side", "Below a line, they rise under gravity")
    for axes, title, masses in zip(panels, titles, lines, strict=True):
        for colour, line in zip(colours.values(), masses, strict=True):
            drawing.line(axes, [1, *sizes], [1, *line], colour, "Boltzmann")
        (dotted,) = axes.plot([1, *sizes], [1, *mimicking], ":", color="0.4", label="mimicking masses")
        axes.set(xlabel="ratio of diameters")
        axes.set_title(title, fontsize="small")
    panels[0].set_ylabel("ratio of masses")
    drawing.legend(figure, *marks, colours=colours, more=[dotted])
    return figure, panels


def _lines(lab: Lab, section: Section) -> None:
    rules, sizes, lines = map_of_lines(lab)
    figure, names = draw_lines(rules, sizes, lines)[0], list(map(rule_name, rules))
    rows = [
        {"gas": name}
        | {
            f"{kind}, sizes {size:g}:1": round(mass, 2)
            for kind, masses in zip(("heat", "gravity"), lines[:, k], strict=True)
            for size, mass in zip(sizes, masses, strict=True)
        }
        for k, name in enumerate(names)
    ]
    section.checks += [
        Check(f"neutral mass under gravity, {name}, sizes {size:g}:1", mass, 1, 0, 0.01)
        for name, (alpha, beta), masses in zip(names, rules, lines[1], strict=True)
        for size, mass in zip(sizes, masses, strict=True)
        if alpha == abs(beta) == 1  # in equilibrium each species is barometric
    ]
    section.checks.append(Check.that("every line is found", np.isfinite(lines).all()))
    section.blocks += [
        Plot(
            "thermal-diffusion",
            figure,
            "Equimolar mixtures that don't segregate: in a gradient of temperature at uniform pressure, and "
            "under gravity at a uniform temperature.",
        ),
        Table.of("neutral-masses", "The ratio of masses at which nothing segregates", rows),
    ]


def _like_disks(lab: Lab, section: Section) -> None:
    disk, gases = Species(1, 1, 1), {}
    for alpha, beta in lab.choose(quick=[(0.9, -1)], full=[(0.9, -1), (0.9, 0.5), (0.7, 0)]):
        gas = equimolar(alpha, beta, 2, 1)
        masses = zip(gas.species, theory.mimic_masses(gas), strict=True)
        gas = gas.replace(species=[replace(one, mass=mass) for one, mass in masses])
        gases[f"mimicking, sizes 2:1, {describe(gas.replace(species=[disk]))}"] = gas
    for alpha, beta in lab.choose(quick=[], full=[(1, 1), (0.9, 0.5), (0.7, 0)]):
        gas = Mixture([replace(disk, kappa=1), replace(disk, kappa=0.25)], alpha, beta)
        gases[rf"$\kappa$ = 1 and 0.25, {describe(gas.replace(species=[disk]))}"] = gas
    for alpha in lab.choose(quick=[], full=[0.9, 0.7]):
        gas = Mixture([disk, disk], alpha, [[0.8, 0.3], [0.3, -0.2]])
        gases[rf"$\beta$ = 0.8 and -0.2, and 0.3 between them, $\alpha = {alpha}$"] = gas
    found = np.array(lab.calculate(factors, [(gas,) for gas in gases.values()]))
    rows = [
        {
            "mixture": name,
            "thermal diffusion factor": round(heat, 3),
            "pressure diffusion factor": round(weight, 3),
        }
        for name, (heat, weight) in zip(gases, found, strict=True)
    ]
    section.blocks += [
        f"The factors are good to about {ERROR}. A positive one sends the species that is named first to the "
        "cold side, or upwards.",
        Table.of("like-disks", "Disks that mimic one species, or differ only in how they spin", rows),
    ]

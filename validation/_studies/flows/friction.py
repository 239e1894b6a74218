"""Coulomb friction and drag: the engines against the solver, and what a constant beta makes of real disks."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._model.drive import Drive
from roughdisks._model.gas import Mixture, Species, drag_rates, heating_rates
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.collision_rule import collision_rule
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe, flaws, label, quantities
from roughdisks.validation._studies import comparison
from roughdisks.validation._studies.comparison import SYSTEMATIC, Comparison
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.reference import REFERENCE, gas_of

REFERENCE_SYSTEMATIC = 0.003  # see reference.json
ALPHA, BETA, FRICTION = 0.9, 0.4, 0.1  # the disks that the text speaks of
RATIO = "Trot1/Ttr1"


class Answer(NamedTuple):
    """For one species with noise on its velocities. Each `off` is a prediction over the truth, less 1."""

    ratio: float  # T_rot / T_tr, by the Boltzmann equation with friction
    sliding: float
    beta: float  # the effective one
    temperature_off: float  # with that beta
    measured_beta_ratio_off: float  # the paper as it is printed, with the beta of sticking collisions
    measured_beta_temperature_off: float
    paper_ratio_off: float  # the paper's approximation, with Walton's rule
    paper_temperature_off: float


def run(lab: Lab) -> Section:
    section = Section("friction", "Real disks: friction and drag")
    section.blocks += [
        "Measured collisions stick when they are nearly head-on, and slide when they graze. Walton's rule "
        r"describes that by three numbers: $\alpha$, $\beta$, and Coulomb's coefficient of friction $\mu$.",
        Plot("collision-rule", collision_rule(), "The collision rule, with and without friction."),
    ]
    simulated = _engines(lab, section)
    _constant_beta(lab, section, simulated)
    section.blocks.append(comparison.table("friction", simulated))
    return section


def _reference_gas(case: dict[str, Any]) -> Mixture:
    return gas_of(case).replace(friction=case.get("friction"), drive=Drive(**case["drive"]))


def _in_box(lab: Lab, gas: Mixture) -> Mixture:
    """Rates that were given for a number density of 1 are scaled, so that the temperatures stay."""
    box = lab.dilute(ALPHA, BETA, gas.diameters.tolist(), gas.masses.tolist())
    noise, drag = (
        box.number_densities.sum() * rates[:, 0] for rates in (heating_rates(gas), drag_rates(gas))
    )
    drive = Drive(noise[0], noise[1], drag=drag[0], spin_drag=drag[1])
    return gas.replace(species=box.species, packing_fraction=box.packing_fraction, drive=drive)


def _engines(lab: Lab, section: Section) -> list[Comparison]:
    known = REFERENCE["friction_and_drag"]["cases"][:: lab.choose(quick=3, full=1)]
    gases = [_reference_gas(case) for case in known]
    exact, _ = zip(*(lab.solve([gas]) for gas in gases), strict=True)
    separate = [check for one in zip(known, gases, exact, strict=True) for check in _against_reference(*one)]

    everything = gases[0].replace(friction=0.25, drive=Drive(1, 0.5, drag=0.2, spin_drag=0.4))
    more = lab.choose(quick=[], full=[gases[0].replace(friction=0.4), everything])
    simulated = lab.compare([_in_box(lab, gas) for gas in (*gases, *more)])
    by_dsmc = lab.run([lab.precise_case(_in_box(lab, gas), "dsmc") for gas in more[-1:]])
    section.checks += separate + comparison.checks(simulated)
    for result in by_dsmc:
        title = f"DSMC = Boltzmann, {describe(result.gas)}"
        section.checks += [
            comparison.against_boltzmann(title, one, flaws(result)) for one in quantities(result)
        ]
    for result in (*(one.runs[0] for one in simulated), *by_dsmc):
        section.checks += _shares(result)
    shifts = [abs(found.value / found.boltzmann - 1) for one in simulated for found in one.quantities]
    section.blocks.append(
        f"In {len(simulated)} driven gases with friction or drag, EDMD's temperatures lie within "
        f"{max(shifts):.2%} of the Boltzmann equation's. The solver meets a separate Monte Carlo program "
        f"within {max(abs(check.value / check.expected - 1) for check in separate):.2%}."
    )
    return simulated


def _against_reference(case: dict[str, Any], gas: Mixture, exact: Any) -> Iterator[Check]:
    for kind in ("translational", "rotational", "temperature"):
        values = np.ravel(getattr(exact, kind)), np.ravel(case[kind]), np.ravel(case[f"{kind}_error"])
        for s, (value, expected, error) in enumerate(zip(*values, strict=True)):
            name = {"translational": f"Ttr{s + 1}/Ttr1", "rotational": f"Trot{s + 1}/Ttr1"}.get(kind, "Ttr1")
            if error:
                title = f"Boltzmann = a separate program, {describe(gas)}: {label(name)}"
                yield Check(title, value, expected, error, REFERENCE_SYSTEMATIC * expected)


def _shares(result: Result) -> Iterator[Check]:
    measured, title = result.measured, f"{result.settings['method'].upper()}, {describe(result.gas)}"
    for name, words, present in (
        ("sliding", "the share that slide", result.gas.friction is not None),
        ("drag_share", "the drag's share of the power", drag_rates(result.gas).any()),
    ):
        if present:
            value, error = getattr(measured, name), getattr(measured, f"{name}_error")
            exact = getattr(result.boltzmann, name)
            yield Check(f"{title}: {words}", value, exact, error, SYSTEMATIC * exact, warnings=flaws(result))
    powers = measured.power_dissipated, measured.power_input, measured.power_dissipated_error
    yield Check(f"{title}: power dissipated = power put in", *powers, SYSTEMATIC * measured.power_input)


def answers(gases: Sequence[Mixture]) -> Floats:
    rows = []
    for gas in gases:
        exact, fit = theory.boltzmann(gas), theory.effective_beta(gas)
        off = [
            (paper.rotational[0] / exact.rotational[0] - 1, paper.temperature / exact.temperature - 1)
            for paper in (theory.steady(gas.replace(friction=None)), theory.steady(gas))
        ]
        rows.append([exact.rotational[0], exact.sliding, fit.beta, fit.temperature_mismatch, *np.ravel(off)])
    return np.array(rows)


def _constant_beta(lab: Lab, section: Section, simulated: list[Comparison]) -> None:
    frictions = lab.choose(quick=[FRICTION, 0.4], full=[0.02, 0.05, FRICTION, 0.15, 0.25, 0.4, 0.6, 1.0])
    materials = lab.choose(
        quick=[(ALPHA, BETA)], full=[(ALPHA, 0.0), (ALPHA, BETA), (ALPHA, 0.8), (0.6, BETA)]
    )
    disks = [Species(1, 1, 1)]
    points = list(product(materials, frictions))
    gases = [Mixture(disks, alpha, beta, drive=Drive(1), friction=mu) for (alpha, beta), mu in points]
    found = {point: Answer(*row) for point, row in zip(points, lab.for_each(answers, gases), strict=True)}

    figure, (ratios, betas, errors) = drawing.canvas(1, 3, sharex=True)
    colours = {}
    for (alpha, beta), colour in zip(materials, drawing.COLOURS[1:], strict=False):
        colours[rf"$\alpha$ = {alpha:g}, $\beta$ = {beta:g}"] = colour
        curve = Answer(*np.transpose([found[(alpha, beta), mu] for mu in frictions]))
        drawing.line(ratios, frictions, curve.ratio, colour, "Boltzmann")
        drawing.line(
            ratios, frictions, curve.ratio * (1 + curve.measured_beta_ratio_off), colour, "the paper"
        )
        drawing.line(betas, frictions, curve.beta, colour, "Boltzmann")
        drawing.line(errors, frictions, 100 * curve.temperature_off, colour, "Boltzmann")
        shown = [one for one in simulated if _is_plain(one.gas) and (one.alpha, one.beta) == (alpha, beta)]
        comparison.draw(ratios, shown, RATIO, [np.asarray(one.gas.friction).item() for one in shown], colour)
    drawing.zero_line(errors)
    ratios.set(ylabel=label(RATIO), ylim=(0, None), xlim=(0, None))
    betas.set(ylabel=r"effective $\beta$")
    errors.set(ylabel=r"error in $T^\mathrm{tr}$ with the effective $\beta$, %")
    for axes in (ratios, betas, errors):
        axes.set_xlabel(r"friction $\mu$")
    drawing.legend(figure, "EDMD", "Boltzmann", "the paper", colours=colours)

    typical, every = found[(ALPHA, BETA), FRICTION], Answer(*np.abs(list(found.values())).max(axis=0))
    section.findings.append(
        rf"Real disks slide. At $\alpha = {ALPHA}$, $\beta = {BETA}$ and a friction of {FRICTION}, the paper "
        rf"with that $\beta$ makes the spins of a driven gas {1 + typical.measured_beta_ratio_off:.1f} times "
        rf"too hot against the motion; a constant $\beta$ of {typical.beta:.2f} gives the true ratio."
    )
    rows = [
        {
            r"$\alpha$": alpha,
            r"$\beta$": beta,
            r"$\mu$": mu,
            "slide, %": round(100 * one.sliding),
            label(RATIO): round(one.ratio, 4),
            r"effective $\beta$": round(one.beta, 3),
            "its error in T, %": round(100 * one.temperature_off, 1),
            r"measured $\beta$: error in the ratio, %": round(100 * one.measured_beta_ratio_off, 1),
            r"measured $\beta$: error in T, %": round(100 * one.measured_beta_temperature_off, 1),
            "with friction: error in the ratio, %": round(100 * one.paper_ratio_off, 1),
            "with friction: error in T, %": round(100 * one.paper_temperature_off, 1),
        }
        for ((alpha, beta), mu), one in found.items()
    ]
    section.blocks += [
        rf"The effective $\beta$ is the constant that gives the true {label(RATIO)}. It can't also give the "
        f"true dissipation, and leaves the temperature itself off by up to {every.temperature_off:.0%}. The "
        "paper's approximation does far better if it is given Walton's rule, as in theory.steady: it then "
        f"has the ratio within {every.paper_ratio_off:.0%}, and the temperature within "
        f"{every.paper_temperature_off:.1%}.",
        Plot(
            "friction",
            figure,
            r"One species, with noise on its velocities. Dashed lines are the paper's, with the $\beta$ "
            "of the collisions that stick.",
        ),
        Table.of(
            "effective-beta", "A constant beta against friction, and the paper's errors", rows, folded=True
        ),
    ]


def _is_plain(gas: Mixture) -> bool:
    return len(gas.species) == 1 and not (drag_rates(gas).any() or heating_rates(gas)[1].any())

"""Uniform shear flow: both engines against a separate program, and how far the theories are off in it."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from roughdisks import theory
from roughdisks._analysis.results import Result
from roughdisks._model.box import Box
from roughdisks._model.gas import Mixture, Species
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe, flaws, label, quantities
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.reference import REFERENCE, gas_of

REFERENCE_SYSTEMATIC = 0.005  # see reference.json
AGREEMENT = 0.005  # of dilute EDMD with DSMC
# A finite gas's temperature is off by a few / N, and its collisional stress is about 2 phi of the whole.
DISKS, PACKING_FRACTION = 2000, 0.0005


class Point(NamedTuple):
    """One species by DSMC. Each `off` is a prediction over the truth, less 1, in percent."""

    alpha: float
    beta: float
    ratio: float  # T_rot / T_tr
    ratio_error: float
    paper_ratio: float
    cooling_off: float  # zeta of Table III, at the measured temperatures
    cooling_error: float
    frequency_off: float  # Eq. (3.20), likewise
    frequency_error: float
    viscosity_off: float  # theory.transport, likewise
    viscosity_error: float
    temperature_off: float  # theory.steady


HEADERS = (
    *(drawing.ALPHA, drawing.BETA, label("Trot1/Ttr1"), "its error", "by the paper"),
    *("cooling rate off, %", "its error, %", "collision frequency off, %", "that error, %"),
    *("viscosity off, %", "its own error, %", "temperature off, %"),
)


def run(lab: Lab) -> Section:
    section = Section("shear", "Uniform shear flow")
    _engines(lab, section)
    _maps(lab, section)
    return section


def _sheared(gas: Mixture, rate: float) -> Mixture:
    """A `rate` for a number density of 1 is scaled with the collision frequency, so the temperatures stay."""
    species = [Species(DISKS // len(gas.species), one.diameter, one.mass, one.kappa) for one in gas.species]
    gas = gas.replace(species=species, packing_fraction=PACKING_FRACTION)
    return gas.replace(box=Box(shear_rate=rate * gas.number_densities.sum()))


def _compared(result: Result) -> dict[str, tuple[float, float]]:
    found: Any = result.measured
    values = {label(one.name): (one.value, one.error) for one in quantities(result)}
    return values | {
        f"$P_{{{axes}}}$": (found.stress[part], found.stress_error[part])
        for axes, part in (("xy", (0, 1)), ("yy", (1, 1)))
    }


def _known(case: dict[str, Any]) -> dict[str, tuple[float, float]]:
    names = {"temperature": label("Ttr1"), "stress_xy": "$P_{xy}$", "stress_yy": "$P_{yy}$"}
    values = {name: (case[key], case[f"{key}_error"]) for key, name in names.items()}
    for key, kind in (("translational", "Ttr"), ("rotational", "Trot")):
        pairs = enumerate(zip(case.get(key, ()), case.get(f"{key}_error", ()), strict=True), 1)
        values |= {label(f"{kind}{s}/Ttr1"): pair for s, pair in pairs if pair[1]}
    return values


def _checks(title: str, found: dict[str, Any], known: dict[str, Any], allowed: float) -> Iterator[Check]:
    for name, (expected, its_error) in known.items():
        value, error = found[name]
        yield Check(
            f"{title}: {name}", value, expected, math.hypot(error, its_error), allowed * abs(expected)
        )


def _engines(lab: Lab, section: Section) -> None:
    cases = REFERENCE["shear"]["cases"][lab.choose(quick=2, full=0) :]
    gases = [_sheared(gas_of(case), case["shear_rate"]) for case in cases]
    effort = lab.choose(quick=1, full=6)
    runs = lab.run([lab.case(gas, method, effort) for gas in gases for method in ("edmd", "dsmc")])
    separate, mutual = list[Check](), list[Check]()
    for case, edmd, dsmc in zip(cases, runs[::2], runs[1::2], strict=True):
        name = describe(gas_of(case))
        for result in (edmd, dsmc):
            found: Any = result.measured
            method = result.settings["method"].upper()
            title = f"{method} = a separate program, {name}"
            separate += _checks(title, _compared(result), _known(case), REFERENCE_SYSTEMATIC)
            imbalance = found.power_imbalance, 0, found.power_imbalance_error
            section.checks.append(
                Check(f"{method}, {name}: work = dissipation", *imbalance, warnings=flaws(result))
            )
        mutual += _checks(f"EDMD = DSMC, {name}", _compared(edmd), _compared(dsmc), AGREEMENT)
    section.checks += separate + mutual

    def farthest(checks: Sequence[Check]) -> str:
        worst = max(checks, key=lambda check: abs(check.value / check.expected - 1))
        miss, error = abs(worst.value / worst.expected - 1), worst.error / abs(worst.expected)
        return f"{miss:.2%} (with an error of {error:.2%})"

    section.blocks.append(
        f"The temperatures and stresses of both engines lie within {farthest(separate)} of a separate Monte "
        rf"Carlo program's, and those of EDMD at $\phi$ = {PACKING_FRACTION} within "
        f"{farthest(mutual)} of DSMC's."
    )


def viscosities(gases: Sequence[Mixture]) -> Floats:
    """Navier-Stokes's, at a temperature of 1."""
    return np.array([theory.transport(gas).viscosity for gas in gases])


def _point(result: Result, still: Mixture, newtonian: float) -> Point:
    found: Any = result.measured
    paper: Any = result.theory
    temperature, ratio = found.temperature, found.rotational[0]
    rates = theory.rates(still, 1, np.nan_to_num(ratio))
    frequency = theory.contact_values(still).item() / found.contact_value.item()
    frequency_error = found.contact_value_error.item() / found.contact_value.item()
    cooling = frequency * rates.zeta / rates.nu[0, 0] / found.cooling_per_collision
    cooling_error = math.hypot(
        frequency_error, found.cooling_per_collision_error / found.cooling_per_collision
    )
    # This goes as 1 / (the root of the temperature x the shear stress over nT), which vary independently.
    viscosity = newtonian * math.sqrt(temperature) / found.viscosity
    viscosity_error = math.hypot(
        found.temperature_error / temperature / 2, found.stress_error[0, 1] / found.stress[0, 1]
    )

    def in_percent(factor: float, relative_error: float) -> tuple[float, float]:
        return 100 * (factor - 1), 100 * factor * relative_error

    return Point(
        *(still.alpha.item(), still.beta.item(), ratio, found.rotational_error[0], paper.rotational[0]),
        *in_percent(cooling, cooling_error),
        *in_percent(frequency, frequency_error),
        *in_percent(viscosity, viscosity_error),
        100 * (paper.temperature / temperature - 1),
    )


def _figure(curves: Sequence[Point]) -> Figure:
    """Each of the `curves` holds arrays over alpha, for one beta."""
    figure, ((cooling, frequency), (ratios, viscosity)) = drawing.canvas(2, 2, 6.4, sharex=True)
    betas = (np.ravel(curve.beta)[0] for curve in curves)
    colours = dict(zip((rf"$\beta$ = {beta:g}" for beta in betas), drawing.COLOURS, strict=False))
    for curve, colour in zip(curves, colours.values(), strict=True):
        for axes, values, errors in (
            (cooling, curve.cooling_off, curve.cooling_error),
            (frequency, curve.frequency_off, curve.frequency_error),
            (ratios, curve.ratio, curve.ratio_error),
            (viscosity, curve.viscosity_off, curve.viscosity_error),
        ):
            drawing.points(axes, curve.alpha, values, errors, colour, "dsmc")
        drawing.line(ratios, curve.alpha, curve.paper_ratio, colour, "the paper")
    cooling.set(ylabel="error of the paper's cooling rate, %")
    frequency.set(ylabel="error of its collision frequency, %")
    ratios.set(xlabel=drawing.ALPHA, ylabel=label("Trot1/Ttr1"))
    viscosity.set(xlabel=drawing.ALPHA, ylabel="error of the Navier-Stokes viscosity, %")
    for axes in (cooling, frequency, viscosity):
        drawing.zero_line(axes)
    drawing.legend(figure, "DSMC", "the paper", colours=colours)
    return figure


def _maps(lab: Lab, section: Section) -> None:
    alphas = lab.choose(quick=[0.5, 0.9], full=[0.3, 0.5, 0.7, 0.8, 0.9, 0.98])
    betas = lab.choose(quick=[0.5], full=[-1.0, -0.5, 0.0, 0.5, 0.9])
    gases = [_sheared(Mixture([Species(1, 1, 1)], alpha, beta), 1) for beta, alpha in product(betas, alphas)]
    still = [gas.replace(box=None) for gas in gases]
    runs = lab.run([lab.case(gas, "dsmc", effort=lab.choose(quick=1, full=2)) for gas in gases])
    points = list(map(_point, runs, still, lab.for_each(viscosities, still)))
    curves = [Point(*np.transpose(points[k : k + len(alphas)])) for k in range(0, len(points), len(alphas))]

    def span(name: str) -> str:
        values = [getattr(point, name) for point in points]
        return " to ".join(f"{end:+.{int(abs(end) < 10)}f}%" for end in (min(values), max(values)))

    changes = [np.divide(*np.take(curve.ratio, [0, -1])) - 1 for curve in curves]
    change = max(filter(math.isfinite, changes), key=abs)
    section.findings.append(
        f"In shear the paper's cooling rate is off by {span('cooling_off')}, and the viscosity of the "
        rf"cooling gas by {span('viscosity_off')}. By the paper {label('Trot1/Ttr1')} doesn't depend on "
        rf"$\alpha$; in truth it changes by up to {change:+.0%} "
        rf"from $\alpha$ = {alphas[-1]:g} to {alphas[0]:g}."
    )
    rows = [dict(zip(HEADERS, np.round(point, 4).tolist(), strict=True)) for point in points]
    section.blocks += [
        "A steady sheared gas can't be near equilibrium unless it is nearly elastic, since its dissipation "
        "sets its shear rate. The paper's rates and the Navier-Stokes viscosity are taken at the measured "
        f"temperatures. With Grad's closure the temperature itself is off by {span('temperature_off')}.",
        Plot(
            "shear",
            _figure(curves),
            "One dilute species. An error is the prediction over the simulated value, less 1.",
        ),
        Table.of("shear", "The theories' errors in shear", rows, folded=True),
    ]

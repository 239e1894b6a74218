"""The linearised Boltzmann equation, against a separate program and the first Sonine approximation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._model.gas import Mixture, Species
from roughdisks._model.physics import rough_pairs
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.theory._boltzmann.grids import FIRST_LEVEL
from roughdisks.theory._transport.spectrum import FEW, waves_on_one_grid
from roughdisks.theory._transport.stability import estimated_critical_size, first_sonine, size_of, wave_number
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.reference import REFERENCE

COEFFICIENTS = {
    "viscosity": "shear viscosity",
    "diffusion": "self-diffusion",
    "bulk_viscosity": "bulk viscosity",
    "conductivity": "conductivity",
    "dufour": "Dufour-like coefficient",
    "cooling_coefficient": "cooling coefficient",
}
# How good the separate program's figures are.
REFERENCE_ERRORS = {"viscosity": 1e-4, "diffusion": 1e-4, "heat_size": 3e-3}
USUAL_REFERENCE_ERROR = 1e-3
COMPARED = ("viscosity", "diffusion", "bulk_viscosity", "conductivity", "dufour", "shear_size", "heat_size")
VANISHING = 1e-6  # the bulk viscosity and the cooling coefficient of smooth disks are 0


def run(lab: Lab) -> Section:
    section = Section("transport", "Transport coefficients and waves")
    _compare_with_reference(lab, section)
    _map(lab, section)
    if not lab.quick:
        _nearly_smooth(lab, section)
    _mimicry(lab, section)
    return section


def _one_species(alpha: float, beta: float, kappa: float) -> Mixture:
    return Mixture([Species(1, 1, 1, kappa)], alpha, beta)


def in_reference_units(gases: Sequence[Mixture]) -> Floats:
    """[gas, value or its error, `COMPARED`], for gases of unit density, mass and diameter."""
    rows, nu = [], 2 * math.sqrt(math.pi)
    for gas in gases:
        found, waves = theory.transport(gas), theory.stability(gas)
        units = np.array([nu, nu, nu, nu, nu / found.temperature])
        values, errors = (
            units * np.hstack([getattr(one, name) for name in COMPARED[:5]]) for one in (found, found.errors)
        )
        sizes = np.array([waves.shear_size, waves.heat_size])
        rows.append([np.r_[values, sizes], np.r_[errors, sizes * [waves.error, waves.heat_error]]])
    return np.array(rows)


def _compare_with_reference(lab: Lab, section: Section) -> None:
    cases = REFERENCE["transport"]["cases"][lab.choose(quick=slice(2, 3), full=slice(None))]
    gases = [_one_species(case["alpha"], case["beta"], case["kappa"]) for case in cases]
    rows, largest = [], 0.0
    for case, gas, (values, errors) in zip(
        cases, gases, lab.for_each(in_reference_units, gases), strict=True
    ):
        rows.append({"gas": describe(gas)})
        for name, value, error in zip(COMPARED, values, errors, strict=True):
            label, allowed = name.replace("_", " "), REFERENCE_ERRORS.get(name, USUAL_REFERENCE_ERROR)
            section.checks.append(
                Check(
                    f"{label} = a separate program, {describe(gas)}",
                    value,
                    case[name],
                    0,
                    error + allowed * case[name],
                )
            )
            rows[-1][label] = f"{value:.5g} ({case[name]:g})"
            largest = max(largest, abs(value / case[name] - 1))
    section.blocks += [
        "The Gaussians that solve the cooling state also solve small departures from it. The coefficients "
        f"and the critical sizes differ from those of a separate program by at most {largest:.2%}.",
        Table.of(
            "transport-reference",
            "In units of the collision frequency; the separate program's in brackets",
            rows,
        ),
    ]


def survey(gases: Sequence[Mixture]) -> Floats:
    """For each gas of one species: its first Sonine `COEFFICIENTS` over the true ones; the sizes from which
    the shear and the heat wave grow, to 2%; and the first Sonine values of those, the last perhaps negative.
    """
    rows = []
    for gas in gases:
        sonine, shear = theory.sonine_transport(gas), first_sonine(gas).size
        try:
            found: theory.Coefficients = theory.transport(gas)
        except theory.UnsolvedError:
            found = theory.Coefficients(np.full(1, np.nan))
        first, true = (np.hstack([getattr(one, name) for name in COEFFICIENTS]) for one in (sonine, found))
        ratios = first / np.where(abs(true) > VANISHING, true, np.nan)
        waves = zip(waves_on_one_grid(gas, FIRST_LEVEL), (0.9, 2.2), strict=True)
        sizes = [size_of(gas, one.threshold(wave_number(gas, share * shear), FEW)) for one, share in waves]
        rows.append([*ratios, *sizes, shear, navier_stokes_heat_size(gas, sonine)])
    return np.array(rows)


def navier_stokes_heat_size(gas: Mixture, found: theory.Coefficients) -> float:
    """For one species at n = 1. A heat wave stands still where k^2 (lambda T - mu n) = zeta e / 2."""
    energy = found.temperature * (1.5 if rough_pairs(gas).any() else 1)
    conduction = found.conductivity * found.temperature - found.dufour
    return size_of(gas, 1) * conduction / (found.cooling_rate * energy / 2)


def _map(lab: Lab, section: Section) -> None:
    kappas = lab.choose(quick=[0.5], full=[0.1, 0.5, 1.0])
    alphas = lab.choose(quick=[0.2, 0.8], full=[0.1, 0.4, 0.7, 0.95])
    betas = lab.choose(quick=[-1.0], full=[-1.0, -0.8, -0.4, 0.0, 0.5, 1.0])
    gases = [_one_species(alpha, beta, kappa) for kappa, alpha, beta in product(kappas, alphas, betas)]
    table = lab.for_each(survey, gases)
    errors, (shear, heat, sonine_shear, sonine_heat) = 100 * (table[:, :-4].T - 1), table[:, -4:].T

    def draw(rows: dict[str, Floats], colours: Floats, digits: str) -> Any:
        figure, panels = drawing.canvas(len(rows), len(kappas), 0.8 + 1.55 * len(rows), squeeze=False)
        for (label, values), shades, row in zip(rows.items(), colours, panels, strict=True):
            planes, shades = (one.reshape(len(kappas), len(alphas), -1) for one in (values, shades))
            for axes, kappa, plane, shade in zip(row, kappas, planes, shades, strict=True):
                axes.imshow(shade, origin="lower", aspect="auto", alpha=0.6, **drawing.DEVIATION_SCALE)
                for (i, j), value in np.ndenumerate(plane):
                    text = (
                        ""
                        if math.isnan(value)
                        else "any"
                        if value < 0 and "size" in label
                        else f"{value:{digits}}"
                    )
                    axes.text(j, i, text, ha="center", va="center", fontsize="x-small")
                axes.set_xticks(range(len(betas)), [f"{beta:g}" for beta in betas])
                axes.set_yticks(range(len(alphas)), [f"{alpha:g}" for alpha in alphas])
                axes.set(xlabel=drawing.BETA, ylabel=drawing.ALPHA)
                axes.set_title(rf"{label}, $\kappa = {kappa:g}$", fontsize="small")
                axes.label_outer()
        return figure

    sizes = {"shear size": shear, "heat size": heat, "first Sonine heat size": sonine_heat}
    size_errors = 100 * (np.array([sonine_shear / shear, np.ones_like(heat), sonine_heat / heat]) - 1)
    rows = [
        {"first Sonine": label, "median error %": round(float(np.nanmedian(abs(row))), 1)}
        | {"lowest %": round(float(np.nanmin(row)), 1), "highest %": round(float(np.nanmax(row)), 1)}
        | {"worst at": describe(gases[np.nanargmax(abs(row))]), "gases": int(np.isfinite(row).sum())}
        for label, row in zip([*COEFFICIENTS.values(), "shear size"], [*errors, size_errors[0]], strict=True)
        if np.isfinite(row).any()
    ]
    found = np.isfinite(heat + shear)
    section.checks.append(Check.that("both waves have a threshold in every gas of the map", found.all()))
    worst = dict(zip(COEFFICIENTS, np.fmax.reduce(abs(errors), axis=1), strict=True))
    section.findings.append(
        f"Over {len(gases)} gases, the first Sonine approximation errs by up to "
        f"{worst['viscosity']:.0f}% in the viscosity and {worst['conductivity']:.0f}% in the "
        "conductivity. It makes "
        f"{np.count_nonzero(sonine_heat < 0)} of them unstable in any box. In truth each is stable below "
        rf"$N\phi = {np.nanmin([shear, heat]):.3g}$, and the heat wave needs a box of "
        f"{np.nanmin(heat / shear):.2f} to {np.nanmax(heat / shear):.2f} times the area that the shear wave "
        "does."
    )
    section.blocks += [
        Table.of("transport-sonine", "The errors of the first Sonine approximation", rows),
        Plot(
            "transport-sonine",
            draw(dict(zip(COEFFICIENTS.values(), errors, strict=True)), errors, "+z.0f"),
            "The first Sonine value over the true one, less 1, in percent. A blank is a coefficient that "
            "vanishes, or that isn't resolved to 0.1%.",
        ),
        Plot(
            "transport-waves",
            draw(sizes, size_errors, ".0f"),
            r"The $N\phi$ from which each wave grows, to 2%. Red is where the first Sonine value is too "
            "large, and blue too small.",
        ),
    ]


def critical_sizes(gases: Sequence[Mixture]) -> Floats:
    return np.array([(found.shear_size, found.heat_size) for found in map(theory.stability, gases)])


def _nearly_smooth(lab: Lab, section: Section) -> None:
    gases = [_one_species(alpha, beta, 1) for alpha, beta in ((0.8, -0.95), (0.9, -0.995), (0.97, -0.9995))]
    rows = [
        {"gas": describe(gas), "shear size": round(shear, 1), "heat over shear": round(heat / shear, 3)}
        for gas, (shear, heat) in zip(gases, lab.for_each(critical_sizes, gases), strict=True)
    ]
    section.blocks += [
        "The heat wave comes closest in nearly smooth disks, whose spins hold nearly all the energy.",
        Table.of("transport-nearly-smooth", r"Nearly smooth rings, $\kappa = 1$", rows),
    ]


def reduced_by_cooling(gases: Sequence[Mixture]) -> Floats:
    """The viscosity, the conductivity and the square of the critical length, in units made of p, rho and
    zeta; and the thermal diffusion factor.
    """
    rows = []
    for gas in gases:
        found, mass = theory.transport(gas), gas.number_densities @ gas.masses
        rate = found.cooling_rate / found.pressure
        length = wave_number(gas, estimated_critical_size(gas)) ** -2 * mass * found.cooling_rate * rate
        rows.append(
            [found.viscosity * rate, found.conductivity * mass * rate, length, found.thermal_diffusion]
        )
    return np.array(rows)


def _mimicry(lab: Lab, section: Section) -> None:
    cases = lab.choose(quick=[(0.7, -1, 2)], full=[(0.7, -1, 2), (0.7, -1, 5), (0.8, 0.3, 2), (0.8, 0.3, 5)])
    mixtures = []
    for alpha, beta, size in cases:
        gas = Mixture([Species(1, 1, 1), Species(1, size, 1)], alpha, beta)
        masses = theory.mimic_masses(gas)
        mixtures.append(
            gas.replace(species=[replace(one, mass=m) for one, m in zip(gas.species, masses, strict=True)])
        )
    mixed = lab.for_each(reduced_by_cooling, mixtures)
    alone = lab.for_each(reduced_by_cooling, [_one_species(alpha, beta, 0.5) for alpha, beta, _ in cases])
    shifts = 100 * (mixed[:, :3] / alone[:, :3] - 1)
    rows = [
        {"mixture": describe(gas)}
        | dict(zip(("viscosity %", "conductivity %", "critical area %"), shift.round(1), strict=True))
        | {"thermal diffusion factor": round(row[3], 3)}
        for gas, shift, row in zip(mixtures, shifts, mixed, strict=True)
    ]
    section.blocks += [
        "A mimicking mixture shares the temperatures of one species. At the same pressure, mass density and "
        f"cooling rate, its viscosity differs from that species' by up to {abs(shifts[:, 0]).max():.1f}%, "
        f"and its conductivity by up to {abs(shifts[:, 1]).max():.1f}%.",
        Table.of("transport-mimicry", "Equimolar mimicking mixtures, against one species", rows),
    ]

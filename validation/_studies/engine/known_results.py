"""Both simulators against exact results, published ones and other codes."""

import math
from collections.abc import Iterator
from dataclasses import replace

from roughdisks._model.gas import Mixture, Species
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe, flaws, label, ratio, ratios
from roughdisks.validation._studies import comparison
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.reference import REFERENCE, gas_of

FINITE_SIZE = 3  # over N: the share by which a periodic box, or sampling at a collision, may shift a result
DYNAMO_SYSTEMATIC = 0.005


def run(lab: Lab) -> Section:
    independent, solved = _dsmc(lab)
    groups = {
        "elastic disks": list(_elastic(lab)),
        "equipartition": list(_equipartition(lab)),
        "DynamO": list(_dynamo(lab)),
        "another DSMC": independent,
        "DSMC against Boltzmann": solved,
    }
    figure, axes = drawing.canvas()
    start = 0
    for checks, colour in zip(groups.values(), drawing.COLOURS, strict=False):
        shifts = [100 * (check.value / check.expected - 1) for check in checks]
        errors = [100 * check.error / check.expected for check in checks]
        drawing.points(axes, range(start, start + len(checks)), shifts, errors, colour)
        start += len(checks) + 1
    drawing.zero_line(axes)
    axes.set(xticks=[], xlabel="checks, in the order of the table", ylabel="found / expected $-$ 1, %")
    drawing.legend(figure, colours=dict(zip(groups, drawing.COLOURS, strict=False)))
    largest = {
        name: max(abs(one.value / one.expected - 1) for one in checks) for name, checks in groups.items()
    }
    blocks: list[str | Plot] = [
        f"Elastic pressures and collision frequencies lie within {largest['elastic disks']:.2%} of "
        "published values: in bulk those of Kolafa and Rottner, Mol. Phys. 104, 3435 (2006), and in the "
        "very same small boxes those of Li et al., J. Chem. Phys. 157, 234111 (2022). Mixtures that "
        f"conserve energy, started far from equipartition, reach it within {largest['equipartition']:.2%}. "
        f"Cooling ratios lie within {largest['DynamO']:.2%} of DynamO's, and DSMC's within "
        f"{largest['another DSMC']:.2%} of an independent DSMC code's and "
        f"{largest['DSMC against Boltzmann']:.2%} of the Boltzmann solver's.",
        Plot("engine", figure, "Residuals, with the combined errors of both sides."),
    ]
    return Section(
        "engine",
        "The engines against other results",
        [*blocks],
        [check for checks in groups.values() for check in checks],
    )


def _elastic(lab: Lab) -> Iterator[Check]:
    def gas(count: int, phi: float) -> Mixture:
        return Mixture([Species(count, 1, 1)], 1, -1, phi)

    bulk, small = REFERENCE["elastic_bulk"]["cases"], REFERENCE["elastic_small"]["cases"]
    cases = [
        lab.case(gas(lab.choose(quick=2, full=1) * lab.disks, one["packing_fraction"]), effort=2)
        for one in bulk
    ]
    cases += [lab.case(gas(one["N"], one["packing_fraction"]), effort=8, transient=1000) for one in small]
    for one, result in zip(bulk + small, lab.run(cases), strict=True):
        phi, count, measured = one["packing_fraction"], result.gas.counts[0], result.measured
        title, density = rf"elastic, $N$ = {count}, $\phi$ = {phi}", 4 * phi / math.pi
        if "Z" in one:
            excess, share = one["Z"] - 1, FINITE_SIZE / count
            yield Check(
                f"{title}: Z",
                measured.compressibility,
                one["Z"],
                measured.compressibility_error,
                share * excess,
            )
            frequency = (
                2 * excess / (2 * phi) * density * math.sqrt(math.pi)
            )  # Eq. (3.21), with Z = 1 + 2 phi chi
            found = measured.collision_frequency[0, 0], frequency, measured.collision_frequency_error[0, 0]
            yield Check(f"{title}: collision frequency", *found, share * frequency)
        else:
            error = math.hypot(density * measured.compressibility_error, one["pressure"][1])
            yield Check(f"{title}: pressure", density * measured.compressibility, one["pressure"][0], error)


def _equipartition(lab: Lab) -> Iterator[Check]:
    species = [Species(lab.disks // 2, 1, 1, 0.3), Species(lab.disks // 2, 3, 9, 0.8)]
    uneven = {"translational": [1, 5], "rotational": [3, 0.1]}
    cases = [
        replace(lab.precise_case(Mixture(species, 1, beta, 0.1), method, transient=200), initial=uneven)
        for beta in (-1, 1)
        for method in ("edmd", "dsmc")
    ]
    for result in lab.run(cases):
        for one in ratios(result):
            title = f"equipartition, {result.settings['method'].upper()}, {describe(result.gas)}"
            yield Check(f"{title}: {label(one.name)}", one.value, 1.0, one.error, FINITE_SIZE / lab.disks)


def _dynamo(lab: Lab) -> Iterator[Check]:
    known = REFERENCE["dynamo"]["cases"]
    for one, result in zip(
        known,
        lab.run([lab.precise_case(gas_of(one), errors=lab.choose(quick=1, full=2)) for one in known]),
        strict=True,
    ):
        for name, (expected, error) in one["ratios"].items():
            found = ratio(result, name)
            title = f"DynamO, {describe(result.gas)}: {label(name)}"
            yield Check(
                title, found.value, expected, math.hypot(found.error, error), DYNAMO_SYSTEMATIC * expected
            )


def _dsmc(lab: Lab) -> tuple[list[Check], list[Check]]:
    """Against another DSMC code, and against the solver."""
    known = REFERENCE["dsmc"]["cases"][:: lab.choose(quick=4, full=1)]
    cases = [
        lab.case(gas_of(one), "dsmc", effort=4, transient=lab.choose(quick=60, full=150)) for one in known
    ]
    independent, solved = [], []
    for one, result in zip(known, lab.run(cases), strict=True):
        expected = one["translational"][1:] + one["rotational"]
        errors, gas = one["translational_error"][1:] + one["rotational_error"], describe(result.gas)
        for found, value, error in zip(ratios(result), expected, errors, strict=True):
            title = f"DSMC = another DSMC, {gas}: {label(found.name)}"
            independent.append(Check(title, found.value, value, math.hypot(found.error, error)))
            solved.append(comparison.against_boltzmann(f"DSMC = Boltzmann, {gas}", found, flaws(result)))
    return independent, solved

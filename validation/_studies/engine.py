"""Study 1: both simulators against exact results, published ones and other codes."""

import math
from collections.abc import Iterator
from dataclasses import replace

from roughdisks._model.gas import Mixture, Species
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe, ratio, ratios
from roughdisks.validation._studies.lab import Lab
from roughdisks.validation._studies.reference import REFERENCE, gas_of

FINITE_SIZE = 3  # over N: the share by which a periodic box, or sampling at a collision, may shift a result
DYNAMO_SYSTEMATIC = 0.005


def run(lab: Lab) -> Section:
    groups = {
        "elastic disks": list(_elastic(lab)),
        "equipartition": list(_equipartition(lab)),
        "DynamO": list(_dynamo(lab)),
        "DSMC": list(_dsmc(lab)),
    }
    figure, axes = drawing.canvas()
    start = 0
    for (label, checks), colour in zip(groups.items(), drawing.COLOURS, strict=False):
        shifts = [100 * (check.value / check.expected - 1) for check in checks]
        errors = [100 * check.error / check.expected for check in checks]
        drawing.points(axes, range(start, start + len(checks)), shifts, errors, colour, label=label)
        start += len(checks) + 1
    drawing.zero_line(axes)
    axes.set(xticks=[], xlabel="checks, in the order of the table", ylabel="found / expected $-$ 1, %")
    axes.legend(ncols=4, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    largest = {
        label: max(abs(check.value / check.expected - 1) for check in checks)
        for label, checks in groups.items()
    }
    blocks: list[str | Plot] = [
        f"Elastic pressures and collision frequencies lie within {largest['elastic disks']:.2%} of "
        "published values: in bulk those of Kolafa and Rottner, Mol. Phys. 104, 3435 (2006), and in the "
        "very same small boxes those of Li et al., J. Chem. Phys. 157, 234111 (2022). Mixtures that "
        f"conserve energy, started far from equipartition, reach it within {largest['equipartition']:.2%}. "
        f"Cooling ratios lie within {largest['DynamO']:.2%} of DynamO's, and DSMC's within "
        f"{largest['DSMC']:.2%} of an independent solution of the Boltzmann equation.",
        Plot("engine", figure, "Residuals, with the combined errors of both sides."),
    ]
    return Section(
        "engine", "1. The engine", [*blocks], [check for checks in groups.values() for check in checks]
    )


def _elastic(lab: Lab) -> Iterator[Check]:
    def gas(count: int, phi: float) -> Mixture:
        return Mixture([Species(count, 1, 1)], 1, -1, phi)

    bulk, small = REFERENCE["elastic_bulk"]["cases"], REFERENCE["elastic_small"]["cases"]
    cases = [lab.case(gas(2 * lab.disks, one["packing_fraction"]), effort=2) for one in bulk]
    cases += [lab.case(gas(one["N"], one["packing_fraction"]), effort=8, transient=1000) for one in small]
    for one, result in zip(bulk + small, lab.run(cases), strict=True):
        phi, count, measured = one["packing_fraction"], result.gas.counts[0], result.measured
        label, density = f"elastic, N {count}, phi {phi}", 4 * phi / math.pi
        if "Z" in one:
            excess, share = one["Z"] - 1, FINITE_SIZE / count
            yield Check(
                f"{label}: Z",
                measured.compressibility,
                one["Z"],
                measured.compressibility_error,
                share * excess,
            )
            frequency = (
                2 * excess / (2 * phi) * density * math.sqrt(math.pi)
            )  # Eq. (3.21), with Z = 1 + 2 phi chi
            found = measured.collision_frequency[0, 0], frequency, measured.collision_frequency_error[0, 0]
            yield Check(f"{label}: collision frequency", *found, share * frequency)
        else:
            error = math.hypot(density * measured.compressibility_error, one["pressure"][1])
            yield Check(f"{label}: pressure", density * measured.compressibility, one["pressure"][0], error)


def _equipartition(lab: Lab) -> Iterator[Check]:
    species = [Species(lab.disks // 2, 1, 1, 0.3), Species(lab.disks // 2, 3, 9, 0.8)]
    uneven = {"translational": [1, 5], "rotational": [3, 0.1]}
    cases = [
        replace(lab.case(Mixture(species, 1, beta, 0.1), method, transient=200), initial=uneven)
        for beta in (-1, 1)
        for method in ("edmd", "dsmc")
    ]
    for result in lab.run(cases, precise=True):
        for one in ratios(result):
            label = f"equipartition, {result.settings['method'].upper()}, {describe(result.gas)}: {one.name}"
            yield Check(label, one.value, 1.0, one.error, FINITE_SIZE / lab.disks)


def _dynamo(lab: Lab) -> Iterator[Check]:
    known = REFERENCE["dynamo"]["cases"]
    for one, result in zip(
        known, lab.run([lab.case(gas_of(one)) for one in known], precise=True), strict=True
    ):
        for name, (expected, error) in one["ratios"].items():
            found = ratio(result, name)
            label = f"DynamO, {describe(result.gas)}: {name}"
            yield Check(
                label, found.value, expected, math.hypot(found.error, error), DYNAMO_SYSTEMATIC * expected
            )


def _dsmc(lab: Lab) -> Iterator[Check]:
    known = REFERENCE["dsmc"]["cases"][:: lab.choose(quick=2, full=1)]
    cases = [
        lab.case(gas_of(one), "dsmc", effort=4, transient=lab.choose(quick=60, full=150)) for one in known
    ]
    for one, result in zip(known, lab.run(cases), strict=True):
        expected = one["translational"][1:] + one["rotational"]
        errors = one["translational_error"][1:] + one["rotational_error"]
        for found, value, error in zip(ratios(result), expected, errors, strict=True):
            label = f"independent DSMC, {describe(result.gas)}: {found.name}"
            yield Check(label, found.value, value, math.hypot(found.error, error))

"""The longest waves of the HCS, and so the box from which it shears: the prediction against EDMD.

The waves are the gas's own fluctuations. Their rates come from ratios of their autocorrelations, so no
amplitude is fitted.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.predictions.transport_solution import value_of
from roughdisks._analysis.results import Result
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats
from roughdisks._support.table import Table
from roughdisks.theory._transport.stability import estimated_critical_size
from roughdisks.validation._report import drawing
from roughdisks.validation._report.content import Check, Plot, Section
from roughdisks.validation._report.temperature_ratios import describe
from roughdisks.validation._studies.lab import Lab

TOLERANCE = 0.03  # for the density, and for the coupling of waves in a finite gas
WAVES = {
    "shear_decay": "shear wave",
    "heat_decay": "heat wave",
    "sound_decay": "sound's decay",
    "sound_frequency": "sound's frequency",
}
FASTEST = 0.45  # per collision per disk; too little is left of a wave that dies faster
SHARES = np.array([0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0])  # of the critical size, for the theory's curves


def run(lab: Lab) -> Section:
    plan = [(lab.dilute(0.7, 0), lab.choose(quick=[0.6], full=[0.4, 0.55, 0.7]))]
    if not lab.quick:
        plan += [(lab.dilute(*rule), [0.6]) for rule in ((0.9, 0.9), (0.8, -1), (0.5, 0.5), (0.7, -0.5))]
        mixed = ((0.8, 0.3, 4), (0.8, -1, 1), (0.7, -1, 16))
        plan += [(lab.dilute(alpha, beta, (1, 2), (1, mass)), [0.6]) for alpha, beta, mass in mixed]
    results = iter(lab.run([_case(lab, gas, share) for gas, shares in plan for share in shares]))
    curves = lab.calculate(decay_rates, [(gas,) for gas, _ in plan])

    section = Section("stability", "Waves, and the onset of shearing")
    figure, panels = drawing.canvas(1, 2, 5.4, sharex=True)
    colours = {describe(gas): f"C{k}" for k, (gas, _) in enumerate(plan)}
    rows, thresholds, shifts = [], [], {name: list[tuple[float, float]]() for name in WAVES}
    for (gas, shares), (sizes, *rates), colour in zip(plan, curves, colours.values(), strict=True):
        for result in (next(results) for _ in shares):
            size = result.gas.counts.sum() * (result.gas.packing_fraction or 0)
            where = {"gas": describe(gas), r"$N\phi$": round(size, 1)}
            for name, check in _checks(lab, result, rf"{describe(gas)}, $N\phi$ = {size:.3g}").items():
                section.checks.append(check)
                rows.append(where | {"wave": WAVES[name], "EDMD": check.value, "EDMD error": check.error})
                rows[-1]["Boltzmann"] = check.expected
                if math.isfinite(check.value):
                    shifts[name].append((check.value / check.expected - 1, check.error / check.expected))
            thresholds.append(where | _threshold(result, size, sizes, rates[0]))
            for axes, name in zip(panels, WAVES, strict=False):
                drawing.points(axes, size / sizes[-1], *_measured(result, name), colour)
        for axes, curve in zip(panels, rates, strict=True):
            drawing.line(axes, SHARES, curve, colour, "Boltzmann")
    for axes, title in zip(panels, WAVES.values(), strict=False):
        axes.set(xlabel=r"$N\phi$, over the critical size", title=f"The longest {title}", ylim=(0, 0.5))
    panels[0].set_ylabel("decay per collision per disk")
    drawing.legend(figure, "EDMD", "Boltzmann", colours=colours)

    means = {WAVES[name]: _weighted_mean(pairs) for name, pairs in shifts.items() if pairs}
    section.checks += [
        Check(f"mean deviation, {label}", mean, 0.0, error, TOLERANCE)
        for label, (mean, error) in means.items()
    ]
    listed = ", ".join(f"{mean:+.1%} ± {error:.1%} for the {label}" for label, (mean, error) in means.items())
    ratios = np.array([row["implied"] / row["predicted"] for row in thresholds])
    section.findings.append(
        f"On average, the longest waves in EDMD differ from the Boltzmann equation's by {listed}. "
        f"The shear waves put the critical size at {ratios.min():.2f} to {ratios.max():.2f} of the predicted."
    )
    section.blocks += [
        "In a large box the longest shear wave outlives the thermal motion, and the gas forms vortices. In a "
        "smaller one the wave is a fluctuation, whose decay slows to zero as the box nears that size. The "
        "heat wave decays by conduction, and so tests the heat flux of an inelastic gas. "
        + section.findings[-1],
        Plot(
            "stability",
            figure,
            "The decay of each wave's amplitude over the thermal speed. Nothing is fitted.",
        ),
        Table.of(
            "stability", r"The critical $N\phi$: predicted, and implied by the shear wave's rate", thresholds
        ),
        Table.of("stability-waves", "The rates, per collision per disk", rows),
    ]
    return section


def decay_rates(gas: Mixture) -> Floats:
    """[N x phi, shear wave or heat wave, `SHARES`]."""
    found = theory.stability(gas)
    rates = found.growth_rates(2 * math.pi / found.critical_box / np.sqrt(SHARES))
    return np.array([SHARES * found.critical_size, -rates.shear, -rates.heat])


def _case(lab: Lab, gas: Mixture, share: float) -> Case:
    """At that share of the critical size, with enough disks to be dilute."""
    size, densest = share * estimated_critical_size(gas), lab.choose(quick=0.02, full=0.01)
    count = round(max(lab.disks / 2, size / densest) / len(gas.species))
    gas = gas.replace(species=[replace(one, count=count) for one in gas.species])
    gas = gas.replace(packing_fraction=round(size / gas.counts.sum(), 8))
    return lab.case(gas, effort=lab.choose(quick=4, full=9), correlations=True)


def _measured(result: Result, name: str) -> tuple[float, float]:
    return getattr(result.measured, name), getattr(result.measured, f"{name}_error")


def _checks(lab: Lab, result: Result, where: str) -> dict[str, Check]:
    """Of the waves that, by the theory, last long enough to be measured."""
    checks = {}
    for name, label in WAVES.items():
        (value, error), expected = _measured(result, name), value_of(result._transport, name)
        if name == "shear_decay" or value_of(result._transport, name.replace("frequency", "decay")) < FASTEST:
            excuse = "a quick run is too short to find every wave" * (lab.quick and math.isnan(value))
            checks[name] = Check(f"{label}, {where}", value, expected, error, TOLERANCE * expected, excuse)
    return checks


def _threshold(result: Result, size: float, sizes: Floats, rates: Floats) -> dict[str, Any]:
    """The theory's curve of the shear wave's rate, stretched along N x phi to meet the measured one."""
    from scipy.interpolate import CubicSpline

    (rate, error), known = _measured(result, "shear_decay"), np.isfinite(rates)
    inverse_size = CubicSpline(rates[known][::-1], 1 / sizes[known][::-1])
    implied, spread = (float(sizes[-1] * size * inverse_size(rate, order)) for order in (0, 1))
    return {"predicted": round(sizes[-1], 2), "implied": implied, "implied error": spread * error}


def _weighted_mean(pairs: Sequence[tuple[float, float]]) -> tuple[float, float]:
    values, errors = np.transpose(pairs)
    return float(np.average(values, weights=errors**-2)), float((errors**-2).sum() ** -0.5)

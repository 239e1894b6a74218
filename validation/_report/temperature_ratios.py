"""A run's temperature ratios, and their comparison with the theory's and with another run's."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from roughdisks._analysis import error_bars
from roughdisks._analysis.measurements import temperature_series
from roughdisks._analysis.results import Result
from roughdisks._model.gas import Mixture, _compact
from roughdisks.validation._report.content import Check

AGREEMENT = 0.01  # EDMD against DSMC: what is left of finite density and long modes in a dilute gas


class Ratio(NamedTuple):
    name: str
    value: float
    error: float
    theory: float

    @property
    def deviation(self) -> float:
        return self.value / self.theory - 1


def ratio(result: Result, name: str) -> Ratio:
    """A ratio named as in "Trot2/Ttr1". Species count from 1, which may be left out."""
    series = temperature_series(result.gas, result._records, "averaging")
    predicted = (result.theory.translational, result.theory.rotational) if result.theory else None
    columns, theory = [], []
    for label in name.split("/"):
        kind = label.rstrip("0123456789")
        which, s = ("Ttr", "Trot").index(kind), int(label[len(kind) :] or 1) - 1
        columns.append([rows[:, s] for rows in series[which]])
        theory.append(predicted[which][s] if predicted else math.nan)
    estimate = error_bars.ratio(*columns)
    return Ratio(name, float(estimate.value), float(estimate.error), float(theory[0] / theory[1]))


def ratios(result: Result) -> list[Ratio]:
    """Every temperature that is defined, over the first species' translational one."""
    found = []
    for kind, label in (("translational", "Ttr"), ("rotational", "Trot")):
        values, errors = getattr(result.measured, kind), getattr(result.measured, f"{kind}_error")
        theory = getattr(result.theory, kind) if result.theory else np.full(len(values), np.nan)
        for s in np.flatnonzero(np.isfinite(values)):
            if (label, s) != ("Ttr", 0):
                found.append(
                    Ratio(f"{label}{s + 1}/Ttr1", float(values[s]), float(errors[s]), float(theory[s]))
                )
    return found


def largest_deviation(result: Result) -> float:
    return max((one.deviation for one in ratios(result)), key=abs, default=math.nan)


def relative_error(result: Result) -> float:
    return max((one.error / one.value for one in ratios(result)), default=0.0)


def flaws(*results: Result) -> str:
    """The kinds of warning that the runs raised, bar those on the theory."""
    kinds = (one.kind for result in results for one in result._findings if one.kind != "theory")
    return ", ".join(dict.fromkeys(kinds))


def describe(gas: Mixture) -> str:
    """A short name for a gas, without the counts."""

    def listed(values: Any) -> str:
        distinct = values[:1] if len(set(values)) == 1 else values
        return (
            ":".join(f"{value:.4g}" for value in distinct)
            if len(distinct) <= 3
            else f"{min(values):.3g} to {max(values):.3g}"
        )

    parts = [
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} by pair"
        for name, value in (("alpha", _compact(gas.alpha)), ("beta", _compact(gas.beta)))
    ]
    if len(gas.species) > 1:
        parts += [f"sizes {listed(gas.diameters)}", f"masses {listed(gas.masses)}"]
    return ", ".join(parts + ([f"kappa {listed(gas.kappas)}"] if (gas.kappas != 0.5).any() else []))


def agreement(label: str, one: Result, other: Result) -> Iterator[Check]:
    """That two runs of a gas have the same ratios and cooling rate. Runs with warnings aren't judged."""
    pairs = [
        (a.name, a.value, b.value, math.hypot(a.error, b.error))
        for a, b in zip(ratios(one), ratios(other), strict=False)
    ]
    a, b = one.measured, other.measured
    if b.cooling_per_collision > 1e-9:
        error = math.hypot(a.cooling_per_collision_error, b.cooling_per_collision_error)
        pairs.append(("cooling rate", a.cooling_per_collision, b.cooling_per_collision, error))
    for name, value, expected, error in pairs:
        yield Check(f"{label}: {name}", value, expected, error, AGREEMENT * expected, flaws(one, other))

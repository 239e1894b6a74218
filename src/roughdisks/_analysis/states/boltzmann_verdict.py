"""Whether a run is right: its temperature ratios against those of the Boltzmann equation.

That equation is for infinitely many disks in a dilute, uniform gas. A run may differ from it by its errors,
and by an allowance for its size and density. docs/boltzmann.md says how the allowance was measured.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from roughdisks import theory
from roughdisks._analysis import predictions
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.printing import percent
from roughdisks._analysis.states.interface import Outcome, Verdict
from roughdisks._model.gas import Mixture
from roughdisks._support.checks import Floats

FALSE_ALARMS = 0.002  # from noise alone; the rest of one run in a hundred is for allowances that fall short
LARGEST_ALLOWANCE, LARGEST_ERROR = 0.03, 0.05  # beyond either, agreement would say little

# The warnings under which the comparison doesn't hold, each with its reason.
_DOUBTS = {
    "inhomogeneous": "the gas is not homogeneous",
    "long waves": "the noise has stirred up flows",
    "not stationary": "the gas has not become stationary",
    "few samples": "the run is too short for reliable error bars",
    "few disks": "a few disks hold much of the energy",
    "collapse": "the collapse guard has changed the collision rule",
    "gears": "some disks turn each other like gears",
}


class Allowance(NamedTuple):
    """The relative shifts of a temperature ratio that size and density can cause."""

    size: float
    density: float
    kicks: float = 0.0  # of a noise, at their finite intervals; see docs/driving.md

    @property
    def total(self) -> float:
        return self.size + self.density


def allowance(gas: Mixture, state: Any, shear_mode: float) -> Allowance:
    """By either theory's `state`. `shear_mode` is NaN for DSMC, which has molecular chaos at any density."""
    gain = amplification(gas, state)
    share = float(np.nanmax(energy_shares(gas, state.translational, state.rotational)))
    size = (2 + 4 * gain) * share
    if math.isnan(shear_mode):
        return Allowance(size, 0.0)
    return Allowance(size, gain * (gas.packing_fraction or 0))


def energy_shares(gas: Mixture, translational: Floats, rotational: Floats) -> Floats:
    """The share of the gas's energy that one disk of each species holds."""
    energies = np.where(gas.counts > 0, translational + np.nan_to_num(rotational) / 2, 0)
    return energies / (gas.counts * energies).sum()


def amplification(gas: Mixture, state: Any) -> float:
    """The cooling rate over the rate at which the ratios relax: how far an error in a rate moves them."""
    relaxation = predictions.predict(gas).relaxation_rate
    return state.cooling_per_collision / relaxation if relaxation < math.inf else 1.0  # it has no ratio


def judge(result: Outcome, allowance_for: Callable[[Any, float], Allowance]) -> Verdict:
    gas, measured, state = result.gas, result.measured, result.boltzmann
    if state is None:
        return Verdict(
            "undecided", f"The run can't be judged, since {result._solution['problem'].rstrip('.')}."
        )
    names, expected = _compared(gas, state)
    if not names:
        return Verdict("undecided", "The run can't be judged, since this gas neither cools nor has a ratio.")
    paper = predictions.predict(gas).state
    remark = _remark_on_paper(expected / _values(paper)[list(names.values())] - 1)
    shifts = _values(measured)[list(names.values())] / expected - 1
    errors = _values(measured, "_error")[list(names.values())] / expected
    allowed = allowance_for(state, measured.shear_mode)
    if doubt := _doubt(gas, result._findings, errors, allowed):
        aside = "" if doubt == _DOUBTS["inhomogeneous"] else f"; {remark}"
        return Verdict(
            "undecided", f"The run can't be judged by the Boltzmann equation, since {doubt}{aside}."
        )

    from scipy.special import stdtrit

    # Student's t, since the error bars come from a finite number of samples.
    widest = -stdtrit(min(result._samples, 1e6) / 2, FALSE_ALARMS / 2 / len(names))
    excess = (abs(shifts) - allowed.total - state.error - allowed.kicks) / errors
    if excess[worst := excess.argmax()] > widest:
        return Verdict(
            "differs",
            f"The simulation differs from the Boltzmann equation: {list(names)[worst]} is "
            f"{percent(abs(shifts[worst]))} too {'high' if shifts[worst] > 0 else 'low'}, with an error of "
            f"{percent(errors[worst])}, where size and density explain at most {percent(allowed.total)}.",
        )
    closeness = percent(max(abs(shifts).max(), errors.max()))
    return Verdict("agrees", f"The simulation agrees with the Boltzmann equation, to {closeness}; {remark}.")


def _values(source: Any, suffix: str = "") -> Floats:
    kinds = ("translational", "rotational", "cooling_per_collision", "temperature")
    return np.hstack([getattr(source, kind + suffix, math.nan) for kind in kinds])


def _compared(gas: Mixture, state: theory.Boltzmann) -> tuple[dict[str, int], Floats]:
    """The ratios that a run measures, with their places in `_values`; or, if it has none, its cooling."""
    values, size = _values(state), len(gas.species)
    names = {
        f"{kind} of {gas.names[s]}": k * size + s
        for k, kind in enumerate(("T_tr", "T_rot"))
        for s in range(size)
        if (k or s) and gas.counts[s] and np.isfinite(values[k * size + s])
    }
    if np.isfinite(values[2 * size + 1]):  # a steady state has a true temperature
        names[f"the temperature of {gas.names[0]}"] = 2 * size + 1
    if not names and state.cooling_per_collision > 1e-9:
        names = {"the cooling per collision": 2 * size}
    return names, values[list(names.values())]


def _doubt(gas: Mixture, findings: Sequence[Finding], errors: Floats, allowed: Allowance) -> str:
    kinds = {finding.kind for finding in findings}
    if reasons := [reason for kind, reason in _DOUBTS.items() if kind in kinds]:
        return reasons[0]
    if predictions.predict(gas).spin_rate < 0:
        return "mean spins grow in this gas"
    if not errors.max() <= LARGEST_ERROR:
        return "it is too short to measure the ratios"
    if not allowed.total <= LARGEST_ALLOWANCE:
        cause = "too dense" if allowed.density > allowed.size else "too small"
        return f"the gas is {cause}, which may shift a ratio by {percent(min(allowed.total, 1))}"
    return ""


def _remark_on_paper(deviations: Floats) -> str:
    worst = float(abs(deviations).max())
    return f"the paper's theory is {f'up to {percent(worst)} off' if worst > 5e-5 else 'exact'} for this gas"

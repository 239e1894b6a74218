"""Whether a sheared gas is still uniform, with a linear flow, and what to change if it isn't."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from roughdisks._analysis import mean_flow
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.states.allowance import flow_share
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture

FLOW_LIMIT = 0.02  # of the translational energy, in flows other than the imposed one
DENSITY_LIMIT = 0.1  # the relative standard deviation of the density, in waves and layers
# The power in a longest wave, where a gas in equilibrium has 1. Less is a few disks' noise, at any share.
STRONG_WAVE = 5.0
SAFE_SIZE = 2.0  # N x phi of a square on the box's longer side


def stray_flow(gas: Mixture, records: Sequence[Record], measured: Measured) -> float:
    """The share of the translational energy in the longest waves, which may wander, or in a lasting flow."""
    count = int(gas.counts.sum())
    lasting = [
        gas.counts
        @ mean_flow.per_disk(gas, one, mean_flow.in_bins(gas, one))
        * one["totals/weight"].sum()
        / one["totals/translational"].sum()
        for one in records
    ]
    share = max(flow_share(count, measured.shear_mode), float(np.mean(lasting or 0)))
    return share if share > flow_share(count, STRONG_WAVE) else 0.0


def density_contrast(gas: Mixture, records: Sequence[Record], measured: Measured) -> float:
    """The relative standard deviation of the packing fraction, in the longest waves or in lasting layers."""
    areas = gas.diameters**2
    per_power = 4 * (gas.counts @ areas**2) / (gas.counts @ areas) ** 2
    lasting = [_layering(one["profiles/count"] @ areas) for one in records]
    variance = max(per_power * (measured.density_mode - 1), float(np.mean(lasting or 0)))
    return math.sqrt(variance) if variance > per_power * (STRONG_WAVE - 1) else 0.0


def _layering(covered: np.ndarray) -> float:
    """The relative variance over [block, bin] that both halves of a run share, which leaves out the noise."""
    halves = [half.sum(axis=0) for half in np.array_split(covered, 2)]
    if not all(half.any() for half in halves):
        return 0.0
    return float(np.mean(np.prod([half / half.mean() - 1 for half in halves], axis=0)))


def warnings(case: Case, records: Sequence[Record], measured: Measured) -> Iterator[Finding]:
    gas = case.gas
    size = (
        gas.counts.sum() * (gas.packing_fraction or 0) * (max(gas._size) / min(gas._size) if gas._size else 1)
    )
    remedy = f"For uniform shear flow, {advice(case, max(size / SAFE_SIZE, 2))}."
    if (share := stray_flow(gas, records, measured)) > FLOW_LIMIT:
        yield Finding(
            "nonlinear flow",
            f"The flow is no longer linear: departures from it hold about {share:.0%} of the energy that is "
            f"counted as translational temperature. {remedy}",
        )
    if (contrast := density_contrast(gas, records, measured)) > DENSITY_LIMIT:
        yield Finding(
            "not uniform",
            f"The gas is no longer uniform: clusters or layers make its density vary by about {contrast:.0%}, "
            f"so the averages depend on the box. {remedy}",
        )


def advice(case: Case, thinning: float, factor: int = 1) -> str:
    """A clause that lowers the density by at least `thinning`, and multiplies the counts by `factor`."""
    gas, steps = case.gas, []
    fixed = ["the [initial] file"] * ("file" in case.initial)
    fixed += ["the box's width and height"] * bool(gas._box.width or gas._box.height)
    if fixed:
        steps.append(f"leave out {' and '.join(fixed)}")
    if factor > 1:
        steps.append(f"multiply every count by {factor}")
    if gas.packing_fraction and case.settings.method == "edmd":
        step = 10.0 ** math.floor(math.log10(thinner := gas.packing_fraction / thinning))
        thinner = step * math.floor(thinner / step + 1e-9)
        steps.append(f"lower packing_fraction to {thinner:g}")
        if gas.drive:  # else the shear rate only sets the unit of time
            steps.append(f"multiply shear_rate and the drive's rates by {thinner / gas.packing_fraction:.3g}")
    return ", and ".join(steps)

"""Whether a sheared gas is still uniform, with a linear flow, and what to change if it isn't."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from roughdisks._analysis import mean_flow
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.states.allowance import flow_share
from roughdisks._model.case_file import Case
from roughdisks._model.frame import Frame, frame_size
from roughdisks._model.gas import Mixture, box_of, box_size
from roughdisks._storage.runs.run_data import RunData

FLOW_LIMIT = 0.02  # of the translational energy, in flows other than the imposed one
DENSITY_LIMIT = 0.1  # the relative standard deviation of the density, in waves and layers
# The power in a longest wave, where a gas in equilibrium has 1. Less is a few disks' noise, at any share.
STRONG_WAVE = 5.0
SHORTEST_WAVE, MOST_ORDERS = 6.0, 12  # of the density; the first in mean spacings of the disks
ERRORS = 8.0  # by which their power must exceed that of equilibrium
# N x phi of a square on the box's longer side, times the cooling per collision. Structure sets in from 8.
SAFE_SIZE = 2.0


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


def density_contrast(frame: Frame) -> float:
    """The relative standard deviation of the density in long waves, beyond that of a gas in equilibrium.

    Sheared clusters are tilted and travel, so neither the waves along the axes nor time averages show them.
    """
    gas, (width, height), (x, y) = frame.gas, frame_size(frame), frame.positions.T
    areas, phi = gas.diameters[frame.species] ** 2, gas.packing_fraction or 0
    spacing = math.sqrt(width * height / len(areas))
    across, up = (min(int(side / (SHORTEST_WAVE * spacing)), MOST_ORDERS) for side in (width, height))
    # These are the waves that are periodic in the sheared cell.
    along_x = np.exp(
        2j * np.pi * np.outer(np.arange(-across, across + 1), x - frame.offset * y / height) / width
    )
    along_y = np.exp(2j * np.pi * np.outer(np.arange(-up, up + 1), y) / height)
    powers = abs((along_x * areas) @ along_y.T / areas.sum()) ** 2
    waves = powers.size - 1
    # S(0) of scaled-particle theory. Each power is exponential, and equal to that of the opposite wave.
    noise = waves * (areas**2).sum() / areas.sum() ** 2 * (1 - phi) ** 3 / (1 + phi)
    excess = powers.sum() - powers[across, up] - noise
    return math.sqrt(excess) if waves and excess > ERRORS * noise * math.sqrt(2 / waves) else 0.0


def warnings(data: RunData, records: Sequence[Record], measured: Measured) -> Iterator[Finding]:
    case, gas = data.case, data.case.gas
    size = (
        gas.counts.sum()
        * (gas.packing_fraction or 0)
        * (max(sides) / min(sides) if (sides := box_size(gas)) else 1)
    )
    thinning = np.fmax(size * measured.cooling_per_collision / SAFE_SIZE, 2)
    remedy = f"For uniform shear flow, {advice(case, thinning)}."
    if (share := stray_flow(gas, records, measured)) > FLOW_LIMIT:
        yield Finding(
            "nonlinear flow",
            f"The flow is no longer linear: departures from it hold about {share:.0%} of the energy that is "
            f"counted as translational temperature. {remedy}",
        )
    if data.latest and (contrast := density_contrast(data.latest)) > DENSITY_LIMIT:
        yield Finding(
            "not uniform",
            f"The gas is no longer uniform: clusters or layers make its latest density vary by about "
            f"{contrast:.0%}, so the averages may depend on the box. {remedy}",
        )


def advice(case: Case, thinning: float, factor: int = 1) -> str:
    """A clause that lowers the density by at least `thinning`, and multiplies the counts by `factor`."""
    gas, steps = case.gas, []
    fixed = ["the [initial] file"] * ("file" in case.initial)
    fixed += ["the box's width and height"] * bool(box_of(gas).width or box_of(gas).height)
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

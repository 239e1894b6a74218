"""The number of disks and the density at which a gas will meet the Boltzmann equation to within 1%.

Every warning and verdict that recommends a size gets it here.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from roughdisks._analysis import predictions
from roughdisks._analysis.states.allowance import Allowance, allowance, amplification, waves
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, box_of

# Of the allowance, and of its part for the number of disks. The rest of 1% is left for the run's errors.
TOTAL, FOR_SIZE = 0.007, 0.005
DILUTE = 0.05  # no denser gas is recommended

# The most power to expect in the longest shear and density modes at some N x phi; infinite if it may shear.
ModePower = Callable[[float], float]


class Size(NamedTuple):
    factor: int  # by which to multiply every count
    packing_fraction: float


def recommended(gas: Mixture, mode_power: ModePower, densest: float, least_factor: int = 1) -> Size:
    """As near to the gas as may be. The theory must have a state for it."""
    factor = max(least_factor, math.ceil(_expected(gas, mode_power, 1, 0).size / FOR_SIZE))
    densities = _round_numbers(min(densest, DILUTE))
    return Size(
        factor, next(phi for phi in densities if _expected(gas, mode_power, factor, phi).total <= TOTAL)
    )


def _expected(gas: Mixture, mode_power: ModePower, factor: float, packing_fraction: float) -> Allowance:
    state, count = predictions.predict(gas).state, factor * int(gas.counts.sum())
    gain, power = amplification(gas, state), mode_power(count * packing_fraction)
    size = allowance(gas, state, math.nan, math.nan).size / factor
    return Allowance(size, gain * packing_fraction, waves(count, gain, power, power))


def _round_numbers(largest: float) -> Iterator[float]:
    """Those of one digit, downwards."""
    for power in itertools.count(math.ceil(math.log10(largest)), -1):
        numbers = (float(f"{digit}e{power}") for digit in range(9, 0, -1))
        yield from (number for number in numbers if number <= largest)


def _divisor(gas: Mixture, mode_power: ModePower) -> int | None:
    """The least by which to divide every count, if fewer disks will do at the gas's own density."""
    for divisor in (digit * 10**power for power in range(9) for digit in (2, 5, 10)):
        expected = _expected(gas, mode_power, 1 / divisor, gas.packing_fraction or 0)
        if expected.total <= TOTAL and divisor <= gas.counts[gas.counts > 0].min():
            return divisor
    return None


def advice(case: Case, mode_power: ModePower, thinning: float = 1, least_factor: int = 1) -> str:
    """What to change, as a clause. The density is lowered by at least the factor `thinning`."""
    gas, spatial = case.gas, case.settings.method == "edmd"
    sized = bool(box_of(gas).width or box_of(gas).height)
    now = gas.packing_fraction or DILUTE
    if has_state := predictions.predict(gas).state is not None:
        size = recommended(gas, mode_power, now / thinning, least_factor)
    else:  # with nothing to meet, the gas need only stay uniform
        size = Size(least_factor, next(_round_numbers(now / least_factor / max(thinning, 10))))
    steps = []
    if size.factor > 1:
        more = (size.factor - 1) * int(gas.counts.sum())
        steps.append(f"multiply every count by {size.factor}, which is {more:,} more disks")
    if (spatial and size.packing_fraction < now) or sized or not steps:
        steps.append(f"lower packing_fraction to {size.packing_fraction:g}")
    text = ", and ".join(steps)
    if size.factor == 1 and spatial and has_state and not sized and (divisor := _divisor(gas, mode_power)):
        text += f", or divide every count by {divisor}"
    # Either of these fixes the density.
    fixed = ["the [initial] file"] * ("file" in case.initial)
    fixed += ["the box's width and height"] * sized
    return f"leave out {' and '.join(fixed)}, and {text}" if fixed else text

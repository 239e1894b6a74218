"""The advice on size: a number of disks and a density at which a gas is uniform and, if it has one, meets the
Boltzmann equation's solution to within 1%. Every warning and verdict that recommends a size gets it here.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from roughdisks._analysis.predictions import uniform_gas
from roughdisks._analysis.verdicts.allowance import Allowance, allowance, amplification, waves
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, box_of

# Of the allowance, and of its part for the number of disks. The rest of 1% is left for the run's errors.
TOTAL, FOR_SIZE = 0.007, 0.005
DILUTE = 0.05  # no denser gas is recommended
SAFE_SIZE = 0.4  # of the critical size
MOST_INTRUDERS, LARGEST_BATH = 5, 100_000


def size_advice(case: Case, thinning: float = 1, least_factor: int = 1) -> str:
    """What to change, as a clause. The density falls by `thinning`, and the counts grow by `least_factor`."""
    gas, box, has_positions = case.gas, box_of(case.gas), case.method.has_positions
    now, factor, is_sized = gas.packing_fraction or DILUTE, least_factor, bool(box.width or box.height)
    intruders = (gas.counts > 0) & (gas.counts <= min(MOST_INTRUDERS, gas.counts.sum() / 50))
    if has_solution := not box.shear_rate and uniform_gas.predict(gas).state is not None:
        factor = max(factor, math.ceil(_expected(gas, 1, 0).size / FOR_SIZE))
        larger: Mixture | None = gas
        scale = factor
        if factor > 1 and intruders.any():  # more of them would be another question
            factor, larger, scale = *_in_a_larger_bath(gas, intruders, factor), 1
        if larger is None:
            bath = f"a bath of over {LARGEST_BATH:,} disks"
            return f"{_named(gas, intruders)} would need {bath}, if any is enough"
        densities = _round_numbers(min(now / thinning, DILUTE))
        density = next(phi for phi in densities if _expected(larger, scale, phi).total <= TOTAL)
    else:  # with nothing to meet, the gas need only stay uniform
        density = next(_round_numbers(now / factor / max(thinning, 1 if box.shear_rate else 10)))
    # Either of these fixes the density.
    fixed = ["the [initial] file"] * ("file" in case.initial) + ["the box's width and height"] * is_sized
    steps = [f"leave out {' and '.join(fixed)}"] * bool(fixed)
    if factor > 1:
        more, but = (factor - 1) * gas.counts[~intruders].sum(), f" but that of {_named(gas, intruders)}"
        steps.append(
            f"multiply every count{but * bool(intruders.any())} by {factor}, which is {more:,} more disks"
        )
    if (has_positions and density < now) or is_sized or factor == 1:
        steps.append(f"lower packing_fraction to {density:g}")
        if box.shear_rate and gas.drive:  # else the shear rate only sets the unit of time
            steps.append(f"multiply shear_rate and the drive's rates by {density / now:.3g}")
    divisor = factor == 1 and has_positions and has_solution and not is_sized and _divisor(gas)
    return ", and ".join(steps) + f", or divide every count by {divisor}" * bool(divisor)


def _named(gas: Mixture, chosen: Any) -> str:
    return " and ".join(itertools.compress(gas.names, chosen))


def _in_a_larger_bath(gas: Mixture, intruders: Any, factor: int) -> tuple[int, Mixture | None]:
    """A factor on the other species that is enough, and that gas. A heavy intruder may drain any bath."""
    while factor * gas.counts.sum() <= LARGEST_BATH:
        counts = np.where(intruders, gas.counts, factor * gas.counts)
        larger = gas.replace(
            species=[replace(one, count=n) for one, n in zip(gas.species, counts, strict=True)]
        )
        if uniform_gas.predict(larger).state and _expected(larger, 1, 0).size <= FOR_SIZE:
            return factor, larger
        factor = math.ceil(1.5 * factor)
    return factor, None


def _expected(gas: Mixture, factor: float, packing_fraction: float) -> Allowance:
    state, count = uniform_gas.predict(gas).state, factor * int(gas.counts.sum())
    gain, power = amplification(gas, state), _mode_power(gas, count * packing_fraction)
    size = allowance(gas, state, math.nan, math.nan).size / factor
    return Allowance(size, gain * packing_fraction, waves(count, gain, power, power))


def _mode_power(gas: Mixture, size: float) -> float:
    """The most to expect in the longest waves at this N x phi; infinite if they may grow."""
    if (
        gas.drive
    ):  # collisions feed the waves as in a cooling gas, but the temperature doesn't fall under them
        return 1 + uniform_gas.mode_excess(size, _left_to_cool(gas))
    share = size / uniform_gas.critical_size(gas)
    return 1 + uniform_gas.mode_excess(size, gas) / (1 - share) if share <= SAFE_SIZE else math.inf


@functools.lru_cache(maxsize=1)
def _left_to_cool(gas: Mixture) -> Mixture:
    """The same object each time, since its predictions are remembered by its identity."""
    return gas.replace(drive=None, friction=None)


def _round_numbers(largest: float) -> Iterator[float]:
    """Those of one digit, downwards."""
    for power in itertools.count(math.ceil(math.log10(largest)), -1):
        numbers = (float(f"{digit}e{power}") for digit in range(9, 0, -1))
        yield from (number for number in numbers if number <= largest)


def _divisor(gas: Mixture) -> int | None:
    """The least by which to divide every count, if fewer disks will do at the gas's own density."""
    for divisor in (digit * 10**power for power in range(9) for digit in (2, 5, 10)):
        expected = _expected(gas, 1 / divisor, gas.packing_fraction or 0)
        if expected.total <= TOTAL and divisor <= gas.counts[gas.counts > 0].min():
            return divisor
    return None

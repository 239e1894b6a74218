"""How long a confined gas takes to settle: an estimate beforehand, and then what its own series show."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roughdisks._analysis import time_averages
from roughdisks._analysis.error_bars import ratio
from roughdisks._analysis.findings import Finding, rounded_up
from roughdisks._analysis.measurements import Record
from roughdisks._model.box import peak_speed
from roughdisks._model.case_file import Case
from roughdisks._model.gas import Mixture, box_of, box_size
from roughdisks._model.physics import rough_at_wall, rough_pairs
from roughdisks._storage.runs.run_data import RunData

SHORTEST, LONGEST, E_FOLDINGS = 50, 20_000, 7
CONDUCTION = 5.0  # heat crosses a layer that is d free paths deep at this over d^2 per collision
DISCARDED = (0, 1 / 8, 1 / 4, 1 / 2)  # the shares of the averaging that may prove to be transient
FEWEST_BLOCKS, DRIFT_ERRORS, DRIFT_SHARE = 12, 4.5, 0.002


def transient(case: Case) -> float:
    """In collisions per disk: several times the slowest of the gas's ways to relax, roughly."""
    gas, box = case.gas, box_of(case.gas)
    shares, present = gas.counts / gas.counts.sum(), gas.counts > 0
    depth = math.sqrt(2 * math.pi) * (gas.counts @ gas.diameters) / (box_size(gas) or (1, 1))[box.periodic[1]]
    conduction, cooling = CONDUCTION / (CONDUCTION + depth**2), shares @ (1 - gas.alpha**2) @ shares / 2
    rates = [cooling + conduction] + [2 * conduction] * int(present.sum() > 1)  # the second for segregation
    exchange = (rough_pairs(gas) * (1 + gas.beta)) @ shares * gas.kappas / (1 + gas.kappas) / 2
    by_walls = np.any([rough_at_wall(gas, side) for side in box.walls], axis=0) * conduction / 5
    rates += (exchange + by_walls)[present & (exchange + by_walls > 0)].tolist()
    # A start that is far too hot, as 1 joule is, must first cool.
    mass, walls = shares @ gas.masses, box.walls.values()
    driven = [(wall.temperature or 0) + mass * (peak_speed(wall) + abs(wall.velocity)) ** 2 for wall in walls]
    scale = max(*driven, mass * box.gravity * gas.diameters.max())
    too_hot = math.log(max(case.motion.translational.max() / scale, 1)) if scale else 0
    needed = E_FOLDINGS / min(rates) + 2 * too_hot / rates[0]
    if box.gravity and too_hot:
        needed = max(needed, _landing(case, scale))
    return rounded_up(min(max(needed, SHORTEST), LONGEST))


def _landing(case: Case, scale: float) -> float:
    """The collisions in a layer with this `scale` of energy, while a hot start's highest disk is in flight.

    That disk would otherwise stretch the profiles' bins, for good.
    """
    gas, (width, height) = case.gas, box_size(case.gas) or (1, 1)
    mass, count = gas.counts @ gas.masses / gas.counts.sum(), gas.counts.sum()
    energy = min(case.motion.translational.max() * (math.log(count) + 3), mass * box_of(gas).gravity * height)
    # The flight lasts 2 v / g. A barometric layer collides at the rate layers x g (pi m / T)^(1/2), and its T
    # is about a third of the scale.
    layers = gas.counts @ gas.diameters / width
    return float(2 * layers * math.sqrt(6 * math.pi * energy / scale))


class Settled(NamedTuple):
    records: list[Record]  # less what was still transient
    discarded: float  # that share of the averaging
    drift: float  # the largest relative change that is left, if it is beyond doubt


def settled(gas: Mixture, records: Sequence[Record]) -> Settled:
    """Discards as little of the start as leaves the temperatures and the places of all species stationary."""
    for share in DISCARDED:
        kept = [time_averages.without_start(one, share) for one in records]
        kept = [one for one in kept if one["totals/weight"].any() and one["profiles/weight"].any()]
        if not (drift := _drift(gas, kept)):
            break
    return Settled(kept, share, drift)


def _drift(gas: Mixture, records: Sequence[Record]) -> float:
    """Between the first eighth, or the first third, and the second half."""
    if not (records := [one for one in records if len(one["totals/weight"]) >= FEWEST_BLOCKS]):
        return 0.0
    places = [axis for axis, periodic in zip("xy", box_of(gas).periodic, strict=True) if not periodic]
    sums = [
        np.hstack([one[f"totals/{name}"] for name in ("translational", "rotational", *places)])
        for one in records
    ]
    weights = [one["totals/weight"][:, None] for one in records]
    with np.errstate(divide="ignore", invalid="ignore"):
        late = [
            (rows[len(rows) // 2 :], weight[len(rows) // 2 :])
            for rows, weight in zip(sums, weights, strict=True)
        ]
        level = ratio(*zip(*late, strict=True)).value
        # With the trend left in, the error would swell with the very drift that is looked for.
        error = ratio(
            [_levelled(rows, weight) for rows, weight in late], [weight for _, weight in late]
        ).error
        largest = 0.0
        for parts in (8, 3):
            above, below = (
                sum(rows[: len(rows) // parts].sum(axis=0) for rows in one) for one in (sums, weights)
            )
            change = abs(above / below - level)
            sure = change > np.maximum(DRIFT_ERRORS * math.sqrt(1 + parts / 2) * error, DRIFT_SHARE * level)
            largest = max(largest, (change / level)[sure].max(initial=0))
    return largest


def _levelled(rows: np.ndarray, weight: np.ndarray) -> np.ndarray:
    clock = np.linspace(-1, 1, len(rows))[:, None]
    clock = clock - (clock * weight).sum() / weight.sum()
    return rows - weight * clock * (clock * rows).sum(axis=0) / (clock**2 * weight).sum()


def warnings(data: RunData, found: Settled) -> Iterator[Finding]:
    if found.drift:
        enough = rounded_up(3 * ((data.case.settings.transient or 0) + data.length))
        yield Finding(
            "not stationary",
            f"The gas has not become stationary: a temperature or a mean height still moved by "
            f"{found.drift:.1%} in the second half of the averaging. Raise transient to {enough}.",
        )

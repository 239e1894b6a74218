"""What friction and drag do in a run of any kind."""

from collections.abc import Sequence

import numpy as np

from roughdisks._analysis.error_bars import Estimate, Series, ratio
from roughdisks._analysis.measurements import Record, averaged
from roughdisks._model.gas import Mixture, drag_rates
from roughdisks._support.checks import Floats

SLIDING_LABEL, DRAG_LABEL = "share of collisions that slide", "drag's share of the dissipated power"


def conditions(gas: Mixture) -> dict[str, Floats]:
    """As in `GasState.conditions`."""
    rubbing = {} if gas.friction is None else {"friction {}": np.unique(gas.friction)}
    drags = zip(("drag {}", "spin drag {}"), drag_rates(gas), strict=True)
    return rubbing | {phrase: rates for phrase, rates in drags if rates.any()}


def sliding(records: Sequence[Record]) -> Estimate:
    """The share of pair collisions whose impulse friction limits. Only a gas with friction records it."""
    return ratio(averaged(records, "new_sliding"), averaged(records, "new_collisions"))


def dragged(gas: Mixture, records: Sequence[Record]) -> Series:
    """The energy that drag takes from a steady gas's thermal motion in each block, as "new_dissipation" has
    that of collisions.
    """
    rates = 2.0 ** records[0]["exponents"][0] * drag_rates(gas) * gas.counts
    return [
        (2 * record["averaging/translational"] @ rates[0] + record["averaging/rotational"] @ rates[1])
        / record["averaging/weight"]
        * record["averaging/new_time"]
        for record in records
    ]

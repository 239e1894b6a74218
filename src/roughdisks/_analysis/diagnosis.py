"""A run's warnings: that it has fallen short of what was asked, and then those of its state."""

import math
from collections.abc import Iterator, Sequence

from roughdisks._analysis import precision
from roughdisks._analysis.findings import Finding
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.states import GasState
from roughdisks._storage.run_data import RunData


def diagnose(
    state: GasState, data: RunData, records: Sequence[Record], measured: Measured, samples: float
) -> Iterator[Finding]:
    case, collisions, asked = data.case, data.collisions, data.case.settings.precision
    if not data.finished:
        share = collisions / (data.target * case.settings.replicas)
        where = f"short of its precision, {asked:g}" if asked else f"at {math.floor(100 * share)}%"
        yield Finding(
            "unfinished",
            f"The run is unfinished, {where}: `roughdisks resume` goes on, if it has a run file.",
        )
    elif reason := state.reason_to_stop(data):
        yield reason
    elif asked and data.length >= case.settings.longest:
        yield from _shortfall(state, data, records)
    yield from (Finding("file", note) for note in (data.start.notes if data.start else ()))
    yield from state.findings(data, records, measured, samples)


def _shortfall(state: GasState, data: RunData, records: Sequence[Record]) -> Iterator[Finding]:
    (error, _, samples), needed = precision.standing(state, records), precision.length_needed(data)
    if needed > data.length and samples < math.inf:
        got = "no error bars" if math.isnan(error) else f"relative errors of up to {error:.2g}"
        yield Finding(
            "imprecise",
            f"The run reached its cap of {data.length:g} collisions per disk with {got} on "
            f"{state.precision_of}. To be sure of the precision {data.case.settings.precision:g}, raise "
            f"collisions_per_particle to about {precision.stage_after(needed):,.0f}.",
        )

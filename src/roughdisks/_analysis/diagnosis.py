"""A run's warnings: that it has fallen short of what was asked, and then those of its state."""

import math
from collections.abc import Iterator, Sequence

from roughdisks._analysis import precision
from roughdisks._analysis.findings import Finding, rounded_up
from roughdisks._analysis.measurements import Measured, Record
from roughdisks._analysis.states import GasState
from roughdisks._storage.runs.run_data import AT_REST, RunData

# A short run misses slow fluctuations, and so underrates the length that it needs. A high cap costs nothing.
MARGIN = 5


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
    elif idling := next((one.idling for one in data.replicas.values() if one.idling), None):
        yield Finding(
            "at rest", f"The disks have stopped meeting each other, so the run has ended: {idling}."
        )
    elif reason := state.reason_to_stop(data):
        yield reason
    elif any(one.reached == AT_REST for one in data.replicas.values()):
        yield Finding(
            "at rest", f"Drag has stopped the disks after {collisions:,} collisions, so the run has ended."
        )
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
            f"{state.precision_of}. It needs about {needed:,.0f} for the precision "
            f"{data.case.settings.precision:g}: to be sure of that, raise collisions_per_particle to "
            f"{rounded_up(MARGIN * needed)}.",
        )

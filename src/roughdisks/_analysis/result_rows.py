"""Results as tidy rows: one measured value in each, with its error and the two predictions."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from roughdisks._analysis.printing import Row
from roughdisks._analysis.states import state_of
from roughdisks._analysis.states.interface import Outcome


def rows(result: Outcome) -> Iterator[Row]:
    return state_of(result.gas).rows(result)


def status(result: Outcome) -> str:
    """ "ok", or the kinds of warning that the run raised."""
    return ", ".join(dict.fromkeys(finding.kind for finding in result._findings)) or "ok"


def as_csv(columns: Sequence[str], records: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(record.get(column)) for column in columns] for record in records)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run a name such as "=A1" as a formula
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, list):
        return json.dumps(value)
    return "" if isinstance(value, float) and math.isnan(value) else value

"""A sweep's folder: which sweep it belongs to, and which of its run files is which point."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roughdisks._analysis.results import Result
from roughdisks._model.case_file import MAX_CASE_BYTES
from roughdisks._runs import sweep_axes
from roughdisks._runs.load import load
from roughdisks._support import files

MANIFEST, TABLE, FORMAT_VERSION = "sweep.json", "results.csv", 2

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Point:
    """One point of a sweep: its parameters, its run file and, if it failed, the reason.

    It isn't `finished` if it failed, or if the sweep ran out of time.
    """

    parameters: Parameters
    path: Path
    failure: str | None = None
    finished: bool = True

    def load(self) -> Result:
        return load(self.path)


@dataclass
class Manifest:
    folder: Path
    case: dict[str, Any]  # the table of the first point
    parameters: list[Parameters]  # of every point that was ever asked for, in the order of their files

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        text = files.read_text(folder / MANIFEST, MAX_CASE_BYTES)
        try:
            found = json.loads(text)
            if (version := found["format_version"]) <= FORMAT_VERSION:
                # Version 1 had one grid, which could not grow.
                points = sweep_axes.points(dict(found["axes"])) if version == 1 else found["points"]
                return cls(folder, dict(found["case"]), [dict(points[0]), *map(dict, points[1:])])
        except (ValueError, LookupError, TypeError):
            raise ValueError(f"{folder / MANIFEST} is damaged, or isn't from roughdisks") from None
        raise ValueError(f"{folder} has the newer format version {version}: upgrade roughdisks")

    def write(self) -> None:
        content = {"format_version": FORMAT_VERSION, "case": self.case, "points": self.parameters}
        files.write_text(self.folder / MANIFEST, json.dumps(content))

    def points(self) -> list[Point]:
        """All of them, whether or not they have run."""
        return [Point(one, self.folder / f"point-{k:04}.h5md") for k, one in enumerate(self.parameters, 1)]

    def include(self, asked: list[Parameters]) -> list[int]:
        """The place of each among the `points`. Those that are new come last."""
        known = defaultdict(list)
        for k, one in enumerate(self.parameters):
            known[_frozen(one)].append(k)
        places = []
        for one in asked:
            if not (free := known[_frozen(one)]):
                free.append(len(self.parameters))
                self.parameters.append(one)
            places.append(free.pop(0))
        return places


def _frozen(value: Any) -> Any:
    """A key for parameters. To twelve digits, as ranges have, numpy's 0.7000000000000001 is 0.7."""
    if isinstance(value, float):
        return float(f"{value:.12g}")
    if isinstance(value, dict):
        return frozenset((key, _frozen(item)) for key, item in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list) else value

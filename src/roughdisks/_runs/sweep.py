"""Sweeps: a run at every point of a grid of parameters, into one folder."""

import hashlib
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from roughdisks._analysis import result_rows
from roughdisks._analysis.results import Result
from roughdisks._model import case_file
from roughdisks._runs import sweep_axes
from roughdisks._runs.load import load
from roughdisks._support import checks, files
from roughdisks._support.files import PathLike
from roughdisks._support.progress import progress_bar

MANIFEST, TABLE, FORMAT_VERSION = "sweep.json", "results.csv", 1


@dataclass(frozen=True)
class Point:
    """One point of a sweep: its parameters, its run file and, if it failed, the reason."""

    parameters: dict[str, Any]
    path: Path
    failure: str | None = None

    def load(self) -> Result:
        return load(self.path)


def sweep(
    case: PathLike,
    output: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: str | None = None,
    progress: bool = False,
) -> list[Point]:
    """Run the points of a case file's `[sweep]` that the folder `output` lacks, and write its results.csv.

    Replicas run on `jobs` processes (by default, one a core), or on the Dask `scheduler` at that address.
    A point that fails doesn't stop the rest, and is tried again by the next call.
    """
    from roughdisks._runs import batch, replica

    table, folder = case_file.read_table(case), files.as_path("output", output)
    if method is not None:
        table["run"] = case_file.subtable(table, "run") | {"method": method}
    axes = sweep_axes.read_axes(table)
    if method is not None and "method" in axes:
        raise checks.refuse("method", method, "left out, since [sweep] varies it")
    points = _points(folder, axes)
    cases = [_case_at(table, point) for point in points]
    if jobs is not None:
        checks.whole("jobs", jobs, 1, 4096)
    failures: dict[Path, str] = {}
    runs = {}
    with progress_bar("Checking the points", progress) as report:
        for k, (point, (dilute, packing_fraction)) in enumerate(zip(points, cases, strict=True)):
            try:
                gas = dilute.gas.replace(packing_fraction=packing_fraction)
                runs[point.path] = replica.prepare(replace(dilute, gas=gas))
            except ValueError as error:
                failures[point.path] = str(error)
            report(k / len(points))
    if not runs:
        raise ValueError(failures[points[0].path])

    def fail(path: Path, reason: str) -> None:
        failures[path] = reason
        if progress:
            print(f"{path.stem} failed: {reason}", file=sys.stderr)

    files.make_folder(folder)
    with files.sole_writer(folder / MANIFEST):
        _claim(folder, _identity(cases[0], axes, next(iter(runs.values())).start))
        for path, reason in list(failures.items()):
            fail(path, reason)
        try:
            with progress_bar("Sweeping", progress) as report:
                batch.complete(runs, jobs, scheduler, report, fail)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"the finished replicas are in {folder}; repeat the command to go on")
            raise
        points = [replace(point, failure=failures.get(point.path)) for point in points]
        columns = ["point", *axes, *result_rows.Row._fields, "status", "warnings"]
        files.write_text(folder / TABLE, result_rows.as_csv(columns, _records(points)))
    return points


def read_points(folder: Path) -> list[Point]:
    """The points of an existing sweep, whether or not they have run."""
    return _points(folder, dict(_read_manifest(folder)["axes"]))


def _points(folder: Path, axes: dict[str, list[Any]]) -> list[Point]:
    return [
        Point(values, folder / f"point-{k + 1:04}.h5md") for k, values in enumerate(sweep_axes.points(axes))
    ]


def _case_at(table: dict[str, Any], point: Point) -> tuple[case_file.Case, float | None]:
    """A wrong value refuses the whole sweep. A density out of reach, kept aside here, fails one point."""
    own = sweep_axes.table_at(table, point.parameters)
    packing_fraction = own.pop("packing_fraction", None)
    if packing_fraction is not None:
        checks.number("packing_fraction", packing_fraction, 0, 1, above=True)
    case = case_file.parse(own)
    for key in ("frame_interval", "wall_seconds"):
        if value := getattr(case.settings, key):
            raise checks.refuse(key, value, "left out of a sweep: it is for single runs")
    return case, packing_fraction


def _identity(
    first: tuple[case_file.Case, float | None], axes: dict[str, list[Any]], start: Any
) -> dict[str, Any]:
    """What makes two sweeps the same: the first point's case, the axes, and the user's own disks if any."""
    table: dict[str, Any] = first[0].table() | {"packing_fraction": first[1]}
    del table["run"]["checkpoint_seconds"]
    if start is not None:
        arrays = b"".join(np.asarray(part, "<f8").tobytes() for part in start[:4] if part is not None)
        table["initial"]["file"] = hashlib.sha256(arrays).hexdigest()
    return {"format_version": FORMAT_VERSION, "case": table, "axes": [list(axis) for axis in axes.items()]}


def _read_manifest(folder: Path) -> dict[str, Any]:
    text = files.read_text(folder / MANIFEST, case_file.MAX_CASE_BYTES)
    try:
        manifest = json.loads(text)
        version, _, _ = manifest["format_version"], manifest["case"], manifest["axes"]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{folder / MANIFEST} is damaged, or isn't from roughdisks") from None
    if version != FORMAT_VERSION:
        raise ValueError(f"{folder} has the newer format version {version}: upgrade roughdisks")
    return manifest


def _claim(folder: Path, identity: dict[str, Any]) -> None:
    if (folder / MANIFEST).exists():
        found = _read_manifest(folder)
        changed = [key for key in case_file.TOP_KEYS if found["case"].get(key) != identity["case"].get(key)]
        changed = ["[sweep] table"] if found["axes"] != identity["axes"] else changed
        if changed:
            raise ValueError(
                f"{folder} holds a different sweep (its {changed[0]} differs): choose another folder"
            )
    elif (folder / TABLE).exists() or any(folder.glob("point-*.h5md")):
        raise ValueError(f"{folder} holds results that aren't from this sweep: choose another folder")
    else:
        files.write_text(folder / MANIFEST, json.dumps(identity, indent=1))


def _records(points: list[Point]) -> Iterator[dict[str, Any]]:
    for k, point in enumerate(points):
        common = {"point": k + 1, **point.parameters}
        if point.failure:
            yield common | {"status": "failed", "warnings": point.failure}
            continue
        result = point.load()
        common |= {"status": result_rows.status(result), "warnings": " ".join(result.warnings)}
        yield from (common | row._asdict() for row in result_rows.rows(result))

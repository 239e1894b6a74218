"""Reading a case from its TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from roughdisks._model import case_file
from roughdisks._model.case_file import MAX_CASE_BYTES, Case, subtable
from roughdisks._model.gas import Mixture
from roughdisks._storage.cases.shorthands import expanded, with_rates
from roughdisks._support import checks, files


def parse(table: dict[str, Any]) -> Case:
    """As `case_file.parse`, for a table that may give sizes for species, or a temperature for a drive."""
    return case_file.parse(with_rates(expanded(table)))


def as_case(source: Any) -> Case:
    """From a `Mixture`, or the path of a case file."""
    if isinstance(source, Case):
        return source
    return Case(source) if isinstance(source, Mixture) else parse(read_table(source))


def read_gas(path: files.PathLike) -> Mixture:
    """The gas of a case file."""
    return parse(read_table(path)).gas


def read_table(path: Any) -> dict[str, Any]:
    """A case file's TOML. A file that it names is found from the case file's own folder."""
    path = files.as_path("case", path)
    try:
        table = tomllib.loads(files.read_text(path, MAX_CASE_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} isn't valid TOML: {error}") from None
    initial = subtable(table, "initial")
    if "file" in initial:
        if not isinstance(initial["file"], str):
            raise checks.refuse("file", initial["file"], "a path, in quotes")
        initial["file"] = str(path.parent / Path(initial["file"]).expanduser())
    return table

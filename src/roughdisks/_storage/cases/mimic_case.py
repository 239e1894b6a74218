"""Completing a case file with the masses at which its species mimic a single one."""

from dataclasses import replace
from pathlib import Path

import tomlkit

from roughdisks import theory
from roughdisks._model import case_file
from roughdisks._model.gas import Mixture
from roughdisks._storage.cases import case_reader
from roughdisks._support import files


def mimicking_gas(path: Path) -> Mixture:
    """The case's gas with new masses. Only the first species' mass is read; without one it is 1."""
    table = case_reader.read_table(path)
    if "sizes" in table:
        return case_reader.parse(
            table | {"sizes": case_file.subtable(table, "sizes") | {"masses": "mimic"}}
        ).gas
    entries = case_file.species_tables(table)
    for entry in entries:
        entry["mass"] = entries[0].get("mass", 1.0)
    gas = case_reader.parse(table).gas
    masses = theory.mimic_masses(gas)
    return gas.replace(
        species=[replace(one, mass=mass) for one, mass in zip(gas.species, masses, strict=True)]
    )


def write_completed(source: Path, gas: Mixture, target: Path) -> None:
    """Copy a case file, comments and all, with the gas's masses."""
    document = tomlkit.parse(files.read_text(source, case_file.MAX_CASE_BYTES))
    if "sizes" in document:
        case_file.subtable(document, "sizes")["masses"] = "mimic"
    else:
        for entry, mass in zip(case_file.species_tables(document), gas.masses.tolist(), strict=True):
            entry["mass"] = mass
    initial = case_file.subtable(document, "initial")
    if "file" in initial and source.resolve().parent != target.resolve().parent:
        initial["file"] = str(Path(case_reader.read_table(source)["initial"]["file"]).resolve())
    files.write_text(target, tomlkit.dumps(document))

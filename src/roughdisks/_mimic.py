"""Completing a case file with the masses at which its species mimic a single one."""

from dataclasses import replace
from pathlib import Path

import tomlkit

from roughdisks import _case, _files, theory
from roughdisks._gas import Mixture


def mimicking_gas(path: Path) -> Mixture:
    """The case's gas with new masses. Only the first species' mass is read; without one it is 1."""
    table = _case.read_table(path)
    entries = _case.species_tables(table)
    for entry in entries:
        entry["mass"] = entries[0].get("mass", 1.0)
    gas = _case.parse(table).gas
    masses = theory.mimic_masses(gas)
    return gas.replace(
        species=[replace(one, mass=mass) for one, mass in zip(gas.species, masses, strict=True)]
    )


def write_completed(source: Path, gas: Mixture, target: Path) -> None:
    """Copy a case file, comments and all, with the gas's masses."""
    document = tomlkit.parse(_files.read_text(source, _case.MAX_CASE_BYTES))
    for entry, mass in zip(_case.species_tables(document), gas.masses.tolist(), strict=True):
        entry["mass"] = mass
    initial = _case.subtable(document, "initial")
    if "file" in initial and source.resolve().parent != target.resolve().parent:
        initial["file"] = str(Path(_case.read_table(source)["initial"]["file"]).resolve())
    _files.write_text(target, tomlkit.dumps(document))

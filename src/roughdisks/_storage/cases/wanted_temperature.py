"""A `temperature` in a case's `[drive]` table, which stands for the rates that give it."""

from typing import Any

import numpy as np

from roughdisks._model import case_file
from roughdisks._model.gas import Mixture
from roughdisks._support import checks
from roughdisks.theory._inverse_problems import THEORIES, drive_for

WANTED_KEYS = ("temperature", "theory")
DIGITS = 7  # of the rates, since a solver's last bits depend on the machine


def set_aside(table: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The case's table without the `WANTED_KEYS`, and those with their values."""
    drive = dict(case_file.subtable(table, "drive"))
    case_file._known_keys("[drive]", drive, case_file.DRIVE_KEYS + WANTED_KEYS)
    if not (wanted := {key: drive.pop(key) for key in WANTED_KEYS if key in drive}):
        return table, {}
    if "temperature" not in wanted:
        raise ValueError("theory in [drive] needs a temperature: add one, or remove it")
    checks.number("drive.temperature", wanted["temperature"], 0, above=True)
    if wanted.get("theory", "paper") not in THEORIES:
        raise checks.refuse("drive.theory", wanted["theory"], '"paper" or "boltzmann"')
    # Any noise will do for now, but there must be some: such a gas may start at rest.
    if not any(
        np.any(np.asarray(drive.get(kind, 0), object) != 0) for kind in ("translational", "rotational")
    ):
        drive["translational"] = 1.0
    return table | {"drive": drive}, wanted


def with_rates(table: dict[str, Any]) -> dict[str, Any]:
    """The table of a case with listed species, with rates in place of a wanted temperature."""
    table, wanted = set_aside(table)
    if not wanted:
        return table
    drive = drive_for(gas_of_known_density(table, "a temperature in [drive] depends"), **wanted)
    rounded = np.vectorize(lambda rate: float(f"{rate:.{DIGITS}g}"))
    rates = {kind: rounded(getattr(drive, kind)).tolist() for kind in ("translational", "rotational")}
    return table | {"drive": table["drive"] | rates}


def gas_of_known_density(table: dict[str, Any], what_depends: str) -> Mixture:
    case = case_file.parse(set_aside(table)[0])
    if "file" in case.initial and case.gas.packing_fraction is None:
        raise ValueError(f"{what_depends} on the density: the case must give its packing_fraction")
    return case.gas

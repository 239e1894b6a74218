"""Independent results to test against. reference.json credits each."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from roughdisks._gas import Mixture, Species
from roughdisks._measurements import temperature_series
from roughdisks._result import Result
from roughdisks._statistics import Estimate, ratio

REFERENCE: dict[str, Any] = json.loads(files("roughdisks.validation").joinpath("reference.json").read_text())


def gas_of(case: dict[str, Any]) -> Mixture:
    """The gas of a DynamO or DSMC case."""
    kappas = np.broadcast_to(case["kappa"], len(case["counts"]))
    species = map(Species, case["counts"], case["diameter"], case["mass"], kappas)
    return Mixture(species, case["alpha"], case["beta"], case.get("packing_fraction"))


def temperature_ratio(result: Result, name: str) -> tuple[float, float]:
    """A ratio named as in "Trot2/Ttr1", and its error. Species count from 1, which may be left out."""
    series = dict(
        zip(("Ttr", "Trot"), temperature_series(result.gas, result._records, "averaging"), strict=True)
    )

    def column(label: str) -> list[Any]:
        kind = label.rstrip("0123456789")
        return [rows[:, int(label[len(kind) :] or 1) - 1] for rows in series[kind]]

    estimate: Estimate = ratio(*map(column, name.split("/")))
    return float(estimate.value), float(estimate.error)

"""A case's `[sizes]` table: a distribution of diameters, which stands for a list of species."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

from roughdisks import theory
from roughdisks._model import case_file
from roughdisks._model.gas import Species
from roughdisks._storage.cases.wanted_temperature import gas_of_known_density
from roughdisks._support import checks

SIZES_KEYS = (
    *("distribution", "count", "classes", "diameter", "polydispersity"),
    *("smallest", "largest", "masses", "mass", "kappa"),
)
MASS_RULES = ("equal", "area", "mimic")


def expanded(table: dict[str, Any]) -> dict[str, Any]:
    """The case's table with a species for each class of sizes, from small to large."""
    if "sizes" not in table:
        return table
    sizes = case_file.subtable(table, "sizes")
    if "species" in table:
        raise ValueError("the case has both [sizes] and [[species]]: it must have only one of them")
    checks.known_keys("[sizes]", sizes, SIZES_KEYS)
    try:
        species = _classes(sizes)
    except ValueError as error:
        raise ValueError(f"[sizes]: {error}") from None
    entries = [
        {"count": one.count, "diameter": one.diameter, "mass": one.mass, "kappa": one.kappa}
        for one in species
    ]
    result = {key: value for key, value in table.items() if key != "sizes"} | {"species": entries}
    if sizes.get("masses") == "mimic":
        gas = gas_of_known_density(result, 'masses = "mimic" depend')
        for entry, mass in zip(entries, theory.mimic_masses(gas).tolist(), strict=True):
            entry["mass"] = mass
    return result


def _classes(sizes: dict[str, Any]) -> list[Species]:
    _require(sizes, "distribution", "count", "classes")
    quantile, rule = _quantile(sizes), sizes.get("masses", "equal")
    if rule not in MASS_RULES:
        raise checks.refuse("masses", rule, '"equal", "area" or "mimic"')
    species = theory.discretize(
        # Rounded, since the last bit of an exponential depends on the machine.
        lambda fractions: [float(f"{quantile(fraction):.10g}") for fraction in fractions.tolist()],
        sizes["classes"],
        sizes["count"],
        sizes.get("mass", 1.0),
        sizes.get("kappa", 0.5),
    )
    if rule != "area":
        return species
    ratios = [one.diameter / species[0].diameter for one in species]
    return [
        Species(one.count, one.diameter, one.mass * ratio * ratio, one.kappa)
        for one, ratio in zip(species, ratios, strict=True)
    ]


def _quantile(sizes: dict[str, Any]) -> Callable[[float], float]:
    """The diameter below which a fraction of the disks lie."""
    shape = str(sizes["distribution"]).casefold().replace("-", "").replace("_", "").replace(" ", "")
    if shape not in ("lognormal", "uniform"):
        raise checks.refuse("distribution", sizes["distribution"], '"lognormal" or "uniform"')
    if "smallest" in sizes or "largest" in sizes:
        if shape != "uniform" or "diameter" in sizes or "polydispersity" in sizes:
            raise ValueError(
                "smallest and largest are for a uniform distribution, in place of diameter and polydispersity"
            )
        _require(sizes, "smallest", "largest")
        smallest = checks.number("smallest", sizes["smallest"], 0, 1e50, above=True)
        width = checks.number("largest", sizes["largest"], smallest, 1e50) - smallest
        return lambda fraction: smallest + width * fraction
    _require(sizes, "polydispersity")
    mean = checks.number("diameter", sizes.get("diameter", 1.0), 1e-50, 1e50)
    widest = 1 / math.sqrt(3) if shape == "uniform" else 10  # a uniform one then starts from 0
    spread = checks.number("polydispersity", sizes["polydispersity"], 0, widest)
    if shape == "uniform":
        return lambda fraction: mean * (1 + math.sqrt(3) * spread * (2 * fraction - 1))
    variance = math.log1p(spread * spread)  # of ln(diameter)
    return lambda fraction: (
        mean * math.exp(math.sqrt(variance) * NormalDist().inv_cdf(fraction) - variance / 2)
    )


def _require(sizes: dict[str, Any], *keys: str) -> None:
    for key in keys:
        if key not in sizes:
            raise ValueError(f"{key} is missing")

"""The diffusion and the waves that a run is compared with: solved once, and kept in its file."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.predictions import boltzmann_solution
from roughdisks._analysis.predictions.boltzmann_solution import Solution
from roughdisks._model.case_file import Case
from roughdisks.theory._transport.coefficients import coarse_diffusion
from roughdisks.theory._transport.stability import longest_wave

# A solution is plain JSON, with the names of `Measured`, and the same under "first_sonine". It lacks what the
# theory can't give.


def solve(case: Case, uniform_state: Solution) -> Solution:
    """`uniform_state` is the gas's `boltzmann_solution`. Without one, a coarse grid can't be trusted."""
    if (known := remembered(case)) is not None:
        return known
    gas, found = case.gas, dict[str, Any]()
    with suppress(ValueError, MemoryError):
        if case.method.has_positions:
            found["first_sonine"] = {"diffusion": _positive(theory.sonine_transport(gas).diffusion)}
        if found and "state" in uniform_state:
            found["diffusion"] = _positive(coarse_diffusion(gas))
        if "diffusion" in found and case.settings.correlations and not gas.drive:
            longest = longest_wave(gas)
            rates = theory.stability(gas).growth_rates(2 * math.pi / longest)
            waves = {"shear_decay": -rates.shear, "heat_decay": -rates.heat}
            if rates.sound.imag > 0:
                waves |= {"sound_decay": -rates.sound.real, "sound_frequency": rates.sound.imag}
            found |= {name: float(rate) for name, rate in waves.items() if np.isfinite(rate)}
    return remember(case, found)


def _positive(values: Any) -> list[float | None]:
    """A heavy intruder that never forgets its velocity has no coefficient."""
    return [value if 0 < value < math.inf else None for value in values.tolist()]


def remember(case: Case, solution: Solution) -> Solution:
    return boltzmann_solution.remember(case.gas, solution, _topic(case))


def remembered(case: Case) -> Solution | None:
    return boltzmann_solution.remembered(case.gas, _topic(case))


def _topic(case: Case) -> str:
    return f"transport {case.settings.method} {case.settings.correlations}"


def diffusion_of(solution: Solution, species: int) -> tuple[float, float]:
    """In the first Sonine approximation, and without it."""
    return value_of(solution.get("first_sonine", {}), "diffusion", species), value_of(
        solution, "diffusion", species
    )


def value_of(solution: Solution, name: str, species: int | None = None) -> float:
    value = solution.get(name)
    value = value[species] if value and species is not None else value
    return math.nan if value is None else float(value)

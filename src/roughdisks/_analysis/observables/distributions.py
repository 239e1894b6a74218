"""The shapes of the distributions of velocity and spin. For a Maxwellian, each of the quantities is 0."""

from dataclasses import dataclass
from typing import Any

from roughdisks._analysis.error_bars import Estimate, affine, product
from roughdisks._analysis.observables.quantity import SPECIES, quantity
from roughdisks._analysis.observables.samples import Samples
from roughdisks._support.checks import Floats


@quantity("velocity cumulant", SPECIES, table="shapes")
def velocity_cumulant(samples: Samples) -> Estimate:
    """⟨v⁴⟩ / (2 ⟨v²⟩²) - 1."""
    fourth, second = samples["averaging/translational2"], samples["averaging/translational"]
    return affine(product((fourth, 1), (samples.at_collisions.weight, 1), (second, -2)), 1 / 2, -1)


@quantity("spin cumulant", SPECIES, table="shapes")
def spin_cumulant(samples: Samples) -> Estimate:
    """⟨omega⁴⟩ / (3 ⟨omega²⟩²) - 1."""
    _, second, _, weight = samples.at_collisions
    return affine(product((samples["averaging/rotational2"], 1), (weight, 1), (second, -2)), 1 / 3, -1)


@quantity("spin velocity correlation", SPECIES, table="shapes")
def spin_velocity_correlation(samples: Samples) -> Estimate:
    """⟨v² omega²⟩ / (⟨v²⟩ ⟨omega²⟩) - 1."""
    _, spinning, _, weight = samples.at_collisions
    moving = samples["averaging/translational"]
    return affine(product((samples["averaging/mixed"], 1), (weight, 1), (moving, -1), (spinning, -1)), 1, -1)


SHAPES = (velocity_cumulant, spin_cumulant, spin_velocity_correlation)


@dataclass(frozen=True)
class Histograms:
    """Counts [species, bin] of velocity components and spins, in their species' root mean square so far."""

    edges: Floats
    velocity: Any
    spin: Any


def histograms(samples: Samples) -> Histograms | None:
    if not samples.records:
        return None
    totals = {name: sum(samples[f"histograms/{name}"]) for name in ("velocity", "spin")}
    return Histograms(samples["histograms/edges"][0], **totals)

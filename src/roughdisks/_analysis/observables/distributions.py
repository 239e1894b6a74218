"""The shapes of the distributions of velocity and spin. For a Maxwellian, each of the quantities is 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks._analysis.error_bars import Estimate, affine, product
from roughdisks._analysis.observables.quantity import SPECIES, quantity
from roughdisks._analysis.observables.records import Record
from roughdisks._analysis.observables.samples import Samples
from roughdisks._support.checks import Floats

_APART = ("velocity_x", "velocity_y")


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
    """Counts [species, bin] of what the averages are of, each in its species' root mean square.

    `velocity` pools both components. A file from before version 0.3 has None for the two apart.
    """

    edges: Floats
    velocity: Any
    spin: Any
    velocity_x: Any = None
    velocity_y: Any = None


def histograms(samples: Samples) -> Histograms | None:
    if not samples.records:
        return None
    totals = {
        name: sum(_counts(one, name) for one in samples.records) for name in ("velocity", "spin", *_APART)
    }
    totals |= {name: None for name in _APART if not np.any(totals[name])}
    return Histograms(samples["histograms/edges"][0], **totals)


def _counts(record: Record, name: str) -> Any:
    """Blocks that an older release began have no counts of their own."""
    if np.isfinite(record.get("histogram_blocks/complete", np.nan)).all():
        return record[f"histogram_blocks/{name}"].sum(axis=0).astype(np.int64)
    return record[f"histograms/{name}"]

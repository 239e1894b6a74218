"""A picture of the disks themselves."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from roughdisks._analysis.frame_sources import frame_of
from roughdisks._model.gas import Mixture
from roughdisks._support import checks, files
from roughdisks.plots._style import saved, species_colours, species_legend

_MOST_DISKS_DRAWN = 2_000_000
_MOST_DISKS_OUTLINED = 5000
# Small disks are enlarged until this many span the box, or until they cover this share of it.
_DISKS_ACROSS, _MOST_COVERED = 80, 0.25


def snapshot(
    result: Any,
    path: files.PathLike | None = None,
    *,
    frame: int = -1,
    magnify: float | None = None,
) -> Figure:
    """The disks of a run's frame, or of a `Simulation`: by species on the left, and by spin on the right.

    Disks too small to see are enlarged, and the title says how much. `magnify=1` draws them to scale.
    """
    disks = frame_of(result, frame)
    gas, positions, species, box, collisions = (
        disks.gas,
        disks.positions,
        disks.species,
        disks.box,
        disks.collisions,
    )
    rims = disks.spins * gas.diameters[species] / 2
    if len(species) > _MOST_DISKS_DRAWN:
        raise ValueError(
            f"the gas has {len(species):,} disks: a snapshot must have at most {_MOST_DISKS_DRAWN:,}"
        )
    magnify = (
        _magnification(gas, box) if magnify is None else checks.number("magnify", magnify, 0, above=True)
    )
    # A disk on an edge shows on the opposite one too.
    diameters = magnify * gas.diameters[species]
    images = [positions + box * np.array([x, y]) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    seen = [np.flatnonzero((abs(one - box / 2) < (box + diameters[:, None]) / 2).all(1)) for one in images]
    centres, index = (
        np.concatenate([one[k] for one, k in zip(images, seen, strict=True)]),
        np.concatenate(seen),
    )

    figure, colours = Figure(figsize=(11, 5.6), layout="constrained"), species_colours(len(gas.names))
    looks: list[dict[str, Any]] = [
        {"facecolors": colours[species[index]]},
        {
            "array": rims[index],
            "cmap": "coolwarm",
            "norm": CenteredNorm(halfrange=np.quantile(abs(rims), 0.98) or 1),
        },
    ]
    for axes, look in zip(figure.subplots(1, 2), looks, strict=True):
        size = diameters[index]
        drawn = EllipseCollection(
            size,
            size,
            0,
            units="xy",
            offsets=centres,
            offset_transform=axes.transData,
            edgecolors="0.25",  # or a disk without spin would be nearly white on white
            linewidths=0.3 if len(index) <= _MOST_DISKS_OUTLINED else 0,
            rasterized=len(index) > 20_000,
            **look,
        )
        axes.add_collection(drawn)
        axes.set(xlim=(0, box), ylim=(0, box), aspect="equal", xlabel="x", ylabel="y")
    figure.colorbar(
        drawn,
        ax=axes,
        shrink=0.8,
        label=r"rim speed $\sigma\omega/2$ at $T^\mathrm{tr}=1$ (anticlockwise > 0)",
    )
    scale = "" if magnify == 1 else f"; disks drawn {magnify:g} times their true diameter"
    figure.suptitle(f"after {2 * collisions / len(species):,.6g} collisions per disk{scale}")
    species_legend(figure, gas.names, colours, [], "outside lower left", columns=5)
    return saved(figure, path)


def _magnification(gas: Mixture, box: float) -> float:
    """One factor for all disks, so that their sizes can still be compared; 1 unless it gains much."""
    smallest = gas.diameters[gas.counts > 0].min()
    factor = min(box / _DISKS_ACROSS / smallest, box * math.sqrt(_MOST_COVERED / gas._covered_area))
    return float(f"{factor:.2g}") if factor >= 1.5 else 1.0

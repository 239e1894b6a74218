"""What a report shows of a gas that has formed vortices or clusters, to which no uniform theory applies."""

import math

import numpy as np

from roughdisks import plots, structure
from roughdisks._analysis.results import Result
from roughdisks._support.table import Table
from roughdisks.validation._report.content import Plot


def blocks(name: str, result: Result) -> list[str | Plot | Table]:
    last = result.frames[-1]
    found: list[str | Plot | Table] = [
        Plot(f"{name}-fields", plots.fields(last), "The gas at the end of the run."),
        Plot(f"{name}-structure", plots.structure_factors(last), "Its structure factors."),
        Plot(f"{name}-pairs", plots.pair_correlation(last), "Its pair correlation."),
    ]
    if len(result.frames) < 2:
        return [
            *found,
            "With a frame_interval, a run would also show its energy and its diffusion over time.",
        ]
    found += [
        _decay(structure.energy(result)),
        Plot(f"{name}-energy", plots.energy(result), "The energy against time."),
    ]
    if last.images is not None:
        found.append(
            Plot(f"{name}-diffusion", plots.mean_square_displacement(result), "How far the disks have gone.")
        )
    return found


def _decay(energy: structure.Energy) -> str:
    text = f"At the end, {energy.flow_share[-1]:.0%} of the translational energy is in the flow."
    late = energy.log_time >= energy.log_time[-1] - math.log(10)
    if late.sum() < 3:
        return text
    exponent = np.polyfit(energy.log_time[late], energy.log_energy[late], 1)[0]
    return (
        f"{text} Over the last decade of time the energy falls as $t^{{{exponent:.2f}}}$. Haff's law has "
        f"$t^{{-2}}$, and "
        "Nie, Ben-Naim and Chen (2002) found $t^{-1}$ for clustered smooth disks."
    )

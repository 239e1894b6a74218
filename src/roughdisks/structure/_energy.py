"""The translational energy over time, in flow and in heat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roughdisks import theory
from roughdisks._analysis.frame_sources import frames_of
from roughdisks._analysis.predictions.uniform_gas import predict
from roughdisks._model.gas import Mixture
from roughdisks._model.physics import conserves_momentum, has_speed_scale
from roughdisks._support.checks import Floats
from roughdisks.structure._fields import Grid


@dataclass(frozen=True)
class Energy:
    """True values underflow, so the time and the translational energy per disk are natural logarithms.

    `flow_share` of that energy is in the flow of `fields`, and the rest is thermal. `log_haff` is Haff's law
    from the first frame, by the paper; it is NaN for a gas without an HCS.
    """

    collisions_per_particle: Floats
    log_time: Floats
    log_energy: Floats
    flow_share: Floats
    log_haff: Floats


def energy(source: Any, cells: Any = None) -> Energy:
    """The translational energy against time, about any imposed shear, and split by the `cells` of `fields`.

    Example:
        >>> decay = energy(result)
        >>> np.polyfit(decay.log_time[-10:], decay.log_energy[-10:], 1)[0]  # -2 by Haff's law
    """
    frames, rows = frames_of(source), []
    for frame in frames:
        grid, count = Grid(frame, cells), len(frame.species)
        total = (grid.masses * (grid.velocities**2).sum(axis=1)).sum() / 2
        # Each cell's flow has a thermal part too, which would otherwise count as 1 / 25 of the energy.
        thermal = np.nansum(grid.disks * grid.temperature) * (
            1 - np.mean(conserves_momentum(frame.gas)) / count
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            log_energy = np.log(total / count) + frame.log_temperature
            rows.append([2 * frame.collisions / count, frame.log_time, log_energy, 1 - thermal / total])
    collisions, log_time, log_energy, flow_share = np.array(rows).T
    return Energy(
        collisions, log_time, log_energy, flow_share, _log_haff(frames[0].gas, log_time, log_energy[0])
    )


def _log_haff(gas: Mixture, log_time: Floats, log_start: float) -> Floats:
    if has_speed_scale(gas) or (state := predict(gas).state) is None:
        return np.full(len(log_time), np.nan)
    zeta = theory.rates(gas, state.translational, state.rotational).zeta
    with np.errstate(divide="ignore", invalid="ignore"):
        elapsed = np.r_[-np.inf, log_time[1:] + np.log1p(-np.exp(log_time[0] - log_time[1:]))]
        log_rate = (
            np.log(zeta / 2) + (log_start - np.log(np.average(state.translational, weights=gas.counts))) / 2
        )
        return log_start - 2 * np.logaddexp(0, log_rate + elapsed)

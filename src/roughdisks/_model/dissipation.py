"""Whether a gas can get rid of the energy that its drive puts in."""

import numpy as np

from roughdisks._model.gas import Mixture
from roughdisks._support import checks


class NoSteadyState(ValueError):
    pass


def check_driven_spins(gas: Mixture) -> None:
    """Refuse noise on a spin that nothing damps."""
    touched = (
        (gas._grips & (gas.counts > 0)).any(axis=1) | gas._spins_change | (gas._drag[1] * gas.kappas > 0)
    )
    for s in np.flatnonzero((gas._heating[1] > 0) & ~touched)[:1]:
        why = (
            "has kappa = 0, and so no inertia to spin up"
            if not gas.kappas[s]
            else ("slides on every disk that it meets, so its spin would grow for ever")
        )
        raise NoSteadyState(
            *checks.refuse("drive.rotational", gas._heating[1, s], f"0 for {gas.names[s]}, which {why}").args
        )


def heat_sources(gas: Mixture) -> list[str]:
    """What does work on the gas, in words. Thermal walls do none."""
    sources = ["a drive"] * bool(gas._heating[:, gas.counts > 0].any()) + ["shear"] * bool(
        gas._box.shear_rate
    )
    for side, wall in gas._box.walls.items():
        if wall.amplitude or (wall.velocity and (wall.temperature or gas._wall_grips(side).any())):
            sources.append("a moving wall")
    return sources


def check_steady_state(gas: Mixture) -> None:
    """Refuse a gas that would heat for ever, or whose drive can't keep it moving."""
    check_driven_spins(gas)
    sources, thermal = heat_sources(gas), any(wall.temperature for wall in gas._box.walls.values())
    if sources and not (gas._dissipates or thermal):
        raise NoSteadyState(
            f"the collisions of this gas conserve energy, so under {sources[0]} it would heat for ever: "
            f"lower alpha, or put beta between -1 and 1, or leave out the {sources[0].removeprefix('a ')}"
        )
    if gas._heating.any() and "a drive" not in sources:
        raise ValueError("the drive must act on a species that has disks")
    stops = gas._box.walls and gas._all_have_drag
    if gas.drive and not (gas._is_stirred or stops):
        raise NoSteadyState(
            "drag alone brings a gas to rest, so it has no steady state: add white noise, shear or a moving "
            "wall, or follow its slowing down with a Simulation"
        )

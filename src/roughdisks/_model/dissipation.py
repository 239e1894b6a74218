"""Whether a gas can get rid of the energy that its drive puts in."""

import numpy as np

from roughdisks._model.gas import Mixture
from roughdisks._support import checks


class NoSteadyState(ValueError):
    pass


def check_driven_spins(gas: Mixture) -> None:
    """Refuse noise on a spin that no collision changes."""
    grips = (gas.beta > -1) & np.outer(gas.kappas > 0, gas.kappas > 0)
    touched = (grips & (gas.counts > 0)).any(axis=1)
    for s in np.flatnonzero((gas._heating[1] > 0) & ~touched)[:1]:
        why = (
            "has kappa = 0, and so no inertia to spin up"
            if not gas.kappas[s]
            else ("slides on every disk that it meets, so its spin would grow for ever")
        )
        raise NoSteadyState(
            *checks.refuse("drive.rotational", gas._heating[1, s], f"0 for {gas.names[s]}, which {why}").args
        )


def check_steady_state(gas: Mixture) -> None:
    """Refuse a drive under which the gas would heat for ever, or which reaches none of its disks."""
    check_driven_spins(gas)
    present = np.outer(gas.counts > 0, gas.counts > 0)
    rubs = (abs(gas.beta) < 1) & np.outer(gas.kappas > 0, gas.kappas > 0)
    if not (present & ((gas.alpha < 1) | rubs)).any():
        raise NoSteadyState(
            "the collisions of this gas conserve energy, so under a drive it would heat for ever: lower "
            "alpha, or put beta between -1 and 1, or leave out the drive"
        )
    if not gas._heating[:, gas.counts > 0].any():
        raise ValueError("the drive must act on a species that has disks")

"""When drag has quenched a sheared gas: its disks ride with the flow, and will never collide again."""

import numpy as np

from roughdisks.kernels.physics.boundaries import CALM_WAY
from roughdisks.kernels.physics.records import Gas


def is_quenched(gas: Gas, has_positions: bool) -> bool:
    """Real disks whose lanes overlap are still swept into each other; those of DSMC are points."""
    if gas.shear is None or gas.drives["unscaled_velocity_rate"].any():
        return False
    system, present = gas.system[0], gas.drives["count"] > 0
    if not (present.any() and gas.drives["unscaled_drag"][present].all()):
        return False
    # The system's energy is that of the last rescaling. It spares an agitated gas a pass over its disks.
    calm_speeds = CALM_WAY * 2 * gas.species["radius"] * gas.drives["drag"]
    if system["energy"] > (gas.drives["count"] * gas.species["mass"]) @ calm_speeds**2:
        return False
    disks = gas.disks
    if (abs(disks["vy"]) > calm_speeds[disks["species"]]).any():
        return False
    if not has_positions:
        return True
    order = np.argsort(heights := disks["y"] % system["height"])
    heights, radii = heights[order], gas.species["radius"][disks["species"][order]]
    gaps = np.diff(heights, append=heights[0] + system["height"])
    return bool((gaps > radii + np.roll(radii, -1)).all())

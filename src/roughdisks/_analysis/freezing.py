"""Whether the disks have frozen into a crystal."""

import numpy as np

from roughdisks._model.frame import Frame

LEAST_DENSITY = 0.65  # disks freeze near 0.7, so a thinner gas isn't looked at
FEWEST_DISKS = 30
MOST_SAMPLED = 5000
CRYSTAL_ORDER = 0.75  # 400 elastic disks have 0.63 at phi = 0.69, and 0.83 at 0.73


def local_order(frame: Frame) -> float:
    """The mean |psi_6| of a disk's six nearest neighbours: 1 in a perfect crystal, whatever its grains."""
    from scipy.spatial import KDTree

    box = np.asarray(frame.box)
    positions = frame.positions % box % box  # the first may round up to the box
    centres = positions[:: len(positions) // MOST_SAMPLED + 1]
    _, neighbours = KDTree(positions, boxsize=box).query(centres, k=range(2, 8))
    bonds = positions[neighbours] - centres[:, None]
    bonds -= box * np.rint(bonds / box)
    return float(abs(np.exp(6j * np.arctan2(bonds[..., 1], bonds[..., 0])).mean(axis=1)).mean())


def is_crystal(frame: Frame | None) -> bool:
    if frame is None or (frame.gas.packing_fraction or 0) < LEAST_DENSITY:
        return False
    return len(frame.positions) >= FEWEST_DISKS and local_order(frame) > CRYSTAL_ORDER

"""What a gas does in space: pair correlations, structure factors, hexatic order, fields and diffusion.

A function of one instant takes a `Simulation`, a frame, or a run's `Result` for its last frame. Those with
error bars also average over a list of frames, or with `average=True` over a run's frames past its transient.
A function of time takes a `Result` with frames, or a list of frames.

Velocities are in units in which the mean translational temperature of that instant is 1, unless their name
says that they are unscaled. Where only noise can change the total momentum, they are about the centre of
mass.
"""

from roughdisks.structure._displacement import Displacement, mean_square_displacement
from roughdisks.structure._energy import Energy, energy
from roughdisks.structure._fields import Fields, fields
from roughdisks.structure._hexatic import HexaticOrder, hexatic_order
from roughdisks.structure._pairs import PairCorrelation, pair_correlation
from roughdisks.structure._waves import StructureFactors, structure_factors

__all__ = [
    "Displacement",
    "Energy",
    "Fields",
    "HexaticOrder",
    "PairCorrelation",
    "StructureFactors",
    "energy",
    "fields",
    "hexatic_order",
    "mean_square_displacement",
    "pair_correlation",
    "structure_factors",
]

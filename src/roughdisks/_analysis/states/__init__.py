"""The kinds of state that a gas can be in. Each says how its runs are measured, judged and shown.

A new kind is a module with a subclass of `GasState`, and a line in `state_of`.
"""

from roughdisks._analysis.states.cooling import Cooling
from roughdisks._analysis.states.heated import Heated
from roughdisks._analysis.states.interface import GasState
from roughdisks._model.gas import Mixture, box_of, drag_rates
from roughdisks._model.physics import rough_pairs, spins_outlast_motion

__all__ = ["GasState", "state_of"]


def state_of(gas: Mixture) -> GasState:
    """The larger modules are loaded only for their own gases, which keeps the start of other runs short."""
    if box_of(gas).walls:
        from roughdisks._analysis.states.confined import Confined

        return Confined(gas)
    if box_of(gas).shear_rate:
        from roughdisks._analysis.states.sheared import Sheared

        return Sheared(gas)
    if gas.drive and (gas.friction is not None or drag_rates(gas).any()):
        from roughdisks._analysis.states.damped import Damped

        return Damped(gas)
    if gas.drive:
        return Heated(gas)
    if spins_outlast_motion(gas) and rough_pairs(gas).any():
        from roughdisks._analysis.states.rubbing import Rubbing

        return Rubbing(gas)
    return Cooling(gas)

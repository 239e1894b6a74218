"""The kinds of state that a gas can be in. Each says how its runs are measured, judged and shown.

A new kind is a module with a subclass of `GasState`, and a line in `state_of`.
"""

from roughdisks._analysis.states.confined import Confined
from roughdisks._analysis.states.cooling import Cooling
from roughdisks._analysis.states.damped import Damped
from roughdisks._analysis.states.heated import Heated
from roughdisks._analysis.states.interface import GasState
from roughdisks._analysis.states.rubbing import Rubbing
from roughdisks._analysis.states.sheared import Sheared
from roughdisks._model.gas import Mixture

__all__ = ["GasState", "state_of"]


def state_of(gas: Mixture) -> GasState:
    if gas._box.walls:
        return Confined(gas)
    if gas._box.shear_rate:
        return Sheared(gas)
    if gas.drive:
        return Damped(gas) if gas.friction is not None or gas._drag.any() else Heated(gas)
    if gas._spins_outlast and gas._grips.any():
        return Rubbing(gas)
    return Cooling(gas)

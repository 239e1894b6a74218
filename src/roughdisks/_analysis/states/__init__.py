"""The kinds of state that a gas can be in. Each says how its runs are measured, judged and shown.

A new kind is a module with a subclass of `GasState`, and a line in `state_of`.
"""

from roughdisks._analysis.states.confined import Confined
from roughdisks._analysis.states.cooling import Cooling
from roughdisks._analysis.states.heated import Heated
from roughdisks._analysis.states.interface import GasState
from roughdisks._model.gas import Mixture

__all__ = ["GasState", "state_of"]


def state_of(gas: Mixture) -> GasState:
    if gas._box.walls:
        return Confined(gas)
    if gas.drive:
        return Heated(gas)
    return Cooling(gas)

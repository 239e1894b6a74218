"""What acts on every disk between collisions: white noise, and drag."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from roughdisks._model.box import numbers
from roughdisks._support import checks

DEFAULT_KICKS = 3.0
_HEATS, _DAMPS = "heating, and noise can't cool", "damping, and drag can't heat"


@dataclass(frozen=True, init=False)
class Drive:
    """White noise and drag, on the velocities, on the spins, or on both.

    Attributes:
        translational, rotational: dT_tr/dt and dT_rot/dt from the noise alone. Each is a number, or a list
            over the species.
        kicks_per_collision: a simulation gives each velocity this many kicks in the mean free time of the
            species that collides most often, and more if the gas is strongly inelastic. The noise on spins
            is exact.
        drag, spin_drag: dv/dt = -drag v, and likewise for the spin; numbers or lists. With the noise they
            make a Langevin bath, at the temperatures translational / 2 drag and rotational / 2 spin_drag.

    Example:
        >>> driven = gas.replace(drive=Drive(translational=0.3, rotational=0.5))
    """

    translational: Any = 0.0
    rotational: Any = 0.0
    kicks_per_collision: float = DEFAULT_KICKS
    drag: Any = 0.0
    spin_drag: Any = 0.0

    @checks.known_keywords
    def __init__(
        self,
        translational: ArrayLike = 0.0,
        rotational: ArrayLike = 0.0,
        kicks_per_collision: float = DEFAULT_KICKS,
        drag: ArrayLike = 0.0,
        spin_drag: ArrayLike = 0.0,
    ) -> None:
        vars(self).update(
            translational=_rates("drive.translational", translational),
            rotational=_rates("drive.rotational", rotational),
            kicks_per_collision=checks.number("drive.kicks_per_collision", kicks_per_collision, 0.1, 1000),
            drag=_rates("drive.drag", drag, _DAMPS),
            spin_drag=_rates("drive.spin_drag", spin_drag, _DAMPS),
        )


def _rates(key: str, value: Any, meaning: str = _HEATS) -> Any:
    try:
        return numbers(key, value, 0, 1e100)
    except ValueError as error:
        raise ValueError(f"{error}: it is a rate of {meaning}") from None

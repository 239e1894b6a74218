"""White noise that keeps a gas in a steady state."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from roughdisks._support import checks

DEFAULT_KICKS = 3.0


@dataclass(frozen=True, init=False)
class Drive:
    """White noise on the velocities, on the spins, or on both.

    Attributes:
        translational, rotational: dT_tr/dt and dT_rot/dt from the noise alone. Each is a number, or a list
            over the species.
        kicks_per_collision: a simulation gives each velocity this many kicks in the mean free time of the
            species that collides most often, and more if the gas is strongly inelastic. The noise on spins
            is exact.

    Example:
        >>> driven = gas.replace(drive=Drive(translational=0.3, rotational=0.5))
    """

    translational: Any = 0.0
    rotational: Any = 0.0
    kicks_per_collision: float = DEFAULT_KICKS

    @checks.known_keywords
    def __init__(
        self,
        translational: ArrayLike = 0.0,
        rotational: ArrayLike = 0.0,
        kicks_per_collision: float = DEFAULT_KICKS,
    ) -> None:
        vars(self).update(
            translational=_rates("drive.translational", translational),
            rotational=_rates("drive.rotational", rotational),
            kicks_per_collision=checks.number("drive.kicks_per_collision", kicks_per_collision, 0.1, 1000),
        )


def _rates(key: str, value: Any) -> Any:
    try:
        if checks.is_list(value):
            return tuple(checks.number(f"{key}[{s}]", one, 0, 1e100) for s, one in enumerate(value))
        return checks.number(key, value, 0, 1e100)
    except ValueError as error:
        raise ValueError(f"{error}: it is a rate of heating, and noise can't cool") from None

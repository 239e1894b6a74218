from dataclasses import dataclass

import pytest

import roughdisks as rd
from roughdisks._model import scope

DISKS = [rd.Species(50, 1, 1)]


def with_new_argument(kind, **arguments):
    """As if a later release had added `charge` to a class, and told no theory or engine."""

    @dataclass(frozen=True, init=False)
    class Later(kind):
        charge: float = 0.0

    made = Later(**arguments)
    vars(made)["charge"] = 1.0
    return made


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ({"box": with_new_argument(rd.Box)}, "charge"),
        ({"box": rd.Box(bottom=with_new_argument(rd.Wall))}, "a wall's charge"),
        ({"drive": with_new_argument(rd.Drive, translational=1)}, "charge"),
    ],
)
def test_physics_that_no_engine_lists_is_refused(more, name):
    gas = rd.Mixture(DISKS, 0.9, 0.5, 0.01, **more)
    for start in (rd.run, rd.Simulation):
        with pytest.raises(ValueError, match=f"EDMD doesn't take a gas with {name}"):
            start(gas)


def test_the_features_of_a_gas():
    assert scope.features(rd.Mixture(DISKS, 0.9, 0.5, box=rd.Box(20, 30))) == []
    box = rd.Box(20, 30, gravity=1, bottom=rd.Wall(0.9, 0.5, 0.1, 1, 1, 1))
    gas = rd.Mixture(DISKS, 0.9, 0.5, drive=rd.Drive(1, drag=1), friction=0, box=box)
    assert scope.features(gas) == ["walls", "gravity", "friction", "white noise", "drag"]

"""Each function of the theory takes a feature of the gas, or refuses it by name."""

import inspect
import re

import pytest
from helpers import binary

import roughdisks as rd
from roughdisks import theory
from roughdisks._model import scope

GAS = binary(100, 0.05, 0.8, 0.3)
NOISE = rd.Drive(0.3)
FEATURES = {
    "walls": {"box": rd.Box(bottom=rd.Wall())},
    "shear_rate": {"box": rd.Box(shear_rate=0.1)},
    "friction": {"friction": 0.2},
    "drag": {"drive": rd.Drive(0.3, drag=0.1)},
}
AVERAGES = theory.two_body_averages(GAS, 1, 1)
# The arguments after the gas, whether the gas is driven, and what is refused besides walls.
FUNCTIONS = {
    "hcs": ((), False, "shear_rate friction drag"),
    "hcs_map": ((0.8, 0.3), False, "shear_rate friction drag"),
    "haff": ((1,), False, "shear_rate friction drag"),
    "mimic_masses": ((), False, "shear_rate friction drag"),
    "mimic_recipe": ((), False, "shear_rate friction drag"),
    "two_body_averages": ((1, 1), False, "shear_rate"),
    "collisional_integrals": ((AVERAGES,), False, "shear_rate friction"),
    "rates": ((1, 1), False, "shear_rate"),
    "steady": ((), True, ""),
    "relaxation_rate": ((), False, "friction"),
    "boltzmann": ((), False, "shear_rate friction"),
    "boltzmann_map": ((0.8, 0.3), False, "shear_rate friction"),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_refusals_name_the_feature_and_no_function(name):
    arguments, driven, refused = FUNCTIONS[name]
    for feature in ["walls", *refused.split()]:
        gas = GAS.replace(**{"drive": NOISE if driven else None} | FEATURES[feature])
        with pytest.raises(ValueError, match=f"a gas with {feature}") as refusal:
            getattr(theory, name)(gas, *arguments)
        assert not re.search(r"theory\.|`", str(refusal.value))


def test_advice_on_what_to_call_is_a_note():
    with pytest.raises(theory.NoHCSError) as refusal:
        theory.stability(GAS.replace(drive=NOISE))
    assert str(refusal.value) == "a driven gas doesn't cool" and "theory.steady" in refusal.value.__notes__[0]


TAKE_A_GAS = [
    name
    for name in theory.__all__
    if inspect.isfunction(function := getattr(theory, name))
    and "gas" in inspect.signature(function).parameters
]


@pytest.mark.parametrize("name", TAKE_A_GAS)
def test_physics_that_no_theory_lists_is_refused(name, monkeypatch):
    """It must be the function's own list that refuses, and not that of the contact values which it needs."""
    monkeypatch.setattr(scope, "features", lambda gas: ["charge"])
    function = getattr(theory, name)
    required = [one for one in inspect.signature(function).parameters.values() if one.default is one.empty]
    with pytest.raises(ValueError, match="doesn't take a gas with charge") as refusal:
        function(GAS, *[1] * (len(required) - 1))
    assert ("contact" in str(refusal.value)) == (name == "contact_values")


def test_contact_values_take_any_known_gas():
    for feature in (*FEATURES.values(), {"box": rd.Box(gravity=1, bottom=rd.Wall())}):
        assert theory.contact_values(GAS.replace(**feature)) == pytest.approx(theory.contact_values(GAS))


def test_a_periodic_rectangle_is_the_same_gas():
    rectangle = GAS.replace(box=rd.Box(aspect=3))
    assert theory.hcs(rectangle).rotational == pytest.approx(theory.hcs(GAS).rotational, rel=1e-12)

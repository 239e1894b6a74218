import copy
import dataclasses
import pickle

import pytest
from helpers import binary

import roughdisks as rd


@pytest.mark.parametrize(
    "twin", [lambda gas: gas, copy.deepcopy, lambda gas: pickle.loads(pickle.dumps(gas))]
)
def test_neither_a_mixture_nor_its_copy_can_change(twin):
    gas = twin(binary())
    for name in ("species", "masses", "alpha", "packing_fraction", "phi"):
        with pytest.raises(AttributeError, match=r"gas\.replace\("):
            setattr(gas, name, 0.5)
    with pytest.raises(AttributeError, match="replace"):
        del gas.beta
    with pytest.raises(ValueError, match="read-only"):
        gas.masses[0] = 2
    assert repr(gas) == repr(binary()) and dataclasses.replace(gas.species[0], mass=3).mass == 3


@pytest.mark.parametrize(
    ("attempt", "hint"),
    [
        (lambda: rd.Species(count=9, radius=0.5, mass=1), "'diameter', which is twice"),
        (lambda: rd.Species(N=9, diameter=1, mass=1), "did you mean 'count'"),
        (lambda: rd.Mixture(binary().species, e=0.9, beta=0), "'alpha', the coefficient"),
        (lambda: rd.Mixture(binary().species, 0.9, mu=0.3), "friction"),
        (lambda: binary().replace(phi=0.1), "did you mean 'packing_fraction'"),
        (lambda: rd.Simulation(binary(), e=0.9), "'alpha'"),
        (lambda: rd.run(binary(), mu=0.9), "'beta'"),
    ],
)
def test_other_programs_names_get_a_hint(attempt, hint):
    with pytest.raises(ValueError, match=hint) as caught:
        attempt()
    assert isinstance(caught.value, TypeError)


def test_pasted_spaces(tmp_path):
    text = 'alpha = 1\nbeta = 0\n[[species]]\nname = "glass bead"\ncount = 5\ndiameter = 1\nmass = 1\n'
    (tmp_path / "case.toml").write_text(text.replace(" ", "\N{NO-BREAK SPACE}"), "utf-8")
    assert rd.read_gas(tmp_path / "case.toml").names == ("glass bead",)


def test_a_name_may_have_joiners_but_no_line_break():
    name = "Stahl\N{ZERO WIDTH NON-JOINER}kugel"
    assert rd.Species(1, 1, 1, name=name).name == name
    with pytest.raises(ValueError, match="one line"):
        rd.Species(1, 1, 1, name="two\nlines")

"""Nothing that is assigned to a Simulation is ignored in silence."""

import copy
import pickle

import pytest
from helpers import one_species

import roughdisks as rd

GAS = one_species(10, 0.01, 0.9, 0.5)


@pytest.mark.parametrize("name", ["drive", "gas", "velocities", "time", "alpha", "gravity", "drag"])
def test_settings_and_properties_are_refused_with_advice(name):
    with pytest.raises(AttributeError, match=f"can't change '{name}'.*from_state"):
        setattr(rd.Simulation(GAS), name, rd.Drive(3) if name == "drive" else 0.3)


@pytest.mark.filterwarnings("error")
def test_labels_stay_and_are_copied():
    sim = rd.Simulation(GAS)
    sim.label, sim.seed, sim.alpha = "first", 1, 0.9
    for twin in (copy.copy(sim), pickle.loads(pickle.dumps(sim))):
        assert (twin.label, twin.seed, twin.alpha) == ("first", 1, 0.9)


def test_a_misspelt_setting_warns():
    with pytest.warns(UserWarning, match="only a label.*'drive'"):
        rd.Simulation(GAS).drives = rd.Drive(3)


def test_a_subclass_has_attributes_of_its_own():
    class Heated(rd.Simulation):
        pass

    sim = Heated(GAS)
    sim.drive = 3
    with pytest.raises(AttributeError, match="from_state"):
        sim.gas = GAS

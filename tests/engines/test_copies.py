"""One seed is one trajectory: in a copy, in another process, and with another CPU's BLAS."""

import copy
import pickle

import numpy as np
import pytest
from helpers import binary, python, same_state

import roughdisks as rd
from roughdisks._engines.methods import ENGINES
from roughdisks._engines.setup.initial_state import Start
from roughdisks._model.scope import METHODS
from roughdisks._model.start import initial_motion

COPIES = [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one, 5))]


def drifting_and_counter_rotating():
    gas = binary(60, 0.1, beta=[[-1, 0.5], [0.5, -1]])
    sim = rd.Simulation(gas, mean_spin=[2, -1])
    return rd.Simulation.from_state(gas, sim.positions, sim.velocities + 0.3, sim.spins)


@pytest.mark.parametrize("twin_of", COPIES)
@pytest.mark.parametrize("make", [lambda: rd.Simulation(binary(100, 0.02)), drifting_and_counter_rotating])
def test_a_copy_goes_on_alike_and_alone(make, twin_of):
    sim = make()
    for step in ({"collisions": 7}, {"time": 3.3}, {"collisions": 40_000}, {"collisions": 5000}):
        twin, before = twin_of(sim), sim.collisions
        twin.advance(**step)
        assert sim.collisions == before < twin.collisions
        sim.advance(**step)
        assert same_state(sim, twin)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_method_has_an_engine_that_can_be_copied_and_restored(method):
    gas, builder = binary(), ENGINES[method]
    engine = builder.start(gas, Start(initial_motion(gas), np.random.default_rng(1)))
    engine.advance(500)
    twins = copy.deepcopy(engine), builder.restore(gas, engine.size, engine.snapshot())
    engine.advance(5000)
    for twin in twins:
        twin.advance(5000)
        np.testing.assert_equal(engine.snapshot(), twin.snapshot())


def test_another_process_with_another_blas_gives_the_same_bits(tmp_path):
    """Many species, since BLAS kernels differ most on long sums. Dense, so that disks are pushed apart."""
    species = [rd.Species(3 + k % 4, 1 + k / 37, 1 + k / 7) for k in range(40)]
    gases = [rd.Mixture(species[k:], 0.99, 0.5, phi) for k, phi in enumerate([0.01, 0.1, 0.3, 0.5, 0.6])]
    sims = [rd.Simulation(gas) for gas in gases]
    (tmp_path / "sims").write_bytes(pickle.dumps(sims))
    code = f"""
import pickle, roughdisks as rd
for sent in pickle.load(open({str(tmp_path / "sims")!r}, "rb")):
    for sim in (sent, rd.Simulation(sent.gas)):
        sim.advance(collisions=5000)
        print(sim.positions.sum().hex(), rd.theory.contact_values(sim.gas).sum().hex())
"""
    expected = []
    for sim in sims:
        sim.advance(collisions=5000)
        expected += [f"{sim.positions.sum().hex()} {rd.theory.contact_values(sim.gas).sum().hex()}"] * 2
    assert python(code, {"OPENBLAS_CORETYPE": "Prescott"}).splitlines() == expected


def test_repr():
    sim = rd.Simulation(binary(100, 0.02))
    sim.advance(collisions=1234)
    assert all(part in repr(sim) for part in ("100 disks", "2 species", "0.02", "1,234 collisions"))

"""Walton's rule and the Langevin bath, in the engines."""

import copy

import numpy as np
import pytest
from helpers import binary, one_species, same_state
from hypothesis import given
from hypothesis import strategies as st

import roughdisks as rd
from roughdisks.kernels.physics import logarithmic_spins


def collided(alpha, beta, friction, angle, spins, mass=3.0):
    """Before and after: the momentum, the angular momentum about the origin, the energy and the slip."""
    gas = rd.Mixture([rd.Species(1, 1, 1, 0.4), rd.Species(1, 2, mass, 0.7)], alpha, beta, friction=friction)
    sim = rd.Simulation.from_state(
        gas, [(50, 50), (51.5, 50)], [(np.cos(angle), np.sin(angle)), (0, 0)], spins, box=100
    )
    inertias, found = gas.kappas * gas.masses * gas.diameters**2 / 4, []
    for collisions in (0, 1):
        sim.advance(collisions=collisions)
        (x, y), (px, py) = sim.positions.T, sim.velocities.T * gas.masses
        energy = ((px**2 + py**2) / gas.masses).sum() / 2 + inertias @ sim.spins**2 / 2
        slip = sim.velocities[0, 1] - sim.velocities[1, 1] + gas.diameters @ sim.spins / 2
        found.append(
            (np.array([px.sum(), py.sum(), (x * py - y * px).sum() + inertias @ sim.spins]), energy, slip)
        )
    return *found, sim


@given(
    alpha=st.floats(0, 1),
    beta=st.floats(-1, 1),
    friction=st.floats(0, 5),
    angle=st.floats(-1.5, 1.5),
    spins=st.tuples(st.floats(-9, 9), st.floats(-9, 9)),
    mass=st.floats(0.01, 100),
)
def test_a_collision_keeps_both_momenta_makes_no_energy_and_obeys_coulomb(
    alpha, beta, friction, angle, spins, mass
):
    (kept, energy, slip), (after, energy_after, slip_after), sim = collided(
        alpha, beta, friction, angle, spins, mass
    )
    assert after == pytest.approx(kept, abs=1e-9) and energy_after <= energy * (1 + 1e-12)
    normal, tangential = abs(sim.velocities[1] * mass)
    if sim.sliding_collisions:
        assert tangential == pytest.approx(friction * normal, abs=1e-12)
    else:
        assert tangential <= friction * normal + 1e-12 and slip_after == pytest.approx(-beta * slip, abs=1e-9)


@pytest.mark.parametrize(("friction", "beta"), [(1e9, 0.3), (0, -1)])
def test_the_limits_of_friction_are_the_papers_rule_and_smooth_disks(friction, beta):
    rubbing, plain = (
        rd.Simulation(gas)
        for gas in (binary(60, 0.05).replace(friction=friction), binary(60, 0.05, beta=beta))
    )
    for sim in (rubbing, plain):
        sim.advance(collisions=5000)
    assert same_state(rubbing, plain) and rubbing.sliding_collisions == (0 if friction else 5000)


def test_spins_outlast_the_motion_without_overflow():
    sim = rd.Simulation(one_species(40, 0.02, 0.7, 0.3).replace(friction=0.1))
    sim.advance(collisions=4000)
    spins = sim.spins
    sim.advance(collisions=2_000_000)
    assert -np.inf < sim.log_translational[0] < -10_000
    assert sim.spins == pytest.approx(spins, rel=1e-4) and sim.frame().true_spins == pytest.approx(sim.spins)
    assert sim.log_rotational[0] == pytest.approx(np.log(np.mean(spins**2) / 8), abs=1e-4)


@given(st.floats(-1e70, 1e70), st.floats(-1e70, 1e70), st.integers(-300, -1))
def test_frozen_spins_keep_their_order_and_come_back(a, b, exponent):
    a, b = (np.clip(rim, -logarithmic_spins.FROZEN, logarithmic_spins.FROZEN) for rim in (a, b))
    frozen_a, frozen_b = (logarithmic_spins.rescaled(rim, exponent) for rim in (a, b))
    assert np.sign(frozen_a + frozen_b) == np.sign(a + b) or a == pytest.approx(-b, rel=1e-12)
    assert logarithmic_spins.rescaled(frozen_a, -exponent) == pytest.approx(a, rel=1e-12)


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
@pytest.mark.parametrize("drag", [0.01, 1])
def test_elastic_disks_take_the_temperature_of_the_bath(method, drag):
    drive = rd.Drive([6 * drag, 3 * drag], 12 * drag, drag=[drag, drag / 2], spin_drag=2 * drag)
    gas = binary(100, 0.2, 1, 1).replace(drive=drive)
    found = rd.run(gas, method=method, collisions_per_particle=20 / drag**0.5 * 60).measured
    assert abs(found.temperature - 3) < 4 * found.temperature_error < 0.1
    assert (abs(found.rotational - 1) < 4 * found.rotational_error).all()


def test_drag_alone_slows_disks_exponentially_until_they_stop():
    gas = one_species(2, None, 0.9, 0.5).replace(drive=rd.Drive(drag=0.5, spin_drag=0.25))
    sim = rd.Simulation.from_state(gas, [(1, 1), (1, 20)], [(2, 0), (-1, 0)], [4, 0], box=40)
    sim.advance(time=8)
    assert sim.velocities[0, 0] == pytest.approx(2 * np.exp(-4), rel=0.1)
    assert sim.spins[0] == pytest.approx(4 * np.exp(-2))
    sim.advance(time=1e9)
    assert not sim.velocities.any() and sim.positions[0, 0] == pytest.approx(1 + 2 / 0.5, rel=0.03)
    with pytest.raises(rd.SimulationError, match="none will ever collide"):
        copy.copy(sim).advance(collisions=1)

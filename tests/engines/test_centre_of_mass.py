"""The motion of the centre of mass never swamps that of the disks."""

import numpy as np
import pytest
from helpers import binary

import roughdisks as rd


def moving(drift):
    start = rd.Simulation(binary(60, 0.02))
    return rd.Simulation.from_state(start.gas, start.positions, start.velocities + drift, start.spins)


@pytest.mark.parametrize("collisions", [0, 100, 30_000])
@pytest.mark.parametrize("drift", [(1e-7, 0), (3, -2)])
def test_a_frame_keeps_the_two_apart(drift, collisions):
    sim = moving(np.array(drift))
    sim.advance(collisions=collisions)
    frame, masses = sim.frame(), sim.gas.masses[sim.species]
    assert frame.centre_velocity == pytest.approx(drift, abs=1e-14)
    assert masses @ frame.velocities == pytest.approx([0, 0], abs=1e-9)
    assert np.mean(masses * (frame.velocities**2).sum(axis=1)) == pytest.approx(2)
    assert frame.true_velocities == pytest.approx(sim.velocities) and frame.true_spins == pytest.approx(
        sim.spins
    )
    assert (sim.scaled_velocities == frame.velocities).all()


def test_a_gas_that_was_driven_cools_as_any_other():
    driven = rd.Simulation(binary(60, 0.02).replace(drive=rd.Drive(0.01)))
    driven.advance(collisions=20_000)
    sim = rd.Simulation.from_state(
        driven.gas.replace(drive=None), driven.positions, driven.velocities, driven.spins
    )
    sim.advance(collisions=30_000)
    assert (
        sim.centre_velocity == pytest.approx(driven.centre_velocity) and np.hypot(*sim.centre_velocity) > 0.01
    )
    assert sim.log_translational[0] < -100 and 0.5 < sim.scaled_velocities.std() < 1.2


@pytest.mark.parametrize("wall_seconds", [None, 1e-9], ids=["finished", "in the frame log"])
def test_run_files_keep_it(tmp_path, wall_seconds):
    path, gas = tmp_path / "run.h5md", binary(60, 0.02).replace(drive=rd.Drive(0.01))
    rd.run(
        gas,
        path,
        collisions_per_particle=300,
        transient=0,
        frame_interval=0.1 if wall_seconds else 10,
        wall_seconds=wall_seconds,
    )
    for _ in range(4 if wall_seconds else 0):
        rd.resume(path)
    frames = rd.load(path).frames
    assert np.hypot(*frames[-2].centre_velocity) > 1e-3
    assert gas.masses[frames[-2].species] @ frames[-2].velocities == pytest.approx([0, 0], abs=1e-9)

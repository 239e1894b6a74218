"""A run ends when its disks have stopped meeting each other, and only then."""

import numpy as np
import pytest
from helpers import assert_same_run

import roughdisks as rd
from roughdisks import Box, Drive, Mixture, Species, Wall
from roughdisks._storage.runs import run_file
from roughdisks._storage.runs.run_data import AT_REST

SHAKEN = Wall(0.9, amplitude=0.3, frequency=0.25)


def disks(count, alpha, beta, **more):
    return Mixture([Species(count, 1, 1)], alpha, beta, **more)


THIN_LAYER = disks(
    25, 0.9, 0.3, box=Box(50, 100, gravity=0.02, bottom=Wall(0.2, amplitude=0.0162, frequency=0.25))
)
SPINNING = disks(
    20, 0.9, 0.5, drive=Drive(rotational=0.01, drag=0.3, spin_drag=0.1), box=Box(14, 14, bottom=SHAKEN)
)


def test_a_thin_layer_that_moves_as_one_with_its_floor_ends_its_run(tmp_path):
    result = rd.run(THIN_LAYER, tmp_path / "run")
    replica = run_file.read(tmp_path / "run").replicas[0]
    assert result.finished and replica.reached == AT_REST and result.verdict == "undecided"
    assert len(result.warnings) == 1 and "each hops in its own place" in result.warnings[0]
    assert replica.idling.bounces > max(1e6, 1e4 * replica.idling.collisions)


def test_disks_that_only_spin_end_it_at_the_same_kick_whatever_the_checkpoints(tmp_path):
    rd.run(SPINNING, tmp_path / "whole")
    result, stops = rd.run(SPINNING, tmp_path / "parts", wall_seconds=1e-9), 0
    while not result.finished:
        result, stops = rd.resume(tmp_path / "parts", wall_seconds=1e-9 if stops < 3 else 0.2), stops + 1
    assert stops > 3 and run_file.read(tmp_path / "parts").replicas[0].idling.kicks > 1e6
    assert "Drag stops them before they reach each other" in result.warnings[0]
    assert_same_run(tmp_path / "whole", tmp_path / "parts")


@pytest.mark.parametrize("box", [None, Box(10, 10, shear_rate=1)], ids=["periodic", "sheared"])
def test_a_start_in_separate_lanes_ends_its_run(tmp_path, box):
    (tmp_path / "start.csv").write_text("x,y,vx,vy\n1,2,1,0\n5,7,-1,0\n")
    initial = {"file": tmp_path / "start.csv"} | ({} if box else {"box": 10})
    result = rd.run(disks(2, 0.9, 0.5, box=box), tmp_path / "run", initial=initial)
    assert result.finished and run_file.read(tmp_path / "run").replicas[0].idling.free_paths > 1e4


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
def test_a_periodic_gas_that_drag_stops_ends_its_run(method):
    """The noise on its spins would keep it going, had it started warm enough to collide."""
    gas = disks(20, 0.9, 0.5, packing_fraction=0.1, drive=Drive(rotational=0.05, drag=0.1, spin_drag=0.01))
    result = rd.run(gas, method=method, initial={"translational": 1e-12})
    assert result.finished and result.warnings and not result.collisions


def test_disks_that_bounce_between_smooth_walls_in_separate_lanes_are_found_out():
    gas = disks(2, 0.9, 0.5, box=Box(6, 2, bottom=Wall()))
    sim = rd.Simulation.from_state(gas, [(1, 1), (4, 1)], [(0, 1), (0, -2)])
    with pytest.raises(rd.SimulationError, match=r"never to meet again.* bounces off walls"):
        sim.advance(1)
    before = sim.time
    sim.advance(time=100)
    assert sim.at_rest and sim.time == pytest.approx(before + 100)


@pytest.mark.parametrize(
    ("gas", "start", "collisions"),
    [
        (disks(2, 1, -1, box=Box(3e4, 3e3, bottom=Wall())), 1, 200),
        (disks(2, 0.9, -1, box=Box(6, 5, gravity=1, bottom=Wall(temperature=2e-3))), 2e-3, 20),
        (disks(4, 0.9, 0.5, drive=Drive(1e-3, drag=10), box=Box(8, 8, bottom=Wall())), 1e-4, 30),
    ],
    ids=["dilute", "barely hopping", "diffusing"],
)
def test_a_gas_that_is_only_dilute_or_slow_goes_on(gas, start, collisions):
    sim = rd.Simulation(gas, translational=start)
    sim.advance(collisions)
    assert not sim.at_rest


def test_a_cold_start_waits_for_the_wall_to_stir_it():
    sim = rd.Simulation(disks(20, 0.9, 0.5, box=Box(40, 10, bottom=SHAKEN)), translational=1e-10)
    sim.advance(2000)
    assert not sim.at_rest and np.all(sim.translational > 1e-3)

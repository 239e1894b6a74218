"""A sheared start whose disks have a net momentum about the imposed flow."""

import numpy as np
import pytest

import roughdisks as rd
from roughdisks import Box, Drive, Mixture, Species

RATE, SIDE = 0.1, 20
GAS = Mixture([Species(30, 1, 1), Species(20, 1, 2)], 0.9, 0.5, box=Box(SIDE, SIDE, shear_rate=RATE))


def moving(gas, drift):
    first = rd.Simulation(gas)
    return rd.Simulation.from_state(gas, first.positions, first.velocities + np.array(drift), first.spins)


def centre(positions, velocities):
    own = velocities - np.outer(positions[:, 1] - SIDE / 2, [RATE, 0])
    return np.average(own, axis=0, weights=GAS.masses.repeat(GAS.counts))


def test_a_simulation_keeps_it_and_falls_behind_the_flow_that_it_crosses():
    sim = moving(GAS, (1, 0.3))
    sim.advance(time=1000)
    expected, frame = [1 - RATE * 0.3 * 1000, 0.3], sim.frame()
    assert centre(sim.positions, sim.velocities) == pytest.approx(expected)
    assert frame.centre_velocity == pytest.approx(expected)
    assert frame.true_velocities == pytest.approx(sim.velocities)


def test_noise_does_not_take_it_away():
    """The noise's own momentum is dropped at each rescaling, and in between reaches about 0.03."""
    sim = moving(GAS.replace(drive=Drive(1e-4)), (1, 0.3))
    sim.advance(time=1000)
    assert centre(sim.positions, sim.velocities) == pytest.approx([1 - RATE * 0.3 * 1000, 0.3], abs=0.5)


def test_drag_slows_it_in_a_simulation():
    sim = moving(GAS.replace(drive=Drive(drag=0.01)), (5, 0))
    sim.advance(time=100)
    assert centre(sim.positions, sim.velocities)[0] == pytest.approx(5 / np.e, rel=0.02)


@pytest.mark.parametrize("drag", [0, 1e-5])
@pytest.mark.parametrize("drift", [(RATE * SIDE / 2, 0), (0, 0.05)], ids=["still at the bottom", "across"])
def test_a_run_measures_the_stress_of_the_gas_without_it(tmp_path, drift, drag):
    gas = GAS.replace(drive=Drive(drag=drag))
    sim, path = rd.Simulation(gas), tmp_path / "start.csv"
    table = np.c_[sim.positions, sim.velocities + drift, sim.species]
    np.savetxt(path, table, ["%.17g"] * 4 + ["%d"], ",", header="x,y,vx,vy,species", comments="")
    result, usual = (
        rd.run(gas, collisions_per_particle=2000, **more) for more in ({"initial": {"file": path}}, {})
    )
    error = np.hypot(result.measured.stress_error[0, 1], usual.measured.stress_error[0, 1])
    assert abs(result.measured.stress[0, 1] - usual.measured.stress[0, 1]) < 4.5 * error < 0.06
    if drag:
        assert any("through the imposed flow" in text for text in result.warnings)
    else:
        assert result.frames[-1].centre_velocity[1] == pytest.approx(drift[1])

"""Where event-driven codes go wrong: cooling, smooth disks, collapse, geometry and units."""

import itertools

import numpy as np
import pytest
from helpers import binary, energy, one_species, smallest_gap

import roughdisks as rd
from roughdisks import Simulation


def kinds_of_warning(result):
    return {finding.kind for finding in result._findings}


def line(count, alpha, x, speeds, box=100.0):
    x, v = np.c_[x, np.full(count, 50.0)], np.c_[speeds, np.zeros(count)]
    return Simulation.from_state(one_species(count, None, alpha), x, v, box=box)


def test_cools_for_20000_collisions_per_disk():
    gas = one_species(300, 0.002, 0.5, 0)
    sim = Simulation(gas)
    sim.advance(collisions=150 * 20_000)
    assert sim.translational[0] == 0 and sim.time == np.inf
    # The theory's cooling rate is good to a few percent, and Haff's law makes t go as T^(-1/2).
    assert sim.log_translational[0] == pytest.approx(
        -20_000 * rd.theory.hcs(gas).cooling_per_collision, rel=0.06
    )
    assert sim.log_time + sim.log_translational[0] / 2 == pytest.approx(np.log(300), abs=2)
    assert abs(sim.log_rotational - sim.log_translational) < 2
    stored = sim._engine.disks
    assert abs(stored["vx"].mean()) < 1e-12 * stored["vx"].std()
    assert smallest_gap(sim) > -1e-9


def test_rescaling_keeps_the_unscaled_values():
    """Across rescalings, time and velocities must stay those of free flight between collisions."""
    sim = Simulation(binary(10, 0.05, 0.7, 0.2))
    sim.advance(collisions=300)
    exponents = set()
    for _ in range(300):
        x, v, t, hot = sim.positions, sim.velocities, sim.time, energy(sim)
        sim.advance(collisions=1)
        moved = sim.positions - x - v * (sim.time - t)
        assert abs(moved - sim.box * np.rint(moved / sim.box)).max() < 1e-8
        assert 0.2 * hot < energy(sim) <= hot * (1 + 1e-12)
        exponents.add(int(sim._engine.system["speed_exponent"]))
    assert len(exponents) > 2


def test_advance_by_time_lands_on_the_time():
    sim = Simulation(one_species(50, 0.1, 0.8, 0))
    for total, step in ((0, 0), (2.5, 2.5), (1e3 + 2.5, 1e3), (1e30, 1e30)):
        sim.advance(time=step)
        assert sim.time == pytest.approx(total, rel=1e-14)
    assert sim.log_time == pytest.approx(np.log(1e30))


@pytest.mark.parametrize(
    ("beta", "kappa", "decoupled"),
    [(-1, 0.5, [0, 1]), (0.5, 0, [1]), ([[0.5, -1], [-1, -1]], 0.5, [1]), ([[-1, -1], [-1, 0.5]], 0.5, [0])],
)
def test_decoupled_spins_keep_their_values_and_have_no_ratio(beta, kappa, decoupled):
    gas = rd.Mixture([rd.Species(100, 1, 1), rd.Species(100, 2, 4, kappa)], 0.6, beta, 0.003)
    sim = Simulation(gas, mean_spin=0.1)
    spins, frozen = sim.spins, np.isin(sim.species, decoupled)
    sim.advance(collisions=800_000)
    assert sim.log_translational.max() < -1500  # far beyond where a rescaled spin would overflow
    assert np.array_equal(sim.spins[frozen], spins[frozen]) and not sim.spins[~frozen].any()
    result = rd.run(gas, collisions_per_particle=2000)
    assert np.flatnonzero(np.isnan(result.measured.rotational)).tolist() == decoupled
    assert np.flatnonzero(np.isnan(result.theory.rotational)).tolist() == decoupled
    assert result.measured.translational == pytest.approx(result.theory.translational, rel=0.2)


def test_instability_is_reported():
    unstable = rd.run(one_species(2000, 0.05, 0.7, 0), collisions_per_particle=200)
    assert any("no longer homogeneous" in text and "packing_fraction" in text for text in unstable.warnings)
    assert rd.run(one_species(2000, 0.002, 0.7, 0), collisions_per_particle=200).warnings == []


def test_slow_transients_are_waited_for_or_reported():
    slow = one_species(500, 0.005, 1, -0.98)
    patient = rd.run(slow, collisions_per_particle=3000)
    assert patient.settings["transient"] > 500 and "not stationary" not in kinds_of_warning(patient)
    hasty = rd.run(slow, transient=10, collisions_per_particle=400)
    assert any("fell by" in text and "Raise transient" in text for text in hasty.warnings)
    assert "not stationary" in kinds_of_warning(rd.run(slow, transient=0, collisions_per_particle=2))


def test_round_off_overlaps_collide_only_if_approaching():
    closing = line(2, 1, [10, 11 - 1e-13], [1, 0])
    closing.advance(collisions=1)
    assert closing.time == 0 and closing.velocities[:, 0].tolist() == [0, 1]
    assert closing.positions[:, 0].tolist() == [10, 11 - 1e-13]  # not nudged
    parting = line(2, 1, [10, 11 - 1e-13], [-1, 0])
    parting.advance(time=5)
    assert parting.collisions == 0


def test_three_disks_in_a_line_finish_and_report_the_guard():
    sim = line(3, 0.05, [10, 12, 14.5], [1, 0, -1])
    sim.advance(time=20)
    assert sim.time == 20 and sim.guarded_collisions > 0
    assert sim.velocities.sum() == pytest.approx(0, abs=1e-12) and smallest_gap(sim) > -1e-12


@pytest.mark.parametrize("alpha", [0, 0.2])
def test_dense_collapse_finishes_and_reports_the_guard(alpha):
    gas = one_species(400, 0.5, alpha)
    result = rd.run(gas, collisions_per_particle=2000)
    assert result.finished and np.all(np.diff(result.series[0].log_time) > 0)
    assert any(f"{result.guarded_collisions:,} of" in text and "collapse" in text for text in result.warnings)
    sim = Simulation(gas)
    sim.advance(collisions=300_000)
    assert sim.guarded_collisions > 0 and smallest_gap(sim) > -1e-10


@pytest.mark.parametrize("order", [range(6), [3, 5, 0, 2, 4, 1]])
def test_newtons_cradle_without_gaps(order):
    x, speeds = np.array([7.0, 10, 11, 12, 13, 14]), np.array([1.0, 0, 0, 0, 0, 0])
    sim = line(6, 1, x[order], speeds[order])
    sim.advance(time=5)
    assert (sim.collisions, sim.guarded_collisions) == (5, 0)
    assert sim.velocities[:, 0].tolist() == speeds[::-1][order].tolist()
    assert sim.positions[:, 0].tolist() == np.array([9, 10, 11, 12, 13, 17])[order].tolist()


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 1), (-1, 1)])
def test_lattice_with_simultaneous_events_corners_and_zero_components(direction):
    """Disks start on the cells' corners, and move along their edges or diagonals."""
    sites = np.array(list(itertools.product(range(12), repeat=2)))
    v = np.outer((-1) ** sites[:, 0 if direction[0] else 1], direction)
    sim = Simulation.from_state(one_species(144, None), 2.4 * sites, v, box=28.8)
    initial = energy(sim)
    for _ in range(200):
        sim.advance(time=0.37)
        assert smallest_gap(sim) > -1e-11
    assert sim.collisions > 1000 and energy(sim) == pytest.approx(initial, rel=1e-12)


def test_collision_with_a_farther_image():
    sim = Simulation.from_state(one_species(2, None), [[0.2, 1], [1.3, 1]], [[-1, 0], [0, 0]], box=2.5)
    sim.advance(collisions=1)
    assert sim.time == pytest.approx(0.4) and sim.velocities.tolist() == [[0, 0], [-1, 0]]


@pytest.mark.parametrize("v", [[[0, 0], [0, 0]], [[0.3, 0.1], [0.3, 0.1]], [[1, 0], [-1, 0]]])
def test_disks_that_never_meet_say_so(v):
    sim = Simulation.from_state(one_species(2, None), [[1, 1], [5, 5]], v, box=10)
    sim.advance(time=1003)
    assert sim.positions == pytest.approx(([[1, 1], [5, 5]] + 1003 * np.array(v)) % 10)
    with pytest.raises(rd.SimulationError, match=r"never to meet|none will ever"):
        sim.advance(collisions=1)


def test_net_momentum_is_kept_through_cooling():
    start = Simulation(binary(60, 0.05, 0.8, 0.3))
    drift = np.array([0.3, -0.7])
    still, moving = (
        Simulation.from_state(start.gas, start.positions, start.velocities + u, start.spins)
        for u in (0, drift)
    )
    for sim in (still, moving):
        sim.advance(collisions=40)
    moved = moving.positions - still.positions - drift * still.time
    assert abs(moved - still.box * np.rint(moved / still.box)).max() < 1e-6
    since_rescaling = 0
    while since_rescaling < 20:  # through the rescaling that sets the drift aside
        x, v, t = moving.positions, moving.velocities, moving.time
        moving.advance(collisions=1)
        moved = moving.positions - x - v * (moving.time - t)
        assert abs(moved - still.box * np.rint(moved / still.box)).max() < 1e-6
        since_rescaling += not moving._engine.system["drift_pending"]
    moving.advance(collisions=50_000)
    assert moving.log_translational.max() < -300
    assert moving.velocities == pytest.approx(np.tile(drift, (60, 1)), rel=1e-12)


@pytest.mark.parametrize(("metre", "kilogram", "joule"), [(1e-3, 4e-6, 1e-7), (3e-10, 6.6e-26, 4e-21)])
def test_si_units_give_the_same_gas(metre, kilogram, joule):
    gas = binary(200, 0.01)
    si = gas.replace(species=[rd.Species(100, size * metre, size**2 * kilogram) for size in (1, 2)])
    plain, scaled = Simulation(gas), Simulation(si, translational=joule)
    speed = np.sqrt(joule / kilogram)
    scaled = Simulation.from_state(
        si, plain.positions * metre, plain.velocities * speed, plain.spins * speed / metre
    )
    for sim in (plain, scaled):
        sim.advance(collisions=100)
    assert scaled.time * speed / metre == pytest.approx(plain.time, rel=1e-6)
    assert scaled.rotational / joule == pytest.approx(plain.rotational, rel=1e-5)

    a, b = rd.run(gas), rd.run(si, initial={"translational": joule})
    assert b.theory.rotational == pytest.approx(a.theory.rotational, rel=1e-9)
    frequency = np.sqrt(kilogram) * metre
    for name, unit in (
        ("rotational", 1),
        ("contact_value", 1),
        ("collision_frequency", frequency),
        ("compressibility", 1),
    ):
        error = np.hypot(getattr(a.measured, f"{name}_error"), getattr(b.measured, f"{name}_error") * unit)
        assert np.all(abs(getattr(a.measured, name) - getattr(b.measured, name) * unit) < 4.5 * error)


GRIP_ONLY_EACH_OTHER = [[-1, 0.3], [0.3, -1]]


@pytest.mark.parametrize(
    ("gas", "mean_spin"),
    [
        (one_species(2, 0.05, 0.8, 0.3), 0),
        (rd.Mixture([rd.Species(50, 1, 1, 0), rd.Species(2, 2.5, 28)], 0.7, 0, 0.03), 0),
        (binary(100, 0.01, 0.8, GRIP_ONLY_EACH_OTHER), [1, -0.5]),
    ],
    ids=["two disks", "two rough disks among smooth ones", "two species"],
)
def test_counter_rotation_lasts_for_ever_while_the_gas_cools(gas, mean_spin):
    sim = Simulation(gas, mean_spin=mean_spin)
    rough = np.flatnonzero(gas.kappas[sim.species] > 0)
    halves = np.where(np.arange(len(rough)) < len(rough) / 2, 1, -1)
    radii, rim_masses = (
        values[sim.species][rough] for values in (gas.diameters / 2, gas.masses * gas.kappas)
    )
    common = np.average(halves * sim.spins[rough] * radii, weights=rim_masses)
    for _ in range(100):
        sim.advance(collisions=40 * len(sim.species))
        assert smallest_gap(sim) > -1e-9
    assert sim.log_translational.max() < -500
    assert sim.spins[rough] * radii == pytest.approx(halves * common)
    assert sim.rotational[-1] == pytest.approx(rim_masses[-1] * common**2)
    assert "gears" in kinds_of_warning(
        rd.run(gas, collisions_per_particle=10, initial={"mean_spin": mean_spin})
    )


def test_no_counter_rotation_grows_from_round_off():
    """Round-off in their conserved spin would outgrow the cooling gas."""
    result = rd.run(binary(400, 0.005, 0.8, GRIP_ONLY_EACH_OTHER), collisions_per_particle=2000)
    assert result.measured.rotational == pytest.approx(result.theory.rotational, rel=0.2)
    assert kinds_of_warning(result) == {"theory"}


@pytest.mark.parametrize("translational", [1e-12, 1e-40])
def test_spins_heat_a_cold_gas_without_the_guard(translational):
    sim = Simulation(one_species(200, 0.3, 0.9, 0.5), translational=translational, rotational=1)
    sim.advance(collisions=5000)
    assert sim.guarded_collisions == 0 and smallest_gap(sim) > -1e-9


def test_ring_of_touching_disks_says_that_the_clock_stops():
    ring = Simulation.from_state(
        one_species(4, None), [[k, 1] for k in range(4)], np.eye(4, 2) * [1, 0], box=4
    )
    ring._engine._free_paths = 48  # as in a large gas, which brings the rescalings sooner
    with pytest.raises(rd.SimulationError, match="clock has stopped"):
        ring.advance(time=1)


def test_far_coordinates_and_tiny_speeds():
    with pytest.raises(ValueError, match="overlap"):
        line(2, 1, [1e25, 1e25], [0, 1])
    slow = line(2, 1, [10, 20], [1e-310, 0])
    slow.advance(time=1)
    assert slow.velocities[:, 0].tolist() == [1e-310, 0]

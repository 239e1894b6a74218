import numpy as np
import pytest
from helpers import binary, one_species, smallest_gap
from scipy import stats
from scipy.spatial import cKDTree

import roughdisks as rd


@pytest.mark.parametrize(
    "gas",
    [
        one_species(2, 1e-5),
        one_species(2, 0.75),
        one_species(4, 0.75),
        one_species(72, 0.75),
        one_species(3000, 0.75),
        one_species(3000, 1e-5),
        binary(1000, 0.75, size=1.4),
        binary(1000, 0.75, size=20, large=500),
        binary(3000, 0.75, size=20, large=10),
        binary(3000, 0.3, size=20, large=2),
    ],
    ids=lambda gas: f"{gas.counts}-{gas.diameters}-{gas.packing_fraction}",
)
def test_no_overlaps_at_the_asked_density(gas):
    sim = rd.Simulation(gas)
    assert smallest_gap(sim) > 0
    assert np.all((sim.positions >= 0) & (sim.positions < sim.box))
    assert np.pi / 4 * (gas.diameters[sim.species] ** 2).sum() / sim.box**2 == pytest.approx(
        gas.packing_fraction
    )
    assert (sim.time, sim.collisions) == (0, 0)


def test_species_are_well_mixed():
    sim = rd.Simulation(binary(4000, 0.6, size=1.0))
    nearest = cKDTree(sim.positions, boxsize=sim.box).query(sim.positions, k=2)[1][:, 1]
    assert np.mean(sim.species == sim.species[nearest]) == pytest.approx(0.5, abs=0.045)  # 4 standard errors


@pytest.mark.parametrize(
    "gas", [one_species(20_000, 0.1), one_species(20_000, 0.6), binary(20_000, 0.4, 1, -1, 5, 1, 500)]
)
def test_positions_start_in_equilibrium(gas):
    """Disks left in near contact would collide sooner at first than later."""
    sim, durations = rd.Simulation(gas), []
    for collisions in (5000, 500_000):
        start = sim.time
        sim.advance(collisions=collisions)
        durations.append((sim.time - start) / collisions)
    assert durations[0] == pytest.approx(durations[1], rel=4.5 / np.sqrt(5000))


def test_temperatures_and_mean_spins_are_as_asked_and_maxwellian():
    gas = binary(20_000, 0.01)
    sim = rd.Simulation(gas, translational=[2, 0.5], rotational=[3, 4], mean_spin=[-1, 0.5])
    v, spins, masses = sim.velocities, sim.spins, gas.masses[sim.species]
    assert masses @ v == pytest.approx([0, 0], abs=1e-9)
    assert sim.translational == pytest.approx([2, 0.5]) and sim.rotational == pytest.approx([3, 4])
    assert sim.mean_spin == pytest.approx([-1, 0.5])
    large = sim.species == 1
    assert 4 * np.mean(v[large] ** 2) == pytest.approx(0.5) and 2 * np.mean(
        spins[large] ** 2
    ) == pytest.approx(4)
    assert stats.kstest(v[large].ravel(), "norm", (0, np.sqrt(0.5 / 4))).pvalue > 1e-4
    assert stats.kstest(spins[large], "norm", (0.5, np.sqrt(2 - 0.25))).pvalue > 1e-4


def test_own_state_is_kept_exactly_in_its_order():
    start, order = rd.Simulation(binary(50, 0.2)), np.random.default_rng(0).permutation(50)
    x, v, spins = start.positions[order], start.velocities[order] + 0.3, start.spins[order]
    sim = rd.Simulation.from_state(
        start.gas, positions=x, velocities=v, spins=spins, species=start.species[order], box=start.box
    )
    assert (
        np.array_equal(sim.positions, x)
        and np.array_equal(sim.velocities, v)
        and np.array_equal(sim.spins, spins)
    )
    assert np.array_equal(sim.species, start.species[order])


PAIR = {"positions": [[1, 1], [3, 3]], "velocities": [[1, 0], [0, 1]], "box": 10}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": [[1, 1], [1.5, 1]]}, "disks 0 and 1 .* overlap"),
        ({"positions": [[0.1, 9.9], [9.8, 0.2]]}, "disks 0 and 1 .* overlap"),
        ({"positions": [[1, 1], [11, 1]]}, "overlap"),
        ({"positions": [[1, 1]]}, r"shape \(1, 2\)"),
        ({"velocities": [[0, 0], [np.nan, 0]]}, r"velocities\[1\].*finite"),
        ({"velocities": "fast"}, "real numbers"),
        ({"spins": [1j, 0]}, "real numbers"),
        ({"species": [0, 1]}, r"species\[1\] = 1"),
        ({"species": [0, 0.5]}, "whole number"),
        ({"box": 0.9}, "wider than the largest disk"),
        ({"box": None}, "box = None"),
    ],
)
def test_bad_states_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        rd.Simulation.from_state(one_species(2, None), **PAIR | change)


@pytest.mark.parametrize(
    ("gas", "message"),
    [
        (one_species(1, 0.1), "at least 2"),
        (one_species(10**13, 0.1), "memory"),
        (one_species(10**6, 0.88), "at most 0.8"),
        (one_species(3, 0.75), "no way to fit"),
        (one_species(10, None), "packing_fraction"),
        (one_species(10, 1e-30), "times as wide"),
        (binary(size=0), "point particles"),
        (binary(mass=1e20), "within a factor"),
    ],
)
def test_impossible_gases_are_refused(gas, message):
    with pytest.raises(ValueError, match=message):
        rd.Simulation(gas)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"collisions": 1, "time": 1},
        {"collisions": -1},
        {"collisions": 1.5},
        {"time": np.nan},
        {"time": np.inf},
    ],
)
def test_bad_advances_are_refused(arguments):
    with pytest.raises(ValueError, match="must"):
        rd.Simulation(one_species(5, 0.1)).advance(**arguments)

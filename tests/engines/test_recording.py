"""What a run records of a gas with walls or shear: stored terms, histograms, the flow and the bins."""

import numpy as np
import pytest
from helpers import assert_same_run, one_species

import roughdisks as rd
from roughdisks import Box, Drive, Mixture, Species, Wall
from roughdisks._engines.common import time_averages
from roughdisks._engines.observers.recorder import Recorder

SHAKEN = Wall(0.9, 0.3, amplitude=0.3, frequency=0.25)
TWO = [Species(20, 1, 1), Species(10, 1.5, 3)]
BELTS = {"bottom": Wall(0.9, 0.5, velocity=-1), "top": Wall(0.9, 0.5, velocity=1)}


def recorded(sim, collisions, transient=0):
    """The record of a simulation, after so many `collisions` per disk."""
    count = int(sim.gas.counts.sum())
    recorder = Recorder(sim._engine, transient * count // 2, True)
    sim.advance(round((transient + collisions) * count / 2))
    return recorder


def misses(gas, record):
    """[balance, block]: of energy, px and py, each over the sizes of its terms."""
    length, mass = 2.0 ** record["exponents"]
    normal, along = record["walls/normal"].T, record["walls/tangential"].T
    weight = gas.box.gravity * length * (gas.counts @ gas.masses) / mass * record["totals/duration"]
    balances = (
        [*record["walls/gain"].T, -record["totals/dissipated"], -record["totals/stored_energy"]],
        [normal[0], -normal[1], along[2], along[3], -record["totals/stored_px"]],
        [normal[2], -normal[3], along[0], along[1], -weight, -record["totals/stored_py"]],
    )
    return np.array([np.sum(terms, axis=0) / (np.abs(terms).sum(axis=0) + 1e-300) for terms in balances])


@pytest.mark.parametrize("start", [1, 1e10])
@pytest.mark.parametrize(
    "box",
    [
        Box(10, 30, gravity=0.1, bottom=SHAKEN, left=Wall(temperature=0.5)),
        Box(12, 12, bottom=Wall(0.9, 0.5, 0.3, velocity=2), top=SHAKEN),
    ],
    ids=["gravity", "belt"],
)
def test_the_balances_hold_in_every_block(box, start):
    """Also in one that is cut off in mid-flight, and after the rows have merged."""
    sim = rd.Simulation(Mixture(TWO, 0.8, 0.4, box=box), translational=start)
    recorder = recorded(sim, 1203.4, transient=4)
    sim.advance(time=0.01)
    record = recorder.snapshot()
    assert len(record["totals/stored_energy"]) == 151 and record["totals/stored_energy"].all()
    assert abs(misses(sim.gas, record)).max() < 1e-8


def test_stored_terms_are_those_of_the_disks_in_the_frame_of_a_drifting_gas():
    gas = Mixture(TWO, 0.9, 0.4, box=Box(10, 30, gravity=0.1, bottom=Wall(amplitude=0.3, frequency=0.25)))
    first = rd.Simulation(gas)
    sim = rd.Simulation.from_state(gas, first.positions, first.velocities + np.array([50, 0]), first.spins)

    def held():
        masses, (vx, vy) = gas.masses[sim.species], sim.velocities.T
        energy = masses @ (((vx - 50) ** 2 + vy**2) / 2 + 0.1 * sim.positions[:, 1])
        return np.array([energy + gas.counts @ sim.rotational / 2, 0, masses @ vy])

    before, record = held(), recorded(sim, 301).snapshot()
    found = np.array([record[f"totals/stored_{name}"].sum() for name in ("energy", "px", "py")])
    assert found * 2.0 ** record["exponents"][1] == pytest.approx(held() - before, abs=1e-8)
    assert abs(misses(gas, record)[0]).max() < 1e-8


def test_under_shear_the_stored_energy_is_that_about_the_flow():
    gas = one_species(50, 0.2, 0.9, 0.5).replace(box=Box(shear_rate=0.1))
    sim = rd.Simulation(gas, translational=30)
    before, record = 50 * (sim.translational + sim.rotational / 2), recorded(sim, 41).snapshot()
    found = record["totals/stored_energy"].sum() * 2.0 ** record["exponents"][1]
    assert found == pytest.approx((50 * (sim.translational + sim.rotational / 2) - before)[0])


def moment(record, counts, power):
    return np.average((record["histograms/edges"][1:] - 0.0625) ** power, weights=counts)


def test_each_component_has_its_own_unit_and_a_hot_start_spoils_no_later_block():
    gas = Mixture([Species(30, 1, 1), Species(2, 1, 1)], 0.7, 0.4, box=Box(60, 8, bottom=SHAKEN))
    record = recorded(rd.Simulation(gas, translational=1e10), 4000).snapshot()
    squares = record["histogram_blocks/squares"][:, :, 0] / record["histogram_blocks/weight"][:, None]
    assert squares[0, 0] > 1e6 * squares[1, 0] and squares[1, 1] > 1.5 * squares[1, 0]
    for kind in ("velocity_x", "velocity_y", "spin", "velocity"):
        blocks = record[f"histogram_blocks/{kind}"][:, 0]
        assert [moment(record, block, 2) for block in blocks[1:]] == pytest.approx([1] * 7, abs=0.2)
        assert (blocks.sum(axis=0) == record[f"histograms/{kind}"][0]).all()
        # The two disks' unit needs earlier blocks, and would be 1,000 times too large with the first.
        assert 0.5 < moment(record, record[f"histogram_blocks/{kind}"][1, 1], 2) < 2
    assert record["histogram_blocks/weight"].sum() * 32 == record["histograms/velocity_x"].sum()
    assert len(record["histogram_blocks/weight"]) == len(record["fields/weight"])


def test_a_lone_disk_in_equilibrium_has_gaussian_histograms_in_every_block():
    """Its 16 runs have 1,600 values in the last half, so the kurtosis is good to 0.12."""
    gas = Mixture([Species(5, 1, 1), Species(1, 1, 1)], 1, 1, box=Box(5, 5, bottom=Wall(temperature=1)))
    records = [recorded(rd.Simulation(gas, seed), 400, 20).snapshot() for seed in range(16)]
    counts = sum(record["histogram_blocks/spin"][3:, 1].sum(axis=0) for record in records)
    assert moment(records[0], counts, 2) == pytest.approx(1, abs=0.1)
    assert moment(records[0], counts, 4) == pytest.approx(3, abs=0.6)


def test_a_periodic_gas_counts_the_components_apart():
    record = recorded(rd.Simulation(one_species(100, 0.05)), 100).snapshot()
    x, y, pool = (record[f"histograms/velocity{axis}"] for axis in ("_x", "_y", ""))
    assert x.sum() == y.sum() == 5000 and (x != y).any() and (x + y == pool).all()


@pytest.mark.parametrize(
    "box",
    [
        Box(14, 14, **BELTS),
        Box(14, 14, left=BELTS["bottom"], right=BELTS["top"]),
        Box(14, 400, gravity=0.05, bottom=Wall(temperature=0.1, velocity=3)),
        Box(14, 14, bottom=Wall(0.95, 0.5, velocity=1), left=Wall()),
    ],
    ids=["Couette", "upright", "belt", "cavity"],
)
def test_samples_and_histograms_leave_out_the_flow(box):
    """Samples come at collisions and not at even times, which moves them by up to 3%.

    The whole gas wanders about its mean flow, by some 0.05 of its thermal speed over such a run.
    """
    result = rd.run(Mixture([Species(80, 1, 1)], 0.95, 0.5, box=box), collisions_per_particle=6000)
    record = result._samples.records[0]
    unit = 2.0 ** record["exponents"][1] / record["averaging/weight"].sum()
    found = record["averaging/translational"].sum() * unit
    assert found == pytest.approx(result.measured.temperature, rel=0.05)
    for axis in "xy":
        assert moment(record, getattr(result.histograms, f"velocity_{axis}")[0], 1) == pytest.approx(
            0, abs=0.2
        )


def test_the_same_bits_after_checkpoints_with_a_sliding_wall(tmp_path):
    gas = Mixture(TWO, 0.9, 0.5, drive=Drive(0.01, 0.01, drag=0.01), box=Box(10, 90, gravity=0.1, **BELTS))
    rd.run(gas, tmp_path / "whole", transient=10, collisions_per_particle=600)
    rd.run(gas, tmp_path / "parts", transient=10, collisions_per_particle=3.3, wall_seconds=1e-9)
    for length in (3.3, 16, 17.1, 512, 600):
        rd.resume(tmp_path / "parts", collisions_per_particle=length, wall_seconds=1000)
    assert_same_run(tmp_path / "whole", tmp_path / "parts")


def test_the_number_of_bins_changes_no_temperature():
    gas = Mixture([Species(80, 1, 1)], 0.98, 0.95, box=Box(14, 14, **BELTS))
    assert [time_averages.bins_for(gas, asked) for asked in (None, 2, 50, 300)] == [128, 128, 150, 300]
    results = [rd.run(gas, collisions_per_particle=1000, profile_bins=bins) for bins in (2, 50, None)]
    found = [one.measured.temperature for one in results]
    assert found[0] == found[2] == pytest.approx(found[1], rel=0.002)

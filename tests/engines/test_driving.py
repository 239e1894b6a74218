"""White noise in the engines."""

import copy

import numba
import numpy as np
import pytest
from all_pairs import collide, next_collision
from helpers import (
    assert_same_run,
    binary,
    case_text,
    energy,
    one_species,
    rows,
    same_state,
    smallest_gap,
)
from scipy import stats

import roughdisks as rd
from roughdisks._cli import main
from roughdisks._engines.common.units import scaled
from roughdisks._engines.edmd.event_loop import EventLoop
from roughdisks.kernels.physics.random_numbers import advanced, normal

BOTH = rd.Drive([0.02, 0.01], [0.0, 0.05])
DRIVES = [rd.Drive(0.02), rd.Drive(0, 0.05), BOTH]


def test_normal_numbers_are_normal_far_into_the_tails():
    draw = numba.njit(lambda count: np.array([normal(advanced(7, k)) for k in range(count)]))
    x, edges = draw(4_000_000), np.r_[-np.inf, np.linspace(-4.2, 4.2, 85), np.inf]
    assert stats.chisquare(np.histogram(x, edges)[0], len(x) * np.diff(stats.norm.cdf(edges))).pvalue > 1e-4
    assert abs(np.mean(x[1:] * x[:-1])) < 4.5 / 2000 and abs(np.mean(x[1:] ** 2 * x[:-1] ** 2) - 1) < 0.008


@pytest.mark.parametrize("drive", DRIVES, ids=str)
def test_elastic_gas_heats_at_the_given_rate(drive):
    """From cold, over many rescalings, so the energy at the end is all the noise's. Its scatter is 0.7%."""
    gas = binary(20_000, 0.1, 1, 1).replace(drive=drive)
    sim = rd.Simulation(gas, translational=1e-3)
    start = energy(sim)
    sim.advance(time=150)
    power = gas.counts @ (np.broadcast_to(drive.translational, 2) + np.broadcast_to(drive.rotational, 2) / 2)
    assert energy(sim) - start == pytest.approx(power * 150, rel=0.03) and smallest_gap(sim) > -1e-9


@pytest.mark.parametrize(("count", "phi", "start"), [(30, 0.001, 1), (40, 0.5, 1), (6, 0.2, 1), (30, 0.1, 0)])
def test_follows_all_pairs_between_kicks(count, phi, start):
    """Up to each kick or collision every disk flies straight, across rescalings too, and none is missed."""
    gas = binary(count, phi).replace(drive=rd.Drive(10 * phi))
    sim, collisions = rd.Simulation(gas, translational=start), 0
    sim._engine._free_paths, sim._engine.system["rescale_at"] = 2, 0
    engine, kinds, box = sim._engine, sim.species, sim.box
    x = sim.positions
    for _ in range(3000):
        v, before = sim.velocities, sim.collisions
        stop = min(engine.arrays.noise["next_kick"][0], engine.system["horizon"]) - engine.system["now"]
        step = float(scaled(stop, engine.units.time)) * (1 + 1e-7) + 1e-12
        dt, i, j, contact = (
            next_collision(x, v, gas.diameters[kinds] / 2, box, step) if np.ptp(v) else (np.inf,) * 4
        )
        if dt < step:
            spins = sim.spins
            sim.advance(collisions=1)
            v_after, _ = collide(gas, kinds[[i, j]], v[[i, j]], spins[[i, j]], contact / np.hypot(*contact))
            assert sim.velocities[[i, j]] == pytest.approx(v_after, abs=1e-6)
            collisions += 1
        else:
            sim.advance(time=step)
            assert sim.collisions == before and (abs(sim.velocities - v).max(axis=1) > 1e-9).sum() <= 1
        expected, x = x + v * min(dt, step), sim.positions
        moved = x - expected
        assert abs(moved - box * np.rint(moved / box)).max() < 1e-6 * box
    assert collisions > 150 and engine.system["drift_x"]


@pytest.mark.parametrize("drive", DRIVES, ids=str)
def test_samples_copies_and_cells_change_no_bit(drive, monkeypatch):
    quiet, watched = (rd.Simulation(binary(100, 0.1).replace(drive=drive)) for _ in range(2))
    quiet.advance(collisions=20_000)
    monkeypatch.setattr(
        EventLoop, "_layout", lambda loop, gas: loop.population.cut(np.inf, 1)._replace(blocks=4, sparse=True)
    )
    for _ in range(50):
        watched.advance(time=0.37)
        assert np.isfinite(watched.spins + watched.rotational[watched.species]).all()
        watched = copy.deepcopy(watched)
    watched.advance(collisions=20_000 - watched.collisions)
    assert same_state(quiet, watched)


def test_a_sample_sees_the_noise_on_a_spin_in_flight():
    sim = rd.Simulation(one_species(20_000, 1e-6, 1, 0).replace(drive=rd.Drive(0, 2)), rotational=0)
    sim.advance(time=3)
    assert sim.collisions < 5 and sim.rotational == pytest.approx([6], rel=0.05)


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
def test_same_bits_for_any_jobs_and_checkpoints(tmp_path, method):
    gas, settings = binary(100, 0.01).replace(drive=BOTH), {"replicas": 2, "method": method}
    rd.run(gas, tmp_path / "one", **settings)
    assert not rd.run(gas, tmp_path / "two", wall_seconds=1e-9, checkpoint_seconds=0.01, **settings).finished
    rd.resume(tmp_path / "two", wall_seconds=np.inf, jobs=2)
    assert_same_run(tmp_path / "one", tmp_path / "two")


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
@pytest.mark.parametrize("start", [0, 1e-6, 1e6, "SI"])
def test_any_start_and_any_units_reach_the_boltzmann_state(method, start):
    gas, initial = (
        binary(600, 0.002).replace(drive=rd.Drive([0.002, 0.001], [0, 0.005])),
        {"translational": start},
    )
    if start == "SI":
        species = [rd.Species(one.count, 1e-3 * one.diameter, 1e-6 * one.mass) for one in gas.species]
        # Energies are 1e-10 times as large, and times 0.1 times.
        scaled_gas, initial = gas.replace(species=species, drive=rd.Drive([2e-12, 1e-12], [0, 5e-12])), {}
    result = rd.run(
        scaled_gas if start == "SI" else gas, method=method, initial=initial, collisions_per_particle=1200
    )
    measured, exact, unit = result.measured, rd.theory.boltzmann(gas), 1e-10 if start == "SI" else 1
    assert not result.warnings and result.verdict == "agrees" and "nan" not in str(result)
    # Size and density are allowed 0.4%.
    assert (
        abs(measured.temperature / unit - exact.temperature)
        < 4.5 * measured.temperature_error / unit + 0.004 * exact.temperature
    )
    assert (
        abs(measured.rotational - exact.rotational)
        < 4.5 * measured.rotational_error + 0.004 * exact.rotational
    ).all()
    assert abs(measured.power_dissipated - measured.power_input) < 4.5 * measured.power_dissipated_error
    assert measured.cooling_per_collision == pytest.approx(exact.cooling_per_collision, rel=0.015)


def test_a_large_driven_gas_is_told_of_its_flows_and_not_of_shearing():
    result = rd.run(
        one_species(4000, 0.2, 0.6, 0).replace(drive=rd.Drive(1)), transient=200, collisions_per_particle=200
    )
    assert "stirred up flows" in result.warnings[0] and result.verdict == "undecided"


@pytest.mark.parametrize(
    ("gas", "drive", "message"),
    [
        (one_species(50, 0.01, 0.9), {"translational": -1}, "noise can't cool"),
        (one_species(50, 0.01, 0.9), {"translational": [1, 2]}, "a list of 1"),
        (one_species(50, 0.01, 1, 1), {"translational": 1}, "heat for ever"),
        (one_species(50, 0.01, 0.9, -1), {"rotational": 1}, "slides on every disk"),
        (one_species(50, 0.01, 0.9, 0, kappa=0), {"rotational": 1}, "kappa = 0"),
        (binary(50).replace(beta=[[-1, 0], [0, -1]]), {"rotational": 1}, "counter-rotates"),
        (binary(50, large=1).replace(beta=[[0, -1], [-1, 0]]), {"rotational": 1}, "no other disk to grip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_drives_without_a_steady_state_are_refused(gas, drive, message):
    with pytest.raises(ValueError, match=message):
        rd.run(gas.replace(drive=rd.Drive(**drive)))


def test_case_file_sweep_and_report(tmp_path, monkeypatch, capsys):
    text = (
        case_text(collisions_per_particle=500)
        + "[drive]\nrotational = [0.01, 0]\n[sweep]\ndrive.translational = [0.01, 0.08]"
    )
    (tmp_path / "case.toml").write_text(text)
    monkeypatch.chdir(tmp_path)
    assert main(["run", "case.toml", "-o", "run", "--figure", "run.png"]) == 0
    printed = capsys.readouterr().out
    assert "   T_1^tr  " in printed and "power dissipated" in printed
    assert main(["theory", "--no-transport", "case.toml", "--json"]) == 0
    assert '"temperature": ' in capsys.readouterr().out
    rd.sweep(tmp_path / "case.toml", tmp_path / "out", jobs=1)
    found = [row for row in rows(tmp_path / "out/results.csv") if row["quantity"] == "temperature"]
    assert [float(row["measured"]) for row in found] == pytest.approx(
        [float(row["boltzmann"]) for row in found], rel=0.05
    )
    rd.validation.report([tmp_path / "out", tmp_path / "run"], tmp_path / "chunk.html")
    assert "approach to the steady state" in (tmp_path / "chunk.html").read_text()


def test_power_is_measured_after_a_start_far_too_hot():
    measured = rd.run(one_species(100, 0.01, 0.8, 0.5).replace(drive=rd.Drive(1e-24))).measured
    assert measured.power_dissipated / 1e-24 == pytest.approx(
        0.99, abs=4.5 * measured.power_dissipated_error / 1e-24
    )

"""Measurements in space, on states whose answers are known."""

import math
import shutil
from dataclasses import replace

import freud
import gsd.hoomd
import h5py
import MDAnalysis
import numpy as np
import pytest
from helpers import ROOT, binary, command, one_species
from MDAnalysis.analysis.msd import EinsteinMSD
from PIL import Image

import roughdisks as rd
from roughdisks import structure
from roughdisks._model.frame import Frame


def frame(gas, positions, velocities, box):
    species = np.repeat(np.arange(len(gas.counts)), gas.counts)
    return Frame(0, 0.0, 0.0, positions, velocities, np.zeros(len(species)), species, box, None, gas)


def lattice(side, velocities=None):
    x = 2.0 * np.indices((side, side)).reshape(2, -1).T + 1
    return frame(one_species(side**2, None), x, velocities(x) if velocities else x[::-1], 2.0 * side)


def test_ideal_gas():
    gas, rng = binary(40_000, None, large=10_000), np.random.default_rng(1)
    velocities = rng.normal(size=(40_000, 2)) / np.sqrt(np.repeat(gas.masses, gas.counts))[:, None]
    ideal = frame(gas, rng.uniform(0, 200, (40_000, 2)), velocities, 200.0)
    assert structure.pair_correlation(ideal, 8, 4).g == pytest.approx(np.ones((2, 2, 4)), abs=0.04)
    factors = structure.structure_factors(ideal)
    for values in (factors.density, factors.longitudinal, factors.transverse):
        assert values[20:].mean() == pytest.approx(1, abs=0.04)
    found = structure.fields(ideal)
    assert found.temperature.mean() == pytest.approx(1, abs=0.025)
    assert found.packing_fraction.mean() == pytest.approx(math.pi / 4 * 70_000 / 200**2)
    assert abs(structure.energy([ideal, replace(ideal, log_time=1)]).flow_share).max() < 0.005


def test_lattice():
    found = structure.pair_correlation(lattice(20), 4.2, 14)
    neighbours = found.g[0, 0] * np.diff(math.pi * np.linspace(0, 4.2, 15) ** 2) * 399 / 40**2
    assert neighbours == pytest.approx(4.0 * np.isin(range(14), [6, 9, 13]))
    density = structure.structure_factors(lattice(20), 21).density
    assert density[:19].max() < 1e-9 and density[19] > 10  # the Bragg peak


@pytest.mark.parametrize("kind", ["transverse", "longitudinal"])
def test_imposed_wave(kind):
    k, direction = 2 * math.pi * 3 / 240, [kind == "longitudinal", kind == "transverse"]
    wave = lattice(120, lambda x: np.outer(np.sin(k * x[:, 0]), direction))
    factors = structure.structure_factors(wave, 5)
    other = factors.transverse if kind == "longitudinal" else factors.longitudinal
    # Two of the third ring's 16 wave vectors have all the power, N each.
    assert getattr(factors, kind) == pytest.approx([0, 0, 120**2 / 8, 0, 0], abs=1e-3) and other.max() < 1e-6
    found, middles = structure.fields(wave, 60), np.arange(2, 240, 4)
    assert found.flow[:, 7, int(kind == "transverse")] == pytest.approx(np.sin(k * middles), abs=0.005)
    assert found.vorticity[:, 7] == pytest.approx(k * np.cos(k * middles) * direction[1], abs=0.025 * k)
    assert structure.energy([wave, replace(wave, log_time=1)], 60).flow_share[0] > 0.99


def test_contact_value_is_that_of_the_collision_rate():
    """The line through the first bins misses the curve's value at contact by about 0.5%."""
    result = rd.run(binary(4000, 0.4, 1, -1), collisions_per_particle=200)
    sim, total = rd.Simulation(result.gas), 0
    for _ in range(150):
        sim.advance(time=1)
        total += (found := structure.pair_correlation(sim, 2.4, 60)).g / 150
    for (i, j), contact in (((0, 0), 1), ((1, 1), 2)):
        near = (found.r > contact) & (found.r < contact + 0.16)
        at_contact = np.polyfit(found.r[near] - contact, total[i, j, near], 1)[1]
        assert at_contact == pytest.approx(result.measured.contact_value[i, j], rel=0.04)


def test_uniform_gas_follows_haffs_law():
    sim, frames = rd.Simulation(one_species(4000, 0.001, 0.9, 0.9)), []
    for _ in range(6):
        sim.advance(collisions=20_000)
        frames.append(sim.frame())
    found = structure.energy(frames)
    assert found.log_energy[-1] == pytest.approx(sim.log_translational[0]) and np.ptp(found.log_haff) > 2
    assert found.log_energy == pytest.approx(found.log_haff, abs=0.1)


@pytest.mark.parametrize("drive", [None, rd.Drive(1)], ids=["drifting", "driven"])
def test_images_unwrap_the_way_through_rescalings(drive):
    start = rd.Simulation(binary(20, 0.2, 1, 1))
    gas = start.gas.replace(alpha=0.9, drive=drive) if drive else start.gas
    sim = rd.Simulation.from_state(gas, start.positions, start.velocities + np.array([0.7, -0.3]))
    sim._engine._free_paths, sim._engine.system["rescale_at"], way = 10, 0, sim.positions
    for _ in range(1500):
        before = sim.positions
        sim.advance(time=0.1)
        step = sim.positions - before
        way += step - sim.box * np.rint(step / sim.box)
    assert sim.positions + sim.images * sim.box == pytest.approx(way) and abs(sim.images).max() > 3


def test_scaled_velocities_outlast_the_true_ones():
    sim = rd.Simulation(one_species(50, 0.01, 0.5, 0))
    sim.advance(collisions=200_000)
    assert not sim.velocities.any() and np.mean(sim.scaled_velocities**2) == pytest.approx(1)


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5md"
    rd.run(
        binary(60, 0.02), path, transient=0, collisions_per_particle=100, frame_interval=20, wall_seconds=1e-9
    )
    rd.resume(path, wall_seconds=math.inf)
    return path


@pytest.mark.filterwarnings("ignore")
def test_freud_and_mdanalysis_find_the_same_displacement(run_file, tmp_path):
    result = rd.load(run_file)
    ours = structure.mean_square_displacement(result).squared.mean(axis=1)
    assert ours[-1] > 3 * result.frames[0].box ** 2
    rd.export(run_file, tmp_path / "run.gsd")
    with gsd.hoomd.open(tmp_path / "run.gsd") as frames:
        positions, images = (
            np.array([getattr(one.particles, key) for one in frames]) for key in ("position", "image")
        )
        msd = freud.msd.MSD(freud.Box.from_box(frames[0].configuration.box), mode="direct").compute(
            positions, images
        )
    assert msd.msd == pytest.approx(ours, rel=1e-4)

    universe = MDAnalysis.Universe.empty(60).load_new(str(run_file), format="H5MD", convert_units=False)
    with h5py.File(run_file) as file:
        images = file["particles/trajectory/image/value"][()]
    universe.load_new(
        np.array([step.positions + images[step.frame] * step.dimensions[:3] for step in universe.trajectory])
    )
    # It averages over origins, of which the longest lag has only the first.
    assert EinsteinMSD(universe, msd_type="xy", fft=False).run().results.timeseries[-1] == pytest.approx(
        ours[-1], rel=1e-4
    )


def test_released_files_have_no_images_and_say_so(tmp_path):
    for source in (ROOT / "tests/data").glob("v1-unfinished.*"):
        shutil.copy(source, tmp_path)
    result = rd.resume(tmp_path / "v1-unfinished.h5md", wall_seconds=100)
    assert structure.energy(result).log_energy.size == len(result.frames)
    with pytest.raises(ValueError, match="kept no periodic images"):
        structure.mean_square_displacement(result)


def test_movie_and_report_of_a_sheared_gas(run_file, tmp_path):
    assert command("movie", run_file, tmp_path / "disks.gif").returncode == 0
    assert Image.open(tmp_path / "disks.gif").n_frames == 6
    with pytest.warns(UserWarning, match="too large"):
        result = rd.run(
            one_species(6000, 0.2, 0.8, 0.5),
            tmp_path / "large",
            collisions_per_particle=60,
            frame_interval=30,
        )
    rd.plots.movie(result, tmp_path / "fields.webp")
    assert Image.open(tmp_path / "fields.webp").n_frames == len(result.frames)
    rd.validation.report(tmp_path / "large", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.count("<img") == 5 and "is in the flow" in page and "Temperature ratios" not in page
    with pytest.raises(ValueError, match="two or more frames"):
        structure.energy(rd.Simulation(binary()))


def test_a_driven_gas_diffuses_about_its_centre_of_mass():
    sim = rd.Simulation(binary(40, 0.05).replace(drive=rd.Drive(1e-3)), translational=0.05)
    first = sim.frame()
    sim.advance(collisions=20_000)
    last, masses = sim.frame(), sim.gas.masses[sim.species]
    way = last.positions - first.positions + (last.images - first.images) * sim.box
    drift = np.average(way, axis=0, weights=masses)
    expected = ((way - drift) ** 2).sum(axis=1).reshape(2, -1).mean(axis=1)
    assert structure.mean_square_displacement([first, last]).squared[1] == pytest.approx(expected)
    assert np.isnan(structure.energy([first, last]).log_haff).all()


def test_a_drift_beyond_what_the_images_can_count_leaves_the_displacement_alone():
    start = rd.Simulation(one_species(100, 0.05, 0.8, 0.5))
    sim = rd.Simulation.from_state(start.gas, start.positions, start.velocities + np.array([0.7, -0.3]))
    frames, way = [sim.frame()], 0
    for _ in range(1000):  # in steps so short that no disk gains half a box on the first
        sim.advance(collisions=20)
        frames.append(sim.frame())
        step = frames[-1].positions - frames[-2].positions
        step -= step[0]
        way += step - sim.box * np.rint(step / sim.box)
    assert sim.time > 2**40 * sim.box
    found = structure.mean_square_displacement(frames[::1000]).squared[1, 0]
    assert found == pytest.approx(way.var(axis=0).sum(), rel=1e-6)


def test_frames_of_earlier_releases_hold_the_centres_velocity():
    now = rd.Simulation(binary(200, 0.1)).frame()
    drifting, swamped = (replace(now, velocities=now.velocities + speed) for speed in (1e3, 1e20))
    assert structure.fields(drifting).flow == pytest.approx(structure.fields(now).flow, abs=1e-9)
    with pytest.warns(UserWarning, match="velocities are lost"):
        found = structure.structure_factors(swamped)
    assert np.isnan(found.transverse).all() and found.density == pytest.approx(
        structure.structure_factors(now).density
    )

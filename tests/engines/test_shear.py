"""Shear over long times, and through files. test_boxes.py checks it event by event."""

from fractions import Fraction
from itertools import pairwise

import freud
import gsd.hoomd
import h5py
import numpy as np
import pytest
from any_box import deepest_overlap, follow
from helpers import assert_same_run, energy

import roughdisks as rd
from roughdisks._model.frame import frame_size
from roughdisks._model.gas import box_of


def disks(count=60, phi=0.3, rate=0.3, alpha=0.9, beta=0.5, **more):
    return rd.Mixture(
        [rd.Species(count, 1, 1)], alpha, beta, phi, box=rd.Box(aspect=1.3, shear_rate=rate), **more
    )


def unwrapped(frame):
    return (
        frame.positions + frame.images * frame_size(frame) + np.outer(frame.images[:, 1], [frame.offset, 0])
    )


def closest(box, positions):
    points = box.wrap(np.pad(positions[:, :2], [(0, 0), (0, 1)]))
    return (
        freud.AABBQuery(box, points)
        .query(points, {"r_max": 2, "exclude_ii": True})
        .toNeighborList()
        .distances.min()
    )


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
@pytest.mark.parametrize("drive", [None, rd.Drive(0.1, 0.1, drag=0.01)], ids=["alone", "with a drive"])
def test_the_same_bits_after_a_checkpoint(tmp_path, method, drive):
    settings = {"method": method, "transient": 10, "replicas": 2}
    rd.run(disks(drive=drive), tmp_path / "whole.h5md", collisions_per_particle=90, **settings)
    rd.run(disks(drive=drive), tmp_path / "parts.h5md", collisions_per_particle=13.3, **settings)
    for length in (41, 90):
        rd.resume(tmp_path / "parts.h5md", collisions_per_particle=length)
    assert_same_run(tmp_path / "whole.h5md", tmp_path / "parts.h5md")


def test_the_same_bits_whatever_the_jobs(tmp_path):
    for jobs in (1, 2):
        rd.run(disks(), tmp_path / f"{jobs}.h5md", collisions_per_particle=50, replicas=2, jobs=jobs)
    assert_same_run(tmp_path / "1.h5md", tmp_path / "2.h5md")


def test_the_offset_is_precise_after_a_strain_of_a_million():
    """The offset against exact arithmetic, and then the next collisions against all pairs."""
    rate, width, height = -0.3, 3.7, 4.3
    sim = rd.Simulation(disks(4, None, alpha=0.5).replace(box=rd.Box(width, height, shear_rate=rate)))
    sim.advance(time=1e6 / abs(rate))
    way = Fraction(rate) * Fraction(height) * Fraction(sim.time) / Fraction(width)
    assert sim.offset / width == pytest.approx(float(way - round(way)), abs=1e-8)
    assert sim.collisions > 1e6 and deepest_overlap(sim) < 1e-12 and follow(sim, 30)[0] > 3


def test_a_simulation_heats_elastic_disks():
    sim = rd.Simulation(disks(alpha=1, beta=-1))
    energies = [energy(sim)]
    for _ in range(3):
        sim.advance(3000)
        energies.append(energy(sim))
    assert (np.diff(energies) > 0).all() and energies[-1] > 5 * energies[0]


@pytest.fixture(scope="module", params=[0.3, -0.3])
def filmed(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("filmed") / "run.h5md"
    result = rd.run(
        disks(rate=request.param), path, collisions_per_particle=30, transient=0, frame_interval=0.4
    )
    rd.export(path, path.with_suffix(".gsd"))
    return path, result


@pytest.mark.filterwarnings("ignore:Specifying z-dimensions")
def test_h5md_and_gsd_describe_the_sheared_cell(filmed):
    path, result = filmed
    assert max(abs(frame.offset) / frame.box[0] for frame in result.frames) > 0.45
    assert result.frames[-1].images[:, 1].any()
    with h5py.File(path) as file, gsd.hoomd.open(path.with_suffix(".gsd")) as exported:
        group = next(iter(file["particles"].values()))
        for k, frame in list(enumerate(result.frames))[1:]:
            edges, places, images = (group[f"{name}/value"][k] for name in ("box/edges", "position", "image"))
            box = freud.Box.from_matrix(edges.T, dimensions=2)
            assert closest(box, places) == pytest.approx(1, abs=1e-4)  # a frame is taken at a collision
            assert box.unwrap(places, images)[:, :2] == pytest.approx(unwrapped(frame), abs=1e-3)
            disks, box = (
                exported[k].particles,
                freud.Box.from_box(exported[k].configuration.box, dimensions=2),
            )
            assert closest(box, disks.position) == pytest.approx(1, abs=1e-4)
            places = box.unwrap(disks.position, disks.image)[:, :2] + frame_size(frame) / 2
            assert places == pytest.approx(unwrapped(frame), abs=1e-3)


def test_unwrapped_paths_have_no_jumps(filmed):
    """Not where a disk crosses the sliding edge, nor where the offset wraps round."""
    frames, rate = filmed[1].frames, box_of(filmed[1].gas).shear_rate
    for before, after in pairwise(frames[1:]):
        elapsed, (width, height) = np.exp(after.log_time) - np.exp(before.log_time), after.box
        step = unwrapped(after) - unwrapped(before)
        step[:, 0] -= rate * elapsed * ((unwrapped(after) + unwrapped(before))[:, 1] - height) / 2
        assert abs(step).max() < width / 3


@pytest.mark.parametrize("suffix", [".h5md", ".gsd"])
def test_a_run_starts_from_a_sheared_frame(filmed, suffix):
    path, result = filmed
    last, copy = result.frames[-1], path.with_name(f"again{suffix}.h5md")
    initial = {"file": str(path.with_suffix(suffix))}
    first = rd.run(result.gas, copy, initial=initial, collisions_per_particle=1, frame_interval=50).frames[0]
    assert first.offset == pytest.approx(last.offset, abs=1e-4)
    assert first.positions == pytest.approx(last.positions, abs=1e-3)
    assert first.true_velocities == pytest.approx(last.true_velocities, abs=1e-3)


def test_a_simulation_goes_on_from_a_frame_as_its_original_does():
    sim = rd.Simulation(disks())
    sim.advance(1000)
    sim.advance(time=0.01)
    frame = sim.frame()
    twin = rd.Simulation.from_state(
        sim.gas, frame.positions, frame.true_velocities, frame.true_spins, offset=frame.offset
    )
    for one in (sim, twin):
        one.advance(100)
    assert twin.positions == pytest.approx(sim.positions, abs=1e-7)

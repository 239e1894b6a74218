"""Run files: resuming after anything, refusing what isn't one, and other programs' readers."""

import json
import os
import resource
import shutil
import signal
import subprocess
import time

import freud
import gsd.hoomd
import h5py
import MDAnalysis
import numpy as np
import pytest
from helpers import COMMAND, ROOT, binary, case_text, command, one_species

import roughdisks as rd
from roughdisks._runs import run

KILLS = int(os.environ.get("ROUGHDISKS_TEST_KILLS", "6"))


def contents(path):
    """Every dataset that the physics decides."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]}) if hasattr(item, "shape") else None)
    del found["parameters/case"]
    return found


def assert_same_run(a, b):
    np.testing.assert_equal(contents(a), contents(b))


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.0005)


def collisions(path):
    return rd.load(path).collisions if path.exists() else 0


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "run.h5md"
    rd.run(binary(100, 0.1), path, collisions_per_particle=80, transient=20, frame_interval=25, seed=7)
    return path


def test_file_describes_itself(finished):
    result = rd.load(finished)
    direct = rd.run(binary(100, 0.1), collisions_per_particle=80, transient=20, seed=7)
    assert result.as_dict() == direct.as_dict() and result.histograms.spin.sum() == 40 * 100
    with h5py.File(finished) as file:
        assert json.loads(file["roughdisks/results"][()]) == result.as_dict()
        assert file["parameters"].attrs["seed"] == 7 and b"alpha = 0.8" in file["parameters/case"][()]
    assert [path.name for path in finished.parent.iterdir()] == ["run.h5md"]

    sim, frame = rd.Simulation(result.gas, seed=7), result.frames[3]
    sim.advance(collisions=3750)
    assert len(result.frames) == 5 and np.array_equal(frame.positions, sim.positions)
    assert frame.velocities * np.exp(frame.log_temperature / 2) == pytest.approx(sim.velocities)
    assert frame.spins * np.exp(frame.log_temperature / 2) == pytest.approx(sim.spins)
    assert np.exp(frame.log_temperature) == pytest.approx(sim.translational.mean())


def test_survives_kill_9_at_random_moments(tmp_path):
    """Checkpoints follow each other without a pause, and every other kill waits for a write to begin."""
    case, path, rng = tmp_path / "case.toml", tmp_path / "run.h5md", np.random.default_rng(1)
    settings = {
        "collisions_per_particle": 1200 * KILLS,
        "replicas": 2,
        "frame_interval": 97,
        "checkpoint_seconds": 0.001,
    }
    case.write_text(case_text(**settings))
    temporary, reached, during_writes = tmp_path / ".run.h5md.tmp", 0, 0
    for kill in range(KILLS):
        temporary.unlink(missing_ok=True)
        process = start("resume", path) if kill else start("run", case, "-o", path)
        try:
            wait_for(temporary.exists if kill else path.exists, process)
            time.sleep(rng.uniform(0, 0.3) * (kill > 0))
            if kill % 2:
                wait_for(temporary.exists, process)
                time.sleep(rng.uniform(0, 0.01))
        finally:
            process.kill()
            process.communicate()
        during_writes += temporary.exists()
        assert collisions(path) >= reached
        reached = collisions(path)
    print(f"{KILLS} kills, {during_writes} during writes, {reached} collisions")
    assert reached and during_writes and not rd.load(path).finished
    with pytest.MonkeyPatch.context() as patch:  # the rest needs no checkpoints
        patch.setattr(time, "monotonic", lambda: 0.0)
        rd.resume(path)
    rd.run(case, tmp_path / "whole.h5md", checkpoint_seconds=1000)
    assert_same_run(path, tmp_path / "whole.h5md")


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_signal_saves_and_a_second_writer_is_refused(tmp_path, number, code):
    case, path = tmp_path / "case.toml", tmp_path / "run.h5md"
    case.write_text(case_text(collisions_per_particle=1e9, checkpoint_seconds=1e6))
    process = start("run", case, "-o", path)
    try:
        assert "Simulating" in process.stderr.readline() or "Simulating" in process.stderr.readline()
        assert collisions(path) == 0
        for attempt in (lambda: rd.resume(path), lambda: rd.run(case, path, overwrite=True)):
            with pytest.raises(ValueError, match="being written by another run"):
                attempt()
        process.send_signal(number)
        err = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == code and "roughdisks resume" in err and "Traceback" not in err
    shown = json.loads(command("show", path, "--json").stdout)
    assert shown["collisions"] > 0 and not shown["finished"] and "unfinished" in shown["warnings"][0]


@pytest.mark.parametrize(
    "settings", [{"frame_interval": 7}, {"method": "dsmc"}, {"initial": {"mean_spin": 1}}], ids=str
)
def test_time_limits_and_extensions_end_as_one_run(tmp_path, settings):
    gas, pieces, whole = binary(40, 0.05), tmp_path / "pieces.h5md", tmp_path / "whole.h5md"
    settings = settings | {"replicas": 2, "transient": 5}
    assert not rd.run(gas, pieces, collisions_per_particle=11, wall_seconds=1e-9, **settings).finished
    while not rd.resume(pieces).finished:
        pass
    assert not rd.resume(pieces, collisions_per_particle=5000).finished
    assert rd.resume(pieces, wall_seconds=1e6).finished
    rd.run(gas, whole, collisions_per_particle=5000, **settings)
    assert_same_run(pieces, whole)
    with pytest.raises(ValueError, match="at least the run's own 5000"):
        rd.resume(pieces, collisions_per_particle=10)


def test_checkpoints_stay_small_as_frames_pile_up(tmp_path, monkeypatch):
    path, sizes, write = tmp_path / "run.h5md", [], run._Session._write

    def measured_write(session, *arguments):
        write(session, *arguments)
        sizes.append(path.stat().st_size)

    monkeypatch.setattr(run._Session, "_write", measured_write)
    result = rd.run(
        one_species(100, 0.1),
        path,
        collisions_per_particle=20_000,
        frame_interval=20,
        checkpoint_seconds=0.01,
    )
    assert len(result.frames) == 1002 and len(sizes) > 4
    assert max(sizes[:-1]) < 400_000 < 5_000_000 < sizes[-1]


def test_full_disk_keeps_the_last_checkpoint(tmp_path):
    gas, path = binary(100, 0.05), tmp_path / "run.h5md"
    rd.run(gas, path, collisions_per_particle=20)
    before, limit = path.read_bytes(), path.stat().st_size + 20_000
    done = command(
        *("resume", path, "--collisions-per-particle", 2000),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 1 and "can't write" in done.stderr and "last checkpoint" in done.stderr
    assert (
        "Traceback" not in done.stderr and path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
    )


def test_existing_file_is_replaced_only_when_asked_by_a_run_that_starts(tmp_path):
    path = tmp_path / "run.h5md"
    path.write_text("precious")
    with pytest.raises(ValueError, match="exists"):
        rd.run(binary(), path)
    for target in (path, tmp_path / "new.h5md"):
        with pytest.raises(ValueError, match="no way to fit"):
            rd.run(one_species(3, 0.75), target, overwrite=True)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]
    assert rd.run(binary(), path, overwrite=True, collisions_per_particle=2).collisions == collisions(path)


def test_wrong_files_are_named_for_what_they_are(finished, tmp_path):
    path, whole = tmp_path / "bad.h5md", finished.read_bytes()

    def refused(message):
        for reader in (rd.load, rd.resume):
            with pytest.raises(ValueError, match=message):
                reader(path)

    refused("No such file")
    for content, message in (
        (b"", "empty"),
        (whole[:5000], "truncated"),
        (whole[:-1], "truncated"),
        (b"x,y", "isn't HDF5"),
    ):
        path.write_bytes(content)
        refused(message)
    h5py.File(path, "w").close()
    refused("another program")
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        offset = file["roughdisks/replicas/0/record/histograms/spin"].id.get_chunk_info(0).byte_offset
        file["roughdisks"].attrs["format_version"] = 2
    refused("newer format version 2")
    path.write_bytes(whole[:offset] + b"\x55" + whole[offset + 1 :])
    refused("damaged")


def test_last_frame_is_the_last_state_and_never_another_runs(tmp_path):
    path, settings = (
        tmp_path / "run.h5md",
        {"transient": 0, "collisions_per_particle": 25, "frame_interval": 10},
    )
    first = rd.run(binary(), path, **settings)
    assert [frame.collisions for frame in first.frames] == [0, 1000, 2000, 2500]
    rd.run(binary(), path, overwrite=True, seed=2, **settings)
    with pytest.raises(ValueError, match="has changed"):
        first.frames[0]


def test_inputs_are_never_the_output(finished, tmp_path):
    for output in (finished, tmp_path / "case.toml"):
        with pytest.raises(ValueError, match="not an input"):
            rd.run(binary(100, 0.1), output, initial={"file": finished}, overwrite=True)


@pytest.mark.parametrize("suffix", [".h5md", ".gsd"])
def test_earlier_species_are_matched_by_name(tmp_path, suffix):
    species = [rd.Species(10, 1, 1, name="\N{GREEK SMALL LETTER SIGMA}"), rd.Species(20, 1, 4, name="b")]
    rd.run(rd.Mixture(species, 1, 1, 0.1), tmp_path / "a.h5md", collisions_per_particle=2)
    rd.export(tmp_path / "a.h5md", tmp_path / "a.gsd")
    swapped = rd.run(rd.Mixture(species[::-1], 1, 1), initial={"file": tmp_path / f"a{suffix}"})
    assert swapped.frames[0].species.tolist() == [1] * 10 + [0] * 20


def test_lost_frame_log_is_named(tmp_path):
    path = tmp_path / "run.h5md"
    rd.run(binary(), path, frame_interval=1, wall_seconds=1e-9)
    (tmp_path / "run.h5md.frames").unlink()
    with pytest.raises(ValueError, match=r"run\.h5md\.frames is missing"):
        rd.resume(path)


@pytest.mark.parametrize("name", ["v1-edmd", "v1-dsmc", "v1-unfinished"])
def test_files_of_every_released_format_open_and_go_on(name, tmp_path):
    for source in (ROOT / "tests/data").glob(f"{name}.*"):
        shutil.copy(source, tmp_path)
    path = tmp_path / f"{name}.h5md"
    with h5py.File(path) as file:
        stored = json.loads(file["roughdisks/results"][()])
    result = rd.load(path)
    for key in ("translational", "rotational", "rotational_error", "contact_value"):
        np.testing.assert_allclose(getattr(result.measured, key), np.array(stored["measured"][key], float))
    assert result.collisions == stored["collisions"] and all(
        len(frame.spins) == 20 for frame in result.frames
    )
    longer = rd.resume(path, collisions_per_particle=100, wall_seconds=1000)
    assert longer.finished and longer.collisions == 1100 * stored["replicas"]
    assert longer.series[0].log_time[:5].tolist() == result.series[0].log_time[:5].tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mdanalysis_reads_the_trajectory(finished):
    frames = rd.load(finished).frames
    universe = MDAnalysis.Universe.empty(100).load_new(str(finished), format="H5MD", convert_units=False)
    assert len(universe.trajectory) == len(frames)
    for step, frame in zip(universe.trajectory, frames, strict=True):
        assert step.positions[:, :2] == pytest.approx(frame.positions, rel=1e-6)
        assert step.velocities[:, :2] == pytest.approx(frame.velocities, rel=1e-6)
        assert step.dimensions[0] == pytest.approx(frame.box) and step.time == frame.collisions / 50


def test_gsd_and_freud_read_the_export(finished, tmp_path):
    assert command("export", finished, tmp_path / "run.gsd").returncode == 0
    with gsd.hoomd.open(tmp_path / "run.gsd") as trajectory:
        assert len(trajectory) == 5
        read, frame = trajectory[-1], rd.load(finished).frames[-1]
    disks = read.particles
    assert disks.types == ["small", "large"] and disks.diameter.tolist() == [1] * 50 + [2] * 50
    assert disks.angmom[:, 3] / (2 * disks.moment_inertia[:, 2]) == pytest.approx(frame.spins, rel=1e-5)
    system = freud.locality.AABBQuery.from_system(read)
    pairs = system.query(system.points, {"r_max": 2.5, "exclude_ii": True}).toNeighborList()
    gaps = (
        pairs.distances
        - (disks.diameter[pairs.query_point_indices] + disks.diameter[pairs.point_indices]) / 2
    )
    assert system.box.is2D and gaps.min() == pytest.approx(0, abs=1e-5)  # the pair that has just collided
    with pytest.raises(ValueError, match="exists"):
        rd.export(finished, tmp_path / "run.gsd")


@pytest.mark.parametrize("suffix", [".h5md", ".gsd"])
def test_run_starts_from_an_earlier_frame(finished, tmp_path, suffix):
    earlier, source = rd.load(finished), tmp_path / f"source{suffix}"
    (rd.export if suffix == ".gsd" else shutil.copy)(finished, source)
    settings = {"collisions_per_particle": 10, "frame_interval": 10, "wall_seconds": 1e-9}
    rd.run(earlier.gas, tmp_path / "new.h5md", initial={"file": source, "frame": 2}, **settings)
    with pytest.raises(ValueError, match=r"packing_fraction = 0\.2"):
        rd.run(earlier.gas.replace(packing_fraction=0.2), initial={"file": source})
    source.unlink()  # the run file holds all that it needs
    first = rd.resume(tmp_path / "new.h5md", wall_seconds=1000).frames[0]
    for name in ("positions", "velocities", "spins", "species"):
        assert getattr(first, name) == pytest.approx(getattr(earlier.frames[2], name), rel=1e-5, abs=1e-5)


def test_frames_written_in_parts_are_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("roughdisks._storage.run_file.DISKS_PER_WRITE", 64)
    path = tmp_path / "run.h5md"
    kept = rd.run(binary(200), path, transient=0, collisions_per_particle=2).frames[-1]
    np.testing.assert_equal(vars(rd.load(path).frames[-1]), vars(kept))
    with h5py.File(path) as file:
        assert file["particles/trajectory/mass"][()].tolist() == [1] * 100 + [4] * 100
        assert file["particles/trajectory/diameter"][()].tolist() == [1] * 100 + [2] * 100

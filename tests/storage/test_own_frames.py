"""Our own frames as a start, from a run file or by way of GSD: the motion must be the true one."""

from dataclasses import replace

import freud
import gsd.hoomd
import numpy as np
import pytest
from helpers import binary, one_species

import roughdisks as rd
from roughdisks._model.case_file import Case
from roughdisks._model.frame import speed_unit
from roughdisks._model.gas import box_size
from roughdisks._storage.exporting import gsd_export
from roughdisks._storage.importing.own_disks import read_state

BRIEF = {"collisions_per_particle": 2, "transient": 0, "frame_interval": 1}
COOLING = binary(40, 0.05, alpha=0.6)
GASES = {
    "driven": COOLING.replace(drive=rd.Drive(translational=3e-4)),
    "cooling": COOLING,
    "rectangle": COOLING.replace(box=rd.Box(aspect=2.5)),
    "smooth": COOLING.replace(beta=-1),
    "partly smooth": COOLING.replace(beta=[[0.5, -1], [-1, -1]]),
}
BOTH = pytest.mark.parametrize("file", ["old.h5md", "old.gsd"])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "roughdisks._analysis.predictions.boltzmann_solution.solve", lambda _: {"problem": "it is slow"}
    )
    monkeypatch.setattr("roughdisks._analysis.predictions.boltzmann_solution._remembered", {})


def earlier(gas, length, **more):
    result = rd.run(
        gas, "old.h5md", collisions_per_particle=length, transient=0, frame_interval=length / 2, **more
    )
    rd.export("old.h5md", "old.gsd")
    return result.frames[-1]


def restarted(gas, file):
    result = rd.run(gas, "new.h5md", initial={"file": file}, **BRIEF)
    return result.frames[0], [one for one in result.warnings if file in one]


def assert_close(found, expected):
    assert abs(found - expected).max() <= 1e-6 * abs(expected).max()


@BOTH
@pytest.mark.parametrize("name", GASES)
def test_a_restart_has_the_true_motion(name, file):
    last = earlier(GASES[name], 200)
    first, notes = restarted(GASES[name], file)
    assert last.log_temperature < -2 and first.log_temperature == pytest.approx(
        last.log_temperature, abs=1e-5
    )
    assert notes == [] and last.centre_velocity.any() == (name == "driven")
    for quantity in ("true_velocities", "true_spins", "spins"):
        assert_close(getattr(first, quantity), getattr(last, quantity))


BOXES = {
    "vibrated": rd.Box(20.1, 60, gravity=0.05, bottom=rd.Wall(0.9, 0.2, amplitude=1.5, frequency=0.05)),
    "closed": rd.Box(30.1, 40, left=rd.Wall(temperature=3), bottom=rd.Wall(0.9)),
    "sheared": rd.Box(30.1, 40, shear_rate=0.2),
}


@BOTH
@pytest.mark.parametrize("name", BOXES)
def test_a_restart_keeps_the_box_and_the_phase_of_its_walls(name, file):
    last = earlier(gas := binary(40, None).replace(box=BOXES[name]), 30)
    first, notes = restarted(gas, file)
    assert notes == [] and first.box == last.box and first.offset == pytest.approx(last.offset, abs=1e-5)
    assert (first.log_time == pytest.approx(last.log_time, abs=1e-12)) == (name == "vibrated")
    for quantity in ("positions", "true_velocities", "true_spins"):
        assert_close(getattr(first, quantity), getattr(last, quantity))


@pytest.mark.parametrize("side", ["bottom", "right"])
def test_an_export_holds_the_travel_of_a_wall_and_gives_back_the_box(side):
    """HOOMD refuses a frame with a disk outside its box."""
    walls = {side: rd.Wall(amplitude=2.3, frequency=0.02)}
    gas = one_species(60, None, 0.9, 0.5).replace(box=rd.Box(15.1, 17.3, **walls))
    settings = {"collisions_per_particle": 100, "transient": 0, "frame_interval": 5}
    frames = rd.run(gas, "old.h5md", initial={"translational": 1}, **settings).frames
    rd.export("old.h5md", "old.gsd")
    size, travel = np.array([15.1, 17.3]), np.roll([0, 2.3], side == "right")
    with gsd.hoomd.open("old.gsd") as exported:
        reach = np.array([abs(frame.particles.position[:, :2]).max(axis=0) for frame in exported])
        assert exported[-1].configuration.box[:2] == pytest.approx(size + 2 * travel)
    assert (reach < size / 2 + travel).all() and (reach > size / 2).any()
    number = int((reach - size / 2).max(axis=1).argmax())
    unsized = gas.replace(box=rd.Box(**walls))
    first = rd.run(unsized, "new.h5md", initial={"file": "old.gsd", "frame": number}, **BRIEF).frames[0]
    assert first.box == pytest.approx(size, rel=1e-7) and first.box[travel.argmax()] == size[travel.argmax()]
    assert_close(first.positions, frames[number].positions)


@BOTH
def test_a_gas_too_cold_for_floats_goes_on_scaled(file):
    last = earlier(COOLING, 4000)
    first, (note,) = restarted(COOLING, file)
    assert last.log_temperature < -750 and first.log_temperature == pytest.approx(0, abs=1e-5)
    assert "scaled to T = 1" in note
    assert_close(first.velocities, last.velocities)


@BOTH
@pytest.mark.filterwarnings("ignore:With friction")
@pytest.mark.parametrize("length", [50, 3000])
def test_spins_that_outlast_the_cooling_stay_true(file, length):
    last = earlier(gas := COOLING.replace(friction=0.1), length)
    first, notes = restarted(gas, file)
    assert first.log_temperature == pytest.approx(max(last.log_temperature, np.log(1e-200)), abs=1e-5)
    assert len(notes) == (length > 50)
    assert_close(first.true_spins, last.true_spins)


@BOTH
def test_a_centre_that_would_swamp_the_disks_is_left_out(file):
    sim = rd.Simulation(COOLING)
    columns = np.c_[sim.positions, sim.velocities + 1e-7, sim.species]
    np.savetxt("disks.txt", columns, header="x y vx vy type")
    last = earlier(COOLING, 400, initial={"file": "disks.txt"})
    first, (note,) = restarted(COOLING, file)
    assert "1.41e-07" in note and first.log_temperature == pytest.approx(last.log_temperature, abs=1e-5)
    assert_close(first.velocities, last.velocities)


@pytest.mark.parametrize("name", ["driven", "cooling"])
def test_an_export_is_true_if_steady_and_keeps_the_centre_apart(name):
    last = earlier(GASES[name], 50)
    with gsd.hoomd.open("old.gsd") as frames:
        disks, log = frames[-1].particles, frames[-1].log
    unit = np.exp(last.log_temperature / 2) if name == "driven" else 1
    assert_close(disks.velocity[:, :2], unit * last.velocities)
    assert_close(disks.angmom[:, 3] / 2 / disks.moment_inertia[:, 2], unit * last.spins)
    assert log["roughdisks/centre_velocity"].tolist() == last.centre_velocity.tolist()


def test_an_export_of_the_first_release():
    """It was scaled even when driven, had the centre's velocity in the disks', and logged less."""
    last = earlier(gas := GASES["driven"], 50)
    whole = replace(last, velocities=last.true_velocities / speed_unit(last))
    old = gsd_export._converted(gas, whole, scaled=True)
    old.log = {name: values for name, values in old.log.items() if name.endswith(("/spin", "time", "ture"))}
    with gsd.hoomd.open("released.gsd", "w") as file:
        file.append(old)
    first, notes = restarted(gas, "released.gsd")
    assert_close(first.true_velocities, last.true_velocities)
    assert_close(first.true_spins, last.true_spins)
    assert notes == []


@pytest.mark.parametrize("offset", [0, 7.25, -9])
def test_rectangles_and_shear_survive_gsd(tmp_path, offset):
    gas = one_species(50, None).replace(box=rd.Box(20.1, 50.3, shear_rate=0.1 * bool(offset)))
    rng, size = np.random.default_rng(1), np.array(box_size(gas))
    positions, images = rng.random((50, 2)) * size, rng.integers(-3, 4, (50, 2), np.int32)
    frame = rd.Simulation(one_species(50, 0.1)).frame()
    frame = replace(frame, positions=positions, images=images, box=box_size(gas), offset=offset, gas=gas)
    gsd_export.write(tmp_path / "a.gsd", gas, [frame], scaled=True)
    with gsd.hoomd.open("a.gsd") as frames:
        disks, box = frames[0].particles, freud.Box.from_box(frames[0].configuration.box, dimensions=2)
    unwrapped = positions + images * size + np.outer(images[:, 1], [offset, 0])
    assert box.contains(disks.position).all()
    assert box.unwrap(disks.position, disks.image)[:, :2] + size / 2 == pytest.approx(unwrapped, abs=1e-4)
    state = read_state(Case(gas, initial={"file": "a.gsd"}))
    assert state.box == box_size(gas) and state.offset == pytest.approx(offset) and state.notes == ()
    assert state.positions % size == pytest.approx(positions, abs=1e-5)

"""Files from other programs: they are read aright, or the run says what it couldn't use."""

import gzip
import re
import zlib
from pathlib import Path

import gsd.hoomd
import numpy as np
import pytest
from helpers import binary, one_species, smallest_gap

import roughdisks as rd
from roughdisks._engines.setup import initial_state
from roughdisks._model.case_file import Case
from roughdisks._storage.importing.own_disks import read_state

GAS = binary(6, None, large=2)  # diameters 1 and 2, masses 1 and 4
SINGLE = one_species(6, None)
BOX, KINDS = 20, np.array([1, 0, 0, 1, 0, 0])
PLACES = np.array([[1.5, 2], [5, 2.25], [9, 3], [13, 17], [2, 11], [18.5, 8]])
VELOCITIES, SPINS = np.arange(12).reshape(6, 2) / 4 - 1, np.array([0.5, -1, 2, 0, 3, -0.25])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(file, gas=GAS, **initial):
    return read_state(Case(gas, initial={"file": file, **initial}))


def table(header, *columns, gas=SINGLE, fmt="%g", delimiter=" ", **initial):
    np.savetxt("disks.txt", np.column_stack(columns), fmt, delimiter, header=header, comments="")
    return read("disks.txt", gas, **{"box": BOX} | initial)


# Tables


@pytest.mark.parametrize(
    ("header", "more"),
    [("x y id radius mass", [range(6), [0.5] * 6, [1] * 6]), ("x\xa0y z vz", [[3] * 6, [0] * 6]), ("", [])],
)
def test_ordinary_headers_or_none(header, more):
    state = table(header, PLACES, *more)
    assert state.positions.tolist() == PLACES.tolist() and state.notes == () and state.velocities is None


@pytest.mark.parametrize("first", [0, 1])
def test_species_as_floats(first):
    assert table("# x y type", PLACES, KINDS + first, gas=GAS, fmt="%.18e").species.tolist() == KINDS.tolist()


@pytest.mark.parametrize("delimiter", [" ", ",", ", ", ";", "\t"])
def test_the_case_names_the_columns(delimiter):
    columns = ["skip", "y", "x", "vx", "vy"]
    state = table("", range(6), PLACES[:, ::-1], VELOCITIES, delimiter=delimiter, columns=columns)
    assert state.positions.tolist() == PLACES.tolist() and state.velocities.tolist() == VELOCITIES.tolist()


def test_columns_that_overrule_a_header_are_noted():
    state = table("x y", PLACES, columns=["y", "x"])
    assert state.positions.tolist() == PLACES[:, ::-1].tolist() and "header x, y" in state.notes[0]


@pytest.mark.parametrize(
    ("header", "more", "initial", "message"),
    [
        ("", [SPINS], {}, r"no header.*columns = \["),
        ("r phi", [], {}, "no header"),
        ("# vx vy", [], {}, "no header"),
        ("", [SPINS], {"columns": ["x", "y"]}, "names 2 columns"),
        ("", [SPINS], {"columns": ["x", "y", "spn"]}, "did you mean 'spin'"),
        ("", [], {"columns": "xy"}, "a list"),
        ("x y z", [range(6)], {}, "line 3: z is 1, not 0.*one plane"),
        ("x y vx vy vz", [VELOCITIES, SPINS], {}, "vz is 0.5"),
    ],
)
def test_doubtful_tables(header, more, initial, message):
    with pytest.raises(ValueError, match=message):
        table(header, PLACES, *more, **initial)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("radius", "diameter 6.*diameter 1"),
        ("diameter", "diameter 3.*diameter 1"),
        ("mass", "mass 3.*mass 1"),
    ],
)
def test_a_table_that_contradicts_the_case(name, words):
    with pytest.raises(ValueError, match=f"overlap.*{words}"):  # the note goes with the refusal it explains
        crowded = table(f"x y {name}", PLACES / 10, [3] * 6)
        initial_state.adopt(SINGLE, crowded._replace(velocities=VELOCITIES))
    assert len(crowded.notes) == 1


def test_spins_without_velocities_are_kept_or_given_up_aloud():
    state = table("x y omega", PLACES, SPINS)
    whole = initial_state.complete(SINGLE, Case(SINGLE).motion, state, initial_state.generator(1))
    assert whole.spins.tolist() == SPINS.tolist() and np.mean(whole.velocities**2) == pytest.approx(1)
    state = table("x y omega", PLACES, SPINS, rotational=2)
    assert state.spins is None and "spins" in state.notes[0]


@pytest.mark.parametrize(("fmt", "kind"), [("%g", float), ("%.4f", float), ("%.2f", float), ("%.18e", "f4")])
def test_touching_disks_survive_rounding(fmt, kind):
    gas, overlapping = one_species(100, 0.4), 0
    sim = rd.Simulation(gas)
    for _ in range(20):
        sim.advance(collisions=50)
        state = table("x y", sim.positions.astype(kind), gas=gas, fmt=fmt, box=sim.box)
        again = rd.Simulation._around(initial_state.adopt(gas, state._replace(velocities=sim.velocities)))
        overlapping += smallest_gap(again) < -1e-9
        assert bool(state.notes) == (smallest_gap(again) < -1e-3)
        again.advance(collisions=2000)
        assert smallest_gap(again) > -1e-9
    assert overlapping


@pytest.mark.parametrize(("x", "fmt"), [(2.499, "%.6f"), (2.4, "%g")])
def test_an_overlap_beyond_rounding_is_refused(x, fmt):
    state = table("x y", np.r_[PLACES[:5], [[x, 2]]], fmt=fmt)
    with pytest.raises(ValueError, match=r"disks 0 and 5 .* overlap"):
        initial_state.adopt(SINGLE, state._replace(velocities=VELOCITIES))


WALLED = rd.Box(BOX, gravity=0.5, left=rd.Wall(), bottom=rd.Wall(amplitude=0.2, frequency=0.5))


@pytest.mark.parametrize("place", [(15, 0.49), (15, 19.51), (0.49, 15), (19.51, 15)])
@pytest.mark.parametrize("speed", [-1, 0, 1])
def test_a_disk_rounded_into_a_wall_is_noted_and_gets_out(place, speed):
    gas = SINGLE.replace(box=WALLED)
    velocities = np.r_[VELOCITIES[:5], [[speed, speed]]]
    np.savetxt("disks.txt", np.r_[PLACES[:5], [place]], "%.2f")
    state = read("disks.txt", gas)
    (note,) = state.notes
    assert "into a wall by up to 0.01," in note
    sim = rd.Simulation._around(initial_state.adopt(gas, state._replace(velocities=velocities)))
    sim.advance(collisions=50)
    floor = 0.2 * np.sin(np.pi * sim.time)
    assert (sim.positions - [0, floor]).min() > 0.5 - 1e-9 and sim.positions.max() < 19.5 + 1e-9


@pytest.mark.parametrize(
    ("y", "fmt", "advice"), [(0.49, "%.4f", "0.5$"), (0.4, "%.1f", "0.5$"), (-3, "%g", "shift")]
)
def test_a_disk_in_a_wall_beyond_rounding_is_refused(y, fmt, advice):
    np.savetxt("disks.txt", np.r_[PLACES[:5], [[15, y]]], fmt)
    state = read("disks.txt", gas := SINGLE.replace(box=WALLED))
    with pytest.raises(ValueError, match=f"disk 5 .* bottom wall.*{advice}"):
        initial_state.adopt(gas, state._replace(velocities=VELOCITIES))


# LAMMPS dumps


def dump(names="x y", places=PLACES - 5, bounds="pp pp pp\n-5 15\n-5 15\n-0.5 0.5"):
    rows = np.c_[range(1, 7), KINDS + 1, places, VELOCITIES, SPINS][[4, 0, 5, 2, 1, 3]]
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n6\nITEM: BOX BOUNDS {bounds}\n"
    body = "".join(" ".join(f"{value:g}" for value in row) + " \n" for row in rows)
    return f"{head}ITEM: ATOMS id type {names} vx vy omegaz\n{body}"


def read_dump(content, **initial):
    with open("dump", "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return read("dump", **initial)


DUMPS = {
    "plain": dump(),
    "scaled": dump("xs ys zs", np.c_[PLACES / BOX, [0.5] * 6]),
    "unwrapped": dump("xu yu", PLACES - 5 + BOX * np.arange(-6, 6).reshape(6, 2)),
    "scaled and unwrapped": dump("xsu ysu", PLACES / BOX - 2),
    "units and time": "ITEM: UNITS\nlj\nITEM: TIME\n0.5\n" + dump(),
    "no tilt": dump(bounds="xy xz yz pp pp ff\n-5 15 0\n-5 15 0\n-1 1 0"),
    "edge vectors": dump(bounds="abc origin pp pp pp\n20 0 0 -5\n0 20 0 -5\n0 0 1 -0.5"),
    "other letter case": dump("X Y").replace("vx vy omegaz", "Vx VY Omega"),
    "gzip without its end": gzip.compress(dump().encode())[:-8],
    "next frame just begun": dump() + "ITE",
    "gzip": gzip.compress(dump().encode()),
    "Windows": dump().replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("name", DUMPS)
def test_dump(name):
    state = read_dump(DUMPS[name])
    assert state.box == BOX and state.positions % BOX == pytest.approx(PLACES) and state.notes == ()
    np.testing.assert_equal(state[1:4], (VELOCITIES, SPINS, KINDS))


def test_any_frame_of_a_dump():
    text = "".join(dump(places=PLACES - 5 + k / 4) for k in range(3))
    for frame, shift in ((0, 0), (1, 0.25), (-1, 0.5), (-3, 0)):
        assert read_dump(text, frame=frame).positions == pytest.approx(PLACES + shift)
    with pytest.raises(ValueError, match="one of the 3 frames"):
        read_dump(text, frame=3)
    for cut in (8, 60, len(dump()) - 20):
        with pytest.raises(ValueError, match="cut short"):
            read_dump(text[:-cut])
        assert read_dump(text[:-cut], frame=-2).positions == pytest.approx(PLACES + 0.25)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_dump_cut_anywhere_gives_a_whole_frame_or_names_one(zipped):
    first, second = dump(), dump(places=PLACES - 4).replace(" \n", "\n")
    for length in range(0, len(second), 1 if zipped else 2):
        content = (first + second[:length]).encode()
        if zipped:  # as a job leaves it that is killed after a flush
            packer = zlib.compressobj(wbits=31)
            content = packer.compress(content) + packer.flush(zlib.Z_SYNC_FLUSH)
        try:
            state = read_dump(content)
        except ValueError as error:
            assert "frame = 0" in str(error)
            state = read_dump(content, frame=0)
        assert state.positions.tolist() == PLACES.tolist() and state.notes == ()


def test_a_last_number_that_may_be_cut_short_is_noted():
    text = dump().replace(" 0 \n", " 2.5e-05\n")
    assert read_dump(text).notes == ()
    (note,) = read_dump(text.removesuffix("e-05\n")).notes
    assert "line 15: omegaz = 2.5 " in note and "cut short" in note

    table("x y omega", PLACES, SPINS, fmt="%.6e")
    whole = Path("disks.txt").read_text()
    for cut, notes in ((1, 0), (2, 1), (5, 1)):
        Path("disks.txt").write_text(whole[:-cut])
        assert len(read("disks.txt", SINGLE, box=BOX).notes) == notes


def test_motion_under_other_names_is_noted_and_can_be_named():
    text = dump().replace("vx vy omegaz", "c_v[1] c_v[2] v_w")
    (note,) = read_dump(text).notes
    assert "c_v[1], c_v[2], v_w" in note and "columns = [" in note
    state = read_dump(text, columns=["id", "type", "x", "y", "vx", "vy", "spin"])
    np.testing.assert_equal((*state[1:3], state.notes), (VELOCITIES, SPINS, ()))
    assert read_dump(text, columns=["id", "type", "x", "y", "skip", "skip", "skip"]).notes == ()
    with pytest.raises(ValueError, match="a list of 7 names"):
        read_dump(text, columns=["x", "y"])


def test_spins_about_other_axes_are_noted():
    assert "omegax" in read_dump(dump().replace("omegaz", "omegax")).notes[0]
    assert "omegay" in table("x y omegay", PLACES, SPINS).notes[0]
    assert "axes in the plane" in gsd_file(gas=SINGLE, angmom=np.outer(SPINS, [0, 1, 0, 0])).notes[0]


DATA_FILE = "LAMMPS data file via write_data\n\n6 atoms\n2 atom types\n\n-5 15 xlo xhi\n-5 15 ylo yhi\n"
# The beginnings of files from LAMMPS (22 Jul 2025), with which each piece of advice was followed.
OTHER_FILES = {
    "a.data": (DATA_FILE.encode(), "`read_data a.data` with `write_dump all custom"),
    "a.data.gz": (gzip.compress(DATA_FILE.encode()), "`read_data a.data.gz`"),
    "custom": (
        b"\xf6" + b"\xff" * 7 + b"DUMPCUSTOM\1\0\0\0",
        "`binary2txt custom`, and start from custom.txt",
    ),
    "atom": (b"\xf8" + b"\xff" * 7 + b"DUMPATOM\1\0\0\0", "binary2txt"),
    "unsigned.bin": (bytes(8) + b"(" + bytes(7), "binary2txt"),
    "restart": (b"LammpS RestartT\0\1\0\0\0", "`read_restart restart`"),
    "a.dcd": (b"T\0\0\0CORD\3\0\0\0", "`dump disks all custom"),
    "a.yaml": (b"---\ncreator: LAMMPS\ntimestep: 0\n", "`dump disks all custom"),
    "a.cfg": (b"Number of particles = 40\n", "`dump disks all custom"),
    "a.csv.gz": (gzip.compress(b"x,y\n1,2\n"), "`gunzip a.csv.gz`"),
    "a.xlsx": (b"PK\3\4\x14\0", "as CSV"),
}


@pytest.mark.parametrize("name", OTHER_FILES)
def test_other_formats_are_told_how_to_convert(name):
    content, advice = OTHER_FILES[name]
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=re.escape(advice)):
        read(name)


FLOOR = {"bottom": rd.Wall()}
TALL = FLOOR | {"width": 20, "height": 50}


@pytest.mark.parametrize(
    ("bounds", "box", "size", "shift", "note"),
    [
        ("pp pp pp\n-5 15\n-5 25", {}, (20, 30), 0, None),
        ("pp ff pp\n-5 15\n-5 25", FLOOR, (20, 30), 0, None),
        ("pp fm pp\n-5 15\n-5 25", TALL, (20, 50), 0, "moves the top wall"),
        ("pp fs pp\n-5 15\n-5 12", TALL, (20, 50), 0, None),
        ("pp ss pp\n-5 15\n-3 12", TALL, (20, 50), -1, "bottom wall was put at y = -4,"),
        ("pp pp pp\n-5 15\n-5 15", FLOOR, 20, 0, "periodic in y, where the case has walls"),
        ("pp rr pp\n-5 15\n-5 25", FLOOR, (20, 30), 0, None),
        ("rr ss pp\n-5 15\n-5 25", FLOOR | {"left": rd.Wall()}, (20, 30), 0, None),  # SPARTA's surfaces
        ("P F P\n-5 15\n-5 25", FLOOR, (20, 30), 0, None),
        ("pp nn pp\n-5 15\n-5 25", FLOOR, (20, 30), 0, "unknown boundary flag 'nn' in y"),
        ("pf pp pp\n-5 15\n-5 25", {}, (20, 30), 0, "unknown boundary flag 'pf' in x"),
        ("\n-5 15\n-5 25", {}, (20, 30), 0, None),
        ("pp mm pp\n-5 15\n-5 25", FLOOR, (20, 30), 0, None),
        ("pp fm pp\n-5 15\n-5 12.002", TALL, (20, 50), 0, None),
        ("pp mm pp\n-5 15\n-3.002 25", TALL, (20, 50), -1, "bottom wall was put at y = -4,"),
    ],
)
def test_rectangular_and_walled_dumps(bounds, box, size, shift, note):
    state = read_dump(dump(bounds=bounds + "\n-1 1"), gas=GAS.replace(box=rd.Box(**box)))
    assert state.box == size and state.positions == pytest.approx(PLACES + np.array([0, shift]))
    assert [note in one for one in state.notes] == [True] * bool(note)


@pytest.mark.parametrize(("lift", "floor"), [(0, 0), (-1, 0), (-1.25, -0.25), (-40, -39), (100, 101)])
@pytest.mark.parametrize("sides", ["pp", "ss"])
def test_a_floor_that_the_dump_does_not_mark(sides, lift, floor):
    """The lowest rim is at 1 + lift. The floor is at 0 wherever the disks allow it."""
    bounds = f"{sides} ss pp\n0 20\n{2 + lift} {17 + lift}\n-1 1"
    gas = GAS.replace(box=rd.Box(**TALL, left=rd.Wall() if sides == "ss" else None))
    state = read_dump(dump(places=PLACES + np.array([0, lift]), bounds=bounds), gas=gas)
    started = rd.Simulation._around(initial_state.adopt(gas, state))
    assert started.positions == pytest.approx(PLACES + np.array([0, lift - floor]))
    assert f"bottom wall was put at y = {floor}" in state.notes[-1]


def test_a_shrunken_box_in_a_periodic_case_is_noted():
    state = read_dump(dump(places=PLACES, bounds="ss ss pp\n1.5 18.5\n2 17\n-1 1"), box=BOX)
    assert state.box == BOX and state.positions == pytest.approx(PLACES)
    assert ["not periodic" in note for note in state.notes] == [True, True]


def test_a_bound_that_has_grown_since_the_first_frame_is_no_lid():
    """The disk that pushed it out has fallen back, and LAMMPS has not yet moved the bound."""
    text = "".join(dump(bounds=f"pp fm pp\n-5 15\n-5 {top}\n-1 1") for top in (14, 14.5, 14))
    gas = GAS.replace(box=rd.Box(**FLOOR))
    assert read_dump(text, gas=gas).box == (20, 19)
    with pytest.raises(ValueError, match="grown to fit its disks in y"):
        read_dump(text, gas=gas, frame=1)


@pytest.mark.parametrize("tilt", [4, -4, 16, 0])
@pytest.mark.parametrize("scaled", [False, True])
def test_sheared_dump(tilt, scaled):
    """The first disk is written as its image above."""
    places = PLACES + np.outer(np.arange(6) == 0, [tilt, 30])
    fractions = np.linalg.solve([[20, tilt], [0, 30]], places.T).T
    bounds = f"xy xz yz pp pp pp\n{min(tilt, 0) - 5} {15 + max(tilt, 0)} {tilt}\n-5 25 0\n-1 1 0"
    text = dump("xsu ysu", fractions, bounds) if scaled else dump("xu yu", places - 5, bounds)
    state = read_dump(text, gas=(gas := GAS.replace(box=rd.Box(shear_rate=0.1))))
    assert (state.box, state.offset) == ((20, 30), -4 if tilt == 16 else tilt)
    started = rd.Simulation._around(initial_state.adopt(gas, state))
    assert started.positions == pytest.approx(PLACES, abs=1e-3)
    assert started.velocities == pytest.approx(VELOCITIES)


@pytest.mark.parametrize(
    ("bounds", "box", "message"),
    [
        (
            "pp pp pp\n-5 15\n-5 25",
            {"width": 21, "height": 30},
            "set width = 20 ",
        ),
        ("pp pp pp\n-5 15\n-5 25", {"aspect": 2}, r"box.aspect = 2.0: must be left out, or 1.5 "),
        ("ff pp pp\n-5 15\n-5 25", FLOOR, r"not periodic in x.*\[box.left\]"),
        ("pp fs pp\n-5 15\n-5 25", FLOOR, "must give both width and height"),
        ("pp fm pp\n-5 15\n-5 12.002", FLOOR, "must give both width and height"),
        ("rr rr pp\n-5 15\n-5 25", {}, "not periodic in x"),
        ("pp or pp\n-5 15\n-5 25", {}, "not periodic in y"),
        ("p f p\n-5 15\n-5 25", {}, "not periodic in y"),
        ("pp ff pp\n-5 15\n-5 25", FLOOR | {"height": 30}, "makes the width 30, .* set width = 20 "),
        ("pp ff pp\n-5 15\n-5 25", FLOOR | {"width": 20}, "set height = 30 "),
    ],
)
def test_a_box_that_contradicts_the_dump(bounds, box, message):
    with pytest.raises(ValueError, match=message):
        read_dump(dump(bounds=bounds + "\n-1 1"), gas=GAS.replace(box=rd.Box(**box)))


def test_rounded_overlaps_are_sought_only_across_periodic_edges():
    places = np.r_[PLACES[:4], [[2, 0.5], [2, 29.51]]]
    for walls, words in (({}, "overlap by"), (FLOOR, "into a wall")):
        gas = SINGLE.replace(box=rd.Box(20, 30, **walls))
        np.savetxt("disks.txt", places, "%.2f")
        assert [words in note for note in read("disks.txt", gas).notes] == [True]
    with pytest.raises(ValueError, match=r"\[box\] already gives the size"):
        read("disks.txt", gas, box=20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dump(bounds="xy xz yz pp pp pp\n-5 17 2\n-5 15 0\n-1 1 0"), "tilted"),
        (dump(bounds="xy xz yz pp pp pp\n-5 17 0\n-5 15 2\n-1 1 0"), "only xy"),
        (dump(bounds="pp fs pp\n-5 15\n-5 15\n-1 1"), "not periodic in y"),
        (dump("x y z", np.c_[PLACES, range(6)]), "one plane"),
        (dump("fx fy"), "no positions"),
        (dump().replace("\n5 1 ", "\n5 3 "), "a number from 1 to 2"),
    ],
    ids=lambda value: value[-12:],
)
def test_dumps_that_cannot_be_simulated(text, message):
    with pytest.raises(ValueError, match=message):
        read_dump(text)


# GSD files and earlier runs


def gsd_file(*later, gas=GAS, **first):
    with gsd.hoomd.open("disks.gsd", "w") as file:
        for values in (first, *later):
            frame = gsd.hoomd.Frame()
            frame.configuration.box, frame.particles.N = [BOX, BOX, 0, 0, 0, 0], 6
            vars(frame.particles).update({"position": np.c_[PLACES - BOX / 2, [0] * 6]} | values)
            file.append(frame)
    return read("disks.gsd", gas)


@pytest.mark.parametrize(
    ("types", "ids", "noted"),
    [
        (["wall", "large", "small"], [2, 1], False),
        (["LARGE", "Small"], [1, 0], False),
        (["A", "B", "C"], [0, 2], False),
        (None, [0, 1], False),
        (["large", "B"], [1, 0], True),
        (["Large", "Small"], [0, 1], True),  # the counts allow only the order
    ],
)
def test_gsd_types(types, ids, noted):
    state = gsd_file(types=types, typeid=np.array(ids)[KINDS])
    assert state.species.tolist() == KINDS.tolist() and bool(state.notes) == noted


def test_gsd_without_type_names_for_a_species_named_like_its_default():
    gas = rd.Mixture([rd.Species(4, 1, 1, name="B"), rd.Species(2, 2, 1, name="A")], 1, 1)
    assert gsd_file(gas=gas, typeid=KINDS).species.tolist() == KINDS.tolist()


@pytest.mark.parametrize("inertia", [[[0, 0, 0.125]] * 6, None])
def test_gsd_spins_need_neither_velocities_nor_inertia(inertia):
    state = gsd_file(gas=SINGLE, moment_inertia=inertia, angmom=np.outer(2 * 0.125 * SPINS, [0, 0, 0, 1]))
    assert state.spins.tolist() == SPINS.tolist() and state.velocities is None
    assert len(state.notes) == (inertia is None)


def test_gsd_frame_that_borrows_its_velocities():
    later = {"position": np.c_[PLACES - BOX / 2 + 0.5, [0] * 6]}
    (note,) = gsd_file(later, gas=SINGLE, velocity=np.c_[VELOCITIES, [0] * 6]).notes
    assert "Frame 1" in note and "velocities" in note and read("disks.gsd", SINGLE, frame=0).notes == ()


@pytest.mark.parametrize(
    ("particles", "words"),
    [
        ({"type_shapes": [{"type": "Sphere", "diameter": 1.5}]}, ["diameter 1.5", "diameter 1 "]),
        ({"type_shapes": [{"type": "Polygon", "vertices": []}]}, ["Polygon"]),
        ({"mass": [7] * 6}, ["mass 7", "mass 1 "]),
        ({"moment_inertia": [[0, 0, 0.1]] * 6}, ["inertia 0.1,", "inertia 0.125"]),
    ],
)
def test_gsd_that_contradicts_the_case(particles, words):
    (note,) = gsd_file(gas=SINGLE, **particles).notes
    assert all(word in note for word in words)


@pytest.mark.parametrize("file", ["old.h5md", "old.gsd"])
def test_earlier_run_that_contradicts_the_case(file):
    rd.run(SINGLE.replace(packing_fraction=0.1), "old.h5md", collisions_per_particle=2)
    rd.export("old.h5md", "old.gsd")
    assert read(file, SINGLE).notes == ()
    sizes, masses, _ = read(file, SINGLE.replace(species=[rd.Species(6, 0.5, 3)])).notes
    assert "diameter 1," in sizes and "diameter 0.5" in sizes and "mass 1," in masses and "mass 3" in masses

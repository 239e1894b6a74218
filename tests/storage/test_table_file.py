"""A user's own disks, in a table as a spreadsheet saves it."""

import numpy as np
import pytest
from helpers import binary

import roughdisks as rd
from roughdisks._model.case_file import Case
from roughdisks._storage.importing.own_disks import read_state

CLEAN = "x,y,vx,vy,spin,species\n1.5,2.25,0.5,-1,0.125,large\n6,2,-0.25,1e-2,0,small\n4,7.5,0,1,-3,small\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
GAS = binary(3, None, large=1)

SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": SEMICOLONS,
    "Excel's hint": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces under a comment sign": "# " + CLEAN.replace(",", "   "),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in SEMICOLONS.splitlines()
    ),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with Windows line ends": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "extra column": CLEAN.replace("\n", ",remarks\n"),
    "title like a header": "Positions, x, y, and velocities\n" + CLEAN,
    "letter case": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "title": "Positions x and y of my disks,,,,,\n\n" + CLEAN,
    "padding and an empty column": CLEAN.replace(",", " , ").replace("\n", ",\n"),
    "species by number": CLEAN.replace("small", "0").replace("large", "1.0"),
    "a frame's index": "".join(f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
}


def read(tmp_path, content):
    path = tmp_path / "disks.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_state(Case(GAS, initial={"file": path, "box": 10}))


@pytest.mark.parametrize("name", SAVED)
def test_reads_the_same_however_it_was_saved(tmp_path, name):
    state = read(tmp_path, SAVED[name])
    assert state.positions.tolist() == [[1.5, 2.25], [6, 2], [4, 7.5]]
    assert state.velocities.tolist() == [[0.5, -1], [-0.25, 0.01], [0, 1]]
    assert state.spins.tolist() == [0.125, 0, -3] and state.species.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.partition("\n")[2], "no header"),
        (CLEAN.replace("spin", "spn"), "did you mean 'spin'"),
        (CLEAN.replace("vy", "vx"), "only once"),
        (CLEAN.replace("vy", "id"), "both vx and vy"),
        (CLEAN.replace("7.5", "7,5"), "line 4: 7 values"),
        (CLEAN.replace("7.5", ""), "line 4: y = '': must be a number"),
        (CLEAN.replace("7.5", "nan"), "line 4: y = nan"),
        (CLEAN.replace("6,2", "#N/A,2"), "line 3: x = '#N/A'"),
        (SEMICOLONS.replace("7,5", "1.007,5"), "one decimal mark"),
        (CLEAN.replace("large", "huge"), "species = 'huge'"),
        (CLEAN.rpartition("4,")[0], "has 2 disks"),
    ],
    ids=lambda value: value[:20],
)
def test_anything_doubtful_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_positions_alone_get_maxwellian_motion(tmp_path):
    x = 3.0 * np.indices((10, 10)).reshape(2, -1).T
    lines = (f"{a},{b},{k % 2}" for k, (a, b) in enumerate(x))
    (tmp_path / "disks.csv").write_text("x,y,species\n" + "\n".join(lines))
    initial = {"file": tmp_path / "disks.csv", "box": 30, "translational": [1, 5]}
    result = rd.run(binary(100, None), initial=initial, replicas=2, collisions_per_particle=10)
    assert result.gas.packing_fraction == pytest.approx(np.pi / 4 * 250 / 900)
    assert result.series[1].translational[0] == pytest.approx([1, 5], rel=0.02)

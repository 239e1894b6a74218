"""The drive for a wanted temperature, from the library and from a case file."""

import math

import numpy as np
import pytest
from helpers import binary, case_text, one_species

import roughdisks as rd
from roughdisks.theory._inverse_problems import drive_for


def test_smooth_disks_need_what_haffs_rate_takes():
    """zeta = (1 - alpha^2) n sigma (pi T / m)^(1/2), here at n = 1."""
    drive = drive_for(one_species(100, None, alpha=0.6), 3)
    assert (drive.translational, drive.rotational) == (pytest.approx(0.64 * math.sqrt(3 * math.pi) * 3), 0)


@pytest.mark.parametrize("temperature", [1e-7, 40])
def test_the_gases_own_drive_gives_the_proportions(temperature):
    gas = binary(phi=0.2).replace(drive=rd.Drive([1, 0], [2, 3], kicks_per_collision=7))
    drive = drive_for(gas, temperature)
    assert rd.theory.steady(gas.replace(drive=drive)).temperature == pytest.approx(temperature, rel=1e-9)
    assert np.r_[drive.translational, drive.rotational] / drive.translational[0] == pytest.approx(
        [1, 0, 2, 3]
    )
    assert drive.kicks_per_collision == 7


def test_drag_is_kept_and_made_up_for():
    """Elastic disks in a Langevin bath have T = translational / 2 drag."""
    bath = one_species(100, 0.1).replace(drive=rd.Drive(drag=0.25))
    assert drive_for(bath, 3).translational == pytest.approx(1.5)
    gas = binary(phi=0.1).replace(drive=rd.Drive(rotational=0.01, drag=[0.1, 0]))
    assert rd.theory.steady(gas.replace(drive=drive_for(gas, 3))).temperature == pytest.approx(3, rel=1e-8)


def test_a_simulation_reaches_the_temperature():
    gas = one_species(1000, 0.01, alpha=0.7, beta=-0.5).replace(drive=rd.Drive(rotational=1))
    drive = drive_for(gas, 0.02, "boltzmann")
    measured = rd.run(gas.replace(drive=drive), method="dsmc", collisions_per_particle=8000).measured
    # The paper's drive would leave it 1.6% colder. A finite gas differs by about 1 / N.
    assert abs(measured.temperature - 0.02) < 4 * measured.temperature_error + 0.02 * 0.002 < 0.02 * 0.01


def read(tmp_path, drive):
    (tmp_path / "case.toml").write_text(f"{case_text()}[drive]\n{drive}")
    return rd.read_gas(tmp_path / "case.toml")


@pytest.mark.parametrize(
    "more", ["", "translational = [0, 0]", "rotational = [1, 2]", "[initial]\ntranslational = 0"]
)
def test_a_case_file_may_ask(tmp_path, more):
    gas = read(tmp_path, f"temperature = 2.5\n{more}")
    assert rd.theory.steady(gas).temperature == pytest.approx(2.5, rel=1e-6)
    assert bool(gas.drive.translational) != ("rotational" in more)


@pytest.mark.parametrize(
    ("drive", "message"),
    [
        ("temperature = -1", "drive.temperature = -1"),
        ("temperatur = 1", "did you mean 'temperature'"),
        ("theory = 'paper'", "needs a temperature"),
        ("temperature = 1\ntheory = 'mine'", "drive.theory = 'mine'"),
        ("temperature = 1\ntranslational = 'a'", "drive.translational = 'a'"),
        ("temperature = 1\n[box.bottom]", "wanted temperature doesn't take a gas with walls"),
    ],
)
def test_bad_requests(tmp_path, drive, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, drive)


def test_a_sweep_holds_or_varies_it(tmp_path):
    read(tmp_path, "temperature = 1")
    axes = {"drive.temperature": [0.1, 3], "packing_fraction": [0.02, 0.95]}
    for _ in range(2):  # the second time, it finds its folder
        points = rd.sweep(
            tmp_path / "case.toml", tmp_path / "out", axes, jobs=1, collisions_per_particle=2, transient=0
        )
    assert [point.load().theory.temperature for point in points[::2]] == pytest.approx([0.1, 3], rel=1e-6)
    assert all("packing_fraction = 0.95" in point.failure for point in points[1::2])

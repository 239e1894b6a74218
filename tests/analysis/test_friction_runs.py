"""Runs with friction or drag: a driven gas is judged like any other, and a cooling one reports logarithms."""

import json

import numpy as np
import pytest

import roughdisks as rd
from roughdisks._analysis.showing.rows import all_rows
from roughdisks.validation import report

QUIET = {"seed": 1, "jobs": 1, "progress": False}
MIXTURE = [rd.Species(300, 0.02, 0.003), rd.Species(200, 0.03, 0.01)]
AIR = rd.Drive([3e-6, 1e-6], 1e-6, drag=[0.02, 0.01], spin_drag=0.05)
NO_HCS = "no homogeneous cooling state"


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
def test_a_driven_gas_meets_the_solver_in_its_shares_too(method):
    gas = rd.Mixture(MIXTURE, 0.8, 0.4, 0.003, AIR, friction=0.2)
    result = rd.run(gas, method=method, collisions_per_particle=500, **QUIET)
    measured, exact = result.measured, result.boltzmann
    assert result.verdict == "agrees"
    for name in "sliding", "drag_share":
        error = getattr(measured, f"{name}_error")
        assert getattr(measured, name) == pytest.approx(getattr(exact, name), abs=4 * error + 0.003)
        assert 0 < error < 0.003 and name in [row.quantity for row in all_rows(result)]
    assert measured.power_dissipated == pytest.approx(
        measured.power_input, abs=4 * measured.power_dissipated_error
    )
    assert "share of collisions that slide" in str(result) and "drag's share" in str(result)


def test_a_wrong_friction_differs():
    gas = rd.Mixture([rd.Species(1000, 1, 1)], 0.9, 0.4, 0.002, rd.Drive(1), friction=0.1)
    result = rd.run(gas, method="dsmc", collisions_per_particle=500, **QUIET)
    result.boltzmann = rd.theory.boltzmann(gas.replace(friction=0.11))
    assert result.verdict == "differs"


def test_disks_that_the_air_turns_back_are_not_judged():
    """They collide again, which the Boltzmann equation leaves out, and so does DSMC."""
    gas = rd.Mixture([rd.Species(500, 1, 1)], 0.3, 1, 0.02, rd.Drive(0.5, drag=0.24, spin_drag=0.05))
    real, chaotic = (
        rd.run(gas, method=one, collisions_per_particle=100, **QUIET) for one in ("edmd", "dsmc")
    )
    assert real.measured.rotational < 0.95 * real.boltzmann.rotational
    assert real.verdict == "undecided" and "collide again" in real.conclusion and chaotic.verdict == "agrees"


def test_a_spin_that_only_drag_touches_has_no_temperature_to_be_precise_about():
    gas = rd.Mixture([rd.Species(400, 1, 1)], 0.8, -1, drive=rd.Drive(1, drag=0.2, spin_drag=0.01))
    result = rd.run(gas, method="dsmc", precision=0.01, **QUIET)
    assert np.isnan(result.measured.rotational[0]) and result.verdict == "agrees" and not result.warnings


def test_a_gas_that_would_stop_colliding_is_refused():
    gas = rd.Mixture([rd.Species(100, 1, 1)], 0.9, 0.4, 0.01, rd.Drive(0, 1), friction=0.1)
    with pytest.raises(ValueError, match="raise friction"):
        rd.run(gas, **QUIET)


@pytest.mark.parametrize("method", ["edmd", "dsmc"])
def test_a_cooling_gas_runs_for_1e5_collisions_per_disk(method, tmp_path):
    """Once all collisions slide, friction gives mu^2 (1 + alpha)^2 / 2 of the energy back in each."""
    gas, path = rd.Mixture([rd.Species(24, 1, 1)], 0.8, 0.4, 0.01, friction=0.1), tmp_path / "run.h5md"
    with pytest.warns(UserWarning, match=NO_HCS):
        result = rd.run(gas, method=method, collisions_per_particle=1e5, output=path, **QUIET)
    measured, cooling = rd.load(path).measured, (1 - 0.8**2 - 0.1**2 * 1.8**2) / 2
    assert measured.cooling_per_collision == pytest.approx(cooling, rel=2 / 24)
    assert measured.spin_ratio_growth == pytest.approx([measured.cooling_per_collision], rel=0.01)
    assert measured.log_spin_ratio == pytest.approx(1e5 * measured.spin_ratio_growth, rel=0.02)
    assert measured.sliding > 0.99 and np.isnan(measured.rotational).all()
    assert result.series[0].log_rotational[-1] == pytest.approx(measured.log_spin_ratio)
    assert result.verdict == "undecided" and NO_HCS in result.conclusion and "got away" not in str(result)
    assert json.loads(json.dumps(result.as_dict(), allow_nan=False))["measured"]["log_spin_ratio"][0] > 1e4


@pytest.mark.parametrize("spins", [0, 3])
def test_a_cooling_gas_does_not_chase_a_precision(spins, tmp_path):
    gas, path = (
        rd.Mixture([rd.Species(30, 1, 1), rd.Species(20, 1, 2)], 0.9, 0.4, 0.01, friction=3),
        tmp_path / "a.h5md",
    )
    with pytest.warns(UserWarning, match="Whatever the precision"):
        result = rd.run(gas, precision=1e-6, replicas=2, initial={"rotational": spins}, output=path, **QUIET)
    assert result.finished and result.settings["collisions_per_particle"] == 1024
    assert "whatever its precision" in result.warnings[0] and "No spin has got away" in result.warnings[1]
    assert (result.measured.log_spin_ratio_error > 0).all()
    report(path, tmp_path / "report.html")
    assert "The spins outlast the motion" in (tmp_path / "report.html").read_text()


def test_a_friction_of_zero_is_a_smooth_gas():
    gas = rd.Mixture([rd.Species(400, 1, 1)], 0.8, 0.4, 0.005, friction=0)
    assert rd.run(gas, collisions_per_particle=500, **QUIET).verdict == "agrees"

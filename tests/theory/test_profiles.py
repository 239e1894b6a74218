"""The Navier-Stokes profiles of a layer, where they are known in closed form."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import optimize

import roughdisks as rd
from roughdisks import theory

COARSE = 1e-3  # the error of the coefficients that a layer is solved with
HOT, COLD = rd.Wall(temperature=3), rd.Wall(temperature=1)
DISKS, LARGE = rd.Species(900, 1, 1), rd.Species(200, 2, 4)


def layer(species=(DISKS,), alpha=1, beta=-1, **box):
    return rd.Mixture(species, alpha, beta, box=rd.Box(200, 400, **box))


def test_elastic_disks_are_barometric_and_the_floor_carries_their_weight():
    gas = layer((DISKS, LARGE), bottom=COLD, gravity=0.004)
    found = theory.profiles(gas)
    slopes = np.diff(np.log(found.packing_fraction)) / np.diff(found.y)
    assert slopes == pytest.approx(np.outer(-0.004 * gas.masses, np.ones(200)), rel=1e-3)
    assert found.translational == pytest.approx(1, rel=1e-3) and np.isnan(found.rotational).all()
    assert 200 * (found.pressure[0] - found.pressure[-1]) == pytest.approx(
        0.004 * gas.counts @ gas.masses, rel=1e-4
    )
    counts = 200 * np.trapezoid(found.packing_fraction, found.y) / (math.pi / 4 * gas.diameters**2)
    assert counts == pytest.approx(gas.counts, rel=1e-3)
    assert found.height == pytest.approx(
        np.trapezoid(found.packing_fraction * found.y) / np.trapezoid(found.packing_fraction), rel=1e-3
    )


@pytest.mark.parametrize("walls", [{"bottom": HOT, "top": COLD}, {"left": HOT, "right": COLD}])
def test_heat_is_conducted_with_the_three_halves_power_linear(walls):
    found = theory.profiles(layer(**walls))
    slope = (1 - 3**1.5) / np.ptp(found.y)
    assert found.axis == ("y" if "top" in walls else "x") and not found.matched
    assert found.temperature**1.5 == pytest.approx(3**1.5 + slope * (found.y - found.y[0]), rel=1e-4)
    assert found.heat_flux == pytest.approx(-2 / 3 * slope * 1.029723 * 2 / math.sqrt(math.pi), rel=COARSE)
    assert found.valid[100] and not found.valid[0] and not found.valid[-1]


def test_dissipation_makes_the_thermal_speed_a_hyperbolic_cosine_of_the_depth_in_disks():
    gas = layer(alpha=0.98, bottom=HOT)
    found, bulk = theory.profiles(gas), theory.transport(rd.Mixture([DISKS], 0.98, -1))
    rate = math.sqrt(bulk.cooling_rate / (2 * (bulk.conductivity - bulk.dufour)))
    assert math.sqrt(3 / found.temperature[-1]) == pytest.approx(math.cosh(rate * 900 / 200), rel=COARSE / 2)
    assert found.valid[-1]  # a mirror disturbs nothing


def test_a_tracer_follows_the_power_of_the_temperature_and_heavy_disks_go_to_the_cold_side():
    species = (DISKS, rd.Species(1, 2, 4))
    found = theory.profiles(layer(species, bottom=HOT, top=COLD))
    factor = theory.transport(rd.Mixture(species, 1, -1)).thermal_diffusion
    ratio = found.packing_fraction[0] / found.packing_fraction[1]
    assert ratio[0] / ratio[-1] == pytest.approx(3**-factor, rel=3e-3) and found.height[1] > found.height[0]


def test_a_lid_that_no_disk_reaches_changes_nothing():
    low, high = (
        theory.profiles(
            rd.Mixture([DISKS], 0.99, -1, box=rd.Box(200, lid, gravity=0.01, bottom=COLD)), [20, 90]
        )
        for lid in (1e4, 1e8)
    )
    assert high.packing_fraction == pytest.approx(low.packing_fraction, rel=1e-3)


def test_matching_recovers_the_walls_from_the_bulk_alone():
    true = theory.profiles(layer(alpha=0.99, bottom=rd.Wall(temperature=2.5), top=rd.Wall(temperature=1.2)))
    measured = np.where(true.valid, true.translational, 2 * true.translational)
    measured[0, 90] = np.nan
    shaken = layer(alpha=0.99, bottom=rd.Wall(amplitude=0.1, frequency=1), top=COLD)
    found = theory.profiles(shaken, true.y, measured)
    assert found.matched and found.wall_temperatures == pytest.approx({"bottom": 2.5, "top": 1.2}, rel=1e-3)
    with pytest.raises(ValueError, match="bottom wall isn't thermal"):
        theory.profiles(shaken)


def test_points_may_lie_within_the_travel_of_the_walls_and_no_further():
    shaken = layer(
        alpha=0.99, bottom=rd.Wall(amplitude=1, frequency=1), top=rd.Wall(amplitude=2, frequency=1)
    )
    y = np.linspace(-1, 402, 9)
    found = theory.profiles(shaken, y, np.ones(9))
    assert found.matched and found.valid[4] and not found.valid[[0, -1]].any()
    with pytest.raises(ValueError, match="at least -1"):
        theory.profiles(shaken, y - 0.1, np.ones(9))


def test_a_fit_that_fails_is_no_result(monkeypatch):
    monkeypatch.setattr(optimize, "least_squares", partial(optimize.least_squares, max_nfev=1))
    with pytest.raises(theory.UnsolvedError, match="can't be matched"):
        theory.profiles(layer(alpha=0.99, bottom=COLD), [100, 200, 300], [1, 0.9, 0.8])
    with pytest.raises(theory.UnsolvedError, match="did not converge"):
        theory.effective_beta(rd.Mixture([DISKS, LARGE], 0.9, 0.4, friction=0.1), theory="paper")


@pytest.mark.parametrize(
    ("gas", "given", "words"),
    [
        (layer(), (), "thermal or a vibrating wall"),
        (layer(bottom=COLD, gravity=0.1), (), "dilute"),
        (layer(bottom=COLD, left=HOT), (), "one axis"),
        (layer(bottom=rd.Wall(temperature=1, velocity=1)), (), "at rest"),
        (layer(beta=0, bottom=COLD).replace(friction=0.1), (), "friction"),
        (layer(bottom=COLD).replace(drive=rd.Drive(1)), (), "white noise"),
        (layer((DISKS, LARGE, rd.Species(5, 1, 2)), bottom=COLD), (), "one or two species"),
        (layer(bottom=COLD), ([1, 500],), "y"),
        (layer(bottom=COLD), ([1, 2], [1, -1]), "translational"),
        (layer(bottom=COLD), ([1, 2], [1, 1]), "no bulk"),
    ],
)
def test_refusals(gas, given, words):
    with pytest.raises(ValueError, match=words):
        theory.profiles(gas, *given)

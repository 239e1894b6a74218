"""Uniform shear flow by Grad's closure. test_friction.py checks its relaxation of stresses."""

import numpy as np
import pytest
from helpers import binary

import roughdisks as rd
from roughdisks import theory
from roughdisks._model.gas import drag_rates, heating_rates
from roughdisks.theory._extensions.driving import Quenched

DISKS = [rd.Species(1, 1, 1)]


def sheared(species, alpha, beta, rate, **more):
    return rd.Mixture(species, alpha, beta, box=rd.Box(shear_rate=rate), **more)


@pytest.mark.parametrize("alpha, rate", [(0.999, 1e-20), (0.7, 2), (0, -3)])
def test_smooth_disks_in_closed_form(alpha, rate):
    """Per collision, the energy decays at (1 - alpha^2) / 2, and a stress at (1 + alpha)(7 - 3 alpha) / 8."""
    zeta, relaxation = (1 - alpha**2) / 2, (1 + alpha) * (7 - 3 * alpha) / 8
    rate_per_collision = relaxation * np.sqrt(zeta / (relaxation - zeta))
    xy, excess = -np.sign(rate) * zeta / rate_per_collision, zeta / relaxation
    state = theory.steady(sheared(DISKS, alpha, -1, rate))
    assert state.temperature == pytest.approx((rate / rate_per_collision) ** 2 / (4 * np.pi), rel=1e-7)
    assert state.stress == pytest.approx(np.array([[1 + excess, xy], [xy, 1 - excess]]), rel=1e-7)
    assert state.viscosity == pytest.approx(-xy * state.temperature / rate, rel=1e-7)
    assert "Grad" in state.approximation and "dilute" in state.approximation


@pytest.mark.parametrize("friction", [None, 0.15])
@pytest.mark.parametrize("drive", [None, rd.Drive([0.2, 0], 0.1, drag=[0.01, 0.03], spin_drag=0.02)])
def test_each_species_loses_the_work_of_its_stress(friction, drive):
    free = binary(100, 0.05, 0.8, 0.3).replace(friction=friction, drive=drive)
    state = theory.steady(free.replace(box=rd.Box(shear_rate=0.2)))
    temperatures = state.temperature * np.array([state.translational, state.rotational])
    rates = theory.rates(free, *temperatures)
    lost = temperatures * ([rates.xi_tr.sum(axis=1), rates.xi_rot.sum(axis=1)] + 2 * drag_rates(free))
    work = -0.2 * temperatures[0] * state.species_stress[:, 0, 1]
    assert lost == pytest.approx(heating_rates(free) + np.outer([1, 0], work), abs=1e-8)
    assert state.stress == pytest.approx(np.average(state.species_stress, 0, state.translational))


# From a separate DSMC program, with 12,000 disks: T_1^tr, the other temperatures over it, P_xy and P_yy.
DSMC = [
    (sheared(DISKS, 0.8, -1, 1.3), 0.56219, [], -0.38613, 0.81682),
    (sheared(DISKS, 0.9, 0.5, 1.5), 0.6428, [0.5265], -0.44534, 0.7283),
    (
        sheared([*DISKS, rd.Species(1, 2, 4)], 0.8, 0, 2.5),
        0.82351,
        [1.4421, 0.26966, 0.35936],
        -0.47581,
        0.63054,
    ),
]


@pytest.mark.parametrize("gas, temperature, ratios, xy, yy", DSMC)
def test_the_closure_is_as_close_to_dsmc_as_the_manual_says(gas, temperature, ratios, xy, yy):
    state = theory.steady(gas)
    assert 1.05 < state.temperature / temperature < 1.16
    assert np.r_[state.translational[1:], state.rotational][: len(ratios)] == pytest.approx(ratios, rel=0.1)
    assert state.stress[1, 0] == pytest.approx(xy, rel=0.025)
    assert state.stress[1, 1] == pytest.approx(yy, rel=0.05)


def test_gases_without_a_steady_shear_flow_are_refused():
    with pytest.raises(ValueError, match="under shear it would heat for ever"):
        theory.steady(sheared(DISKS, 1, 1, 1))
    with pytest.raises(Quenched, match="the drag brings the disks to rest"):
        theory.steady(sheared(DISKS, 0.9, -1, 1, drive=rd.Drive(drag=1)))
    with pytest.raises(ValueError, match="transients doesn't take a gas with shear_rate"):
        theory.evolve(sheared(DISKS, 0.9, -1, 1), 1, 1, times=[1])


def test_a_suspension_that_is_either_ignited_or_quenched_has_no_unique_state():
    with pytest.raises(theory.NoHCSError, match="no unique steady state"):
        theory.steady(sheared(DISKS, 1, -1, 1, drive=rd.Drive(1e-11, drag=0.1)))


def test_the_threshold_of_ignition_is_no_steady_state():
    """Elastic disks relax a stress at their collision rate nu. With R = nu + 2 drag, the balance is
    shear_rate^2 R / (R^2 + shear_rate^2) = 2 drag, whose smaller root is unstable.
    """
    drag = 0.05
    nu = np.roots([2 * drag, -1, 2 * drag]).max() - 2 * drag
    state = theory.steady(sheared(DISKS, 1, -1, 1, drive=rd.Drive(drag=drag)))
    assert state.temperature == pytest.approx(nu**2 / (4 * np.pi), rel=1e-7)

"""The collision rule, through two touching disks in the real engine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import roughdisks as rd

scales = st.floats(-2, 2).map(lambda exponent: 10**exponent)
speeds = st.floats(-3, 3).map(lambda value: round(value, 6))
disks = st.builds(rd.Species, st.just(1), st.floats(0.05, 1), scales, st.floats(0.01, 1))


@given(
    pair=st.tuples(disks, disks),
    alpha=st.floats(0, 1),
    beta=st.floats(-1, 1),
    angle=st.floats(0, 2 * np.pi),
    approach=st.floats(0.01, 3),
    motion=st.tuples(*[speeds] * 5),
)
def test_conservation_restitution_and_energy_loss(pair, alpha, beta, angle, approach, motion):
    gas = rd.Mixture(pair, [[1, alpha], [alpha, 0]], [[0, beta], [beta, 1]])
    m, radii, kappa = gas.masses, gas.diameters / 2, gas.kappas
    inertia = kappa * m * radii**2
    normal = np.array([np.cos(angle), np.sin(angle)])
    tangent = np.array([normal[1], -normal[0]])
    v = np.array([motion[:2] + approach * normal + motion[2] * tangent, motion[:2]])
    spins = np.array(motion[3:]) / radii
    sim = rd.Simulation.from_state(gas, [[2, 2], 2 + radii.sum() * normal], v, spins, box=4)
    sim.advance(collisions=1)

    def quantities(v, spins):
        slip = (v[0] - v[1]) @ tangent - radii @ spins  # Eq. (2.2)
        about_contact = inertia * spins + [1, -1] * m * radii * (v @ tangent)  # Eq. (2.3)
        return (
            m @ v,
            about_contact,
            (v[0] - v[1]) @ normal,
            slip,
            (m @ (v**2).sum(1) + inertia @ spins**2) / 2,
        )

    before, after = quantities(v, spins), quantities(sim.velocities, sim.spins)
    assert after[0] == pytest.approx(before[0], abs=1e-11 * m.max())
    assert (after[1] - before[1]) / m == pytest.approx([0, 0], abs=1e-10)
    assert after[2] == pytest.approx(-alpha * before[2], abs=1e-10)  # Eq. (2.7)
    assert after[3] == pytest.approx(-beta * before[3], abs=1e-10)
    reduced_mass, reduced_kappa = m.prod() / m.sum(), kappa.prod() * m.sum() / (kappa @ m)
    rough = reduced_kappa / (1 + reduced_kappa) * (1 - beta**2) * before[3] ** 2
    lost = reduced_mass / 2 * (rough + (1 - alpha**2) * before[2] ** 2)  # Eq. (2.13)
    assert before[4] - after[4] == pytest.approx(lost, abs=1e-10 * m.max())

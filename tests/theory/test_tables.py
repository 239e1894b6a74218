"""Tables I to III against the engine's collision rule, and against the paper's own identities."""

import itertools
from dataclasses import fields

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose

from roughdisks import Mixture, Species, theory
from roughdisks.kernels.physics import collision, records

GAS = Mixture(
    [Species(300, 1.0, 1.3, 0.35), Species(100, 2.5, 3.1, 0.9)],
    alpha=[[0.9, 0.6], [0.6, 0.3]],
    beta=[[-0.4, 0.35], [0.35, 0.8]],
    packing_fraction=0.3,
)
T_TR, T_ROT, SPIN = np.array([1.1, 1.9]), np.array([0.7, 2.6]), np.array([1.4, -0.5])
CHI = np.array([[1.2, 1.5], [1.5, 1.9]])
INERTIA = GAS.kappas * GAS.masses * GAS.diameters**2 / 4
PAIRS = list(itertools.product(range(2), repeat=2))


@numba.njit
def collide_each(gas, nx, ny):
    for k in range(nx.size):
        gas.system[0].energy = 1.0  # only scales the engine's tallies
        collision.collide(gas, gas.disks[2 * k], gas.disks[2 * k + 1], nx[k], ny[k], False)


def engine_changes(i, j, *arguments):
    """The changes of velocity and spin of both disks. This alone knows how the engine stores them."""
    normal, v_i, v_j, spin_i, spin_j = np.broadcast_arrays(*arguments)
    velocity, spin = np.stack([v_i, v_j], axis=-1), np.stack([spin_i, spin_j], axis=-1)
    radius = GAS.diameters[[i, j]] / 2
    disks = np.zeros(spin.shape, records.DISK)
    disks["vx"], disks["vy"], disks["rim"], disks["species"] = (
        velocity.real,
        velocity.imag,
        radius * spin,
        [i, j],
    )
    gas = collision.Gas(
        disks=disks.reshape(-1),
        species=np.ones(2, records.SPECIES),
        pairs=collision.pair_table(GAS.masses, GAS.kappas, GAS.alpha, GAS.beta),
        counter_rotations=np.zeros(1, records.COUNTER_ROTATION),
        tallies=np.zeros((2, 2), records.TALLY),
        system=np.zeros(1, records.SYSTEM),
        drives=np.zeros(2, records.DRIVE),
        noise=np.zeros(1, records.NOISE),
        images=np.zeros((disks.size, 2), np.int32),
        log=np.zeros(0, records.COLLISION),
        members=np.zeros(0, records.MEMBER),
    )
    collide_each(gas, normal.real.flatten(), normal.imag.flatten())
    dv, dspin = disks["vx"] + 1j * disks["vy"] - velocity, disks["rim"] / radius - spin
    return np.moveaxis(dv, -1, 0), np.moveaxis(dspin, -1, 0)


def collide(i, j, normal, v_i, v_j, spin_i, spin_j):
    """The change of each quantity of Table I in one collision, by the engine's rule. Vectors are complex."""
    kicks = engine_changes(i, j, normal, v_i, v_j, spin_i, spin_j)
    changes = []
    for a, v, spin, dv, dspin in zip([i, j], [v_i, v_j], [spin_i, spin_j], *kicks, strict=True):
        changes.append(
            {
                "momentum": GAS.masses[a] * dv,
                "angular_momentum": INERTIA[a] * dspin,
                "translational": GAS.masses[a] * (abs(v + dv) ** 2 - abs(v) ** 2),
                "rotational": INERTIA[a] * ((spin + dspin) ** 2 - spin**2),
            }
        )
    own, other = changes
    pair = {f"pair_{key}": own[key] + other[key] for key in ("translational", "rotational")}
    return own | pair | {"energy": sum(pair.values()) / 2}


def maxwellian_integrals(i, j):
    """Eq. (3.9) by Gaussian quadrature over the six velocities. By isotropy one normal stands for all."""
    thermal, spin_width = np.sqrt(T_TR / GAS.masses), np.sqrt(T_ROT / INERTIA - SPIN**2)
    nodes, weights = leggauss(48)
    reach = 5 * np.hypot(thermal[i], thermal[j])
    gauss = [(x, w / w.sum()) for x, w in map(hermegauss, [48, 2, 2, 2, 2])]
    rules = [(reach * (nodes + 1), reach * weights), *gauss]
    approach, along_j, across_i, across_j, spin_i, spin_j = np.ix_(*(x for x, _ in rules))
    along_i = thermal[j] * along_j + approach
    weight = np.exp(-((along_i / thermal[i]) ** 2) / 2) / (np.sqrt(2 * np.pi) * thermal[i])
    for factor in np.ix_(*(w for _, w in rules)):
        weight = weight * factor
    density = GAS.number_densities
    flux = np.pi * (GAS.diameters[i] + GAS.diameters[j]) * CHI[i, j] * density[i] * density[j]
    normal = np.exp(0.7j)
    changes = collide(
        i,
        j,
        normal,
        normal * (along_i + 1j * thermal[i] * across_i),
        normal * thermal[j] * (along_j + 1j * across_j),
        SPIN[i] + spin_width[i] * spin_i,
        SPIN[j] + spin_width[j] * spin_j,
    )
    del changes["momentum"]
    return {key: flux * (weight * approach * value).sum() for key, value in (changes | {"count": 1}).items()}


def averaged_quantities(i, j, v_i, v_j, spin_i, spin_j):
    """What stands between the brackets in Table II."""
    g, rim_i = v_i - v_j, GAS.diameters[i] / 2 * spin_i
    speed, g_perp, s = abs(g), -1j * g, rim_i + GAS.diameters[j] / 2 * spin_j
    return {
        "g": speed,
        "g3": speed**3,
        "g_g": speed * np.array([g.real, g.imag]),
        "s_gperp": s * np.array([g_perp.real, g_perp.imag]),
        "g_s": speed * s,
        "g_s2": speed * s**2,
        "g_v_dot_g": speed * (np.conj(v_i) * g).real,
        "s_v_dot_gperp": s * (np.conj(v_i) * g_perp).real,
        "g_rim_s": speed * rim_i * s,
    }


@pytest.mark.parametrize(("i", "j"), PAIRS)
def test_table_1_against_the_engine_for_sharp_velocities(i, j):
    """No average vanishes here, so this also fixes the sign that is misprinted in the third row."""
    v_i, v_j = 0.9 - 0.4j, -0.3 + 1.1j
    state = (v_i, v_j, 1.7, -0.2)
    quantities = averaged_quantities(i, j, *state)
    averages = theory.TwoBodyAverages(**{k: np.full((2, 2, *np.shape(v)), v) for k, v in quantities.items()})
    table = theory.collisional_integrals(GAS, averages)

    nodes, weights = leggauss(30)
    angles = nodes * np.pi / 2
    flux = GAS.number_densities[[i, j]].prod() * GAS.diameters[[i, j]].mean() * abs(v_i - v_j)
    for key, change in collide(i, j, np.exp(1j * (np.angle(v_i - v_j) + angles)), *state).items():
        expected = flux * np.pi / 2 * (weights * np.cos(angles)) @ change
        expected = [expected.real, expected.imag] if key == "momentum" else expected
        assert_allclose(getattr(table, key)[i, j], expected, rtol=1e-12, err_msg=key)


@pytest.mark.parametrize(("i", "j"), PAIRS)
def test_table_2_against_sampled_pairs(i, j):
    samples, rng = 200_000, np.random.default_rng(1)
    velocities = [rng.normal(0, np.sqrt(T_TR[k] / GAS.masses[k]), (samples, 2)) @ [1, 1j] for k in (i, j)]
    # The table asks only for two moments of the spins, so these are deliberately not Maxwellian.
    width = np.sqrt(3 * (T_ROT / INERTIA - SPIN**2))
    spins = [SPIN[k] + width[k] * rng.uniform(-1, 1, samples) for k in (i, j)]
    table = theory.two_body_averages(GAS, T_TR, T_ROT, SPIN, CHI)
    for key, values in averaged_quantities(i, j, *velocities, *spins).items():
        error = values.std(axis=-1) / np.sqrt(samples)
        assert np.all(abs(getattr(table, key)[i, j] / CHI[i, j] - values.mean(axis=-1)) < 5 * error), key


def test_all_three_tables_against_the_engine_for_maxwellian_pairs():
    rates = theory.rates(GAS, T_TR, T_ROT, SPIN, CHI)
    table = theory.collisional_integrals(GAS, theory.two_body_averages(GAS, T_TR, T_ROT, SPIN, CHI))
    density, heat = GAS.number_densities, 0
    for i, j in PAIRS:
        direct = maxwellian_integrals(i, j)
        assert_allclose(rates.nu[i, j], direct.pop("count") / density[i], rtol=1e-10)
        assert_allclose(rates.xi_tr[i, j], -direct["translational"] / (2 * density[i] * T_TR[i]), rtol=1e-10)
        assert_allclose(rates.xi_rot[i, j], -direct["rotational"] / (density[i] * T_ROT[i]), rtol=1e-10)
        assert_allclose(rates.torque[i, j], direct["angular_momentum"] / density[i], rtol=1e-10)
        for key, value in direct.items():
            assert_allclose(getattr(table, key)[i, j], value, rtol=1e-10, err_msg=key)
        heat -= direct["energy"] / 2
    assert_allclose(rates.zeta, heat / (density @ (T_TR + T_ROT / 2)), rtol=1e-10)
    assert rates.contact_model == table.contact_model == "user"


@st.composite
def states(draw, most=3):
    size = draw(st.integers(1, most))

    def numbers(low, high, count=size):
        return np.array(draw(st.lists(st.floats(low, high), min_size=count, max_size=count)))

    def symmetric(low):
        values = numbers(low, 1, size**2).reshape(size, size)
        return (values + values.T) / 2

    counts = numbers(1, 100).astype(int)
    species = map(Species, counts, numbers(0.2, 5), 10 ** numbers(-1, 1), numbers(0.05, 1))
    gas = Mixture(species, symmetric(0), symmetric(-1), draw(st.none() | st.floats(0.01, 0.6)))
    t_tr, t_rot = 10 ** numbers(-1, 1), 10 ** numbers(-1, 1)
    return gas, t_tr, t_rot, numbers(-1, 1) * np.sqrt(t_rot / (gas.kappas * gas.masses)) * 2 / gas.diameters


def assert_sum(total, terms, scale=0):
    """To 1e-12 of the terms' size, or of `scale` where each is itself a difference."""
    assert np.all(abs(total - sum(terms)) <= 1e-12 * (sum(map(abs, terms)) + scale))


@given(states())
def test_decompositions_eq_4_4(state):
    gas, t_tr, t_rot, _ = state
    r = theory.rates(*state)
    from_spin = (gas.kappas * t_rot / (2 * t_tr))[:, None] * r.xi_rot
    assert_sum(r.xi_tr, [from_spin, r.zeta_tr, r.equipartition_1, r.equipartition_2], r.nu)
    assert_sum(r.xi_rot, [r.zeta_rot, r.equipartition_3], r.nu)


@given(states())
def test_sum_rules_eqs_4_3_and_4_5(state):
    gas, t_tr, t_rot, _ = state
    r, x = theory.rates(*state), gas.counts / gas.counts.sum()
    tr, rot = ((x * t / (x @ (2 * t_tr + t_rot)))[:, None] for t in (t_tr, t_rot))
    heavy_rot, scale = (1 + gas.kappas[:, None]) * rot, x @ r.nu.sum(axis=1)
    assert_sum(r.zeta, [*(2 * tr * r.xi_tr).flat, *(rot * r.xi_rot).flat], scale)
    assert_sum(r.zeta, [*(2 * tr * r.zeta_tr).flat, *(heavy_rot * r.zeta_rot).flat])
    # The equipartition rates only move energy about.
    assert_sum(0, [tr * r.equipartition_1, (tr * r.equipartition_1).T])
    moved = [2 * tr * r.equipartition_2, heavy_rot * r.equipartition_3]
    assert_sum(0, [*moved, *(term.T for term in moved)], scale)


@given(states(most=1))
def test_one_species_half_of_table_3(state):
    gas, (t_tr,), (t_rot,), (spin,) = state
    one, alpha, beta, r = gas.species[0], gas.alpha[0, 0], gas.beta[0, 0], theory.rates(*state)
    k, chi = one.kappa, theory.contact_values(gas)[0, 0]
    nu = 2 * chi * gas.number_densities[0] * one.diameter * np.sqrt(np.pi * t_tr / one.mass)
    theta = (t_rot + k * one.mass * one.diameter**2 * spin**2 / 4) / t_tr
    front, normal = nu * k / (1 + k) ** 2 * (1 + beta), nu * (1 - alpha**2) / 2
    second = nu * k / (1 + k) * (1 + beta) / 2 * (1 - theta)
    printed = {
        "nu": nu,
        "xi_tr": front / 2 * (1 - theta + (1 - beta) / 2 * (k + theta)) + normal,
        "xi_rot": front * t_tr / t_rot * (theta - 1 + (1 - beta) / (2 * k) * (k + theta)),
        "zeta": nu * t_tr / (2 * t_tr + t_rot) * ((1 - beta**2) / (2 * (1 + k)) * (k + theta) + 1 - alpha**2),
        "zeta_tr": normal,
        "zeta_rot": nu / (1 + k) ** 2 * (1 - beta**2) / 2 * t_tr / t_rot * (k + theta),
        "equipartition_1": 0,
        "equipartition_2": second,
        "equipartition_3": -2 / (1 + k) * t_tr / t_rot * second,
    }
    for key, value in printed.items():
        assert_allclose(getattr(r, key), value, rtol=1e-12, atol=1e-12 * nu, err_msg=key)


def test_a_disk_without_inertia_is_smooth():
    species = [Species(1, 1, 1, kappa=0), Species(1, 2, 3)]
    without = theory.rates(Mixture(species, 0.8, 0.5), [1, 2], [np.nan, 3])
    smooth = Mixture([Species(1, 1, 1), species[1]], 0.8, [[-1, -1], [-1, 0.5]])
    expected = theory.rates(smooth, [1, 2], [0, 3])
    for field in fields(without)[:-1]:
        assert_allclose(getattr(without, field.name), getattr(expected, field.name), equal_nan=False)


def test_contact_values():
    def chi(phi, *species):
        return theory.contact_values(Mixture(species, 1, 1, phi))

    disk = Species(1, 3.0, 1.0)
    assert (chi(None, disk, Species(1, 1, 1)) == 1).all()
    # Z = 1 + 2 phi chi against the hard-disk virial series, B_n / B_2^(n-1), with a geometric tail.
    virial = [1, 0.7820044, 0.5322318, 0.3335560, 0.1988425, 0.1148728, 0.0649930, 0.0362193, 0.0199537]
    virial += [virial[-1] * 0.545**n for n in range(1, 60)]
    for phi in (0.05, 0.2, 0.4, 0.6):
        assert_allclose(chi(phi, disk), np.polyval(virial[::-1], 2 * phi), rtol=0.02)
    # Exact: a point sees only the free area, and labels change nothing.
    assert_allclose(chi(0.4, disk, Species(5, 0, 1))[1], 1 / 0.6)
    assert_allclose(chi(0.4, disk, Species(7, 3.0, 2.0)), chi(0.4, disk)[0, 0])
    # A wall's contact value is the compressibility factor, which the formula meets within a few per cent.
    host, wall = chi(0.3, disk, Species(0, 1e9, 1))[0]
    assert_allclose(wall, 1 + 0.6 * host, rtol=0.03)
    assert theory.rates(GAS, 1, 1).contact_model == "Jenkins-Mancini"
    assert theory.rates(GAS.replace(packing_fraction=None), 1, 1).contact_model == "dilute"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((GAS, [1, 0], 1), r"translational\[1\] = 0"),
        ((GAS, 1, [1, 1, 1]), "rotational = .* list of 2"),
        ((GAS, 1, [1, np.nan]), r"rotational\[1\] = nan"),
        ((GAS, 1, 1, 100), "includes the mean"),
        ((GAS, 1, 1, 0, 0), "contact_values = 0"),
        ((GAS, 1, 1, 0, [[1, 2], [3, 1]]), "symmetric"),
        (("gas", 1, 1), "a Mixture"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        theory.rates(*arguments)

"""A species of a few disks in an elastic gas, where every measurement is known exactly."""

import numpy as np
import pytest
from helpers import binary
from scipy import stats

import roughdisks as rd


@pytest.mark.parametrize(
    ("count", "mass", "rare", "method"),
    [(1, 0.2, 1, "edmd"), (1, 2, 0, "dsmc"), (2, 2, 0, "edmd"), (5, 0.5, 1, "edmd")],
)
def test_every_measurement_has_its_equilibrium_value(count, mass, rare, method):
    """Beyond its error, each may be off by a share of order 1 / N: 3 / N is allowed."""
    bath, size = rd.Species(200, 1, 1), 200 + count
    few = rd.Species(count, 1.5, mass)
    gas = rd.Mixture([bath, few] if rare else [few, bath], 1, 1, 0.01)
    result = rd.run(gas, method=method, collisions_per_particle=20_000, replicas=2)
    partners = gas.counts - np.eye(2)
    exact = dict.fromkeys(("translational", "rotational", "spin_ratio"), 1)
    exact |= dict.fromkeys(
        ("mean_spin", "velocity_cumulant", "spin_cumulant", "spin_velocity_correlation"), 0
    )
    exact["contact_value"] = np.where(partners > 0, rd.theory.contact_values(gas), np.nan)
    exact["collision_frequency"] = rd.theory.rates(gas, 1, 1).nu * partners / gas.counts
    for name, expected in exact.items():
        value, error = getattr(result.measured, name), getattr(result.measured, f"{name}_error")
        allowed = 4.5 * error + 3 / size * np.where(expected == 0, 1, expected)
        assert np.all((abs(value - expected) <= allowed) | np.isnan(expected)), name
    # With over 1,000 independent samples, Kolmogorov's distance passes 0.06 once in 1,000 times.
    found = result.histograms
    for counts in (found.velocity[rare], found.spin[rare]):
        assert np.cumsum(counts) / counts.sum() == pytest.approx(stats.norm.cdf(found.edges[1:]), abs=0.06)
        centres = found.edges[1:] - 0.0625
        assert np.average(centres**4, weights=counts) == pytest.approx(3, abs=0.8)


def test_histograms_are_the_same_whatever_the_checkpoints(tmp_path):
    """The stops fall before and after the rows first merge, at 2,048 collisions per disk."""
    gas, path = binary(20, 0.05, large=1), tmp_path / "run"
    rd.run(gas, path, transient=10, collisions_per_particle=7)
    for total in (900, 2048, 2052, 3001, 5000):
        result = rd.resume(path, collisions_per_particle=total)
    np.testing.assert_equal(
        result._samples.records, rd.run(gas, transient=10, collisions_per_particle=5000)._samples.records
    )

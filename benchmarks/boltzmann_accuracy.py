"""Checks `theory.boltzmann` on random gases. Exits 1 if it fails.

    python benchmarks/boltzmann_accuracy.py grids SPECIES GASES   # its error, against the next finer grid
    python benchmarks/boltzmann_accuracy.py dsmc GASES            # its ratios, against DSMC

Set OPENBLAS_NUM_THREADS=1.
"""

import argparse
import sys
import time

import numpy as np
from scipy import stats

from roughdisks import Drive, Mixture, Species, run, theory
from roughdisks.theory._boltzmann import refinement
from roughdisks.theory._pairs import Pairs

DSMC_DISKS = 20_000  # a finite gas shifts the ratios by a few times 1 / N, far less than their errors here


def by_pair_or_not(rng: np.random.Generator, values: np.ndarray, by_pair: bool) -> np.ndarray | float:
    return np.triu(values) + np.triu(values, 1).T if by_pair else float(rng.choice(values.ravel()))


def any_gas(seed: int, species: int, driven: bool) -> Mixture:
    """From the whole domain, and often its edges: alpha 0 or 1, beta near -1, mass ratio 100, tracers."""
    rng = np.random.default_rng([seed, species])
    counts = np.round(10 ** rng.uniform(2, 4, species)).astype(int)
    masses = 10 ** rng.uniform(0, 2, species)
    if species > 1 and rng.random() < 0.3:
        masses[:2] = 1, 100
    if species > 1 and rng.random() < 0.12:
        counts[rng.integers(species)] = 0
    disks = map(Species, counts, rng.uniform(1, 5, species), masses, rng.uniform(0.1, 1, species))
    pairs, by_pair = (species, species), rng.random() < 0.4
    alpha = np.clip(rng.uniform(-0.05, 1.05, pairs), 0, 1)
    beta = np.clip(rng.uniform(-1.05, 1.05, pairs), -0.99, 1)
    beta = np.where(rng.random(pairs) < 0.25, -1 + 10 ** rng.uniform(-2, -0.7, pairs), beta)
    gas = Mixture(disks, by_pair_or_not(rng, alpha, by_pair), by_pair_or_not(rng, beta, by_pair))
    kinds = [[1, 0], [0, 1], [1, 1]][rng.integers(3)]
    return gas.replace(drive=Drive(*(10 ** rng.uniform(-1, 1, (species, 2)) * kinds).T)) if driven else gas


def with_friction_and_drag(gas: Mixture, seed: int) -> Mixture:
    """Friction from 0.01 to 3. Half the gases have a drag, from 0.003 to 3 times the collision frequency."""
    rng, species = np.random.default_rng([seed, 1]), len(gas.species)
    noise = 10 ** rng.uniform(-1, 1, (2, species)) * [[1], [rng.integers(2)]]
    friction = by_pair_or_not(rng, 10 ** rng.uniform(-2, 0.5, (species, species)), rng.random() < 0.4)
    gas = gas.replace(friction=friction, drive=Drive(*noise))
    if rng.random() < 0.5:
        return gas
    state = theory.steady(gas)
    nu = theory.rates(gas, state.temperature * state.translational, 1).nu.sum(axis=1)
    drag, spin_drag = nu * 10 ** rng.uniform(-2.5, 0.5, (2, species))
    return gas.replace(drive=Drive(*noise, drag=drag, spin_drag=spin_drag))


def against_finer_grids(species: int, gases: int, driven: bool = False, friction: bool = False) -> bool:
    """Goes one level past the one at which `boltzmann` stops."""
    errors, moves, seconds = [], [], []
    for seed in range(gases):
        gas = any_gas(seed, species, driven)
        gas = with_friction_and_drag(gas, seed) if friction else gas
        chi, start = theory.contact_values(gas), time.process_time()
        estimates = refinement.estimates(Pairs.of(gas, chi))
        try:
            for answer in estimates:
                if answer.error <= refinement.WANTED_ERROR:
                    break
        except ValueError:  # no unique state
            continue
        seconds.append(time.process_time() - start)
        finer = next(estimates, None)
        errors.append(answer.error)
        moves.append(refinement.distance(Pairs.of(gas, chi), answer.fine, finer.fine) if finer else np.nan)
        print(f"{seed:4} {seconds[-1]:6.2f} s  error {errors[-1]:.1e}  moved {moves[-1]:.1e}", flush=True)
    error, move = np.array(errors), np.array(moves)
    refused, checked = ~(error <= refinement.LARGEST_ERROR), np.isfinite(move)
    print(f"{error.size} gases: {(error <= 1e-4).sum()} within 1e-4, and {refused.sum()} refused")
    print(f"CPU seconds: median {np.median(seconds):.2f}, longest {max(seconds):.1f}")
    print(f"{checked.sum()} had a finer grid. It moved a ratio by at most {move[checked].max():.1e},")
    print(f"{np.nanmax(move / error):.2f} times the stated error; over it in {(move > error).sum()}")
    return bool((move > error).sum() <= 0.02 * checked.sum())


def quick_mixture(seed: int) -> Mixture:
    """Two or three species that relax within some tens of collisions, so that DSMC can measure them."""
    rng = np.random.default_rng(seed)
    while True:
        species = 2 + (rng.random() < 0.2)
        counts = np.round(DSMC_DISKS * rng.dirichlet(np.full(species, 6))).astype(int)
        sizes, masses = rng.uniform(1, 3, species), 10 ** rng.uniform(0, 1.3, species)
        pairs, by_pair = (species, species), rng.random() < 0.5
        gas = Mixture(
            map(Species, counts, sizes, masses, rng.uniform(0.1, 1, species)),
            by_pair_or_not(rng, rng.uniform(0, 1, pairs), by_pair),
            by_pair_or_not(rng, rng.uniform(-0.8, 1, pairs), by_pair),
        )
        if theory.relaxation_rate(gas, mean_spin=True) > 0.1:
            return gas


def against_dsmc(gases: int) -> bool:
    """The residuals, in DSMC's standard errors, should have mean 0 and root mean square 1."""
    residuals, from_paper = [], []
    for seed in range(gases):
        gas = quick_mixture(seed)
        measured = run(gas, method="dsmc", seed=seed, collisions_per_particle=500, progress=False).measured
        values = np.append(measured.translational[1:], measured.rotational)
        errors = np.append(measured.translational_error[1:], measured.rotational_error)
        for state, found in ((theory.boltzmann(gas), residuals), (theory.hcs(gas), from_paper)):
            found.append((values - np.append(state.translational[1:], state.rotational)) / errors)
        print(
            f"{seed:3} error {np.median(errors / values):.2%}  residuals", residuals[-1].round(1), flush=True
        )
    z, paper = np.concatenate(residuals), np.concatenate(from_paper)
    rms = np.sqrt(np.mean(z**2))
    print(f"{z.size} ratios: mean {z.mean():+.2f}, root mean square {rms:.2f}, largest {np.abs(z).max():.1f}")
    print(f"from the paper's theory: root mean square {np.sqrt(np.mean(paper**2)):.0f}")
    # The ratios of one gas are correlated, so only the gases count as independent.
    return bool(abs(z.mean()) < 3 / np.sqrt(gases) and stats.chi2.sf(gases * rms**2, gases) > 1e-3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    checks = parser.add_subparsers(dest="check", required=True)
    grids = checks.add_parser("grids")
    grids.add_argument("species", type=int)
    grids.add_argument("--driven", action="store_true", help="steady states under white noise")
    grids.add_argument("--friction", action="store_true", help="the same, with friction and drag")
    for check in (grids, checks.add_parser("dsmc")):
        check.add_argument("gases", type=int)
    given = parser.parse_args()
    if given.check == "grids":
        return int(not against_finer_grids(given.species, given.gases, given.driven, given.friction))
    return int(not against_dsmc(given.gases))


if __name__ == "__main__":
    sys.exit(main())

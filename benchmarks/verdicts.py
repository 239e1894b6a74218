"""How often a correct engine is told that it differs from the Boltzmann equation, over random gases.

python benchmarks/verdicts.py FOLDER FIRST_SEED COUNT            # the folder keeps the runs
python benchmarks/verdicts.py FOLDER FIRST_SEED COUNT --follow   # also run each size that is recommended
"""

import argparse
import re
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import roughdisks as rd
from roughdisks._analysis.predictions.uniform_gas import size_over_critical

PRECISION, MOST_COLLISIONS = 0.003, 8_000_000
ROUGH_THRESHOLD = 6  # N x phi times the cooling per collision, at which a gas shears


def random_case(seed: int) -> tuple[rd.Mixture, str]:
    """From tiny boxes up to about the one in which the gas shears, or would shear without its drive."""
    rng = np.random.default_rng(seed)
    size, count = rng.choice([1, 2, 3], p=[0.55, 0.38, 0.07]), np.exp(rng.uniform(np.log(200), np.log(5000)))
    diameters = np.r_[1, np.exp(rng.uniform(-1, 1, size - 1))]
    masses = diameters ** rng.uniform(0, 3)
    counts = np.ceil(count * rng.dirichlet([3] * size))
    kappa = rng.choice([0.5, rng.uniform(0.1, 1)])
    species = [rd.Species(*body, kappa) for body in zip(counts, diameters, masses, strict=True)]
    beta = -1 if rng.random() < 0.1 else rng.uniform(-0.9, 1)
    gas = rd.Mixture(species, rng.uniform(0.1, 1), beta)
    box_size = rng.uniform(0.1, 1) ** 2 * ROUGH_THRESHOLD / rd.theory.hcs(gas).cooling_per_collision
    gas = gas.replace(packing_fraction=min(box_size / counts.sum(), 0.1))
    if rng.random() < 0.15:
        gas = gas.replace(drive=rd.Drive(rng.uniform(0, 1, size), rng.uniform(0, 2, size) * (beta > -1)))
    return gas, "edmd" if rng.random() < 0.95 else "dsmc"


def finished(path: Path, gas: rd.Mixture, method: str, seed: int) -> rd.Result:
    if not path.exists():
        cap = round(2 * MOST_COLLISIONS / gas.counts.sum())
        rd.run(gas, path, method=method, seed=seed, precision=PRECISION, collisions_per_particle=cap)
    return rd.resume(path)


def as_recommended(result: rd.Result) -> rd.Mixture | None:
    """The gas of the first advice on size that a run gives."""
    for text in [*result.warnings, result.conclusion]:
        factor = re.search(r"multiply every count by (\d+)", text)
        density = re.search(r"lower packing_fraction to ([\d.e-]*\d)", text)
        if factor or density:
            times, gas = int(factor[1]) if factor else 1, result.gas
            return gas.replace(
                species=[replace(one, count=times * one.count) for one in gas.species],
                packing_fraction=float(density[1]) if density else gas.packing_fraction,
            )
    return None


def outcome(result: rd.Result) -> str:
    reason = re.search(r"since ([^,.]*)", result.conclusion)
    return f"undecided: {reason[1]}" if reason else result.verdict


def main(folder: Path, first: int, count: int, follow: bool) -> None:
    folder.mkdir(exist_ok=True)
    outcomes, errors, sizes = Counter[str](), [], []
    for seed in range(first, first + count):
        gas, method = random_case(seed)
        result = finished(folder / f"{seed}.h5md", gas, method, seed)
        outcomes[outcome(result)] += 1
        if result.verdict == "differs":
            print(f"{seed}, {method}, {gas}: {result.conclusion}")
        if "homogeneous" not in result.conclusion:
            ratios = (result.measured.rotational, result.measured.translational)
            spreads = (result.measured.rotational_error, result.measured.translational_error)
            errors.append(np.nanmax(np.divide(spreads, ratios)))
        sizes.append(size_over_critical(gas.replace(drive=None)))
        if follow and (better := as_recommended(result)):
            again = finished(folder / f"{seed}-recommended.h5md", better, method, seed)
            print(f"{seed}, {better.counts.sum()} disks at {better.packing_fraction}: {again.conclusion}")
    print(*(f"{number:4} {text}" for text, number in outcomes.most_common()), sep="\n")
    print("The 50th and 90th percentiles of the largest error:", np.quantile(errors, [0.5, 0.9]).round(4))
    print("Those of N x phi over the threshold:", np.quantile(sizes, [0.5, 0.9]).round(2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    for name, kind in (("folder", Path), ("first", int), ("count", int)):
        parser.add_argument(name, type=kind)
    parser.add_argument("--follow", action="store_true")
    warnings.filterwarnings("ignore", "The box is too large")
    main(**vars(parser.parse_args()))

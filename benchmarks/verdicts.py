"""How often a correct engine is told that it differs from the Boltzmann equation, over random gases.

python benchmarks/verdicts.py FOLDER FIRST_SEED COUNT [COLLISIONS]     # the folder keeps the runs
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

import roughdisks as rd

FIRST_DRIVEN_SEED = 1000


def random_case(seed: int) -> tuple[rd.Mixture, str]:
    """Small and dense ones too, up to where the verdict should give up."""
    rng = np.random.default_rng(seed)
    size, count = rng.choice([1, 1, 2, 2, 3]), np.exp(rng.uniform(np.log(60), np.log(2000)))
    diameters = np.r_[1, np.exp(rng.uniform(-1, 1, size - 1))]
    masses = diameters ** rng.uniform(0, 3)
    counts = np.ceil(count * rng.dirichlet([2] * size))
    kappa = rng.choice([0.5, rng.uniform(0.1, 1)])
    species = [rd.Species(*body, kappa) for body in zip(counts, diameters, masses, strict=True)]
    beta = -1 if rng.random() < 0.1 else rng.uniform(-0.9, 1)
    packing_fraction = min(np.exp(rng.uniform(np.log(0.3), np.log(12))) / count, 0.1)
    method = "edmd" if rng.random() < 0.75 else "dsmc"
    gas = rd.Mixture(species, rng.uniform(0.4, 1), beta, packing_fraction)
    if seed >= FIRST_DRIVEN_SEED:
        gas = gas.replace(drive=rd.Drive(rng.uniform(0, 1, size), rng.uniform(0, 2, size) * (beta > -1)))
    return gas, method


def main(folder: Path, first: int, count: int, collisions: int = 4_000_000) -> None:
    folder.mkdir(exist_ok=True)
    verdicts = Counter[str]()
    for seed in range(first, first + count):
        path, (gas, method) = folder / f"{seed}.h5md", random_case(seed)
        length = 2 * collisions / gas.counts.sum()
        if not path.exists():
            rd.run(gas, path, method=method, seed=seed, collisions_per_particle=length)
        result = rd.resume(path)
        verdicts[result.verdict] += 1
        if result.verdict == "differs":
            print(f"{seed}, {method}, {gas}: {result.conclusion}")
    print(dict(verdicts))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))

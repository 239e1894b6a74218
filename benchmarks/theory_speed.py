"""Times the theory's large jobs on one core. Exits 1 if one is over its budget.

Run as: OPENBLAS_NUM_THREADS=1 python benchmarks/theory_speed.py
"""

import sys
import time
from collections.abc import Callable

import numpy as np

from roughdisks import Mixture, Species, theory


def main() -> int:
    binary = Mixture([Species(1, 1.0, 1.0), Species(1, 2.0, 4.0)], alpha=0.8, beta=0.3)
    alpha, beta = np.linspace(0, 1, 200)[:, None], np.linspace(-1, 1, 200)
    species = theory.discretize(lambda fraction: 2 * fraction, 65, 6500, mass=lambda diameter: diameter**2)
    many = Mixture(species, alpha=0.8, beta=0.3, packing_fraction=0.2)
    own = np.linspace(0, 0.5, 65)
    varied = many.replace(alpha=1 - np.add.outer(own, own) / 2, beta=np.add.outer(own, own) - 0.9999)
    jobs: list[tuple[str, float, Callable[[], object]]] = [
        ("HCS, binary mixture, 200 x 200 map", 10, lambda: theory.hcs_map(binary, alpha, beta)),
        ("HCS, binary mixture, one point", 1, lambda: theory.hcs(binary)),
        ("HCS, 65 species", 1, lambda: theory.hcs(many)),
        ("HCS, 65 species, alpha and beta by pair", 1, lambda: theory.hcs(varied)),
        ("mimicking masses, 65 species", 1, lambda: theory.mimic_masses(many)),
    ]
    over_budget = False
    for name, budget, job in jobs:
        start = time.process_time()
        job()
        seconds = time.process_time() - start
        over_budget |= seconds > budget
        print(f"{name:42} {seconds:7.3f} CPU seconds (budget {budget:g})")
    return int(over_budget)


if __name__ == "__main__":
    sys.exit(main())

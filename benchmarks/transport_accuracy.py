"""Checks `theory.transport` and `theory.stability` on random gases, and times them. Exits 1 if they fail.

    python benchmarks/transport_accuracy.py grids SPECIES GASES      # the errors, against the next finer grid
    python benchmarks/transport_accuracy.py estimate SPECIES GASES   # the quick estimate of the critical size

Set OPENBLAS_NUM_THREADS=1.
"""

import argparse
import sys
import time

import numpy as np
from boltzmann_accuracy import any_gas

from roughdisks import Mixture, theory
from roughdisks.theory._pairs import Pairs
from roughdisks.theory._transport import coefficients as _transport
from roughdisks.theory._transport import stability


def check_errors(gas: Mixture) -> tuple[str, bool]:
    start = time.process_time()
    found = theory.transport(gas)
    said = f"{time.process_time() - start:5.1f} s, error {found.error:.0e}"
    said += ", with a remark" * bool(found.remark)
    grids = _transport._on_grids(Pairs.of(gas, 1), _transport._all_on_grid, dense=True)
    for values, _ in grids:
        if values["viscosity"] == found.viscosity:
            break
    if (finer := next(grids, None)) is None:
        return f"{said}; no finer grid fits", True
    moves = [
        abs(value - getattr(found, name)) / getattr(found.errors, name) for name, value in finer[0].items()
    ]
    worst = np.nanmax(np.hstack(moves))
    return f"{said}; the finer grid moves by {worst:.2f} errors", bool(worst <= 1)


def check_estimate(gas: Mixture) -> tuple[str, bool]:
    start = time.process_time()
    estimate = stability.estimated_critical_size(gas)
    middle = time.process_time()
    found = theory.stability(gas)
    if found.critical_size == np.inf:
        return "it doesn't cool", estimate == np.inf
    off, over_sonine = estimate / found.critical_size - 1, found.critical_size / found.first_sonine_size
    lowest, highest = stability.SONINE_BOUNDS
    return (
        f"{time.process_time() - middle:5.1f} s, error {found.error:.1%}, {over_sonine:.2f} of the first "
        f"Sonine size, heat over shear {found.heat_size / found.shear_size:.2f}; the estimate is off by "
        f"{off:+.1%}, in {middle - start:.2f} s",
        abs(off) <= stability.ESTIMATE_ERROR and lowest < over_sonine < highest,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=("grids", "estimate"))
    parser.add_argument("species", type=int)
    parser.add_argument("gases", type=int)
    parser.add_argument("--seed", type=int, default=0, help="that of the first gas")
    options = parser.parse_args()
    check, failures = check_errors if options.check == "grids" else check_estimate, 0
    for seed in range(options.seed, options.seed + options.gases):
        gas = any_gas(seed, options.species, driven=False)
        try:
            said, passed = check(gas)
        except (theory.UnsolvedError, theory.NoHCSError) as refusal:
            said, passed = f"refused: {refusal}", True
        failures += not passed
        print(f"{seed:3} {said}{f'   FAILED: {gas}' * (not passed)}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

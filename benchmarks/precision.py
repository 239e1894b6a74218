"""The true scatter of runs to a precision, over the precision that was asked for.

python benchmarks/precision.py FOLDER     # 100 seeds of each gas, on all cores; the folder keeps the runs
"""

import sys
from pathlib import Path

import numpy as np

import roughdisks as rd

ONE, TWO = [rd.Species(200, 1, 1)], [rd.Species(100, 1, 1), rd.Species(100, 2, 4)]
CASES = {
    "one species": (rd.Mixture(ONE, 0.8, 0.5, 0.005), 0.005),
    "heavy spin tails": (rd.Mixture(ONE, 0.7, -0.3, 0.005), 0.01),
    "heavier spin tails": (rd.Mixture(ONE, 0.5, -0.2, 0.005), 0.01),
    "binary mixture": (rd.Mixture(TWO, 0.8, 0.3, 0.005), 0.01),
}

if __name__ == "__main__":
    for name, (gas, precision) in CASES.items():
        points = rd.sweep(gas, Path(sys.argv[1]) / name, {"seed": range(100)}, precision=precision)
        measured = [point.load().measured for point in points]
        ratios = np.array([[*one.translational, *one.rotational, *one.spin_ratio] for one in measured])
        print(f"{name}: {(ratios.std(axis=0, ddof=1) / ratios.mean(axis=0)).max() / precision:.2f}")

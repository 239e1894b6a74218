"""Whether any disk passes a wall or overlaps another, in a long run with every kind of wall.

    python benchmarks/endurance.py [--collisions 1e9]

It samples every 100,000 collisions, and prints the deepest overlaps that it has seen, in diameters.
"""

import argparse

import numpy as np
from scipy.spatial import cKDTree

import roughdisks as rd

BOX = rd.Box(
    40,
    60,
    gravity=0.1,
    bottom=rd.Wall(alpha=0.9, beta=0.3, amplitude=0.3, frequency=0.6),
    top=rd.Wall(alpha=0.8),
    left=rd.Wall(temperature=1),
    right=rd.Wall(beta=0.5, friction=0.3, velocity=1),
)
GAS = rd.Mixture([rd.Species(800, 1, 1), rd.Species(200, 1.5, 2)], 0.98, 0.9, box=BOX)


def overlaps(sim: rd.Simulation) -> np.ndarray:
    """Of two disks, and of a disk and a wall."""
    x, radii = sim.positions, GAS.diameters[sim.species] / 2
    i, j = cKDTree(x).query_pairs(GAS.diameters.max(), output_type="ndarray").T
    floor = BOX.bottom.amplitude * np.sin(2 * np.pi * (BOX.bottom.frequency * sim.time % 1))
    gaps = np.minimum(x - (0, floor), sim.box - x).min(axis=1) - radii
    return np.array([(radii[i] + radii[j] - np.hypot(*(x[i] - x[j]).T)).max(), -gaps.min()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--collisions", type=float, default=1e9)
    sim, deepest = rd.Simulation(GAS), np.full(2, -np.inf)
    for sample in range(1, round(parser.parse_args().collisions / 1e5) + 1):
        sim.advance(collisions=100_000)
        deepest = np.maximum(deepest, overlaps(sim))
        if sample % 500 == 0:
            print(
                f"{sim.collisions:,} collisions and {sim.wall_collisions:,} with walls: "
                f"{deepest[0]:.1e} between disks, {deepest[1]:.1e} at a wall",
                flush=True,
            )


if __name__ == "__main__":
    main()

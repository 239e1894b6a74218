"""What it costs a run to measure diffusion and correlations, and whether their error bars are right.

python benchmarks/transport_runs.py cost | errors | grid
"""

import sys
import time

import numpy as np

import roughdisks as rd
from roughdisks._analysis.observables.correlations import RATES as WAVES
from roughdisks._engines.observers.correlators import Autocorrelations, LongestWaves
from roughdisks._engines.observers.displacements import Displacements
from roughdisks.theory._transport.coefficients import coarse_diffusion, diffusion

RATES = tuple(rate.name for rate in WAVES)


def gas_of(count: int, species: int, phi: float, alpha: float = 0.8, beta: float = 0.5) -> rd.Mixture:
    return rd.Mixture(
        [rd.Species(count // species, k, k * k) for k in range(1, species + 1)], alpha, beta, phi
    )


def cost() -> None:
    """The samples' share of a replica's CPU time. Stopping the engine adds about 30 microseconds to each."""
    spent = dict.fromkeys((Displacements, Autocorrelations, LongestWaves), 0.0)
    for kind in spent:

        def timed(observer, sample=kind.sample):
            start = time.thread_time()
            sample(observer)
            spent[type(observer)] += time.thread_time() - start

        kind.sample = timed
    rd.run(gas_of(100, 1, 0.005), collisions_per_particle=100)
    for gas, length, correlations in (
        (gas_of(100, 1, 0.005), 1000, False),
        (gas_of(100, 1, 0.005), 30_000, False),
        (gas_of(1000, 1, 0.005), 1000, False),
        (gas_of(1000, 2, 0.005), 5000, False),
        (gas_of(10_000, 1, 0.3, 1, 1), 500, False),
        (gas_of(200_000, 1, 0.3, 1, 1), 40, False),
        (gas_of(200, 1, 0.005), 2000, True),
        (gas_of(2000, 1, 0.005), 1000, True),
    ):
        spent.update(dict.fromkeys(spent, 0.0))
        seconds = rd.run(
            gas, collisions_per_particle=length, transient=10, correlations=correlations
        ).cpu_seconds
        what = "correlations" if correlations else "diffusion"
        print(
            f"{gas.counts} disks, {length} each, {seconds:.2f} s: {what} {sum(spent.values()) / seconds:.1%}"
        )


def errors() -> None:
    """The root mean square error bar over the scatter between seeds."""
    for gas, length, seeds, names in (
        (gas_of(200, 2, 0.01), 1000, 200, ("diffusion",)),
        (gas_of(500, 1, 0.05, 0.9, 0.9), 2000, 50, RATES),
    ):
        settings = {"collisions_per_particle": length, "correlations": names is RATES}
        runs = [rd.run(gas, seed=seed, **settings).measured for seed in range(seeds)]
        for name in names:
            values, bars = (np.array([getattr(one, name + end) for one in runs]) for end in ("", "_error"))
            share = np.sqrt(np.nanmean(bars**2, axis=0)) / np.nanstd(values, axis=0, ddof=1)
            print(f"{name}: {share.round(2)}, found in {np.isfinite(values).mean():.0%} of {seeds} runs")


def grid() -> None:
    """The coarse grid on which a run's diffusion is predicted, against the finest."""
    rng, misses = np.random.default_rng(1), []
    for k in range(40):
        sizes = 3 ** rng.uniform(0, 1, 1 + k % 2)
        species = [rd.Species(100, size, size ** rng.uniform(0, 3), rng.uniform(0.1, 1)) for size in sizes]
        gas = rd.Mixture(
            species, rng.uniform(), rng.uniform(-1, 1), 0.01, rd.Drive(1) if k % 5 == 0 else None
        )
        try:
            misses.append(np.nanmax(abs(coarse_diffusion(gas) / diffusion(gas)[0] - 1)))
        except ValueError as refusal:
            print(refusal)
    print(f"{len(misses)} gases: median {np.nanmedian(misses):.1e}, largest {np.nanmax(misses):.1e}")


if __name__ == "__main__":
    {"cost": cost, "errors": errors, "grid": grid}[sys.argv[1]]()

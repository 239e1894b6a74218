"""One gas on several threads: the gain in wall time on this machine, and an estimate for larger ones.

    python benchmarks/threads.py [--disks N] [--phi PHI] [--rounds R] [--mixture]      # on an idle machine

For the estimate, the gas is cut as it would be for so many cores. Its tiles are run and timed one by one, and
then dealt out to the cores on paper; the replay stays on one. That leaves out the contest for memory. The
lower figure has the threads queue for Python's lock whenever they are outside the kernels; the higher, never.
"""

import argparse
import copy
import heapq
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

import roughdisks as rd
from roughdisks._engines.edmd.threads import tile_layout
from roughdisks._engines.observers.recorder import Recorder
from roughdisks._support import cpus
from roughdisks.kernels import events
from roughdisks.kernels.threads import replay, tiles


def seconds_per_collision(sim: rd.Simulation, collisions: int, threads: int = 1) -> float:
    start = time.perf_counter()
    sim.advance(collisions=collisions, threads=threads)
    return (time.perf_counter() - start) / collisions


def twin(sim: rd.Simulation, sampled: bool) -> rd.Simulation:
    """A copy, which takes the samples of a run if asked to."""
    other = copy.copy(sim)
    if sampled:
        Recorder(other._engine, transient=0, spatial=True)
    return other


def measure(sim: rd.Simulation, threads: int, sampled: bool, rounds: int) -> str:
    alone, shared, stretch = twin(sim, sampled), twin(sim, sampled), 5 * len(sim.species) // 2
    gains = [
        seconds_per_collision(alone, stretch) / seconds_per_collision(shared, stretch, threads)
        for _ in range(rounds + 1)
    ][1:]
    assert np.array_equal(alone.velocities, shared.velocities)
    low, median, high = np.percentile(gains, [25, 50, 75])
    return f"{median:.2f} (quartiles {low:.2f} to {high:.2f})"


class PaperCores:
    """Stands in for the threads, and keeps the time that they would have saved."""

    def __init__(self) -> None:
        self.in_kernels = self.most_saved = self.least_saved = self.in_tasks = 0.0

    def timed(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            value = kernel(*arguments)
            self.in_kernels += time.perf_counter() - start
            return value

        return call

    def start(self, threads: int, function: Callable[..., Any], calls: Iterable[Any]) -> list[Future[Any]]:
        done, busy_until, total, self.in_kernels = [], [0.0] * threads, 0.0, 0.0
        for arguments in calls:
            start = time.perf_counter()
            done.append(future := Future())
            future.set_result(function(*arguments))
            total += (seconds := time.perf_counter() - start)
            heapq.heapreplace(busy_until, busy_until[0] + seconds)
        self.in_tasks += total
        self.most_saved += total - max(busy_until)
        self.least_saved += total - max(*busy_until, total - self.in_kernels)
        return done


def estimate(sim: rd.Simulation, cores: int, sampled: bool, rounds: int) -> str:
    alone, shared, stretch = twin(sim, sampled), twin(sim, sampled), 2 * len(sim.species)
    cut, figures = tile_layout.best_cut(shared._engine.speculation._scales, cores), []
    if not cut:
        return "it stays on one thread"
    for _ in range(rounds + 1):
        paper, one = PaperCores(), stretch * seconds_per_collision(alone, stretch)
        with ExitStack() as stack:
            stack.enter_context(patch.object(cpus, "count", lambda: cores))
            stack.enter_context(patch.object(shared._engine.speculation.pool, "start", paper.start))
            for module, name in (
                (events, "run_events"),
                (replay, "merge_neighbours"),
                (tiles, "locate"),
                (tiles, "take_in"),
                (tiles, "note_last_flights"),
            ):
                stack.enter_context(patch.object(module, name, paper.timed(getattr(module, name))))
            total = stretch * seconds_per_collision(shared, stretch, cores)
        seconds = total - paper.least_saved, total - paper.most_saved
        figures.append([*np.divide(one, seconds), paper.in_tasks / one, (total - paper.in_tasks) / one])
    low, high, parallel, serial = np.median(figures[1:], axis=0)
    return (
        f"{low:.1f} to {high:.1f}, from {cut.side**2} tiles that take {parallel:.2f} of one thread's time in "
        f"all, and a serial share of {serial:.3f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--disks", type=int, default=1_000_000)
    parser.add_argument("--phi", type=float, default=0.3)
    parser.add_argument(
        "--rounds", type=int, default=9, help="of each timing; a third as many for the estimates"
    )
    parser.add_argument("--mixture", action="store_true", help="a cooling gas, with a sixth of size 1.4")
    options = parser.parse_args()
    gas, large = rd.Mixture([rd.Species(options.disks, 1, 1)], 1, 1, options.phi), options.disks // 6
    if options.mixture:
        species = [rd.Species(options.disks - large, 1, 1), rd.Species(large, 1.4, 1.4**2)]
        gas = rd.Mixture(species, 0.98, 0.9, options.phi)
    first = rd.Simulation(gas)
    print(f"Times as fast as one thread, for {options.disks:,} disks at phi = {options.phi:g}")
    for sampled, title in ((False, "Simulation.advance"), (True, "with the samples of a run")):
        for threads in (2**power for power in range(1, cpus.count().bit_length())):
            print(
                f"{title}, {threads} threads: {measure(first, threads, sampled, options.rounds)}", flush=True
            )
        for cores in (16, 64):
            print(
                f"{title}, estimate for {cores} cores: "
                f"{estimate(first, cores, sampled, -(-options.rounds // 3))}",
                flush=True,
            )


if __name__ == "__main__":
    main()

"""Pair collisions per CPU second, beside any other programs, as a table and a plot.

    python benchmarks/speed.py --against 'theirs=./edmd {n} {phi} {seconds}'

The first number on another program's standard output is taken as its collisions per second. A command
that also uses {size_ratio} is timed on the mixture too (5% large disks, mass by area). Run this on an idle
machine, and compare only figures from one run.
"""

import argparse
import re
import shlex
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import roughdisks as rd

OURS = "roughdisks"


class Point(NamedTuple):
    n: int
    phi: float
    size_ratio: int = 1


TABLE = [
    *(Point(1600, 0.0004), Point(1000, 0.005), Point(10_000, 0.05), Point(10_000, 0.3), Point(10_000, 0.6)),
    *(Point(1_000_000, 0.3), Point(10_000, 0.3, 10)),
]
BY_SIZE = [Point(10**power, 0.3) for power in range(2, 7)]
BY_DENSITY = [Point(10_000, phi) for phi in (0.0004, 0.005, 0.05, 0.3, 0.6)]


def simulation(point: Point) -> rd.Simulation:
    """With alpha = beta = 1 the whole rough rule is at work, and the gas stays uniform."""
    large = point.n // 20 if point.size_ratio > 1 else 0
    species = [rd.Species(point.n - large, 1, 1), rd.Species(large, point.size_ratio, point.size_ratio**2)]
    return rd.Simulation(rd.Mixture(species if large else species[:1], 1, 1, point.phi))


def rate(sim: rd.Simulation, seconds: float) -> float:
    sim.advance(collisions=100_000)
    start, first = time.process_time(), sim.collisions
    while time.process_time() - start < seconds:
        sim.advance(collisions=100_000)
    return (sim.collisions - first) / (time.process_time() - start)


def outside_rate(command: str, point: Point, seconds: float) -> float:
    words = [word.format(**point._asdict(), seconds=seconds) for word in shlex.split(command)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    number = re.search(r"\d+\.?\d*(e[-+]?\d+)?", done.stdout, re.IGNORECASE)
    if done.returncode or not number:
        raise SystemExit(f"{shlex.join(words)} gave no rate (exit {done.returncode}): {done.stderr}")
    return float(number.group())


def measure(point: Point, others: dict[str, str], seconds: float, rounds: int) -> dict[str, float]:
    """Programs take turns, and each one's best counts: a shared machine only ever slows them."""
    sim = simulation(point)
    able = {
        name: command
        for name, command in others.items()
        if point.size_ratio == 1 or "{size_ratio}" in command
    }
    turns = [
        {OURS: rate(sim, seconds)}
        | {name: outside_rate(command, point, seconds) for name, command in able.items()}
        for _ in range(rounds)
    ]
    return {name: max(turn[name] for turn in turns) for name in turns[0]}


def table_row(point: Point, rates: dict[Point, dict[str, float]], others: dict[str, str]) -> str:
    ours, cells = rates[point][OURS], []
    for name in others:
        theirs = rates[point].get(name) or rates[point._replace(size_ratio=1)][name]
        note = "" if name in rates[point] else " (one species)"
        cells += [f"{theirs / 1e3:,.0f}{note}", f"{ours / theirs:.2f}"]
    mixture = f", size ratio {point.size_ratio}" if point.size_ratio > 1 else ""
    return "| " + " | ".join([f"{point.n:,}{mixture}", f"{point.phi:g}", f"{ours / 1e3:,.0f}", *cells]) + " |"


def plot(rates: dict[Point, dict[str, float]], path: Path) -> None:
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, points, key, label in (
        (left, BY_SIZE, "n", "disks, at $\\phi$ = 0.3"),
        (right, BY_DENSITY, "phi", "$\\phi$, with 10,000 disks"),
    ):
        for name in rates[points[0]]:
            axes.loglog([getattr(p, key) for p in points], [rates[p][name] for p in points], "o-", label=name)
        axes.set_xlabel(label)
        axes.grid(alpha=0.3, which="both")
    left.set_ylabel("pair collisions per CPU second")
    for text in right.legend().get_texts():
        text.set_parse_math(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--against", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--seconds", type=float, default=1.0, help="of each timing (default: 1)")
    parser.add_argument("--rounds", type=int, default=5, help="timings of each table entry (default: 5)")
    parser.add_argument("--plot", type=Path, default=Path("output/speed.png"))
    options = parser.parse_args()
    if not all("=" in entry for entry in options.against):
        parser.error("--against must be NAME=COMMAND")
    others = dict(entry.split("=", 1) for entry in options.against)

    print("Thousands of pair collisions per CPU second\n")
    print(f"| N | phi | {OURS} |" + "".join(f" {name} | ratio |" for name in others))
    print("|---" * (3 + 2 * len(others)) + "|")
    rates = {}
    for point in TABLE:
        rates[point] = measure(point, others, options.seconds, options.rounds)
        print(table_row(point, rates, others), flush=True)
    for point in BY_SIZE + BY_DENSITY:
        rates[point] = rates.get(point) or measure(point, others, options.seconds, 2)
    plot(rates, options.plot)
    print(f"\nPlot: {options.plot}")


if __name__ == "__main__":
    main()

"""Pair collisions per CPU second beside the yardstick, and the seconds to a precision of 0.1%.

    python benchmarks/speed.py
    python benchmarks/speed.py --against 'theirs=./edmd {n} {phi} {seconds}'

The yardstick is compiled with `cc`, or with the compiler in $CC. The first number on another program's
standard output is taken as its collisions per second. A command that also uses {size_ratio} is timed on the
mixture too (5% large disks, mass by area). Use an idle machine, and compare only figures from one run.
"""

import argparse
import os
import re
import shlex
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import roughdisks as rd

HERE = Path(__file__).parent
OURS = "roughdisks"
YARDSTICK_UP_TO = 0.65  # in phi
Rates = dict[str, list[float]]  # of each program, in each round


class Point(NamedTuple):
    n: int
    phi: float
    size_ratio: int = 1


TABLE = [
    *(Point(1600, 0.0004), Point(1000, 0.005), Point(10_000, 0.05), Point(10_000, 0.3), Point(10_000, 0.6)),
    *(Point(10_000, 0.7), Point(100_000, 0.3), Point(1_000_000, 0.3), Point(10_000, 0.3, 10)),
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


def compile_yardstick(folder: Path) -> str:
    """The command that runs it."""
    compiler, program = shlex.split(os.environ.get("CC", "cc")), str(folder / "yardstick")
    try:
        subprocess.run(
            [*compiler, "-O3", "-march=native", HERE / "yardstick.c", "-lm", "-o", program], check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"can't compile the yardstick ({error}): set CC to a C compiler") from None
    return shlex.quote(program) + " {n} {phi} {seconds}"


def outside_rate(command: str, point: Point, seconds: float) -> float:
    words = [word.format(**point._asdict(), seconds=seconds) for word in shlex.split(command)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    number = re.search(r"\d+\.?\d*(e[-+]?\d+)?", done.stdout, re.IGNORECASE)
    if done.returncode or not number:
        raise SystemExit(f"{shlex.join(words)} gave no rate (exit {done.returncode}): {done.stderr}")
    return float(number.group())


def measure(point: Point, others: dict[str, str], seconds: float, rounds: int) -> Rates:
    """The programs take turns, so that all meet the same moods of the machine."""
    if point.phi > YARDSTICK_UP_TO:
        others = {name: command for name, command in others.items() if name != "yardstick"}
    sim = simulation(point)
    sim.advance(collisions=point.n)  # lists the disks in their cells
    turns = [
        {OURS: rate(sim, seconds)}
        | {name: outside_rate(command, point, seconds) for name, command in others.items()}
        for _ in range(rounds)
    ]
    return {name: [turn[name] for turn in turns] for name in turns[0]}


def table_row(point: Point, rates: Rates, others: dict[str, str]) -> str:
    cells = [
        f"{point.n:,}" + (f", size ratio {point.size_ratio}" if point.size_ratio > 1 else ""),
        f"{point.phi:g}",
    ]
    cells.append(f"{np.median(rates[OURS]) / 1e3:,.0f}")
    for name, command in others.items():
        if name not in rates:
            cells += ["", ""]
            continue
        note = " (one species)" if point.size_ratio > 1 and "{size_ratio}" not in command else ""
        cells += [
            f"{np.median(rates[name]) / 1e3:,.0f}{note}",
            f"{np.median(np.divide(rates[OURS], rates[name])):.1f}",
        ]
    return "| " + " | ".join(cells) + " |"


def seconds_to_a_thousandth(method: str, seeds: int) -> list[float]:
    """Until every temperature ratio of the paper's binary mixture has an error of 0.1%, on one core."""
    case, seconds = HERE.parent / "examples/binary.toml", []
    rd.run(case, method=method, collisions_per_particle=2)  # compiles
    for seed in range(1, seeds + 1):
        start = time.perf_counter()
        rd.run(case, method=method, seed=seed, precision=0.001, collisions_per_particle=1e6, replicas=1)
        seconds.append(time.perf_counter() - start)
    return seconds


def plot(rates: dict[Point, Rates], path: Path) -> None:
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, points, key, label in (
        (left, BY_SIZE, "n", "disks, at $\\phi$ = 0.3"),
        (right, BY_DENSITY, "phi", "$\\phi$, with 10,000 disks"),
    ):
        for name in rates[points[0]]:
            axes.loglog(
                [getattr(p, key) for p in points],
                [np.median(rates[p][name]) for p in points],
                "o-",
                label=name,
            )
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
    parser.add_argument("--seconds", type=float, default=0.5, help="of each timing (default: 0.5)")
    parser.add_argument("--rounds", type=int, default=5, help="timings of each table entry (default: 5)")
    parser.add_argument("--plot", type=Path, default=Path("output/speed.png"))
    options = parser.parse_args()
    if not all("=" in entry for entry in options.against):
        parser.error("--against must be NAME=COMMAND")
    if options.rounds < 1 or not options.seconds > 0:
        parser.error("--rounds and --seconds must be above 0")

    with tempfile.TemporaryDirectory() as folder:
        others = {"yardstick": compile_yardstick(Path(folder))} | dict(
            entry.split("=", 1) for entry in options.against
        )
        print(
            f"Thousands of pair collisions per CPU second, and ratios: medians of {options.rounds} rounds\n"
        )
        print(f"| N | phi | {OURS} |" + "".join(f" {name} | ratio |" for name in others))
        print("|---" * (3 + 2 * len(others)) + "|")
        rates = {}
        for point in TABLE:
            rates[point] = measure(point, others, options.seconds, options.rounds)
            print(table_row(point, rates[point], others), flush=True)
        for point in BY_SIZE + BY_DENSITY:
            rates[point] = rates.get(point) or measure(point, others, options.seconds, min(3, options.rounds))
    plot(rates, options.plot)
    print(
        f"\nPlot: {options.plot}\n\nSeconds to 0.1% on the binary mixture's ratios, over {options.rounds} "
        f"seeds"
    )
    for method in ("edmd", "dsmc"):
        seconds = seconds_to_a_thousandth(method, options.rounds)
        print(f"{method}: median {np.median(seconds):.1f}, from {min(seconds):.1f} to {max(seconds):.1f}")


if __name__ == "__main__":
    main()

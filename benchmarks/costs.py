"""What a user pays besides the uniform event loop: hard or driven gases, start-up, memory, and replicas.

python benchmarks/costs.py [NAME ...]      # all but ten_million, or those named; on an idle Linux machine
"""

import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import roughdisks as rd
from roughdisks._engines.observers.recorder import Recorder

BINARY = (Path(__file__).parent.parent / "examples/binary.toml").read_text().partition("[run]")[0]
SIZES = np.linspace(0.5, 1.5, 65)
COMMAND = [sys.executable, "-m", "roughdisks"]

TIMED_LOOP = """
import gc, os, time
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `script` does, before numpy loads
gc.set_threshold(200_000)
from roughdisks._cli import script
from roughdisks.kernels import events
kernel, spent = events.run_events, []
def timed(*arguments):
    start = time.perf_counter()
    value = kernel(*arguments)
    spent.append(time.perf_counter() - start)
    return value
events.run_events = timed
script()
print(sum(spent[1:]))  # the first call loads the kernel
"""

MEMORY = """
import re, sys, time
import roughdisks as rd
def gas(count, alpha=1):
    return rd.Mixture([rd.Species(count, 1, 1)], alpha, 1, 0.3)
def memory(field):  # not getrusage, whose peak may be the parent's
    return 1024 * int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
"""

LARGE_GAS = """
rd.Simulation(gas(100)).advance(collisions=1000)
count, before, start = int(sys.argv[1]), memory("VmRSS"), time.perf_counter()
sim = rd.Simulation(gas(count))
sim.advance(collisions=1)
ready = time.perf_counter()
sim.advance(collisions=2_000_000)
rate = 2000 / (time.perf_counter() - ready)
sim.positions
size = (memory("VmHWM") - before) / count
print(f"{count:,} disks: set-up {ready - start:.1f} s, {size:.0f} bytes a disk, {rate:.0f} thousand/s")
"""

LARGE_RUN = """
path, alpha, threads = sys.argv[1], float(sys.argv[2]), int(sys.argv[3])
from roughdisks._support import cpus
cpus.count = lambda: threads  # as on a machine that has them
rd.run(gas(100), path, overwrite=True, collisions_per_particle=5)
before = memory("VmRSS")
settings = dict(transient=0, collisions_per_particle=130, checkpoint_seconds=20, threads=threads)
rd.run(gas(10**6, alpha), path, overwrite=True, **settings)
size = (memory("VmHWM") - before) / 1e6
print(f"1,000,000 disks with checkpoints, alpha = {alpha}, threads = {threads}: {size:.0f} bytes a disk")
"""


def timed(arguments: list[str], **environment: str) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(arguments, capture_output=True, text=True, check=True, env=os.environ | environment)
    return time.perf_counter() - start, done.stdout


def case(folder: Path, run: str, count: int = 500, phi: float = 0.005) -> str:
    text = BINARY.replace("count = 500", f"count = {count}").replace("= 0.005", f"= {phi}")
    (folder / "case.toml").write_text(f"{text}[run]\n{run}")
    return str(folder / "case.toml")


def hard_gases(_: Path) -> None:
    many = [rd.Species(154, size, size**2) for size in SIZES]
    one = [rd.Species(10_010, 1, 1)]
    kinds = {
        "uniform": (one, 1, 1),
        "cooling": (one, 0.99, 0.95),
        "with vortices": (one, 0.7, 0),  # when dilute, the slowest gas found
        "clustered": (one, 0.5, 0),
        "65 species": (many, 1, 1),
    }
    for phi in (0.005, 0.01, 0.05, 0.3):
        sims = {name: rd.Simulation(rd.Mixture(*kind, phi)) for name, kind in kinds.items()}
        for sim in sims.values():
            sim.advance(collisions=2_000_000)
        # In turns, since the machine drifts; and in total, since clusters come and go.
        seconds = dict.fromkeys(sims, 0.0)
        for name in list(sims) * 20:
            start = time.process_time()
            sims[name].advance(collisions=200_000)
            seconds[name] += time.process_time() - start
        uniform = seconds.pop("uniform")
        shares = [f"{name} {uniform / spent:.2f}" for name, spent in seconds.items()]
        print(f"N = 10,010, phi = {phi}, share of the uniform rate:", ", ".join(shares))


def driven(_: Path) -> None:
    drives = {"velocities": rd.Drive(1), "both": rd.Drive(1, 1), "spins": rd.Drive(0, 1)}
    for count, phi in ((1000, 0.005), (10_000, 0.05), (10_000, 0.3), (10_000, 0.6)):
        gas = rd.Mixture([rd.Species(count, 1, 1)], 0.95, 0.9, phi)
        sims = {name: rd.Simulation(gas.replace(drive=drive)) for name, drive in drives.items()}
        sims["undriven"] = rd.Simulation(gas.replace(alpha=1, beta=1))  # which stays uniform, as they do
        seconds: dict[str, list[float]] = {name: [] for name in sims}
        for name in list(sims) * 12:
            start = time.process_time()
            sims[name].advance(collisions=150_000)
            seconds[name].append(time.process_time() - start)
        shares = [
            f"{name} {np.median(np.divide(seconds['undriven'], seconds[name])[3:]):.2f}" for name in drives
        ]
        print(f"N = {count:,}, phi = {phi}, share of the undriven rate with noise on:", ", ".join(shares))


def sampling_share(path: str) -> float:
    """Of the kernel's time: one engine takes samples and one doesn't, in turns."""
    gas, shares = rd.read_gas(path), []
    for seed in range(40):
        bare, sampled = (rd.Simulation(gas, seed) for _ in range(2))
        Recorder(sampled._engine, transient=0, spatial=True)
        seconds = []
        for sim in (bare, sampled):
            start = time.process_time()
            sim.advance(collisions=50_000)
            seconds.append(time.process_time() - start)
        shares.append(1 - seconds[0] / seconds[1])
    return float(np.median(shares))


def loop_share(folder: Path) -> None:
    """Whole runs on one core, from the interpreter's start to its exit."""
    times = {}
    for count, replicas in ((500, 40), (50, 100), (50, 1000)):
        path = case(folder, f"replicas = {replicas}", count)
        options = ["-o", str(folder / "run.h5md"), "--overwrite", "--jobs", "1"]
        times[replicas], out = timed([sys.executable, "-c", TIMED_LOOP, "run", path, *options])
        kernel, samples = float(out.split()[-1]) / times[replicas], sampling_share(path)
        print(
            f"{replicas:,} replicas of {2 * count:,} disks, {times[replicas]:.1f} s: "
            f"{kernel * (1 - samples):.1%} in the event loop, {kernel * samples:.1%} taking samples"
        )
    print(f"1,000 replicas take {times[1000] / times[100]:.1f} times as long as 100")


def jobs(folder: Path) -> None:
    path = case(folder, "collisions_per_particle = 65_000\nreplicas = 3")
    command = [*COMMAND, "run", path, "-o", str(folder / "run.h5md"), "--overwrite", "--jobs"]
    one, two = (timed([*command, count])[0] for count in "12")
    print(f"3 replicas: {one:.1f} s on one core, {two:.1f} s on two, {one / two:.2f} times as fast")


def collision_list(_: Path) -> None:
    for count, phi in ((1000, 0.005), (10_000, 0.6)):
        sim, seconds = rd.Simulation(rd.Mixture([rd.Species(count, 1, 1)], 1, 1, phi)), []
        for record in (False, True) * 15:
            start = time.process_time()
            sim.advance(collisions=200_000, record=record)
            seconds.append(time.process_time() - start)
        print(
            f"N = {count:,}, phi = {phi}: {np.median(np.divide(seconds[::2], seconds[1::2])):.2f} of the "
            f"rate with a list"
        )


def structure(_: Path) -> None:
    for count in (250_000, 1_000_000):
        sim = rd.Simulation(rd.Mixture([rd.Species(count, 1, 1)], 0.8, 0.5, 0.3))
        frames = [sim.frame()]
        sim.advance(collisions=count)
        frames.append(sim.frame())
        for name in ("pair_correlation", "structure_factors", "fields", "energy", "mean_square_displacement"):
            tracemalloc.start()
            start = time.process_time()
            getattr(rd.structure, name)(frames if name.startswith(("energy", "mean")) else frames[1])
            seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"{count:,} disks, {name}: {seconds:.1f} s, {peak / count:.0f} bytes a disk in numpy's arrays"
            )


def start_up(folder: Path) -> None:
    tiny = [*COMMAND, "run", case(folder, "collisions_per_particle = 2")]
    cold, warm = (timed(tiny, NUMBA_CACHE_DIR=str(folder / "cache"))[0] for _ in range(2))
    theory, usage = (
        timed([*COMMAND, *words])[0] for words in (["theory", tiny[-1], "--no-transport"], ["--help"])
    )
    print(f"first run {cold:.1f} s, warm run {warm:.2f} s, theory {theory:.2f} s, --help {usage:.2f} s")


def million(_: Path) -> None:
    for count in (250_000, 1_000_000):
        print(timed([sys.executable, "-c", MEMORY + LARGE_GAS, str(count)])[1], end="")


def checkpoint_memory(folder: Path) -> None:
    for choice in itertools.product(("1", "0.5"), ("1", "2", "64")):
        print(timed([sys.executable, "-c", MEMORY + LARGE_RUN, str(folder / "run.h5md"), *choice])[1], end="")


def ten_million(_: Path) -> None:
    print(timed([sys.executable, "-c", MEMORY + LARGE_GAS, "10000000"])[1], end="")


def ctrl_c(folder: Path) -> None:
    waits = []
    for count, delay, cache in (
        (500, 6, {"NUMBA_CACHE_DIR": str(folder)}),
        (500, 3, {}),
        (500_000, 3, {}),
        (500_000, 20, {}),
    ):
        path = case(folder, "collisions_per_particle = 1e9", count, 0.3)
        arguments = [*COMMAND, "run", path, "-o", str(folder / "run.h5md"), "--overwrite"]
        process = subprocess.Popen(arguments, stderr=subprocess.DEVNULL, env=os.environ | cache)
        time.sleep(delay)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.wait()
        waits.append(time.perf_counter() - start)
    print(
        "Ctrl-C, s: compiling {:.2f}, running {:.2f}; 1e6 disks: placing {:.2f}, running {:.2f}".format(
            *waits
        )
    )


def dsmc(folder: Path) -> None:
    for count in (500, 20_000):
        path = case(folder, f"method = 'dsmc'\ncollisions_per_particle = {10**7 // count}", count)
        rd.run(path, collisions_per_particle=2)
        result = rd.run(path)
        print(
            f"DSMC, binary mixture of {2 * count:,}: {result.collisions / result.cpu_seconds / 1e6:.1f} "
            "million/s"
        )


def to_precision(folder: Path) -> None:
    for method in ("edmd", "dsmc"):
        path = case(folder, f"method = '{method}'")
        rd.run(path, collisions_per_particle=2)
        seconds = [rd.run(path, precision=0.001, seed=seed).cpu_seconds for seed in range(1, 6)]
        low, middle, high = np.quantile(seconds, [0, 0.5, 1])
        print(f"{method.upper()}, the binary mixture to 0.1%: {middle:.0f} s ({low:.0f} to {high:.0f})")


def sweep(folder: Path) -> None:
    path = case(folder, "collisions_per_particle = 8000\n[sweep]\nseed = { start = 1, stop = 12, step = 1 }")
    one, two = (
        timed([*COMMAND, "sweep", path, "-o", str(folder / jobs), "--jobs", jobs])[0] for jobs in "12"
    )
    print(f"sweep of 12 points: {one:.1f} s on one core, {two:.1f} s on two, {one / two:.2f} times as fast")


if __name__ == "__main__":
    usual = (
        hard_gases,
        driven,
        collision_list,
        structure,
        loop_share,
        jobs,
        start_up,
        million,
        checkpoint_memory,
        ctrl_c,
        dsmc,
        to_precision,
        sweep,
    )
    known = {job.__name__: job for job in (*usual, ten_million)}
    if not set(sys.argv[1:]) <= set(known):
        raise SystemExit(f"names must be among: {', '.join(known)}")
    rd.run(rd.Mixture([rd.Species(10, 1, 1)], 1, 1, 0.1))  # compiles, if need be
    for job in [known[name] for name in sys.argv[1:]] or usual:
        with tempfile.TemporaryDirectory() as scratch:
            job(Path(scratch))

"""How honest runs with walls or shear are: random gases, each with several seeds, against long runs.

python benchmarks/settling.py FOLDER [--gases 150] [--seed 1]

The runs are kept in the folder, so repeating the command goes on, or analyses them anew.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import roughdisks as rd

KINDS = ("shaken", "thermal floor", "two walls", "Couette", "belt", "closed cell", "noise", "shear")
LONG = {"collisions_per_particle": 40_000, "transient": 10_000, "replicas": 2, "seed": 1000}
WAYS = {"default": {}, "precision 0.02": {"precision": 0.02, "collisions_per_particle": 20_000}}
SEEDS = range(1, 6)
COMPARED = ("temperature", "translational", "rotational", "height", "stress", "viscosity", "power_dissipated")


def random_gas(kind: str, rng: np.random.Generator) -> rd.Mixture:
    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(share: float, value: float) -> float | None:
        return value if rng.random() < share else None

    def wall(**motion: float) -> rd.Wall:
        if "velocity" in motion or rng.random() < 0.5:
            return rd.Wall(
                rng.uniform(0.8, 1), rng.uniform(-0.3, 0.9), sometimes(0.4, spread(0.03, 0.6)), **motion
            )
        return rd.Wall(rng.choice([1, rng.uniform(0.8, 1)]), **motion)

    count = int(spread(30, 150))
    species = [rd.Species(count, 1, 1)]
    if rng.random() < 0.45:
        large = max(int(count * spread(0.08, 0.5)), 3)
        species = [rd.Species(count - large, 1, 1), rd.Species(large, rng.uniform(1, 2), spread(0.5, 6))]
    shaking = {"amplitude": spread(0.2, 1), "frequency": spread(0.15, 0.4)}
    width, speed = max(count / spread(1, 7), 8), spread(0.3, 3)
    layer = {"width": width, "height": 400, "gravity": spread(0.005, 0.08)}
    channel = {"packing_fraction": spread(0.02, 0.4), "aspect": spread(0.5, 2)}
    boxes = {
        "shaken": lambda: rd.Box(**layer, bottom=wall(**shaking)),
        "thermal floor": lambda: rd.Box(**layer, bottom=rd.Wall(temperature=spread(0.3, 3))),
        "two walls": lambda: rd.Box(
            **channel, left=rd.Wall(temperature=spread(1, 3)), right=rd.Wall(temperature=1)
        ),
        "Couette": lambda: rd.Box(**channel, bottom=wall(velocity=-speed), top=wall(velocity=speed)),
        "belt": lambda: rd.Box(**layer, bottom=wall(velocity=speed, **shaking)),
        "closed cell": lambda: rd.Box(**layer, bottom=wall(**shaking), left=wall(), right=wall()),
        "noise": lambda: rd.Box(**channel, bottom=wall(), top=wall()),
        "shear": lambda: rd.Box(**channel, shear_rate=spread(0.1, 1)),
    }
    noise = spread(0.003, 0.1) if kind == "noise" or rng.random() < 0.1 else 0
    drag, spin_drag = (sometimes(0.2, spread(0.001, 0.03)) or 0 for _ in range(2))
    alpha, beta, friction = 1 - spread(0.01, 0.25), rng.uniform(-0.8, 0.95), sometimes(0.3, spread(0.05, 0.6))
    drive = rd.Drive(noise, drag=drag, spin_drag=spin_drag)
    return rd.Mixture(species, alpha, beta, drive=drive, friction=friction, box=boxes[kind]())


def outcome(gas: rd.Mixture, path: Path, **settings: float) -> dict:
    result = rd.resume(path) if path.exists() else rd.run(gas, path, **settings)
    names = [name for name in COMPARED if hasattr(result.measured, name)]
    value, error = (
        np.hstack([np.ravel(getattr(result.measured, name + end)) for name in names])
        for end in ("", "_error")
    )
    labels = [name for name in names for _ in np.ravel(getattr(result.measured, name))]
    kinds = [finding.kind for finding in result._findings]
    return {"value": value, "error": error, "names": labels, "verdict": result.verdict, "warnings": kinds}


def study(folder: Path, seed: int, number: int) -> dict:
    warnings.simplefilter("ignore")
    gas = random_gas(KINDS[number % len(KINDS)], np.random.default_rng([seed, number]))
    found = {"long": [outcome(gas, folder / f"{seed}-{number}-long.h5md", **LONG)]}
    for k, (way, settings) in enumerate(WAYS.items()):
        found[way] = [
            outcome(gas, folder / f"{seed}-{number}-{k}-{s}.h5md", seed=s, **settings) for s in SEEDS
        ]
    return found


def summarise(way: str, gases: list[dict]) -> None:
    runs, within, ratios = [run for gas in gases for run in gas[way]], defaultdict(list), []
    print(f"\n{way}: {len(runs)} runs; {dict(Counter(run['verdict'] for run in runs))}")
    print(f"  warnings: {dict(Counter(kind for run in runs for kind in set(run['warnings'])))}")
    for gas in gases if way in WAYS else ():
        (long,), clean = gas["long"], [run for run in gas[way] if not run["warnings"]]
        varies = long["error"] > 1e-9 * abs(long["value"])
        for run in clean:
            misses = abs(run["value"] - long["value"]) / np.where(
                varies, np.hypot(run["error"], long["error"]), 1
            )
            for k in np.flatnonzero(varies):
                within[run["names"][k]].append(misses[k] <= 3)
        if len(clean) >= 4:
            values, errors = (np.array([run[key][varies] for run in clean]) for key in ("value", "error"))
            ratios += list(np.median(errors, axis=0) / values.std(axis=0, ddof=1))
    if within:
        every = np.concatenate(list(within.values()))
        print(f"  {sum(not run['warnings'] for run in runs)} have no warning. Of their {len(every)} values,")
        print(f"  {every.mean():.2%} are within three errors of the long run's:")
        print("   ", ", ".join(f"{name} {np.mean(found):.1%}" for name, found in within.items()))
        print("  error over scatter, quartiles:", np.round(np.percentile(ratios, [25, 50, 75]), 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for flag, default in (("--gases", 150), ("--seed", 1), ("--jobs", 2)):
        parser.add_argument(flag, type=int, default=default)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.jobs) as pool:
        count = options.gases
        gases = list(pool.map(study, [options.folder] * count, [options.seed] * count, range(count)))
    for way in ("long", *WAYS):
        summarise(way, gases)


if __name__ == "__main__":
    main()

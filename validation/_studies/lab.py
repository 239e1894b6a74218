"""Where the studies' simulations run. Each is saved as it goes, so a validation can stop and go on."""

import hashlib
import json
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import roughdisks.kernels
from roughdisks._analysis.results import Result
from roughdisks._model.case_file import Case, Settings
from roughdisks._model.gas import Mixture, Species
from roughdisks._runs import planning, run_folder
from roughdisks._runs.load import load
from roughdisks._runs.scheduler import Scheduler, Work
from roughdisks._runs.tasks import Task, Watch
from roughdisks._support import files
from roughdisks._support.errors import SimulationError
from roughdisks._version import __version__
from roughdisks.validation._report.comparison import TARGET_ERROR, Comparison
from roughdisks.validation._report.temperature_ratios import relative_error

Value = TypeVar("Value")

# N x phi. The most dissipative gases here start to shear at about 7.
BOX_SIZE = 3.0
LARGER = 10  # times the disks, in the DSMC run that stands for the Boltzmann equation
LONGEST_EXTENSION = 5


class OutOfTime(Exception):
    pass


class Lab:
    def __init__(self, folder: Path, quick: bool, seed: int, scheduler: Scheduler) -> None:
        self.quick, self.seed = quick, seed
        self.title = ""
        self.disks = self.choose(quick=1000, full=2000)
        self.collisions = self.choose(
            quick=400_000, full=4_000_000
        )  # averaged in a run, before any extension
        self.spent: dict[Path, tuple[float, int]] = {}  # CPU seconds and collisions behind each file
        self._scheduler = scheduler
        self._folder = folder / "runs" / f"{__version__}-{_code_digest()}"
        self._folder.mkdir(parents=True, exist_ok=True)

    def choose(self, quick: Value, full: Value) -> Value:
        return quick if self.quick else full

    def dilute(
        self,
        alpha: float,
        beta: float,
        sizes: Sequence[float] = (1,),
        masses: Sequence[float] = (1,),
        kappa: float = 0.5,
    ) -> Mixture:
        """An equimolar gas in a box small enough to stay uniform."""
        species = [
            Species(self.disks // len(sizes), *body, kappa) for body in zip(sizes, masses, strict=True)
        ]
        return Mixture(species, alpha, beta, BOX_SIZE / self.disks)

    def case(self, gas: Mixture, method: str = "edmd", effort: float = 1, **settings: Any) -> Case:
        length = max(300, 2 * round(effort * self.collisions / gas.counts.sum()))
        case = Case(gas, Settings(length, method=method, **settings))
        return case.with_settings(seed=self._seed_for(case.table()))

    def _seed_for(self, job: Any) -> int:
        """Every job has its own seed, so that no two points share their noise."""
        return int(_digest([self.seed, job]), 16) >> 1

    def run(self, cases: Sequence[Case], precise: bool = False) -> list[Result]:
        """`precise` runs are extended, once and within limits, until their ratios reach the target error."""
        paths = [self._folder / f"{_digest(case.table())}.h5md" for case in cases]
        results = self._complete(paths, cases, self.title)
        if precise and not self.quick:
            longer = [_extended(case, result) for case, result in zip(cases, results, strict=True)]
            results = self._complete(paths, longer, f"{self.title}, extending")
        self.spent |= {
            path: (one.cpu_seconds, one.collisions) for path, one in zip(paths, results, strict=True)
        }
        return results

    def compare(self, gases: Sequence[Mixture]) -> list[Comparison]:
        cases = []
        for gas in gases:
            large = gas.replace(species=[replace(one, count=LARGER * one.count) for one in gas.species])
            cases += [self.case(gas), self.case(gas, "dsmc"), self.case(large, "dsmc")]
        results = self.run(cases, precise=True)
        return [Comparison(*results[k : k + 3]) for k in range(0, len(results), 3)]

    def _complete(self, paths: list[Path], cases: Sequence[Case], title: str) -> list[Result]:
        failures: list[str] = []
        runs = {path: planning.prepare(case) for path, case in zip(paths, cases, strict=True)}
        longest_first = dict(
            sorted(runs.items(), key=lambda item: (item[1].case.settings.method != "edmd", -item[1].target))
        )
        in_time = run_folder.complete(
            longest_first, self._scheduler, title, lambda _, reason: failures.append(reason)
        )
        if failures:
            raise SimulationError(
                f"{len(failures)} runs of {self.title!r} failed, the first because {failures[0]}"
            )
        if not in_time:
            raise OutOfTime
        return [load(path) for path in paths]

    def compute(self, function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> list[Any]:
        """The arrays `function(seed, *job)`. Jobs that differ only in a last label are replicas."""
        names = [[function.__name__, repr(job)] for job in jobs]
        paths = [self._folder / f"{_digest([self.seed, name])}.npz" for name in names]
        missing = [
            _Calculation(path, function, (self._seed_for(name), *job[:-1]))
            for path, name, job in zip(paths, names, jobs, strict=True)
            if not path.exists()
        ]
        if not self._scheduler.complete(missing, self.title):
            raise OutOfTime
        values = []
        for path in paths:
            with np.load(path) as saved:
                values.append(saved["values"])
                self.spent[path] = float(saved["seconds"]), int(saved["collisions"])
        return values


class _Calculation(Work):
    """A few seconds' work that isn't a run, and is saved when it ends."""

    def __init__(self, path: Path, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._path, self._task, self.waiting = path, Task(_timed, (function, *arguments)), deque([0])

    def task(self, piece: int, seconds: float) -> Task:
        return self._task

    def accept(self, piece: int, value: dict[str, Any]) -> None:
        with files.replacing(self._path) as temporary, open(temporary, "wb") as file:
            np.savez(file, **value)
        self.done = self.expected


def _timed(_: Watch, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    start = time.process_time()
    values, collisions = function(*arguments)
    return {"values": values, "collisions": collisions, "seconds": time.process_time() - start}


def _extended(case: Case, result: Result) -> Case:
    length, shortfall = case.settings.longest, relative_error(result) / TARGET_ERROR
    if result.settings["collisions_per_particle"] > length or not shortfall > 1:
        return case
    factor = min(math.ceil(1.3 * shortfall**2), LONGEST_EXTENSION)
    return case.with_settings(collisions_per_particle=length * factor)


def _code_digest() -> str:
    """Runs made by other code say nothing about this code."""
    packages = (roughdisks, roughdisks.kernels, roughdisks.theory, roughdisks.validation)
    sources = (
        source for package in packages for source in sorted(Path(package.__file__ or "").parent.rglob("*.py"))
    )
    return _digest([source.read_text(encoding="utf-8") for source in sources])


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]

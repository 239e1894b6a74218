"""Many runs, each in its own file of a folder, as sweeps and validations keep them."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from roughdisks._runs import planning
from roughdisks._runs.ongoing_run import OngoingRun
from roughdisks._runs.scheduler import Scheduler
from roughdisks._storage import run_file
from roughdisks._storage.run_data import RunData
from roughdisks._support import files
from roughdisks._support.errors import SimulationError

# The settings that say how far a run goes, and not what it is.
GROWING = ("collisions_per_particle", "precision", "replicas", "checkpoint_seconds", "wall_seconds")


def complete(
    runs: Mapping[Path, RunData], scheduler: Scheduler, title: str, on_failure: Callable[[Path, str], None]
) -> set[Path]:
    """Run whatever the files lack of the `runs`, and return those that are still short of it."""
    works = []
    for path, asked in runs.items():
        try:
            if not (known := _known(path, asked, states=False)).finished:
                works.append(_FolderRun(path, asked, known))
        except ValueError as error:
            on_failure(path, f"{error}; delete it to run the point again")

    def fail(work: _FolderRun, error: Exception) -> None:
        foreseen = isinstance(error, ValueError | SimulationError)
        on_failure(work.file, str(error) if foreseen else f"{type(error).__name__}: {error}")

    scheduler.complete(works, title, fail)
    return {work.file for work in works if not work.finished}


class _FolderRun(OngoingRun):
    """It holds its replicas and its file's lock only while it is open."""

    def __init__(self, path: Path, asked: RunData, known: RunData) -> None:
        super().__init__(known, path)
        self.file, self._asked, self._lock = path, asked, ExitStack()
        self.close()
        self.finished = False

    def open(self) -> None:
        self._lock.enter_context(files.sole_writer(self.file))
        self._adopt(_known(self.file, self._asked, states=True))
        super().open()

    def close(self) -> None:
        self.finished = self.data.finished
        self.data, self.result, self._here = self._asked, None, None
        self._lock.close()


def _known(path: Path, asked: RunData, states: bool) -> RunData:
    """What the file has of a run, set to go as far as `asked`. It keeps whatever it has beyond that."""
    if not path.exists():
        return replace(asked, replicas={})
    known = run_file.read(path, states)
    tables = [data.case.table() for data in (known, asked)]
    for table in tables:
        table.get("initial", {}).pop("file", None)
        if asked.transient_is_default:  # the theory's, which is no part of the case
            del table["run"]["transient"]
    if differences(*tables):
        raise ValueError(f"{path} is from another case")
    new = asked.case.settings
    ended = known.replicas and not known.waiting()
    has = known.length if ended else min(math.ceil(planning.length_run(known)), known.length)
    planning.replan(
        known,
        collisions_per_particle=has if has > new.longest else new.collisions_per_particle,
        precision=new.precision,
        replicas=max(new.replicas, max(known.replicas, default=0) + 1),
        checkpoint_seconds=new.checkpoint_seconds,
    )
    return known


def differences(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[str]:
    """The keys in which two case tables describe different runs, however far those are to go."""

    def essence(table: Mapping[str, Any], key: str) -> Any:
        value: Any = table.get(key)
        return {name: value[name] for name in value if name not in GROWING} if key == "run" else value

    return [key for key in {**a, **b} if not _alike(essence(a, key), essence(b, key))]


def _alike(a: Any, b: Any) -> bool:
    """Within round-off: a density worked out from a box may differ in its last bit between machines."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_alike(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_alike, a, b))
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-11)
    return bool(a == b)

"""Many runs at once, each into its own run file. A task is one replica."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from roughdisks._analysis.results import Result
from roughdisks._runs import workers
from roughdisks._runs.replica import Replica
from roughdisks._storage import run_file
from roughdisks._storage.frames import Frame
from roughdisks._storage.run_data import ReplicaData, RunData
from roughdisks._support import files, signals


def run_replica(fresh: RunData, index: int, saved: ReplicaData | None) -> tuple[ReplicaData, Frame | None]:
    data = RunData(fresh.case, fresh.start, {index: saved} if saved else {})
    replica = Replica(data, index)
    replica.finish()
    return replica.data(), replica.frame() if index == 0 and data.case.settings.method == "edmd" else None


def complete(
    runs: Mapping[Path, RunData],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[float], None],
    on_failure: Callable[[Path, str], None],
) -> None:
    """Run every replica that the files lack, and save each as it arrives."""
    tasks: dict[Any, workers.Task] = {}
    for path, fresh in runs.items():
        try:
            known = _known(path, fresh, states=False)
            known = known if known.finished else _known(path, fresh, states=True)
        except ValueError as error:
            on_failure(path, f"{error}; delete it to run the point again")
            continue
        for index in range(known.case.settings.replicas):
            if not known.is_done(index):
                tasks[path, index] = (
                    run_replica,
                    RunData(known.case, known.start),
                    index,
                    known.replicas.get(index),
                )

    work = {key: task[1].target for key, task in tasks.items()}
    done, total = 0, sum(work.values())
    progress(0)
    with signals.interruptible(), closing(workers.run_tasks(tasks, jobs, scheduler)) as outcomes:
        for (path, index), outcome in outcomes:
            if isinstance(outcome, workers.Failure):
                on_failure(path, outcome.reason)
            else:
                try:
                    _add(path, runs[path], index, *outcome)
                except ValueError as error:
                    on_failure(path, str(error))
            done += work[path, index]
            progress(done / total)


def _known(path: Path, fresh: RunData, states: bool) -> RunData:
    """What the file has of a run, set to go as far as it or `fresh` asks, whichever is farther."""
    if not path.exists():
        return RunData(fresh.case, fresh.start)
    known = run_file.read(path, states)
    if _identity(known) != _identity(fresh):
        raise ValueError(f"{path} is from another case")
    if known.target < fresh.target:
        known.case = known.case.with_settings(
            collisions_per_particle=fresh.case.settings.collisions_per_particle
        )
    return known


def _identity(data: RunData) -> dict[str, Any]:
    table = data.case.with_settings(
        collisions_per_particle=1, checkpoint_seconds=1, wall_seconds=None
    ).table()
    table.get("initial", {}).pop("file", None)
    return table


def _add(path: Path, fresh: RunData, index: int, replica: ReplicaData, frame: Frame | None) -> None:
    with signals.postponed(), files.sole_writer(path):
        data = _known(path, fresh, states=True)
        data.replicas[index] = replica
        data.latest = frame or data.latest
        data.frames = [data.latest] if data.latest else []
        run_file.write(path, data, Result(data).as_dict())

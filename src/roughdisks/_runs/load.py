"""Opening a run file, and handing its frames to other programs. Neither needs the engine."""

from roughdisks._analysis.results import Result
from roughdisks._model.physics import has_speed_scale
from roughdisks._storage.importing import gsd_file
from roughdisks._storage.runs import run_file
from roughdisks._support import files
from roughdisks._support.files import PathLike


def load(path: PathLike) -> Result:
    """The results in a run file; those so far, if the run is unfinished or still going on."""
    return Result(run_file.read(files.as_path("path", path), states=False))


def export(run: PathLike, output: PathLike, *, overwrite: bool = False) -> None:
    """Write a run's frames as a GSD file.

    Velocities are about the centre of mass. They are true for a steady gas, and scaled to T = 1 for one that
    cools; the file's log has the temperature and the centre's velocity.
    """
    data, target = run_file.read(files.as_path("run", run), states=False), files.as_path("output", output)
    if target.suffix.lower() != ".gsd":
        raise ValueError(f"the output {target} must end in .gsd")
    files.check_output(target, overwrite)
    if not data.frames:
        raise ValueError(f"{run} has no positions: it is a DSMC run, or hasn't begun")
    gsd_file.write(target, data.case.gas, data.frames, scaled=not has_speed_scale(data.case.gas))

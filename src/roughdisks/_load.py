"""Opening a run file, and handing its frames to other programs. Neither needs the engine."""

from roughdisks import _files, _gsd, _runfile
from roughdisks._files import PathLike
from roughdisks._result import Result


def load(path: PathLike) -> Result:
    """The results in a run file; those so far, if the run is unfinished or still going on."""
    return Result(_runfile.read(_files.as_path("path", path), states=False))


def export(run: PathLike, output: PathLike, *, overwrite: bool = False) -> None:
    """Write a run's frames as a GSD file."""
    data, target = _runfile.read(_files.as_path("run", run), states=False), _files.as_path("output", output)
    if target.suffix.lower() != ".gsd":
        raise ValueError(f"the output {target} must end in .gsd")
    _files.check_output(target, overwrite)
    if not data.frames:
        raise ValueError(f"{run} has no positions: it is a DSMC run, or hasn't begun")
    _gsd.write(target, data.case.gas, data.frames)

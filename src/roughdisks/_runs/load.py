"""Opening a run file, which needs no engine."""

from roughdisks._analysis.results import Result
from roughdisks._storage.runs import run_file
from roughdisks._support import files
from roughdisks._support.files import PathLike


def load(path: PathLike) -> Result:
    """The results in a run file; those so far, if the run is unfinished or still going on."""
    return Result(run_file.read(files.as_path("path", path), states=False))

"""Running the studies, and writing their report."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from roughdisks._support import checks, files, signals
from roughdisks._support.files import PathLike
from roughdisks.validation._report import html_page
from roughdisks.validation._report.content import Table

STUDIES = ("engine", "rates", "one_species", "binary", "mimicry", "cooling", "limits")

PREFACE = (
    "The theory (A. Santos, arXiv:1803.04290) assumes Maxwellian velocities and independent spins. "
    "Event-driven molecular dynamics (EDMD) assumes nothing; direct simulation Monte Carlo (DSMC) assumes "
    "only molecular chaos. So EDMD against DSMC with the same {disks:,} disks tests the engine and "
    "molecular chaos, and DSMC with {large:,} disks against the theory measures what the theory's "
    "assumptions cost; the verdict is drawn from the latter. A point is doubtful if its run raised a "
    "warning, or if the two sizes of DSMC differ by over 1% plus 3 standard errors. Deviations of the "
    "theory are findings, not failures. Error bars are one standard error. A collapse guard that touched "
    "under 1 in 10,000 collisions is counted in the tables, and raises no doubt."
)


@dataclass(frozen=True)
class Outcome:
    """What `validate` returns: the `verdict` as sentences, the names of any `failures`, and the `report`."""

    verdict: list[str]
    failures: list[str]
    report: Path
    finished: bool = True  # if not, it ran out of time, and has written no report

    @property
    def passed(self) -> bool:
        return self.finished and not self.failures

    def __str__(self) -> str:
        if not self.finished:
            return (
                f"The time is up. The runs so far are in {self.report.parent}: repeat the command to go on."
            )
        return "\n\n".join(
            [*self.verdict, *(f"FAILED: {name}" for name in self.failures), f"Report: {self.report}"]
        )


def validate(
    output: PathLike | None = None,
    *,
    quick: bool = False,
    studies: Sequence[str] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    wall_seconds: float | None = None,
    progress: bool = False,
) -> Outcome:
    """Run the `studies` (by default all), and write report.html into the folder `output`.

    Runs that the folder already holds are used again, so a repeated call goes on where the last one stopped.
    """
    from roughdisks._runs.scheduler import Scheduler
    from roughdisks.validation._studies.lab import LARGER, Lab, OutOfTime

    chosen = [
        name.replace("-", "_") for name in ([studies] if isinstance(studies, str) else studies or STUDIES)
    ]
    checks.known_keys("the studies", chosen, STUDIES)
    seed, folder = checks.whole("seed", seed), Path(output or f"output/validation{'-quick' * quick}")
    if (folder / "report.html").exists() and not (folder / "runs").is_dir():
        raise ValueError(f"{folder} holds a report.html that isn't from a validation: choose another folder")
    workers = Scheduler(jobs, scheduler, wall_seconds, progress)
    files.make_folder(folder)
    sections, costs = [], []
    with files.sole_writer(folder / "report.html"), signals.interruptible(), workers:
        lab = Lab(folder, quick, seed, workers)
        for name in (name for name in STUDIES if name in chosen):
            study, start, before = (
                import_module(f"roughdisks.validation._studies.{name}"),
                time.monotonic(),
                set(lab.spent),
            )
            lab.title = f"Study {STUDIES.index(name) + 1} of {len(STUDIES)}, {name.replace('_', ' ')}"
            try:
                sections.append(study.run(lab))
            except OutOfTime:
                return Outcome([], [], folder / "report.html", finished=False)
            except KeyboardInterrupt as interrupt:
                interrupt.add_note(f"the runs so far are in {folder}; repeat the command to go on")
                raise
            new = [cost for path, cost in lab.spent.items() if path not in before]
            costs.append(
                {
                    "study": name,
                    "new runs": len(new),
                    "collisions": sum(collisions for _, collisions in new),
                    "CPU seconds": round(sum(seconds for seconds, _ in new)),
                    "wall seconds, this time": round(time.monotonic() - start),
                }
            )
        provenance = Table(
            "run-times",
            f"Each run's seed is a hash of its case and of seed {seed}, and is in its file under runs/",
            costs,
        )
        title = "How right is the kinetic theory of rough disks?" + " A quick, coarse look" * quick
        preface = PREFACE.format(disks=lab.disks, large=LARGER * lab.disks)
        html_page.write(folder / "report.html", folder / "files", title, preface, sections, provenance)
    return Outcome(
        html_page.verdict(sections),
        [check.name for check in html_page.failures(sections)],
        folder / "report.html",
    )

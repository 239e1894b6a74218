"""Everything there is to know about a run: what a run file holds, and what results are made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from roughdisks._model.case_file import Case
from roughdisks._model.start import State
from roughdisks._storage.frames import Frame
from roughdisks._version import __version__


@dataclass
class ReplicaData:
    record: dict[str, Any]  # `Recorder.snapshot`
    state: dict[str, Any]  # `Engine.snapshot`; without the disks if the run will never go on
    seconds: float  # of CPU time

    @property
    def collisions(self) -> int:
        return int(self.state["ledger/collisions"][0])


@dataclass
class RunData:
    case: Case  # with its transient chosen
    start: State | None = None  # the user's own disks
    replicas: dict[int, ReplicaData] = field(default_factory=dict)  # those that have begun
    latest: Frame | None = None  # of replica 0
    frames: Sequence[Frame] = ()  # those at the case's frame interval, and the latest
    version: str = __version__  # of the package that last wrote it
    logged_frames: int = 0  # how many of them are in the `FrameLog` instead of the run file

    def pair_collisions(self, per_particle: float) -> int:
        return round(per_particle * int(self.case.gas.counts.sum()) / 2)

    @property
    def transient(self) -> int:
        return self.pair_collisions(self.case.settings.transient or 0)

    @property
    def target(self) -> int:
        """The pair collisions of a finished replica, which has at least one sample to average."""
        return self.transient + self.pair_collisions(max(self.case.settings.collisions_per_particle, 2))

    @property
    def frame_step(self) -> int:
        return max(1, self.pair_collisions(self.case.settings.frame_interval or 0))

    @property
    def collisions(self) -> int:
        return sum(replica.collisions for replica in self.replicas.values())

    @property
    def guarded_collisions(self) -> int:
        return sum(int(replica.state["ledger/guarded"][0]) for replica in self.replicas.values())

    def is_done(self, replica: int) -> bool:
        return replica in self.replicas and bool(self.replicas[replica].record["reached"] >= self.target)

    @property
    def finished(self) -> bool:
        return all(map(self.is_done, range(self.case.settings.replicas)))

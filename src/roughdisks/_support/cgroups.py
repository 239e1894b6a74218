"""Linux's control groups, by which containers and batch systems limit a job."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

OWN_PROCESS = Path("/proc/self")


def folders(controller: str) -> Iterator[Path]:
    """Of this process's group and all above it: Slurm limits the job, whose steps are further down.

    They are of both versions of the interface, whose files have different names.
    """
    with suppress(OSError, ValueError):  # no cgroups here
        groups = {}
        for line in (OWN_PROCESS / "cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                groups["cgroup" if controllers else "cgroup2"] = Path(group)
        for line in (OWN_PROCESS / "mountinfo").read_text().splitlines():
            mount, _, system = line.partition(" - ")
            kind, options = system.split()[0], system.split()[-1].split(",")
            if kind in groups and (kind == "cgroup2" or controller in options):
                # A container mounts only its own part of the hierarchy.
                root, folder = mount.split()[3:5]
                own = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else Path()
                yield from (folder / level for level in (own, *own.parents))

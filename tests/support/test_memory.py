import pytest
from helpers import one_species, python

from roughdisks._engines.setup import limits
from roughdisks._support import cgroups, cpus, memory

GIB = 2**30


def mount_cgroups(folder, groups, root, system, limits):
    (folder / "cgroup").write_text(groups)
    (folder / "mountinfo").write_text(f"30 20 0:9 {root} {folder}/mount rw master:4 - {system}\n")
    (folder / "mount/job/step").mkdir(parents=True)
    for name, limit in limits.items():
        (folder / "mount" / name).write_text(f"{limit}\n")


@pytest.mark.parametrize(
    ("groups", "system", "limits", "cores"),
    [
        (
            "0::/job/step",
            "cgroup2 none rw",
            {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"},
            3,
        ),
        ("0::/job/step", "cgroup2 none rw", {"job/cpu.max": "800 100", "job/step/cpu.max": "10 100"}, 1),
        ("0::/job/step", "cgroup2 none rw", {"job/cpu.max": "max 100000"}, 64),
        (
            "4:cpuset:/other\n3:cpu,cpuacct:/job/step",
            "cgroup none rw,cpu,cpuacct",
            {"job/cpu.cfs_quota_us": 400, "job/cpu.cfs_period_us": 100}
            | {"job/step/cpu.cfs_quota_us": -1, "job/step/cpu.cfs_period_us": 100},
            4,
        ),
    ],
)
def test_nested_cpu_quotas(tmp_path, monkeypatch, groups, system, limits, cores):
    monkeypatch.setattr(cgroups, "OWN_PROCESS", tmp_path)
    monkeypatch.setattr("loky.cpu_count", lambda: 64)
    mount_cgroups(tmp_path, groups, "/", system, limits)
    assert cpus.count.__wrapped__() == cores


@pytest.mark.parametrize(
    ("groups", "root", "system", "limits"),
    [
        ("0::/job/step", "/", "cgroup2 none rw", {"job/memory.max": GIB, "job/step/memory.max": "max"}),
        (
            "3:cpu:/other\n2:memory:/job/step",
            "/",
            "cgroup none rw,memory",
            {"job/step/memory.limit_in_bytes": GIB, "memory.limit_in_bytes": 2**63 - 4096},
        ),
        ("0::/job/step", "/", "cgroup2 none rw", {"job/memory.high": GIB, "job/memory.max": 4 * GIB}),
        ("2:memory:/docker/a", "/docker/a", "cgroup none rw,memory", {"memory.limit_in_bytes": GIB}),
    ],
    ids=["v2", "v1", "memory.high", "container"],
)
def test_cgroup_limits(tmp_path, monkeypatch, groups, root, system, limits):
    monkeypatch.setattr(cgroups, "OWN_PROCESS", tmp_path)
    assert "machine" in memory.available()[1]
    mount_cgroups(tmp_path, groups, root, system, limits)
    free, phrase = memory.available()
    assert free < GIB and "cgroup memory limit of 1 GiB" in phrase


def test_ulimit_is_heeded_before_any_work():
    code = """
import psutil, resource, roughdisks as rd
simulate, gas = rd.Simulation, rd.Mixture([rd.Species(2_000_000, 1, 1)], 1, 1, 0.1)
for kind, name in ((resource.RLIMIT_DATA, "data"), (resource.RLIMIT_AS, "vms")):
    hard = resource.getrlimit(kind)[1]
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), name) + 400_000_000, hard))
    try:
        simulate(gas)
    except ValueError as error:
        print(error)
    resource.setrlimit(kind, (hard, hard))
"""
    data, address_space = python(code).splitlines()
    assert "ulimit -d" in data and "ulimit -v" in address_space and "at most 1,2" in address_space


def test_a_gas_is_not_refused_for_its_own_arrays(monkeypatch):
    left = [320 * 777, 1000, 320 * 777]
    monkeypatch.setattr(memory, "available", lambda: (left.pop(0), "a limit"))
    for _ in range(2):
        limits.check_can_simulate(one_species(777, 0.1))
    with pytest.raises(ValueError, match="a limit"):
        limits.check_can_simulate(one_species(778, 0.1))

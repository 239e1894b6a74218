import pytest
from helpers import one_species, python

from roughdisks._engines import limits
from roughdisks._support import memory

GIB = 2**30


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
        ("2:memory:/docker/a", "/docker/a", "cgroup none rw,memory", {"memory.limit_in_bytes": GIB}),
    ],
    ids=["v2", "v1", "container"],
)
def test_cgroup_limits(tmp_path, monkeypatch, groups, root, system, limits):
    monkeypatch.setattr(memory, "OWN_PROCESS", tmp_path)
    assert "machine" in memory.available()[1]
    (tmp_path / "cgroup").write_text(groups)
    (tmp_path / "mountinfo").write_text(f"30 20 0:9 {root} {tmp_path}/mount rw shared:4 - {system}\n")
    (tmp_path / "mount/job/step").mkdir(parents=True)
    for name, limit in limits.items():
        (tmp_path / "mount" / name).write_text(f"{limit}\n")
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

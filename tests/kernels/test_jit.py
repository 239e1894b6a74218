"""numba's traps: stale caches, no cache, racing workers, deafness to Ctrl-C, other CPUs and versions."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import filelock
import pytest
from helpers import ROOT, binary, python, same_state

import roughdisks as rd
from roughdisks.kernels.compiler import internals

with_internals = pytest.mark.skipif(not internals.IN_USE, reason="this numba isn't in TESTED_VERSIONS")
UNTESTED = "import numba; numba.__version__ += '+untested'\n"

CALLER = """
from toy.callee import gain
from toy.compiler.jit import kernel

@kernel
def answer(x):
    return gain(x)
"""
ASK = "from toy.caller import answer; print(answer(1))"


@pytest.fixture
def toy(tmp_path):
    """A package of two kernels in two files, compiled by our own `jit`."""
    package = tmp_path / "toy"
    (package / "compiler").mkdir(parents=True)
    shutil.copy(ROOT / "kernels/compiler/jit.py", package / "compiler")
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(
        "from toy.compiler.jit import inline\n@inline\ndef gain(x):\n    return x + 1\n"
    )
    return {
        "PYTHONPATH": str(tmp_path),
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


def test_cache_is_used_until_a_callee_changes(toy, tmp_path):
    assert python(ASK, toy) == "2\n"
    assert "data loaded" in python(ASK, toy | {"NUMBA_DEBUG_CACHE": "1"})
    callee = tmp_path / "toy/callee.py"
    callee.write_text(callee.read_text().replace("+ 1", "+ 5"))
    assert python(ASK, toy) == "6\n"


@with_internals
def test_warm_start_skips_the_compilers_set_up_or_falls_back_on_it(toy):
    """Setting up the compiler loads all of numba's routines, those for random numbers too."""
    probe = ASK + "; import sys; print('numba.cpython.randomimpl' in sys.modules)"
    assert python(probe, toy) == "2\nTrue\n"
    assert python(probe, toy) == "2\nFalse\n"
    without_shortcut = (
        f"import {internals.__name__} as internals; internals.global_compiler_lock = None; {probe}"
    )
    output = python(without_shortcut, toy | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in output and output.endswith("2\nTrue\n")


def test_only_releases_of_a_tested_series_count_as_tested(monkeypatch):
    monkeypatch.setattr(internals, "TESTED_VERSIONS", ("0.68",))
    versions = ["0.68.0", "0.68.12", "0.68.0rc1", "0.68.0+3.gabc", "0.680.0", "0.69.0", "0.61.2", "0+unknown"]
    assert list(filter(internals.is_tested, versions)) == ["0.68.0", "0.68.12"]


@with_internals
def test_an_untested_numba_is_used_plainly_and_has_its_own_cache(toy, tmp_path):
    probe = (
        ASK + "; import sys; print(sum(name.endswith(('r.helpers', 'r.aliasing')) for name in sys.modules))"
    )
    assert python(probe, toy) == "2\n2\n"
    for cache in ("data saved", "data loaded"):
        output = python(UNTESTED + probe, toy | {"NUMBA_DEBUG_CACHE": "1"})
        assert cache in output and output.endswith("2\n0\n")
    assert len(list((tmp_path / "cache/roughdisks").iterdir())) == 2


HEARD = "import sys; sys.stderr = sys.stdout; "


def test_works_with_no_cache_folder_and_says_so(toy, tmp_path):
    (tmp_path / "file").touch()
    output = python(HEARD + ASK, toy | {"NUMBA_CACHE_DIR": str(tmp_path / "file/cache")})
    assert "NUMBA_CACHE_DIR" in output and output.endswith("2\n")


def test_a_damaged_cache_is_mended(toy, tmp_path):
    python(ASK, toy)
    for pattern, content in (("*.nbc", b"half"), ("*.nbi", b"")):
        (damaged,) = (tmp_path / "cache").rglob(pattern)
        damaged.write_bytes(content)
        output = python(HEARD + ASK, toy)
        assert "damaged" in output and output.endswith("2\n")
        assert "data loaded" in python(ASK, toy | {"NUMBA_DEBUG_CACHE": "1"})


@with_internals
def test_a_stalled_holder_of_the_lock_stops_nobody(toy, tmp_path):
    python(ASK, toy)
    (folder,) = (tmp_path / "cache/roughdisks").iterdir()
    with filelock.FileLock(folder / "lock"):
        assert python(HEARD + ASK, toy, timeout=60) == "2\n"
        next(folder.rglob("*.nbi")).unlink()
        output = python(
            HEARD + "import toy.compiler.jit; toy.compiler.jit.PATIENCE_SECONDS = 0.1; " + ASK,
            toy,
            timeout=60,
        )
    assert str(folder / "lock") in output and output.endswith("2\n")


def test_the_cache_serves_without_locks(toy):
    lockless = "import fcntl\ndef flock(*_): raise OSError(524, 'no locks')\nfcntl.flock = flock\n"
    assert "data saved" in python(lockless + ASK, toy | {"NUMBA_DEBUG_CACHE": "1"}, timeout=60)


def test_workers_on_a_cold_cache_compile_once(toy):
    with ThreadPoolExecutor(4) as pool:
        outputs = list(pool.map(lambda _: python(ASK, toy | {"NUMBA_DEBUG_CACHE": "1"}), range(4)))
    assert all(out.endswith("2\n") for out in outputs) and sum("data saved" in out for out in outputs) == 1


def test_threads_that_start_together_find_the_warm_cache(toy):
    """The second is slow to find the folder, and the first slow while it has numba's setting changed."""
    code = """
import numba, pathlib, threading, time
from toy.caller import answer
njit, rglob, pauses = numba.njit, pathlib.Path.rglob, [0.3, 0.1]
numba.njit = lambda *given, **flags: time.sleep(0.4) or njit(*given, **flags)
pathlib.Path.rglob = lambda *given: time.sleep(pauses.pop() if pauses else 0) or rglob(*given)
threads = [threading.Thread(target=answer, args=(1,)) for _ in range(2)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
"""
    python(ASK, toy)
    output = python(code, toy | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in output and "data saved" not in output


def test_a_fork_after_ctrl_c_in_the_first_compilation_goes_on(toy):
    code = """
import numba, os, signal, threading, time
from toy.caller import answer
compile = numba.core.dispatcher.Dispatcher.compile
def interrupted(*given):
    numba.core.dispatcher.Dispatcher.compile = compile
    with numba.core.compiler_lock.global_compiler_lock:
        time.sleep(0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.5)
        return compile(*given)
numba.core.dispatcher.Dispatcher.compile = interrupted
try:
    answer(1)
except KeyboardInterrupt:
    if not os.fork():
        signal.alarm(30)
        os._exit(answer(6))
    print(os.waitstatus_to_exitcode(os.wait()[1]), answer(1))
"""
    assert python(code, toy, timeout=120) == "7 2\n"


def test_interrupts_are_heard_and_leave_the_simulation_whole():
    steady, shaken = (rd.Simulation(binary(500, 0.1, 0.9, 0.5)) for _ in range(2))
    shaken.advance(collisions=1)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in range(1, 60):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay * 1e-4)
                shaken.advance(collisions=10**15)
    finally:
        signal.signal(signal.SIGALRM, previous)
    shaken.advance(collisions=1)
    steady.advance(collisions=shaken.collisions)
    assert same_state(steady, shaken)


def bits_of(*gases):
    """A program that prints a digest of each gas, given by its packing fraction and its ratio of sizes."""
    return f"""
import hashlib, roughdisks as rd
for phi, size in {gases}:
    sim = rd.Simulation(rd.Mixture([rd.Species(150, 1, 1), rd.Species(50, size, 9)], 0.9, 0.5, phi))
    sim.advance(collisions=50_000)
    print(hashlib.sha256(sim.positions.tobytes() + sim.spins.tobytes()).hexdigest())
"""


IN_CELLS, WITH_LISTS = [(1e-4, 3), (0.4, 3)], (0.7, 1.2)


def test_generic_cpu_gives_the_same_bits(tmp_path):
    code = bits_of(*IN_CELLS, WITH_LISTS)
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(code, generic) == python(code)


@with_internals
def test_plain_numba_gives_the_same_bits():
    """These gases share one event loop, so only that is compiled, and the usual cache keeps it."""
    code = bits_of(*IN_CELLS)
    assert python(UNTESTED + code) == python(code)

"""numba's traps: stale caches, no cache, racing workers, deafness to Ctrl-C, and other CPUs."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import filelock
import pytest
from helpers import ROOT, binary, python, same_state

import roughdisks as rd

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


def test_warm_start_skips_the_compilers_set_up_or_falls_back_on_it(toy):
    """Setting up the compiler loads all of numba's routines, those for random numbers too."""
    probe = ASK + "; import sys; print('numba.cpython.randomimpl' in sys.modules)"
    assert python(probe, toy) == "2\nTrue\n"
    assert python(probe, toy) == "2\nFalse\n"
    without_shortcut = "import toy.compiler.jit; toy.compiler.jit.global_compiler_lock = None; " + probe
    output = python(without_shortcut, toy | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in output and output.endswith("2\nTrue\n")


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


def test_generic_cpu_gives_the_same_bits(tmp_path):
    code = (
        "import hashlib, roughdisks as rd\n"
        "for phi, size in ((1e-4, 3), (0.4, 3), (0.7, 1.2)):\n"
        "    species = [rd.Species(150, 1, 1), rd.Species(50, size, 9)]\n"
        "    sim = rd.Simulation(rd.Mixture(species, 0.9, 0.5, phi))\n"
        "    sim.advance(collisions=50_000)\n"
        "    print(hashlib.sha256(sim.positions.tobytes() + sim.spins.tobytes()).hexdigest())"
    )
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(code, generic) == python(code)

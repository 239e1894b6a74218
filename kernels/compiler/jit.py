"""How kernels are compiled and cached.

No kernel allocates, so reference counting is off. No kernel uses fast-math: the trajectory is plain
IEEE arithmetic, the same wherever the compiler inlines a formula.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import llvmlite.binding
import numba
import platformdirs
from numba.extending import register_jitable

from roughdisks.kernels.compiler import internals

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
HELPER_FLAGS = _FLAGS | internals.HELPER_FLAGS

PATIENCE_SECONDS = 4.0  # with a process that holds the cache's lock, and shows no sign of life
# Held while a kernel is loaded or compiled, since that reads and changes numba's global settings.
_compiling = threading.RLock()
_stalled_pulses: set[int | None] = set()


def _wait_for_compiler() -> None:
    """Ctrl-C leaves the compiler at work on its thread. A fork would copy its locks, but not the thread."""
    while True:
        with contextlib.suppress(KeyboardInterrupt):  # which can't stop a fork
            _compiling.acquire()
            return


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_wait_for_compiler, after_in_parent=_compiling.release, after_in_child=_compiling.release
    )


def inline(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, register_jitable(forceinline=True, **HELPER_FLAGS)(function))


def outline(function: Function) -> Function:
    """A helper that is seldom called, and is kept out of the way of the loop that calls it."""
    return cast(Function, register_jitable(**HELPER_FLAGS)(function))


def kernel(function: Function) -> Function:
    """A function called from Python, always with the same types. It is compiled at its first call."""
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _interruptibly(_compile, function, tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def _interruptibly(work: Callable[..., Any], *arguments: Any) -> Any:
    """Wait for `work` on another thread, since LLVM is deaf to Ctrl-C for seconds on end."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            with _compiling:
                outcome.set_result(work(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result()


@contextlib.contextmanager
def _pairing() -> Iterator[None]:
    """Let LLVM work on x and y in one instruction, which rounds as two would. The setting is global."""
    users_choice, numba.config.SLP_VECTORIZE = numba.config.SLP_VECTORIZE, 1
    try:
        yield
    finally:
        numba.config.SLP_VECTORIZE = users_choice


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """The cache is a convenience: a read-only home, a full disk or a damaged file only costs time."""
    try:
        folder = _cache_folder()
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(function, cache=True, nogil=True, **_FLAGS)
        finally:
            numba.config.CACHE_DIR = users_choice
        # Reading needs no lock on the folder, since numba renames its files into place.
        if compiled := internals.load_quickly(dispatcher, signature):
            return compiled
        with _turn_to_compile(folder), _pairing():
            compiled = internals.load_quickly(dispatcher, signature)
            return compiled or _compile_into_cache(dispatcher, signature, folder)
    except Exception as error:
        with _pairing():
            compiled = numba.njit(function, nogil=True, **_FLAGS).compile(signature)
        _warn_once(
            f"can't cache the compiled code ({getattr(error, 'strerror', None) or error}), so every start "
            "compiles it again: set NUMBA_CACHE_DIR to a folder that you can write to"
        )
        return compiled


def _compile_into_cache(dispatcher: Any, signature: tuple[Any, ...], folder: Path) -> Any:
    try:
        return dispatcher.compile(signature)
    except Exception:  # numba stops at a damaged file, and never replaces it
        for damaged in folder.rglob(f"*.{dispatcher.__name__}-*.nb[ic]"):
            damaged.unlink(missing_ok=True)
        cached = dispatcher.compile(signature)
        _warn_once(f"the cache in {folder} was damaged or full, so its code was compiled again")
        return cached


@contextlib.contextmanager
def _turn_to_compile(folder: Path) -> Iterator[None]:
    """Workers that start together compile once. The one at work touches a file, to show that it is alive."""
    lock, pulse, done = filelock.FileLock(folder / "lock"), folder / "pulse", threading.Event()
    if not _wait_for(lock, pulse):
        yield
        return

    def beat() -> None:
        with contextlib.suppress(OSError):
            pulse.touch()
            while not done.wait(PATIENCE_SECONDS / 8):
                pulse.touch()

    try:
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        done.set()
        lock.release()


def _wait_for(lock: Any, pulse: Path) -> bool:
    """False if its holder has stopped, or if the file system has no locks."""

    def last_beat() -> int | None:
        return pulse.stat().st_mtime_ns if pulse.exists() else None

    while True:
        before = last_beat()
        try:
            lock.acquire(timeout=0 if before in _stalled_pulses else PATIENCE_SECONDS)
            return True
        except filelock.Timeout:
            if last_beat() == before:
                _stalled_pulses.add(before)
                _warn_once(f"the process that holds {lock.lock_file} seems suspended: compiling without it")
                return False
        except (OSError, NotImplementedError):
            _warn_once(f"can't lock {lock.lock_file}: compiling without the lock")
            return False


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


@functools.cache
def _cache_folder() -> Path:
    """A folder named after all the kernels' source, since numba itself watches only the caller's file.

    And after the compiler and the CPU, so that processes that write without a lock all write the same.
    """
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    compiler = (numba.__version__, llvmlite.__version__, internals.IN_USE)
    target = (*compiler, llvmlite.binding.get_host_cpu_name(), numba.config.CPU_NAME)
    content = b"".join(source.read_bytes() for source in sources) + repr(target).encode()
    digest = hashlib.sha256(content).hexdigest()[:16]
    root = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir())
    folder = root / "roughdisks" / digest
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()  # or numba would quietly choose another folder
    return folder

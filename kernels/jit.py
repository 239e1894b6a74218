"""How kernels are compiled and cached. All of numba's flags are set here.

No kernel allocates, so reference counting is off. No kernel uses fast-math: the trajectory is plain
IEEE arithmetic, the same wherever the compiler inlines a formula.
"""

import contextlib
import functools
import hashlib
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(function, forceinline=True, **_FLAGS))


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
            outcome.set_result(work(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result()


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    # The cache is a convenience: a read-only home, a full disk or a damaged file only costs time.
    with contextlib.suppress(Exception):
        folder = _cache_folder()
        with filelock.FileLock(folder / "lock"):  # workers that start together compile once
            users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher = numba.njit(function, cache=True, nogil=True, **_FLAGS)
            finally:
                numba.config.CACHE_DIR = users_choice
            return _load(dispatcher, signature) or dispatcher.compile(signature)
    return numba.njit(function, nogil=True, **_FLAGS).compile(signature)


def _load(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """A cached kernel, or None.

    numba's own way first sets up the whole compiler, a third of our start-up. Kernels that don't allocate
    need none of it. This shortcut is private to numba, so if it fails, the usual way takes over.
    """
    with contextlib.suppress(Exception), global_compiler_lock:
        return dispatcher._cache._load_overload(signature, dispatcher.targetctx).entry_point
    return None


@functools.cache
def _cache_folder() -> Path:
    """A folder named after all the kernels' source: numba itself watches only the caller's file."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    root = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir())
    folder = root / "roughdisks" / digest
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()  # or numba would quietly choose another folder
    return folder

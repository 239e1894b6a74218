"""Keeps BLAS to one thread while the solver runs.

Its matrices are small, and numpy and scipy each bring a pool of threads that spin while the other works.
With those pools it is several times slower, and takes cores from a simulation beside it.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# The limit holds for the whole process, so the first solver to start sets it and the last to end lifts it.
_lock = threading.Lock()
_limit = ExitStack()
_solvers = 0


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)

    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _solvers
    controller = _controller()
    with _lock:
        if controller is not None and not _solvers:
            _limit.enter_context(controller.limit(limits=1, user_api="blas"))
        _solvers += 1
    try:
        yield
    finally:
        with _lock:
            _solvers -= 1
            if not _solvers:
                _limit.close()

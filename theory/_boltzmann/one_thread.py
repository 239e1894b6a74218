"""Keeps BLAS to one thread while the solver runs.

Its matrices are small, and numpy and scipy each bring a pool of threads that spin while the other works.
With those pools it is several times slower, and takes cores from a simulation beside it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# The limit holds for the whole process, so of several solvers at once only the first sets and lifts it.
_limiting = threading.Lock()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    controller = _controller()
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with controller.limit(limits=1, user_api="blas"):
            yield
    finally:
        _limiting.release()

"""Independent tasks, on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

import loky
import psutil

from roughdisks._support import checks
from roughdisks._support.errors import SimulationError
from roughdisks._version import __version__

# A function that workers can import, then its arguments.
Task = tuple[Any, ...]
CONNECT_SECONDS = 10


class Failure(NamedTuple):
    reason: str


def run_tasks(
    tasks: Mapping[Any, Task], jobs: int | None = None, scheduler: str | None = None
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task's key with its value, or a `Failure`, as they finish. Closing this stops the work."""
    if scheduler is not None and jobs is not None:
        raise checks.refuse("jobs", jobs, "left out with a scheduler, whose workers set the pace")
    jobs = loky.cpu_count() if jobs is None else checks.whole("jobs", jobs, 1, 4096)
    if scheduler is not None:
        return _on_cluster(tasks, scheduler)
    if jobs == 1 or multiprocessing.current_process().daemon:
        return ((key, _attempt(__version__, *task)) for key, task in tasks.items())
    return _on_cores(tasks, min(jobs, len(tasks)))


def _attempt(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if version != __version__:
        return Failure(f"a worker has roughdisks {__version__}, and must have {version} like this machine")
    try:
        return function(*arguments)
    except (ValueError, SimulationError) as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _serve(parent: int) -> None:
    """Ctrl-C is the parent's business, and a worker mustn't outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cores(tasks: Mapping[Any, Task], jobs: int) -> Generator[tuple[Any, Any], None, None]:
    """Each worker is a pool of its own, so that one that dies takes only its task with it."""
    waiting, finished = iter(tasks.items()), queue.SimpleQueue[Any]()
    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

    def new_pool() -> Any:
        return loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=one_thread)

    def feed(worker: int) -> None:
        if item := next(waiting, None):
            future = pools[worker].submit(_attempt, __version__, *item[1])
            future.add_done_callback(lambda done: finished.put((worker, item[0], done)))

    pools = [new_pool() for _ in range(jobs)]
    try:
        for worker in range(jobs):
            feed(worker)
        for _ in tasks:
            worker, key, future = finished.get()
            try:
                value = future.result()
            except BrokenExecutor:
                value, pools[worker] = (
                    Failure("its process was killed, perhaps for want of memory"),
                    new_pool(),
                )
            feed(worker)
            yield key, value
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _on_cluster(tasks: Mapping[Any, Task], address: str) -> Generator[tuple[Any, Any], None, None]:
    """Arguments and values travel over the network, so workers need no shared files."""
    if not tasks:
        return
    try:
        import distributed
    except ImportError:
        raise SimulationError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise SimulationError(f"can't reach the Dask scheduler at {address}: {error}") from None
    except (ValueError, RuntimeError):
        raise checks.refuse("scheduler", address, "an address such as tcp://host:8786") from None
    with client:
        keys = {client.submit(_attempt, __version__, *task, pure=False): key for key, task in tasks.items()}
        for future in distributed.as_completed(keys, loop=client.loop):
            try:
                value = future.result()
            except Exception as error:  # the task killed several workers, or the scheduler is gone
                value = Failure(f"{type(error).__name__}: {error}")
            key = keys.pop(future)
            future.release()
            yield key, value

"""Where tasks run: in this process, in local processes or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from scenarios.faults import InputError
from twin.replicate import ignore_interrupts

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


@dataclass(frozen=True)
class Pool:
    executor: Executor
    size: int  # how many tasks run side by side


class Inline(Executor):
    """Runs each task as it is submitted."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _Sealed(Executor):
    """Hands Dask each task as one object. Otherwise it would walk through every row of a plan."""

    def __init__(self, inner: Executor) -> None:
        self._inner = inner

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._inner.submit(partial(fn, *args, **kwargs))


def core_count() -> int:
    """The cores that this process may use, which in a container is fewer than the machine has."""
    from loky import cpu_count

    return int(cpu_count())


@contextmanager
def open_pool(workers: int, scheduler: str | None = None) -> Iterator[Pool]:
    if scheduler:
        with _cluster(scheduler) as pool:
            yield pool
    elif workers == 1:
        yield Pool(Inline(), 1)
    else:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),))
        try:
            yield Pool(executor, workers)
        finally:
            executor.shutdown(kill_workers=True)


def results_of(
    pool: Pool,
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    stop: threading.Event,
) -> Iterator[tuple[int, Future[Any]]]:
    """Each task's index and finished future, as they end. After `stop` the rest is abandoned."""
    waiting = enumerate(tasks)
    running: dict[Future[Any], int] = {}
    # One task in hand for each worker hides the time that results take to travel.
    depth = 1 if isinstance(pool.executor, Inline) else 2 * pool.size
    while not stop.is_set():
        for index, arguments in islice(waiting, depth - len(running)):
            running[pool.executor.submit(function, *arguments)] = index
        if not running:
            return
        for future in wait(running, 0.1, FIRST_COMPLETED).done:
            yield running.pop(future), future


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    ignore_interrupts()
    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs the cluster extra: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address} has no workers.") from None
        yield Pool(_Sealed(client.get_executor(pure=False)), sum(client.nthreads().values()))

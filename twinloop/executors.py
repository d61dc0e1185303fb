"""Where tasks run: in this process, in local processes or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from twinloop.cluster import cluster_executor


@dataclass(frozen=True)
class WorkerPool:
    """Workers that take tasks."""

    executor: Executor
    size: int  # how many tasks run side by side


class Inline(Executor):
    """Runs each task as it is submitted."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Run the task now, and give a future that is already done."""
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def core_count() -> int:
    """The cores that this process may use, which in a container is fewer than the machine has."""
    from loky import cpu_count

    return int(cpu_count())


@contextmanager
def open_pool(workers: int, scheduler: str | None = None) -> Iterator[WorkerPool]:
    """This process for one worker, local processes for more, or else the scheduler's cluster."""
    if scheduler:
        with cluster_executor(scheduler) as (executor, threads):
            yield WorkerPool(executor, threads)
    elif workers == 1:
        yield WorkerPool(Inline(), 1)
    else:
        from twinloop.processes import local_executor

        with local_executor(workers) as executor:
            yield WorkerPool(executor, workers)


def results_of(
    pool: WorkerPool,
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    stop: threading.Event,
) -> Iterator[tuple[int, Future[Any]]]:
    """Each task's index and finished future, as they end. After `stop` the rest is abandoned."""
    waiting = enumerate(tasks)
    running: dict[Future[Any], int] = {}
    # Each worker has a second task queued, so that it is not idle while its result travels.
    depth = 1 if isinstance(pool.executor, Inline) else 2 * pool.size
    while not stop.is_set():
        for index, arguments in islice(waiting, depth - len(running)):
            running[pool.executor.submit(function, *arguments)] = index
        if not running:
            return
        for future in wait(running, 0.1, FIRST_COMPLETED).done:
            yield running.pop(future), future

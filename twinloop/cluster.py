"""Tasks on a Dask cluster, with a message instead of an endless wait when the cluster is lost."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from scenarios.faults import InputError

CONNECT_SECONDS = 10
# How long a scheduler may be silent, or have no workers, before it is given up.
PATIENCE_SECONDS = 60.0
POLL_SECONDS = 1.0


class ClusterLost(InputError):
    """The scheduler has gone or has no workers left, so no task will end."""


class ClusterExecutor(Executor):
    """Dask's executor, and a thread that fails every open task once the cluster is lost."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._inner = client.get_executor(pure=False)
        self._open: set[Future[Any]] = set()
        self._lock = threading.Lock()
        self._problem = ""
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Start a task. Its future, or this call, raises ClusterLost if the cluster is lost."""
        future: Future[Any] = Future()
        with self._lock:
            if self._problem:
                raise ClusterLost(self._problem)
            self._open.add(future)
        try:
            # As one object, since Dask would otherwise walk through every row of a plan.
            task = self._inner.submit(partial(fn, *args, **kwargs))
        except Exception:
            if self._client.status == "running":
                raise
            self._give_up("was lost")
        else:
            task.add_done_callback(partial(self._pass_on, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the watch. Closing the client cancels the tasks."""
        self._closed.set()

    def _pass_on(self, future: Future[Any], task: Future[Any]) -> None:
        # We cancel no task, but Dask cancels them all when its connection breaks.
        if task.cancelled():
            self._give_up("was lost")
            return
        with self._lock, suppress(InvalidStateError):  # It was given up a moment ago.
            self._open.discard(future)
            if error := task.exception():
                future.set_exception(error)
            else:
                future.set_result(task.result())

    def _watch(self) -> None:
        last_well = time.monotonic()
        while not (self._closed.wait(POLL_SECONDS) or self._problem):
            try:
                workers = self._client.nthreads(callback_timeout=PATIENCE_SECONDS)
            except Exception:  # Dask has many errors for a connection that is gone.
                workers = None
            with self._lock:
                is_idle = not self._open
            # An adaptive cluster may let its workers go while we search, and send no tasks.
            if workers or (is_idle and workers is not None):
                last_well = time.monotonic()
            elif self._client.status != "running":
                self._give_up("was lost")
            elif time.monotonic() - last_well > PATIENCE_SECONDS:
                self._give_up("no longer answers" if workers is None else "has no workers left")

    def _give_up(self, what: str) -> None:
        with self._lock:
            self._problem = self._problem or (
                f"The Dask scheduler at {self._address} {what}. Run the command again when the"
                " cluster is back, or without a scheduler."
            )
            while self._open:
                self._open.pop().set_exception(ClusterLost(self._problem))


@contextmanager
def cluster_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at `address`, and the number of its workers' threads."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs the cluster extra: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with _without_dask_tracebacks(client):
        try:
            threads = _wait_for_threads(client, address)
            with ClusterExecutor(client, address) as executor:
                yield executor, threads
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def _wait_for_threads(client: Any, address: str) -> int:
    deadline = time.monotonic() + PATIENCE_SECONDS
    try:
        while not (threads := sum(client.nthreads(callback_timeout=PATIENCE_SECONDS).values())):
            if time.monotonic() > deadline:
                raise ClusterLost(f"The Dask scheduler at {address} has no workers.")
            time.sleep(POLL_SECONDS / 10)
    except (OSError, AttributeError):  # A client that has closed has no scheduler to ask.
        raise ClusterLost(f"The Dask scheduler at {address} no longer answers.") from None
    return int(threads)


@contextmanager
def _without_dask_tracebacks(client: Any) -> Iterator[None]:
    """Dask logs tracebacks of a broken connection, which our own message stands for."""

    def keep(record: logging.LogRecord) -> bool:
        is_broken = isinstance(record.exc_info, tuple) and isinstance(record.exc_info[1], OSError)
        return not is_broken and client.status == "running"

    names = ("distributed.client", "distributed.batched", "tornado.application")
    for name in names:
        logging.getLogger(name).addFilter(keep)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(keep)

"""Local worker processes, which end when their parent does."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from importlib import import_module

from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from twin.replicate import ignore_interrupts

POLL_SECONDS = 0.2


class _Worker(LokyProcess):
    """A loky process that can be killed on a machine with neither psutil nor `pgrep`.

    There loky falls back on `kill`, which its own processes lack, and then hangs at exit.
    """

    def kill(self) -> None:
        """End the process. Loky's own class has only `terminate`."""
        self.terminate()


class _Context(LokyContext):
    """Makes a pool start its processes as `_Worker`s."""

    Process = _Worker


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Worker processes. Unlike multiprocessing, loky does not run the user's script in each."""
    # loky warns when it cannot look for a worker's children, but ours have none.
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
    executor = ProcessPoolExecutor(
        workers, context=_Context(), initializer=_start_worker, initargs=(os.getpid(),)
    )
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


def when_parent_ends(parent: int, action: Callable[[], object]) -> None:
    """Call `action` on a thread of its own once `parent`, which started this process, has ended."""

    def watch() -> None:
        _wait_for(parent)
        action()

    threading.Thread(target=watch, daemon=True).start()


def _wait_for(parent: int) -> None:
    if sys.platform == "win32":
        # Windows keeps a dead parent's id in `getppid`, so wait on the process itself.
        windows = import_module("_winapi")
        with suppress(OSError):  # It has ended already.
            handle = windows.OpenProcess(windows.SYNCHRONIZE, False, parent)
            windows.WaitForSingleObject(handle, windows.INFINITE)
        return
    while os.getppid() == parent:
        time.sleep(POLL_SECONDS)


def _start_worker(parent: int) -> None:
    ignore_interrupts()
    when_parent_ends(parent, lambda: os._exit(1))

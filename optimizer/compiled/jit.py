"""Compilation: the two decorators, and a clock that stands still while numba compiles."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from optimizer.compiled.cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """For what only other compiled code calls. It is cached as part of its callers."""
    return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def kernel(function: F) -> F:
    """For what Python calls: compiled once, and kept on disk."""
    dispatcher: Any = compiled(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(dispatcher)
    return cast(F, dispatcher)


class _CompilerWatch(event.Listener):
    """Adds up the time during which any thread is in numba's compiler."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _event: Any) -> None:
        """numba calls this when a thread takes the compiler's lock."""
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _event: Any) -> None:
        """numba calls this when a thread gives the lock back."""
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def now(self) -> float:
        """Seconds on the performance counter, less those spent compiling."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total

    def compiling_for(self) -> float:
        """The seconds since the present compilation began, or 0."""
        with self._lock:
            return time.perf_counter() - self._since if self._depth else 0.0


_WATCH = _CompilerWatch()
event.register("numba:compiler_lock", _WATCH)


def work_clock() -> float:
    """Seconds on a clock that stands still during compilation. Time limits are kept on it."""
    return _WATCH.now()


def compiling_for() -> float:
    """How long the compilation that is under way has taken; 0 when there is none."""
    return _WATCH.compiling_for()

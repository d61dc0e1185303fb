"""Compilation: the two decorators, a disk cache that is never stale, and a clock that skips it."""

import hashlib
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from ((?:optimizer|scenarios)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def compiled(function: F) -> F:
    """For what only other compiled code calls. It is cached as part of its callers."""
    return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def kernel(function: F) -> F:
    """For what Python calls: compiled once, and kept on disk."""
    dispatcher: Any = compiled(function)
    if not numba.config.DISABLE_JIT and _cache_root() is not None:
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


@cache
def _cache_root() -> Path | None:
    """Outside the install folder, which may be read-only. None when nothing can be written."""
    chosen = os.environ.get("TWINLOOP_CACHE") or numba.config.CACHE_DIR
    root = Path(chosen) if chosen else user_cache_path("twinloop")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@cache
def _source(path: Path) -> tuple[str, list[Path]]:
    """A file's text, and the files of ours that it imports."""
    text = path.read_text(encoding="utf-8")
    modules = []
    for package, names in _IMPORT.findall(text):
        imported = re.findall(r"\w+", names)
        # Of `scenarios`, only a constant can be compiled into a kernel.
        if package.startswith("optimizer") or any(map(str.isupper, imported)):
            modules += [package, *(f"{package}.{name}" for name in imported)]
    files = (_ROOT.joinpath(*module.split(".")).with_suffix(".py") for module in modules)
    return text, [file for file in files if file.is_file()]


def fingerprint(path: Path) -> str:
    """A hash of a file and of all of ours that it imports, however indirectly.

    numba alone looks only at the file that defines a function, and so would run an old callee.
    """
    reached, waiting = {path}, [path]
    while waiting:
        fresh = set(_source(waiting.pop())[1]) - reached
        reached |= fresh
        waiting += fresh
    texts = sorted(_source(file)[0] for file in reached)
    options = f"{numba.__version__} {numba.config.BOUNDSCHECK}"
    return hashlib.sha256("\0".join([options, *texts]).encode()).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._stamp = fingerprint(Path(file))
        self._line = function.__code__.co_firstlineno
        self._folder = f"{function.__module__}-{self._stamp}"

    def get_cache_path(self) -> str:
        return str(cast(Path, _cache_root()) / self._folder)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Implementation


class _CompilerWatch(event.Listener):
    """Adds up the time during which any thread is in numba's compiler."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _event: Any) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _event: Any) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def now(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total

    def compiling_for(self) -> float:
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

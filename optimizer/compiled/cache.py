"""The disk cache of compiled kernels. It is never stale, and a damaged file is compiled again."""

import hashlib
import os
import pickle
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import caching
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from ((?:optimizer|scenarios)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def keep_on_disk(dispatcher: Any) -> None:
    """Give a numba function this cache, if there is a folder for it."""
    if cache_root() is not None:
        dispatcher._cache = _Cache(dispatcher.py_func)


@cache
def cache_root() -> Path | None:
    """A folder outside the install, which may be read-only. None when nothing can be written."""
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
    """Gives each module a folder that is named after its fingerprint."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._stamp = fingerprint(Path(file))
        self._line = function.__code__.co_firstlineno
        self._folder = f"{function.__module__}-{self._stamp}"

    def get_cache_path(self) -> str:
        return str(cast(Path, cache_root()) / self._folder)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Implementation(caching.CompileResultCacheImpl):
    """numba's way to store a compiled function, with our locator."""

    _locator_classes = [_Locator]  # noqa: RUF012


class _Files(caching.IndexDataCacheFile):
    """A function's index and data files, any of which a power cut may have left damaged.

    Damaged machine code would crash the process, so each entry has a checksum. It also holds its
    key, because the index is written first and may then point to the file of another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        packed = self._dump((key, data))
        super().save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Unpickling a damaged file can raise almost any error.
            checksum, packed = super().load(key)
            if hashlib.sha256(packed).digest() == checksum:
                stored_key, data = pickle.loads(packed)
                return data if stored_key == key else None
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}


class _Cache(caching.FunctionCache):
    """One function's cache. A failure to save, as on a full disk, does not stop the work."""

    _impl_class = _Implementation

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)

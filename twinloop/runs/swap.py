"""Putting a finished folder in place in one step."""

import ctypes
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path

_CURRENT_DIRECTORY, _EXCHANGE = -100, 2
ABANDONED_SECONDS = 3600


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """A hidden draft beside `folder`, which takes its place if the block ends well."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(folder)
    draft = folder.with_name(f".{folder.name}.draft-{uuid.uuid4().hex[:8]}")
    draft.mkdir()
    try:
        yield draft
        for path in draft.rglob("*"):
            if path.is_file() and not path.is_symlink():
                _flush(path)
        _swap(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """The same for a single file."""
    draft = path.with_name(f".draft-{path.name}")
    try:
        yield draft
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    """A full disk may show only now, and a power cut must not leave empty files."""
    with suppress(PermissionError), path.open("rb+") as file:
        os.fsync(file.fileno())


def _swap(draft: Path, folder: Path) -> None:
    if not folder.exists():
        draft.rename(folder)
    elif not _exchange(draft, folder):
        # Not named as a draft: if a kill leaves it behind, it must never be cleared away.
        earlier = folder.with_name(f"{folder.name}.earlier-{uuid.uuid4().hex[:8]}")
        folder.rename(earlier)
        try:
            draft.rename(folder)
        except BaseException:
            earlier.rename(folder)
            raise
        shutil.rmtree(earlier, ignore_errors=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here = _CURRENT_DIRECTORY
    return rename is not None and rename(here, bytes(first), here, bytes(second), _EXCHANGE) == 0


def _remove_abandoned(folder: Path) -> None:
    for draft in folder.parent.glob(f".{escape(folder.name)}.draft-*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > ABANDONED_SECONDS:
                shutil.rmtree(draft)

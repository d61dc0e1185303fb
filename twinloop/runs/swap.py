"""The file system's part of writing an output: hidden drafts, and putting them in place."""

import ctypes
import os
import shutil
import sys
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path

_CURRENT_DIRECTORY, _EXCHANGE = -100, 2
ABANDONED_SECONDS = 3600


@contextmanager
def draft_folder(home: Path, name: str) -> Iterator[Path]:
    """A new hidden folder in `home`. Whatever has its path when the block ends is removed."""
    home.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(home, name)
    draft = home / f".{name}.draft-{_token()}"
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def draft_file(path: Path) -> Iterator[Path]:
    """The same for a file beside `path`. It has the same suffix, which decides the format."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{_token()}{path.suffix}")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def flush(draft: Path) -> None:
    """Force a draft onto the disk. A full disk may show only now."""
    for path in draft.rglob("*") if draft.is_dir() else [draft]:
        if path.is_file() and not path.is_symlink():
            with suppress(PermissionError), path.open("rb+") as file:
                os.fsync(file.fileno())


def swap_folder(draft: Path, folder: Path) -> None:
    """Put `draft` in the place of `folder`. After an error both are as they were."""
    if not folder.exists():
        draft.rename(folder)
    elif not _exchange(draft, folder):
        # Not named as a draft: if a kill leaves it behind, it must never be cleared away.
        earlier = folder.with_name(f"{folder.name}.earlier-{_token()}")
        _rename_all([(folder, earlier), (draft, folder)])
        shutil.rmtree(earlier, ignore_errors=True)


def swap_files(draft: Path, folder: Path, old: Collection[str], new: Collection[str]) -> None:
    """The same for a folder that cannot itself be renamed, such as a mount point.

    All the `old` files leave before the first `new` one comes, so that the two are never mixed.
    """
    earlier = folder / f"earlier-{_token()}"
    moves = [(folder / name, earlier / name) for name in old]
    moves += [(draft / name, folder / name) for name in new]
    try:
        for _, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
        _rename_all(moves)
    except BaseException:
        # Only empty folders are removed, in case a file could not be moved back.
        for path in [*sorted(earlier.rglob("*"), reverse=True), earlier]:
            with suppress(OSError):
                path.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    made = []
    try:
        for source, destination in moves:
            source.rename(destination)
            made.append((source, destination))
    except BaseException:
        for source, destination in reversed(made):
            destination.rename(source)
        raise


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here = _CURRENT_DIRECTORY
    return rename is not None and rename(here, bytes(first), here, bytes(second), _EXCHANGE) == 0


def _remove_abandoned(home: Path, name: str) -> None:
    for draft in home.glob(f".{escape(name)}.draft-*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > ABANDONED_SECONDS:
                shutil.rmtree(draft)


def _token() -> str:
    return uuid.uuid4().hex[:8]

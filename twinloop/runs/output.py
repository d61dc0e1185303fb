"""Writes any output folder or file whole: in its place if possible, and otherwise somewhere else.

A command calls `check_folder` before its work and `write_folder` after it. When the output ends up
somewhere else, a `WrittenElsewhere` warning says where and why, and the command line prints it.
"""

import errno
import json
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from scenarios.faults import Fault, InputError
from twinloop.runs.swap import draft_file, draft_folder, flush, swap_files, swap_folder

# Writes the output at the path that it is given. It may be called again with another path.
Fill = Callable[[Path], object]
# The files of the earlier output in a folder, as relative paths; None when it holds no such output.
Listing = Callable[[Path], Collection[str] | None]

MANIFEST = ".twinloop-files.json"
# Excel's and LibreOffice's lock files, and our own drafts.
_TRANSIENT = re.compile(r"~\$.*|\.~lock\..*#|\..*\.draft-[0-9a-f]{8}")
# What systems put in a folder that its user takes to be empty.
_SYSTEM_NAMES = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}
# What renaming a mount point gives.
_IMMOVABLE = {errno.EBUSY, errno.EXDEV}


class WrittenElsewhere(UserWarning):
    """An output is whole, but it is at `actual` because `wanted` could not be written."""

    def __init__(self, wanted: Path, actual: Path, reason: str) -> None:
        super().__init__(wanted, actual, reason)
        self.wanted, self.actual, self.reason = wanted, actual, reason

    def __str__(self) -> str:
        return f"{self.wanted} was not written. {self.reason} The result is in {self.actual}."


@contextmanager
def collecting_moves() -> Iterator[list[WrittenElsewhere]]:
    """Collect the block's `WrittenElsewhere` warnings in a list, for a front end to show."""
    moves: list[WrittenElsewhere] = []
    show_others = warnings.showwarning

    def show(message: Any, *details: Any) -> None:
        if isinstance(message, WrittenElsewhere):
            moves.append(message)
        else:
            show_others(message, *details)

    with warnings.catch_warnings(action="always", category=WrittenElsewhere):
        warnings.showwarning = show  # type: ignore[assignment]
        yield moves


def manifest_of(folder: Path) -> list[str] | None:
    """The files that `write_folder` wrote in this folder, as its hidden manifest lists them."""
    try:
        return [*json.loads((folder / MANIFEST).read_text(encoding="utf-8")), MANIFEST]
    except (OSError, ValueError, TypeError):
        return None


def check_folder(folder: Path, listing: Listing = manifest_of, what: str = "run") -> None:
    """Refuse, before any work is done, a place that is not new, empty or an earlier `what`."""
    folder = folder.expanduser().resolve()
    nearest = next(place for place in [folder, *folder.parents] if place.exists())
    if folder.exists() and not folder.is_dir():
        problem = "This is a file, not a folder."
    elif holds_files(folder) and listing(folder) is None:
        problem = f"This folder holds files that are not an earlier {what}'s."
    elif folder == Path.cwd().resolve():
        problem = f"This is the working folder, and a {what} takes the place of its folder."
    elif not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = f"Nothing can be written in {nearest}."
    else:
        return
    raise InputError([Fault(str(folder), problem, mend="Choose a new or an empty folder.")])


def write_folder(folder: Path, fill: Fill, listing: Listing = manifest_of) -> Path:
    """Have `fill` write into an empty folder, and put that in the place of `folder`.

    Gives the folder that holds the output. The files of an earlier output, which `listing` names,
    are replaced, and those that a user has added are kept. If `folder` cannot be replaced it stays
    as it was, and the output goes beside it, or else into the system's temporary folder. If that
    fails too, the OSError names `folder`, and nothing is left behind.
    """

    def fill_whole(draft: Path) -> None:
        fill(draft)
        if listing is manifest_of:
            (draft / MANIFEST).write_text(json.dumps(files_in(draft)), encoding="utf-8")
        flush(draft)

    wanted = folder.expanduser()
    target = wanted.resolve()
    try:
        try:
            actual, reason = _write_near(target, fill_whole, listing, _is_immovable(target))
        except _MountPoint:
            actual, reason = _write_near(target, fill_whole, listing, inside=True)
    except OSError as error:
        try:
            actual, reason = _write_temporary(target.name, fill_whole), _reason(error)
        except OSError:
            raise _naming(wanted, error) from error
    return _announced(wanted, actual, reason) if reason else wanted


def write_file(path: Path, fill: Fill, beside: bool = True) -> Path:
    """Have `fill` write a file, and put that in the place of `path`. Gives the file's path.

    If the file there cannot be replaced, the new one goes `beside` it. An OSError names `path`.
    """
    wanted = path.expanduser()
    try:
        if wanted.exists() and not wanted.is_file():
            # A pipe or a device, such as /dev/stdout, must be written to rather than replaced.
            fill(wanted)
            return wanted
        target = wanted.resolve()
        with draft_file(target) as draft:
            fill(draft)
            flush(draft)
            try:
                draft.replace(target)
            except OSError as error:
                if not beside:
                    raise
                actual = draft.rename(_unused(target.parent, target.stem, target.suffix))
                return _announced(wanted, actual, _reason(error, replacing=True))
    except OSError as error:
        raise _naming(wanted, error) from error
    return wanted


def files_in(folder: Path) -> list[str]:
    """The files at any depth, as relative paths, without lock files and drafts."""
    found = (p.relative_to(folder) for p in folder.rglob("*") if p.is_symlink() or p.is_file())
    return sorted(p.as_posix() for p in found if not any(map(_TRANSIENT.fullmatch, p.parts)))


def holds_files(folder: Path) -> bool:
    """Whether this is a folder with anything in it that a user put there."""
    names = (path.name for path in folder.iterdir()) if folder.is_dir() else ()
    return any(name not in _SYSTEM_NAMES and not _TRANSIENT.fullmatch(name) for name in names)


class _MountPoint(Exception):
    """The folder turned out to be a mount point. Some bind mounts show only when renamed."""


def _is_immovable(folder: Path) -> bool:
    return folder.is_dir() and (
        os.path.ismount(folder)
        or not os.access(folder.parent, os.W_OK)
        or folder == Path.cwd().resolve()
    )


def _write_near(target: Path, fill: Fill, listing: Listing, inside: bool) -> tuple[Path, str]:
    """Where the output went, and the reason if that is not `target`.

    With `inside` nothing is written outside `target`, since in a container only the mounted folder
    outlasts the command.
    """
    home = target if inside else target.parent
    with draft_folder(home, target.name) as draft:
        fill(draft)
        new = files_in(draft)
        try:
            reason = _replace(target, draft, new, listing, inside)
        except OSError as error:
            if error.errno in _IMMOVABLE and not inside:
                raise _MountPoint from error
            reason = _reason(error, replacing=True)
        if not reason:
            return target, ""
        for name in set(files_in(draft)).difference(new):
            (draft / name).unlink()  # Copies of the user's files, which stay where they are.
        return draft.rename(_unused(home, target.name)), reason


def _replace(target: Path, draft: Path, new: list[str], listing: Listing, inside: bool) -> str:
    """Put the draft in place. Gives the reason instead if a user's file would be lost."""
    listed = listing(target)
    if target.is_file() or (listed is None and holds_files(target)):
        return "Other files have taken its place."
    present = set(files_in(target))
    added = present.difference(listed or ())
    if clashes := sorted(added.intersection(new)):
        return f"Your own {clashes[0]} is there, and the result has a file of that name."
    if inside:
        swap_files(draft, target, sorted(present - added), new)
        return ""
    for name in added:
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(target / name, draft / name, follow_symlinks=False)
        flush(draft / name)
    swap_folder(draft, target)
    return ""


def _write_temporary(name: str, fill: Fill) -> Path:
    folder = Path(tempfile.mkdtemp(prefix=f"twinloop-{name[:40]}-"))
    try:
        fill(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _unused(home: Path, stem: str, suffix: str = "") -> Path:
    """The first of NAME-2, NAME-3 and so on that does not exist."""
    paths = (home / f"{stem}-{number}{suffix}" for number in count(2))
    return next(path for path in paths if not os.path.lexists(path))


def _reason(error: OSError, replacing: bool = False) -> str:
    said = f"The system said: {str(error.strerror or error).rstrip('.')}."
    if replacing and isinstance(error, PermissionError):
        return f"{said} A file is probably open in another program, such as Excel."
    return said


def _naming(path: Path, error: OSError) -> OSError:
    """The error with the user's path. A failed write names no file, or else a hidden draft."""
    return OSError(error.errno, error.strerror or str(error), str(path))


def _announced(wanted: Path, actual: Path, reason: str) -> Path:
    warnings.warn(WrittenElsewhere(wanted, actual, reason), stacklevel=3)
    return actual

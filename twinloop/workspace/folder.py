"""The folder in which the dashboard keeps everything, and outside which it writes nothing."""

import json
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scenarios.faults import InputError, quoted

VARIABLE = "TWINLOOP_WORKSPACE"
KEEP_SECONDS = 30 * 24 * 3600
MAX_NAME_BYTES = 200  # bytes
_UNSAFE = re.compile(r'[<>:"/\\|?*%\x00-\x1f]|^\.')


@dataclass(frozen=True)
class Workspace:
    """The places within a workspace folder."""

    root: Path

    @property
    def runs(self) -> Path:
        """Where the dashboard writes run folders."""
        return self.root / "runs"

    @property
    def saved(self) -> Path:
        """Where it saves scenarios."""
        return self.root / "saved"

    @property
    def hidden(self) -> Path:
        """Drafts, jobs and uploads on their way in."""
        return self.root / ".twinloop"

    def inside(self, relative: str) -> Path:
        """A path within the workspace. One that leads out of it raises InputError."""
        path = (self.root / relative).resolve()
        if not path.is_relative_to(self.root.resolve()):
            raise InputError(f"{quoted(relative)} is not in the workspace.")
        return path

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder within the workspace."""
        self.hidden.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=self.hidden) as folder:
            yield Path(folder)

    def forget_old(self) -> None:
        """Remove the drafts and job records of more than a month ago. Runs and saved work stay."""
        for path in self.hidden.glob("*/*"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > KEEP_SECONDS:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def file_name(name: str) -> str:
    """A name that stays in its folder on any system. `urllib.parse.unquote` gives it back."""
    safe = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name.strip())
    if not safe:
        raise InputError("Give it a name.")
    if len(safe.encode()) > MAX_NAME_BYTES:
        raise InputError(f"The name {quoted(name)} is too long.")
    return safe


def is_token(text: str) -> bool:
    """Whether an id from a URL has the form of ours, so that it can name a file."""
    return re.fullmatch(r"[0-9a-f]{12}", text) is not None


def write_whole(path: Path, text: str) -> None:
    """A reader sees the old text or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def read_json(path: Path) -> Any:
    """None when the file is not there."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None

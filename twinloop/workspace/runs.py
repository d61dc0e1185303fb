"""The run folders of a workspace, whoever wrote them."""

from __future__ import annotations

import hashlib
import io
import os
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path

from scenarios.faults import InputError
from twinloop.charts.gantt import Gantt
from twinloop.reports import report_of
from twinloop.reports.report import Report
from twinloop.result import Result, open_run
from twinloop.runs.folder import SUMMARY, read_summary
from twinloop.runs.output import files_in
from twinloop.sections import Section
from twinloop.workspace.filters import FilteredGantt
from twinloop.workspace.folder import Workspace

MAX_DEPTH, MAX_FOLDERS = 4, 5000
COMMANDS = {
    "plan": "Plan",
    "replan": "Replan",
    "quote": "Quote",
    "validate": "Check of a plan",
    "correlate": "Correlation",
    "what_if": "What if",
    "compare": "Methods",
}


@dataclass(frozen=True)
class ListedRun:
    """A run, as far as its summary tells."""

    reference: str
    folder: str  # within the workspace
    command: str
    scenario: str
    kind: str
    created: datetime
    feasible: bool

    @property
    def label(self) -> str:
        """The run's line in a list to choose from."""
        what = f"{self.scenario}: {COMMANDS[self.command].lower()}"
        return f"{what}, {self.created:%d %b %H:%M} ({self.folder})"


@dataclass(frozen=True, eq=False)
class OpenedRun:
    """An opened run. Its report and charts are made once, when first needed."""

    reference: str
    folder: str
    path: Path
    result: Result

    @cached_property
    def report(self) -> Report:
        """Its report."""
        return report_of(self.result)

    @cached_property
    def sections(self) -> list[Section]:
        """Its report's sections."""
        return self.report.sections()

    @cached_property
    def timetables(self) -> dict[str, FilteredGantt]:
        """The Gantt charts, by their section's title."""
        return {
            s.title: FilteredGantt(s.chart) for s in self.sections if isinstance(s.chart, Gantt)
        }

    def zipped(self) -> bytes:
        """Its folder as a zip, without symbolic links."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in files_in(self.path):
                if not (self.path / name).is_symlink():
                    archive.write(self.path / name, name)
        return buffer.getvalue()


def reference_to(workspace: Workspace, folder: str) -> str:
    """Names one run: a later run that is written to the same folder has another reference."""
    summary = (workspace.inside(folder) / SUMMARY).read_bytes()
    return f"{folder}@{hashlib.sha256(summary).hexdigest()[:6]}"


def find(workspace: Workspace, reference: str) -> OpenedRun | None:
    """None when the run has been removed or replaced."""
    try:
        current = reference and reference_to(workspace, reference.rpartition("@")[0])
    except (OSError, ValueError):
        return None
    return _opened(workspace, reference) if reference and current == reference else None


def require(workspace: Workspace, reference: str) -> OpenedRun:
    """As `find`, but a run that is gone raises InputError."""
    if (run := find(workspace, reference)) is None:
        raise InputError("This run is no longer in the workspace.")
    return run


def entries(workspace: Workspace) -> list[ListedRun]:
    """The newest first."""
    found = []
    for path in _run_folders(workspace.root):
        # A summary that has been tampered with must not hide the other runs.
        with suppress(OSError, KeyError, TypeError, ValueError):
            summary, folder = read_summary(path), path.relative_to(workspace.root).as_posix()
            if summary and summary["command"] in COMMANDS:
                names = (str(summary[key]) for key in ("command", "scenario", "kind"))
                command, scenario, kind = names
                created = datetime.fromisoformat(summary["created"]).astimezone()
                reference, feasible = reference_to(workspace, folder), bool(summary["feasible"])
                found.append(
                    ListedRun(reference, folder, command, scenario, kind, created, feasible)
                )
    return sorted(found, key=lambda entry: entry.created, reverse=True)


@lru_cache(maxsize=12)
def _opened(workspace: Workspace, reference: str) -> OpenedRun:
    folder = reference.rpartition("@")[0]
    path = workspace.inside(folder)
    return OpenedRun(reference, folder, path, open_run(path))


def _run_folders(root: Path) -> Iterator[Path]:
    """Shallow ones first, and only so far: the workspace may be a whole home folder."""
    waiting = deque([(root, 0)])
    for _ in range(MAX_FOLDERS):
        if not waiting:
            return
        folder, depth = waiting.popleft()
        with suppress(OSError):
            if (folder / SUMMARY).is_file():
                yield folder
            if depth < MAX_DEPTH:
                with os.scandir(folder) as listing:
                    inner = [item for item in listing if item.is_dir(follow_symlinks=False)]
                waiting += [(Path(i.path), depth + 1) for i in inner if not i.name.startswith(".")]

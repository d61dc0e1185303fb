"""Work that runs in a process of its own, and speaks through the files of its folder.

So it outlives a page change and a reload, never holds up the server, and can die alone.
"""

import json
import os
import subprocess
import sys
import threading
import time
import uuid
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from scenarios.files.raw import RawTable
from twinloop.workspace.drafts import table_record
from twinloop.workspace.folder import Workspace, is_token, read_json, write_whole

TASK, PROGRESS, OUTCOME, LOG = "task.json", "progress.json", "outcome.json", "log.txt"
STOP, DISCARD = "stop", "discard"
# A job that an earlier server started is given up after this long without a sign of life.
SILENT_SECONDS = 60
ENDED = "The work ended unexpectedly, and left no result. Start it again."

_watched: set[Path] = set()


@dataclass(frozen=True)
class ApiCall:
    """A call of the API."""

    command: str
    draft: str
    arguments: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, RawTable] = field(default_factory=dict)  # arguments that are tables
    run: str = ""  # the folder of the run that it builds on, within the workspace
    changed: bool = False  # the draft has changed since that run, and counts in its place


@dataclass(frozen=True)
class Status:
    """How far a job has come and, once it has ended, what it left."""

    command: str
    draft: str
    stage: str = "Starting"
    fraction: float = 0.0
    seconds: float = 0.0
    evaluations: int = 0
    curve_stage: str = ""
    curve: list[list[float]] = field(default_factory=list)  # seconds, and the best score then
    stopping: bool = False
    ended: bool = False
    run: str = ""  # the folder that it wrote
    errors: list[str] = field(default_factory=list)


def start(workspace: Workspace, task: ApiCall, name: str) -> str:
    """Start the work, and give the job's id. `name` is the scenario's."""
    job = uuid.uuid4().hex[:12]
    folder = folder_of(workspace, job)
    label = "".join(letter if letter.isalnum() else "-" for letter in name[:40]).strip("-")
    out = f"{datetime.now():%Y-%m-%d-%H%M}-{label}-{task.command}-{job[:4]}"
    tables = {argument: table_record(table) for argument, table in task.tables.items()}
    record = vars(task) | {"tables": tables, "out": f"{workspace.runs.name}/{out}"}
    write_whole(folder / TASK, json.dumps(record))
    launch(workspace, job)
    return job


def launch(workspace: Workspace, job: str) -> None:
    """Start the process for a job whose task has been written."""
    folder = folder_of(workspace, job)
    # -P keeps the user's own files off the import path.
    command = [sys.executable, "-P", "-m", "twinloop.worker", str(workspace.root), job]
    # The worker cannot ask for its parent: in a Windows venv that is a launcher, not this server.
    command.append(str(os.getpid()))
    with (folder / LOG).open("wb") as log:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    _watched.add(folder)
    threading.Thread(target=_watch, args=(process, folder), daemon=True).start()


def status(workspace: Workspace, job: str) -> Status | None:
    """None when there is no such job."""
    folder = folder_of(workspace, job)
    task = read_json(folder / TASK) if is_token(job) else None
    if task is None:
        return None
    if (outcome := read_json(folder / OUTCOME)) is not None:
        return Status(task["command"], task["draft"], ended=True, **outcome)
    if folder not in _watched and time.time() - folder.stat().st_mtime > SILENT_SECONDS:
        return Status(task["command"], task["draft"], ended=True, errors=[ENDED])
    progress = read_json(folder / PROGRESS) or {}
    return Status(task["command"], task["draft"], stopping=(folder / STOP).exists(), **progress)


def stop(workspace: Workspace, job: str, discard: bool = False) -> None:
    """Ask the work to end with the best that it has, or at once and with nothing."""
    if is_token(job):
        (folder_of(workspace, job) / (DISCARD if discard else STOP)).touch()


def folder_of(workspace: Workspace, job: str) -> Path:
    """The folder through which the server and a job's process communicate."""
    return workspace.hidden / "jobs" / job


def _watch(process: subprocess.Popen[bytes], folder: Path) -> None:
    process.wait()
    if folder.is_dir() and not (folder / OUTCOME).exists():
        errors = [] if (folder / DISCARD).exists() else [f"{ENDED} Its log is {folder / LOG}."]
        write_whole(folder / OUTCOME, json.dumps({"errors": errors}))
    _watched.discard(folder)

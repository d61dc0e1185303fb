"""A background job: `python -m twinloop.worker WORKSPACE JOB SERVER_PID`."""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import twinloop
from scenarios.faults import InputError
from twinloop.loop.options import Progress
from twinloop.processes import when_parent_ends
from twinloop.runs.output import collecting_moves
from twinloop.workspace import drafts, jobs
from twinloop.workspace.folder import Workspace, read_json, write_whole

TICK_SECONDS = 0.2
MAX_POINTS = 400


class Messenger:
    """Writes the job's progress, and reads the user's wish to stop."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stop = threading.Event()
        self.latest: dict[str, Any] = {}
        self._stage = ""
        self._curve: list[tuple[float, float]] = []

    def note(self, progress: Progress) -> None:
        """Remember the latest progress, and add to the curve of the best score."""
        if progress.best is not None:
            # Each search scores on a model of its own, so the curve begins again with it.
            if progress.stage != self._stage or progress.best > self._curve[-1][1]:
                self._stage, self._curve = progress.stage, []
            kept = self._curve[::2] if len(self._curve) >= MAX_POINTS else self._curve
            self._curve = [*kept, (progress.seconds, progress.best)]
        told = {name: value for name, value in progress._asdict().items() if name != "best"}
        self.latest = told | {"curve_stage": self._stage, "curve": self._curve}

    def poll(self) -> None:
        """Write the progress and look for a stop at each tick. A discard ends the process."""
        while not (self.folder / jobs.DISCARD).exists():
            if (self.folder / jobs.STOP).exists():
                self.stop.set()
            # Windows refuses to replace a file while it is being read. The next tick will do.
            with suppress(OSError):
                write_whole(self.folder / jobs.PROGRESS, json.dumps(self.latest, default=float))
            time.sleep(TICK_SECONDS)
        os._exit(0)


def _call(workspace: Workspace, task: dict[str, Any], messenger: Messenger) -> None:
    arguments = task["arguments"] | {
        "out": workspace.inside(task["out"]),
        "on_progress": messenger.note,
        "stop": messenger.stop,
    }
    arguments |= {name: drafts.table_from_record(table) for name, table in task["tables"].items()}
    if task["changed"] or not task["run"]:
        arguments["scenario"] = drafts.load(workspace, task["draft"])
    if task["run"]:
        run = twinloop.open_run(workspace.inside(task["run"]))
        if task["command"] in ("replan", "quote"):
            arguments["run"] = run
        else:
            arguments["scenario"] = run.scenario
    getattr(twinloop, task["command"])(**arguments)


def work(workspace: Workspace, messenger: Messenger) -> None:
    """Do the task in the messenger's folder, and leave the outcome there."""
    task = read_json(messenger.folder / jobs.TASK)
    outcome = {"run": task["out"]}
    try:
        with collecting_moves() as moves:
            _call(workspace, task, messenger)
        if moves:
            outcome = {"errors": [str(move) for move in moves]}
    except InputError as error:
        outcome = {"errors": [str(fault) for fault in error.faults]}
    except OSError as error:
        reason = error.strerror or error
        outcome = {"errors": [f"{error.filename or 'The result'} could not be written: {reason}."]}
    write_whole(messenger.folder / jobs.OUTCOME, json.dumps(outcome))


def main(root: str, job: str, server: str) -> None:
    """Run one job. It is asked to stop if the server's process ends."""
    workspace = Workspace(Path(root))
    messenger = Messenger(jobs.folder_of(workspace, job))
    threading.Thread(target=messenger.poll, daemon=True).start()
    when_parent_ends(int(server), messenger.stop.set)
    work(workspace, messenger)


if __name__ == "__main__":
    main(*sys.argv[1:])

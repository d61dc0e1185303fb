"""Runs a batch, and keeps its folder whole whenever it is killed."""

from __future__ import annotations

import io
import tempfile
import time
import zipfile
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.clock import Clock
from scenarios.faults import Fault, InputError
from scenarios.files.contents import to_frame
from scenarios.files.writer import write_csv
from scenarios.scenario import Scenario
from scenarios.tables import Table
from twinloop.batches.file import BatchRun, read_batch
from twinloop.batches.report import report, results_table
from twinloop.cluster import ClusterLost
from twinloop.executors import open_pool, results_of
from twinloop.loop.interrupts import stop_on_interrupt
from twinloop.loop.options import Options, Progress
from twinloop.reports.html import render
from twinloop.runs.folder import read_summary, save_run
from twinloop.runs.output import files_in, holds_files, write_file, write_folder
from twinloop.summary import Summary

if TYPE_CHECKING:
    from pandas import DataFrame

MARKER = ".twinloop-batch"
RESULTS_EVERY_SECONDS = 5

# A run's folder as a zip, or else what went wrong.
Ending = bytes | str


def run_batch(file: str | Path | Mapping[str, Any], out: Path, options: Options) -> DataFrame:
    """Run what `out` does not hold yet, and write the results of all the runs."""
    runs = read_batch(file)
    _claim(out)
    endings: dict[str, Summary | str] = {}  # by run: its summary, or what went wrong
    for run in runs:
        if ending := run.error or read_summary(out / "runs" / run.name):
            endings[run.name] = ending
    began = written = time.monotonic()

    def tell() -> None:
        if options.on_progress:
            stage = f"{len(endings)} of {len(runs)} runs done"
            options.on_progress(Progress(stage, len(endings) / len(runs), time.monotonic() - began))

    tell()
    waiting, lost = [run for run in runs if run.name not in endings], None
    try:
        with stop_on_interrupt(options.stop):
            for run, end in _finish(waiting, options):
                folder = out / "runs" / run.name
                endings[run.name] = end if isinstance(end, str) else unpack(end, folder)
                tell()
                if time.monotonic() - written > RESULTS_EVERY_SECONDS:
                    # While the file is open in Excel it cannot be replaced. A later turn will do.
                    with suppress(OSError):
                        _write_results(results_table(runs, endings), out, beside=False)
                    written = time.monotonic()
    except ClusterLost as error:
        lost = error
    table = results_table(runs, endings)
    _write_results(table, out)
    page = render(report(runs, endings, table))
    write_file(out / "report.html", lambda draft: draft.write_text(page, encoding="utf-8"))
    if lost:
        raise ClusterLost(f"{lost} The runs that ended are kept in {out}.")
    return to_frame(table, Clock())


def run_packed(scenario: Scenario, options: dict[str, Any]) -> Ending:
    """One run on one core. Its folder travels back as bytes, so that no disk need be shared."""
    from twinloop.loop.planning import make_plan  # only workers need numba

    packed = io.BytesIO()
    arguments = dict(options)
    method = arguments.pop("method", "auto")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            record = make_plan(scenario, Options(workers=1, **arguments), method)
            folder = save_run(record, Path(scratch) / "run")
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for path in folder.rglob("*"):
                    archive.write(path, path.relative_to(folder))
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return packed.getvalue()


def _finish(runs: list[BatchRun], options: Options) -> Iterator[tuple[BatchRun, Ending]]:
    """A dying process takes its pool down. The runs that were under way then go one at a time."""
    waiting = {run.name: run for run in runs}
    suspects = 0
    while waiting and not options.stop.is_set():
        turn = list(waiting.values())[: 1 if suspects else None]
        suspects = max(0, suspects - 1)
        with open_pool(options.cores, options.scheduler) as pool:
            tasks = ((run.scenario, run.options) for run in turn)
            try:
                for index, future in results_of(pool, run_packed, tasks, options.stop):
                    error = future.exception()
                    if isinstance(error, BrokenExecutor | ClusterLost):
                        raise error
                    yield waiting.pop(turn[index].name), repr(error) if error else future.result()
            except BrokenExecutor:
                if len(turn) > 1:
                    suspects = 2 * pool.size
                else:
                    yield waiting.pop(turn[0].name), "Its process died, perhaps for lack of memory."


def _claim(out: Path) -> None:
    if out.is_file() or (holds_files(out) and not (out / MARKER).exists()):
        message = "This holds files that are not an earlier batch's."
        raise InputError([Fault(str(out), message, mend="Choose a new or an empty folder.")])
    out.mkdir(parents=True, exist_ok=True)
    (out / MARKER).touch()


def unpack(packed: bytes, folder: Path) -> Summary | str:
    """Write the run folder that a worker sent. Gives its summary, or what went wrong."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        # A run is repeated only when its folder is damaged, so all that is there is replaced.
        written = write_folder(folder, archive.extractall, files_in)
    return read_summary(written) or "The worker sent no run folder."


def _write_results(table: Table, out: Path, beside: bool = True) -> None:
    write_file(out / "results.csv", lambda draft: write_csv(table, draft, Clock()), beside)

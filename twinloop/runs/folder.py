"""The files of a run folder."""

import json
import math
import os
import shutil
from pathlib import Path
from typing import Any

from scenarios.faults import Fault, InputError
from scenarios.files.beside import read_resaved_plan
from scenarios.files.reader import read_scenario, read_stored
from scenarios.files.writer import write_csv, write_scenario, write_workbook
from scenarios.tables import Cell, result_table
from twinloop.result import FORMAT, Result
from twinloop.runs.swap import replacing

SUMMARY = "summary.json"


def save_run(result: Result, folder: Path) -> Path:
    """Write the folder whole. Files that a user has added to an earlier run there are kept."""
    from twinloop.reports import report_of, sheets_of
    from twinloop.reports.html import render

    target = folder.expanduser().resolve()
    check_destination(target)
    clock = result.scenario.clock
    page, sheets = render(report_of(result)), sheets_of(result)
    with replacing(target) as draft:
        write_scenario(result.scenario, draft / "scenario")
        for name, table in result.tables.items():
            write_csv(table, draft / f"{name}.csv", clock)
        write_workbook(
            sheets, draft / ("plan.xlsx" if "plan" in result.tables else "tables.xlsx"), clock
        )
        (draft / "report.html").write_text(page, encoding="utf-8")
        result.summary["tables"] = {
            name: {column.name: str(column.type) for column in table.spec.columns}
            for name, table in result.tables.items()
        }
        result.summary["files"] = sorted([*_files_in(draft), SUMMARY])
        text = json.dumps(_plain_json(result.summary), indent=1, ensure_ascii=False)
        (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
        _carry_over_additions(target, draft)
    return folder.expanduser()


def open_run(folder: str | Path) -> Result:
    """A run folder as the Result that was saved in it."""
    folder = Path(folder).expanduser()
    summary = read_summary(folder)
    if summary is None:
        raise InputError(
            [Fault(str(folder), f"This is no run folder: it has no readable {SUMMARY}.")]
        )
    if summary["format"] > FORMAT:
        message = f"This run has format {summary['format']}, and this release reads up to {FORMAT}."
        raise InputError([Fault(str(folder), message, mend="Upgrade Twinloop.")])
    scenario = read_scenario(folder / "scenario", name=summary["scenario"])
    tables = {}
    for name, columns in summary["tables"].items():
        path = folder / f"{Path(name).name}.csv"
        if not path.is_file():
            raise InputError([Fault(str(path), "This file of the run is missing.")])
        spec = result_table(name, {column: Cell(cell) for column, cell in columns.items()}, []).spec
        try:
            tables[name] = read_stored(path, spec, scenario.clock)
        except InputError:
            if name != "plan":
                raise
            # Users pin rows in this file, and their spreadsheet saves it in its own way.
            tables[name] = read_resaved_plan(path, spec, scenario)
    return Result(scenario, summary, tables, folder)


def read_summary(folder: Path) -> dict[str, Any] | None:
    """A run folder's summary; None for any other folder."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    keys = {"format", "kind", "scenario", "files", "tables"}
    return summary if isinstance(summary, dict) and keys <= set(summary) else None


def check_destination(folder: Path) -> None:
    """Refuse, before any work is done, a place that holds something other than a run."""
    folder = folder.expanduser().resolve()
    nearest = next(place for place in folder.parents or [folder] if place.exists())
    if folder.exists() and not folder.is_dir():
        problem = "This is a file, not a folder."
    elif folder.exists() and any(folder.iterdir()) and read_summary(folder) is None:
        problem = "This folder holds files that are not an earlier run's."
    elif folder == Path.cwd().resolve():
        problem = "This is the working folder, and a run takes the place of its folder."
    elif not nearest.is_dir() or not os.access(nearest, os.W_OK):
        problem = f"Nothing can be written in {nearest}."
    else:
        return
    raise InputError([Fault(str(folder), problem, mend="Choose a new or an empty folder.")])


def _files_in(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return [path.relative_to(folder).as_posix() for path in found]


def _carry_over_additions(folder: Path, draft: Path) -> None:
    earlier = read_summary(folder)
    for name in set(_files_in(folder)) - set(earlier["files"]) if earlier else ():
        if (draft / name).exists():
            message = "This file is not the earlier run's, and the new run has one of that name."
            raise InputError([Fault(str(folder / name), message, mend="Move it away.")])
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, draft / name, follow_symlinks=False)


def _plain_json(value: Any) -> Any:
    """Without numpy's scalars, and without NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_json(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value

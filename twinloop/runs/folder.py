"""The files of a run folder."""

import json
import math
from pathlib import Path
from typing import Any, cast

from scenarios.faults import Fault, InputError
from scenarios.files.reader import read_resaved_plan, read_scenario, read_stored
from scenarios.files.writer import write_csv, write_scenario, write_workbook
from scenarios.plausibility import reading_stored_run
from scenarios.tables import Cell, result_table
from twinloop.run_record import RunRecord
from twinloop.runs.output import check_folder, files_in, write_folder
from twinloop.summary import FORMAT, Summary

SUMMARY = "summary.json"


def save_run(result: RunRecord, folder: Path) -> Path:
    """Write the run as `write_folder` does, and give the folder that holds it."""
    from twinloop.reports import report_of, sheets_of
    from twinloop.reports.html import render

    clock = result.scenario.clock
    page, sheets = render(report_of(result)), sheets_of(result)

    def fill(draft: Path) -> None:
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
        result.summary["files"] = sorted([*files_in(draft), SUMMARY])
        text = json.dumps(_plain_json(result.summary), indent=1, ensure_ascii=False)
        (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")

    return write_folder(folder, fill, files_of_run)


def read_run(folder: str | Path) -> RunRecord:
    """A run folder as the record that was saved in it."""
    folder = Path(folder).expanduser()
    summary = read_summary(folder)
    if summary is None:
        raise InputError(
            [Fault(str(folder), f"This is no run folder: it has no readable {SUMMARY}.")]
        )
    if summary["format"] > FORMAT:
        message = f"This run has format {summary['format']}, and this release reads up to {FORMAT}."
        raise InputError([Fault(str(folder), message, mend="Upgrade Twinloop.")])
    with reading_stored_run():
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
    return RunRecord(scenario, summary, tables, folder)


def read_summary(folder: Path) -> Summary | None:
    """A run folder's summary; None for any other folder."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    keys = {"format", "kind", "scenario", "files", "tables"}
    return cast(Summary, summary) if isinstance(summary, dict) and keys <= set(summary) else None


def check_destination(folder: Path) -> None:
    """Refuse, before any work is done, a place that holds something other than a run."""
    check_folder(folder, files_of_run)


def files_of_run(folder: Path) -> list[str] | None:
    """The files that belong to the run in a folder; None for any other folder."""
    summary = read_summary(folder)
    return summary["files"] if summary else None


def _plain_json(value: Any) -> Any:
    """Without numpy's scalars, and without NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_json(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value

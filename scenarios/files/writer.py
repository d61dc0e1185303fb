"""Writes tables and scenarios so that the reader gets the same back."""

import csv
import io
import json
import zipfile
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.clock import Clock
from scenarios.faults import InputError
from scenarios.files.contents import absent_stages, raw_table_of, settings_of
from scenarios.files.delimited import guarded
from scenarios.files.headers import HELP_SHEET
from scenarios.files.keys import dotted
from scenarios.files.raw import is_missing, number_text, text_of
from scenarios.files.sheets import WORKBOOKS
from scenarios.files.sources import SETTINGS, SETTINGS_FILE
from scenarios.files.template import column_help, help_text, setting_help
from scenarios.files.workbook import write_workbook
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Table, result_table

__all__ = ["write_csv", "write_scenario", "write_workbook"]

HELP_FILE = "scenario-help.md"


def write_csv(table: Table, path: str | PathLike[str], clock: Clock) -> None:
    Path(path).write_bytes(csv_bytes(csv_text(table, clock)))


def csv_bytes(text: str) -> bytes:
    """UTF-8. Excel needs a byte-order mark to know that, and plain ASCII does without one."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def csv_text(table: Table, clock: Clock) -> str:
    shows: dict[Cell, Callable[[Any], str]] = {
        Cell.TEXT: text_of,
        Cell.FLAG: lambda value: text_of(bool(value)),
        Cell.TIME: clock.write,
    }
    columns = [(column.name, shows.get(column.type, number_text)) for column in table.spec.columns]
    rows = (
        ["" if is_missing(value := row.get(name)) else show(value) for name, show in columns]
        for row in table.rows
    )
    return _delimited(table, rows)


def write_scenario(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Writes a folder, or by the suffix an .xlsx or a .zip, with help for filling it in."""
    target = Path(path)
    if target.suffix.lower() in set(WORKBOOKS) - {".xlsx"}:
        raise InputError(f"{target.name} cannot be written. Name a folder, an .xlsx or a .zip.")
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.suffix.lower() == ".xlsx":
        write_workbook(_sheets(scenario), target, scenario.clock)
    elif target.suffix.lower() == ".zip":
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in _files(scenario).items():
                archive.writestr(name, data)
    else:
        target.mkdir(exist_ok=True)
        files = _files(scenario)
        for name, data in files.items():
            (target / name).write_bytes(data)
        # What an earlier replan left here would be read as part of this scenario.
        for name in {f"{table}.csv" for table in scenario.tables}.difference(files):
            (target / name).unlink(missing_ok=True)


def _delimited(table: Table, rows: Iterable[list[str]]) -> str:
    texts = [at for at, column in enumerate(table.spec.columns) if column.type is Cell.TEXT]
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(guarded, table.spec.names))
    for row in rows:
        for at in texts:
            row[at] = guarded(row[at])
        writer.writerow(row)
    return stream.getvalue()


def _tables(scenario: Scenario) -> list[Table]:
    """The kind's own tables, empty ones too as a form to fill in, and a replan's."""
    absent, specs = absent_stages(scenario), schema_of(scenario.kind).tables
    own = {spec.name for spec in specs if spec.name.partition("_")[0] not in absent}
    return [table for name, table in scenario.tables.items() if table.rows or name in own]


def _files(scenario: Scenario) -> dict[str, bytes]:
    files = {
        f"{table.spec.name}.csv": csv_bytes(
            _delimited(table, raw_table_of(table, scenario.clock).rows)
        )
        for table in _tables(scenario)
    }
    texts = {SETTINGS_FILE: _toml(scenario), HELP_FILE: help_text(schema_of(scenario.kind))}
    return files | {name: text.encode() for name, text in texts.items()}


def _toml(scenario: Scenario) -> str:
    """The settings, each below a comment that says what it means."""
    helps = setting_help(schema_of(scenario.kind))
    lines, section = [], ""
    for line in tomli_w.dumps(settings_of(scenario)).splitlines():
        if line.startswith("["):
            key = line.strip("[]")
            section = f"{key}."
        else:
            key = section + line.partition(" = ")[0]
        lines += [f"# {helps[key]}", line] if helps.get(key) else [line]
    return "\n".join(lines) + "\n"


def _sheets(scenario: Scenario) -> list[Table]:
    schema = schema_of(scenario.kind)
    helps = setting_help(schema)
    values = {
        key: json.dumps(value) if isinstance(value, list) else text_of(value)
        for key, value in dotted(settings_of(scenario))
    }
    rows = [{"key": key, "value": value, "help": helps.get(key)} for key, value in values.items()]
    settings = result_table(SETTINGS, dict.fromkeys(("key", "value", "help"), Cell.TEXT), rows)
    return [*_tables(scenario), settings, column_help(schema, HELP_SHEET)]

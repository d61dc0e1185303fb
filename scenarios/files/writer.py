"""Writes tables and scenarios as CSV files and workbooks, so that they read back the same.

A scenario is written with help on its columns and settings, for a user who fills it in.
"""

import csv
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import tomli_w
from pydantic import BaseModel

from scenarios.clock import Clock
from scenarios.faults import InputError
from scenarios.files.contents import absent_stages, raw_table_of, settings_of
from scenarios.files.dates import DAY, seconds_of
from scenarios.files.raw import is_missing, number_text, text_of
from scenarios.files.settings import dotted
from scenarios.files.sources import SETTINGS, SETTINGS_FILE
from scenarios.files.tables import HELP_SHEET
from scenarios.files.text import escape_formula
from scenarios.files.workbooks import WORKBOOKS
from scenarios.registry import schema_of
from scenarios.scenario import Scenario, Schema
from scenarios.settings import ReadingSettings
from scenarios.tables import Cell, Column, Table, result_table

HELP_FILE = "scenario-help.md"

TYPE_NAMES = {
    Cell.TEXT: "text",
    Cell.NUMBER: "number",
    Cell.INTEGER: "whole number",
    Cell.DURATION: "minutes",
    Cell.TIME: "time",
    Cell.FLAG: "true or false",
    Cell.SHARE: "share",
}
TIME_HELP = (
    "A time is minutes from the start (390), a clock time (06:30; 26:30 on the next day) "
    "or a date (2026-03-02 06:30). Use one form throughout. "
    "The setting start, where there is one, must not be later than the first time."
)

SHEET_ROWS = 1_048_575  # below the header
MAX_COLUMN_WIDTH = 70
HEADER_STYLE = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "valign": "vcenter"}
TIME_FORMATS = {"clock": "[hh]:mm", "date": "yyyy-mm-dd hh:mm"}


def write_csv(table: Table, path: str | PathLike[str], clock: Clock) -> None:
    """Writes a table as a CSV file, with times in the clock's form."""
    Path(path).write_bytes(csv_bytes(csv_text(table, clock)))


def csv_bytes(text: str) -> bytes:
    """UTF-8. Excel needs a byte-order mark to know that, and plain ASCII does without one."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def csv_text(table: Table, clock: Clock) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula is escaped."""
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
    writer.writerow(map(escape_formula, table.spec.names))
    for row in rows:
        for at in texts:
            row[at] = escape_formula(row[at])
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


def setting_help(schema: Schema) -> dict[str, str]:
    """What each setting means, by its dotted key."""
    return _descriptions(ReadingSettings) | _descriptions(schema.settings)


def column_help(schema: Schema, name: str) -> Table:
    """A table called `name` that explains the kind's tables and columns, for a workbook."""
    rows = []
    for spec in schema.tables:
        rows.append({"table": spec.name, "needed": _yes(spec.required), "meaning": spec.help})
        rows += [{"table": spec.name, **_about(column)} for column in spec.columns]
    if _has_times(schema):
        rows.append({"holds": "time", "meaning": TIME_HELP})
    headers = ("table", "column", "holds", "needed", "meaning")
    return result_table(name, dict.fromkeys(headers, Cell.TEXT), rows)


def help_text(schema: Schema) -> str:
    """The Markdown page that explains the kind's tables and columns, for a folder."""
    lines = [f"# Scenario of the kind {schema.kind}", "", schema.about, ""]
    lines += ["Settings are in scenario.toml. `twinloop check FOLDER` lists what needs mending."]
    lines += [TIME_HELP] if _has_times(schema) else []
    for spec in schema.tables:
        lines += ["", f"## {spec.name}.csv{'' if spec.required else ' (optional)'}", "", spec.help]
        lines += ["", "| column | holds | needed | meaning |", "|---|---|---|---|"]
        lines += [f"| {' | '.join(_about(column).values())} |" for column in spec.columns]
    return "\n".join(lines) + "\n"


def _descriptions(model: type[BaseModel], prefix: str = "") -> dict[str, str]:
    helps = {}
    for name, field in model.model_fields.items():
        helps[prefix + name] = " ".join((field.description or "").split())
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            helps |= _descriptions(field.annotation, f"{prefix}{name}.")
    return helps


def _about(column: Column) -> dict[str, str]:
    source = f" One of {' or '.join(column.refers)}." if column.refers else ""
    return {
        "column": column.name,
        "holds": TYPE_NAMES[column.type],
        "needed": _yes(column.required and not column.blank),
        "meaning": (column.help + source).strip(),
    }


def _yes(needed: bool) -> str:
    return "yes" if needed else "no"


def _has_times(schema: Schema) -> bool:
    return any(column.type is Cell.TIME for spec in schema.tables for column in spec.columns)


class _FullPrecision(float):
    """XlsxWriter keeps 16 digits of a number, and some need 17 to read back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def write_workbook(
    tables: Iterable[Table] | Mapping[str, Table],
    path_or_buffer: str | PathLike[str] | BinaryIO,
    clock: Clock,
) -> None:
    """One sheet a table. A column's help is shown when its header is selected."""
    import xlsxwriter

    buffer = io.BytesIO()
    taken: set[str] = set()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for table in tables.values() if isinstance(tables, Mapping) else tables:
            for first in range(0, max(len(table.rows), 1), SHEET_ROWS):
                part = Table(table.spec, table.rows[first : first + SHEET_ROWS])
                sheet = book.add_worksheet(_sheet_name(table.spec.name, taken))
                widths = [
                    _write_column(book, sheet, at, part, clock)
                    for at in range(len(table.spec.columns))
                ]
                _lay_out(sheet, len(part.rows), widths)
    if isinstance(path_or_buffer, str | PathLike):
        Path(path_or_buffer).write_bytes(buffer.getvalue())
    else:
        path_or_buffer.write(buffer.getvalue())


def _sheet_name(name: str, taken: set[str]) -> str:
    valid = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", name)[:31].strip("' ") or "sheet"
    unique, copy = valid, 1
    while unique.lower() in taken or unique.lower() == "history":  # a name that Excel reserves
        copy += 1
        unique = f"{valid[: 30 - len(str(copy))]} {copy}"
    taken.add(unique.lower())
    return unique


def _write_column(book: Any, sheet: Any, at: int, table: Table, clock: Clock) -> float:
    """Writes one column, and returns its width."""
    column = table.spec.columns[at]
    cells = {
        number: row[column.name]
        for number, row in enumerate(table.rows, 1)
        if not is_missing(row.get(column.name))
    }
    pattern, longest = _number_format(column, list(cells.values()), clock)
    side = {Cell.TEXT: "left", Cell.FLAG: "center"}.get(column.type, "right")
    look = {
        "num_format": pattern,
        "align": side,
        "valign": "top",
        "text_wrap": longest > MAX_COLUMN_WIDTH,
    }
    style = book.add_format(look)
    width = min(max(longest + 2, len(column.name) + 5), MAX_COLUMN_WIDTH)
    sheet.set_column(at, at, width, style)
    # The indent keeps a header on the right clear of its filter button.
    header = book.add_format({**HEADER_STYLE, "align": side, "indent": 2 * (side == "right")})
    sheet.write_string(0, at, column.name, header)
    if column.help:
        sheet.data_validation(0, at, 0, at, {"validate": "any", "input_message": column.help[:255]})
    for number, value in cells.items():
        if column.type is Cell.TEXT:
            _write_text(sheet, number, at, text_of(value), style)
        elif column.type is Cell.FLAG:
            sheet.write_boolean(number, at, bool(value), style)
        elif column.type is not Cell.TIME or clock.form == "minutes":
            sheet.write_number(number, at, _FullPrecision(value), style)
        elif clock.form == "date":
            sheet.write_datetime(number, at, clock.moment(value), style)
        elif (seconds := seconds_of(clock.moment(value))) >= 0:
            sheet.write_number(number, at, seconds / DAY, style)
        else:  # a spreadsheet cannot show a negative time
            sheet.write_string(number, at, clock.write(value), style)
    return width


def _write_text(sheet: Any, row: int, at: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass this on as its own markup for rich text.
        sheet.write_rich_string(row, at, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, at, text, style)


def _number_format(column: Column, values: list[Any], clock: Clock) -> tuple[str, int]:
    """The number format of a column, and the length of its longest value."""
    if column.type is Cell.TEXT:
        return "@", max((len(text_of(value)) for value in values), default=0)
    if column.type is Cell.FLAG:
        return "General", 5
    if column.type is Cell.SHARE:
        return "0.0%", 6
    if column.type is Cell.TIME and clock.form != "minutes":
        return TIME_FORMATS[clock.form], len(TIME_FORMATS[clock.form])
    largest = max(map(abs, values), default=0)
    # Columns with help are for filling in, where a format would hide what is typed.
    if not values or (column.help and column.type is not Cell.TIME):
        return "General", len(f"{largest:.0f}") + 3
    most = 1 if column.type in (Cell.TIME, Cell.DURATION) else 2 if largest >= 1 else 4
    places = next((n for n in range(most) if all(round(v, n) == v for v in values)), most)
    return "#,##0" + ("." + "0" * places if places else ""), len(f"{-largest:,.{places}f}")


def _lay_out(sheet: Any, rows: int, widths: list[float]) -> None:
    sheet.set_row(0, 20)
    sheet.freeze_panes(1, 0)
    if widths:
        sheet.autofilter(0, 0, rows, len(widths) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    if sum(widths) > 90:
        sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    sheet.set_footer("&L&A&RPage &P of &N")

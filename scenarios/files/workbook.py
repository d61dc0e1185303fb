"""Writes tables as a workbook that is ready to hand to an office."""

import io
import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from scenarios.clock import Clock
from scenarios.files.moments import DAY, seconds_of
from scenarios.files.raw import is_missing, text_of
from scenarios.tables import Cell, Column, Table

SHEET_ROWS = 1_048_575  # below the header
WIDEST = 70
HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "valign": "vcenter"}
TIME_FORMATS = {"clock": "[hh]:mm", "date": "yyyy-mm-dd hh:mm"}


class _Exact(float):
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
    pattern, longest = _look(column, list(cells.values()), clock)
    side = {Cell.TEXT: "left", Cell.FLAG: "center"}.get(column.type, "right")
    look = {"num_format": pattern, "align": side, "valign": "top", "text_wrap": longest > WIDEST}
    style = book.add_format(look)
    width = min(max(longest + 2, len(column.name) + 5), WIDEST)
    sheet.set_column(at, at, width, style)
    # The indent keeps a header on the right clear of its filter button.
    header = book.add_format({**HEADER, "align": side, "indent": 2 * (side == "right")})
    sheet.write_string(0, at, column.name, header)
    if column.help:
        sheet.data_validation(0, at, 0, at, {"validate": "any", "input_message": column.help[:255]})
    for number, value in cells.items():
        if column.type is Cell.TEXT:
            _write_text(sheet, number, at, text_of(value), style)
        elif column.type is Cell.FLAG:
            sheet.write_boolean(number, at, bool(value), style)
        elif column.type is not Cell.TIME or clock.form == "minutes":
            sheet.write_number(number, at, _Exact(value), style)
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


def _look(column: Column, values: list[Any], clock: Clock) -> tuple[str, int]:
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

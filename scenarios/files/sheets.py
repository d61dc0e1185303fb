"""Reads the sheets of a workbook as grids of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import PurePath
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from scenarios.faults import Fault, InputError
from scenarios.files.grid import Grid
from scenarios.files.limits import MOST_CELLS, check_shape
from scenarios.files.package import inspect, sheet_source
from scenarios.files.raw import Spelt, text_of
from scenarios.files.unseen import Unseen, unseen_in_xls

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DAY_ALONE = re.compile(r"\d{4}-\d\d-\d\d")
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)
DAMAGED_WORKBOOK = (*DAMAGED_ZIP, CalamineError, ParseError, LookupError, OverflowError)


def is_workbook(name: str, data: bytes) -> bool:
    """By its content too, since a workbook is often renamed to .csv."""
    return PurePath(name).suffix.lower() in WORKBOOKS or data.startswith((ZIP_MARK, OLD_EXCEL_MARK))


def read_sheets(
    file: str, data: bytes, max_rows: Mapping[str, int] | None = None
) -> dict[str, Grid]:
    """`max_rows` has the limits of some sheets, by their folded names."""
    try:
        return _grids(file, data, max_rows or {})
    except InputError:
        raise
    except BaseException as error:
        # The parser reports some damage as a Rust panic, whose class cannot be imported.
        if not isinstance(error, DAMAGED_WORKBOOK) and type(error).__name__ != "PanicException":
            raise
        mend = "Save it again as .xlsx, without a password."
        fault = Fault(file, f"The workbook cannot be opened: {error}.", mend=mend)
        raise InputError([fault]) from None


def _grids(file: str, data: bytes, max_rows: Mapping[str, int]) -> dict[str, Grid]:
    is_old = data.startswith(OLD_EXCEL_MARK)
    unseen = unseen_in_xls(data) if is_old else inspect(file, data, max_rows)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids, cells = {}, 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet, source = book.get_sheet_by_name(about.name), sheet_source(file, about.name)
            grids[about.name] = _cells(sheet, source, unseen.get(about.name, Unseen()))
            cells += sum(map(len, grids[about.name]))
        if cells > MOST_CELLS:
            message = f"Its sheets span more than {MOST_CELLS:,} cells."
            raise InputError([Fault(file, message, mend="Delete the sheets that are not needed.")])
    return grids


def _text(cell: object) -> str:
    return Spelt(cell) if isinstance(cell, str) and "." in cell else text_of(cell)


def _cells(sheet: CalamineSheet, source: str, unseen: Unseen) -> Grid:
    if sheet.end is None:
        return []
    # The parser's sheet may end before a last row or column that has only failed formulas.
    rows, columns = (max(edge) + 1 for edge in zip(sheet.end, *unseen.failures, strict=True))
    check_shape(rows, columns, source)
    grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    if unseen.failures:
        grid += [[] for _ in range(rows - len(grid))]
        grid = [cells + [""] * (columns - len(cells)) for cells in grid]
    for (row, column), text in unseen.failures.items():
        grid[row][column] = text
    for row, column in unseen.timed:
        if row < len(grid) and column < len(grid[row]) and DAY_ALONE.fullmatch(grid[row][column]):
            grid[row][column] += " 00:00"
    # A cell that is merged down several rows holds for each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells) and any(cells):
                cells[left] = grid[top][left]
    return grid

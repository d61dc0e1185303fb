"""Reads the sheets of a workbook as grids of text."""

import io
import zipfile
import zlib
from pathlib import PurePath
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from scenarios.faults import Fault, InputError
from scenarios.files.grid import Grid
from scenarios.files.limits import MOST_CELLS, check_shape
from scenarios.files.package import Failures, inspect, sheet_source
from scenarios.files.raw import Spelt, text_of

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)
DAMAGED_WORKBOOK = (*DAMAGED_ZIP, CalamineError, ParseError, LookupError, OverflowError)


def is_workbook(name: str, data: bytes) -> bool:
    """By its content too, since a workbook is often renamed to .csv."""
    return PurePath(name).suffix.lower() in WORKBOOKS or data.startswith((ZIP_MARK, OLD_EXCEL_MARK))


def read_sheets(file: str, data: bytes) -> dict[str, Grid]:
    try:
        return _grids(file, data)
    except InputError:
        raise
    except BaseException as error:
        # The parser reports some damage as a Rust panic, whose class cannot be imported.
        if not isinstance(error, DAMAGED_WORKBOOK) and type(error).__name__ != "PanicException":
            raise
        mend = "Save it again as .xlsx, without a password."
        fault = Fault(file, f"The workbook cannot be opened: {error}.", mend=mend)
        raise InputError([fault]) from None


def _grids(file: str, data: bytes) -> dict[str, Grid]:
    failures = {} if data.startswith(OLD_EXCEL_MARK) else inspect(file, data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids, cells = {}, 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet, source = book.get_sheet_by_name(about.name), sheet_source(file, about.name)
            grids[about.name] = _cells(sheet, source, failures.get(about.name, {}))
            cells += sum(map(len, grids[about.name]))
        if cells > MOST_CELLS:
            message = f"Its sheets span more than {MOST_CELLS:,} cells."
            raise InputError([Fault(file, message, mend="Delete the sheets that are not needed.")])
    return grids


def _text(cell: object) -> str:
    return Spelt(cell) if isinstance(cell, str) and "." in cell else text_of(cell)


def _cells(sheet: CalamineSheet, source: str, failures: Failures) -> Grid:
    if sheet.end is None:
        return []
    check_shape(sheet.end[0] + 1, sheet.end[1] + 1, source)
    grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), text in failures.items():
        if row < len(grid) and column < len(grid[row]):
            grid[row][column] = text
    # A cell that is merged down several rows holds for each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells) and any(cells):
                cells[left] = grid[top][left]
    return grid

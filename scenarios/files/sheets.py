"""Reads the sheets of a workbook as grids of text."""

import io
from pathlib import PurePath

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from scenarios.faults import Fault, InputError
from scenarios.files.grid import Grid
from scenarios.files.limits import check_shape
from scenarios.files.raw import text_of

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def is_workbook(name: str) -> bool:
    return PurePath(name).suffix.lower() in WORKBOOKS


def sheet_source(file: str, sheet: str) -> str:
    return f"{file}, sheet {sheet}"


def read_sheets(file: str, data: bytes) -> dict[str, Grid]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            about.name: _cells(book.get_sheet_by_name(about.name), sheet_source(file, about.name))
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }
    except CalamineError as error:
        mend = "Save it again as .xlsx, without a password."
        fault = Fault(file, f"The workbook cannot be opened: {error}.", mend=mend)
        raise InputError([fault]) from None


def _cells(sheet: CalamineSheet, source: str) -> Grid:
    if sheet.end is None:
        return []
    check_shape(sheet.end[0] + 1, sheet.end[1] + 1, source)
    grid = [list(map(text_of, row)) for row in sheet.to_python(skip_empty_area=False)]
    # A cell that is merged down several rows holds for each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1]:
            if left < len(row) and any(row):
                row[left] = grid[top][left]
    return grid

"""Reads the sheets of a workbook as grids of text.

calamine parses the workbook. This module also reads the file itself, for three reasons:

- calamine allocates the whole rectangle that a sheet spans, so one stray cell in the far corner
  of a small file could take all the memory. The span is checked first.
- It reads a failed formula as an empty cell.
- It reads 2026-03-04 00:00 as a date alone, which as a deadline is a day later. Only the cell's
  format tells the two apart.
"""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import PurePath, PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from scenarios.faults import Fault, InputError
from scenarios.files.raw import (
    MAX_CELLS,
    Grid,
    TextCell,
    check_bytes,
    check_rows,
    check_shape,
    folded,
    text_of,
)

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DAY_ALONE = re.compile(r"\d{4}-\d\d-\d\d")
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)
DAMAGED_WORKBOOK = (*DAMAGED_ZIP, CalamineError, ParseError, LookupError, OverflowError)

# In the XML of an .xlsx: a cell with content, and an address past column Z or row 99,999.
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')
FAR_CELL = re.compile(rb'r=["\'](?:[A-Za-z]{2,}\d|[A-Za-z]\d{6})')

UNCALCULATED = "#UNCALCULATED!"
# A cell with an error, or with a formula that has no value yet.
FAILED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
# The built-in number format for a date with its time.
DATE_AND_TIME = "22"
LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
# OPEN_ stands for OpenDocument (.ods).
OPEN_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
OPEN_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OPEN_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
OPEN_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class SheetDetails:
    """What calamine does not report of one sheet. Cells are given by row and column, from 0."""

    failures: dict[tuple[int, int], str] = field(default_factory=dict)  # the error's text
    timed: set[tuple[int, int]] = field(default_factory=set)  # whole days shown with a time


def is_workbook(name: str, data: bytes) -> bool:
    """Tells a workbook by its suffix or its content, since one is often renamed to .csv."""
    return PurePath(name).suffix.lower() in WORKBOOKS or data.startswith((ZIP_MARK, OLD_EXCEL_MARK))


def read_sheets(
    file: str, data: bytes, max_rows: Mapping[str, int] | None = None
) -> dict[str, Grid]:
    """Each sheet's cells, by its name. `max_rows` has row limits, by folded sheet names."""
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
    details = xls_details(data) if is_old else inspect_zipped(file, data, max_rows)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids, cells = {}, 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet, source = book.get_sheet_by_name(about.name), sheet_source(file, about.name)
            grids[about.name] = _cells(sheet, source, details.get(about.name, SheetDetails()))
            cells += sum(map(len, grids[about.name]))
        if cells > MAX_CELLS:
            message = f"Its sheets span more than {MAX_CELLS:,} cells."
            raise InputError([Fault(file, message, mend="Delete the sheets that are not needed.")])
    return grids


def _text(cell: object) -> str:
    return TextCell(cell) if isinstance(cell, str) and "." in cell else text_of(cell)


def _cells(sheet: CalamineSheet, source: str, details: SheetDetails) -> Grid:
    if sheet.end is None:
        return []
    # The parser's sheet may end before a last row or column that has only failed formulas.
    rows, columns = (max(edge) + 1 for edge in zip(sheet.end, *details.failures, strict=True))
    check_shape(rows, columns, source)
    grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    if details.failures:
        grid += [[] for _ in range(rows - len(grid))]
        grid = [cells + [""] * (columns - len(cells)) for cells in grid]
    for (row, column), text in details.failures.items():
        grid[row][column] = text
    for row, column in details.timed:
        if row < len(grid) and column < len(grid[row]) and DAY_ALONE.fullmatch(grid[row][column]):
            grid[row][column] += " 00:00"
    # A cell that is merged down several rows holds for each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells) and any(cells):
                cells[left] = grid[top][left]
    return grid


def sheet_source(file: str, sheet: str) -> str:
    """How a fault names a sheet."""
    return f"{file}, sheet {sheet}"


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Unpacks no more than the member declares. One that holds more fails its checksum."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def inspect_zipped(file: str, data: bytes, max_rows: Mapping[str, int]) -> dict[str, SheetDetails]:
    """Refuses a workbook that is past the limits. Gives what the parser misses in each sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), file)
        parts = {
            info.filename.replace("\\", "/").lower(): read_member(archive, info)
            for info in archive.infolist()
        }
    if "content.xml" in parts:
        return _inspect_open_document(file, parts["content.xml"])
    styles, details = timed_styles(parts.get("xl/styles.xml", b"")), {}
    for sheet, xml in _worksheets(parts).items():
        source = sheet_source(file, sheet)
        if limit := max_rows.get(folded(sheet)):
            filled = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
            check_rows(filled - 1, limit, source, roughly=True)
        _check_span(xml, source)
        details[sheet] = xlsx_details(xml, styles)
    return details


def _worksheets(named: dict[str, bytes]) -> dict[str, bytes]:
    if "xl/workbook.xml" not in named:
        raise ValueError("it is not an Excel or OpenDocument workbook")
    links = ElementTree.fromstring(named["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    sheets = {}
    for sheet in ElementTree.fromstring(named["xl/workbook.xml"]).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        sheets[sheet.get("name", "")] = named.get(str(targets.get(link)).lower().lstrip("/"), b"")
    return sheets


def _check_span(xml: bytes, source: str) -> None:
    if not FAR_CELL.search(xml):
        return
    letters, last_row = set(), 0
    for cell in FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    check_shape(last_row, max(map(column_number, letters), default=0), source)


def _inspect_open_document(file: str, xml: bytes) -> dict[str, SheetDetails]:
    """OpenDocument can repeat a row or a cell a million times with one attribute."""
    row = column = last_row = last_column = 0
    filled = False
    sheets, found = {}, SheetDetails()
    failed: dict[range, str] = {}  # in this row, by the columns that the cell is repeated over
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.removeprefix(OPEN_TABLE)
        if tag in ("table-cell", "covered-table-cell"):
            first = column
            column += int(element.get(f"{OPEN_TABLE}number-columns-repeated", 1))
            if failure := open_document_failure(element):
                failed[range(first, column)] = failure
            if failure or element.get(OPEN_VALUE):
                filled, last_column = True, max(last_column, column)
        elif tag == "table-row":
            first = row
            row += int(element.get(f"{OPEN_TABLE}number-rows-repeated", 1))
            last_row, column, filled = row if filled else last_row, 0, False
            for columns, text in failed.items():
                check_shape(last_row, last_column, file)
                found.failures |= dict.fromkeys(product(range(first, row), columns), text)
            failed.clear()
            element.clear()
        elif tag == "table":
            name = element.get(f"{OPEN_TABLE}name", "")
            check_shape(last_row, last_column, sheet_source(file, name))
            sheets[name], found = found, SheetDetails()
            row = last_row = last_column = 0
    return sheets


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def timed_styles(styles: bytes) -> list[int]:
    """The cell styles of an .xlsx that show a time of day."""
    if not styles:
        return []
    root = ElementTree.fromstring(styles)
    formats = root.iterfind("{*}numFmts/{*}numFmt")
    timed = {f.get("numFmtId") for f in formats if _shows_time(f.get("formatCode", ""))}
    cells = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return [index for index, style in cells if style.get("numFmtId") in {*timed, DATE_AND_TIME}]


def xlsx_details(xml: bytes, styles: list[int]) -> SheetDetails:
    """The details of one sheet of an .xlsx. `styles` are the workbook's `timed_styles`."""
    found = SheetDetails()
    if b' t="e"' in xml or b"</f>" in xml:
        for letters, row, error in FAILED_CELL.findall(xml):
            found.failures[_place(letters, row)] = html.unescape(error.decode()) or UNCALCULATED
    if styles:
        whole_day = (
            rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]* s="(?:%b)"[^>]*>'
            rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<(?:\w+:)?v>\d+(?:\.0+)?<"
        ) % "|".join(map(str, styles)).encode()
        found.timed = {_place(*cell) for cell in re.findall(whole_day, xml)}
    return found


def xls_details(data: bytes) -> dict[str, SheetDetails]:
    """The details of each sheet of an .xls, for which xlrd reads the file a second time."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
            ignore_workbook_corruption=True,
        )
    except Exception as error:  # xlrd reports damage with errors of many classes
        raise ValueError(str(error) or "it is damaged") from None
    formats = {key: known.format_str or "" for key, known in book.format_map.items()}
    timed = {xf.xf_index for xf in book.xf_list if _shows_time(formats.get(xf.format_key, ""))}
    sheets = {sheet.name: SheetDetails() for sheet in book.sheets()}
    for sheet in book.sheets():
        found = sheets[sheet.name]
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = sheet.cell_value(row, column)
                    found.failures[row, column] = xlrd.error_text_from_code.get(code, "#VALUE!")
                elif kind == xlrd.XL_CELL_DATE and sheet.cell_xf_index(row, column) in timed:
                    found.timed.add((row, column))
    return sheets


def open_document_failure(cell: ElementTree.Element) -> str | None:
    """The error that an .ods cell shows. LibreOffice has codes of its own, such as Err:502."""
    is_error = cell.get(f"{OPEN_CALC}value-type") == "error"
    if not is_error and not cell.get(f"{OPEN_TABLE}formula"):
        return None
    shown = "".join(cell.itertext()).strip()
    if not is_error and not OPEN_ERROR.fullmatch(shown):
        return None
    known = ("#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")
    return shown if shown in known else "#VALUE!"


def _shows_time(number_format: str) -> bool:
    return "h" in LITERALS.sub("", number_format).lower()


def _place(letters: bytes, row: bytes) -> tuple[int, int]:
    return int(row) - 1, column_number(letters) - 1

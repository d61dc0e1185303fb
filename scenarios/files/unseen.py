"""What the workbook parser does not tell: failed formulas, and midnights that are meant so.

It reads a failed formula as an empty cell. It also reads 2026-03-04 00:00 as a date alone, which as
a deadline is a day later. Only the cell's format tells the two apart.
"""

import html
import io
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

UNCALCULATED = "#UNCALCULATED!"
FAILED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
# The built-in number format for a date with its time.
DATE_AND_TIME = "22"
LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
OPEN_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
OPEN_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OPEN_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class Unseen:
    """Cells of one sheet, by their row and column from 0."""

    failures: dict[tuple[int, int], str] = field(default_factory=dict)  # the error's text
    timed: set[tuple[int, int]] = field(default_factory=set)  # whole days shown with a time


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


def unseen_in_xlsx(xml: bytes, styles: list[int]) -> Unseen:
    """`styles` are the workbook's `timed_styles`."""
    found = Unseen()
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


def unseen_in_xls(data: bytes) -> dict[str, Unseen]:
    """By the sheet's name. The old binary format is read a second time, by xlrd."""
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
    sheets = {sheet.name: Unseen() for sheet in book.sheets()}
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

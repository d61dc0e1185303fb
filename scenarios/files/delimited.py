"""Text files: their delimiters, and cells that a spreadsheet would run."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Set
from itertools import islice

from scenarios.faults import Fault, InputError
from scenarios.files.decoding import CodePage, decode
from scenarios.files.grid import TITLE_ROWS, Grid, known_names, table_from_grid
from scenarios.files.limits import check_shape
from scenarios.files.raw import RawTable

DELIMITERS = ",;\t|"
DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
FORMULA = re.compile(r"'*[=+\-@\t\r]")
NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007


def guarded(text: str) -> str:
    """With an apostrophe in front where a spreadsheet would take the text for a formula."""
    return f"'{text}" if FORMULA.match(text) and not NEGATIVE_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def split(text: str, source: str, vocabulary: Set[str]) -> tuple[Grid, str]:
    """The cells of a delimited text, and its delimiter."""
    if declared := DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda mark: _fit(text[:50_000], mark, vocabulary))
    # A spreadsheet's worth of empty rows may follow the table.
    text = text.rstrip(f"\r\n{delimiter}")
    lines = max(text.count("\n"), text.count("\r")) + 1
    check_shape(lines, text.count(delimiter) // lines + 1, source)
    grid: Grid = []
    try:
        grid.extend(_reader(text, delimiter))
    except (csv.Error, ValueError):
        raise _open_quote(source, len(grid) + 1) from None
    check_shape(len(grid), max(map(len, grid), default=0), source)
    if '"' in text:
        _check_quotes(grid, text, delimiter, source)
    if "'" in text or '="' in text:
        grid = [[_as_typed(cell) for cell in row] for row in grid]
    return grid, delimiter


def table_from_bytes(
    source: str, data: bytes, vocabulary: Set[str], code_page: CodePage | None = None
) -> RawTable:
    text, warnings = decode(data, source, code_page)
    grid, delimiter = split(text, source, vocabulary)
    table = table_from_grid(source, grid, vocabulary, delimiter)
    table.faults += warnings
    return table


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(head: str, delimiter: str, vocabulary: Set[str]) -> tuple[int, int]:
    """How many known headers a delimiter uncovers, and how many rows it splits alike."""
    rows = list(islice(filter(None, _reader(head, delimiter)), TITLE_ROWS))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    hits = max((known_names(row, vocabulary) for row in rows), default=0)
    return hits, max(widths.values(), default=0)


def _check_quotes(grid: Grid, text: str, delimiter: str, source: str) -> None:
    """A quote that is never closed swallows the rows below it without a word."""
    joined = (
        number
        for number, row in enumerate(grid, 1)
        if any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in row)
    )
    if (first := next(joined, None)) is None:
        return
    try:
        for _ in _reader(text, delimiter, strict=True):
            pass
    except csv.Error:
        raise _open_quote(source, first) from None


def _open_quote(source: str, row: int) -> InputError:
    message = "A quotation mark is opened and not closed, or the file is not a table."
    return InputError([Fault(source, message, row, mend="Close the quote, or remove it.")])


def _as_typed(cell: str) -> str:
    kept = TEXT_FORMULA.fullmatch(cell) if cell.startswith("=") else None
    return kept[1] if kept else unguarded(cell)

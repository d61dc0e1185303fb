"""Reads text files: decodes their bytes, finds their delimiter, and splits them into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from itertools import islice

from scenarios.faults import Fault, InputError, quoted
from scenarios.files.grid import TITLE_ROWS, known_names, table_from_grid
from scenarios.files.raw import Grid, RawTable, check_shape

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LATIN_PAGES = ["cp1250", "cp850", "mac_roman"]
OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
SAMPLE_BYTES = 200_000  # of each file, from which the code page is guessed
STRAY_BYTE = re.compile("[\udc80-\udcff]")
CODE_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)
ENCODING_MEND = 'Save the file as UTF-8, or name its code page, as in encoding = "cp1250".'

DELIMITERS = ",;\t|"
DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
FORMULA = re.compile(r"'*[=+\-@\t\r]")
NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007


@dataclass(frozen=True)
class CodePage:
    """What to read a file as, when it is not Unicode."""

    name: str
    guessed: bool = False


def guess_code_page(files: Iterable[bytes]) -> CodePage | None:
    """One guess for all of a scenario's files, so that an id comes out the same in each."""
    sample = b"\n".join(data[:SAMPLE_BYTES] for data in files if _unicode(data) is None)
    if not sample:
        return None
    # Western text has its accents among plain letters. A detector does badly on so few.
    accents = re.findall(rb"[\x80-\xff]+", sample)
    scattered = sum(len(run) > 2 for run in accents) * 10 <= len(accents)
    if scattered and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return CodePage("cp1252", guessed=True)
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=LATIN_PAGES if scattered else OTHER_PAGES).best()
    return CodePage(best.encoding if best else "cp1252", guessed=True)


def decode(data: bytes, source: str, code_page: CodePage | None = None) -> tuple[str, list[Fault]]:
    """The text, and a warning if its code page had to be guessed."""
    text, warnings = _unicode(data), []
    if text is None:
        code_page = code_page or guess_code_page([data])
        text = _legacy(data, source, code_page)
        if code_page and code_page.guessed:
            warnings = [_guess_warning(text, source, code_page)]
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return CODE_FENCE.sub("", text) if text.startswith("```") else text, warnings


def _wide_encoding(data: bytes) -> str | None:
    if marked := next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), None):
        return marked
    head = data[:200].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _unicode(data: bytes) -> str | None:
    try:
        return data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeError:
        return None


def _legacy(data: bytes, source: str, code_page: CodePage | None) -> str:
    if code_page is None or _wide_encoding(data):
        raise InputError(
            [Fault(source, "The file is not text in a known encoding.", mend=ENCODING_MEND)]
        )
    try:
        if code_page.guessed and (patched := _patched_utf8(data)):
            return patched
        return data.decode(code_page.name)
    except (UnicodeError, LookupError):
        message = f"The file is not text in the encoding {quoted(code_page.name)}."
        raise InputError([Fault(source, message, mend=ENCODING_MEND)]) from None


def _patched_utf8(data: bytes) -> str | None:
    """UTF-8 in which an editor has left a few bytes of Windows' western code page."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(STRAY_BYTE.findall(text))
    if len(re.findall("[\xc0-\xff]", text)) < strays and not data.startswith(codecs.BOM_UTF8):
        return None
    return STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)


def _guess_warning(text: str, source: str, code_page: CodePage) -> Fault:
    lines = enumerate(text.splitlines(), 1)
    row, line = next((found for found in lines if not found[1].isascii()), (1, ""))
    cell = next((cell for cell in re.split("[,;\t]", line) if not cell.isascii()), line)
    message = f"The file is not UTF-8. It is read as {code_page.name}, which gives {quoted(cell)}."
    return Fault(source, message, row, mend=f"If that is wrong: {ENCODING_MEND}", warning=True)


def escape_formula(text: str) -> str:
    """With an apostrophe in front where a spreadsheet would take the text for a formula."""
    return f"'{text}" if FORMULA.match(text) and not NEGATIVE_NUMBER.fullmatch(text) else text


def unescape_formula(text: str) -> str:
    """Undoes `escape_formula`."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def split(text: str, source: str, vocabulary: Set[str]) -> tuple[Grid, str]:
    """The cells of a delimited text, and its delimiter."""
    if declared := DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(
            DELIMITERS, key=lambda mark: _delimiter_fit(text[:50_000], mark, vocabulary)
        )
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
    """The table in a text file. `vocabulary` holds the folded headers that are expected."""
    text, warnings = decode(data, source, code_page)
    grid, delimiter = split(text, source, vocabulary)
    table = table_from_grid(source, grid, vocabulary, delimiter)
    table.faults += warnings
    return table


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter_fit(head: str, delimiter: str, vocabulary: Set[str]) -> tuple[int, int]:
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
    return kept[1] if kept else unescape_formula(cell)

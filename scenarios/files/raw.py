"""A scenario as text, which can be shown and edited while it has faults, and its size limits."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from scenarios.clock import clock_text, date_text
from scenarios.faults import Fault, InputError

# The sizes past which an input is refused. A kind may set lower ones of its own.
MAX_ROWS = 1_000_000  # in one table
MAX_CELLS = 10_000_000  # in one table or workbook, empty ones and ignored columns too
MAX_FILES = 1_000  # in a folder
MAX_BYTES = 256 * 2**20  # of a scenario's files together, unpacked
MAX_TEXT_LENGTH = 1_000  # characters in an id
MAX_NUMBER = 1e12
HORIZON_DAYS = 3_660
HORIZON_MINUTES = HORIZON_DAYS * 1440
FAULTS_PER_COLUMN = 10  # further ones are only counted


Grid = list[list[str]]  # the cells of a file or sheet, by row and column

NOT_SET = "none"  # the text of a setting that is None, for which TOML has no word
# Spreadsheets hold a clock time past 24:00 as a date just after this one.
SPREADSHEET_DAY_ZERO = datetime(1899, 12, 31)
INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0b-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff"
    r"\ud800-\udfff\ufffe\uffff]"
)
MINUTES_NOTE = re.compile(r"[(\[]\s*min(ute)?s?\.?\s*[)\]]")


def check_bytes(size: int, source: str) -> None:
    """Raises InputError past MAX_BYTES."""
    if size > MAX_BYTES:
        message = f"It holds {size / 2**20:,.0f} MB of data; the limit is {MAX_BYTES >> 20} MB."
        raise InputError([Fault(source, message, mend="Leave out what the plan does not need.")])


def check_rows(rows: int, limit: int | None, source: str, roughly: bool = False) -> None:
    """Raises InputError past a table's own limit.

    A rough count includes titles and repeated headers, so it may pass the limit by half.
    """
    if limit is not None and rows > limit * (1.5 if roughly else 1):
        message = f"There are {'about ' * roughly}{rows:,} rows; the limit is {limit:,}."
        raise InputError([Fault(source, message, mend="Plan a part at a time.")])


def check_shape(rows: int, columns: int, source: str) -> None:
    """Raises InputError past MAX_ROWS or MAX_CELLS."""
    mend = "Delete the rows and columns that the plan does not need."
    if rows > MAX_ROWS + 1:
        raise InputError([Fault(source, f"It has more than {MAX_ROWS:,} rows.", mend=mend)])
    if rows * columns > MAX_CELLS:
        message = (
            f"It spans {rows:,} rows by {columns:,} columns; the limit is {MAX_CELLS:,} cells."
        )
        raise InputError([Fault(source, message, mend=mend)])


class TextCell(str):
    """A text cell of a sheet. Unlike that of a number cell, its point may separate thousands."""


@dataclass
class RawTable:
    """One file or sheet. Each row has a text for each header."""

    source: str
    headers: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)  # as a spreadsheet numbers them
    delimiter: str | None = None  # None where numbers were not text: a sheet, a frame
    faults: list[Fault] = field(default_factory=list)  # they count only if the table is used
    saved: bool = False  # it comes from a file, so a spreadsheet may have changed its cells


@dataclass
class RawScenario:
    """A scenario's tables and settings as typed, before anything is matched or checked."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)  # nested, as in scenario.toml
    tables: dict[str, RawTable] = field(default_factory=dict)  # by the file's or sheet's name
    faults: list[Fault] = field(default_factory=list)
    # The file and row of each setting, by its dotted key.
    places: dict[str, tuple[str, int | None]] = field(default_factory=dict)

    def setting_fault(self, key: str, message: str, mend: str = "") -> Fault:
        """A fault at the file and row where a setting, or one below it, was given."""
        near = (at for name, at in self.places.items() if f"{name}.".startswith(f"{key}."))
        source, row = next(near, ("settings", None))
        return Fault(source, message, row, mend=mend)


def folded(name: str) -> str:
    """A name without what people vary: `Units per Pallet` equals `units_per_pallet`."""
    plain = MINUTES_NOTE.sub("", unicodedata.normalize("NFKC", name).casefold())
    return "".join(filter(str.isalnum, plain)) or plain.strip()


def tidy(text: str) -> str:
    """Without what cannot be seen: outer spaces, control codes, the way an accent is stored."""
    if text.isascii() and text.isprintable():
        return text.strip()
    visible = INVISIBLE.sub("", re.sub(r"\r\n?", "\n", text)).replace("\xa0", " ")
    return unicodedata.normalize("NFC", visible).strip()


def is_missing(value: Any) -> bool:
    """Whether a cell of a result has nothing to show."""
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def number_text(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def text_of(value: Any) -> str:
    """A cell of a sheet, a frame or a row dict, as the text that means the same."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if value != value else number_text(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time | timedelta):
        return _time_text(value)
    return str(value)


def _time_text(value: date | time | timedelta) -> str:
    if value != value:  # pandas' missing time
        return ""
    if isinstance(value, time):
        value = datetime.combine(SPREADSHEET_DAY_ZERO, value.replace(tzinfo=None))
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if moment.year > 1900:
            if not isinstance(value, datetime):
                return value.isoformat()
            if moment.microsecond >= 500_000 and moment.year < 9999:
                moment += timedelta(seconds=1)
            return date_text(moment)
        value = moment.replace(tzinfo=None) - SPREADSHEET_DAY_ZERO
    return clock_text(value)


def table_from_python(source: str, given: Any) -> RawTable:
    """A frame, or an iterable of row dicts."""
    if hasattr(given, "columns") and hasattr(given, "isna"):
        headers, rows = _frame_cells(given, source)
    else:
        listed = isinstance(given, Iterable) and not isinstance(given, str | bytes)
        records = list(given) if listed else [given]
        if not all(isinstance(record, Mapping) for record in records):
            fault = Fault(source, "This is not a table.", mend="Give a frame or a list of dicts.")
            return RawTable(source, faults=[fault])
        headers = list(dict.fromkeys(key for record in records for key in record))
        check_shape(len(records), len(headers), source)
        rows = [[text_of(record.get(key)) for key in headers] for record in records]
    filled = [index for index, row in enumerate(rows) if any(row)]
    numbers = [index + 2 for index in filled]
    return RawTable(source, list(map(str, headers)), [rows[index] for index in filled], numbers)


def _frame_cells(frame: Any, source: str) -> tuple[list[Any], list[list[str]]]:
    check_shape(len(frame), len(frame.columns), source)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return list(frame.columns), [list(map(text_of, row)) for row in cells]

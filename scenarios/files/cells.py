"""Converts the cells of a matched table to their columns' types. Times follow in `times.py`.

Whether 1.234 and 1,234 are thousands or fractions is settled by the nearest evidence: the column,
the setting `decimal`, the table, and then the other tables that have the same delimiter.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from operator import itemgetter
from typing import Any

from scenarios.faults import Fault, quoted
from scenarios.files.dates import joined
from scenarios.files.headers import Match
from scenarios.files.numbers import (
    NO_TEXT,
    NO_VALUE,
    OTHER_MARK,
    AmbiguousError,
    CellError,
    decimal_shown,
    doubtful,
    parse_duration,
    parse_flag,
    parse_number,
    parse_share,
)
from scenarios.files.raw import (
    FAULTS_PER_COLUMN,
    HORIZON_MINUTES,
    MAX_NUMBER,
    MAX_TEXT_LENGTH,
    TextCell,
    tidy,
)
from scenarios.files.synonyms import heading
from scenarios.files.workbooks import UNCALCULATED
from scenarios.tables import Cell, Column, Table

# Deadlines and ends of spans, in which a date alone includes that whole day.
DAY_ENDS = {"due", "end", "latest", "latest_start", "closes", "until"}
FORMULA_FAILURES = {
    error: (f"The cell holds the error {error}.", "Mend the formula that gave it.")
    for error in ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
} | {UNCALCULATED: ("The formula has no value yet.", "Open the workbook, and save it again.")}

NUMERIC = (Cell.NUMBER, Cell.INTEGER, Cell.DURATION, Cell.SHARE)
DIGITS_AND_POINTS = re.compile(r"[0-9.]+")
WHOLE_AS_FLOAT = re.compile(r"(0|[1-9]\d*)[.,]0+")


class TableDraft:
    """A table on its way from text to typed rows, held by column, with the faults found so far.

    `texts` has the tidied cells of each column that the file has. `convert` fills `values`, where
    None is an empty or a bad cell. `finish` turns those into rows.
    """

    # Two jobs may well be `a` and `A`, so spellings within one of these columns stay apart.
    identities = frozenset({"job", "order"})

    def __init__(self, match: Match) -> None:
        raw = match.raw
        self.spec, self.delimiter, self.size = match.spec, raw.delimiter, len(raw.rows)
        self.saved = raw.saved
        headers = {name: match.header(name) for name in match.positions}
        numbers = list(raw.row_numbers[: self.size])
        last = max(numbers, default=1)
        numbers += range(last + 1, last + 1 + self.size - len(numbers))  # rows added by an editor
        self.table = Table(match.spec, [], raw.source, numbers, headers)
        self.columns = [column for column in match.spec.columns if column.name in headers]
        self.match, self.units = match, dict(match.units)
        self.texts = {column.name: self._texts(column) for column in self.columns}
        self.ambiguous: set[str] = set()  # columns with a value that a setting has to settle
        self.values: dict[str, list[Any]] = {}
        self.notes: list[Fault] = []  # on how whole columns were read
        self._faults: list[Fault] = []
        self._counts: Counter[tuple[str | None, bool]] = Counter()

    def of_type(self, *types: Cell) -> list[Column]:
        """The file's columns of these types."""
        return [column for column in self.columns if column.type in types]

    def ends_a_day(self, column: str) -> bool:
        """Whether a date alone in this column means the end of that day."""
        return column in DAY_ENDS

    def marked_texts(self, column: Column) -> set[str]:
        """The texts whose points and commas were chosen by a person or a locale."""
        texts = self.texts[column.name]
        marked = {text for text in set(texts) if "," in text or "." in text}
        if self.delimiter or not marked:
            return marked
        pairs = zip(texts, self._cells(column), strict=True)
        return {text for text, cell in pairs if "," in text or isinstance(cell, TextCell)}

    def report(
        self,
        indices: Iterable[int],
        column: str | None,
        describe: Callable[[int], tuple[str, str]],
        warning: bool = False,
    ) -> None:
        """Faults at these rows. Past a few for one column, they are only counted."""
        for index in indices:
            self._counts[column, warning] += 1
            if self._counts[column, warning] <= FAULTS_PER_COLUMN:
                self._faults.append(
                    self.table.fault(index, column, *describe(index), warning=warning)
                )

    def convert(self, column: Column, parse: Callable[[str], Any]) -> None:
        """Fills `values`. Each distinct text is parsed once."""
        texts = self.texts[column.name]
        parsed: dict[str, Any] = {}
        errors: dict[str, tuple[str, str]] = {}
        for text in set(texts):
            try:
                if text in FORMULA_FAILURES:
                    errors[text] = FORMULA_FAILURES[text]
                elif text:
                    parsed[text] = parse(text)
                elif column.required and not column.blank:
                    errors[text] = ("The cell is empty.", "Fill it in, or delete the row.")
            except CellError as error:
                errors[text] = (error.message, error.mend)
                if isinstance(error, AmbiguousError):
                    self.ambiguous.add(column.name)
        self.values[column.name] = list(map(parsed.get, texts))
        if errors:
            bad = (index for index, text in enumerate(texts) if text in errors)
            self.report(bad, column.name, lambda index: errors[texts[index]])

    @property
    def faults(self) -> list[Fault]:
        """The faults in the order of their rows, then counts of unlisted ones, then the notes."""
        unlisted = [
            self.table.fault(None, column, f"{more:,} more rows have faults.", warning=warning)
            for (column, warning), count in self._counts.items()
            if (more := count - FAULTS_PER_COLUMN) > 0
        ]
        return sorted(self._faults, key=lambda fault: fault.row or 0) + unlisted + self.notes

    def finish(self) -> Table:
        """The typed table, with defaults in its empty cells and absent columns."""
        columns = [self._filled(column) for column in self.spec.columns]
        rows = zip(*columns, strict=True)
        self.table.rows = list(map(dict, map(zip, repeat(self.spec.names), rows)))
        return self.table

    def _cells(self, column: Column) -> list[str]:
        return list(map(itemgetter(self.match.positions[column.name]), self.match.raw.rows))

    def _texts(self, column: Column) -> list[str]:
        texts = _tidied(self._cells(column), column)
        dates, positions = self.match.dates, self.match.positions
        if (at := dates.get(column.name)) is None:
            return texts
        days = _tidied(list(map(itemgetter(at), self.match.raw.rows)), column)
        stem = heading(self.match.raw.headers[at]).stem
        own = stem == heading(self.match.raw.headers[positions[column.name]]).stem
        others = [*positions.values(), *(dates[name] for name in dates if name != column.name)]
        return joined(days, texts, shared=at in others and not own)

    def _filled(self, column: Column) -> list[Any]:
        values = self.values.get(column.name) or [None] * self.size
        if column.default is None:
            return values
        return [column.default if value is None else value for value in values]


def time_columns(drafts: Sequence[TableDraft]) -> Iterator[tuple[TableDraft, Column]]:
    """Every column of times, with its draft."""
    return ((draft, column) for draft in drafts for column in draft.of_type(Cell.TIME))


def _tidied(texts: list[str], column: Column) -> list[str]:
    empty = NO_VALUE
    if column.type is Cell.TEXT:
        empty = {""} if column.required and not column.blank else NO_TEXT
    if (whole := "".join(texts)).isascii() and whole.isprintable():
        stripped = list(map(str.strip, texts))
        if len(empty) == 1 or (empty - {""}).isdisjoint(stripped):
            return stripped
    clean = {text: "" if (neat := tidy(text)) in empty else neat for text in set(texts)}
    return list(map(clean.__getitem__, texts))


def convert_cells(
    drafts: Sequence[TableDraft], decimal: str | None, known: Iterable[str] = ()
) -> None:
    """Fills the drafts' `values` in all columns but times.

    `known` has ids that were read before, whose spelling holds.
    """
    as_typed = _typed_decimals(drafts) | set(filter(WHOLE_AS_FLOAT.fullmatch, known))
    for draft in drafts:
        for column in draft.of_type(Cell.TEXT):
            draft.convert(column, partial(_text, as_typed=as_typed))
        for column in draft.of_type(Cell.FLAG):
            draft.convert(column, parse_flag)
        for column in draft.of_type(*NUMERIC):
            unit = draft.units.get(column.name, "minutes")
            if decimal == "," or unit != "minutes" or not _convert_plain(draft, column):
                convert_numbers(draft, column, drafts, decimal, partial(_number, column, unit))


def check_range(value: float, text: str, column: Column) -> None:
    """Raises CellError for a value outside the column's range. `text` is how it was written."""
    if column.positive and value <= 0:
        raise CellError(f"{quoted(text)} must be more than 0.")
    if column.minimum is not None and value < column.minimum:
        limit = "be negative" if column.minimum == 0 else f"be less than {column.minimum:g}"
        raise CellError(f"{quoted(text)} must not {limit}.")
    in_minutes = column.type in (Cell.DURATION, Cell.TIME)
    if abs(value) > (largest := HORIZON_MINUTES if in_minutes else MAX_NUMBER):
        unit = " minutes (ten years)" if in_minutes else ""
        raise CellError(f"{quoted(text)} is past the limit of {largest:,.0f}{unit}.")


def _convert_plain(draft: TableDraft, column: Column) -> bool:
    """The quick way for the usual column: full, in range, and only digits and points."""
    texts = draft.texts[column.name]
    if column.type not in (Cell.NUMBER, Cell.DURATION) or not DIGITS_AND_POINTS.fullmatch(
        "".join(texts)
    ):
        return False
    if draft.delimiter != "," and draft.marked_texts(column):
        return False
    try:
        values = list(map(float, texts))
        for extreme in (min(values), max(values)):
            check_range(extreme, "", column)
    except ValueError:
        return False
    draft.values[column.name] = values
    return True


def _number(column: Column, unit: str, text: str, decimal: str | None) -> float:
    if column.type is Cell.DURATION:
        value = parse_duration(text, decimal, unit) + 0.0
    else:
        parse = parse_share if column.type is Cell.SHARE else parse_number
        value = parse(text, decimal) + 0.0
    if column.type is Cell.INTEGER and abs(value) <= MAX_NUMBER:
        if abs(value - round(value)) > 1e-9:  # a formula's result may be off by a rounding error
            raise CellError(f"{quoted(text)} is not a whole number.")
        value = round(value)
    check_range(value, text, column)
    if column.type is Cell.SHARE and value > 1:
        raise CellError(f"{quoted(text)} is more than the whole.", "Write a share as 0.15 or 15%.")
    return value


def _text(text: str, as_typed: set[str]) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        raise CellError(f"{quoted(text)} is longer than {MAX_TEXT_LENGTH:,} characters.")
    if text[-1] == "0" and text not in as_typed and (whole := WHOLE_AS_FLOAT.fullmatch(text)):
        return whole[1]
    return text


def _typed_decimals(drafts: Sequence[TableDraft]) -> set[str]:
    """Ids such as 12.0 that are meant so, and are not a 12 that an export made a float of.

    An export does that to a whole column, or else the 12 stands in another table.
    """
    columns = [
        (column.name, set(draft.texts[column.name]) - {""})
        for draft in drafts
        for column in draft.of_type(Cell.TEXT)
    ]
    typed = set()
    for name, ids in columns:
        wholes = {
            t: found[1] for t in ids if t[-1] == "0" and (found := WHOLE_AS_FLOAT.fullmatch(t))
        }
        if not wholes or (len(wholes) == len(ids) == len(set(wholes.values()))):
            continue
        elsewhere = set().union(*(other for same, other in columns if same == name)) - ids
        typed |= {text for text, whole in wholes.items() if whole not in elsewhere}
    return typed


def convert_numbers(
    draft: TableDraft,
    column: Column,
    drafts: Sequence[TableDraft],
    stated: str | None,
    parse: Callable[[str, str | None], object],
) -> None:
    """Converts a column whose cells may have a decimal mark or a thousands separator.

    `stated` is the setting `decimal`. `parse` takes a text and its decimal mark, which is None
    where nothing settles it.
    """
    in_doubt = set(doubtful(draft.marked_texts(column)))
    mark = _decimal_mark(draft, column, in_doubt, drafts, stated) if in_doubt else "."
    draft.convert(column, lambda text: parse(text, mark if text in in_doubt else "."))


def _decimal_mark(
    draft: TableDraft,
    column: Column,
    in_doubt: set[str],
    drafts: Sequence[TableDraft],
    stated: str | None,
) -> str | None:
    if len(shown := decimal_shown(draft.marked_texts(column))) == 1:
        return shown.pop()
    if stated or shown:
        return stated
    for group in ([draft], [other for other in drafts if other.delimiter == draft.delimiter]):
        if len(shown := decimal_shown(_marked_numbers(group))) == 1:
            return shown.pop()
    commas = {text for text in in_doubt if "," in text}
    thousands = _are_thousands(draft, column, in_doubt)
    if draft.delimiter == "," or (draft.delimiter is None and commas):
        mark = "."
        if not commas and not thousands:
            return mark
    elif thousands:
        mark = "." if commas else ","
    else:
        return None
    _warn_of_mark(draft, column, commas or in_doubt, mark)
    return mark


def _marked_numbers(drafts: Iterable[TableDraft]) -> set[str]:
    numeric = set(Cell) - {Cell.TEXT, Cell.FLAG}
    return {
        text for d in drafts for column in d.of_type(*numeric) for text in d.marked_texts(column)
    }


def _are_thousands(draft: TableDraft, column: Column, in_doubt: set[str]) -> bool:
    if column.type is Cell.INTEGER:
        return not all(text.endswith("000") for text in in_doubt)
    # What writes 392 without decimals does not write 1.44 as 1.440.
    digits = max((len(text) for text in set(draft.texts[column.name]) if text.isdigit()), default=0)
    return 0 < digits < 4 and any(text.endswith("0") for text in in_doubt)


def _warn_of_mark(draft: TableDraft, column: Column, in_doubt: set[str], mark: str) -> None:
    texts = draft.texts[column.name]
    first = next(index for index, text in enumerate(texts) if text in in_doubt)
    reading = "a decimal point" if mark in texts[first] else "a thousands separator"
    message = f"{quoted(texts[first])} is read as having {reading}."
    mend = f'If that is wrong, set decimal = "{OTHER_MARK[mark]}".'
    draft.report([first], column.name, lambda _: (message, mend), warning=True)

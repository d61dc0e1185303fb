"""A table on its way from text to typed rows, held by column."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any

from scenarios.faults import Fault
from scenarios.files.joining import joined
from scenarios.files.limits import FAULTS_PER_COLUMN
from scenarios.files.matching import Match
from scenarios.files.numbers import NO_TEXT, NO_VALUE, AmbiguousError, CellError
from scenarios.files.raw import Spelt, tidy
from scenarios.files.unseen import UNCALCULATED
from scenarios.files.words import heading
from scenarios.tables import Cell, Column, Table

# Deadlines and ends of spans, in which a date alone includes that whole day.
DAY_ENDS = {"due", "end", "latest", "latest_start", "closes", "until"}
FORMULA_FAILURES = {
    error: (f"The cell holds the error {error}.", "Mend the formula that gave it.")
    for error in ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
} | {UNCALCULATED: ("The formula has no value yet.", "Open the workbook, and save it again.")}


class Draft:
    """`texts` has the columns that the file has. In `values`, None is an empty or a bad cell."""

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
        return [column for column in self.columns if column.type in types]

    def ends_a_day(self, column: str) -> bool:
        """Whether a date alone in this column means the end of that day."""
        return column in DAY_ENDS

    def spelt(self, column: Column) -> set[str]:
        """The texts whose points and commas were chosen by a person or a locale."""
        texts = self.texts[column.name]
        marked = {text for text in set(texts) if "," in text or "." in text}
        if self.delimiter or not marked:
            return marked
        pairs = zip(texts, self._cells(column), strict=True)
        return {text for text, cell in pairs if "," in text or isinstance(cell, Spelt)}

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
        unlisted = [
            self.table.fault(None, column, f"{more:,} more rows have faults.", warning=warning)
            for (column, warning), count in self._counts.items()
            if (more := count - FAULTS_PER_COLUMN) > 0
        ]
        return sorted(self._faults, key=lambda fault: fault.row or 0) + unlisted + self.notes

    def finish(self) -> Table:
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


def time_columns(drafts: Sequence[Draft]) -> Iterator[tuple[Draft, Column]]:
    return ((draft, column) for draft in drafts for column in draft.of_type(Cell.TIME))


def _tidied(texts: list[str], column: Column) -> list[str]:
    empty = NO_VALUE
    if column.type is Cell.TEXT:
        empty = {""} if column.required and not column.blank else NO_TEXT
    if (joined := "".join(texts)).isascii() and joined.isprintable():
        stripped = list(map(str.strip, texts))
        if len(empty) == 1 or (empty - {""}).isdisjoint(stripped):
            return stripped
    clean = {text: "" if (neat := tidy(text)) in empty else neat for text in set(texts)}
    return list(map(clean.__getitem__, texts))

"""Sorts the usable rows of an export from those that have to be left out."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress, repeat

from scenarios.faults import Fault, quoted
from scenarios.files.cells import TableDraft
from scenarios.files.checks import PLACEHOLDER
from scenarios.files.dates import ParsedTime
from scenarios.files.headers import Match
from scenarios.files.numbers import NO_TEXT
from scenarios.files.raw import FAULTS_PER_COLUMN, HORIZON_MINUTES
from scenarios.files.times import roll_past_midnight
from scenarios.tables import Cell, Table, TableSpec

# With more than this share of its rows bad, a file is not dirty but misread.
MAX_BAD_SHARE = 0.5


class RecordDraft(TableDraft):
    """A draft of records. A bad cell leaves its row out, or is read as empty if optional."""

    # A job is booked in many rows, so there `a` among `A` is a slip and no job of its own.
    identities = frozenset()

    def __init__(self, match: Match) -> None:
        super().__init__(match)
        self.reasons: dict[int, str] = {}  # why a row is left out, by its index
        self._needed = {column.name for column in self.columns if column.required}
        # An export books indirect work to the job `-`, or to the machine `NULL`.
        for name in self._needed & {"job", "machine"}:
            texts = self.texts[name]
            none = {t for t in set(texts) if t in NO_TEXT or PLACEHOLDER.fullmatch(t.casefold())}
            self.texts[name] = ["" if text in none else text for text in texts]

    def report(
        self,
        indices: Iterable[int],
        column: str | None,
        describe: Callable[[int], tuple[str, str]],
        warning: bool = False,
        reason: str = "",
    ) -> None:
        """Turns a fault into a warning, unless a setting has to say how the column is read."""
        if warning or column is None or column in self.ambiguous:
            super().report(indices, column, describe, warning)
            return
        outcome = "The cell is read as empty."
        if column in self._needed:
            outcome = "The row is left out."
            indices = [index for index in indices if index not in self.reasons]
            for index in indices:
                state = "unreadable" if self.texts[column][index] else "empty"
                self.reasons[index] = reason or f"{state} {column}"
        super().report(indices, column, lambda index: (describe(index)[0], outcome), True)

    def drop_far_times(self, middle: ParsedTime) -> None:
        """Leaves out rows with a date such as 1970-01-01, which stands for an unknown one."""
        reach = HORIZON_MINUTES * (1 if middle.form == "minutes" else 60)
        for column in self.of_type(Cell.TIME):
            moments = enumerate(self.values[column.name])
            far = [
                i for i, moment in moments if moment and abs(moment.value - middle.value) > reach
            ]
            self._drop(far, column.name, "is over ten years from the other times", "far-off time")

    def count_minutes(self) -> None:
        """Turns the times into minutes, and leaves out rows that run backwards."""
        if "start" not in self.values:
            return
        if "end" in self.values:
            pairs = zip(self.values["start"], self.values["end"], strict=True)
            self.values["end"] = [
                end._replace(value=roll_past_midnight(end.value, start.value))
                if start and end and end.form == "clock"
                else end
                for start, end in pairs
            ]
        for column in self.of_type(Cell.TIME):
            self.values[column.name] = [
                moment and (moment.value if moment.form == "minutes" else moment.value / 60)
                for moment in self.values[column.name]
            ]
        if "duration" in self.values:
            pairs = zip(self.values["start"], self.values["duration"], strict=True)
            self.values["end"] = [None if None in pair else sum(pair) for pair in pairs]
        pairs = zip(self.values["start"], self.values["end"], strict=True)
        early = [i for i, (a, b) in enumerate(pairs) if a is not None and b is not None and b < a]
        self._drop(early, "end", "is before the row's start", "ends before it starts")

    def shift(self, origin: float) -> None:
        """Counts dates from `origin`, in minutes, keeping them to the second."""
        for name in {"start", "end"} & self.values.keys():
            times = self.values[name]
            self.values[name] = [t if t is None else round((t - origin) * 60) / 60 for t in times]

    @property
    def is_misread(self) -> bool:
        """Whether so many rows are bad that the columns were most likely misunderstood."""
        return len(self.reasons) > MAX_BAD_SHARE * self.size

    def verdict(self) -> list[Fault]:
        """The faults of the rows, and a count of those left out. Too many are an error."""
        if not self.reasons:
            return self.faults
        counts = Counter(self.reasons.values()).most_common()
        why = ", ".join(f"{reason} ({count:,})" for reason, count in counts)
        share = f"{len(self.reasons):,} of {self.size:,} rows"
        if not self.is_misread:
            return [
                self.table.fault(None, None, f"Left out {share}: {why}.", warning=True),
                *self.faults,
            ]
        headers = ", ".join(f"{quoted(own)} as {name}" for name, own in self.table.headers.items())
        mend = f"It was read with {headers}. Check that, and the setting date_order."
        examples = [replace(fault, mend="") for fault in self.faults[:FAULTS_PER_COLUMN]]
        return [self.table.fault(None, None, f"{share} cannot be used: {why}.", mend), *examples]

    def kept(self, spec: TableSpec) -> Table:
        """The usable rows, with the columns of `spec`."""
        keep = [index not in self.reasons for index in range(self.size)]
        cells = compress(zip(*map(self._filled, spec.columns), strict=True), keep)
        rows = list(map(dict, map(zip, repeat(spec.names), cells)))
        numbers = list(compress(self.table.row_numbers, keep))
        return Table(spec, rows, self.table.source, numbers, self.table.headers)

    def _drop(self, indices: list[int], column: str, complaint: str, reason: str) -> None:
        def describe(index: int) -> tuple[str, str]:
            return f"{quoted(self.texts[column][index])} {complaint}.", ""

        self.report(indices, column, describe, reason=reason)

"""Matches the headers of one file to the columns of one table.

A mapping in the settings comes first, then a header with the column's own name, then a synonym
whose cells suit the column. Two headers that fit equally well are left for the user to choose.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

from scenarios.files.joining import is_clock, is_date, is_day
from scenarios.files.numbers import NO_VALUE
from scenarios.files.raw import RawTable, folded, tidy
from scenarios.files.synonyms import OUTRANKED, SHARED_DATES, column_names, ranked
from scenarios.files.words import BRACKETS, Heading, heading
from scenarios.tables import Cell, Column, TableSpec

SAMPLED_ROWS = 200
TIMED = (Cell.TIME, Cell.DURATION)
WHOLE = re.compile(r"\d+([.,]0+)?")
NUMERIC = re.compile(r"\W*\d.*", re.DOTALL)
# Where the second has only a clock time, it falls on the day of the first.
SPANS = (("start", "end"), ("release", "due"))


@dataclass(frozen=True)
class Match:
    """How the headers of a file fit a table."""

    spec: TableSpec
    raw: RawTable
    positions: dict[str, int]  # of each column that was found
    unmatched: list[str]  # headers that are not used
    repeated: list[str]  # headers of a column that was found before
    # For a column of clock times, the position of the column that has their dates.
    dates: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of the columns that state one
    recognised: tuple[str, ...] = ()  # columns that were found by a synonym
    doubts: dict[str, list[str]] = field(default_factory=dict)  # headers that fit equally well
    mapped: tuple[str, ...] = ()  # columns whose header the settings give

    @property
    def missing(self) -> list[str]:
        """Required columns without a header."""
        # A time for each piece will do in place of one for the lot.
        found = {*self.positions, *(["duration"] if "per_piece" in self.positions else [])}
        return [c.name for c in self.spec.columns if c.required and c.name not in found]

    def header(self, column: str) -> str:
        """The user's header for a column, or both of them for a date and its time."""
        found = (self.dates.get(column), self.positions[column])
        return " + ".join(self.raw.headers[at] for at in found if at is not None)


def vocabulary_for(specs: Iterable[TableSpec]) -> set[str]:
    """The folded names and the stems by which these tables' headers are known."""
    columns = [(spec.name, name) for spec in specs for name in spec.names]
    stems = {known.stem for column in columns for _, known in column_names(*column)}
    return (stems | {folded(name) for _, name in columns}) - {""}


def match_headers(
    raw: RawTable, spec: TableSpec, aliases: Mapping[str, str], ignored: Iterable[str] = ()
) -> Match:
    """`aliases` has the user's header by column. It wins over a header with the column's name."""
    matcher = _Matcher(raw, spec, ignored)
    matcher.take_mapped(aliases)
    mapped = tuple(matcher.positions)
    matcher.take_own_names()
    for column in sorted(spec.columns, key=lambda column: not column.required):
        matcher.recognise(column)
    matcher.share_dates()
    return matcher.match(mapped)


def position_of(header: str, headers: list[str]) -> int | None:
    """Where the header that a setting names stands. The setting may leave out its unit."""
    for plain in (folded, lambda text: folded(BRACKETS.sub("", text))):
        found = (at for at, own in enumerate(headers) if own and plain(own) == folded(header))
        if (at := next(found, None)) is not None:
            return at
    return None


def sample_of(raw: RawTable, at: int) -> list[str]:
    """The filled cells of a column, in rows taken evenly from the whole table."""
    rows = raw.rows[:: len(raw.rows) // SAMPLED_ROWS + 1]
    return [text for row in rows if (text := tidy(row[at])) not in NO_VALUE]


class _Matcher:
    """Hands out the headers of a file, each to at most one column."""

    def __init__(self, raw: RawTable, spec: TableSpec, ignored: Iterable[str]) -> None:
        self.raw, self.spec = raw, spec
        self.headings = list(map(heading, raw.headers))
        self.ignored = {position_of(header, raw.headers) for header in ignored}
        self.positions: dict[str, int] = {}
        self.dates: dict[str, int] = {}
        self.doubts: dict[str, list[str]] = {}
        self.recognised: list[str] = []
        self.sample = cache(lambda at: sample_of(raw, at))

    @property
    def free(self) -> list[int]:
        taken = {*self.positions.values(), *self.dates.values(), *self.ignored}
        return [at for at, header in enumerate(self.raw.headers) if header and at not in taken]

    def take_mapped(self, aliases: Mapping[str, str]) -> None:
        for name, own in aliases.items():
            if (at := position_of(own, self.raw.headers)) is not None:
                self.positions[name] = at
            elif pair := mapped_pair(own, self.raw.headers):
                self.dates[name], self.positions[name] = pair

    def take_own_names(self) -> None:
        free = {folded(self.raw.headers[at]): at for at in reversed(self.free)}
        for name in self.spec.names:
            outranked = (self.spec.name, name) in OUTRANKED
            if name not in self.positions and folded(name) in free and not outranked:
                self.positions[name] = free[folded(name)]

    def recognise(self, column: Column) -> None:
        """Finds a column by its synonyms, or the other half of a date and its time."""
        name, is_time = column.name, column.type is Cell.TIME
        if name in self.positions:
            if is_time and name not in self.dates:
                stem = self.headings[self.positions[name]].stem
                halves = [at for at in self.free if self.headings[at].stem == stem]
                self._join(name, [self.positions[name], *halves])
            return
        best = self._best(column, self.free) or self._best(column, self._numbered(column))
        if is_time and self._join(name, best):
            return
        if is_time and len(best) > 1:
            # An export may give the day by itself as well, beside the whole time.
            best = [at for at in best if not self._holds(at, is_day)] or best
        if len(best) == 1:
            self.positions = {n: at for n, at in self.positions.items() if at != best[0]}
            self.positions[name] = best[0]
            self.recognised.append(name)
        elif best:
            self.doubts[name] = [self.raw.headers[at] for at in best]

    def share_dates(self) -> None:
        """Gives clock times the dates of a column `Date`, or else those of the row's start."""
        stems = {known.stem for _, known in ranked(SHARED_DATES)}
        shared = [
            at
            for at in self.free
            if self.headings[at].stem in stems and self._holds(at, is_day, empty=False)
        ]
        starts = {end: start for start, end in SPANS}
        for column in self.spec.columns:
            name = column.name
            if column.type is not Cell.TIME or name in self.dates or name not in self.positions:
                continue
            start = starts.get(name, "")
            own = self.dates.get(start, self.positions.get(start))
            if len(shared) == 1 and self._has_clock_times(self.positions[name]):
                self.dates[name] = shared[0]
            elif own is not None and name == "end" and self._follows(own, self.positions[name]):
                self.dates[name] = own

    def match(self, mapped: tuple[str, ...]) -> Match:
        headers = self.raw.headers
        positions = {n: self.positions[n] for n in self.spec.names if n in self.positions}
        used = {folded(headers[at]) for at in positions.values()}
        units = {
            name: unit
            for name, at in positions.items()
            if self.spec.cells[name] in TIMED and (unit := self.headings[at].unit)
        }
        return Match(
            self.spec,
            self.raw,
            positions,
            unmatched=[headers[at] for at in self.free if folded(headers[at]) not in used],
            repeated=[headers[at] for at in self.free if folded(headers[at]) in used],
            dates=self.dates,
            units=units,
            recognised=tuple(name for name in self.recognised if name in positions),
            doubts=self.doubts,
            mapped=mapped,
        )

    def _follows(self, start: int, end: int) -> bool:
        return self._holds(start, is_date, empty=False) and self._has_clock_times(end)

    def _has_clock_times(self, at: int) -> bool:
        """Numbers such as 120 and 300 are minutes, although they could be 1:20 and 3:00."""
        numbers = [text for text in self.sample(at) if text.isdecimal()]
        if numbers and not (all(map(is_clock, numbers)) and max(map(len, numbers)) > 3):
            return False
        return self._holds(at, is_clock, empty=False)

    def _numbered(self, column: Column) -> list[int]:
        """`Operation` is the name of an optional column, but with 10, 20, 30 it is the step."""
        if not column.required or column.type is not Cell.INTEGER:
            return []
        optional = (c.name for c in self.spec.columns if not c.required and c.type is Cell.TEXT)
        return [self.positions[name] for name in optional if name in self.positions]

    def _best(self, column: Column, candidates: list[int]) -> list[int]:
        ranks = {
            at: rank
            for at in candidates
            if (rank := _rank(self.headings[at], self.spec.name, column)) is not None
            and self._suits(at, column)
        }
        return [at for at, rank in ranks.items() if rank == min(ranks.values())]

    def _suits(self, at: int, column: Column) -> bool:
        if column.type is Cell.INTEGER:
            return self._holds(at, WHOLE.fullmatch)
        if column.type is Cell.TIME:
            return self._holds(at, lambda text: NUMERIC.fullmatch(text) or is_date(text))
        if column.type in (Cell.NUMBER, Cell.DURATION):
            return self._holds(at, lambda text: NUMERIC.fullmatch(text) and not is_date(text))
        return True

    def _holds(self, at: int, test: Callable[[str], object], empty: bool = True) -> bool:
        """Whether at least half of the cells pass. A few bad ones are faults of their rows."""
        cells = self.sample(at)
        return 2 * sum(1 for text in cells if test(text)) >= len(cells) if cells else empty

    def _join(self, name: str, halves: list[int]) -> bool:
        """Takes two columns as one, if one has dates and the other clock times."""
        if len(halves) != 2:
            return False
        halves = sorted(halves, key=lambda at: "time" in self.headings[at].marks)
        for day, clock in (halves, halves[::-1]):
            dated = self._holds(day, is_day) or self._holds(day, is_date)
            if dated and self._holds(clock, is_clock):
                self.dates[name], self.positions[name] = day, clock
                return True
        return False


def mapped_pair(own: str, headers: list[str]) -> tuple[int, int] | None:
    """The positions of a date and its time, from a mapping such as `Day + Clock`."""
    day, _, clock = (position_of(part, headers) for part in own.partition("+"))
    return None if day is None or clock is None else (day, clock)


def _rank(found: Heading, table: str, column: Column) -> tuple[int, bool] | None:
    """How well a header fits, lowest first: by the synonym, then a number before a description."""
    allowed = {Cell.TIME: {"date", "time"}, Cell.DURATION: {"time"}, Cell.INTEGER: {"id"}}
    marks = {"id", "name"} if column.type is Cell.TEXT else allowed.get(column.type, set())
    if column.type is Cell.TEXT and column.name in ("start", "end"):
        marks = {"time"}  # a shift's times of day are texts, which its own reader takes apart
    if not found.marks <= marks or (found.unit and column.type not in TIMED):
        return None
    # `Hours` by itself is a duration.
    stem = found.stem or ("duration" if found.unit else "")
    says_time = bool(found.unit or found.marks & {"date", "time"})
    ranks = (
        rank
        for rank, known in column_names(table, column.name)
        # `Run` is not `run time`, and `Delivery` is not `delivery date`.
        if stem and known.stem == stem and (says_time or not known.marks & {"date", "time"})
    )
    rank = min(ranks, default=None)
    return None if rank is None else (rank, "name" in found.marks)

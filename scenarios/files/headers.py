"""Matches the headers of one file to the columns of one table, and reports how they matched.

A mapping in the settings comes first, then a header with the column's own name, then a synonym
whose cells suit the column. Two headers that fit equally well are left for the user to choose.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

from scenarios.faults import Fault, closest, errors_in, note, quoted
from scenarios.files.dates import form_of, is_clock, is_date, is_day
from scenarios.files.numbers import NO_VALUE
from scenarios.files.raw import RawTable, folded, tidy
from scenarios.files.synonyms import (
    BRACKETS,
    CAMEL,
    COLUMNS,
    NEUTRAL_REMARK,
    OUTRANKED,
    SHARED_DATES,
    WORD,
    HeaderParts,
    column_names,
    heading,
    ranked,
)
from scenarios.tables import Cell, Column, TableSpec

SAMPLED_ROWS = 200  # looked at to tell what a column holds; more would slow the matching
TIMED = (Cell.TIME, Cell.DURATION)
WHOLE = re.compile(r"\d+([.,]0+)?")
NUMERIC = re.compile(r"\W*\d.*", re.DOTALL)
# Where the second has only a clock time, it falls on the day of the first.
SPANS = (("start", "end"), ("release", "due"))

IGNORED = "The column is ignored."
# Tables that may be a copy of plan.csv, whose further columns are results and not rules.
PLANS = ("plan", "progress", "previous")
PLAN_EXTRAS = {"pinned", "operator", "operation", "rule"}  # which only some copies have
# A header with one of these words is likely to state a rule that the plan should keep.
RULE_WORDS = re.compile(
    r"time|date|duration|due|deadline|start|end|finish|release|opens?|closes?|wait|delay|setup"
    r"|changeover|shifts?|priority|urgent|rush|capacity|quantity|qty|operator|worker|crew|skill"
    r"|predecessors?|successors?|depends|after|before|earliest|latest|cost|penalty|max|limit"
    r"|weight|lag|direction|appointment"
)
# Rules that exports keep in a column, and that belong elsewhere: the tables, the stem, and advice.
ELSEWHERE = (
    (
        ("jobs", "operations"),
        re.compile(r"(predecessor|successor|parent)s?(job|order|workorder)?|depends"),
        "To make one job wait for another, use the table links.",
    ),
    (
        ("operators", "machines", "shifts"),
        re.compile(r"shift(pattern)?"),
        "Shifts have no names. To say who works when, fill in the column resource of shifts.",
    ),
    (
        ("operations", "routings"),
        re.compile(r"(transfer|move|transport|transit)time"),
        "The time from a step's end to the next belongs in the column lag.",
    ),
)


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
    """Finds each column's header.

    `aliases` has the user's header by column. It wins over a header with the column's name.
    """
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
        """The positions of the headers that are neither taken nor ignored."""
        taken = {*self.positions.values(), *self.dates.values(), *self.ignored}
        return [at for at, header in enumerate(self.raw.headers) if header and at not in taken]

    def take_mapped(self, aliases: Mapping[str, str]) -> None:
        """Gives columns the headers that the setting `columns` names."""
        for name, own in aliases.items():
            if (at := position_of(own, self.raw.headers)) is not None:
                self.positions[name] = at
            elif pair := mapped_pair(own, self.raw.headers):
                self.dates[name], self.positions[name] = pair

    def take_own_names(self) -> None:
        """Gives columns the headers that have their own names."""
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
        free = self.free
        if name == "group":
            # Beside the machine's `Work center`, a `Work center name` describes it.
            taken = {self.headings[at].stem for at in self.positions.values()}
            free = [at for at in free if self.headings[at].stem not in taken]
        best = self._best(column, free) or self._best(column, self._numbered(column))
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
        """The result. `mapped` has the columns that `take_mapped` found."""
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


def _rank(found: HeaderParts, table: str, column: Column) -> tuple[int, bool] | None:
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


def match_faults(match: Match) -> Iterator[Fault]:
    """What is wrong with a table as a whole."""
    raw, spec = match.raw, match.spec
    yield from raw.faults
    yield from header_faults(match)
    if errors_in(raw.faults) or raw.rows:
        return
    if spec.required and not (spec.may_be_empty or spec.unless):
        yield Fault(raw.source, "The table has no rows.", mend="Add at least one.")
    elif raw.delimiter and not raw.headers:
        mend = "For a table without rows, keep the header."
        yield Fault(raw.source, "The file is empty.", mend=mend, warning=not spec.required)


def header_faults(match: Match) -> Iterator[Fault]:
    """Headers that are repeated, missing or in doubt."""
    source = match.raw.source
    for header in match.repeated:
        yield Fault(source, "Two columns have this header.", None, header, "Rename one of them.")
    if not match.raw.headers:
        return
    for name, headers in match.doubts.items():
        message = f"It could be {' or '.join(map(quoted, headers))}."
        mend = f"Choose, as in {_setting(match, name, headers[0])}."
        is_optional = name not in match.missing
        message += " Until you choose, none of them is used." * is_optional
        yield Fault(source, message, None, name, mend, warning=is_optional)
    for name in (name for name in match.mapped if match.spec.cells[name] in TIMED):
        remark = BRACKETS.search(match.header(name))
        if remark and name not in match.units and not NEUTRAL_REMARK.fullmatch(remark[1].lower()):
            message = f"{quoted(remark[1])} is no known unit, so numbers are read as minutes."
            mend = f'Set units.{name} to "seconds", "minutes", "hours" or "days".'
            yield Fault(source, message, None, match.header(name), mend, warning=True)
    for name in (name for name in match.missing if name not in match.doubts):
        likely = _likely_header(name, match.unmatched, 0.6)
        setting = _setting(match, name, likely or "your header")
        mend = f"Add it, or set {setting}. The headers are {quoted(', '.join(match.raw.headers))}."
        if likely:
            mend = f"If it is {quoted(likely)}, rename that, or set {setting}."
        yield Fault(source, "The column is missing.", None, name, mend)


def readings(match: Match) -> list[str]:
    """How each column was found that has neither its own name nor a mapping, or has a unit."""
    shown = []
    for name in match.positions:
        unit = match.units.get(name, "minutes")
        if name in match.recognised or name in match.dates or unit != "minutes":
            in_unit = "" if unit == "minutes" else f" in {unit}"
            shown.append(f"{quoted(match.header(name))} as {name}{in_unit}")
    return shown


def match_notes(match: Match) -> Iterator[Fault]:
    """The recognised headers, and each column that is not used, once."""
    source = match.raw.source
    if shown := readings(match):
        yield note(source, f"Read {', '.join(shown)}.")
    in_doubt = {header for headers in match.doubts.values() for header in headers}
    unused = [header for header in dict.fromkeys(match.unmatched) if header not in in_doubt]
    absent = [
        c.name for c in match.spec.columns if not c.required and c.name not in match.positions
    ]
    # `operator` is a word of its own, and no slip for `operation`.
    unknown = [header for header in unused if folded(header) not in COLUMNS]
    near = {_likely_header(name, unknown, 0.8): name for name in reversed(absent)}
    others = []
    for header in unused:
        ignore = f'set ignore = ["{header}"]'
        if advice := _belongs_elsewhere(match, header):
            mend = f"{advice} If it does not matter, {ignore}."
        elif header in near:
            setting = _setting(match, near[header], header)
            mend = f"If it means {near[header]}, rename it, or set {setting}."
        elif match.spec.name not in PLANS and _may_matter(match, header):
            mend = f"The plan takes no account of it. If that is right, {ignore}."
        else:
            others.append(quoted(header))
            continue
        yield Fault(source, IGNORED, None, header, mend, warning=True)
    is_our_plan = match.spec.name in PLANS and set(absent) <= PLAN_EXTRAS and not match.recognised
    if others and not is_our_plan:
        which = "These columns are" if others[1:] else "This column is"
        yield note(source, f"{which} not used: {', '.join(others)}.")
    for at, header in enumerate(match.raw.headers):
        if not header and any(row[at].strip() for row in match.raw.rows):
            yield note(source, f"Column {at + 1} has no header, so it is not used.")


def _belongs_elsewhere(match: Match, header: str) -> str:
    """Where the rule in a filled column is to be stated instead, if that is known."""
    table, parts = match.spec.name.rpartition("_")[2], heading(header)
    stem = parts.stem + "time" * bool(parts.unit or "time" in parts.marks)
    found = (advice for own, stems, advice in ELSEWHERE if table in own and stems.fullmatch(stem))
    return next(found, "") if sample_of(match.raw, match.raw.headers.index(header)) else ""


def _may_matter(match: Match, header: str) -> bool:
    """Whether a column has values, and holds times or is named like a rule."""
    at = match.raw.headers.index(header)
    if not any(row[at].strip() for row in match.raw.rows):
        return False
    words = WORD.findall(CAMEL.sub(" ", header).casefold())
    if heading(header).unit or any(map(RULE_WORDS.fullmatch, words)):
        return True
    cells = sample_of(match.raw, at)
    return 2 * sum(form_of(cell) in ("clock", "date") for cell in cells) > len(cells)


def _setting(match: Match, column: str, header: str) -> str:
    return f'columns.{match.spec.name}.{column} = "{header}"'


def _likely_header(name: str, headers: list[str], cutoff: float) -> str | None:
    longer = (
        header for header in headers if len(name) > 2 and folded(header).startswith(folded(name))
    )
    return closest(name, headers, cutoff) or next(longer, None)

"""Turns the time columns of a scenario into minutes from its start.

1. `parse_times` makes a `ParsedTime` of each cell. It also recognises clock times without a colon
   (0830), and dates that lost their format in a spreadsheet and were saved as numbers.
2. `find_clock` infers the start where no setting gives it, for work that runs past midnight too.
3. `TimeConverter` counts each of them in minutes from that start.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

from scenarios.clock import FIRST_DAY, Clock
from scenarios.faults import Fault, note, quoted
from scenarios.files.cells import TableDraft, check_range, convert_numbers, time_columns
from scenarios.files.dates import (
    DAY,
    FORM_NAMES,
    SERIAL_ZERO,
    SERIALS,
    Form,
    ParsedTime,
    parse_moment,
    seconds_of,
    settle_date_order,
)
from scenarios.files.headers import SPANS
from scenarios.files.numbers import CLOCK_UNIT, CellError
from scenarios.files.raw import HORIZON_MINUTES
from scenarios.tables import Cell, Column

# 0830 and 08.30 are clock times: nobody writes a number of minutes with a leading zero.
PADDED_CLOCK_TIME = re.compile(r"0\d[.,]?[0-5]\d")
MAY_BE_CLOCK_TIME = re.compile(r"0|[0-4]?\d[0-5]\d|[0-4]?\d[.,][0-5]\d")
# Without the zero, these may be minutes as well: 830 and 1415, or 8.30 and 14.15.
ROUND_TIME = re.compile(r"([5-9]|1\d|2[0-3])[0-5][05]|([5-9]|1\d|2[0-3])[.,][0-5][05]")

YEAR_DAYS = 366

HOUR = 3600  # seconds, as are the two below
# A time that falls back by less than six hours is more likely a slip than a night shift.
MAX_NIGHT = 18 * HOUR
# A longer gap between a day's clock times suggests a night shift, and gets a warning.
MAX_USUAL_BREAK = 14 * HOUR
SET_START = 'Set start to the time at which the day begins, as in start = "06:00".'

NOW = Column("now", Cell.TIME)


def date_order_of(
    drafts: Sequence[TableDraft], near: ParsedTime | None, *others: str | None
) -> str | None:
    """The order of day, month and year that the drafts' dates and `others` show, if any."""
    texts = {text for draft, column in time_columns(drafts) for text in draft.texts[column.name]}
    return settle_date_order(texts.union(filter(None, others)), near)


def parse_times(
    drafts: Sequence[TableDraft],
    decimal: str | None,
    date_order: str | None,
    start: ParsedTime | None,
) -> None:
    """Parses the drafts' time columns. Columns may differ in form only if `start` is known."""
    find_clock_times(drafts)
    for draft, column in time_columns(drafts):
        unit, day_end = draft.units.get(column.name), draft.ends_a_day(column.name)
        parse = partial(parse_moment, date_order=date_order, unit=unit, day_end=day_end)
        convert_numbers(draft, column, drafts, decimal, parse)
        if day_end:
            _remark_on_days(draft, column.name)
    for draft in drafts:
        _pass_midnight(draft)
    restore_serials(drafts, start)
    _share_zone(drafts, start)
    forms = {
        (draft, column.name): Counter(m.form for m in draft.values[column.name] if m)
        for draft, column in time_columns(drafts)
    }
    overall = sum(forms.values(), Counter[Form]())
    for draft, column in time_columns(drafts):
        counts = forms[draft, column.name] if start else overall
        if len(counts) > 1:
            others = "the rest of the column" if start else "most of the scenario's times"
            _keep_form(draft, column, counts.most_common(1)[0][0], others)


def find_clock(
    drafts: Sequence[TableDraft], starts_at: Sequence[str], overnight: bool
) -> tuple[Clock, list[Fault]]:
    """The clock of a scenario that does not state its start."""
    first = min(_moments(drafts), default=None)
    if first is None or first.form == "minutes":
        return Clock(), []
    begins, faults = first_hour(drafts) if overnight and first.form == "clock" else (None, [])
    anchors = (
        moment
        for draft, column in time_columns(drafts)
        if f"{draft.spec.name}.{column.name}" in starts_at
        for moment in filter(None, draft.values[column.name])
    )
    midnight = ParsedTime(first.form, _first_midnight(drafts) if first.form == "date" else 0)
    start = begins or min(anchors, default=None)
    clock = clock_at(start or midnight)
    if start is None and starts_at and first.form == "date":
        message = f"Nothing says when the plan starts, so it starts at {clock.write(0)}."
        faults.append(Fault("settings", message, column="start", mend="Set it.", warning=True))
    return clock, faults


def clock_at(start: ParsedTime) -> Clock:
    """The clock whose minute 0 is `start`."""
    return Clock(start.form, FIRST_DAY + timedelta(seconds=start.value))


def _moments(drafts: Sequence[TableDraft]) -> Iterator[ParsedTime]:
    for draft, column in time_columns(drafts):
        yield from filter(None, draft.values[column.name])


def _first_midnight(drafts: Sequence[TableDraft]) -> float:
    """A deadline that is a date alone belongs to that day, although it falls on the next."""
    days = (
        (moment.value - (draft.ends_a_day(column.name) and _is_day_alone(text, moment))) // DAY
        for draft, column in time_columns(drafts)
        for text, moment in zip(draft.texts[column.name], draft.values[column.name], strict=True)
        if moment and not column.is_past
    )
    # Where every time is of the past, the latest of them is the nearest to the start.
    return DAY * min(days, default=max(_moments(drafts)).value // DAY)


def _is_day_alone(text: str, moment: ParsedTime) -> bool:
    return ":" not in text and moment.form == "date" and moment.value % DAY == 0


def _remark_on_days(draft: TableDraft, name: str) -> None:
    """Says which end of the day is meant, where a deadline or an end names only the day."""
    pairs = zip(draft.texts[name], draft.values[name], strict=True)
    dates = (moment for moment in draft.values[name] if moment and moment.form == "date")
    alone = (text for text, moment in pairs if moment and _is_day_alone(text, moment))
    if example := next(alone, None):
        message = f"A date alone, such as {quoted(example)}, is read as the end of that day."
    elif name == "due" and {moment.value % DAY for moment in dates} == {0}:
        message = "Each is at 00:00, as its day begins. For the day's end, give the date alone."
    else:
        return
    draft.notes.append(note(draft.table.source, message, None, draft.table.headers[name]))


def _pass_midnight(draft: TableDraft) -> None:
    """Where one date serves a start and an end, an end before the start is on the next day."""
    dates, positions = draft.match.dates, draft.match.positions
    for first, last in (*SPANS, *pairwise(draft.spec.ordered)):
        if last not in dates or dates[last] != dates.get(first, positions.get(first)):
            continue
        ends = draft.values[last]
        for index, (start, end) in enumerate(zip(draft.values[first], ends, strict=True)):
            if start and end and 0 <= end.value + DAY - start.value <= MAX_NIGHT:
                ends[index] = end._replace(value=end.value + DAY)


def _keep_form(draft: TableDraft, column: Column, form: Form, others: str) -> None:
    values, texts = draft.values[column.name], draft.texts[column.name]
    odd = [index for index, moment in enumerate(values) if moment and moment.form != form]

    def describe(index: int) -> tuple[str, str]:
        message = f"{quoted(texts[index])} is {FORM_NAMES[values[index].form]}, unlike {others}."
        return message, f"Write it as {FORM_NAMES[form]}: forms of time cannot be mixed."

    draft.report(odd, column.name, describe)
    for index in odd:
        values[index] = None


def _share_zone(drafts: Sequence[TableDraft], start: ParsedTime | None) -> None:
    """Dates that name a time zone are moved to that of the start, or of the earliest of them."""
    zoned = {moment for moment in _moments(drafts) if moment.zone is not None}
    if not zoned:
        return
    zone = (start if start and start.zone is not None else min(zoned)).zone or 0
    moved = {m: ParsedTime(m.form, m.value - (m.zone or 0) + zone) for m in zoned}
    for draft, column in time_columns(drafts):
        draft.values[column.name] = [moved.get(m, m) for m in draft.values[column.name]]


def find_clock_times(drafts: Sequence[TableDraft]) -> None:
    """Reads bare numbers as clock times where a leading zero shows it, and warns of the like."""
    columns = {
        (draft, column.name): numbers
        for draft, column in time_columns(drafts)
        if column.name not in draft.units
        and (numbers := {text for text in set(draft.texts[column.name]) if _is_bare(text)})
    }
    fitting = {
        place: texts
        for place, texts in columns.items()
        if all(map(MAY_BE_CLOCK_TIME.fullmatch, texts))
    }
    if any(PADDED_CLOCK_TIME.fullmatch(text) for texts in fitting.values() for text in texts):
        for (draft, name), texts in fitting.items():
            draft.units[name] = CLOCK_UNIT
            message = f"Numbers such as {quoted(max(texts))} are read as clock times."
            draft.notes.append(note(draft.table.source, message, None, draft.table.headers[name]))
        return
    everything = set().union(*columns.values())
    for (draft, name), texts in columns.items():
        padded = set(filter(PADDED_CLOCK_TIME.fullmatch, texts))
        if padded or (draft.saved and _look_like_times(everything)):
            _warn_of_clock_time(draft, name, padded or texts)


def _is_bare(text: str) -> bool:
    return len(text) < 7 and text.replace(".", "", 1).replace(",", "", 1).isdecimal()


def _look_like_times(texts: set[str]) -> bool:
    """Minutes such as 600, 720 and 900 fit too, but they are whole hours."""
    if len(texts) < 2 or not all(map(ROUND_TIME.fullmatch, texts)):
        return False
    return any(int(text) % 60 if text.isdecimal() else text.endswith("0") for text in texts)


def _warn_of_clock_time(draft: TableDraft, name: str, texts: set[str]) -> None:
    index, text = next(pair for pair in enumerate(draft.texts[name]) if pair[1] in texts)
    message = f"{quoted(text)} is read as minutes from the start, but it looks like a clock time."
    mend = f'Set units.{name} = "{CLOCK_UNIT}" if it is one, or else "minutes".'
    draft.report([index], name, lambda _: (message, mend), warning=True)


def restore_serials(drafts: Sequence[TableDraft], start: ParsedTime | None) -> None:
    """Numbers in a saved file count as days when the scenario's other times say so."""
    columns = {
        (draft, column.name): set(draft.values[column.name]) - {None}
        for draft, column in time_columns(drafts)
    }
    everything = set().union(*columns.values(), [start] if start else [])
    known = min((moment for moment in everything if moment.form != "minutes"), default=None)
    if known is None and _look_like_dates([moment.value for moment in everything]):
        known = _as_days(min(everything), "date")
    if known is None:
        return
    for (draft, name), moments in columns.items():
        numbers = [moment for moment in moments if moment.form == "minutes"]
        if draft.saved and numbers and name not in draft.units and _are_day_numbers(numbers, known):
            to_end = known.form == "date" and draft.ends_a_day(name)
            days = {n: ParsedTime(n.form, n.value + (to_end and n.value % 1 == 0)) for n in numbers}
            _restore(draft, name, {n: _as_days(day, known.form) for n, day in days.items()})


def restored_start(start: ParsedTime) -> ParsedTime:
    """`start` is never minutes, so a number there can only be a day."""
    is_day = start.form == "minutes" and SERIALS[0] <= start.value < SERIALS[1]
    return _as_days(start, "date") if is_day else start


def _look_like_dates(numbers: list[float]) -> bool:
    if not any(number % 1 for number in numbers):
        return False
    return SERIALS[0] <= min(numbers) and max(numbers) < min(SERIALS[1], min(numbers) + YEAR_DAYS)


def _are_day_numbers(numbers: list[ParsedTime], known: ParsedTime) -> bool:
    if known.form == "clock":
        return all(0 <= n.value < 2 for n in numbers) and any(n.value % 1 for n in numbers)
    day = (known.value - SERIAL_ZERO) / DAY
    return all(abs(number.value - day) < YEAR_DAYS for number in numbers)


def _as_days(number: ParsedTime, form: str) -> ParsedTime:
    seconds = round(number.value * DAY)
    return (
        ParsedTime("date", SERIAL_ZERO + seconds)
        if form == "date"
        else ParsedTime("clock", seconds)
    )


def _restore(draft: TableDraft, name: str, restored: dict[ParsedTime, ParsedTime]) -> None:
    values = draft.values[name]
    first = next(index for index, moment in enumerate(values) if moment in restored)
    message = f"Numbers such as {quoted(draft.texts[name][first])} are read as days, not minutes."
    mend = "To be sure, format the column as dates or times."
    draft.report([first], name, lambda _: (message, mend), warning=True)
    draft.values[name] = [restored.get(moment, moment) for moment in values]


class IdlePeriod(NamedTuple):
    """A part of the 24 hours in which nothing happens, in seconds."""

    length: float
    ends: float


def roll_past_midnight(seconds: float, earlier: float, longest: float = MAX_NIGHT) -> float:
    """The clock time on a later day, if it would lie before `earlier` and then follows it soon."""
    if seconds >= earlier or not 0 <= seconds < DAY:
        return seconds
    wait = (seconds - earlier) % DAY
    return earlier + wait if wait <= longest else seconds


def night_length(drafts: Sequence[TableDraft], usual: float = MAX_NIGHT) -> float:
    """How long after the start a clock time that reads as before it may lie."""
    if _counts_past_24(drafts):
        return 0
    return DAY if any(end >= DAY for _, end in _spans(drafts)) else usual


def first_hour(drafts: Sequence[TableDraft]) -> tuple[ParsedTime | None, list[Fault]]:
    """When the working day begins, if that is later on the clock than some of its times.

    It is taken to begin after the longest idle period, if work runs past midnight and that period
    is at least twice as long as any other. Where it is in doubt, a fault asks for `start`.
    """
    spans = set(_spans(drafts))
    if _counts_past_24(drafts) or not spans:
        return None, []
    earliest = min(start for start, _ in spans)
    past_midnight = max(end for _, end in spans) - DAY
    longest, *others = _idle_periods(spans) or [
        IdlePeriod(0, earliest if earliest >= past_midnight else DAY)
    ]
    if longest.ends == earliest:
        return None, []
    if past_midnight < 0:
        message = "Early and late clock times are read as being on the same day."
        doubt = Fault("settings", message, mend=f"For a night shift: {SET_START}", warning=True)
        return None, [doubt] if longest.length >= MAX_USUAL_BREAK else []
    first, begins = (Clock("clock").write(seconds / 60) for seconds in (earliest, longest.ends))
    if longest.length and all(longest.length >= 2 * other.length for other in others):
        message = f"The day is taken to begin at {begins}, so {first} is after midnight."
        guess = Fault("settings", message, mend=f"If not: {SET_START}", warning=True)
        return ParsedTime("clock", longest.ends), [guess]
    message = f"The times run past midnight, so {first} could be on the first day or the second."
    return None, [Fault("settings", message, mend=SET_START)]


def _counts_past_24(drafts: Sequence[TableDraft]) -> bool:
    """Whether the user writes 26:30, so that 02:30 is on the first day."""
    return any(
        moment and moment.form == "clock" and moment.value > DAY
        for draft, column in time_columns(drafts)
        for moment in draft.values[column.name]
    )


def _spans(drafts: Sequence[TableDraft]) -> Iterator[tuple[float, float]]:
    """The first and last clock time of each row's ordered times, and each other one alone."""
    for draft in drafts:
        names = [column.name for column in draft.of_type(Cell.TIME) if not column.is_past]
        chain = [name for name in draft.spec.ordered if name in names]
        for group in [chain, *([name] for name in names if name not in chain)]:
            for row in set(zip(*(draft.values[name] for name in group), strict=True)):
                if times := [moment.value for moment in row if moment and moment.form == "clock"]:
                    last = times[0]
                    for seconds in times[1:]:
                        last = max(last, roll_past_midnight(seconds, last))
                    yield times[0], last


def _idle_periods(spans: Iterable[tuple[float, float]]) -> list[IdlePeriod]:
    """The parts of the day that no span covers, longest first."""
    ordered = sorted(spans)
    busy_until = max(end for _, end in ordered) - DAY
    breaks = []
    for start, end in ordered:
        if start > busy_until:
            breaks.append(IdlePeriod(start - busy_until, start))
        busy_until = max(busy_until, end)
    return sorted(breaks, reverse=True)


@dataclass(frozen=True)
class TimeConverter:
    """Turns parsed times into minutes from a clock's start.

    A clock time before the start means the next day, if that is within `night` seconds.
    """

    clock: Clock
    night: float

    @cached_property
    def start(self) -> ParsedTime:
        """The clock's minute 0."""
        return ParsedTime(self.clock.form, seconds_of(self.clock.origin))

    def of_text(self, text: str, date_order: str | None) -> float:
        """Minutes from the start for one time that is in no table, such as the setting `now`."""
        if not text:
            raise CellError("The time is empty.")
        is_clock = self.clock.form != "minutes" and PADDED_CLOCK_TIME.fullmatch(text)
        moment = parse_moment(text, ".", date_order, CLOCK_UNIT if is_clock else None)
        return self._checked(moment, text, NOW, None)

    def convert(self, draft: TableDraft) -> None:
        """Each of a row's ordered times follows the one before it, past midnight if need be."""
        columns = {column.name: column for column in draft.of_type(Cell.TIME)}
        earlier: list[float | None] = [None] * draft.size
        for name in [name for name in draft.spec.ordered if name in columns]:
            self._convert_column(draft, columns.pop(name), earlier)
            pairs = zip(draft.values[name], earlier, strict=True)
            earlier = [before if value is None else value for value, before in pairs]
        for column in columns.values():
            own = TimeConverter(self.clock, 0) if column.is_past else self
            own._convert_column(draft, column, [None] * draft.size)

    def _convert_column(
        self, draft: TableDraft, column: Column, after: Sequence[float | None]
    ) -> None:
        values, texts = draft.values[column.name], draft.texts[column.name]
        errors: dict[int, tuple[str, str]] = {}
        done: dict[tuple[str, float | None], float] = {}
        early = []
        for index, moment in enumerate(values):
            if moment is None:
                continue
            text, before = key = texts[index], after[index] if moment.form == "clock" else None
            try:
                if key not in done:
                    done[key] = self._checked(moment, text, column, before)
                    early += [index] if moment.form == "clock" and done[key] < 0 else []
                values[index] = done[key]
            except CellError as error:
                values[index], errors[index] = None, (error.message, error.mend)
        draft.report(errors, column.name, errors.__getitem__)
        if self.night:
            draft.report(early, column.name, lambda i: self._early(texts[i], values[i]), True)

    def _checked(self, moment: ParsedTime, text: str, column: Column, after: float | None) -> float:
        minutes = self._minutes(moment, text, after)
        if self.clock.form != "minutes" and minutes < 0 and column.minimum is not None:
            raise CellError(*self._early(text, minutes))
        if moment.form == "date" and abs(minutes) > HORIZON_MINUTES:
            message = f"{quoted(text)} is over ten years from the start, {self.clock.write(0)}."
            raise CellError(message, "Correct the year, here or in the earliest date.")
        check_range(minutes, text, column)
        # Clock times and dates are written to the second.
        return minutes + 0.0 if self.clock.form == "minutes" else round(minutes * 60) / 60

    def _minutes(self, moment: ParsedTime, text: str, after: float | None) -> float:
        form = self.clock.form
        if moment.form == "minutes":
            return moment.value
        if form == "minutes" or (moment.form, form) == ("date", "clock"):
            message = f"{quoted(text)} is {FORM_NAMES[moment.form]}, but the scenario has none."
            mend = f"Write {FORM_NAMES[form]}, or set start to {FORM_NAMES[moment.form]}."
            raise CellError(message, mend)
        if moment.form == "date":
            return (moment.value - self.start.value) / 60
        origin = self.start.value % DAY if form == "date" else self.start.value
        seconds = roll_past_midnight(moment.value, origin, self.night)
        if after is not None and seconds < (before := origin + round(after * 60)):
            seconds = max(seconds, roll_past_midnight(moment.value, before))
        return (seconds - origin) / 60

    def _early(self, text: str, minutes: float) -> tuple[str, str]:
        mend = "Set start to an earlier time."
        if self.clock.form == "clock" and minutes > -1440:
            mend = (
                f"For the next day write {self.clock.write(minutes + 1440)}; or set start earlier."
            )
        return f"{quoted(text)} is before the start, {self.clock.write(0)}.", mend

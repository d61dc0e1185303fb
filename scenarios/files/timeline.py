"""Finds a scenario's clock, and turns the times of its tables into minutes from the start."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial

from scenarios.clock import FIRST_DAY, Clock
from scenarios.faults import Fault, quoted
from scenarios.files.cells import check_range, decimal_mark
from scenarios.files.draft import Draft
from scenarios.files.limits import HORIZON_MINUTES
from scenarios.files.midnight import HOUR, LONGEST_NIGHT, following, longest_break
from scenarios.files.moments import DAY, Form, Moment, orders_shown, parse_moment, seconds_of
from scenarios.files.numbers import CellError
from scenarios.tables import Cell, Column

FORM_NAMES = {"minutes": "a number of minutes", "clock": "a clock time", "date": "a date"}


def time_columns(drafts: Sequence[Draft]) -> Iterator[tuple[Draft, Column]]:
    return ((draft, column) for draft in drafts for column in draft.of_type(Cell.TIME))


def date_order_of(drafts: Sequence[Draft], *others: str | None) -> str | None:
    texts = {text for draft, column in time_columns(drafts) for text in draft.texts[column.name]}
    return settle_date_order(texts.union(filter(None, others)), None)


def parse_times(
    drafts: Sequence[Draft], decimal: str | None, date_order: str | None, near: Moment | None
) -> str | None:
    """Fills the time columns with Moments, and returns the order of day and month."""
    texts = {text for draft, column in time_columns(drafts) for text in draft.texts[column.name]}
    date_order = date_order or settle_date_order(texts, near)
    for draft, column in time_columns(drafts):
        mark = decimal_mark(draft, column, drafts, decimal)
        draft.convert(column, partial(parse_moment, decimal=mark, date_order=date_order))
    _share_zone(drafts)
    return date_order


def settle_date_order(texts: set[str], near: Moment | None) -> str | None:
    """By a day past the 12th, or else by the one reading that falls close after a known date."""
    dates = [
        text
        for text in texts
        if len(text) > 5 and ("/" in text or "-" in text[:3] or text.count(".") > 1)
    ]
    if len(shown := orders_shown(dates)) == 1:
        return shown.pop()
    if shown or near is None or near.form != "date":
        return None
    fitting = [order for order in ("dmy", "mdy") if _fall_near(dates, order, near)]
    return fitting[0] if len(fitting) == 1 else None


def find_clock(
    drafts: Sequence[Draft], start: Moment | None, starts_at: Sequence[str]
) -> tuple[Clock, list[Fault]]:
    """The clock that the times call for. A time in another form is reported by `to_minutes`."""
    forms: Counter[Form] = Counter(moment.form for moment in _moments(drafts))
    if start is not None:
        return _clock(start.form, start.value), []
    form = forms.most_common(1)[0][0] if forms else "minutes"
    for draft, column in time_columns(drafts):
        _keep_form(draft, column, form, "most of the scenario's times")
    if form == "minutes":
        return Clock(), []
    day_begins, faults = _first_hour(drafts) if form == "clock" else (0.0, [])
    anchors = [
        moment.value
        for draft, column in time_columns(drafts)
        if f"{draft.spec.name}.{column.name}" in starts_at
        for moment in filter(None, draft.values[column.name])
    ]
    if day_begins:
        return _clock(form, day_begins), faults
    if anchors:
        return _clock(form, min(anchors)), faults
    first = min(moment.value for moment in _moments(drafts))
    return _clock(form, first // DAY * DAY if form == "date" else 0), faults


def to_minutes(drafts: Sequence[Draft], clock: Clock, stated: bool) -> None:
    """With a `stated` start, a clock time before it may mean the next day."""
    longest = DAY if any(end >= DAY for _, end in _spans(drafts)) else LONGEST_NIGHT
    for draft in drafts:
        earlier: list[float | None] = [None] * draft.size
        columns = {column.name: column for column in draft.of_type(Cell.TIME)}
        chain = [name for name in draft.spec.ordered if name in columns]
        for name in dict.fromkeys([*chain, *columns]):
            moments = list(filter(None, draft.values[name]))
            if moments:
                usual = Counter(moment.form for moment in moments).most_common(1)[0][0]
                _keep_form(draft, columns[name], usual, "the rest of the column")
            after = earlier if name in chain else [None] * draft.size
            _column_to_minutes(draft, columns[name], clock, after, longest if stated else 0)
            if name in chain:
                pairs = zip(draft.values[name], earlier, strict=True)
                earlier = [before if value is None else value for value, before in pairs]


def minutes_of(
    moment: Moment, text: str, clock: Clock, after: float | None = None, longest: float = DAY
) -> float:
    """`after` is the time before it in its row, which a clock time follows past midnight."""
    if moment.form == "minutes":
        return moment.value + 0.0 if clock.form == "minutes" else _whole_seconds(moment.value)
    if clock.form == "minutes" or (moment.form, clock.form) == ("date", "clock"):
        message = f"{quoted(text)} is {FORM_NAMES[moment.form]}, but the scenario has none."
        mend = f"Write {FORM_NAMES[clock.form]}, or set start to {FORM_NAMES[moment.form]}."
        raise CellError(message, mend)
    if moment.form == "date":
        return (moment.value - seconds_of(clock.origin)) / 60
    origin = seconds_of(clock.origin) % DAY if clock.form == "date" else seconds_of(clock.origin)
    seconds = following(moment.value, origin, longest)
    if after is not None and seconds < origin + round(after * 60):
        seconds = max(seconds, following(moment.value, origin + round(after * 60)))
    return (seconds - origin) / 60


def check_time(minutes: float, text: str, column: Column, clock: Clock) -> None:
    if clock.form != "minutes" and minutes < 0 and column.minimum is not None:
        mend = "Set start to an earlier time."
        if clock.form == "clock" and minutes > -1440:
            mend = f"For the next day write {clock.write(minutes + 1440)}; or set start earlier."
        raise CellError(f"{quoted(text)} is before the start, {clock.write(0)}.", mend)
    if clock.form != "minutes" and abs(minutes) > HORIZON_MINUTES:
        message = f"{quoted(text)} is more than ten years from the start, {clock.write(0)}."
        raise CellError(message, "Correct the year, here or in the earliest date.")
    check_range(minutes, text, column)


def _column_to_minutes(
    draft: Draft, column: Column, clock: Clock, after: list[float | None], longest: float
) -> None:
    values, texts = draft.values[column.name], draft.texts[column.name]
    errors: dict[int, tuple[str, str]] = {}
    done: dict[str, float] = {}
    for index, moment in enumerate(values):
        text = texts[index]
        if moment is None:
            continue
        if text in done:
            values[index] = done[text]
            continue
        try:
            minutes = minutes_of(moment, text, clock, after[index], longest)
            check_time(minutes, text, column, clock)
        except CellError as error:
            values[index], errors[index] = None, (error.message, error.mend)
            continue
        values[index] = minutes
        if moment.form != "clock":
            done[text] = minutes
    draft.report(errors, column.name, errors.__getitem__)


def _whole_seconds(minutes: float) -> float:
    """Clock times and dates are written to the second."""
    return round(minutes * 60) / 60 if abs(minutes) <= HORIZON_MINUTES else minutes


def _clock(form: Form, seconds: float) -> Clock:
    return Clock(form, FIRST_DAY + timedelta(seconds=seconds))


def _moments(drafts: Sequence[Draft]) -> Iterator[Moment]:
    for draft, column in time_columns(drafts):
        yield from filter(None, draft.values[column.name])


def _keep_form(draft: Draft, column: Column, form: Form, others: str) -> None:
    values, texts = draft.values[column.name], draft.texts[column.name]
    odd = [index for index, moment in enumerate(values) if moment and moment.form != form]

    def describe(index: int) -> tuple[str, str]:
        message = f"{quoted(texts[index])} is {FORM_NAMES[values[index].form]}, unlike {others}."
        return message, f"Write it as {FORM_NAMES[form]}: forms of time cannot be mixed."

    draft.report(odd, column.name, describe)
    for index in odd:
        values[index] = None


def _spans(drafts: Sequence[Draft]) -> Iterator[tuple[float, float]]:
    """The first and last clock time of each row's ordered times, and each other one alone."""
    for draft in drafts:
        names = [column.name for column in draft.of_type(Cell.TIME)]
        chain = [name for name in draft.spec.ordered if name in names]
        for group in [chain, *([name] for name in names if name not in chain)]:
            for row in set(zip(*(draft.values[name] for name in group), strict=True)):
                if times := [moment.value for moment in row if moment and moment.form == "clock"]:
                    last = times[0]
                    for seconds in times[1:]:
                        last = max(last, following(seconds, last))
                    yield times[0], last


def _first_hour(drafts: Sequence[Draft]) -> tuple[float, list[Fault]]:
    """When the day begins, if that is later on the clock than some of its times; or else 0."""
    if any(moment.value > DAY for moment in _moments(drafts)):
        return 0, []  # the user counts past 24:00, so 02:00 is on the first day
    spans = list(_spans(drafts))
    pause = longest_break(spans)
    earliest = min(start for start, _ in spans)
    past_midnight = max(end for _, end in spans) - DAY
    mend = 'Set start to the time at which the day begins, as in start = "06:00".'
    if past_midnight < 0:
        if pause and pause.ends > earliest and pause.length >= 14 * HOUR:
            message = "Early and late clock times are read as being on the same day."
            return 0, [Fault("settings", message, mend=f"For a night shift: {mend}", warning=True)]
        return 0, []
    if (pause is None and earliest >= past_midnight) or (pause and pause.ends == earliest):
        return 0, []
    first = _clock("clock", earliest).write(0)
    if pause and pause.clear:
        begins = _clock("clock", pause.ends).write(0)
        message = f"The day is taken to begin at {begins}, so {first} is after midnight."
        return pause.ends, [Fault("settings", message, mend=f"If not: {mend}", warning=True)]
    message = f"The times run past midnight, so {first} could be on the first day or the second."
    return 0, [Fault("settings", message, mend=mend)]


def _fall_near(dates: list[str], order: str, near: Moment) -> bool:
    try:
        moments = [parse_moment(text, ".", order) for text in dates]
    except CellError:
        return False
    return all(-DAY <= m.value - near.value < 25 * DAY for m in moments if m.form == "date")


def _share_zone(drafts: Sequence[Draft]) -> None:
    """Dates that name their time zone are moved to the zone of the earliest of them."""
    zoned = {moment for moment in _moments(drafts) if moment.zone is not None}
    if len({moment.zone for moment in zoned}) < 2:
        return
    zone = min(zoned).zone or 0
    moved = {m: Moment(m.form, m.value - (m.zone or 0) + zone, zone) for m in zoned}
    for draft, column in time_columns(drafts):
        draft.values[column.name] = [moved.get(m, m) for m in draft.values[column.name]]

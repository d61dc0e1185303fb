"""Finds a scenario's clock from the times in its tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from itertools import pairwise

from scenarios.clock import FIRST_DAY, Clock
from scenarios.faults import Fault, note, quoted
from scenarios.files.colons import find_clock_times
from scenarios.files.decimals import convert_numbers
from scenarios.files.draft import Draft, time_columns
from scenarios.files.matching import SPANS
from scenarios.files.midnight import LONGEST_NIGHT, first_hour
from scenarios.files.moments import DAY, FORM_NAMES, Form, Moment, parse_moment, settle_date_order
from scenarios.files.serials import restore_serials
from scenarios.tables import Column


def date_order_of(drafts: Sequence[Draft], near: Moment | None, *others: str | None) -> str | None:
    texts = {text for draft, column in time_columns(drafts) for text in draft.texts[column.name]}
    return settle_date_order(texts.union(filter(None, others)), near)


def parse_times(
    drafts: Sequence[Draft], decimal: str | None, date_order: str | None, start: Moment | None
) -> None:
    """Fills the time columns with Moments. Columns may differ in form only if `start` is known."""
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
    drafts: Sequence[Draft], starts_at: Sequence[str], overnight: bool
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
    midnight = Moment(first.form, _first_midnight(drafts) if first.form == "date" else 0)
    start = begins or min(anchors, default=None)
    clock = clock_at(start or midnight)
    if start is None and starts_at and first.form == "date":
        message = f"Nothing says when the plan starts, so it starts at {clock.write(0)}."
        faults.append(Fault("settings", message, column="start", mend="Set it.", warning=True))
    return clock, faults


def clock_at(start: Moment) -> Clock:
    return Clock(start.form, FIRST_DAY + timedelta(seconds=start.value))


def _moments(drafts: Sequence[Draft]) -> Iterator[Moment]:
    for draft, column in time_columns(drafts):
        yield from filter(None, draft.values[column.name])


def _first_midnight(drafts: Sequence[Draft]) -> float:
    """A deadline that is a date alone belongs to that day, although it falls on the next."""
    days = (
        (moment.value - (draft.ends_a_day(column.name) and _is_day_alone(text, moment))) // DAY
        for draft, column in time_columns(drafts)
        for text, moment in zip(draft.texts[column.name], draft.values[column.name], strict=True)
        if moment and not column.is_past
    )
    # Where every time is of the past, the latest of them is the nearest to the start.
    return DAY * min(days, default=max(_moments(drafts)).value // DAY)


def _is_day_alone(text: str, moment: Moment) -> bool:
    return ":" not in text and moment.form == "date" and moment.value % DAY == 0


def _remark_on_days(draft: Draft, name: str) -> None:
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


def _pass_midnight(draft: Draft) -> None:
    """Where one date serves a start and an end, an end before the start is on the next day."""
    dates, positions = draft.match.dates, draft.match.positions
    for first, last in (*SPANS, *pairwise(draft.spec.ordered)):
        if last not in dates or dates[last] != dates.get(first, positions.get(first)):
            continue
        ends = draft.values[last]
        for index, (start, end) in enumerate(zip(draft.values[first], ends, strict=True)):
            if start and end and 0 <= end.value + DAY - start.value <= LONGEST_NIGHT:
                ends[index] = end._replace(value=end.value + DAY)


def _keep_form(draft: Draft, column: Column, form: Form, others: str) -> None:
    values, texts = draft.values[column.name], draft.texts[column.name]
    odd = [index for index, moment in enumerate(values) if moment and moment.form != form]

    def describe(index: int) -> tuple[str, str]:
        message = f"{quoted(texts[index])} is {FORM_NAMES[values[index].form]}, unlike {others}."
        return message, f"Write it as {FORM_NAMES[form]}: forms of time cannot be mixed."

    draft.report(odd, column.name, describe)
    for index in odd:
        values[index] = None


def _share_zone(drafts: Sequence[Draft], start: Moment | None) -> None:
    """Dates that name a time zone are moved to that of the start, or of the earliest of them."""
    zoned = {moment for moment in _moments(drafts) if moment.zone is not None}
    if not zoned:
        return
    zone = (start if start and start.zone is not None else min(zoned)).zone or 0
    moved = {m: Moment(m.form, m.value - (m.zone or 0) + zone) for m in zoned}
    for draft, column in time_columns(drafts):
        draft.values[column.name] = [moved.get(m, m) for m in draft.values[column.name]]

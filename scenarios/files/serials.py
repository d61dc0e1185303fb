"""Dates and clock times that lost their format in a spreadsheet, and were saved as numbers."""

from collections.abc import Sequence

from scenarios.faults import quoted
from scenarios.files.draft import Draft, time_columns
from scenarios.files.moments import DAY, SERIAL_ZERO, SERIALS, Moment

YEAR = 366


def restore_serials(drafts: Sequence[Draft], start: Moment | None) -> None:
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
        if draft.saved and numbers and name not in draft.units and _fit(numbers, known):
            to_end = known.form == "date" and draft.ends_a_day(name)
            days = {n: Moment(n.form, n.value + (to_end and n.value % 1 == 0)) for n in numbers}
            _restore(draft, name, {n: _as_days(day, known.form) for n, day in days.items()})


def restored_start(start: Moment) -> Moment:
    """`start` is never minutes, so a number there can only be a day."""
    is_day = start.form == "minutes" and SERIALS[0] <= start.value < SERIALS[1]
    return _as_days(start, "date") if is_day else start


def _look_like_dates(numbers: list[float]) -> bool:
    if not any(number % 1 for number in numbers):
        return False
    return SERIALS[0] <= min(numbers) and max(numbers) < min(SERIALS[1], min(numbers) + YEAR)


def _fit(numbers: list[Moment], known: Moment) -> bool:
    if known.form == "clock":
        return all(0 <= n.value < 2 for n in numbers) and any(n.value % 1 for n in numbers)
    day = (known.value - SERIAL_ZERO) / DAY
    return all(abs(number.value - day) < YEAR for number in numbers)


def _as_days(number: Moment, form: str) -> Moment:
    seconds = round(number.value * DAY)
    return Moment("date", SERIAL_ZERO + seconds) if form == "date" else Moment("clock", seconds)


def _restore(draft: Draft, name: str, restored: dict[Moment, Moment]) -> None:
    values = draft.values[name]
    first = next(index for index, moment in enumerate(values) if moment in restored)
    message = f"Numbers such as {quoted(draft.texts[name][first])} are read as days, not minutes."
    mend = "To be sure, format the column as dates or times."
    draft.report([first], name, lambda _: (message, mend), warning=True)
    draft.values[name] = [restored.get(moment, moment) for moment in values]

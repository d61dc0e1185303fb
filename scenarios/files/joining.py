"""Joins a date and its clock time, where an export gives them in two columns."""

import re
from collections.abc import Sequence
from datetime import timedelta

from scenarios.clock import FIRST_DAY, clock_text
from scenarios.files.moments import DAY, SERIAL_ZERO, SERIALS, form_of

TIME_OF_DAY = re.compile(r"(?:T|,?\s+(?:at\s+)?)(\d\d?:\d\d.*)$")
MIDNIGHT = re.compile(r"0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am", re.IGNORECASE)
WITHOUT_COLON = re.compile(r"([01]?\d|2[0-4])[.,]?([0-5]\d)")
WITH_SECONDS = re.compile(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d)")
PART_OF_DAY = re.compile(r"0[.,]\d{3,}")


def is_date(text: str) -> bool:
    """Whether a text is a date, with or without a time."""
    return form_of(text) == "date"


def is_day(text: str) -> bool:
    """Whether a text is a date with no time but midnight, or a spreadsheet's number for one."""
    time = TIME_OF_DAY.search(text)
    return _is_serial(text) or (is_date(text) and (not time or bool(MIDNIGHT.fullmatch(time[1]))))


def is_clock(text: str) -> bool:
    """Whether a text beside a date can be its time of day."""
    return form_of(_with_colon(text)) == "clock"


def joined(days: Sequence[str], clocks: Sequence[str], shared: bool) -> list[str]:
    """Each row's date and time as one text.

    A `shared` date belongs to other columns too. It is then no value by itself, and a time of day
    that it has is not this column's.
    """
    dates = {day: _split(day) for day in set(days)}
    times = {clock: _with_colon(clock) for clock in set(clocks)}
    whole = {clock for clock in times if len(clock) > 8 and is_date(clock)}

    def join(day: str, clock: str) -> str:
        (date, own), time = dates[day], times[clock]
        if clock in whole:
            return clock
        if not time:
            return "" if shared else day if own else date
        if not date:
            # Some systems fill the time of an empty date with zeros.
            return "" if not shared and MIDNIGHT.fullmatch(time) else time
        # Two different times of day are left side by side, where they are a fault.
        return f"{date if shared or own in ('', time) else day} {time}"

    return list(map(join, days, clocks))


def _is_serial(text: str) -> bool:
    return len(text) == 5 and text.isdecimal() and SERIALS[0] <= int(text) < SERIALS[1]


def _split(day: str) -> tuple[str, str]:
    """The date, and its time of day unless that is midnight."""
    if _is_serial(day):
        return str((FIRST_DAY + timedelta(seconds=SERIAL_ZERO + int(day) * DAY)).date()), ""
    if time := TIME_OF_DAY.search(day):
        return day[: time.start()], "" if MIDNIGHT.fullmatch(time[1]) else time[1]
    return day, ""


def _with_colon(clock: str) -> str:
    if found := WITHOUT_COLON.fullmatch(clock) or WITH_SECONDS.fullmatch(clock):
        return ":".join(found.groups())
    if PART_OF_DAY.fullmatch(clock):
        return clock_text(timedelta(days=float(clock.replace(",", "."))))
    return clock

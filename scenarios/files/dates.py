"""Parses one time (minutes, a clock time or a date), which may be spread over two columns."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from scenarios.clock import FIRST_DAY, clock_text
from scenarios.faults import quoted
from scenarios.files.numbers import CLOCK_UNIT, PLAIN, AmbiguousError, CellError, parse_duration

Form = Literal["minutes", "clock", "date"]

DAY = 86_400  # seconds
# A spreadsheet counts days from this moment. SERIALS are its numbers for the years 2000 to 2099.
SERIAL_ZERO = round((datetime(1899, 12, 30) - FIRST_DAY).total_seconds())
SERIALS = (36_526, 73_051)
CLOCK = re.compile(
    r"(?P<hour>\d{1,5})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr)?"
)
ZONE = re.compile(
    r"(?<=[\dm])\s*(?:z|utc|gmt|(?P<sign>[+-])(?P<hours>[01]\d):?(?P<minutes>\d\d)?)$"
)
# A log has a new time in each row but few days, so this shape has a quick way.
USUAL_DATE = re.compile(
    r"([\w./-]{6,11})[ T](\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ([AP])M)?"
)
# 20260302 is past the limit for minutes, so it can only be a date.
PACKED_DATE = re.compile(
    r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[ T]?(\d\d):?(\d\d)(?::?(\d\d))?| (.+))?"
)
TIME_WITHOUT_COLON = re.compile(r"^(\d\d?)\.?(\d\d)\b")
WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
WITH_TIME = r"(?:(?:t|,?\s+(?:at\s+)?)(?P<time>.+))?"
YEAR = r"(?P<year>\d{4}|\d\d)"
NUMERIC_DATE = re.compile(rf"(?P<a>\d\d?)(?P<mark>[/.-]) ?(?P<b>\d\d?)(?P=mark) ?{YEAR}{WITH_TIME}")
NAMED_DATES = (
    re.compile(rf"(?P<year>\d{{4}})[/.-](?P<month>\d\d?)[/.-](?P<day>\d\d?){WITH_TIME}"),
    re.compile(
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[ ./-]*(?P<month>[a-z]{{3,9}})[ .,/-]+{YEAR}{WITH_TIME}"
    ),
    re.compile(rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? {YEAR}{WITH_TIME}"),
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
YEAR_IN_DOUBT = "?"
FORM_NAMES = {"minutes": "a number of minutes", "clock": "a clock time", "date": "a date"}
HOW_TO_WRITE = "Write minutes (390), a clock time (06:30) or a date (2026-03-02 06:30)."

# For a date and its clock time in two columns.
TIME_OF_DAY = re.compile(r"(?:T|,?\s+(?:at\s+)?)(\d\d?:\d\d.*)$")
MIDNIGHT = re.compile(r"0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am", re.IGNORECASE)
WITHOUT_COLON = re.compile(r"([01]?\d|2[0-4])[.,]?([0-5]\d)")
WITH_SECONDS = re.compile(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d)")
PART_OF_DAY = re.compile(r"0[.,]\d{3,}")


class ParsedTime(NamedTuple):
    """A time as it was written, before it is counted from the scenario's start."""

    form: Form
    value: float  # minutes; or whole seconds from midnight; or whole seconds from FIRST_DAY
    zone: int | None = None  # seconds ahead of UTC, where the text says


def parse_moment(
    text: str,
    decimal: str | None,
    date_order: str | None,
    unit: str | None = None,
    day_end: bool = False,
) -> ParsedTime:
    """Parses minutes, a clock time or a date, or raises CellError.

    `unit` is that of a bare number. With `day_end`, a date alone means the end of that day.
    """
    if usual := USUAL_DATE.fullmatch(text):
        day, hour, minute, second, half = usual.groups()
        midnight = _midnight_of(day, date_order)
        if midnight is not None and not (half and int(hour) > 12):
            hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
            time = hours * 3600 + int(minute) * 60 + (round(float(second)) if second else 0)
            return ParsedTime("date", midnight + time)
    plain = _unpacked(text)
    if not PLAIN.fullmatch(plain):
        plain = " ".join(plain.lower().split())
        if (seconds := _clock_seconds(plain.removeprefix("-"))) is not None:
            return ParsedTime("clock", -seconds if plain.startswith("-") else seconds)
        if moment := _date(plain, text, date_order, day_end):
            return moment
    try:
        minutes = parse_duration(text, decimal, unit)
    except AmbiguousError:
        raise
    except CellError:
        raise CellError(f"{quoted(text)} is not a time.", HOW_TO_WRITE) from None
    return (
        ParsedTime("clock", round(minutes * 60))
        if unit == CLOCK_UNIT
        else ParsedTime("minutes", minutes)
    )


@lru_cache(maxsize=16_384)
def _midnight_of(day: str, date_order: str | None) -> float | None:
    with suppress(CellError):
        if (moment := _date(day.lower(), day, date_order, False)) and moment.value % DAY == 0:
            return moment.value
    return None


def form_of(text: str) -> Form | None:
    """The form of a time, whichever way its day and month are to be read."""
    for order in ("dmy", "mdy", "ymd") if text else ():
        with suppress(CellError):
            return parse_moment(text, ".", order).form
    return None


def settle_date_order(texts: Iterable[str], near: ParsedTime | None) -> str | None:
    """The order of day, month and year in numeric dates, or None if they do not show it.

    A day past the 12th settles it, or else the one reading that falls soon after the date `near`.
    It is YEAR_IN_DOUBT where a year of two digits may as well stand first.
    """
    # What follows the first colon is only the rest of the time of day.
    hours = {text.partition(":")[0] + ":00" * (":" in text) for text in texts}
    matches = (NUMERIC_DATE.fullmatch(_without_weekday(text.lower())) for text in sorted(hours))
    dates = list({found.group("a", "b", "year"): found for found in matches if found}.values())
    shown = {"dmy" for found in dates if int(found["a"]) > 12 >= int(found["b"])}
    shown |= {"mdy" for found in dates if int(found["b"]) > 12 >= int(found["a"])}
    orders = shown or {"dmy", "mdy"}
    year_first = _may_start_with_year(dates, orders)
    if near and near.form == "date" and (year_first or not shown):
        orders |= {"ymd"} if year_first else set()
        shown = {order for order in orders if _fall_near(dates, order, near)}
        year_first &= len(shown) != 1
    if year_first:
        return YEAR_IN_DOUBT
    return shown.pop() if len(shown) == 1 else None


def _may_start_with_year(dates: list[re.Match[str]], orders: set[str]) -> bool:
    """Whether 26-03-02 may be in 2026. In the wrong order, days become years and spread out."""
    if not dates or any(len(found["a"]) != 2 or len(found["year"]) != 2 for found in dates):
        return False
    spreads = {}
    for order in (*orders, "ymd"):
        with suppress(CellError):
            values = [parse_moment(_day_of(found), ".", order).value for found in dates]
            spreads[order] = max(values) - min(values)
    if (own := spreads.pop("ymd", None)) is None:
        return False
    other = min(spreads.values(), default=float("inf"))
    if own != other:
        return own < other
    # With a single year either way, the later one is the likelier. Dashes are how ISO dates look.
    lead = int(dates[0]["a"]) - int(dates[0]["year"])
    return lead > (0 if dates[0]["mark"] == "-" else 6)


def _day_of(found: re.Match[str]) -> str:
    return found.string[: found.end("year")]


def _unpacked(text: str) -> str:
    if not (found := PACKED_DATE.fullmatch(text)):
        return text
    time = found[7] or ":".join(filter(None, found.group(4, 5, 6)))
    return f"{found[1]}-{found[2]}-{found[3]} {time}".strip()


def seconds_of(moment: datetime) -> int:
    """Whole seconds from FIRST_DAY, as a `ParsedTime` holds a date."""
    return round((moment - FIRST_DAY).total_seconds())


def _fall_near(dates: list[re.Match[str]], order: str, near: ParsedTime) -> bool:
    """The two readings of a date lie at least 27 days apart."""
    try:
        moments = [parse_moment(found[0], ".", order) for found in dates]
    except CellError:
        return False
    return all(-DAY <= moment.value - near.value < 25 * DAY for moment in moments)


def _without_weekday(plain: str) -> str:
    found = WEEKDAY.match(plain)
    return plain[found.end() :] if found else plain


def _clock_seconds(plain: str) -> int | None:
    found = CLOCK.fullmatch(plain)
    if not found or plain.isdigit():
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    second = float((found["second"] or "0").replace(",", "."))
    return hour * 3600 + int(found["minute"] or 0) * 60 + round(second)


def _date(plain: str, text: str, date_order: str | None, day_end: bool) -> ParsedTime | None:
    plain = _without_weekday(plain)
    if found := next(filter(None, (shape.fullmatch(plain) for shape in NAMED_DATES)), None):
        name = found["month"][:3]
        day, month = int(found["day"]), int(name) if name.isdigit() else _month(name)
        digits = found["year"]
    elif found := NUMERIC_DATE.fullmatch(plain):
        digits, month, day = _year_month_day(found, text, date_order)
    else:
        return None
    clock, zone = _split_zone(found["time"] or ("24:00" if day_end else "0:00"))
    seconds = _clock_seconds(TIME_WITHOUT_COLON.sub(r"\1:\2", clock))
    year = int(digits) + (2000 if len(digits) <= 2 else 0)
    if seconds is None:
        raise CellError(f"{quoted(text)} has no valid time of day.", HOW_TO_WRITE)
    try:
        midnight = datetime(year, month, day)
    except ValueError:
        raise CellError(f"{quoted(text)} is not a day of the calendar.", HOW_TO_WRITE) from None
    if not 1901 <= year <= 2999:
        raise CellError(
            f"{quoted(text)} is not between 1901 and 2999.", "Leave it empty, or correct the year."
        )
    return ParsedTime("date", seconds_of(midnight) + seconds, zone)


def _month(name: str) -> int:
    return MONTHS.index(name) + 1 if name in MONTHS else 0


def _year_month_day(
    found: re.Match[str], text: str, date_order: str | None
) -> tuple[str, int, int]:
    first, second, last = int(found["a"]), int(found["b"]), found["year"]
    if len(last) == 2 and date_order == "ymd":
        return found["a"], second, int(last)
    if len(last) == 2 and date_order == YEAR_IN_DOUBT:
        message = (
            f"{quoted(text)} could be 20{first:02d}-{second:02d}-{last}, with the year first, "
            f"or 20{last}-{second:02d}-{first:02d}, with the day first."
        )
        mend = 'Set date_order = "ymd" or "dmy", or write the year in four digits.'
        raise AmbiguousError(message, mend)
    if date_order not in ("dmy", "mdy"):
        if first > 12 or first == second or found["mark"] == ".":
            date_order = "dmy"
        elif second > 12:
            date_order = "mdy"
        else:
            message = f"In {quoted(text)}, either number could be the month."
            mend = 'Set date_order = "dmy" (day first) or "mdy" (month first).'
            raise AmbiguousError(message, mend)
    return (last, second, first) if date_order == "dmy" else (last, first, second)


def _split_zone(clock: str) -> tuple[str, int | None]:
    found = ZONE.search(clock)
    if not found:
        return clock, None
    ahead = int(found["hours"] or 0) * 3600 + int(found["minutes"] or 0) * 60
    return clock[: found.start()], -ahead if found["sign"] == "-" else ahead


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

"""Reads one time: minutes, a clock time or a date."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

from scenarios.clock import FIRST_DAY
from scenarios.faults import quoted
from scenarios.files.numbers import PLAIN, AmbiguousError, CellError, parse_duration

Form = Literal["minutes", "clock", "date"]

DAY = 86_400
CLOCK = re.compile(
    r"(?P<hour>\d{1,5})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr)?"
)
ZONE = re.compile(
    r"(?<=[\dm])\s*(?:z|utc|gmt|(?P<sign>[+-])(?P<hours>[01]\d):?(?P<minutes>\d\d)?)$"
)
USUAL_DATE = re.compile(r"2\d{3}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")  # has a quick way
WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
THEN = r"(?:(?:t|,?\s+(?:at\s+)?)(?P<time>.+))?"
YEAR = r"(?P<year>\d{4}|\d\d)"
NUMERIC_DATE = re.compile(rf"(?P<a>\d\d?)(?P<mark>[/.-]) ?(?P<b>\d\d?)(?P=mark) ?{YEAR}{THEN}")
NAMED_DATES = (
    re.compile(rf"(?P<year>\d{{4}})[/.-](?P<month>\d\d?)[/.-](?P<day>\d\d?){THEN}"),
    re.compile(
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[ ./-]*(?P<month>[a-z]{{3,9}})[ .,/-]+{YEAR}{THEN}"
    ),
    re.compile(rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? {YEAR}{THEN}"),
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
FORM_NAMES = {"minutes": "a number of minutes", "clock": "a clock time", "date": "a date"}
HOW_TO_WRITE = "Write minutes (390), a clock time (06:30) or a date (2026-03-02 06:30)."


class Moment(NamedTuple):
    form: Form
    value: float  # minutes; or whole seconds from midnight; or whole seconds from FIRST_DAY
    zone: int | None = None  # seconds ahead of UTC, where the text says


def parse_moment(text: str, decimal: str | None, date_order: str | None) -> Moment:
    if USUAL_DATE.fullmatch(text):
        with suppress(ValueError):
            return Moment("date", seconds_of(datetime.fromisoformat(text)))
    if not PLAIN.fullmatch(text):
        plain = " ".join(text.lower().split())
        if (seconds := _clock_seconds(plain.removeprefix("-"))) is not None:
            return Moment("clock", -seconds if plain.startswith("-") else seconds)
        if moment := _date(plain, text, date_order):
            return moment
    try:
        return Moment("minutes", parse_duration(text, decimal))
    except AmbiguousError:
        raise
    except CellError:
        raise CellError(f"{quoted(text)} is not a time.", HOW_TO_WRITE) from None


def settle_date_order(texts: Iterable[str], near: Moment | None) -> str | None:
    """By a day past the 12th, or else by the one reading that falls soon after a known date."""
    matches = (NUMERIC_DATE.fullmatch(_without_weekday(text.lower())) for text in texts)
    dates = [found for found in matches if found]
    shown = {"dmy" for found in dates if int(found["a"]) > 12 >= int(found["b"])}
    shown |= {"mdy" for found in dates if int(found["b"]) > 12 >= int(found["a"])}
    if not shown and near and near.form == "date":
        shown = {order for order in ("dmy", "mdy") if _fall_near(dates, order, near)}
    return shown.pop() if len(shown) == 1 else None


def seconds_of(moment: datetime) -> int:
    return round((moment - FIRST_DAY).total_seconds())


def _fall_near(dates: list[re.Match[str]], order: str, near: Moment) -> bool:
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


def _date(plain: str, text: str, date_order: str | None) -> Moment | None:
    plain = _without_weekday(plain)
    if found := next(filter(None, (shape.fullmatch(plain) for shape in NAMED_DATES)), None):
        name = found["month"][:3]
        day, month = int(found["day"]), int(name) if name.isdigit() else _month(name)
    elif found := NUMERIC_DATE.fullmatch(plain):
        day, month = _day_and_month(found, text, date_order)
    else:
        return None
    clock, zone = _split_zone(found["time"] or "0:00")
    seconds = _clock_seconds(re.sub(r"^(\d\d?)\.(\d\d)\b", r"\1:\2", clock))
    year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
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
    return Moment("date", seconds_of(midnight) + seconds, zone)


def _month(name: str) -> int:
    return MONTHS.index(name) + 1 if name in MONTHS else 0


def _day_and_month(found: re.Match[str], text: str, date_order: str | None) -> tuple[int, int]:
    first, second = int(found["a"]), int(found["b"])
    if date_order is None:
        if first > 12 or first == second or found["mark"] == ".":
            date_order = "dmy"
        elif second > 12:
            date_order = "mdy"
        else:
            message = f"In {quoted(text)}, either number could be the month."
            mend = 'Set date_order = "dmy" (day first) or "mdy" (month first).'
            raise AmbiguousError(message, mend)
    return (first, second) if date_order == "dmy" else (second, first)


def _split_zone(clock: str) -> tuple[str, int | None]:
    found = ZONE.search(clock)
    if not found:
        return clock, None
    ahead = int(found["hours"] or 0) * 3600 + int(found["minutes"] or 0) * 60
    return clock[: found.start()], -ahead if found["sign"] == "-" else ahead

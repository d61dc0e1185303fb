"""The units in which a column may give its durations and times."""

import re

# A clock time without its colon, as 0830 and 08.30 are.
CLOCK_UNIT = "hhmm"
# Unlike 1:30 in any other column, 1:30 in this unit is a minute and a half.
STOPWATCH_UNIT = "mm:ss"
MINUTES_IN = {
    "milliseconds": 1 / 60_000,
    "seconds": 1 / 60,
    "hours": 60,
    "days": 1440,
    "weeks": 10_080,
}
NAMES = {
    "milliseconds": re.compile(r"ms|milliseconds?"),
    "seconds": re.compile(r"s|secs?|seconds?|sek"),
    "minutes": re.compile(r"mins?|minutes?|minuten|h?h:mm(:ss)?"),
    "hours": re.compile(r"h|hrs?|hours?|stunden|uur"),
    "days": re.compile(r"d|days?|tage"),
    "weeks": re.compile(r"wks?|weeks?"),
    CLOCK_UNIT: re.compile(r"hh\.?mm"),
    STOPWATCH_UNIT: re.compile(r"m?m:ss"),
}


def unit_named(text: str) -> str | None:
    """The unit of time that a text such as `hrs` or `in hours` names."""
    name = text.strip(" .").casefold().removeprefix("in ")
    return next((unit for unit, spelling in NAMES.items() if spelling.fullmatch(name)), None)


def in_minutes(number: float, unit: str | None) -> float:
    """Rounded where a product would be off by a hair: 0.07 hours are 4.2 minutes."""
    factor = MINUTES_IN.get(unit or "minutes", 1.0)
    return number if factor == 1 else round(number * factor, 9)

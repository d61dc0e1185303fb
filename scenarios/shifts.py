"""The table `shifts`, which any kind can have, and the calendars that it gives with `downtime`."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from scenarios.calendar import DAY, WEEK, Calendar, Shift
from scenarios.clock import Clock
from scenarios.faults import Fault, quoted
from scenarios.tables import Cell, Column, Row, Table, TableSpec
from scenarios.windows import Window

# The times of day are text, so that they have no say in the form of the scenario's times.
SHIFTS = TableSpec(
    "shifts",
    (
        Column("resource", help="Empty for all that have no rows of their own.", required=False),
        Column("days", help="The days on which it starts: Mon-Fri, Sat, Sun or daily."),
        Column("start", help="The time of day, as 06:00."),
        Column("end", help="The time of day. At or before the start, it is on the next day."),
        Column("from", Cell.TIME, "The first day on which the row holds.", False, minimum=None),
        Column("until", Cell.TIME, "The last day on which the row holds.", False, minimum=None),
    ),
    "Working hours, which repeat every week. Without any, work goes on round the clock.",
    required=False,
    ordered=("from", "until"),
)

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_SETS = {
    **dict.fromkeys(("daily", "everyday", "all", "*"), range(7)),
    **dict.fromkeys(("weekdays", "weekday"), range(5)),
    **dict.fromkeys(("weekends", "weekend"), range(5, 7)),
}
DAY_RANGE = re.compile(r"\s*(?:[-\u2010-\u2015]|\.\.|\bto\b|\bthrough\b)\s*")
TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?|h)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
# A time cell that has lost its format is a fraction of a day. It never ends in 0, as 0.30 does.
DAY_FRACTION = re.compile(r"0[.,]\d*[1-9]")
# 600 could be 06:00, or minute 600.
DOUBTFUL_TIME = re.compile(r"[1-9]\d{2,3}")


def parse_days(text: str) -> list[int] | None:
    """The days of the week that a cell names, with Monday as 0. None if it cannot be read."""
    plain = DAY_RANGE.sub("-", text.casefold().replace("every day", "daily"))
    days: set[int] = set()
    for part in filter(None, re.split(r"[\s,;/&+.]+|\band\b", plain.replace(".-", "-"))):
        if part in DAY_SETS:
            days.update(DAY_SETS[part])
            continue
        ends = [_day(name) for name in part.split("-")]
        if len(ends) > 2 or min(ends) < 0:
            return None
        days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(days) or None


def _day(name: str) -> int:
    found = (i for i, day in enumerate(DAYS) if len(name) > 1 and f"{day}s".startswith(name))
    return next(found, -1)


def parse_time_of_day(text: str) -> float | None:
    """Minutes after midnight, up to 48:00. None if the cell is no time of day beyond doubt."""
    if DAY_FRACTION.fullmatch(text):
        return round(float(text.replace(",", ".")) * DAY * 60) / 60
    found = TIME_OF_DAY.fullmatch(text.casefold())
    if not found or (DOUBTFUL_TIME.fullmatch(text) and int(text) <= DAY):
        return None
    hour = int(found["hour"])
    if hour > (12 if found["half"] else 24 if text.isdigit() else 47):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    return hour * 60 + int(found["minute"] or 0) + int(found["second"] or 0) / 60


def _hours(row: Row) -> tuple[float | None, float | None]:
    """A row's start and end. One that is beyond doubt, such as 0600, shows how to read 1400."""
    texts = row["start"], row["end"]
    times = [parse_time_of_day(text) for text in texts]
    if all(re.fullmatch(r"\d{3,4}", text) for text in texts) and times != [None, None]:
        times = [parse_time_of_day(f"{text[:-2]}:{text[-2:]}") for text in texts]
    return times[0], times[1]


def shift_faults(table: Table) -> Iterator[Fault]:
    """The cells of `shifts` that cannot be read."""
    for index, row in enumerate(table.rows):
        if parse_days(row["days"]) is None:
            message = f"{quoted(row['days'])} names no days of the week."
            yield table.fault(index, "days", message, "Write Mon-Fri, or Sat, Sun, or daily.")
        for column, time in zip(("start", "end"), _hours(row), strict=True):
            if time is None:
                message = f"{quoted(row[column])} is not a time of day."
                yield table.fault(index, column, message, "Write it as 06:00 or 22:30.")


def monday_of(clock: Clock) -> float:
    """The time of the last Monday 00:00 at or before minute 0. Without dates, day 1 is a Monday."""
    return -(clock.origin.weekday() * DAY + clock.start_of_day)


def shifts_of(row: Row, monday: float) -> Iterator[Shift]:
    """A row's shift on each of its days. A row that `shift_faults` refuses has none."""
    start, end = _hours(row)
    if start is None or end is None:
        return
    length = (end - start) % DAY or DAY

    def limit(time: float | None, begins: float, default: float) -> float:
        """A night shift belongs to the day on which it starts, so a date never cuts it in two."""
        if time is None:
            return default
        into = (time - begins) % WEEK
        return time + length - into if (time - monday) % DAY == 0 and 0 < into < length else time

    for day in parse_days(row["days"]) or ():
        begins = monday + day * DAY + start
        since, until = limit(row["from"], begins, -math.inf), limit(row["until"], begins, math.inf)
        yield Shift(begins, begins + length, since, until)


class Calendars:
    """The calendars of a scenario's resources. Resources with the same hours share one.

    `members` gives the resources that a name in either table stands for, as a group's does.
    """

    def __init__(
        self,
        shifts: Iterable[Row],
        downtime: Iterable[Row],
        clock: Clock,
        members: Callable[[str], Sequence[str]] = lambda name: [name],
    ) -> None:
        # By resource. Under "" stand the rows that name none.
        self.rosters: dict[str, list[Shift]] = defaultdict(list)
        self.stops: dict[str, list[Window]] = defaultdict(list)
        for row in shifts:
            for name in members(row["resource"]) if row["resource"] else [""]:
                self.rosters[name] += shifts_of(row, monday_of(clock))
        for row in downtime:
            for name in members(row["resource"]) if row["resource"] else [""]:
                self.stops[name].append((row["start"], row["end"]))
        self._by_hours: dict[object, Calendar] = {}

    def of(self, *resources: str, aids: tuple[str, ...] = ()) -> Calendar:
        """When resources can work together, and with aids, such as tools.

        An aid has only its own rows. It follows neither the common shifts nor the holidays.
        """
        names = [*(name if name in self.rosters else "" for name in resources), *aids]
        rosters = tuple(dict.fromkeys(tuple(self.rosters[n]) for n in names if n in self.rosters))
        stops = tuple(s for name in (*resources, *aids) if name for s in self.stops.get(name, ()))
        holidays = tuple(self.stops.get("", ()) if resources else ())
        if not rosters:
            # Where nobody goes home, a holiday is a stop like any other.
            stops, holidays = stops + holidays, ()
        if (hours := (rosters, stops, bool(holidays))) not in self._by_hours:
            self._by_hours[hours] = Calendar(rosters, stops, holidays)
        return self._by_hours[hours]

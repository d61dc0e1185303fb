"""The form in which a scenario gives its times."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

# Clock times have no date. They are held on this day, so that all arithmetic is on datetimes.
FIRST_DAY = datetime(2001, 1, 1)


def date_text(moment: datetime) -> str:
    """A date as 2026-03-02 06:30, with seconds only if it has any."""
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def clock_text(since_midnight: timedelta) -> str:
    """A clock time as 06:30, or as 26:30 on the next day, with seconds only if it has any."""
    minutes, seconds = divmod(round(abs(since_midnight.total_seconds())), 60)
    sign = "-" if since_midnight < timedelta() else ""
    return f"{sign}{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")


@dataclass(frozen=True)
class Clock:
    """Inside the product a time is minutes from `origin`. Users see it in their own `form`."""

    form: Literal["minutes", "clock", "date"] = "minutes"
    origin: datetime = FIRST_DAY

    @property
    def tolerance(self) -> float:
        """How far two times may differ, in minutes, through being written and read back."""
        return 1e-5 if self.form == "minutes" else 1 / 60 + 1e-5

    @property
    def start_of_day(self) -> float:
        """Minutes from midnight to time 0."""
        return self.origin.hour * 60 + self.origin.minute + self.origin.second / 60

    def moment(self, minutes: float) -> datetime:
        """The date and time of a number of minutes, to the second."""
        return self.origin + timedelta(seconds=round(minutes * 60))

    def write(self, minutes: float) -> str:
        """A time for a file. Clock times go on past 24:00, so the day is never in doubt."""
        if self.form == "minutes":
            return f"{round(minutes, 6) + 0.0:.6f}".rstrip("0").rstrip(".")
        moment = self.moment(minutes)
        return date_text(moment) if self.form == "date" else clock_text(moment - FIRST_DAY)

    def show(self, minutes: float) -> str:
        """A time for a sentence, to the minute."""
        if self.form == "minutes":
            return f"minute {minutes:,.0f}"
        return self.write(round(minutes + self.start_of_day) - self.start_of_day)

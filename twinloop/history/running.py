"""When a plant was running, as far as the times of its stops tell.

A log of stops does not say when the line was switched off, and that time is not uptime.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.clock import Clock
from scenarios.distributions import Floats
from twinloop.history.samples import DAY
from twinloop.history.spans import merged

# Hours or weekdays count as closed when it is this unlikely that no stop began in them by chance.
CLOSED_CHANCE = 0.001
MIN_CLOSED_MINUTES = 120
# With this many stops on a usual day, a day without any was a day off.
MIN_STOPS_A_DAY = 5
# With this many, a day's first and last stop are close to the ends of its work.
DENSE_STOPS_A_DAY = 10
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Running(NamedTuple):
    """Each stretch is an array of windows, a row each. An uptime goes on from one window into the
    next, but not into the next stretch, as it is not known how long the plant ran between those.
    """

    stretches: list[Floats]
    note: str


def running_of(stops: Floats, clock: Clock) -> Running:
    """`stops` has the start and the end of every resource's stops."""
    starts, first, last = stops[:, 0], stops[:, 0].min(), stops[:, 1].max()
    closes, closed = _closed_hours(starts) if last - first > DAY else (0.0, 0.0)
    # A working day is counted from when the plant opens, so that a night shift stays whole.
    opens = (closes + closed) % DAY if closed else 0.0
    day = np.floor((starts - opens) / DAY + 1e-9).astype(np.int64)
    days, counts = np.unique(day, return_counts=True)
    usual = float(np.median(counts))
    if usual >= DENSE_STOPS_A_DAY:
        return _between_stops(stops, day, bool(closed))
    notes = []
    if closed:
        notes.append(f"from {_time_of_day(closes, clock)} to {_time_of_day(opens, clock)}")
    if usual >= MIN_STOPS_A_DAY:
        notes += ["on days without a stop"] if len(days) <= np.ptp(days) else []
    else:
        days = np.arange(days[0], days[-1] + 1)
        off = _closed_weekdays(day)
        days = days[~np.isin(days % 7, off)]
        origin = clock.origin.weekday() if clock.form == "date" else 0
        notes += [f"on {WEEKDAYS[(origin + weekday) % 7]}s" for weekday in off]
    windows = (opens + days * DAY)[:, None] + [0.0, DAY - closed]
    note = "The plant is taken to have run all the time from its first stop to its last."
    if notes:
        note = (
            f"No stop begins {', or '.join(notes)}, so the plant is taken to be off then, "
            "and that time is not uptime."
        )
    return Running([merged(windows.clip(first, last))], note)


def _between_stops(stops: Floats, day: np.ndarray, closes_daily: bool) -> Running:
    """A stretch for each working day, or for each unbroken run of them."""
    order = np.argsort(day, kind="stable")
    breaks = np.flatnonzero(np.diff(day[order]) > (0 if closes_daily else 1)) + 1
    stretches = [
        np.array([[own[:, 0].min(), own[:, 1].max()]]) for own in np.split(stops[order], breaks)
    ]
    if len(stretches) == 1:
        return Running(stretches, "The plant is taken to have run from its first stop to its last.")
    unit = "days" if closes_daily else "runs of days"
    return Running(
        stretches,
        f"The stops lie in {len(stretches):,} {unit}. The plant is taken to have run from the "
        "first stop of each to its last, and the time between them is not uptime.",
    )


def _closed_hours(starts: Floats) -> tuple[float, float]:
    """The time of day from which no stop begins, and for how long; 0 if chance explains it."""
    times = np.sort(starts % DAY)
    gaps = np.diff(times, append=times[0] + DAY)
    longest, count = float(gaps.max()), len(np.unique(times))
    chance = count * (1 - longest / DAY) ** (count - 1)
    # Stops that all begin at one time have dates but no times of day.
    if longest < MIN_CLOSED_MINUTES or chance >= CLOSED_CHANCE or count == 1:
        return 0.0, 0.0
    # The first and the last stop lie, on average, one usual gap inside the working hours.
    margin = (DAY - longest) / (count - 1)
    return float(times[gaps.argmax()]) + margin, longest - 2 * margin


def _closed_weekdays(day: np.ndarray) -> list[int]:
    off = sorted(set(range(7)).difference((day % 7).tolist()))
    chance = math.comb(7, len(off)) * (1 - len(off) / 7) ** len(np.unique(day))
    return off if chance < CLOSED_CHANCE else []


def _time_of_day(minutes: float, clock: Clock) -> str:
    hours, rest = divmod(round(minutes + clock.start_of_day) % round(DAY), 60)
    return f"{hours:02d}:{rest:02d}"

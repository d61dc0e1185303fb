"""The calendars of `scenarios/calendar.py`, for compiled simulators.

All calendars share the arrays of one `Hours`. An *owner* is any record with the integer fields
`OWNER_FIELDS`, which say where its calendar lies in them. A calendar without shifts has stops
only, and work simply steps over those. One with shifts also has periods, which include its stops.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import record, unsigned
from optimizer.compiled.inlining import inlined, no_refcount
from scenarios.calendar import FAR_FUTURE, SLACK, WEEK, Calendar, Pause, Week

ANYWHERE, OFF_SHIFT, NOWHERE = int(Pause.ANYWHERE), int(Pause.OFF_SHIFT), int(Pause.NOWHERE)

# `last_stop` is a stop that never comes. The periods are a half-open range, empty without shifts.
OWNER_FIELDS = "first_stop last_stop first_period end_period"
# `since` is the end of the stop before.
STOP = record(floats="since start end")
# As `scenarios.calendar.Period`. `reached` is the count of working minutes at its end, `weekly`
# those of its week, and `longest` that week's longest stretch.
PERIOD = record(floats="start end base reached weekly longest", ints="first_window end_window")
# In minutes from the start of a week. `before` is the week's working minutes before the window.
WINDOW = record(floats="start end before")


class Hours(NamedTuple):
    """The record arrays of all calendars. Times are in minutes."""

    stops: Any
    periods: Any
    windows: Any


class HoursBuilder:
    """Collects calendars, each once, and turns them into arrays."""

    def __init__(self) -> None:
        self._stops: list[tuple[float, ...]] = []
        self._periods: list[tuple[float, ...]] = []
        self._windows: list[tuple[float, ...]] = []
        self._owners: dict[Calendar, tuple[int, int, int, int]] = {}
        self._weeks: dict[Week, tuple[int, int]] = {}

    def add(self, calendar: Calendar) -> tuple[int, int, int, int]:
        """The values of `OWNER_FIELDS` for an owner of this calendar."""
        if calendar not in self._owners:
            self._owners[calendar] = *self._add_stops(calendar), *self._add_periods(calendar)
        return self._owners[calendar]

    def build(self) -> Hours:
        """The arrays of the calendars that have been added."""
        tables = (self._stops, STOP), (self._periods, PERIOD), (self._windows, WINDOW)
        return Hours(*(np.array(rows, dtype).view(np.recarray) for rows, dtype in tables))

    def _add_stops(self, calendar: Calendar) -> tuple[int, int]:
        first, since = len(self._stops), -math.inf
        for start, end in [] if calendar.is_always_open else [*calendar.stops, (math.inf,) * 2]:
            self._stops.append((since, start, end))
            since = end
        return first, first + len(calendar.stops)

    def _add_periods(self, calendar: Calendar) -> tuple[int, int]:
        first = len(self._periods)
        for start, end, week, base in calendar.periods if calendar.has_shifts else ():
            if week not in self._weeks:
                self._weeks[week] = len(self._windows), len(self._windows) + len(week.windows)
                self._windows += [(*w, b) for w, b in zip(week.windows, week.before, strict=True)]
            reached = base + week.worked(end) if end < math.inf else math.inf
            sizes = week.minutes, week.longest, *self._weeks[week]
            self._periods.append((start, end, base, reached, *sizes))
        return first, len(self._periods)


@inlined
def has_shifts(owner: Any) -> bool:
    """Whether the owner's calendar has a weekly pattern."""
    return bool(owner.first_period != owner.end_period)


@inlined
def is_always_open(owner: Any) -> bool:
    """Whether the owner has neither shifts nor stops."""
    return bool(owner.first_stop == owner.last_stop and not has_shifts(owner))


@inlined
def next_stop(stops: Any, owner: Any, guess: int, ready: float) -> int:
    """The first of the owner's stops that ends after `ready`. A right `guess` saves the search."""
    low, high = owner.first_stop, owner.last_stop
    if low <= guess <= high:
        guessed = stops[unsigned(guess)]
        if guessed.since <= ready < guessed.end:
            return guess
    while low < high:
        middle = (low + high) >> 1
        if stops[middle].end <= ready:
            low = middle + 1
        else:
            high = middle
    return int(low)


@inlined
def run(
    hours: Hours, owner: Any, stop: int, ready: float, expected: float, minutes: float, pause: int
) -> tuple[float, float]:
    """The start and end of work, on a calendar that is not always open.

    It starts once its `expected` minutes fit without a pause that it may not make, and then takes
    `minutes`, pausing wherever it has to. `stop` is the owner's `next_stop` from `ready`.
    """
    if has_shifts(owner):
        return _run_in_shifts(hours, owner, stop, ready, expected, minutes, pause)
    return run_between_stops(hours.stops, stop, ready, expected, minutes, pause)


@inlined
def run_between_stops(
    stops: Any, stop: int, ready: float, expected: float, minutes: float, pause: int
) -> tuple[float, float]:
    """As `run`, for an owner without shifts."""
    if ready + max(expected, minutes) <= stops[unsigned(stop)].start + SLACK:
        return ready, ready + minutes
    room = min(expected, 2 * SLACK) if pause == ANYWHERE else expected
    while ready + room > stops[stop].start + SLACK:
        ready = stops[stop].end
        stop += 1
    start = ready
    while ready + minutes > stops[stop].start + SLACK:
        minutes -= max(0.0, stops[stop].start - ready)
        ready = stops[stop].end
        stop += 1
    return start, ready + minutes


@no_refcount
def finish(hours: Hours, owner: Any, start: float, minutes: float) -> float:
    """When work ends that pauses whenever the owner is closed."""
    if is_always_open(owner) or minutes <= 0:
        return start + minutes
    stop = next_stop(hours.stops, owner, -1, start)
    return run(hours, owner, stop, start, minutes, minutes, ANYWHERE)[1]


@no_refcount
def next_working(hours: Hours, owner: Any, time: float) -> float:
    """The first working moment at or after this time."""
    if is_always_open(owner):
        return time
    return run(hours, owner, next_stop(hours.stops, owner, -1, time), time, 1.0, 1.0, ANYWHERE)[0]


@inlined
def _walk_week(hours: Hours, period: Any, ready: float, minutes: float) -> tuple[float, float]:
    """The start and end of work if the period's pattern held for ever, a window at a time."""
    windows, first, last = hours.windows, period.first_window, period.end_window - 1
    monday = np.floor(ready * (1 / WEEK)) * WEEK
    index = first
    for other in range(first, last + 1):
        index += monday + windows[other].end <= ready + SLACK
    start = np.inf
    while True:
        if index > last:
            index, monday = first, monday + WEEK
        ready = max(ready, monday + windows[index].start)
        start, room = min(start, ready), monday + windows[index].end - ready
        if minutes <= room + SLACK:
            return start, ready + minutes
        minutes, index = minutes - room, index + 1


@no_refcount
def _run_in_shifts(
    hours: Hours, owner: Any, stop: int, ready: float, expected: float, minutes: float, pause: int
) -> tuple[float, float]:
    # Most work is short and meets no stop or holiday, so it needs no count of working minutes.
    period = _period_at(hours, owner, ready)
    if pause != NOWHERE and max(minutes, expected) < period.weekly < WEEK:
        start, end = _walk_week(hours, period, ready, minutes)
        needed = end
        if pause == OFF_SHIFT and expected > minutes and stop < owner.last_stop:
            needed = _walk_week(hours, period, ready, expected)[1]
        if needed < period.end - SLACK:
            return start, end
    return _run_by_counts(hours, owner, stop, ready, expected, minutes, pause)


@no_refcount
def _run_by_counts(
    hours: Hours, owner: Any, stop: int, ready: float, expected: float, minutes: float, pause: int
) -> tuple[float, float]:
    if pause == NOWHERE:
        ready = _room_for(hours, owner, ready, expected)
    while True:
        worked = _worked(hours, owner, ready)
        start = max(ready, _window_at(hours, owner, worked + SLACK)[0])
        while stop < owner.last_stop and hours.stops[stop].end <= start:
            stop += 1
        if pause != OFF_SHIFT or stop == owner.last_stop:
            break
        if _finish(hours, owner, start, worked, expected) <= hours.stops[stop].start + SLACK:
            break
        ready = hours.stops[stop].end
    return start, _finish(hours, owner, start, worked, minutes)


@inlined
def _finish(hours: Hours, owner: Any, start: float, worked: float, minutes: float) -> float:
    opens, _, closed = _window_at(hours, owner, worked + max(SLACK, minutes - SLACK))
    return start + minutes if opens <= start else worked + minutes + closed


@inlined
def _period_at(hours: Hours, owner: Any, time: float) -> Any:
    low, high = owner.first_period, owner.end_period - 1
    while low < high:
        middle = (low + high) >> 1
        if hours.periods[middle].end <= time:
            low = middle + 1
        else:
            high = middle
    return hours.periods[low]


@no_refcount
def _worked(hours: Hours, owner: Any, time: float) -> float:
    """A count of working minutes, which only grows with the time."""
    period = _period_at(hours, owner, time)
    if period.weekly == WEEK:
        return float(period.base + time)
    weeks = np.floor(time / WEEK)
    rest, worked = time - weeks * WEEK, period.base + weeks * period.weekly
    # A week has few windows, so a scan is as quick as a bisection.
    for index in range(period.end_window - 1, period.first_window - 1, -1):
        window = hours.windows[index]
        if window.start <= rest:
            return float(worked + window.before + min(rest, window.end) - window.start)
    return float(worked)


@no_refcount
def _window_at(hours: Hours, owner: Any, worked: float) -> tuple[float, float, float]:
    """The window in which the count reaches `worked`, and its times less their counts."""
    low, high = owner.first_period, owner.end_period - 1
    while low < high:
        middle = (low + high) >> 1
        if hours.periods[middle].reached <= worked:
            low = middle + 1
        else:
            high = middle
    period = hours.periods[low]
    if period.weekly == WEEK:
        return period.start, period.end, -period.base
    weeks = np.floor((worked - period.base) / period.weekly)
    counted, index = period.base + weeks * period.weekly, period.end_window - 1
    while index > period.first_window and counted + hours.windows[index].before > worked:
        index -= 1
    window = hours.windows[index]
    start, end = weeks * WEEK + window.start, weeks * WEEK + window.end
    return max(start, period.start), min(end, period.end), start - counted - window.before


@no_refcount
def _room_for(hours: Hours, owner: Any, ready: float, minutes: float) -> float:
    """The start of the first stretch that holds all of the work."""
    while True:
        start, end, _ = _window_at(hours, owner, _worked(hours, owner, ready) + SLACK)
        start = max(ready, start)
        while start + minutes > end + SLACK:
            opens, closes, _ = _window_at(hours, owner, _worked(hours, owner, end) + SLACK)
            if opens > end + SLACK:
                break
            end = closes
        if start + minutes <= end + SLACK:
            return start
        period, ready = _period_at(hours, owner, end), end
        if period.longest < minutes - SLACK:
            # Only a stretch that runs on into the next period can be long enough.
            if period.end == np.inf:
                return max(ready, FAR_FUTURE)
            ready = max(ready, period.end - period.longest)

"""When a resource can work: weekly shifts, less holidays and stops.

Time is cut into periods, in each of which one weekly pattern holds. The working minutes up to any
moment then follow from two bisections and a division, and so does the reverse, however many
nights lie between. `scenarios/shifts.py` builds calendars from a scenario's tables.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from scenarios.windows import Window, merged

DAY = 1440
WEEK = 7 * DAY
# Work that overruns a stretch by less than this, through rounding, still fits into it.
SLACK = 1e-6
# Work for which a calendar has no room left is put here, twenty years on, so that every time
# stays finite and a search steers away from it. The rule checker refuses such a plan.
FAR_FUTURE = 7320.0 * DAY


class Pause(IntEnum):
    """Where a piece of work may be interrupted."""

    ANYWHERE = 0
    OFF_SHIFT = 1  # overnight and over holidays, but not by a stop
    NOWHERE = 2


class Shift(NamedTuple):
    """Working time that repeats every week, between two moments."""

    start: float  # of any one of its occurrences
    end: float
    since: float = -math.inf
    until: float = math.inf


class Week:
    """A pattern that repeats for ever. Its windows lie between minute 0 and minute `WEEK`."""

    def __init__(self, windows: Iterable[Window]) -> None:
        pieces = []
        for start, end in windows:
            start, end = start % WEEK, start % WEEK + min(end - start, WEEK)
            pieces += [(start, min(end, WEEK)), (0.0, max(0.0, end - WEEK))]
        self.windows = merged(pieces)
        lengths = [end - start for start, end in self.windows]
        *self.before, self.minutes = accumulate(lengths, initial=0.0)
        self._starts = [start for start, _ in self.windows]
        wraps = len(lengths) > 1 and self.windows[0][0] == 0 and self.windows[-1][1] == WEEK
        self.longest = max([0.0, *lengths, lengths[0] + lengths[-1] if wraps else 0.0])
        if self.minutes == WEEK:
            self.longest = math.inf

    def worked(self, time: float) -> float:
        """The working minutes from minute 0 to this time."""
        if self.minutes == WEEK:
            return time
        weeks, rest = divmod(time, WEEK)
        index = bisect_right(self._starts, rest) - 1
        if index < 0:
            return weeks * self.minutes
        start, end = self.windows[index]
        return weeks * self.minutes + self.before[index] + min(rest, end) - start

    def window_at(self, worked: float) -> tuple[float, float, float]:
        """The window in which so many minutes are reached, and the closed minutes before it."""
        if self.minutes == WEEK:
            return -math.inf, math.inf, 0.0
        weeks, rest = divmod(worked, self.minutes)
        index = bisect_right(self.before, rest) - 1
        start, end = (weeks * WEEK + time for time in self.windows[index])
        return start, end, start - weeks * self.minutes - self.before[index]


ALWAYS, CLOSED = Week([(0.0, WEEK)]), Week([])


class Period(NamedTuple):
    """A span with one pattern. Within it, `base + week.worked(time)` counts working minutes."""

    start: float
    end: float
    week: Week
    base: float


class Calendar:
    """The working time of a resource, or of several that are needed together.

    Each of `rosters` holds the shifts of one resource, and work needs all of them; with none, it
    goes on round the clock. `holidays` are closed like nights. `stops` are planned downtime,
    which some work may not be interrupted by.
    """

    def __init__(
        self,
        rosters: Sequence[Sequence[Shift]] = (),
        stops: Iterable[Window] = (),
        holidays: Iterable[Window] = (),
    ) -> None:
        stops, holidays = merged(stops), merged(holidays)
        self.has_shifts = bool(rosters or holidays)
        self.is_always_open = not (self.has_shifts or stops)
        # The same without its stops.
        self.shifts: Calendar = Calendar(rosters, (), holidays) if stops else self
        # A stop that falls into closed time takes nothing away, and interrupts nothing.
        self.stops = tuple(stop for stop in stops if self.shifts.minutes_up(*stop) > 0)
        self._stop_ends = [end for _, end in self.stops]
        changes = _without(_patterns(rosters), merged([*self.stops, *holidays]))
        # When its last shift has ended for good; infinite for a calendar that goes on.
        self.runs_out = math.inf
        if not changes[-1][1].minutes:
            self.runs_out = changes[-1][0]
            changes.append((FAR_FUTURE, ALWAYS))
        self.periods = _periods(changes)
        self._starts = [period.start for period in self.periods]
        # The answer to the last `stretch`, and the time from which it holds. A simulation asks
        # about the same one many times in a row.
        self._last = (math.inf, math.inf, math.inf)
        self._reached = [p.base + p.week.worked(p.end) for p in self.periods[:-1]]

    @classmethod
    def weekly(
        cls,
        windows: Iterable[Window],
        stops: Iterable[Window] = (),
        holidays: Iterable[Window] = (),
        monday: float = 0.0,
    ) -> Self:
        """From windows in minutes after Monday 00:00. `monday` is the time of any such midnight."""
        return cls([[Shift(monday + a, monday + b) for a, b in windows]], stops, holidays)

    def next_working(self, time: float) -> float:
        """The first working moment at or after this time."""
        if self.is_always_open:
            return time
        since, opens, closes = self._last
        if since <= time < closes - 2 * SLACK:
            return max(time, opens)
        return max(time, self._window_at(self._worked(time) + SLACK)[0])

    def finish(self, start: float, minutes: float) -> float:
        """When work ends that pauses whenever the resource is closed."""
        if self.is_always_open or minutes <= 0:
            return start + max(0.0, minutes)
        worked = self._worked(start)
        opens, _, closed = self._window_at(worked + max(SLACK, minutes - SLACK))
        return start + minutes if opens <= start else worked + minutes + closed

    def minutes_up(self, start: float, end: float) -> float:
        """The working minutes between two times."""
        if self.is_always_open:
            return max(0.0, end - start)
        return max(0.0, self._worked(end) - self._worked(start))

    def stretch(self, time: float) -> Window:
        """The first working moment at or after this time, and when work is next interrupted."""
        if self.is_always_open:
            return time, math.inf
        since, start, end = self._last
        if since <= time < end - 2 * SLACK:
            return max(time, start), end
        start, end, _ = self._window_at(self._worked(time) + SLACK)
        while end < math.inf:
            opens, closes, _ = self._window_at(self._worked(end) + SLACK)
            if opens > end + SLACK:
                break
            end = closes
        self._last = min(time, start), start, end
        return max(time, start), end

    def fit(self, ready: float, minutes: float, pause: Pause = Pause.ANYWHERE) -> Window:
        """The first start from `ready` of work of this length, and its end."""
        if self.is_always_open or minutes <= 0:
            return ready, ready + minutes
        start, closes = self.stretch(ready)
        if start + minutes < closes - 2 * SLACK:
            return start, start + minutes
        if pause == Pause.NOWHERE:
            ready = self._room_for(ready, minutes)
        while True:
            start = self.next_working(ready)
            stop = bisect_right(self._stop_ends, start)
            if pause != Pause.OFF_SHIFT or stop == len(self.stops):
                break
            if self.shifts.finish(start, minutes) <= self.stops[stop][0] + SLACK:
                break
            ready = self.stops[stop][1]
        return start, self.finish(start, minutes)

    def uptimes(self, start: float, end: float) -> list[Window]:
        """The stretches of working time between two times."""
        stretches = []
        while start < end:
            opens, start = self.stretch(start)
            if opens < end - SLACK:
                stretches.append((opens, min(start, end)))
        return stretches

    def closed(self, start: float, end: float) -> list[Window]:
        """The stretches between two times in which nothing can be done."""
        edges = [start, *(time for window in self.uptimes(start, end) for time in window), end]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]

    def _worked(self, time: float) -> float:
        period = self.periods[bisect_right(self._starts, time) - 1]
        return period.base + period.week.worked(time)

    def _window_at(self, worked: float) -> tuple[float, float, float]:
        period = self.periods[bisect_right(self._reached, worked)]
        start, end, closed = period.week.window_at(worked - period.base)
        return max(start, period.start), min(end, period.end), closed - period.base

    def _room_for(self, ready: float, minutes: float) -> float:
        """The start of the first stretch that holds all of the work."""
        while True:
            start, end = self.stretch(ready)
            if start + minutes <= end + SLACK:
                return start
            period = self.periods[bisect_right(self._starts, end) - 1]
            ready = end
            if period.week.longest < minutes - SLACK:
                # Only a stretch that runs on into the next period can be long enough.
                if period.end == math.inf:
                    return max(ready, FAR_FUTURE)
                ready = max(ready, period.end - period.week.longest)


Change = tuple[float, Week]  # from this time on, this pattern holds


def _patterns(rosters: Sequence[Sequence[Shift]]) -> Iterator[Change]:
    times = {time for roster in rosters for shift in roster for time in shift[2:]}
    for time in sorted((times | {-math.inf}) - {math.inf}):
        active = (tuple(s[:2] for s in roster if s.since <= time < s.until) for roster in rosters)
        yield time, _common_week(tuple(active))


@lru_cache(maxsize=1024)
def _common_week(patterns: tuple[tuple[Window, ...], ...]) -> Week:
    common = ALWAYS
    for pattern in patterns:
        pairs = ((one, other) for one in Week(pattern).windows for other in common.windows)
        overlaps = ((max(a, c), min(b, d)) for (a, b), (c, d) in pairs)
        common = Week((start, end) for start, end in overlaps if end > start)
    return common if common.minutes else CLOSED


def _without(patterns: Iterable[Change], closures: Sequence[Window]) -> list[Change]:
    """The changes of pattern once the closures are taken out, with no pattern twice in a row."""
    weeks = dict(patterns)
    edges = [time for closure in closures for time in closure]
    changes: list[Change] = []
    usual = ALWAYS
    for time in sorted({*weeks, *edges}):
        usual = weeks.get(time, usual)
        week = CLOSED if bisect_right(edges, time) % 2 else usual
        if not changes or week is not changes[-1][1]:
            changes.append((time, week))
    return changes


def _periods(changes: list[Change]) -> list[Period]:
    periods: list[Period] = []
    for (start, week), (end, _) in pairwise([*changes, (math.inf, CLOSED)]):
        base = 0.0
        if periods:
            base = periods[-1].base + periods[-1].week.worked(start) - week.worked(start)
        periods.append(Period(start, end, week, base))
    return periods

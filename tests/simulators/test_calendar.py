"""The calendar, in Python and compiled, against one that is kept a minute at a time."""

import math
from random import Random

import numpy as np
import pytest

from optimizer.compiled import calendar as compiled
from optimizer.compiled.arrays import record
from optimizer.compiled.jit import compiled as jitted
from scenarios.calendar import DAY, FAR_FUTURE, WEEK, Calendar, Pause, Shift
from scenarios.shifts import parse_days, parse_time_of_day

FIRST, LAST = -WEEK, 9 * WEEK
MINUTES = np.arange(FIRST, LAST)


def random_calendar(rng):
    """The calendar, and for each minute whether it is on shift, and whether it is in a stop."""
    on_shift, rosters = np.ones(len(MINUTES), bool), []
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        # One long shift that all rosters share keeps some working time in every week.
        roster = [Shift(2 * DAY + 300, 2 * DAY + 900)]
        for _ in range(rng.randint(0, 8)):
            start = 60 * rng.randint(-200, 200)
            since = rng.choice([-math.inf, 30 * rng.randint(0, 900)])
            until = rng.choice([math.inf, 30 * rng.randint(0, 900)])
            roster.append(Shift(start, start + 60 * rng.choice([4, 8, 24, 70]), since, until))
        rosters.append(roster)
        covered = (
            ((MINUTES - s.start) % WEEK < s.end - s.start) & between(s.since, s.until)
            for s in roster
        )
        on_shift &= np.any(list(covered), axis=0)
    starts = [30 * rng.randint(-20, 900) for _ in range(rng.randint(0, 7))]
    spans = [(start, start + 30 * rng.randint(1, 90)) for start in starts]
    stops, holidays = spans[:5], spans[5:] if rosters else []
    for holiday in holidays:
        on_shift &= ~between(*holiday)
    stopped = np.any([between(*stop) for stop in [(0, 0), *stops]], axis=0)
    return Calendar(rosters, stops, holidays), on_shift, stopped


def between(start, end):
    return (start <= MINUTES) & (end > MINUTES)


def walk(on_shift, stopped, ready, minutes, pause):
    now, done, start = ready, 0, None
    while done < minutes:
        is_on_shift, is_stopped = on_shift[now - FIRST], stopped[now - FIRST]
        if is_on_shift and not is_stopped:
            start, done = start if done else now, done + 1
        elif pause == Pause.NOWHERE or (pause == Pause.OFF_SHIFT and is_on_shift):
            done = 0
        now += 1
    return start, now


@jitted
def fit_compiled(hours, owners, ready, minutes, pause):
    owner = owners[0]
    times = (
        compiled.next_working(hours, owner, ready),
        compiled.finish(hours, owner, ready, minutes),
    )
    if compiled.is_always_open(owner):
        return (ready, ready + minutes), times
    stop = compiled.next_stop(hours.stops, owner, -1, ready)
    return compiled.run(hours, owner, stop, ready, minutes, minutes, pause), times


def arrays_of(calendar):
    builder = compiled.HoursBuilder()
    builder.add(Calendar.weekly([(0, 60)], [(10, 20)]))
    owners = np.array([builder.add(calendar)], record(ints=compiled.OWNER_FIELDS))
    return builder.build(), owners.view(np.recarray)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_both_calendars_match_a_walk_through_the_minutes(seed):
    rng = Random(seed)
    calendar, on_shift, stopped = random_calendar(rng)
    arrays, up = arrays_of(calendar), on_shift & ~stopped
    lists = on_shift.tolist(), stopped.tolist()
    for _ in range(12):
        ready, minutes = 30 * rng.randint(-100, 800), rng.choice([1, 240, 480, 600, 437])
        pause = rng.choice(list(Pause))
        expected, plain = walk(*lists, ready, minutes, pause), walk(*lists, ready, minutes, 0)
        assert calendar.fit(ready, minutes, pause) == expected
        assert (calendar.next_working(ready), calendar.finish(ready, minutes)) == plain
        assert fit_compiled(*arrays, float(ready), float(minutes), int(pause)) == (expected, plain)
        end = ready + rng.randint(0, 2 * WEEK)
        working = up[between(ready, end)].sum()
        assert calendar.minutes_up(ready, end) == working
        assert sum(b - a for a, b in calendar.uptimes(ready, end)) == working
        assert sum(b - a for a, b in calendar.closed(ready, end)) == end - ready - working


def test_a_calendar_never_runs_out():
    weekdays = Calendar.weekly([(day * DAY + 480, day * DAY + 960) for day in range(5)])
    weeks = 10**7
    assert weekdays.finish(0, weeks * 2400 + 30) == weeks * WEEK + 510
    assert weekdays.minutes_up(-weeks * WEEK, weeks * WEEK) == 2 * weeks * 2400
    assert weekdays.runs_out == math.inf


@pytest.mark.slow
def test_work_without_room_is_put_off_and_does_not_hang():
    ended = Calendar([[Shift(0, 480, until=WEEK)]])
    assert (ended.runs_out, ended.finish(0, 500)) == (WEEK, FAR_FUTURE + 20)
    short = Calendar.weekly([(0, 480)])
    assert short.fit(0, 500, Pause.NOWHERE)[0] >= FAR_FUTURE
    assert fit_compiled(*arrays_of(short), 0.0, 500.0, int(Pause.NOWHERE))[0][0] >= FAR_FUTURE


def test_a_stretch_runs_on_over_the_end_of_the_week():
    nights = Calendar.weekly([(6 * DAY + 1320, 7 * DAY + 360)], monday=-100)
    assert nights.fit(300, 480, Pause.NOWHERE) == (6 * DAY + 1220, 7 * DAY + 260)


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", [0, 1, 2, 3, 4]),
        ("Sun-Thu", [0, 1, 2, 3, 6]),
        ("Sat, Sun", [5, 6]),
        ("DAILY", list(range(7))),
        ("Monday to Wednesday; Fri", [0, 1, 2, 4]),
        ("Tues. \u2013 Thurs.", [1, 2, 3]),
        ("S", None),
        ("Mon-Fry", None),
        ("1-5", None),
    ],
)
def test_days_are_read_as_people_write_them(text, days):
    assert parse_days(text) == days


def test_times_of_day_are_read_as_people_write_them():
    texts = {"06:00": 360, "6:30:00": 390, "24:00": 1440, "0630": 390, "6": 360, "2 pm": 840}
    texts |= {"0.25": 360, "0.30": 30, "7.30": 450, "2200": 1320, "600": None, "noon": None}
    assert {text: parse_time_of_day(text) for text in texts} == texts

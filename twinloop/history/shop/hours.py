"""Learns each machine's weekly working hours, and the days on which the whole shop stood still."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.calendar import DAY, WEEK
from scenarios.distributions import Floats
from scenarios.windows import Window
from twinloop.history.spans import WorkingTime, covered, runs

Flags = NDArray[np.bool_]

SLOT = 5  # minutes
SLOTS_A_DAY = DAY // SLOT
ALWAYS: list[Window] = [(0.0, WEEK)]
MIN_HISTORY = 6 * DAY
# Hours change over the years, so each quarter of a long history has its own.
PERIOD = 13 * WEEK
# A machine with fewer bookings, or seen on fewer days, is given the hours of the whole shop.
MIN_BOOKINGS, MIN_DAYS = 25, 8
# Times that are booked less than this, against the busiest, are overtime and not a shift.
MIN_USE = 0.1
# One weekday is given shorter hours than the others at this log-likelihood ratio.
MIN_EVIDENCE = 5.0
OVERTIME_RATE = 0.03  # the bookings that closed time is expected to have, against open time
# A stretch that bookings run through is closed if it lacks so many expected starts and ends.
MIN_MISSING_EVENTS = 12
MIN_NIGHT, MIN_WEEKEND = 4 * 60, 20 * 60  # minutes
MIN_BREAK, MIN_SHIFT = 30, 120  # anything shorter is noise
# A day with no booking at all is a holiday if its weekday usually has so many.
MIN_USUAL_BOOKINGS = 8


@dataclass(frozen=True)
class WorkingHours:
    """The working hours that the bookings show. Windows are minutes after Monday 00:00."""

    shop: list[Window]  # for a machine with too few bookings to show its own
    own: dict[str, list[Window]]
    use: dict[str, Floats]  # by machine, the share of weeks in which each slot was booked
    holidays: list[float]  # the midnights at which they began
    past: dict[str, WorkingTime]  # by machine, over the whole history

    def of(self, machine: str) -> list[Window]:
        """A machine's hours at the end of the history."""
        return self.own.get(machine, self.shop)


def learn_hours(bookings: pd.DataFrame, until: float, monday: float) -> WorkingHours:
    """`monday` is the time of any Monday 00:00. Less than a week shows no weekly pattern."""
    timed, first = bookings[bookings["timed"]], float(bookings["start"].min())
    if until - first < MIN_HISTORY:
        always = WorkingTime(np.array([first - WEEK]), np.array([until + WEEK]))
        return WorkingHours(
            ALWAYS, {}, {}, [], dict.fromkeys(bookings["machine"].cat.categories, always)
        )
    holidays = _holidays(timed, until, monday)
    count = max(1, round((until - first) / PERIOD))
    edges = [first - WEEK, *(until - PERIOD * np.arange(count - 1, 0, -1)), until + WEEK]
    machines = list(bookings["machine"].cat.categories)
    windows: dict[str, list[Floats]] = {machine: [] for machine in machines}
    by_period = dict(iter(timed.groupby(np.searchsorted(edges, timed["start"], "right") - 1)))
    for index in range(count):
        rows = by_period.get(index, timed)
        booked = {name: own for name, own in rows.groupby("machine", observed=True)}  # noqa: C416
        use = {name: _use(own, monday) for name, own in booked.items()}
        shop = _week(sum(use.values(), np.zeros(WEEK // SLOT)), rows, monday)
        own = {
            name: _week(use[name], own, monday)
            for name, own in booked.items()
            if len(own) >= MIN_BOOKINGS and (own["start"] // DAY).nunique() >= MIN_DAYS
        }
        for name in machines:
            week = own.get(name, shop)
            windows[name].append(_repeated(week, edges[index], edges[index + 1], monday))
    weeks = max(1.0, (until - max(first, edges[-2])) / WEEK)
    past = {name: _less(np.vstack(windows[name]), holidays) for name in machines}
    return WorkingHours(shop, own, {name: own / weeks for name, own in use.items()}, holidays, past)


def _use(rows: pd.DataFrame, monday: float) -> Floats:
    """For each slot of the week, in how many weeks the machine was booked then."""
    changes = np.zeros(WEEK + 1)
    whole_weeks = 0.0
    for times, sign in zip(covered(rows["start"], rows["end"]), (1, -1), strict=True):
        weeks, minutes = np.divmod(np.round(times - monday), WEEK)
        changes += sign * np.bincount(minutes.astype(int), minlength=WEEK + 1)
        whole_weeks -= sign * weeks.sum()
    return np.asarray((whole_weeks + np.cumsum(changes)[:WEEK]).reshape(-1, SLOT).mean(axis=1))


def _week(use: Floats, rows: pd.DataFrame, monday: float) -> list[Window]:
    """The weekly hours behind a machine's use. Weekdays share their hours unless they differ."""
    ended = rows["end"][~rows["running"]]
    moments = np.unique(np.concatenate([rows["start"], ended - 1e-3]).round(3))
    events = np.bincount(((moments - monday) % WEEK // SLOT).astype(int), minlength=len(use))
    # Each booking is one observation, however many slots it covers.
    per_slot = len(rows) / max(use.sum(), 1e-9)
    nights = _silent(_daily(use), _daily(events), MIN_NIGHT)
    silent = _silent(use, events, MIN_WEEKEND) | np.tile(nights, 7)
    if (use * ~silent).sum() > MIN_USE * use.sum():
        use = use * ~silent
    days = use.reshape(7, SLOTS_A_DAY)
    totals = days.sum(axis=1)
    working = days[totals >= MIN_USE * totals.max()]
    profile = working.mean(axis=0)
    is_open = np.outer(totals >= MIN_USE * totals.max(), profile >= MIN_USE * profile.max())
    usual = working.sum(axis=0) / np.maximum((working > 0).sum(axis=0), 1)
    for day, flags in zip(days, is_open, strict=True):
        evidence = day * math.log(1 / OVERTIME_RATE) - (1 - OVERTIME_RATE) * usual
        _close_unused(flags, per_slot * evidence)
    week = _tidy(is_open.ravel())
    return [(a * SLOT, b * SLOT) for a, b in runs(week)] or ALWAYS


def _daily(weekly: NDArray[np.number]) -> Floats:
    return np.asarray(weekly.reshape(7, SLOTS_A_DAY).sum(axis=0), float)


def _silent(use: Floats, events: NDArray[np.number], minutes: float) -> Flags:
    """Nights and weekends that a booking was left open through: nothing starts or ends in them."""
    turn = int(np.argmax(events))  # the ring is cut where it is certainly not silent
    use, silent = np.roll(use, -turn), np.zeros(len(use), bool)
    rate = events.sum() / max(use.sum(), 1e-9)
    for start, end in runs(np.roll(events, -turn) == 0):
        is_long = (end - start) * SLOT >= minutes
        silent[start:end] = is_long and rate * use[start:end].sum() >= MIN_MISSING_EVENTS
    return np.roll(silent, turn)


def _close_unused(is_open: Flags, evidence: Floats) -> None:
    """Close the stretches of a day whose summed evidence of being open is clearly negative."""
    while True:
        total = np.concatenate([[0.0], np.cumsum(evidence * is_open)])
        drop = np.maximum.accumulate(total) - total
        end = int(np.argmax(drop))
        if drop[end] < MIN_EVIDENCE:
            return
        is_open[int(np.argmax(total[: end + 1])) : end] = False


def _tidy(week: Flags) -> Flags:
    """Without very short breaks and shifts. The week is a ring, so it is laid out three times."""
    ring = np.tile(week, 3)
    for state, minutes in ((False, MIN_BREAK), (True, MIN_SHIFT)):
        for start, end in runs(ring == state):
            if (end - start) * SLOT < minutes:
                ring[start:end] = not state
    return ring[len(week) : 2 * len(week)]


def _repeated(week: list[Window], since: float, until: float, monday: float) -> Floats:
    """A weekly pattern's windows between two times, a row each."""
    mondays = np.arange(since - (since - monday) % WEEK, until, WEEK)
    windows = np.clip((mondays[:, None, None] + np.array(week)).reshape(-1, 2), since, until)
    return np.asarray(windows[windows[:, 1] > windows[:, 0]])


def _less(windows: Floats, holidays: list[float]) -> WorkingTime:
    # A holiday is given with its end first, and so counts as minus one span.
    days = np.array(holidays, float)
    starts, ends = np.append(windows[:, 0], days + DAY), np.append(windows[:, 1], days)
    return WorkingTime(*covered(starts, ends))


def _holidays(bookings: pd.DataFrame, until: float, monday: float) -> list[float]:
    days = ((bookings["start"].to_numpy() - monday) // DAY).astype(int)
    first = days.min()
    counts = np.bincount(days - first, minlength=int((until - monday) // DAY) - first)
    weekdays = (first + np.arange(len(counts))) % 7
    usual = pd.Series(counts).groupby(weekdays).transform("median").to_numpy()
    closed = np.flatnonzero((counts == 0) & (usual >= MIN_USUAL_BOOKINGS))
    return [monday + float(first + day) * DAY for day in closed]

"""Times each pallet that the job shop makes, where a warehouse's production run cannot.

A run has a line to itself, stops only when that does, and its pallets are ready at once. That does
not hold with shifts, people, lags, transfer batches, outside work or a machine that holds several
jobs. Each pallet then becomes a run of its own, of no length, at the time when it is ready.
"""

from collections.abc import Mapping

import numpy as np

from optimizer.chain.simulation.jobshop import ShopDays, ShopLink
from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import Records, Schedule
from optimizer.warehouse.arrays import RUN
from scenarios.calendar import SLACK, WEEK, Calendar
from scenarios.jobshop.problem import OUTSIDE, Key, ShopProblem


def needs_pallet_times(problem: ShopProblem, makers: list[Key]) -> bool:
    """Whether any of these operations may break what a production run takes for granted."""
    return any(
        option.lag
        or option.people
        or not option.machine
        or problem.capacity(option.machine) > 1
        or problem.calendar_of(option).has_shifts
        or any(own.last_batch for before in problem.before[key] for own in problem.options[before])
        for key in makers
        for option in problem.options[key]
    )


class PalletTimes:
    """A job's pallets come at an even pace in its last step's working time, and then its lag."""

    def __init__(self, shop: ShopLink, made: Mapping[Key, tuple], lines: Mapping[str, int]) -> None:
        """`made` has the RUN of each operation that makes pallets, but for its line and times."""
        self._shop, self._lines, state = shop, lines, shop.state
        self._windows: dict[Calendar, tuple[float, Floats]] = {}
        self._makers = [key for key in made if key not in state.started]
        self._operations = np.array([shop.numbers[key] for key in self._makers], np.int64)
        whole = np.array([made[key] for key in self._makers], RUN)
        # By pallet: its place in `_makers`, its run, and the share of its job's work that it needs.
        self._owners = np.repeat(np.arange(len(whole)), whole["count"])
        self._runs, self._shares = _split(whole)
        past = [np.zeros(0, RUN)]
        for key in (key for key in made if key in state.started):
            option, start, end, *_ = state.started[key]
            runs, shares = _split(np.array([made[key]], RUN))
            calendar = state.problem.calendar_of(option)
            minutes = calendar.minutes_up(start, end)
            runs["line"] = lines[option.machine or OUTSIDE]
            runs["start"] = [min(end, calendar.finish(start, share * minutes)) for share in shares]
            runs["start"] += option.lag
            past.append(runs)
        self._past = np.concatenate(past)

    def runs_of(self, schedule: Schedule, days: ShopDays, span: range, times: Records) -> Records:
        """The runs of each day of `span` in order of time, from the job shop's `times`."""
        problem, owners, shares = self._shop.state.problem, self._owners, self._shares
        numbers, people = schedule.option[self._operations], schedule.person[self._operations]
        options = [option for _, option in self._shop.coarse.numbering.choices(numbers, people)]
        minutes = days.samples.minutes[numbers, span.start : span.stop].T[:, owners]
        own = times[:, self._operations][:, owners]
        # The pallets of the last transfer batch wait for it, so they count back from the end.
        tails = [
            self._last_batch(key, times[0]) * option.piece / (option.duration or 1.0)
            for key, option in zip(self._makers, options, strict=True)
        ]
        is_in_tail = shares > 1 - np.array(tails)[owners] + SLACK
        calendars = [problem.calendar_of(option) for option in options]
        runs = np.tile(self._runs, (len(times), 1))
        for calendar in set(calendars):
            at = np.array([other is calendar for other in calendars])[owners]
            start, end = own["start"][:, at], own["end"][:, at]
            edges, worked = self._working_time(calendar, float(end.max(initial=0.0)))
            done = np.where(
                is_in_tail[at],
                np.interp(end, edges, worked) - (1 - shares[at]) * minutes[:, at],
                np.interp(start, edges, worked) + shares[at] * minutes[:, at],
            )
            # Work that is done at the very end of a shift is ready then, and not the next morning.
            ready = np.interp(done - SLACK, worked, edges) + SLACK
            runs["start"][:, at] = np.clip(ready, start, end)
        runs["start"] += np.array([option.lag for option in options])[owners]
        runs["line"] = np.array([self._lines[o.machine or OUTSIDE] for o in options], int)[owners]
        runs = np.hstack([np.tile(self._past, (len(times), 1)), runs])
        return np.take_along_axis(runs, np.argsort(runs["start"], kind="stable"), axis=1)

    def _last_batch(self, key: Key, times: Records) -> float:
        """The pieces in the last transfer batch that an operation gets; 0 for a whole lot."""
        shop = self._shop
        steps = (shop.numbers[before] for before in shop.state.before[key] if before[0] == key[0])
        return float(max([shop.state.given[key].pieces, *(times[i]["pieces"] for i in steps)]))

    def _working_time(self, calendar: Calendar, until: float) -> Floats:
        """Each time at which the calendar opens or closes, and below it the minutes worked then."""
        known, table = self._windows.get(calendar, (-1.0, np.zeros(0)))
        if known < until:
            known = 2 * until + WEEK
            windows = np.array(calendar.uptimes(0.0, known) or [(0.0, 0.0)])
            after = np.cumsum(lengths := windows[:, 1] - windows[:, 0])
            table = np.array([windows.ravel(), np.column_stack([after - lengths, after]).ravel()])
            self._windows[calendar] = known, table
        return table


def _split(whole: Records) -> tuple[Records, Floats]:
    """A run for each pallet, and the share of its job that is done when it is."""
    runs = np.repeat(whole, whole["count"])
    before = np.arange(len(runs)) - np.repeat(
        np.cumsum(whole["count"]) - whole["count"], whole["count"]
    )
    shares = np.minimum(1.0, (before + 1) / runs["pallets"])
    runs["pallets"], runs["count"] = np.minimum(1.0, runs["pallets"] - before), 1
    return runs, shares

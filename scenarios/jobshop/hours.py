"""Checks that a job shop's work has room in its working hours."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from scenarios.calendar import DAY, FAR_FUTURE, Calendar, Pause
from scenarios.faults import Fault
from scenarios.jobshop.problem import Option, key_of, name_of
from scenarios.jobshop.state import ShopState
from scenarios.scenario import Scenario
from scenarios.wording import minutes

# Downtime that looks like a night lasts this long, and covers the small hours.
MIN_NIGHT, MAX_NIGHT, SMALL_HOURS = 6 * 60, 18 * 60, 3 * 60
USE_SHIFTS = "For hours that repeat every day or week, use the table shifts."


def hours_faults(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    """Resources whose working time runs out, and work that fits into none of it."""
    if not (scenario.rows("shifts") or scenario.rows("downtime")):
        return
    work: dict[str, float] = defaultdict(float)  # that only this machine can do
    for key in state.pending:
        first, *others = state.problem.options[key].values()
        work[first.machine] += (
            0.0 if others else first.duration / state.problem.capacity(first.machine)
        )
    yield from _last_shifts(scenario, state, work)
    yield from _operations(scenario, state)
    yield from _nights(scenario, state)


def _last_shifts(scenario: Scenario, state: ShopState, work: dict[str, float]) -> Iterator[Fault]:
    problem, shifts = state.problem, scenario.tables["shifts"]
    tools = [tool for tool in problem.copies if tool in problem.calendars.rosters]
    for name in [*problem.machines, *tools]:
        calendar = problem.calendar(name)
        if calendar.runs_out == math.inf:
            continue
        left = calendar.minutes_up(state.now, calendar.runs_out)
        message = f"{name} has no working time left"
        if left:
            message += f" after {problem.clock.show(calendar.runs_out)}"
        if is_short := work[name] > left:
            message += f". It has {minutes(left)} for {minutes(work[name])} of work"
        mend = "Add a row for it without until, or with a later one."
        yield shifts.fault(None, "until", f"{message}.", mend, warning=not is_short)


def _operations(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    problem, operations = state.problem, scenario.tables["operations"]
    rows = {key_of(row): index for index, row in reversed(list(enumerate(operations.rows)))}
    for key in state.pending:
        options, ready = problem.options[key].values(), state.job_ready[key[0]]
        fastest = min(options, key=lambda option: option.duration)
        name = f"{name_of(key)} takes {minutes(fastest.duration)} on {fastest.machine}"
        if all(problem.run(option, ready)[1] > FAR_FUTURE for option in options):
            if fastest.pause == Pause.NOWHERE:
                message = f"{name}, and no stretch of its shifts is that long."
                mend = "Let it pause with resumable = true, or add longer shifts."
                yield operations.fault(rows[key], "resumable", message, mend)
            else:
                message = f"{name}, which has too little working time left for it."
                yield operations.fault(rows[key], "machine", message, "Add shifts.")
        elif all(_outwaits(problem.calendar(o.machine, o.tool), o, ready) for o in options):
            message = f"{name} and fits no stretch between its stops, so it waits for the last."
            mend = f"Let it pause with resumable = true. {USE_SHIFTS}"
            yield operations.fault(rows[key], "duration", message, mend, warning=True)


def _outwaits(calendar: Calendar, option: Option, ready: float) -> bool:
    """Whether work that may not pause is too long for every gap between the stops ahead."""
    stops = calendar.stops
    if option.pause == Pause.ANYWHERE or len(stops) < 2 or stops[-2][1] <= ready:
        return False
    if calendar.fit(ready, option.duration, option.pause)[0] < stops[-1][1]:
        return False
    gaps = (calendar.minutes_up(one[1], other[0]) for one, other in pairwise(stops))
    return all(gap < option.duration for gap in gaps)


def _nights(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    """Nights that are listed as downtime end with the list, which the work may well outlast."""
    problem, downtime = state.problem, scenario.tables["downtime"]
    if problem.clock.form == "minutes":
        return
    load: dict[str, float] = defaultdict(float)
    for key in state.pending:
        for machine, option in problem.options[key].items():
            load[machine] += option.duration / len(problem.options[key]) / problem.capacity(machine)
    for index, row in enumerate(downtime.rows):
        start, end = (row[side] + problem.clock.start_of_day for side in ("start", "end"))
        if not MIN_NIGHT <= end - start <= MAX_NIGHT or (SMALL_HOURS - start) % DAY > end - start:
            continue
        named = problem.names.members(row["resource"]) if row["resource"] else problem.machines
        for name in filter(load.__contains__, named):
            calendar = problem.calendar(name)
            if calendar.has_shifts or row["end"] < calendar.stops[-1][1]:
                continue
            if calendar.finish(state.now, load[name]) > row["start"] + DAY:
                show = problem.clock.show
                message = (
                    f"This stop holds once, until {show(row['end'])}. {name} has work beyond the "
                    "next night, and is planned round the clock from then on."
                )
                yield downtime.fault(index, "start", message, USE_SHIFTS, warning=True)
                break

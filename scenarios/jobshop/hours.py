"""Checks that a job shop's work has room in its working hours."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from scenarios.calendar import DAY, FAR_FUTURE, Calendar, Pause
from scenarios.faults import Fault
from scenarios.jobshop.problem import Key, Option, ShopProblem, name_of
from scenarios.jobshop.routes import operation_sources
from scenarios.jobshop.state import ShopState
from scenarios.scenario import Scenario
from scenarios.wording import listing, minutes

# Downtime that looks like a night lasts this long, and covers the small hours.
MIN_NIGHT, MAX_NIGHT, SMALL_HOURS = 6 * 60, 18 * 60, 3 * 60
USE_SHIFTS = "For hours that repeat every day or week, use the table shifts."


def hours_faults(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    """Resources whose working time runs out, and work that fits into none of it."""
    if not (scenario.rows("shifts") or scenario.rows("downtime")):
        return
    work: dict[str, float] = defaultdict(float)  # that only this machine or person can do
    for key in state.pending:
        first, *others = state.problem.options[key]
        if all(other.machine == first.machine for other in others):
            work[first.machine] += first.duration / state.problem.capacity(first.machine)
        if len(first.people) == 1 and all(other.people == first.people for other in others):
            work[first.people[0]] += min(option.duration for option in (first, *others))
    yield from _last_shifts(scenario, state, work)
    yield from _operations(scenario, state)
    yield from _nights(scenario, state)


def _last_shifts(scenario: Scenario, state: ShopState, work: dict[str, float]) -> Iterator[Fault]:
    problem, shifts = state.problem, scenario.tables["shifts"]
    tools = [tool for tool in problem.copies if tool in problem.calendars.rosters]
    calendars = [(name, problem.calendar(name)) for name in [*problem.machines, *tools]]
    for name, calendar in calendars + [(p, problem.calendar(operator=p)) for p in problem.people]:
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
    problem = state.problem
    sources = list(zip(problem.operations, operation_sources(scenario), strict=True))
    rows = {problem.key_of(row): source for row, source in reversed(sources)}
    reported = set()  # a row of routings is named once, for the first job that it fails
    for key in state.pending:
        options, ready, (table, index) = problem.options[key], state.not_before[key], rows[key]
        if (table.spec.name, index) in reported:
            continue
        if all(problem.run(way, ready)[1] > FAR_FUTURE for way in _ways(options)):
            yield table.fault(index, *_no_room(problem, key, ready))
        elif all(_outwaits(problem.calendar_of(way), way, ready) for way in _ways(options)):
            message = f"{_takes(problem, key)} and fits no stretch between its stops, so it waits "
            mend = f"Let it pause with resumable = true. {USE_SHIFTS}"
            yield table.fault(index, "duration", f"{message}for the last.", mend, warning=True)
        else:
            continue
        reported.add((table.spec.name, index))


def _ways(options: list[Option]) -> Iterator[Option]:
    """Each option with each of its people. Most checks are settled by the first."""
    for option in options:
        yield from map(option.by, option.people) if option.people else [option]


def _takes(problem: ShopProblem, key: Key) -> str:
    fastest = min(problem.options[key], key=lambda option: option.duration)
    where = f" on {fastest.machine}" if fastest.machine else ""
    return f"{name_of(key)} takes {minutes(fastest.duration)}{where}"


def _no_room(problem: ShopProblem, key: Key, ready: float) -> tuple[str, str, str]:
    """The column, the message and the mend for an operation that can never be done."""
    options, takes = problem.options[key], _takes(problem, key)
    ways = list(_ways(options))
    people = list(dict.fromkeys(way.operator for way in ways if way.operator))

    def works(calendar: Calendar) -> bool:
        return calendar.runs_out > ready

    if not any(works(problem.calendar_of(way)) for way in ways) and any(
        works(problem.calendar(way.machine, way.tools))
        and works(problem.calendar(operator=way.operator))
        for way in ways
        if way.operator
    ):
        needs = listing(dict.fromkeys(n for o in options for n in (o.machine, *o.tools) if n))
        message = f"{name_of(key)} can never be done: its equipment ({needs}) and its people "
        message += f"({listing(people)}) are never on shift together."
        return "operator", message, "Change their shifts, or give the skill to somebody else."
    if any(problem.run(way._replace(pause=Pause.ANYWHERE), ready)[1] < FAR_FUTURE for way in ways):
        shifts = f"the shifts that it shares with {listing(people)}" if people else "its shifts"
        message = f"{takes}, and no stretch of {shifts} is that long."
        return "resumable", message, "Let it pause with resumable = true, or add longer shifts."
    who = f"and with {listing(people)} there is" if people else "which has"
    return "machine", f"{takes}, {who} too little working time left for it.", "Add shifts."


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
        for machine, duration, *_ in problem.options[key]:
            load[machine] += duration / len(problem.options[key]) / problem.capacity(machine)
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

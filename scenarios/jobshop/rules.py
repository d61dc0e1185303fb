"""The job shop's rule checker. It reads a plan's own times and simulates nothing."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from scenarios.calendar import Calendar, Pause
from scenarios.jobshop.floor import rule_violations
from scenarios.jobshop.problem import (
    Handover,
    Key,
    Option,
    ShopProblem,
    joined,
    name_of,
    step_of,
)
from scenarios.jobshop.staffing import with_operators
from scenarios.jobshop.state import ShopState, in_time_order
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.wording import listing


class TimedOperation(NamedTuple):
    """An operation with the times that the plan gives it."""

    key: Key
    option: Option
    start: float
    end: float
    handed: dict[Key, Handover]  # by each predecessor that has its times

    @property
    def given(self) -> Handover:
        """What its predecessors hand over together."""
        return joined(self.handed.values())


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """Every rule of the shop that the plan breaks."""
    state = ShopState(scenario, ShopProblem(scenario))
    broken = [*_coverage(state, plan), *_history(state, plan), *_pins(state, plan)]
    broken += rule_violations(plan)
    runs = _runs(state, with_operators(state, plan))
    broken += _routes(state, runs)
    for run in runs.values():
        broken += _work(state.problem, run)
    all_timed = len(runs) == len(state.pending)
    holding = {key: run for key, run in runs.items() if run.option.holds_machine}
    broken += [*_machines(state, holding, all_timed), *_capacities(state, holding)]
    unnamed = {state.problem.key_of(row) for row in plan if not row.get("operator")}
    return [*broken, *_tools(state, runs), *_operators(state, runs, unnamed)]


def _runs(state: ShopState, plan: Plan) -> dict[Key, TimedOperation]:
    """The rows still to do that have a start and a possible machine and person, in time order."""
    problem, tolerance = state.problem, state.problem.clock.tolerance
    rows = {
        key: (row, option)
        for row in in_time_order(plan)
        if row["start"] is not None and (key := problem.key_of(row)) not in state.started
        if (option := problem.option(key, row["machine"], row.get("operator")))
    }
    runs: dict[Key, TimedOperation] = {}
    handed = dict(state.handed)
    for key in filter(rows.__contains__, state.pending):
        row, option = rows[key]
        own = {k: handed[k].between(k, key) for k in problem.before[key] if k in handed}
        start, end, given = row["start"], row["end"], joined(own.values())
        if end is None:
            end = problem.end_of(option, start, given)
        runs[key] = TimedOperation(key, option, start, end, own)
        if option.last_batch:
            # A time that was rounded up in a file must not tip a batch into the next shift.
            start, given = start - tolerance, given._replace(rest=given.rest - 2 * tolerance)
        handed[key] = problem.hand_over(option, start, end, given)
    return {key: runs[key] for key in rows}


def _coverage(state: ShopState, plan: Plan) -> Iterator[Violation]:
    problem = state.problem
    counts = Counter(map(problem.key_of, plan))
    for key in [*state.started, *state.pending]:
        if key not in counts:
            yield Violation("missing_operation", f"{name_of(key)} has no row.", "Add one.")
    for key, count in counts.items():
        if key not in problem.options and key not in state.started:
            mend = "Say in the column operation which one it is." if len(key) == 3 else ""
            message = f"{name_of(key)} is not among the operations."
            yield Violation("unknown_operation", message, mend)
        elif count > 1:
            yield Violation("repeated_operation", f"{name_of(key)} has {count} rows.", "Keep one.")
    for row in plan:
        if (key := problem.key_of(row)) in state.before:
            yield from _choice(problem, key, row)


def _choice(problem: ShopProblem, key: Key, row: Row) -> Iterator[Violation]:
    machine, person = row["machine"] or "", row.get("operator")
    if problem.option(key, machine, person):
        return
    if not problem.option(key, machine):
        message = f"cannot run on {machine}" if machine else "has no machine"
        able = dict.fromkeys(option.machine or "no machine" for option in problem.options[key])
        yield Violation("wrong_machine", f"{name_of(key)} {message}.", f"Use {' or '.join(able)}.")
    else:
        people = problem.people_on(key, machine)
        mend = f"Choose from {listing(people)}." if people else "It needs nobody: leave it empty."
        message = f"{name_of(key)} cannot be done by {person} {_where(machine)}."
        yield Violation("wrong_operator", message, mend)


def _where(machine: str) -> str:
    return f"on {machine}" if machine else "without a machine"


def _history(state: ShopState, plan: Plan) -> Iterator[Violation]:
    clock = state.problem.clock
    for row in plan:
        if (past := state.started.get(key := state.problem.key_of(row))) is None:
            continue
        machine, person = past.option.machine, past.option.operator
        pairs = [(row["start"], past.start), (None if past.running else row["end"], past.end)]
        moved = any(new is not None and abs(new - old) > clock.tolerance for new, old in pairs)
        has_other = person and row.get("operator") not in (None, person)
        if moved or has_other or (row["machine"] or "") != machine:
            how = _where(machine) + (f" with {person}" if person else "")
            yield Violation(
                "started_changed",
                f"{name_of(key)} started {how} at {clock.show(past.start)}, and the plan has it "
                "otherwise.",
            )


def _pins(state: ShopState, plan: Plan) -> Iterator[Violation]:
    clock = state.problem.clock
    for row in plan:
        if (pin := state.pins.get(key := state.problem.key_of(row))) is None:
            continue
        name = name_of(key)
        if (row["machine"] or "") != pin.machine:
            yield Violation("pinned_changed", f"{name} is pinned to {pin.machine or 'no machine'}.")
        elif pin.operator and row.get("operator") not in (None, pin.operator):
            yield Violation("pinned_changed", f"{name} is pinned to {pin.operator}.")
        elif pin.start is not None and row["start"] is not None:
            shift = abs(row["start"] - pin.start)
            if shift > 2 * clock.tolerance:
                message = f"{name} is {shift:g} min from its pin at {clock.show(pin.start)}."
                yield Violation("pinned_changed", message, "Unpin it, or a row in its way.")


def _routes(state: ShopState, runs: dict[Key, TimedOperation]) -> Iterator[Violation]:
    problem, tolerance = state.problem, state.problem.clock.tolerance
    for key, run in runs.items():
        limits = [
            ("before_release", problem.jobs[key[0]].release, "its job is released"),
            ("before_now", state.now, "now"),
        ]
        for before, given in run.handed.items():
            if run.start >= (ready := given.ready(run.option)) - tolerance:
                continue
            lag, is_link = (
                (state.started.get(before) or runs[before]).option.lag,
                before[0] != key[0],
            )
            step = name_of(before) if is_link else f"step {step_of(before)}"
            if lag and run.start >= ready - lag - tolerance:
                limits.append(("lag", ready, f"the lag after {step} is over"))
            else:
                event = "has done its first transfer batch" if given.tail(run.option) else "ends"
                limits.append(("link" if is_link else "step_order", ready - lag, f"{step} {event}"))
        for rule, limit, event in limits:
            if run.start < limit - tolerance:
                early = limit - run.start
                yield Violation(rule, f"{name_of(key)} starts {early:g} min before {event}.")


def _work(problem: ShopProblem, run: TimedOperation) -> Iterator[Violation]:
    """An operation has its minutes, and is interrupted only where it may be."""
    option, tolerance, name = run.option, 2 * problem.clock.tolerance, name_of(run.key)
    calendar = problem.calendar_of(option)
    tail, end = run.given.tail(option), run.end
    after_last_batch = calendar.minutes_up(run.given.rest, run.end) if tail else 0.0
    if after_last_batch < tail - tolerance:
        message = f"{name} has {after_last_batch:g} min for its last transfer batch"
        yield Violation("transfer", f"{message}, which takes {tail:g}.", "Let it end later.")
    elif tail and after_last_batch <= tail + tolerance:
        # It may have stood waiting for that batch, which does not count as its own time.
        own = problem.end_of(option, run.start - tolerance / 2)
        if own < end - tolerance:
            run = run._replace(start=run.start - tolerance / 2)
            end = own
    length = end - run.start
    up, on_shift = (hours.minutes_up(run.start, end) for hours in (calendar, calendar.shifts))
    if option.pause != Pause.ANYWHERE and on_shift - up > tolerance:
        stopped = {
            resource: own.shifts.minutes_up(run.start, end) - own.minutes_up(run.start, end)
            for resource, own in _calendars(problem, option).items()
        }
        resource = max(stopped, key=stopped.__getitem__)
        yield Violation(
            "downtime",
            f"{name} runs for {on_shift - up:g} min in the downtime of {resource}.",
            "Move it, or set resumable = true.",
        )
    elif option.operator and option.duration:
        absences = problem.calendar(operator=option.operator).stops
        if any(since <= run.start < until - tolerance for since, until in absences):
            message = f"{name} starts at {problem.clock.show(run.start)}, when {option.operator}"
            yield Violation("downtime", f"{message} is away.", "Move it, or choose another person.")
    worked = {Pause.ANYWHERE: up, Pause.OFF_SHIFT: on_shift, Pause.NOWHERE: length}[option.pause]
    is_unbroken = option.pause == Pause.NOWHERE or abs(length - option.duration) <= tolerance
    closed = length - on_shift if is_unbroken else 0.0
    yield from _off_shift(problem, run, closed)
    if closed <= tolerance and (abs(worked - option.duration) > tolerance or length < -tolerance):
        message = f"{name} has {worked:g} min {_where(option.machine)}"
        message += f" with {option.operator}" if option.operator else ""
        yield Violation("duration", f"{message}, where it takes {option.duration:g}.")


def _calendars(problem: ShopProblem, option: Option) -> dict[str, Calendar]:
    """The own hours of each resource that an option needs."""
    own = {option.machine: problem.calendar(option.machine)}
    own[option.operator] = problem.calendar(operator=option.operator)
    own |= {tool: problem.calendar(tools=(tool,)) for tool in option.tools}
    return {name: calendar for name, calendar in own.items() if name}


def _off_shift(problem: ShopProblem, run: TimedOperation, closed: float) -> Iterator[Violation]:
    """`closed` is the time for which it would work on through the end of a shift."""
    option, tolerance, name = run.option, 2 * problem.clock.tolerance, name_of(run.key)
    shifts = problem.calendar_of(option).shifts
    if not option.duration:
        return

    def whose(measure: Callable[[Calendar], float]) -> str:
        own = _calendars(problem, option)
        return min(own, key=lambda resource: measure(own[resource].shifts))

    if run.end > shifts.runs_out + tolerance:
        message = (
            f"{name} is not done when the last shift of {whose(lambda own: own.runs_out)} ends"
        )
        yield Violation("off_shift", f"{message}.", "Add shifts, or use another machine or person.")
    elif closed > tolerance:
        resource = whose(lambda own: own.minutes_up(run.start, run.end))
        message = f"{name} runs for {closed:g} min outside the shifts of {resource}."
        yield Violation("off_shift", message, "Move it, or let it pause until the next shift.")
    elif shifts.next_working(run.start - tolerance) > run.start + tolerance:
        resource = whose(lambda own: -own.next_working(run.start))
        message = f"{name} starts outside the shifts of {resource}"
        yield Violation("off_shift", f"{message}, at {problem.clock.show(run.start)}.")


def _machines(
    state: ShopState, runs: dict[Key, TimedOperation], all_timed: bool
) -> Iterator[Violation]:
    problem, tolerance = state.problem, 2 * state.problem.clock.tolerance
    free, family = dict(state.machine_free), dict(state.family)
    holder = {p.option.machine: key for key, p in state.started.items() if p.option.holds_machine}
    for key, option, start, end, _ in runs.values():
        machine = option.machine
        if problem.capacity(machine) > 1:
            continue
        since = free.get(machine, 0.0)
        setup = problem.setup_for(option, family.get(machine))
        if machine in holder and start < since - tolerance:
            yield Violation(
                "machine_overlap",
                f"{name_of(key)} starts on {machine} {since - start:g} min before "
                f"{name_of(holder[machine])} ends.",
            )
        elif setup > 0 and all_timed:  # a row without times may yet come between the two
            begins = max(since, state.setup_from(key, machine))
            room = _room_for_setup(problem, machine, begins, start)
            if room < setup - tolerance:
                message = f"{name_of(key)} needs a setup of {setup:g} min on {machine}"
                yield Violation("setup", f"{message}, and has room for {room:g}.")
        family[machine] = option.family
        if end >= since:
            free[machine], holder[machine] = end, key


def _room_for_setup(problem: ShopProblem, machine: str, start: float, end: float) -> float:
    """The machine's working minutes between two times, or the most between two of its stops."""
    calendar = problem.calendar(machine)
    if problem.settings.resumable:
        return calendar.minutes_up(start, end)
    stops = (stop for stop in calendar.stops if stop[1] > start and stop[0] < end)
    edges = [start, *(time for stop in stops for time in stop), end]
    return max(map(calendar.minutes_up, edges[::2], edges[1::2]))


def _capacities(state: ShopState, runs: dict[Key, TimedOperation]) -> Iterator[Violation]:
    problem, tolerance = state.problem, 2 * state.problem.clock.tolerance
    ends = {machine: sorted(units) for machine, units in state.units_free.items()}
    for key, option, start, end, _ in runs.values():
        if (capacity := problem.capacity(option.machine)) == 1:
            continue
        busy = [time for time in ends[option.machine] if time > start + tolerance]
        if len(busy) >= capacity:
            yield Violation(
                "machine_overlap",
                f"{name_of(key)} starts on {option.machine} at {problem.clock.show(start)}, "
                f"when it is full: it holds {capacity} jobs at once.",
            )
        ends[option.machine] = [*busy, end]


def _tools(state: ShopState, runs: dict[Key, TimedOperation]) -> Iterator[Violation]:
    problem, tolerance = state.problem, state.problem.clock.tolerance
    holders: dict[str, list[tuple[Key, float]]] = defaultdict(list)
    for key, past in state.started.items():
        for tool in past.option.tools:
            holders[tool].append((key, past.end))
    for key, option, start, end, _ in runs.values():
        for tool in option.tools:
            busy = [holder for holder in holders[tool] if holder[1] > start + tolerance]
            if len(busy) >= problem.copies[tool]:
                yield Violation(
                    "tool_overlap",
                    f"{name_of(key)} needs {tool} at {problem.clock.show(start)}, when no copy "
                    f"is free: {name_of(busy[-1][0])} has one.",
                )
            holders[tool] = [*busy, (key, end)]


def _operators(
    state: ShopState, runs: dict[Key, TimedOperation], unnamed: set[Key]
) -> Iterator[Violation]:
    """`unnamed` has the rows in which the plan itself names nobody."""
    clock = state.problem.clock
    by_end = sorted(state.started.items(), key=lambda item: item[1].end)
    holders = {past.option.operator: (key, past.end) for key, past in by_end}
    for key, option, start, end, _ in runs.values():
        if not (person := option.operator):
            continue
        other, until = holders.get(person, (key, start))
        if until > start + 2 * clock.tolerance:
            message = f"{name_of(key)} needs {person} at {clock.show(start)}, "
            message += f"{until - start:g} min before {name_of(other)} lets them go."
            mend = "Move one of them, or give it to another person."
            if key in unnamed or (other in unnamed and other in runs):
                mend = "No way was found to staff these times. Move one, or name the operators."
            yield Violation("operator_overlap", message, mend)
        if end >= until:
            holders[person] = key, end

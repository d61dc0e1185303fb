"""The job shop's rule checker. It reads a plan's own times and simulates nothing."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.calendar import Pause
from scenarios.jobshop.floor import rule_violations
from scenarios.jobshop.problem import AT_HAND, Handover, Key, Option, ShopProblem, key_of, name_of
from scenarios.jobshop.state import ShopState, in_time_order
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario


class TimedOperation(NamedTuple):
    """An operation with the times that the plan gives it."""

    key: Key
    option: Option
    start: float
    end: float
    given: Handover = AT_HAND  # from the step before, where that has its times


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """Every rule of the shop that the plan breaks."""
    state = ShopState(scenario, ShopProblem(scenario))
    broken = [*_coverage(state, plan), *_history(state, plan), *_pins(state, plan)]
    broken += rule_violations(plan)
    runs = _runs(state, plan)
    broken += _routes(state, runs)
    for run in runs.values():
        broken += _work(state.problem, run)
    all_timed = len(runs) == len(state.pending)
    holding = {key: run for key, run in runs.items() if not run.option.instant}
    broken += [*_machines(state, holding, all_timed), *_capacities(state, holding)]
    return [*broken, *_tools(state, holding)]


def _runs(state: ShopState, plan: Plan) -> dict[Key, TimedOperation]:
    """The rows still to do that have a start and a possible machine, in time order."""
    problem, tolerance = state.problem, state.problem.clock.tolerance
    rows = {
        key: row
        for row in in_time_order(plan)
        if row["machine"] in problem.options.get(key := key_of(row), {})
        and row["start"] is not None
        and key not in state.started
    }
    runs: dict[Key, TimedOperation] = {}
    for key in filter(rows.__contains__, state.pending):
        row, before, given = rows[key], problem.step_before.get(key), AT_HAND
        if before in state.started:
            given = state.handovers[key[0]]
        elif before is not None and (last := runs.get(before)):
            # A time that was rounded up in a file must not tip a batch into the next shift.
            leeway = tolerance if last.option.last_batch else 0.0
            came = last.given._replace(rest=last.given.rest - 2 * leeway)
            given = problem.hand_over(last.option, last.start - leeway, last.end, came)
        option, end = problem.options[key][row["machine"]], row["end"]
        if end is None:
            end = problem.end_of(option, row["start"], given)
        runs[key] = TimedOperation(key, option, row["start"], end, given)
    return {key: runs[key] for key in rows}


def _coverage(state: ShopState, plan: Plan) -> Iterator[Violation]:
    options = state.problem.options
    counts = Counter(map(key_of, plan))
    for key in [*state.started, *state.pending]:
        if key not in counts:
            yield Violation("missing_operation", f"{name_of(key)} has no row.", "Add one.")
    for key, count in counts.items():
        if key not in options and key not in state.started:
            yield Violation("unknown_operation", f"{name_of(key)} is not among the operations.")
        elif count > 1:
            yield Violation("repeated_operation", f"{name_of(key)} has {count} rows.", "Keep one.")
    for row in plan:
        key = key_of(row)
        if key in options and key not in state.started and row["machine"] not in options[key]:
            message = f"{name_of(key)} cannot run on {row['machine']}."
            yield Violation("wrong_machine", message, f"Use {' or '.join(options[key])}.")


def _history(state: ShopState, plan: Plan) -> Iterator[Violation]:
    clock = state.problem.clock
    for row in plan:
        if (past := state.started.get(key_of(row))) is None:
            continue
        pairs = [(row["start"], past.start), (None if past.running else row["end"], past.end)]
        moved = any(new is not None and abs(new - old) > clock.tolerance for new, old in pairs)
        if moved or row["machine"] != past.option.machine:
            yield Violation(
                "started_changed",
                f"{name_of(key_of(row))} started on {past.option.machine} at "
                f"{clock.show(past.start)}, and the plan has it otherwise.",
            )


def _pins(state: ShopState, plan: Plan) -> Iterator[Violation]:
    clock = state.problem.clock
    for row in plan:
        if (pin := state.pins.get(key_of(row))) is None:
            continue
        name = name_of(key_of(row))
        if row["machine"] != pin.machine:
            yield Violation("pinned_changed", f"{name} is pinned to {pin.machine}.")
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
        if (before := problem.step_before.get(key)) is not None and run.given is not AT_HAND:
            lag = (state.started.get(before) or runs[before]).option.lag
            ready, event = run.given.ready(run.option), f"step {before[1]} ends"
            if run.given.tail(run.option):
                event = f"step {before[1]} has done its first transfer batch"
            if lag and run.start >= ready - lag - tolerance:
                limits.append(("lag", ready, f"the lag after step {before[1]} is over"))
            else:
                limits.append(("step_order", ready - lag, event))
        for rule, limit, event in limits:
            if run.start < limit - tolerance:
                early = limit - run.start
                yield Violation(rule, f"{name_of(key)} starts {early:g} min before {event}.")


def _work(problem: ShopProblem, run: TimedOperation) -> Iterator[Violation]:
    """An operation has its minutes, and is interrupted only where it may be."""
    option, tolerance, name = run.option, 2 * problem.clock.tolerance, name_of(run.key)
    calendar = problem.calendar(option.machine, option.tool)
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
        alone = problem.calendar(option.machine)
        lost = alone.shifts.minutes_up(run.start, end) - alone.minutes_up(run.start, end)
        resource = option.machine if lost > tolerance else option.tool
        yield Violation(
            "downtime",
            f"{name} runs for {on_shift - up:g} min in the downtime of {resource}.",
            "Move it, or set resumable = true.",
        )
    worked = {Pause.ANYWHERE: up, Pause.OFF_SHIFT: on_shift, Pause.NOWHERE: length}[option.pause]
    is_unbroken = option.pause == Pause.NOWHERE or abs(length - option.duration) <= tolerance
    closed = length - on_shift if is_unbroken else 0.0
    yield from _off_shift(problem, run, closed)
    if closed <= tolerance and (abs(worked - option.duration) > tolerance or length < -tolerance):
        message = f"{name} has {worked:g} min on {option.machine}"
        yield Violation("duration", f"{message}, where it takes {option.duration:g}.")


def _off_shift(problem: ShopProblem, run: TimedOperation, closed: float) -> Iterator[Violation]:
    """`closed` is the time for which it would work on through the end of a shift."""
    option, tolerance, name = run.option, 2 * problem.clock.tolerance, name_of(run.key)
    shifts = problem.calendar(option.machine, option.tool).shifts
    if not option.duration:
        return
    if run.end > shifts.runs_out + tolerance:
        message = f"{name} is not done when the last shift of {option.machine} ends"
        yield Violation("off_shift", f"{message}.", "Add shifts, or use another machine.")
    elif closed > tolerance:
        message = f"{name} runs for {closed:g} min outside the shifts of {option.machine}."
        yield Violation("off_shift", message, "Move it, or let it pause until the next shift.")
    elif shifts.next_working(run.start - tolerance) > run.start + tolerance:
        message = f"{name} starts outside the shifts of {option.machine}"
        yield Violation("off_shift", f"{message}, at {problem.clock.show(run.start)}.")


def _machines(
    state: ShopState, runs: dict[Key, TimedOperation], all_timed: bool
) -> Iterator[Violation]:
    problem, tolerance = state.problem, 2 * state.problem.clock.tolerance
    free, family = dict(state.machine_free), dict(state.family)
    holder = {p.option.machine: key for key, p in state.started.items() if not p.option.instant}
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
        holders[past.option.tool].append((key, past.end))
    for key, option, start, end, _ in runs.values():
        if not option.tool:
            continue
        busy = [holder for holder in holders[option.tool] if holder[1] > start + tolerance]
        if len(busy) >= problem.copies[option.tool]:
            yield Violation(
                "tool_overlap",
                f"{name_of(key)} needs {option.tool} at {problem.clock.show(start)}, when no copy "
                f"is free: {name_of(busy[-1][0])} has one.",
            )
        holders[option.tool] = [*busy, (key, end)]

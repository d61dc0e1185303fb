"""The job shop's rule checker. It reads a plan's own times and simulates nothing."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.jobshop.problem import Key, Option, Problem, key_of, name_of
from scenarios.jobshop.state import State, in_time_order
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario


class Run(NamedTuple):
    key: Key
    option: Option
    start: float
    end: float


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    state = State(scenario, Problem(scenario))
    broken = [*_coverage(state, plan), *_history(state, plan), *_pins(state, plan)]
    problem, runs = state.problem, {}
    for row in in_time_order(plan):
        key = key_of(row)
        option = problem.options.get(key, {}).get(row["machine"])
        if option is None or row["start"] is None or key in state.started:
            continue
        end = row["end"]
        if end is None:
            end = problem.end_of(option, row["start"])
        runs[key] = Run(key, option, row["start"], end)
    broken += _routes(state, runs)
    for run in runs.values():
        broken += _work(problem, run)
    all_timed = len(runs) == len(state.pending)
    return [*broken, *_machines(state, runs, all_timed), *_tools(state, runs)]


def _coverage(state: State, plan: Plan) -> Iterator[Violation]:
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


def _history(state: State, plan: Plan) -> Iterator[Violation]:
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


def _pins(state: State, plan: Plan) -> Iterator[Violation]:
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


def _routes(state: State, runs: dict[Key, Run]) -> Iterator[Violation]:
    problem, tolerance = state.problem, state.problem.clock.tolerance
    ends = {key: past.end for key, past in state.started.items()}
    ends |= {key: run.end for key, run in runs.items()}
    for key, run in runs.items():
        limits = [
            ("before_release", problem.jobs[key[0]].release, "its job is released"),
            ("before_now", state.now, "now"),
        ]
        if (before := problem.step_before.get(key)) in ends and before is not None:
            limits.append(("step_order", ends[before], f"step {before[1]} ends"))
        for rule, limit, event in limits:
            if run.start < limit - tolerance:
                early = limit - run.start
                yield Violation(rule, f"{name_of(key)} starts {early:g} min before {event}.")


def _work(problem: Problem, run: Run) -> Iterator[Violation]:
    option, tolerance = run.option, 2 * problem.clock.tolerance
    length = run.end - run.start
    up = problem.calendar(option.machine, option.tool).minutes_up(run.start, run.end)
    if not problem.settings.resumable and length - up > tolerance:
        own = problem.calendar(option.machine).minutes_up(run.start, run.end)
        resource = option.machine if length - own > tolerance else option.tool
        yield Violation(
            "downtime",
            f"{name_of(run.key)} runs for {length - up:g} min in the downtime of {resource}.",
            "Move it, or set resumable = true.",
        )
    worked = up if problem.settings.resumable else length
    if abs(worked - option.duration) > tolerance or length < -tolerance:
        yield Violation(
            "duration",
            f"{name_of(run.key)} has {worked:g} min on {option.machine}, "
            f"where it takes {option.duration:g}.",
        )


def _machines(state: State, runs: dict[Key, Run], all_timed: bool) -> Iterator[Violation]:
    problem, tolerance = state.problem, 2 * state.problem.clock.tolerance
    free, family = dict(state.machine_free), dict(state.family)
    holder = {past.option.machine: key for key, past in state.started.items()}
    for key, option, start, end in runs.values():
        machine = option.machine
        since = free.get(machine, 0.0)
        setup = problem.setup(machine, family.get(machine), option.family)
        if machine in holder and start < since - tolerance:
            yield Violation(
                "machine_overlap",
                f"{name_of(key)} starts on {machine} {since - start:g} min before "
                f"{name_of(holder[machine])} ends.",
            )
        elif setup > 0 and all_timed:  # a row without times may yet come between the two
            gaps = problem.calendar(machine).uptimes(
                max(since, state.setup_from(key, machine)), start
            )
            lengths = [until - begun for begun, until in gaps]
            room = sum(lengths) if problem.settings.resumable else max(lengths, default=0.0)
            if room < setup - tolerance:
                message = f"{name_of(key)} needs a setup of {setup:g} min on {machine}"
                yield Violation("setup", f"{message}, and has room for {room:g}.")
        family[machine] = option.family
        if end >= since:
            free[machine], holder[machine] = end, key


def _tools(state: State, runs: dict[Key, Run]) -> Iterator[Violation]:
    problem, tolerance = state.problem, state.problem.clock.tolerance
    holders: dict[str, list[tuple[Key, float]]] = defaultdict(list)
    for key, past in state.started.items():
        holders[past.option.tool].append((key, past.end))
    for key, option, start, end in runs.values():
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

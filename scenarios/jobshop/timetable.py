"""A plan read as a timetable: the running order, the setups, and what each operation waits for."""

from typing import NamedTuple

from scenarios.jobshop.problem import Key, Option, key_of
from scenarios.jobshop.state import State, in_time_order
from scenarios.plans import Plan
from scenarios.tables import Row


class Slot(NamedTuple):
    """An operation that has yet to start."""

    key: Key
    option: Option
    start: float
    end: float
    setup: float  # minutes
    setup_start: float
    setup_end: float
    job_ready: float
    machine_free: float
    tool_free: float
    earliest: float  # the start that all of these and the downtime would allow
    hold: float  # it must not start before this, even on a good day; 0 when it may
    copy: int  # which copy of its tool it takes, from 0


def running_order(state: State, plan: Plan) -> list[Row]:
    """The rows still to do, by time, and each job's by step. The plan has each operation once."""
    rows = {key_of(row): row for row in plan}
    routes = {
        name: (key for key in job.route if key not in state.started)
        for name, job in state.problem.jobs.items()
    }
    waiting = (row for row in plan if key_of(row) not in state.started)
    return [rows[next(routes[row["job"]])] for row in in_time_order(waiting)]


def timetable(state: State, plan: Plan) -> list[Slot]:
    """The slots in running order. A row without times runs as soon as it can."""
    problem = state.problem
    job_ready, machine_free = dict(state.job_ready), dict(state.machine_free)
    family = dict(state.family)
    tool_free = {tool: list(copies) for tool, copies in state.tool_free.items()}
    slots = []
    for row in running_order(state, plan):
        key, machine = key_of(row), row["machine"]
        option = problem.options[key][machine]
        setup = problem.setup(machine, family.get(machine), option.family)
        free = max(machine_free.get(machine, 0.0), state.setup_from(key, machine))
        setting = problem.set_up(machine, free, setup)
        copies = tool_free.get(option.tool) or [0.0]
        copy = copies.index(min(copies))
        waits = job_ready[key[0]], free, copies[copy]
        earliest, end = problem.run(option, max(*waits, setting[1]))
        start, hold = earliest, _hold(state, row, option, earliest)
        if hold > earliest:
            start, end = problem.run(option, hold)
        slots.append(Slot(key, option, start, end, setup, *setting, *waits, earliest, hold, copy))
        job_ready[key[0]] = machine_free[machine] = copies[copy] = end
        family[machine] = option.family
    return slots


def _hold(state: State, row: Row, option: Option, earliest: float) -> float:
    """Idle time that a plan puts in is there on purpose, and a pinned start is a promise."""
    problem, key, start = state.problem, key_of(row), row["start"]
    if start is None:
        return 0.0
    if start <= earliest + problem.clock.tolerance:
        pin, job = state.pins.get(key), problem.jobs[key[0]]
        timely = problem.objective == "earliness_tardiness" and key == job.route[-1]
        is_held = (timely and job.due is not None) or (pin is not None and pin.start is not None)
        return min(start, earliest) if is_held else 0.0
    return problem.as_meant(option, start)

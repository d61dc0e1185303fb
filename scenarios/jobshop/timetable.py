"""A plan read as a timetable: the running order, the setups, and what each operation waits for."""

from typing import NamedTuple

from scenarios.jobshop.problem import Handover, Key, Option, key_of
from scenarios.jobshop.state import ShopState, in_time_order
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
    job_ready: float  # with the lag of the step before, and the usual wait
    machine_free: float
    tool_free: float
    earliest: float  # the start that all of these and the calendar would allow
    hold: float  # it must not start before this, even on a good day; 0 when it may
    copy: int  # which copy of its tool it takes, from 0
    unit: int  # which place it takes on a machine that holds several jobs, from 0
    given: Handover  # what the step before hands to it


def running_order(state: ShopState, plan: Plan) -> list[Row]:
    """The rows still to do, by time, and each job's by step. The plan has each operation once."""
    rows = {key_of(row): row for row in plan}
    routes = {
        name: (key for key in job.route if key not in state.started)
        for name, job in state.problem.jobs.items()
    }
    waiting = (row for row in plan if key_of(row) not in state.started)
    return [rows[next(routes[row["job"]])] for row in in_time_order(waiting)]


def timetable(state: ShopState, plan: Plan) -> list[Slot]:
    """The slots in running order. A row without times runs as soon as it can."""
    problem = state.problem
    handovers, family = dict(state.handovers), dict(state.family)
    units_free = {machine: list(units) for machine, units in state.units_free.items()}
    tool_free = {tool: list(copies) for tool, copies in state.tool_free.items()}
    slots = []
    for row in running_order(state, plan):
        key, machine = key_of(row), row["machine"]
        option, given = problem.options[key][machine], handovers[key[0]]
        units = [0.0] if option.instant else units_free[machine]
        copies = tool_free.get(option.tool) or [0.0]
        unit, copy = units.index(min(units)), copies.index(min(copies))
        setup = problem.setup_for(option, family.get(machine))
        free = max(units[unit], state.setup_from(key, machine))
        setting = problem.set_up(machine, free, setup)
        waits = state.ready(key, option, given), free, copies[copy]
        earliest, end = problem.run(option, max(*waits, setting[1]), given)
        start, hold = earliest, _hold(state, row, option, earliest)
        if hold > earliest:
            start, end = problem.run(option, hold, given)
        timing = start, end, setup, *setting, *waits, earliest, hold
        slots.append(Slot(key, option, *timing, copy, unit, given))
        handovers[key[0]] = problem.hand_over(option, start, end, given)
        units[unit] = copies[copy] = end
        if not option.instant:
            family[machine] = option.family
    return slots


def _hold(state: ShopState, row: Row, option: Option, earliest: float) -> float:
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

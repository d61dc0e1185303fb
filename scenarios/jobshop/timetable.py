"""A plan read as a timetable: the running order, the setups, and what each operation waits for."""

from collections import defaultdict
from heapq import heappop, heappush
from typing import NamedTuple

from scenarios.jobshop.problem import Handover, Key, Option
from scenarios.jobshop.staffing import candidates, with_operators
from scenarios.jobshop.state import ShopState, in_time_order
from scenarios.plans import Plan
from scenarios.tables import Row


class Slot(NamedTuple):
    """An operation that has yet to start."""

    key: Key
    option: Option  # with its person chosen
    start: float
    end: float
    setup: float  # minutes
    setup_start: float
    setup_end: float
    job_ready: float  # with the lags of its predecessors, and the usual wait
    machine_free: float
    tool_free: float  # the last of its tools
    operator_free: float
    earliest: float  # the start that all of these and the calendar would allow
    hold: float  # it must not start before this, even on a good day; 0 when it may
    copies: tuple[int, ...]  # which copy it takes of each of its tools, from 0
    tool: str  # the one that is free last, if it has any
    unit: int  # which place it takes on a machine that holds several jobs, from 0
    given: Handover  # what its predecessors hand to it
    after: Key | None  # the predecessor, started or not, that hands over last


def running_order(state: ShopState, plan: Plan) -> list[Row]:
    """The rows still to do, by time, but each after its predecessors.

    The plan has each operation once. A job's rows take the job's places in the order of their
    steps, and one that comes before a linked job is put off until that job has had its turn.
    """
    key_of = state.problem.key_of
    timed = in_time_order(row for row in plan if key_of(row) not in state.started)
    routes: dict[str, list[Row]] = defaultdict(list)
    for row in sorted(timed, key=lambda row: row["step"]):
        routes[row["job"]].append(row)
    turns = {job: iter(rows) for job, rows in routes.items()}
    rows = [next(turns[row["job"]]) for row in timed]
    keys = list(map(key_of, rows))
    places = {key: place for place, key in enumerate(keys)}
    missing = [sum(k in places for k in state.before[key]) for key in keys]
    ready = [place for place, count in enumerate(missing) if not count]
    ordered = []
    while ready:
        ordered.append(rows[place := heappop(ready)])
        for later in (places[k] for k in state.problem.after[keys[place]] if k in places):
            missing[later] -= 1
            if not missing[later]:
                heappush(ready, later)
    return ordered


def timetable(state: ShopState, plan: Plan) -> list[Slot]:
    """The slots in running order. A row without times runs as soon as it can.

    Where such a row names no operator, it gets the one with whom it ends first.
    """
    shop, slots = _Occupancy(state), []
    for row in running_order(state, with_operators(state, plan)):
        key, option = state.problem.choice(row)
        if option.people and not option.operator:
            tried = (shop.slot(row, key, own) for own in candidates(state, key, option.machine))
            slot = min(tried, key=lambda slot: slot.end)
        else:
            slot = shop.slot(row, key, option)
        shop.occupy(slot)
        slots.append(slot)
    return slots


class _Occupancy:
    """When machines, tools and people are free, while a timetable is being filled."""

    def __init__(self, state: ShopState) -> None:
        self.state, self.problem = state, state.problem
        self.handed, self.family = dict(state.handed), dict(state.family)
        self.units_free = {machine: list(units) for machine, units in state.units_free.items()}
        self.tool_free = {tool: list(copies) for tool, copies in state.tool_free.items()}
        self.operator_free = dict(state.operator_free)

    def slot(self, row: Row, key: Key, option: Option) -> Slot:
        """The slot that an operation would have if it came next."""
        state, problem, machine = self.state, self.problem, option.machine
        given = state.handover(key, self.handed)
        units = self.units_free[machine] if option.holds_machine else [0.0]
        unit = units.index(min(units))
        copies, tool, tool_free = self._copies(option.tools) if option.tools else ((), "", 0.0)
        setup = problem.setup_for(option, self.family.get(machine))
        free = max(units[unit], state.setup_from(key, machine))
        setting = problem.set_up(machine, free, setup)
        person_free = self.operator_free.get(option.operator, 0.0)
        waits = state.ready(key, option, given), free, tool_free, person_free
        earliest, end = problem.run(option, max(*waits, setting[1]), given)
        start, hold = earliest, _hold(state, row, key, option, earliest)
        if hold > earliest:
            start, end = problem.run(option, hold, given)
        timing = start, end, setup, *setting, *waits, earliest, hold
        return Slot(key, option, *timing, copies, tool, unit, given, self._last(key, option))

    def occupy(self, slot: Slot) -> None:
        """Make a slot final."""
        option, end = slot.option, slot.end
        self.handed[slot.key] = self.problem.hand_over(option, slot.start, end, slot.given)
        if option.holds_machine:
            self.units_free[option.machine][slot.unit] = end
            self.family[option.machine] = option.family
        for tool, copy in zip(option.tools, slot.copies, strict=True):
            self.tool_free[tool][copy] = end
        if option.operator:
            self.operator_free[option.operator] = end

    def _copies(self, tools: tuple[str, ...]) -> tuple[tuple[int, ...], str, float]:
        """The copy of each tool that is free first; the tool that is free last, and when."""
        free = {tool: min(self.tool_free[tool]) for tool in tools}
        last = max(free, key=free.__getitem__)
        return tuple(self.tool_free[t].index(time) for t, time in free.items()), last, free[last]

    def _last(self, key: Key, option: Option) -> Key | None:
        before = self.problem.before[key]
        if len(before) < 2:
            return before[0] if before else None
        return max(before, key=lambda k: self.handed[k].between(k, key).ready(option))


def _hold(state: ShopState, row: Row, key: Key, option: Option, earliest: float) -> float:
    """Idle time that a plan puts in is there on purpose, and a pinned start is a promise."""
    problem, start = state.problem, row["start"]
    if start is None:
        return 0.0
    if start <= earliest + problem.clock.tolerance:
        pin, job = state.pins.get(key), problem.jobs[key[0]]
        timely = problem.objective == "earliness_tardiness" and key in job.lasts
        is_held = (timely and job.due is not None) or (pin is not None and pin.start is not None)
        return min(start, earliest) if is_held else 0.0
    return problem.as_meant(option, start)

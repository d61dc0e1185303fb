"""Turns a problem and its state into arrays."""

import math
from collections import defaultdict
from itertools import accumulate

import numpy as np

from optimizer.arrays import Floats
from optimizer.jobshop import arrays
from optimizer.jobshop.arrays import FIRST, NONE, PLAIN, Records, Shop, Terms
from scenarios.jobshop.metrics import prices
from scenarios.jobshop.problem import Key, Option
from scenarios.jobshop.state import State
from scenarios.jobshop.uptime import SLACK, Calendar

# The machine or the neighbour in the old plan of an operation, when it is no longer there.
GONE = -2


class Numbering:
    """The numbers that kernels use, for the names that users use."""

    def __init__(self, state: State) -> None:
        problem = state.problem
        self.keys = state.pending
        self.operations = {key: index for index, key in enumerate(self.keys)}
        self.machines = {name: index for index, name in enumerate(problem.machines)}
        self.ways: list[tuple[Key, Option]] = [
            (key, option)
            for key in self.keys
            for option in problem.options[key].values()
            if key not in state.pins or option.machine == state.pins[key].machine
        ]
        self.options = {(key, way.machine): index for index, (key, way) in enumerate(self.ways)}
        named = (family for _, *pair in problem.setups for family in pair if family is not None)
        self.families = {name: PLAIN + 1 + i for i, name in enumerate(dict.fromkeys(named))}
        own = dict.fromkeys(machine for machine, _, _ in problem.setups if machine is not None)
        self.matrices = {machine: 1 + index for index, machine in enumerate(own)}

    def family(self, name: str | None) -> int:
        return FIRST if name is None else self.families.get(name, PLAIN)


class Stops:
    """All calendars' stops in one list."""

    def __init__(self) -> None:
        self.rows: list[tuple[float, float, float]] = []
        self._ranges: dict[Calendar, tuple[int, int]] = {}

    def range_of(self, calendar: Calendar) -> tuple[int, int]:
        if calendar not in self._ranges:
            self._ranges[calendar] = len(self.rows), len(self.rows) + len(calendar.stops)
            since = -math.inf
            for start, end in [*calendar.stops, (math.inf, math.inf)] if calendar.stops else []:
                self.rows.append((since, start, end))
                since = end
        return self._ranges[calendar]


def build_shop(state: State, numbering: Numbering) -> Shop:
    problem, stops = state.problem, Stops()
    machines = [
        (
            state.machine_free.get(name, 0.0),
            numbering.family(state.family.get(name)),
            numbering.matrices.get(name, 0),
            *stops.range_of(problem.calendar(name)),
        )
        for name in problem.machines
    ]
    copies: list[float] = []
    ranges = {}
    for tool in _scarce_tools(state, numbering):
        ranges[tool] = len(copies), len(copies) + len(state.tool_free[tool])
        copies += state.tool_free[tool]
    options = [
        (
            way.duration,
            state.setup_from(key, way.machine),
            numbering.operations[key],
            numbering.machines[way.machine],
            numbering.family(way.family),
            *ranges.get(way.tool, (0, 0)),
            *stops.range_of(problem.calendar(way.machine, way.tool)),
        )
        for key, way in numbering.ways
    ]
    return Shop(
        _operations(state, numbering),
        np.array(options, arrays.OPTION).view(np.recarray),
        np.array(machines, arrays.MACHINE).view(np.recarray),
        np.array(stops.rows, arrays.STOP).view(np.recarray),
        _setups(state, numbering),
        np.array(copies, float),
        _terms(state),
    )


def _scarce_tools(state: State, numbering: Numbering) -> list[str]:
    """A tool with a free copy for each machine that uses it holds nothing up."""
    users = defaultdict(set)
    for _, way in numbering.ways:
        users[way.tool].add(way.machine)
    return [
        tool
        for tool, free in state.tool_free.items()
        if sum(time <= state.now for time in free) < len(users[tool])
    ]


def _operations(state: State, numbering: Numbering) -> Records:
    problem, numbers = state.problem, numbering.operations
    jobs = {name: index for index, name in enumerate(dict.fromkeys(job for job, _ in numbers))}
    counts = (1 if key in state.pins else len(problem.options[key]) for key in numbers)
    offsets = [0, *accumulate(counts)]
    late_price = float(problem.objective != "makespan")
    early_price = float(problem.objective == "earliness_tardiness")
    rows = []
    for key, index in numbers.items():
        job, pin, old = problem.jobs[key[0]], state.pins.get(key), state.places.get(key)
        release, latest = state.job_ready[job.name], math.inf
        if pin and pin.start is not None:
            release = max(release, problem.as_meant(problem.options[key][pin.machine], pin.start))
            latest = pin.start + problem.clock.tolerance
        is_last = key == job.route[-1]
        weight = job.weight if is_last and job.due is not None else 0.0
        timing = release, job.due or 0.0, weight * late_price, weight * early_price, latest
        before = index - 1 if problem.step_before.get(key) in numbers else NONE
        route = jobs[job.name], before, NONE if is_last else index + 1
        old_machine = numbering.machines.get(old.machine, GONE) if old else GONE
        old_after = numbers[old.after] if old and old.after else NONE
        place = old_machine, old_after, old is not None
        rows.append((*timing, *route, offsets[index], offsets[index + 1], *place))
    return np.array(rows, arrays.OPERATION).view(np.recarray)


def _setups(state: State, numbering: Numbering) -> Floats:
    size = PLAIN + 1 + len(numbering.families)
    setups = np.zeros((1 + len(numbering.matrices), size, size))
    # A machine's own rows come last, and so replace the shared ones.
    rows = sorted(state.problem.setups.items(), key=lambda row: row[0][0] is not None)
    for (machine, before, after), minutes in rows:
        matrix = slice(None) if machine is None else numbering.matrices[machine]
        setups[matrix, numbering.family(before), numbering.family(after)] = minutes
    return setups


def _terms(state: State) -> Terms:
    problem, priced = state.problem, prices(state)
    setup_price, change_price = priced.get("setup_minutes", 0.0), priced.get("changes", 0.0)
    holds_pay = problem.objective == "earliness_tardiness"
    past_cost = setup_price * sum(state.past_setups.values())
    for job in problem.jobs.values() if problem.objective != "makespan" else ():
        if job.due is not None and (last := state.started.get(job.route[-1])):
            late = last.end - job.due
            past_cost += job.weight * (abs(late) if holds_pay else max(0.0, late))
    all_prices = 1 + setup_price + change_price + sum(job.weight for job in problem.jobs.values())
    return Terms(
        room=2 * SLACK if problem.settings.resumable else math.inf,
        makespan_price=priced.get("makespan", 0.0),
        setup_price=float(setup_price),
        change_price=float(change_price),
        pin_price=1000.0 * all_prices,
        past_cost=float(past_cost),
        past_makespan=float(max(state.machine_free.values(), default=0.0)),
        holds_pay=holds_pay,
    )

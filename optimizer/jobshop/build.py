"""Turns a problem and its state into arrays."""

import math
from collections import defaultdict
from itertools import accumulate

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.calendar import HoursBuilder
from optimizer.jobshop import arrays
from optimizer.jobshop.arrays import FIRST, NONE, PLAIN, Records, Shop, Terms
from scenarios.calendar import Calendar
from scenarios.jobshop.machines import ANY
from scenarios.jobshop.metrics import prices
from scenarios.jobshop.problem import Key, Option
from scenarios.jobshop.state import ShopState

# The machine or the neighbour in the old plan of an operation, when it is no longer there.
GONE = -2
ROUND_THE_CLOCK = Calendar()


class ShopNumbering:
    """The numbers that kernels use, for the names that users use."""

    def __init__(self, state: ShopState) -> None:
        problem = state.problem
        self.keys = state.pending
        self.operations = {key: index for index, key in enumerate(self.keys)}
        self.machines = {name: index for index, name in enumerate(problem.machines)}
        self.all_options: list[tuple[Key, Option]] = [
            (key, option) for key in self.keys for option in state.open_options(key)
        ]
        self.options = {
            (key, option.machine): index for index, (key, option) in enumerate(self.all_options)
        }
        named = [family for _, *pair in problem.setups for family in pair if family is not None]
        if any(ANY in pair for _, *pair in problem.setups):
            options = (
                option for alternatives in problem.options.values() for option in alternatives
            )
            named += [option.family for option in options if option.family]
        named = [family for family in named if family != ANY]
        self.families = {name: PLAIN + 1 + i for i, name in enumerate(dict.fromkeys(named))}
        own = dict.fromkeys(machine for machine, _, _ in problem.setups if machine is not None)
        self.matrices = {machine: 1 + index for index, machine in enumerate(own)}

    def family(self, name: str | None) -> int:
        """A family's row and column in the setup matrices."""
        return FIRST if name is None else self.families.get(name, PLAIN)


class Units:
    """The rows of `Shop.machines`, and those of them that each option may take."""

    def __init__(self, state: ShopState, numbering: ShopNumbering, hours: HoursBuilder) -> None:
        self._state, self._numbering, self._hours = state, numbering, hours
        self._ranges: dict[tuple[str, str | None], tuple[int, int]] = {}
        self.rows = [
            (
                state.machine_free.get(name, 0.0),
                numbering.family(state.family.get(name)),
                numbering.matrices.get(name, 0),
                *hours.add(state.problem.calendar(name)),
            )
            for name in state.problem.machines
        ]

    def range_of(self, key: Key, option: Option) -> tuple[int, int]:
        """The half-open range of an option's units."""
        problem, machine = self._state.problem, option.machine
        if problem.is_sequenced(option):
            return self._numbering.machines[machine], self._numbering.machines[machine] + 1
        owner = machine, key[0] if option.instant else None
        if owner not in self._ranges:
            free = [0.0] if option.instant else self._state.units_free[machine]
            hours = self._hours.add(
                ROUND_THE_CLOCK if option.instant else problem.calendar(machine)
            )
            self._ranges[owner] = len(self.rows), len(self.rows) + len(free)
            self.rows += [(time, PLAIN, 0, *hours) for time in free]
        return self._ranges[owner]


def build_shop(state: ShopState, numbering: ShopNumbering) -> Shop:
    """The arrays of all that has yet to start."""
    problem, hours = state.problem, HoursBuilder()
    units = Units(state, numbering, hours)
    copies: list[float] = []
    ranges = {}
    for tool in _scarce_tools(state, numbering):
        ranges[tool] = len(copies), len(copies) + len(state.tool_free[tool])
        copies += state.tool_free[tool]
    options = [
        (
            option.duration,
            state.setup_from(key, option.machine),
            option.setup,
            numbering.operations[key],
            numbering.machines[option.machine],
            *units.range_of(key, option),
            numbering.family(option.family) if problem.is_sequenced(option) else PLAIN,
            *ranges.get("".join(option.tools), (0, 0)),
            *hours.add(problem.calendar_of(option)),
            option.pause,
            problem.is_sequenced(option),
        )
        for key, option in numbering.all_options
    ]
    flows = _flows(state, numbering)
    return Shop(
        _operations(state, numbering),
        np.array(options, arrays.OPTION).view(np.recarray),
        flows,
        np.array(units.rows, arrays.MACHINE).view(np.recarray),
        hours.build(),
        _setups(state, numbering),
        np.array(copies, float),
        _terms(state, flows),
    )


def _flows(state: ShopState, numbering: ShopNumbering) -> Records:
    rows = []
    for key, option in numbering.all_options:
        # A last step passes no batch on.
        is_last = key == state.problem.jobs[key[0]].route[-1]
        batches = (0.0, 0.0) if is_last else (option.first_batch, option.last_batch)
        wait = state.wait(key, option)
        waits = (wait, option.wait, state.waited.get(key, 0.0)) if wait else (0.0, 0.0, 0.0)
        rows.append((*waits, option.lag, option.piece, *batches, *state.given[key]))
    return np.array(rows, arrays.FLOW).view(np.recarray)


def _scarce_tools(state: ShopState, numbering: ShopNumbering) -> list[str]:
    """A tool with a free copy for each place on the machines that use it holds nothing up."""
    users = defaultdict(set)
    for _, option in numbering.all_options:
        users["".join(option.tools)].add(option.machine)
    return [
        tool
        for tool, free in state.tool_free.items()
        if sum(time <= state.now for time in free) < sum(map(state.problem.capacity, users[tool]))
    ]


def _operations(state: ShopState, numbering: ShopNumbering) -> Records:
    problem, numbers = state.problem, numbering.operations
    jobs = {name: index for index, name in enumerate(dict.fromkeys(k[0] for k in numbers))}
    counts = (len(state.open_options(key)) for key in numbers)
    offsets = [0, *accumulate(counts)]
    late_price = float(problem.objective != "makespan")
    early_price = float(problem.objective == "earliness_tardiness")
    rows = []
    for key, index in numbers.items():
        job, pin, old = problem.jobs[key[0]], state.pins.get(key), state.places.get(key)
        release, latest = state.not_before[key], math.inf
        if pin and pin.start is not None:
            release = max(release, problem.as_meant(state.open_options(key)[0], pin.start))
            latest = pin.start + problem.clock.tolerance
        is_last = key == job.route[-1]
        # Flow time is lateness against the release.
        due = job.release if problem.objective == "flow_time" else job.due
        weight = job.weight if is_last and due is not None else 0.0
        timing = release, due or 0.0, weight * late_price, weight * early_price, latest
        before = index - 1 if state.before[key] else NONE
        route = jobs[job.name], before, NONE if is_last else index + 1
        old_machine = numbering.machines.get(old.machine, GONE) if old else GONE
        old_after = numbers[old.after] if old and old.after else NONE
        place = old_machine, old_after, old is not None
        rows.append((*timing, *route, offsets[index], offsets[index + 1], *place))
    return np.array(rows, arrays.OPERATION).view(np.recarray)


def _setups(state: ShopState, numbering: ShopNumbering) -> Floats:
    size = PLAIN + 1 + len(numbering.families)
    setups = np.zeros((1 + len(numbering.matrices), size, size))
    # The rows that go before others come last: a machine's own, and those with fewer wildcards.
    rows = sorted(
        state.problem.setups.items(),
        key=lambda row: (row[0][0] is not None, row[0][2] != ANY, row[0][1] != ANY),
    )
    families = np.arange(PLAIN + 1, size)
    for (machine, before, after), minutes in rows:
        matrix = slice(None) if machine is None else numbering.matrices[machine]
        if ANY not in (before, after):
            setups[matrix, numbering.family(before), numbering.family(after)] = minutes
            continue
        sides = (families if name == ANY else [numbering.family(name)] for name in (before, after))
        befores, afters = np.meshgrid(*sides)
        setups[matrix, befores[befores != afters], afters[befores != afters]] = minutes
    return setups


def _terms(state: ShopState, flows: Records) -> Terms:
    problem, priced = state.problem, prices(state)
    setup_price, change_price = priced.get("setup_minutes", 0.0), priced.get("changes", 0.0)
    holds_pay = problem.objective == "earliness_tardiness"
    past_cost = setup_price * sum(state.past_setups.values())
    for job in problem.jobs.values() if problem.objective != "makespan" else ():
        if (last := state.started.get(job.route[-1])) is None:
            continue
        if problem.objective == "flow_time":
            past_cost += job.weight * (last.end + last.option.lag - job.release)
        elif job.due is not None:
            late = last.end + last.option.lag - job.due
            past_cost += job.weight * (abs(late) if holds_pay else max(0.0, late))
    all_prices = 1 + setup_price + change_price + sum(job.weight for job in problem.jobs.values())
    return Terms(
        setup_pause=int(problem.pause),
        machine_count=len(problem.machines),
        has_flows=any(flows[name].any() for name in ("wait", "lag", "last_batch", "pieces")),
        has_places=any(len(units) > 1 for units in state.units_free.values()),
        makespan_price=priced.get("makespan", 0.0),
        setup_price=float(setup_price),
        change_price=float(change_price),
        pin_price=1000.0 * all_prices,
        past_cost=float(past_cost),
        past_makespan=float(state.past_makespan),
        holds_pay=holds_pay,
    )

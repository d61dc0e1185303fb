"""Turns a problem and its state into arrays."""

import math
from collections import defaultdict
from itertools import accumulate, count

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.calendar import HoursBuilder
from optimizer.jobshop import arrays
from optimizer.jobshop.arrays import FIRST, NONE, PLAIN, Ints, Records, Shop, Terms
from scenarios.calendar import Calendar
from scenarios.jobshop.machines import ANY
from scenarios.jobshop.metrics import prices
from scenarios.jobshop.problem import Key, Option, ShopJob
from scenarios.jobshop.state import ShopState

# The machine or the neighbour in the old plan of an operation, when it is no longer there.
GONE = -2
ROUND_THE_CLOCK = Calendar()


class ShopNumbering:
    """The numbers that kernels use, for the names that users use."""

    def __init__(self, state: ShopState) -> None:
        problem = state.problem
        routes = (job.route for job in problem.jobs.values())
        self.keys = [key for route in routes for key in route if key not in state.started]
        self.operations = {key: index for index, key in enumerate(self.keys)}
        self.machines = {name: index for index, name in enumerate(problem.machines)}
        self.people = {name: index for index, name in enumerate(problem.people)}
        ways = [state.open_options(key) for key in self.keys]
        self.all_options = [
            (key, option) for key, own in zip(self.keys, ways, strict=True) for option in own
        ]
        self.first_options = [0, *accumulate(map(len, ways))]
        named = [family for _, *pair in problem.setups for family in pair if family is not None]
        if any(ANY in pair for _, *pair in problem.setups):
            options = (option for own in problem.options.values() for option in own)
            named += [option.family for option in options if option.family]
        named = [family for family in named if family != ANY]
        self.families = {name: PLAIN + 1 + i for i, name in enumerate(dict.fromkeys(named))}
        own = dict.fromkeys(machine for machine, _, _ in problem.setups if machine is not None)
        self.matrices = {machine: 1 + index for index, machine in enumerate(own)}

    def family(self, name: str | None) -> int:
        """A family's row and column in the setup matrices."""
        return FIRST if name is None else self.families.get(name, PLAIN)

    def way(self, key: Key, machine: str | None, person: str | None) -> tuple[int, int] | None:
        """The numbers of an operation's option on a machine and of its person, if it has one there.

        Where that person may not do it, it is the quickest option there, with the person NONE.
        """
        index, found = self.operations[key], None
        for number in range(self.first_options[index], self.first_options[index + 1]):
            option = self.all_options[number][1]
            if option.machine == (machine or ""):
                if person and person in option.people:
                    return number, self.people[person]
                if found is None or not (person or option.people):
                    found = number, NONE
        return found

    def choices(self, options: Ints, people: Ints) -> list[tuple[Key, Option]]:
        """The operations and options that these numbers stand for, each with its person."""
        names = list(self.people)
        numbered = (self.all_options[number] for number in options.tolist())
        return [
            (key, option if person == NONE else option.by(names[person]))
            for (key, option), person in zip(numbered, people.tolist(), strict=True)
        ]


class Units:
    """The rows of `Shop.machines`, and those of them that each option may take."""

    def __init__(self, state: ShopState, numbering: ShopNumbering, hours: HoursBuilder) -> None:
        self._state, self._numbering, self._hours = state, numbering, hours
        self._ranges: dict[str, tuple[int, int]] = {}
        self.rows = [
            (
                state.machine_free.get(name, 0.0),
                numbering.family(state.family.get(name)),
                numbering.matrices.get(name, 0),
                *hours.add(state.problem.calendar(name)),
            )
            for name in state.problem.machines
        ]

    def range_of(self, option: Option) -> tuple[int, int]:
        """The half-open range of an option's units."""
        problem, machine = self._state.problem, option.machine if option.holds_machine else ""
        if problem.is_sequenced(option):
            return self._numbering.machines[machine], self._numbering.machines[machine] + 1
        if machine not in self._ranges:
            free = self._state.units_free[machine] if machine else [0.0]
            hours = self._hours.add(problem.calendar(machine) if machine else ROUND_THE_CLOCK)
            self._ranges[machine] = len(self.rows), len(self.rows) + len(free)
            self.rows += [(time, PLAIN, 0, *hours) for time in free]
        return self._ranges[machine]


class Crews:
    """The rows of `Shop.crews`, and those of them that each option has."""

    def __init__(self, state: ShopState, numbering: ShopNumbering, hours: HoursBuilder) -> None:
        self._problem, self._people, self._hours = state.problem, numbering.people, hours
        self._ranges: dict[object, tuple[int, int]] = {}
        self.rows: list[tuple[int, ...]] = []

    def range_of(self, option: Option) -> tuple[int, int]:
        """The half-open range of an option's entries."""
        needs = option.machine, option.tools, option.people
        if needs not in self._ranges:
            first = len(self.rows)
            for person in option.people or ("",):
                calendar = self._problem.calendar(option.machine, option.tools, person)
                self.rows.append((self._people.get(person, NONE), *self._hours.add(calendar)))
            self._ranges[needs] = first, len(self.rows)
        return self._ranges[needs]


class Kits:
    """The copies of the tools that can hold work up, and the sets of them that options need."""

    def __init__(self, state: ShopState, numbering: ShopNumbering) -> None:
        self.copies: list[float] = []
        ranges = {}
        for tool in _scarce_tools(state, numbering):
            ranges[tool] = len(self.copies), len(self.copies) + len(state.tool_free[tool])
            self.copies += state.tool_free[tool]
        listed = dict.fromkeys(option.tools for _, option in numbering.all_options)
        self.numbers = {tools: number for number, tools in enumerate(listed)}
        kits = [[tool for tool in tools if tool in ranges] for tools in listed]
        slots = _slots(kits)
        self.needs = arrays.records((len(kits), 1 + max(slots.values(), default=0)), arrays.NEED)
        for number, kit in enumerate(kits):
            for tool in kit:
                self.needs[number, slots[tool]] = ranges[tool]


def _slots(kits: list[list[str]]) -> dict[str, int]:
    """A greedy colouring, in which tools that are ever held together have different slots."""
    partners: dict[str, list[str]] = defaultdict(list)
    for kit in kits:
        for tool in kit:
            partners[tool] += kit
    slots: dict[str, int] = {}
    for tool, others in partners.items():
        taken = set(map(slots.get, others))
        slots[tool] = next(slot for slot in count() if slot not in taken)
    return slots


def _scarce_tools(state: ShopState, numbering: ShopNumbering) -> list[str]:
    """A tool with a free copy for each place on the machines that use it holds nothing up."""
    users = defaultdict(set)
    for _, option in numbering.all_options:
        for tool in option.tools:
            users[tool].add(option.machine)
    return [
        tool
        for tool, free in state.tool_free.items()
        if "" in users[tool]
        or sum(time <= state.now for time in free) < sum(map(state.problem.capacity, users[tool]))
    ]


def build_shop(state: ShopState, numbering: ShopNumbering) -> Shop:
    """The arrays of all that has yet to start."""
    problem, hours = state.problem, HoursBuilder()
    units, crews = Units(state, numbering, hours), Crews(state, numbering, hours)
    kits = Kits(state, numbering)
    rows = [
        (
            option.duration,
            state.setup_from(key, option.machine),
            option.setup,
            numbering.operations[key],
            numbering.machines.get(option.machine, NONE),
            *units.range_of(option),
            numbering.family(option.family) if problem.is_sequenced(option) else PLAIN,
            *crews.range_of(option),
            kits.numbers[option.tools],
            option.pause,
            problem.is_sequenced(option),
            option.holds_machine,
        )
        for key, option in numbering.all_options
    ]
    operations, arcs = _operations(state, numbering)
    shop = Shop(
        operations=operations,
        options=np.array(rows, arrays.OPTION).view(np.recarray),
        flows=_flows(state, numbering),
        machines=np.array(units.rows, arrays.MACHINE).view(np.recarray),
        crews=np.array(crews.rows, arrays.CREW).view(np.recarray),
        arcs=arcs,
        hours=hours.build(),
        setups=_setups(state, numbering),
        kits=kits.needs,
        copies=np.array(kits.copies, float),
        people=np.array([state.operator_free[name] for name in problem.people], float),
        terms=_terms(state),
    )
    return _with_rules(state, shop)


def _flows(state: ShopState, numbering: ShopNumbering) -> Records:
    rows = []
    for key, option in numbering.all_options:
        # A last step passes no batch on.
        is_last = key in state.problem.jobs[key[0]].lasts
        batches = (0.0, 0.0) if is_last else (option.first_batch, option.last_batch)
        wait = state.wait(key, option)
        waits = (wait, option.wait, state.waited.get(key, 0.0)) if wait else (0.0, 0.0, 0.0)
        rows.append((*waits, option.lag, option.piece, *batches, *state.given[key]))
    return np.array(rows, arrays.FLOW).view(np.recarray)


def _operations(state: ShopState, numbering: ShopNumbering) -> tuple[Records, Ints]:
    """The OPERATION records, and the arcs into which they point."""
    problem, numbers = state.problem, numbering.operations
    jobs = {name: index for index, name in enumerate(dict.fromkeys(key[0] for key in numbers))}
    rows, arcs = [], list[int]()
    for key, index in numbers.items():
        job = problem.jobs[key[0]]
        before = [numbers[other] for other in state.before[key]]
        after = [numbers[other] for other in problem.after[key] if other in numbers]
        ends = len(arcs), len(arcs) + len(before), len(arcs) + len(before) + len(after)
        arcs += before + after
        lasts = [numbers[k] for k in job.lasts if k in numbers] if key in job.lasts else []
        rows.append(
            (
                *_timing(state, key, job),
                jobs[job.name],
                before[0] if before else NONE,
                after[0] if after else NONE,
                *numbering.first_options[index : index + 2],
                *_old_place(state, numbering, key),
                *ends[:2],
                *ends[1:],
                *((min(lasts), max(lasts) + 1) if lasts else (0, 0)),
                key in state.places,
                bool(lasts),
            )
        )
    return np.array(rows, arrays.OPERATION).view(np.recarray), np.array(arcs, np.int64)


def _timing(state: ShopState, key: Key, job: ShopJob) -> tuple[float, ...]:
    """An OPERATION's times and prices."""
    problem, pin = state.problem, state.pins.get(key)
    release, latest = state.not_before[key], math.inf
    if pin and pin.start is not None:
        release = max(release, pinned_start(state, key, pin.start))
        latest = pin.start + problem.clock.tolerance
    # Flow time is lateness against the release.
    due = job.release if problem.objective == "flow_time" else job.due
    weight = job.weight if key in job.lasts and due is not None else 0.0
    late_price = weight * (problem.objective != "makespan")
    early_price = weight * (problem.objective == "earliness_tardiness")
    return release, due or 0.0, late_price, early_price, latest, past_end(state, job)


def pinned_start(state: ShopState, key: Key, start: float) -> float:
    """A pinned start as it was meant, before a file rounded it."""
    ways = (way for option in state.open_options(key) for way in option.staffed())
    return min(state.problem.as_meant(way, start) for way in ways)


def past_end(state: ShopState, job: ShopJob) -> float:
    """When those of a job's last steps that have started are complete."""
    started = (state.started[key] for key in job.lasts if key in state.started)
    return max((past.end + past.option.lag for past in started), default=-math.inf)


def _old_place(state: ShopState, numbering: ShopNumbering, key: Key) -> tuple[int, int, int]:
    if (old := state.places.get(key)) is None:
        return GONE, NONE, NONE
    return (
        numbering.machines.get(old.machine, GONE) if old.machine else NONE,
        numbering.operations[old.after] if old.after else NONE,
        numbering.people.get(old.operator, GONE) if old.operator else NONE,
    )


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


def _terms(state: ShopState) -> Terms:
    """The prices. `_with_rules` says which rules the shop has."""
    problem, priced = state.problem, prices(state)
    setup_price, change_price = priced.get("setup_minutes", 0.0), priced.get("changes", 0.0)
    holds_pay = problem.objective == "earliness_tardiness"
    past_cost = setup_price * sum(state.past_setups.values())
    for job in problem.jobs.values() if problem.objective != "makespan" else ():
        if not all(key in state.started for key in job.lasts):
            continue
        if problem.objective == "flow_time":
            past_cost += job.weight * (past_end(state, job) - job.release)
        elif job.due is not None:
            late = past_end(state, job) - job.due
            past_cost += job.weight * (abs(late) if holds_pay else max(0.0, late))
    all_prices = 1 + setup_price + change_price + sum(job.weight for job in problem.jobs.values())
    return Terms(
        setup_pause=int(problem.pause),
        machine_count=len(problem.machines),
        makespan_price=priced.get("makespan", 0.0),
        setup_price=float(setup_price),
        change_price=float(change_price),
        pin_price=1000.0 * all_prices if state.pins else 0.0,
        past_cost=float(past_cost),
        past_makespan=float(state.past_makespan),
        holds_pay=holds_pay,
    )


def _with_rules(state: ShopState, shop: Shop) -> Shop:
    """The shop, with the kinds of rule that its arrays hold noted in its terms."""
    operations, flows = shop.operations, shop.flows
    # In a chain of steps each operation but a job's last is followed by the next by number alone.
    goes_on = np.append(operations.job[1:] == operations.job[:-1], False)[: len(operations)]
    chained = np.where(goes_on, np.arange(len(operations)) + 1, NONE)
    is_chain = np.array_equal(operations.after, chained) and len(shop.arcs) == 2 * goes_on.sum()
    terms = shop.terms._replace(
        has_flows=any(flows[name].any() for name in ("wait", "lag", "last_batch", "pieces")),
        has_places=any(len(units) > 1 for units in state.units_free.values()),
        has_people=bool((shop.crews.person != NONE).any()),
        has_links=not is_chain or bool(np.isfinite(operations.past_end).any()),
        has_shifts=len(shop.hours.periods) > 0,
    )
    rules = terms.has_flows, terms.has_places, terms.has_people, terms.has_links, terms.has_shifts
    is_basic = not any(rules) and shop.options.holds_unit.all() and shop.kits.shape[1] == 1
    return shop._replace(terms=terms._replace(is_basic=bool(is_basic)))

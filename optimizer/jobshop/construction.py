"""Construction heuristics: dispatching rules, and the repair of missed pins.

The machine that is free first takes the most urgent operation that is ready, and that operation
then goes to whichever of its machines and people finish it first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.calendar import has_shifts, next_working
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, Shop, ShopSamples, records
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.simulation.decoder import (
    FloorState,
    clear,
    first_free_unit,
    handed_to,
    new_floor,
    occupy,
    tools_free,
    try_option,
)
from optimizer.jobshop.simulation.timing import arrival

# A machine's queue is a range of `Queues.waiting`. Nothing in it can start before `wake`.
# It stands at the machine's first unit, and serves the units up to `end_unit`.
QUEUE = record(floats="wake", ints="first end end_unit")
WAITING = record(floats="ready rank latest", ints="option operation family kit first_crew")


class Rule(NamedTuple):
    """Lowest first: rank + slack_scale * max(0, latest start - now) + setup_scale * setup."""

    rank: Floats  # by option
    latest: Floats
    slack_scale: float = 0.0
    setup_scale: float = 0.0


class Queues(NamedTuple):
    """The working memory of `dispatch`."""

    machines: Records  # a QUEUE by unit
    waiting: Records  # room for a WAITING entry for each option
    arrivals: Ints  # the operations that have no predecessor, by release
    blockers: Ints  # by operation: how many of its predecessors have no place yet


@no_refcount
def _enqueue(shop: Shop, rule: Rule, floor: FloorState, queues: Queues, index: int) -> None:
    operation = shop.operations[index]
    for option_index in range(operation.first_option, operation.end_option):
        option = shop.options[option_index]
        queue = queues.machines[option.unit]
        entry = queues.waiting[queue.end]
        queue.end += 1
        queue.end_unit = option.end_unit
        flow = shop.flows[option_index]
        ready = arrival(flow, flow.wait, handed_to(shop, floor, option_index))
        entry.ready = max(ready, operation.release)
        entry.rank, entry.latest = rule.rank[option_index], rule.latest[option_index]
        entry.option, entry.operation, entry.family = option_index, index, option.family
        entry.kit, entry.first_crew = option.kit, option.first_crew
        free = floor.stations[first_free_unit(floor.stations, option.unit, option.end_unit)].free
        queue.wake = min(queue.wake, max(entry.ready, free))


@inlined
def _staffed(shop: Shop, floor: FloorState, option: Any, now: float) -> float:
    """The first moment from now at which one of an option's people is free and at work."""
    soonest = np.inf
    for entry in range(option.first_crew, option.end_crew):
        crew = shop.crews[entry]
        if crew.person == NONE:
            return now
        free = max(now, floor.people[crew.person])
        if free < soonest:
            soonest = min(soonest, next_working(shop.hours, crew, free))
    return soonest


@no_refcount
def _most_urgent(
    shop: Shop, rule: Rule, floor: FloorState, queues: Queues, chosen: Ints, machine: int
) -> int:
    """The operation that the machine takes now. With NONE, it is set to wake later."""
    queue = queues.machines[machine]
    if has_shifts(shop.machines[machine]):
        # What arrives overnight has its chance in the morning.
        opens = next_working(shop.hours, shop.machines[machine], queue.wake)
        if opens > queue.wake:
            queue.wake = opens
            return NONE
    station = floor.stations[first_free_unit(floor.stations, machine, queue.end_unit)]
    setups = shop.setups[shop.machines[machine].matrix, station.family]
    now, wake = queue.wake, np.inf
    best, lowest, place = NONE, np.inf, queue.first
    crew, staffed = NONE, now  # most of a queue needs the same people
    while place < queue.end:
        entry = queues.waiting[place]
        if chosen[entry.operation] != NONE:
            queue.end -= 1
            queues.waiting[place] = queues.waiting[queue.end]
            continue
        place += 1
        ready = max(entry.ready, tools_free(shop, floor, entry.kit), station.free)
        if shop.terms.has_people and ready <= now:
            if entry.first_crew != crew:
                crew = entry.first_crew
                staffed = _staffed(shop, floor, shop.options[entry.option], now)
            ready = staffed
        wake = min(wake, ready)
        if ready <= now:
            score = entry.rank + rule.slack_scale * max(0.0, entry.latest - now)
            score += rule.setup_scale * setups[entry.family]
            if score < lowest or (score == lowest and entry.operation < best):
                best, lowest = entry.operation, score
    queue.wake = max(now, wake)
    return best


@no_refcount
def _assign(shop: Shop, samples: ShopSamples, floor: FloorState, index: int) -> int:
    """Give an operation to the machine and the person that finish it first."""
    operation, times = shop.operations[index], floor.times[index]
    best, end, is_basic = operation.first_option, np.inf, shop.terms.is_basic
    # One more turn tries the best again, unless its times are still there.
    for turn in range(operation.first_option, operation.end_option + 1):
        option_index = turn if turn < operation.end_option else best
        if option_index != turn - 1:
            try_option(shop, samples, floor, option_index, signed(NONE), 0.0, signed(0), is_basic)
        if times.rest < end:
            best, end = option_index, times.rest
    occupy(shop, floor, best, is_basic)
    return int(best)


@kernel
def dispatch(
    shop: Shop,
    samples: ShopSamples,
    rule: Rule,
    floor: FloorState,
    queues: Queues,
    schedule: Schedule,
) -> None:
    """Fill a schedule whose options are all NONE."""
    clear(shop, floor)
    arrived, arrivals = 0, queues.arrivals
    for place in range(len(schedule.order)):
        index = signed(NONE)
        while index == NONE:
            machine = signed(0)
            for other in range(len(queues.machines)):
                if queues.machines[other].wake < queues.machines[machine].wake:
                    machine = other
            # A job joins the queues only once it is released, which keeps them short.
            now = queues.machines[machine].wake
            if arrived < len(arrivals) and shop.operations[arrivals[arrived]].release <= now:
                _enqueue(shop, rule, floor, queues, arrivals[arrived])
                arrived += 1
            else:
                index = _most_urgent(shop, rule, floor, queues, schedule.option, machine)
        schedule.order[place] = index
        schedule.option[index] = _assign(shop, samples, floor, index)
        schedule.person[index] = floor.times[index].person
        for arc in range(shop.operations[index].first_after, shop.operations[index].end_after):
            queues.blockers[shop.arcs[arc]] -= 1
            if queues.blockers[shop.arcs[arc]] == 0:
                _enqueue(shop, rule, floor, queues, shop.arcs[arc])


NEVER = 1e12  # the due date of a job that has none
# ATCS looks this many mean durations ahead, and weighs a setup against this many mean setups.
LOOK_AHEAD, SETUP_SCALE = 2.0, 0.5


class Priorities:
    """The dispatching rules. `due` and `weight` are by operation, and hold its job's.

    An operation that another job waits for is as urgent as that job makes it.
    """

    def __init__(self, model: ShopModel, due: Floats, weight: Floats) -> None:
        self._model = model
        self._duration = model.options.duration.copy()
        owner = model.options.operation
        self._work_left = self._duration + model.work_after[owner]
        latest_end = due - model.work_after
        if model.shop.terms.has_links:
            due, weight, latest_end = _inherited(model, due, weight)
        self._due, self._weight = due[owner], weight[owner]
        self._latest = latest_end[owner] - self._duration

    def edd(self) -> Schedule:
        """Earliest due date first."""
        return self._follow(Rule(self._due, self._latest))

    def spt(self) -> Schedule:
        """Shortest processing time first."""
        return self._follow(Rule(self._duration, self._latest))

    def mwkr(self) -> Schedule:
        """Most work remaining first."""
        return self._follow(Rule(-self._work_left, self._latest))

    def atcs(self, look_ahead: float = LOOK_AHEAD, setup_scale: float = SETUP_SCALE) -> Schedule:
        """Apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo, 1997).

        It takes the logarithm of their index, which ranks the same and needs no exponential.
        """
        model = self._model
        rank = np.log(self._duration + 1e-9) - np.log(self._weight + 1e-9)
        has_due = self._due < NEVER
        latest = np.where(has_due, self._latest, NEVER if has_due.any() else 0.0)
        per_setup = 1 / (setup_scale * model.mean_setup) if model.mean_setup else 0.0
        return self._follow(Rule(rank, latest, 1 / (look_ahead * model.mean_duration), per_setup))

    def _follow(self, rule: Rule) -> Schedule:
        model, shop = self._model, self._model.shop
        lengths = np.bincount(model.options.unit, minlength=len(shop.machines))
        firsts = np.flatnonzero(model.operations.before == NONE)
        arrivals = firsts[np.argsort(model.operations.release[firsts], kind="stable")]
        entries = records(len(model.options), WAITING)
        queues = Queues(records(len(lengths), QUEUE), entries, arrivals, model.blockers())
        queues.machines.wake = np.inf
        queues.machines.first = queues.machines.end = np.cumsum(lengths) - lengths
        size = model.size
        schedule = Schedule(
            np.zeros(size, np.int64), np.full(size, NONE), np.zeros(size), model.unassigned()
        )
        dispatch(shop, model.nominal, rule, new_floor(shop), queues, schedule)
        return schedule


def _inherited(model: ShopModel, due: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """By operation: the due date and weight of the most urgent job needing it; its latest end."""
    due, weight, latest_end = due.copy(), weight.copy(), due.copy()
    for index in model.topological[::-1]:
        for other in model.successors[index]:
            if due[other] < NEVER:
                latest_end[index] = min(latest_end[index], latest_end[other] - model.passage[other])
            if due[other] < due[index]:
                due[index], weight[index] = due[other], weight[other]
    return due, weight, latest_end


RULES: dict[str, Callable[[Priorities], Schedule]] = {
    "edd": Priorities.edd,
    "spt": Priorities.spt,
    "atcs": Priorities.atcs,
    "mwkr": Priorities.mwkr,
}


def keep_pins(model: ShopModel, schedule: Schedule) -> Schedule:
    """Move as little of the order as will do to behind each pin that is missed.

    Pins that stand in each other's way stay missed, and the rule checker names them.
    """
    if not model.is_pinned.any():
        return schedule
    operations = model.operations
    schedule = _pins_in_order(model, schedule)
    starts = model.times(schedule).start
    needed = np.zeros(model.size, bool)  # the pins so far, and all that they wait for
    for pinned in schedule.order[model.is_pinned[schedule.order]]:
        waited_for = [pinned]
        while waited_for:
            if not needed[index := waited_for.pop()]:
                needed[index] = True
                waited_for += model.predecessors[index]
        if starts[pinned] <= operations.pin[pinned]:
            continue
        place = int(np.flatnonzero(schedule.order == pinned)[0])
        reach = 1
        while starts[pinned] > operations.pin[pinned] and reach < 2 * place:
            order = schedule.order.copy()
            stretch = order[max(0, place - reach) : place + 1]
            stretch[:] = stretch[np.argsort(~needed[stretch], kind="stable")]
            schedule = schedule._replace(order=order)
            starts = model.times(schedule).start
            reach *= 2
    return schedule


def _pins_in_order(model: ShopModel, schedule: Schedule) -> Schedule:
    """Sort by start, with a pinned operation at its pin and its predecessors before it."""
    operations = model.operations
    starts = model.times(schedule).start
    if np.all(starts <= operations.pin):
        return schedule
    latest = np.minimum(starts, operations.pin)
    for index in model.topological[::-1]:
        for other in model.successors[index]:
            latest[index] = min(latest[index], latest[other] - model.shortest[index])
    order = model.topological[np.argsort(latest[model.topological], kind="stable")]
    return schedule._replace(order=order)

"""Construction heuristics: dispatching rules, and the repair of missed pins.

The machine that is free first takes the most urgent operation that is ready, and that operation
then goes to whichever of its machines finishes it first.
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
    arrival,
    clear,
    first_free_copy,
    first_free_unit,
    handed_to,
    new_floor,
    occupy,
    try_option,
)

# A machine's queue is a range of `Queues.waiting`. Nothing in it can start before `wake`.
# It stands at the machine's first unit, and serves the units up to `end_unit`.
QUEUE = record(floats="wake", ints="first end end_unit")
WAITING = record(floats="ready rank latest", ints="option operation family first_copy end_copy")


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
    arrivals: Ints  # the jobs' first operations, by release


@no_refcount
def _enqueue(
    shop: Shop, rule: Rule, floor: FloorState, queues: Queues, index: int, ready: float
) -> None:
    operation = shop.operations[index]
    for option_index in range(operation.first_option, operation.end_option):
        option = shop.options[option_index]
        queue = queues.machines[option.unit]
        entry = queues.waiting[queue.end]
        queue.end += 1
        queue.end_unit = option.end_unit
        if shop.terms.has_flows:
            first, rest, pieces = handed_to(shop, floor, option_index)
            ready = arrival(
                shop.flows[option_index], shop.flows[option_index].wait, first, rest, pieces
            )
        entry.ready = max(ready, operation.release)
        entry.rank, entry.latest = rule.rank[option_index], rule.latest[option_index]
        entry.option, entry.operation, entry.family = option_index, index, option.family
        entry.first_copy, entry.end_copy = option.first_copy, option.end_copy
        free = floor.stations[first_free_unit(floor.stations, option.unit, option.end_unit)].free
        queue.wake = min(queue.wake, max(entry.ready, free))


@inlined
def _ready(copies: Floats, entry: Any) -> float:
    copy = first_free_copy(copies, entry.first_copy, entry.end_copy)
    ready: float = entry.ready if copy == NONE else max(entry.ready, copies[copy])
    return ready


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
    while place < queue.end:
        entry = queues.waiting[place]
        if chosen[entry.operation] != NONE:
            queue.end -= 1
            queues.waiting[place] = queues.waiting[queue.end]
            continue
        place += 1
        ready = max(_ready(floor.copies, entry), station.free)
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
    """Put an operation on the machine that finishes it first."""
    operation, times = shop.operations[index], floor.times[index]
    best, end = operation.first_option, np.inf
    for option_index in range(operation.first_option, operation.end_option):
        try_option(shop, samples, floor, option_index, 0.0, 0)
        if times.rest < end:
            best, end = option_index, times.rest
    if best != operation.end_option - 1:
        try_option(shop, samples, floor, best, 0.0, 0)
    occupy(shop, floor, best)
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
                _enqueue(shop, rule, floor, queues, arrivals[arrived], 0.0)
                arrived += 1
            else:
                index = _most_urgent(shop, rule, floor, queues, schedule.option, machine)
        schedule.order[place] = index
        schedule.option[index] = _assign(shop, samples, floor, index)
        if shop.operations[index].after != NONE:
            _enqueue(shop, rule, floor, queues, index + 1, floor.times[index].end)


NEVER = 1e12  # the due date of a job that has none
# ATCS looks this many mean durations ahead, and weighs a setup against this many mean setups.
LOOK_AHEAD, SETUP_SCALE = 2.0, 0.5


class Priorities:
    """The dispatching rules. `due` and `weight` are by operation, and hold its job's."""

    def __init__(self, model: ShopModel, due: Floats, weight: Floats) -> None:
        self._model = model
        self._duration = model.options.duration.copy()
        owner = model.options.operation
        self._due, self._weight = due[owner], weight[owner]
        self._work_left = self._duration + model.work_after[owner]
        self._latest = self._due - self._work_left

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
        queues = Queues(
            records(len(lengths), QUEUE), records(len(model.options), WAITING), arrivals
        )
        queues.machines.wake = np.inf
        queues.machines.first = queues.machines.end = np.cumsum(lengths) - lengths
        size = model.size
        schedule = Schedule(np.zeros(size, np.int64), np.full(size, NONE), np.zeros(size))
        dispatch(shop, model.nominal, rule, new_floor(shop), queues, schedule)
        return schedule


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
    needed = np.zeros(model.size, bool)  # the pins so far, and the steps before them
    for pinned in schedule.order[model.is_pinned[schedule.order]]:
        needed[np.searchsorted(operations.job, operations.job[pinned]) : pinned + 1] = True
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
    """Sort by start, with a pinned operation at its pin and its earlier steps before it."""
    operations = model.operations
    starts = model.times(schedule).start
    if np.all(starts <= operations.pin):
        return schedule
    latest = np.minimum(starts, operations.pin)
    for index in reversed(np.flatnonzero(operations.after >= 0)):
        latest[index] = min(latest[index], latest[index + 1] - model.shortest[index])
    return schedule._replace(order=np.argsort(latest, kind="stable"))

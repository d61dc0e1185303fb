"""Dispatching: the machine that is free first takes the most urgent operation that is ready."""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.calendar import has_shifts, next_working
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import NONE, Ints, Luck, Records, Schedule, Shop
from optimizer.jobshop.decoder import (
    Floor,
    clear,
    first_free_copy,
    first_free_unit,
    handed_to,
    occupy,
    try_option,
)
from optimizer.jobshop.timing import arrival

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
    machines: Records
    waiting: Records
    arrivals: Ints  # the jobs' first operations, by release


@no_refcount
def _enqueue(
    shop: Shop, rule: Rule, floor: Floor, queues: Queues, index: int, ready: float
) -> None:
    operation = shop.operations[index]
    for way in range(operation.first_option, operation.end_option):
        option = shop.options[way]
        queue = queues.machines[option.unit]
        entry = queues.waiting[queue.end]
        queue.end += 1
        queue.end_unit = option.end_unit
        if shop.terms.has_flows:
            first, rest, pieces = handed_to(shop, floor, way)
            ready = arrival(shop.flows[way], shop.flows[way].wait, first, rest, pieces)
        entry.ready = max(ready, operation.release)
        entry.rank, entry.latest = rule.rank[way], rule.latest[way]
        entry.option, entry.operation, entry.family = way, index, option.family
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
    shop: Shop, rule: Rule, floor: Floor, queues: Queues, chosen: Ints, machine: int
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
def _assign(shop: Shop, luck: Luck, floor: Floor, index: int) -> int:
    """Put an operation on the machine that finishes it first."""
    operation, times = shop.operations[index], floor.times[index]
    best, end = operation.first_option, np.inf
    for way in range(operation.first_option, operation.end_option):
        try_option(shop, luck, floor, way, 0.0, 0)
        if times.rest < end:
            best, end = way, times.rest
    if best != operation.end_option - 1:
        try_option(shop, luck, floor, best, 0.0, 0)
    occupy(shop, floor, best)
    return int(best)


@kernel
def dispatch(
    shop: Shop, luck: Luck, rule: Rule, floor: Floor, queues: Queues, schedule: Schedule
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
        schedule.option[index] = _assign(shop, luck, floor, index)
        if shop.operations[index].after != NONE:
            _enqueue(shop, rule, floor, queues, index + 1, floor.times[index].end)

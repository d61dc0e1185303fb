"""The coarse simulator: one pass over a schedule's order gives its times and its cost."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import NONE, Ints, Luck, Records, Schedule, Shop, records
from optimizer.jobshop.timing import arrival, hand_over, lateness_cost, place_cost, process, set_up

# `first`, `rest` and `pieces` are the `Handover` to the next step. A job is complete at `rest`.
TIMES = record(floats="start end setup first rest pieces", ints="tool_copy unit")
STATION = record(floats="free", ints="family last stop setup_stop")


class Floor(NamedTuple):
    """The shop while it is being filled."""

    times: Records  # by operation
    stations: Records  # by unit
    copies: Floats


def new_floor(shop: Shop) -> Floor:
    times, stations = records(len(shop.operations), TIMES), records(len(shop.machines), STATION)
    return Floor(times, stations, shop.copies.copy())


@no_refcount
def clear(shop: Shop, floor: Floor) -> None:
    for index in range(len(shop.machines)):
        station, machine = floor.stations[index], shop.machines[index]
        station.free, station.family, station.last = machine.free, machine.family, NONE
    for copy in range(len(shop.copies)):
        floor.copies[copy] = shop.copies[copy]


@inlined
def first_free_copy(copies: Floats, first: int, end: int) -> int:
    chosen = first if first < end else NONE
    for copy in range(first + 1, end):
        if copies[copy] < copies[chosen]:
            chosen = copy
    return chosen


@inlined
def first_free_unit(stations: Records, first: int, end: int) -> int:
    """The place on a machine that is free first."""
    chosen = first
    for unit in range(first + 1, end):
        if stations[unit].free < stations[chosen].free:
            chosen = unit
    return chosen


@inlined
def handed_to(shop: Shop, floor: Floor, way: int) -> tuple[float, float, float]:
    """The `Handover` that an option has from its job's step before, which has its times."""
    before = shop.operations[shop.options[way].operation].before
    if before == NONE:
        flow = shop.flows[way]
        return flow.first, flow.rest, flow.pieces
    times = floor.times[before]
    return times.first, times.rest, times.pieces


@inlined
def try_option(shop: Shop, luck: Luck, floor: Floor, way: int, hold: float, future: int) -> None:
    """Write the times that an operation would have if it came next, and was done in this way."""
    option = shop.options[way]
    operation, times = shop.operations[option.operation], floor.times[option.operation]
    times.unit = first_free_unit(floor.stations, option.unit, option.end_unit)
    machine, station = shop.machines[times.unit], floor.stations[times.unit]
    setup = option.setup + shop.setups[machine.matrix, station.family, option.family]
    factor = luck.setup_factors[option.operation, future]
    free = max(station.free, option.setup_from)
    ready = max(
        hold,
        operation.release,
        set_up(shop.hours, shop.terms, machine, station, free, setup, factor),
    )
    rest = pieces = 0.0
    if shop.terms.has_flows:
        first, rest, pieces = handed_to(shop, floor, way)
        ready = max(ready, arrival(shop.flows[way], luck.waits[way, future], first, rest, pieces))
    elif operation.before != NONE:
        ready = max(ready, floor.times[operation.before].end)
    times.tool_copy = first_free_copy(floor.copies, option.first_copy, option.end_copy)
    if times.tool_copy != NONE:
        ready = max(ready, floor.copies[times.tool_copy])
    minutes = luck.minutes[way, future]
    span = process(shop.hours, option, station, ready, minutes)
    times.start, times.end, times.rest, times.setup = span[0], span[1], span[1], setup * factor
    if shop.terms.has_flows:
        flow = shop.flows[way]
        times.end, times.first = hand_over(shop.hours, option, flow, span, minutes, rest, pieces)
        times.rest, times.pieces = times.end + flow.lag, flow.last_batch


@inlined
def occupy(shop: Shop, floor: Floor, way: int) -> None:
    """Make the times that were tried last final."""
    option = shop.options[way]
    times = floor.times[option.operation]
    station = floor.stations[times.unit]
    station.free, station.family, station.last = times.end, option.family, option.operation
    if times.tool_copy != NONE:
        floor.copies[times.tool_copy] = times.end


@no_refcount
def _simulate(shop: Shop, luck: Luck, floor: Floor, schedule: Schedule, future: int) -> float:
    clear(shop, floor)
    terms = shop.terms
    cost, makespan = terms.past_cost, terms.past_makespan
    for index in schedule.order:
        way, operation, times = schedule.option[index], shop.operations[index], floor.times[index]
        try_option(shop, luck, floor, way, schedule.hold[index], future)
        # Only the timetable has to keep a pin; on a bad day it cannot.
        start = times.start if future == 0 else -np.inf
        after = floor.stations[times.unit].last
        cost += place_cost(terms, operation, shop.options[way], after, times.setup, start)
        cost += lateness_cost(operation, times.rest)
        makespan = max(makespan, times.rest)
        occupy(shop, floor, way)
    return cost + terms.makespan_price * makespan


@kernel
def simulate(shop: Shop, luck: Luck, floor: Floor, schedule: Schedule, future: int) -> float:
    """The cost in one future. The times are left in `floor`."""
    return _simulate(shop, luck, floor, schedule, future)


@kernel
def simulate_all(
    shop: Shop, luck: Luck, floor: Floor, orders: Ints, options: Ints, hold: Floats, costs: Floats
) -> None:
    """The nominal costs of many schedules, a row each."""
    for row in range(len(orders)):
        schedule = Schedule(orders[row], options[row], hold)
        costs[row] = _simulate(shop, luck, floor, schedule, signed(0))

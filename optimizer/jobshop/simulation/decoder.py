"""The coarse simulator: one pass over a schedule's order gives its times and its cost.

It is a serial schedule generation scheme that appends each operation to its machine, and never
fills an earlier gap. The rules for timing one operation come first, since the annealer and the
dispatching floor use them too.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.calendar import Hours, finish, is_always_open, next_stop, run
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import (
    NONE,
    Ints,
    Records,
    Schedule,
    Shop,
    ShopSamples,
    Terms,
    records,
)
from scenarios.calendar import SLACK


@inlined
def set_up(
    hours: Hours, terms: Terms, machine: Any, memo: Any, free: float, setup: float, factor: float
) -> float:
    """When the machine is ready to process. `memo` remembers the stop, for the next call."""
    if setup <= 0 or is_always_open(machine):
        return free + setup * factor
    memo.setup_stop = stop = next_stop(hours.stops, machine, memo.setup_stop, free)
    return run(hours, machine, stop, free, setup, setup * factor, terms.setup_pause)[1]


@inlined
def process(
    hours: Hours, option: Any, memo: Any, ready: float, minutes: float
) -> tuple[float, float]:
    """The start and end of an operation that takes `minutes` today, and has all its pieces."""
    if is_always_open(option) or minutes <= 0:
        return ready, ready + minutes
    memo.stop = stop = next_stop(hours.stops, option, memo.stop, ready)
    return run(hours, option, stop, ready, option.duration, minutes, signed(option.pause))


@inlined
def arrival(flow: Any, wait: float, first: float, rest: float, pieces: float) -> float:
    """When a job reaches the machine's queue, from the `Handover` of the step before."""
    ready: float = (first if flow.piece * pieces > 0 else rest) + wait
    return ready


@no_refcount
def hand_over(
    hours: Hours,
    option: Any,
    flow: Any,
    span: tuple[float, float],
    minutes: float,
    rest: float,
    pieces: float,
) -> tuple[float, float]:
    """An operation's end, and when its first batch reaches the next step, lag included.

    `span` is what `process` gave. The last `pieces` come from the step before only at `rest`.
    """
    start, end = span
    pace = minutes / option.duration if option.duration > 0 else 0.0
    tail = flow.piece * pieces
    if tail > 0:
        end = max(end, finish(hours, option, rest, tail * pace))
    passed = end
    if flow.last_batch > 0:
        passed = finish(hours, option, start, flow.first_batch * pace)
        needed = flow.first_batch - (option.duration - tail)
        if tail > 0 and needed > SLACK:
            passed = max(passed, finish(hours, option, rest, needed * pace))
    return end, min(passed, end) + flow.lag


@inlined
def lateness_cost(operation: Any, end: float) -> float:
    """The weighted tardiness or earliness of a job that is complete at `end`."""
    late = end - operation.due
    cost: float = max(late * operation.late_price, -late * operation.early_price)
    return cost


@inlined
def place_cost(
    terms: Terms, operation: Any, option: Any, after: int, setup: float, start: float
) -> float:
    """What an operation costs through where it stands: its setup, a change, a missed pin."""
    cost = terms.setup_price * setup
    if operation.is_old and (
        option.machine != operation.old_machine
        or (option.is_sequenced and after != operation.old_after)
    ):
        cost += terms.change_price
    if start > operation.pin:
        cost += terms.pin_price * (1.0 + start - operation.pin)
    return cost


# By operation, in minutes: its processing, its `setup`, and the tool copy and unit that it takes.
# `first`, `rest` and `pieces` are the `Handover` to the next step. A job is complete at `rest`.
TIMES = record(floats="start end setup first rest pieces", ints="tool_copy unit")
# By unit: when it is `free`, and the `family` and number of its `last` operation. `stop` and
# `setup_stop` are where the last look-ups in its calendar ended, and the next ones begin.
STATION = record(floats="free", ints="family last stop setup_stop")


class FloorState(NamedTuple):
    """The shop while it is being filled."""

    times: Records  # by operation
    stations: Records  # by unit
    copies: Floats  # when each copy of a tool is free


def new_floor(shop: Shop) -> FloorState:
    """Working memory for one simulation at a time."""
    times, stations = records(len(shop.operations), TIMES), records(len(shop.machines), STATION)
    return FloorState(times, stations, shop.copies.copy())


@no_refcount
def clear(shop: Shop, floor: FloorState) -> None:
    """Put the machines and tools back as they are before the first operation."""
    for index in range(len(shop.machines)):
        station, machine = floor.stations[index], shop.machines[index]
        station.free, station.family, station.last = machine.free, machine.family, NONE
    for copy in range(len(shop.copies)):
        floor.copies[copy] = shop.copies[copy]


@inlined
def first_free_copy(copies: Floats, first: int, end: int) -> int:
    """The copy of a tool that is free first; NONE for an empty range."""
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
def handed_to(shop: Shop, floor: FloorState, option_index: int) -> tuple[float, float, float]:
    """The `Handover` that an option has from its job's step before, which has its times."""
    before = shop.operations[shop.options[option_index].operation].before
    if before == NONE:
        flow = shop.flows[option_index]
        return flow.first, flow.rest, flow.pieces
    times = floor.times[before]
    return times.first, times.rest, times.pieces


@inlined
def try_option(
    shop: Shop, samples: ShopSamples, floor: FloorState, option_index: int, hold: float, day: int
) -> None:
    """Write the times that an operation would have if it came next, and was done in this way."""
    option = shop.options[option_index]
    operation, times = shop.operations[option.operation], floor.times[option.operation]
    times.unit = first_free_unit(floor.stations, option.unit, option.end_unit)
    machine, station = shop.machines[times.unit], floor.stations[times.unit]
    setup = option.setup + shop.setups[machine.matrix, station.family, option.family]
    factor = samples.setup_factors[option.operation, day]
    free = max(station.free, option.setup_from)
    ready = max(
        hold,
        operation.release,
        set_up(shop.hours, shop.terms, machine, station, free, setup, factor),
    )
    rest = pieces = 0.0
    if shop.terms.has_flows:
        first, rest, pieces = handed_to(shop, floor, option_index)
        ready = max(
            ready,
            arrival(
                shop.flows[option_index], samples.waits[option_index, day], first, rest, pieces
            ),
        )
    elif operation.before != NONE:
        ready = max(ready, floor.times[operation.before].end)
    times.tool_copy = first_free_copy(floor.copies, option.first_copy, option.end_copy)
    if times.tool_copy != NONE:
        ready = max(ready, floor.copies[times.tool_copy])
    minutes = samples.minutes[option_index, day]
    span = process(shop.hours, option, station, ready, minutes)
    times.start, times.end, times.rest, times.setup = span[0], span[1], span[1], setup * factor
    if shop.terms.has_flows:
        flow = shop.flows[option_index]
        times.end, times.first = hand_over(shop.hours, option, flow, span, minutes, rest, pieces)
        times.rest, times.pieces = times.end + flow.lag, flow.last_batch


@inlined
def occupy(shop: Shop, floor: FloorState, option_index: int) -> None:
    """Make the times that were tried last final."""
    option = shop.options[option_index]
    times = floor.times[option.operation]
    station = floor.stations[times.unit]
    station.free, station.family, station.last = times.end, option.family, option.operation
    if times.tool_copy != NONE:
        floor.copies[times.tool_copy] = times.end


@no_refcount
def _simulate(
    shop: Shop, samples: ShopSamples, floor: FloorState, schedule: Schedule, day: int
) -> float:
    clear(shop, floor)
    terms = shop.terms
    cost, makespan = terms.past_cost, terms.past_makespan
    for index in schedule.order:
        option_index, operation, times = (
            schedule.option[index],
            shop.operations[index],
            floor.times[index],
        )
        try_option(shop, samples, floor, option_index, schedule.hold[index], day)
        # A missed pin costs only on the nominal day, since no plan can keep one on every day.
        start = times.start if day == 0 else -np.inf
        after = floor.stations[times.unit].last
        cost += place_cost(terms, operation, shop.options[option_index], after, times.setup, start)
        cost += lateness_cost(operation, times.rest)
        makespan = max(makespan, times.rest)
        occupy(shop, floor, option_index)
    return cost + terms.makespan_price * makespan


@kernel
def simulate(
    shop: Shop, samples: ShopSamples, floor: FloorState, schedule: Schedule, day: int
) -> float:
    """The cost on one day. The times are left in `floor`."""
    return _simulate(shop, samples, floor, schedule, day)


@kernel
def simulate_all(
    shop: Shop,
    samples: ShopSamples,
    floor: FloorState,
    orders: Ints,
    options: Ints,
    hold: Floats,
    costs: Floats,
) -> None:
    """The nominal costs of many schedules, a row each."""
    for row in range(len(orders)):
        schedule = Schedule(orders[row], options[row], hold)
        costs[row] = _simulate(shop, samples, floor, schedule, signed(0))

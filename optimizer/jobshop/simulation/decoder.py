"""The coarse simulator: one pass over a schedule's order gives its times and its cost.

It is a serial schedule generation scheme that appends each operation to its machine, and never
fills an earlier gap. The rules for timing one operation come first, since the annealer and the
dispatching floor use them too.

Functions that take `is_basic` are inlined with a constant for it, so that the compiler drops every
rule that a basic shop does not have.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, flag, record, signed
from optimizer.compiled.calendar import Hours, finish, is_always_open, next_stop, run
from optimizer.compiled.inlining import copy, inlined, no_refcount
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
    hours: Hours, option: Any, crew: Any, memo: Any, ready: float, minutes: float
) -> tuple[float, float]:
    """The start and end of an operation that takes `minutes` today, and has all its pieces."""
    if is_always_open(crew) or minutes <= 0:
        return ready, ready + minutes
    memo.stop = stop = next_stop(hours.stops, crew, memo.stop, ready)
    return run(hours, crew, stop, ready, option.duration, minutes, signed(option.pause))


# The fields of `scenarios.jobshop.problem.Handover`: first, rest and pieces.
Handover = tuple[float, float, float]


@inlined
def join(given: Handover, other: Handover, is_link: bool) -> Handover:
    """What an operation has from one more predecessor. Over a link the lot moves as one."""
    first, rest, pieces = (other[1], other[1], 0.0) if is_link else other
    return max(given[0], first), max(given[1], rest), max(given[2], pieces)


@inlined
def arrival(flow: Any, wait: float, given: Handover) -> float:
    """When a job reaches the machine's queue."""
    first, rest, pieces = given
    ready: float = (first if flow.piece * pieces > 0 else rest) + wait
    return ready


@inlined
def hand_over(
    hours: Hours,
    option: Any,
    crew: Any,
    flow: Any,
    span: tuple[float, float],
    minutes: float,
    given: Handover,
) -> tuple[float, float]:
    """An operation's end, and when its first batch reaches the next step, lag included.

    `span` is what `process` gave, which does not allow for the last batch from the step before.
    """
    (start, end), (_, rest, pieces) = span, given
    passed, tail = end, flow.piece * pieces
    if tail > 0 or flow.last_batch > 0:
        pace = minutes / option.duration if option.duration > 0 else 0.0
        if tail > 0:
            passed = end = max(end, finish(hours, crew, rest, tail * pace))
        if flow.last_batch > 0:
            passed = finish(hours, crew, start, flow.first_batch * pace)
            needed = flow.first_batch - (option.duration - tail)
            if tail > 0 and needed > SLACK:
                passed = max(passed, finish(hours, crew, rest, needed * pace))
    return end, min(passed, end) + flow.lag


@inlined
def lateness_cost(operation: Any, end: float) -> float:
    """The weighted tardiness or earliness of a job that is complete at `end`."""
    late = end - operation.due
    cost: float = max(late * operation.late_price, -late * operation.early_price)
    return cost


@inlined
def place_cost(
    terms: Terms, operation: Any, option: Any, person: int, after: int, setup: float, start: float
) -> float:
    """What an operation costs through where it stands: its setup, a change, a missed pin."""
    cost = terms.setup_price * setup
    if operation.is_old and (
        option.machine != operation.old_machine
        or (option.is_sequenced and after != operation.old_after)
        or (operation.old_person != NONE and person != operation.old_person)
    ):
        cost += terms.change_price
    if start > operation.pin:
        cost += terms.pin_price * (1.0 + start - operation.pin)
    return cost


# By operation, in minutes: its processing, its `setup`, and the unit and person that it takes.
# `first`, `rest` and `pieces` are the `Handover` to the next step. It is complete at `rest`.
TIMES = record(floats="start end setup first rest pieces", ints="unit person")
# By unit: when it is `free`, and the `family` and number of its `last` operation. `stop` and
# `setup_stop` are where the last look-ups in its calendar ended, and the next ones begin.
STATION = record(floats="free", ints="family last stop setup_stop")


class FloorState(NamedTuple):
    """The shop while it is being filled."""

    times: Records  # by operation
    stations: Records  # by unit
    copies: Floats  # when each copy of a tool is free
    people: Floats  # when each person is free
    held: Ints  # by operation and slot: the copy of a tool that it takes, or NONE


def new_floor(shop: Shop) -> FloorState:
    """Working memory for one simulation at a time."""
    times, stations = records(len(shop.operations), TIMES), records(len(shop.machines), STATION)
    times.person = NONE
    held = np.zeros((len(times), shop.kits.shape[1]), np.int64)
    return FloorState(times, stations, shop.copies.copy(), shop.people.copy(), held)


@no_refcount
def clear(shop: Shop, floor: FloorState) -> None:
    """Put the machines, tools and people back as they are before the first operation."""
    for index in range(len(shop.machines)):
        station, machine = floor.stations[index], shop.machines[index]
        station.free, station.family, station.last = machine.free, machine.family, NONE
    copy(shop.copies, floor.copies)
    copy(shop.people, floor.people)


@inlined
def first_free_copy(copies: Floats, need: Any) -> int:
    """The copy of a tool that is free first; NONE where no tool is needed."""
    chosen: int = need.first_copy if need.first_copy < need.end_copy else NONE
    for other in range(need.first_copy + 1, need.end_copy):
        if copies[other] < copies[chosen]:
            chosen = other
    return chosen


@inlined
def tools_free(shop: Shop, floor: FloorState, kit: int) -> float:
    """When a copy of each tool of a kit is free."""
    free = -np.inf
    for slot in range(shop.kits.shape[1]):
        chosen = first_free_copy(floor.copies, shop.kits[kit, slot])
        if chosen != NONE:
            free = max(free, floor.copies[chosen])
    return free


@inlined
def crew_for(shop: Shop, option: Any, person: int) -> tuple[int, int]:
    """The range of `Shop.crews` to choose from: the person's own entry, or else all of them."""
    for entry in range(option.first_crew, option.end_crew):
        if shop.crews[entry].person == person:
            return entry, entry + 1
    return option.first_crew, option.end_crew


@inlined
def first_free_unit(stations: Records, first: int, end: int) -> int:
    """The place on a machine that is free first."""
    chosen = first
    for unit in range(first + 1, end):
        if stations[unit].free < stations[chosen].free:
            chosen = unit
    return chosen


@inlined
def handed_to(shop: Shop, floor: FloorState, option_index: int) -> Handover:
    """The `Handover` that an option has from its predecessors, which have their times."""
    operation, flow = (
        shop.operations[shop.options[option_index].operation],
        shop.flows[option_index],
    )
    given = flow.first, flow.rest, flow.pieces
    for arc in range(operation.first_before, operation.end_before):
        times = floor.times[shop.arcs[arc]]
        is_link = shop.operations[shop.arcs[arc]].job != operation.job
        given = join(given, (times.first, times.rest, times.pieces), is_link)
    return given


@inlined
def try_option(
    shop: Shop,
    samples: ShopSamples,
    floor: FloorState,
    option_index: int,
    person: int,
    hold: float,
    day: int,
    is_basic: bool,
) -> None:
    """Write the times that an operation would have if it came next, and was done in this way."""
    option = shop.options[option_index]
    operation, times = shop.operations[option.operation], floor.times[option.operation]
    unit = times.unit = (
        option.unit if is_basic else first_free_unit(floor.stations, option.unit, option.end_unit)
    )
    machine, station = shop.machines[unit], floor.stations[unit]
    setup = option.setup + shop.setups[machine.matrix, station.family, option.family]
    factor = samples.setup_factors[option.operation, day]
    free = max(station.free, option.setup_from)
    ready = max(
        hold,
        operation.release,
        set_up(shop.hours, shop.terms, machine, station, free, setup, factor),
    )
    for slot in range(1 if is_basic else shop.kits.shape[1]):
        chosen = first_free_copy(floor.copies, shop.kits[option.kit, slot])
        floor.held[option.operation, slot] = chosen
        if chosen != NONE:
            ready = max(ready, floor.copies[chosen])
    minutes, times.setup = samples.minutes[option_index, day], setup * factor
    if is_basic:
        if operation.before != NONE:
            ready = max(ready, floor.times[operation.before].end)
        span = process(shop.hours, option, shop.crews[option.first_crew], station, ready, minutes)
        times.start, times.end, times.rest = span[0], span[1], span[1]
        return
    flow, given = shop.flows[option_index], handed_to(shop, floor, option_index)
    ready = max(ready, arrival(flow, samples.waits[option_index, day], given))
    first, end = crew_for(shop, option, person)
    for entry in range(first, end):
        crew = shop.crews[entry]
        present = ready if crew.person == NONE else max(ready, floor.people[crew.person])
        if entry > first and present + minutes >= times.end:
            continue
        span = process(shop.hours, option, crew, station, present, minutes)
        done, passed = hand_over(shop.hours, option, crew, flow, span, minutes, given)
        if entry == first or done < times.end:
            times.start, times.end, times.first, times.person = span[0], done, passed, crew.person
    times.rest, times.pieces = times.end + flow.lag, flow.last_batch


@inlined
def occupy(shop: Shop, floor: FloorState, option_index: int, is_basic: bool) -> None:
    """Make the times that were tried last final."""
    option = shop.options[option_index]
    times = floor.times[option.operation]
    if is_basic or option.holds_unit:
        station = floor.stations[times.unit]
        station.free, station.family, station.last = times.end, option.family, option.operation
    for slot in range(1 if is_basic else shop.kits.shape[1]):
        chosen = floor.held[option.operation, slot]
        if chosen != NONE:
            floor.copies[chosen] = times.end
    if not is_basic and times.person != NONE:
        floor.people[times.person] = times.end


@inlined
def job_cost(operation: Any, times: Records, index: int) -> float:
    """A job's lateness cost, at the last by number of its operations; 0 at the others."""
    if operation.end_last != index + 1:
        return 0.0
    end = operation.past_end
    for last in range(operation.first_last, operation.end_last):
        end = max(end, times[last].rest)
    return lateness_cost(operation, end)


@inlined
def _decode(
    shop: Shop,
    samples: ShopSamples,
    floor: FloorState,
    schedule: Schedule,
    day: int,
    is_basic: bool,
) -> float:
    terms = shop.terms
    cost, makespan = terms.past_cost, terms.past_makespan
    for index in schedule.order:
        operation, times = shop.operations[index], floor.times[index]
        option_index, person = schedule.option[index], schedule.person[index]
        try_option(shop, samples, floor, option_index, person, schedule.hold[index], day, is_basic)
        # A missed pin costs only on the nominal day, since no plan can keep one on every day.
        start = times.start if day == 0 else -np.inf
        option, after = shop.options[option_index], floor.stations[times.unit].last
        cost += place_cost(terms, operation, option, times.person, after, times.setup, start)
        if is_basic:
            cost += lateness_cost(operation, times.rest)
        makespan = max(makespan, times.rest)
        occupy(shop, floor, option_index, is_basic)
    for index in range(0 if is_basic else len(schedule.order)):
        cost += job_cost(shop.operations[index], floor.times, index)
    return cost + terms.makespan_price * makespan


@no_refcount
def _simulate(
    shop: Shop, samples: ShopSamples, floor: FloorState, schedule: Schedule, day: int
) -> float:
    clear(shop, floor)
    if shop.terms.is_basic:
        return _decode(shop, samples, floor, schedule, day, flag(True))
    return _decode(shop, samples, floor, schedule, day, flag(False))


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
    person: Ints,
    costs: Floats,
) -> None:
    """The nominal costs of many schedules, a row each."""
    for row in range(len(orders)):
        schedule = Schedule(orders[row], options[row], hold, person)
        costs[row] = _simulate(shop, samples, floor, schedule, signed(0))

"""The coarse simulator: one pass over a schedule's order gives its times and its cost.

It is a serial schedule generation scheme that appends each operation to its machine, and never
fills an earlier gap. As in `timing.py`, `is_basic` is a constant wherever speed counts.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, flag, record, signed, unsigned
from optimizer.compiled.inlining import copy, inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import (
    NONE,
    Ints,
    Records,
    Schedule,
    Shop,
    ShopSamples,
    records,
)
from optimizer.jobshop.simulation.timing import (
    Handover,
    arrival,
    hand_over,
    join,
    lateness_cost,
    place_cost,
    process,
    set_up,
    setup_of,
)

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
    held = np.full((len(times), shop.kits.shape[1]), NONE)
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
        if copies[unsigned(other)] < copies[unsigned(chosen)]:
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
def _slots(shop: Shop, is_basic: bool) -> int:
    """How many slots of a kit to look at."""
    return int(len(shop.copies) > 0) if is_basic else shop.kits.shape[1]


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
    way, column = unsigned(option_index), unsigned(day)
    option = shop.options[way]
    index = unsigned(option.operation)
    operation, times = shop.operations[index], floor.times[index]
    unit = times.unit = (
        option.unit if is_basic else first_free_unit(floor.stations, option.unit, option.end_unit)
    )
    machine, station = shop.machines[unsigned(unit)], floor.stations[unsigned(unit)]
    setup = setup_of(shop, machine, station.family, option)
    factor = samples.setup_factors[index, column]
    free = max(station.free, option.setup_from)
    ready = max(
        hold,
        operation.release,
        set_up(shop, machine, station, free, setup, factor, is_basic),
    )
    for slot in range(_slots(shop, is_basic)):
        chosen = first_free_copy(floor.copies, shop.kits[option.kit, slot])
        floor.held[index, slot] = chosen
        if chosen != NONE:
            ready = max(ready, floor.copies[unsigned(chosen)])
    minutes, times.setup = samples.minutes[way, column], setup * factor
    if is_basic:
        if operation.before != NONE:
            ready = max(ready, floor.times[unsigned(operation.before)].end)
        crew = shop.crews[unsigned(option.first_crew)]
        span = process(shop.hours, option, crew, station, ready, minutes, is_basic)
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
        span = process(shop.hours, option, crew, station, present, minutes, is_basic)
        done, passed = hand_over(shop.hours, option, crew, flow, span, minutes, given)
        if entry == first or done < times.end:
            times.start, times.end, times.first, times.person = span[0], done, passed, crew.person
    times.rest, times.pieces = times.end + flow.lag, flow.last_batch


@inlined
def occupy(shop: Shop, floor: FloorState, option_index: int, is_basic: bool) -> None:
    """Make the times that were tried last final."""
    option = shop.options[unsigned(option_index)]
    times = floor.times[unsigned(option.operation)]
    if is_basic or option.holds_unit:
        station = floor.stations[unsigned(times.unit)]
        station.free, station.family, station.last = times.end, option.family, option.operation
    for slot in range(_slots(shop, is_basic)):
        chosen = floor.held[unsigned(option.operation), slot]
        if chosen != NONE:
            floor.copies[unsigned(chosen)] = times.end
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
def _pass(
    shop: Shop,
    samples: ShopSamples,
    floor: FloorState,
    schedule: Schedule,
    day: int,
    is_basic: bool,
) -> float:
    terms = shop.terms
    cost, makespan = terms.past_cost, terms.past_makespan
    places_cost = terms.setup_price > 0 or terms.change_price > 0 or terms.pin_price > 0
    for place in range(len(schedule.order)):
        index = unsigned(schedule.order[place])
        operation, times = shop.operations[index], floor.times[index]
        option_index, person = schedule.option[index], NONE if is_basic else schedule.person[index]
        try_option(shop, samples, floor, option_index, person, schedule.hold[index], day, is_basic)
        if places_cost:
            # A missed pin costs only on the nominal day, since no plan can keep one on every day.
            start = times.start if day == 0 else -np.inf
            option, after = shop.options[option_index], floor.stations[times.unit].last
            cost += place_cost(terms, operation, option, times.person, after, times.setup, start)
        if is_basic and operation.late_price > 0:
            cost += lateness_cost(operation, times.rest)
        makespan = max(makespan, times.rest)
        occupy(shop, floor, option_index, is_basic)
    for number in range(0 if is_basic else len(schedule.order)):
        cost += job_cost(shop.operations[number], floor.times, number)
    return cost + terms.makespan_price * makespan


@no_refcount
def _basic_pass(
    shop: Shop, samples: ShopSamples, floor: FloorState, schedule: Schedule, day: int
) -> float:
    return _pass(shop, samples, floor, schedule, day, flag(True))


@no_refcount
def decode(
    shop: Shop, samples: ShopSamples, floor: FloorState, schedule: Schedule, day: int
) -> float:
    """`simulate`, for compiled code that keeps no reference counts."""
    clear(shop, floor)
    if shop.terms.is_basic:
        return _basic_pass(shop, samples, floor, schedule, day)
    return _pass(shop, samples, floor, schedule, day, flag(False))


@kernel
def simulate(
    shop: Shop, samples: ShopSamples, floor: FloorState, schedule: Schedule, day: int
) -> float:
    """The cost on one day. The times are left in `floor`."""
    return decode(shop, samples, floor, schedule, day)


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
        costs[row] = decode(shop, samples, floor, schedule, signed(0))

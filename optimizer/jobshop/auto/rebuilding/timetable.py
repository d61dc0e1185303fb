"""A timetable from which operations can be taken out, and into whose gaps they can be put.

Each resource has a diary of bookings in time order. The resources are numbered through: the units,
then the people, then the copies of the tools.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, flag, record, signed, unsigned
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, Shop, ShopSamples
from optimizer.jobshop.simulation.decoder import FloorState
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
from scenarios.calendar import SLACK

# The columns of `Timetable.held`. Each slot of a kit has one, from TOOL on.
UNIT, PERSON, TOOL = range(3)

# In minutes. It covers the processing and its pauses, but not the setup before it.
BOOKING = record(floats="start end", ints="operation")
# A resource's bookings are those from `first` to `end`, and it can take none before `free`.
DIARY = record(floats="free", ints="first end")
# By operation, as the decoder's TIMES. A job's lateness is in the `cost` of one of its last steps.
ENTRY = record(floats="start end first rest pieces cost", ints="option person is_booked")
# The move under way has taken `count` operations out.
# `changed` operations may differ from the best timetable's.
TRIAL = record(floats="cost new_cost", ints="number count changed is_compaction")


class Orders(NamedTuple):
    """The operations by order: a job that nothing waits for, with the parts that it needs."""

    of: Ints  # by operation
    firsts: Ints  # by order, and one more: where its operations begin in `members`
    members: Ints
    due: Floats  # by order, in minutes
    keys: Floats  # by order: scratch space for the sequence in which they are put back


class Timetable(NamedTuple):
    """The current timetable, what undoes a move, and the best timetable so far."""

    shop: Shop
    samples: ShopSamples
    orders: Orders
    last_steps: Ints
    end_blur: float  # the most minutes that are added to a gap's end, at random
    due_blur: float  # the same for an order's due date
    bookings: Records  # room for each resource's BOOKINGs
    diaries: Records  # a DIARY by resource
    entries: Records  # an ENTRY by operation
    held: Ints  # by operation and column: a resource, or NONE
    tried: Ints  # the same for the gap that was found last
    trial: Records  # one TRIAL
    removed: Ints  # the operations that the move has taken out
    stack: Ints  # scratch space for a list of operations
    old_entries: Records  # this and the next: by operation, as they were before the move
    old_held: Ints
    best: Records  # an ENTRY by operation
    changed: Ints  # the operations that may differ from `best`
    is_changed: Ints  # by operation
    schedule: Schedule  # this and the next: the decoder's input and output in a compaction
    floor: FloorState


@inlined
def first_after(table: Timetable, diary: Any, time: float) -> int:
    """The place of a diary's first booking that ends after this time, or its end."""
    low, high = diary.first, diary.end
    while low < high:
        middle = (low + high) >> 1
        if table.bookings[unsigned(middle)].end <= time + SLACK:
            low = middle + 1
        else:
            high = middle
    return int(low)


@no_refcount
def book(table: Timetable, index: int) -> None:
    """Enter an operation in the diaries of all that it holds."""
    entry, bookings = table.entries[index], table.bookings
    entry.is_booked = True
    for column in range(table.held.shape[1]):
        if table.held[index, column] != NONE:
            diary = table.diaries[table.held[index, column]]
            place = diary.end
            while place > diary.first and bookings[place - 1].end > entry.end:
                bookings[unsigned(place)] = bookings[unsigned(place - 1)]
                place -= 1
            booking = bookings[place]
            booking.start, booking.end, booking.operation = entry.start, entry.end, index
            diary.end += 1


@no_refcount
def cancel(table: Timetable, index: int) -> None:
    """Take an operation out of the diaries. Its entry keeps its times."""
    entry, bookings = table.entries[index], table.bookings
    entry.is_booked = False
    for column in range(table.held.shape[1]):
        if table.held[index, column] != NONE:
            diary = table.diaries[table.held[index, column]]
            place = first_after(table, diary, entry.end - 2 * SLACK)
            while bookings[place].operation != index:
                place += 1
            diary.end -= 1
            for later in range(place, diary.end):
                bookings[unsigned(later)] = bookings[unsigned(later + 1)]


@inlined
def _next_gap(
    table: Timetable, diary: Any, place: int, start: float, end: float
) -> tuple[int, float]:
    """The first booking from `place` that ends after `start`; and its end, if it is in the way."""
    while place < diary.end:
        booking = table.bookings[unsigned(place)]
        if booking.end > start + SLACK:
            if booking.start < end - SLACK:
                return place, booking.end
            break
        place += 1
    return place, max(start, diary.free)


@inlined
def _tools_from(table: Timetable, option: Any, start: float, end: float) -> float:
    """`start` if a copy of each tool is free until `end`; else a time before which one is not."""
    shop = table.shop
    for slot in range(shop.kits.shape[1]):
        need, soonest = shop.kits[option.kit, slot], np.inf
        table.tried[TOOL + slot] = NONE
        for copy in range(need.first_copy, need.end_copy):
            resource = len(shop.machines) + len(shop.people) + copy
            diary = table.diaries[resource]
            free = _next_gap(table, diary, first_after(table, diary, start), start, end)[1]
            if free < soonest:
                soonest, table.tried[TOOL + slot] = free, resource
        if start < soonest < np.inf:
            return soonest
    return start


@inlined
def _setup(table: Timetable, unit: int, before: int, option: Any) -> float:
    """The minutes of an option's setup behind the operation `before`, which may be NONE."""
    shop = table.shop
    machine = shop.machines[unit]
    family = machine.family if before == NONE else shop.options[table.entries[before].option].family
    return setup_of(shop, machine, family, option)


@inlined
def _booked_before(table: Timetable, unit: int, place: int) -> int:
    return table.bookings[place - 1].operation if place > table.diaries[unit].first else NONE


@inlined
def _set_up_by(table: Timetable, unit: int, free: float, minutes: float) -> float:
    shop = table.shop
    memo = table.floor.stations[unit]
    return set_up(shop, shop.machines[unit], memo, free, minutes, 1.0, flag(False))


@inlined
def _setups_from(
    table: Timetable, option: Any, unit: int, place: int, start: float, end: float
) -> float:
    """`start` if the gap before `place` holds its setup and the next; else a later time to try."""
    shop, before = table.shop, _booked_before(table, unit, place)
    free = table.diaries[unit].free if before == NONE else table.entries[before].end
    setup = _setup(table, unit, before, option)
    ready = _set_up_by(table, unit, max(free, option.setup_from), setup)
    if ready > start + SLACK:
        return ready
    if place < table.diaries[unit].end:
        booking = table.bookings[place]
        after = shop.options[table.entries[booking.operation].option]
        setup = setup_of(shop, shop.machines[unit], option.family, after)
        if _set_up_by(table, unit, end, setup) > booking.start + SLACK:
            return float(booking.end)
    return start


@no_refcount
def _try_unit(
    table: Timetable,
    option_index: int,
    unit: int,
    given: Handover,
    least: float,
    rng: np.random.Generator,
) -> float:
    """Fill the operation's entry with any gap on a unit that ends before `least`. Gives the least.

    Each person's end counts as a little later, at random, so that near ties go either way.
    """
    shop = table.shop
    option, flow, machine = (
        shop.options[option_index],
        shop.flows[option_index],
        table.diaries[unit],
    )
    index, minutes = option.operation, table.samples.minutes[option_index, 0]
    entry, memo = table.entries[index], table.floor.stations[unit]
    ready = max(shop.operations[index].release, arrival(flow, flow.wait, given))
    # No person can begin before the machine's first gap that is long enough.
    first_gap, later = first_after(table, machine, ready), np.inf
    while ready + minutes + flow.lag < least:
        first_gap, later = _next_gap(table, machine, first_gap, ready, ready + minutes)
        if later == ready:
            break
        ready = later
    for number in range(option.first_crew, option.end_crew):
        crew, penalty = shop.crews[number], flow.lag + table.end_blur * rng.random() ** 2
        if ready + minutes + penalty >= least:
            continue
        # Unattended work looks at its unit's diary twice.
        person = unit if crew.person == NONE else len(shop.machines) + crew.person
        diary = table.diaries[person]
        place, own_place = first_gap, first_after(table, diary, ready)
        start, end, passed, is_timed = ready, ready + minutes, ready, False
        # The calendar is asked last, since most gaps are too short even without its pauses.
        while end + penalty < least:
            place, later = _next_gap(table, machine, place, start, end)
            if later == start:
                own_place, later = _next_gap(table, diary, own_place, start, end)
            if later == start and not is_timed:
                span = process(shop.hours, option, crew, memo, start, minutes, flag(False))
                end, passed = hand_over(shop.hours, option, crew, flow, span, minutes, given)
                start, is_timed = span[0], True
                continue
            if later == start and len(shop.copies):
                later = _tools_from(table, option, start, end)
            if later == start and option.is_sequenced:
                later = _setups_from(table, option, unit, place, start, end)
            if later > start:
                start, end, is_timed = later, later + minutes, False
                continue
            least, entry.option, entry.person = end + penalty, option_index, crew.person
            entry.start, entry.end, entry.first = start, end, passed
            entry.rest, entry.pieces = end + flow.lag, flow.last_batch
            table.held[index, UNIT] = unit if option.holds_unit else NONE
            table.held[index, PERSON] = NONE if crew.person == NONE else person
            for column in range(TOOL, len(table.tried)):
                table.held[index, column] = table.tried[column]
    return least


@inlined
def price(table: Timetable, index: int) -> float:
    """Set the cost of an operation that is about to be booked, and give it.

    What it changes for the operation behind it is left out, until the next compaction.
    """
    shop, entry = table.shop, table.entries[index]
    operation, option = shop.operations[index], shop.options[entry.option]
    before, setup = signed(NONE), 0.0
    if option.is_sequenced and (operation.is_old or shop.terms.setup_price > 0):
        place = first_after(table, table.diaries[option.unit], entry.start)
        before = _booked_before(table, option.unit, place)
        setup = _setup(table, option.unit, before, option)
    entry.cost = place_cost(shop.terms, operation, option, entry.person, before, setup, entry.start)
    end, is_complete = operation.past_end, operation.is_last
    for last in range(operation.first_last, operation.end_last):
        end = max(end, table.entries[last].rest)
        is_complete &= last == index or table.entries[last].is_booked != 0
    if is_complete:
        entry.cost += lateness_cost(operation, end)
    return float(entry.cost)


@inlined
def find_gap(table: Timetable, index: int, rng: np.random.Generator) -> None:
    """Give an operation the gap in which it ends first. Its predecessors must be booked."""
    shop, operation = table.shop, table.shop.operations[index]
    flow = shop.flows[operation.first_option]
    given, least = (flow.first, flow.rest, flow.pieces), np.inf
    for arc in range(operation.first_before, operation.end_before):
        other = table.entries[shop.arcs[arc]]
        is_link = shop.operations[shop.arcs[arc]].job != operation.job
        given = join(given, (other.first, other.rest, other.pieces), is_link)
    for option_index in range(operation.first_option, operation.end_option):
        for unit in range(shop.options[option_index].unit, shop.options[option_index].end_unit):
            least = _try_unit(table, option_index, unit, given, least, rng)

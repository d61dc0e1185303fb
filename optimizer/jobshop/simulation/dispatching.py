"""Non-delay dispatching, as a next-event simulation over the machines.

An operation's end is known when it starts, so the only events are the moments at which a machine
may be able to start something. The rules are in docs/kinds/jobshop.md, "A floor that dispatches".
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.calendar import is_always_open, next_stop, next_working, run
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import NONE, Ints, Records, Shop, ShopSamples
from optimizer.jobshop.simulation.decoder import (
    FloorState,
    clear,
    crew_for,
    first_free_unit,
    handed_to,
    job_cost,
    occupy,
    tools_free,
    try_option,
)
from optimizer.jobshop.simulation.timing import arrival
from scenarios.calendar import FAR_FUTURE, SLACK

# Machines whose turns only rounding keeps apart choose at the same moment.
SAME_MOMENT = 1e-7
# How a machine ranks its queue: by `Instructions.values`, latest arrival first, or anew at random.
BY_VALUE, LATEST_FIRST, AT_RANDOM = range(3)
INSTANT, PINNED, RANKED = range(3)

# By operation, in minutes. It joins no queue before `earliest`, and its place in one is no earlier
# than `released`. `pin` is its pinned start, or minus infinity.
TASK = record(floats="earliest released pin")
# By machine, and a last one for outside work and steps of no length. Its queue is the range from
# `first` to `end` of `DispatchState.entries`, and its pinned operations are a range
# of `FloorRules.pinned`.
QUEUE = record(ints="first end unit end_unit first_pin end_pin")
# An option in its machine's queue. Entries are ranked by `tier`, `value`, `arrival` and `number`.
# `person` is who would do it, once its machine has offered it.
ENTRY = record(floats="joins value arrival setup", ints="tier number option_index operation person")


class FloorRules(NamedTuple):
    """What a floor needs to know beside the `Shop`."""

    tasks: Records  # a TASK by operation
    queue_of: Ints  # by option
    pinned: Ints  # the options that have a pinned start, by machine
    firsts: Ints  # the operations that have no predecessor, by `earliest`


class Instructions(NamedTuple):
    """What the floor is told to do: a plan, or a rule."""

    ranking: int  # BY_VALUE, LATEST_FIRST or AT_RANDOM
    values: Floats  # by option; the lowest goes first
    numbers: Ints  # by operation; they settle ties
    option: Ints  # by operation; NONE leaves the choice of a machine to the floor
    person: Ints  # by operation; NONE leaves the choice to the floor
    planned: Floats  # by operation: its planned start, which counts where ending early costs


class DispatchState(NamedTuple):
    """The state of a day. Afterwards `floor.times`, `chosen` and `order` say how it went."""

    floor: FloorState
    queues: Records  # a QUEUE by machine
    entries: Records  # room for an ENTRY for each option
    wakes: Floats  # by queue: nothing in it can start before this
    chosen: Ints  # by operation: its option, or NONE until it starts
    order: Ints  # the operations as they started
    blockers: Ints  # by operation: how many of its predecessors have yet to start


@no_refcount
def _enqueue(
    shop: Shop,
    samples: ShopSamples,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    index: int,
    day: int,
) -> None:
    """Put an operation into the queues of the machines that may do it."""
    operation, task = shop.operations[index], rules.tasks[index]
    for option_index in range(operation.first_option, operation.end_option):
        if instructions.option[index] != NONE and instructions.option[index] != option_index:
            continue
        queue_index, flow = rules.queue_of[option_index], shop.flows[option_index]
        queue = state.queues[queue_index]
        entry = state.entries[queue.end]
        queue.end += 1
        wait = 0.0 if shop.terms.is_basic else samples.waits[option_index, day]
        arrives = arrival(flow, wait, handed_to(shop, state.floor, option_index))
        arrives = max(arrives, task.released)
        entry.joins, entry.arrival = max(arrives, task.earliest), np.rint(arrives * 1e6)
        if operation.early_price > 0:
            on_time = operation.due - shop.options[option_index].duration - flow.lag
            entry.joins = max(entry.joins, min(instructions.planned[index], on_time))
        entry.option_index, entry.operation, entry.number = (
            option_index,
            index,
            instructions.numbers[index],
        )
        entry.tier = RANKED
        entry.value = (
            -entry.arrival
            if instructions.ranking == LATEST_FIRST
            else instructions.values[option_index]
        )
        is_machineless = queue_index == len(state.wakes) - 1
        if is_machineless:
            entry.joins = max(entry.joins, task.pin)
        if is_machineless and shop.options[option_index].duration == 0:
            entry.tier, entry.value, entry.arrival = INSTANT, 0.0, 0.0
        elif task.pin > -np.inf:
            entry.tier, entry.value, entry.arrival = PINNED, task.pin, 0.0
        state.wakes[queue_index] = min(state.wakes[queue_index], entry.joins)


@inlined
def _goes_before(one: Any, other: Any) -> bool:
    if one.tier != other.tier:
        return bool(one.tier < other.tier)
    if one.value != other.value:
        return bool(one.value < other.value)
    if one.arrival != other.arrival:
        return bool(one.arrival < other.arrival)
    return bool(one.number < other.number)


@inlined
def _is_ahead(one: Any, other: Any) -> bool:
    """Within one queue, where an operation stands once for each set of times, quickest first."""
    if one.operation == other.operation and one.value == other.value:
        return bool(one.option_index < other.option_index)
    return _goes_before(one, other)


@inlined
def _is_preferred(shop: Shop, one: Any, other: Any) -> bool:
    """Between the offers of two machines. Of two for one operation, the quicker wins."""
    if _goes_before(one, other) or _goes_before(other, one):
        return _goes_before(one, other)
    length = one.setup + shop.options[one.option_index].duration
    other_length = other.setup + shop.options[other.option_index].duration
    return bool(
        length < other_length or (length == other_length and one.option_index < other.option_index)
    )


@no_refcount
def _fit(shop: Shop, owner: Any, now: float, minutes: float, pause: int) -> tuple[float, float]:
    if minutes <= 0 or is_always_open(owner):
        return now, now + minutes
    stop = next_stop(shop.hours.stops, owner, -1, now)
    return run(shop.hours, owner, stop, now, minutes, minutes, pause)


@no_refcount
def _first_start(
    shop: Shop,
    rules: FloorRules,
    state: DispatchState,
    queue: Any,
    entry: Any,
    crew: Any,
    now: float,
) -> tuple[float, float]:
    """The start and end with one person. A start after now only says that it cannot be sooner."""
    option, pin = shop.options[entry.option_index], rules.tasks[entry.operation].pin
    machine, pause = shop.machines[option.unit], signed(option.pause)
    if now < pin - SLACK:
        return float(pin - entry.setup) if now < pin - entry.setup - SLACK else now, now
    start, end = _fit(shop, crew, now, entry.setup + option.duration, pause)
    if entry.setup > 0:
        if start >= FAR_FUTURE:
            start, end = _fit(shop, crew, now, option.duration, pause)
        start = max(start, _fit(shop, machine, now, entry.setup, shop.terms.setup_pause)[0])
    if start > now + SLACK or entry.tier != RANKED or queue.first_pin == queue.end_pin:
        return start, end
    # It must leave a place for each pinned start of another job that it would run into.
    spare, soonest = 0, np.inf
    for unit in range(queue.unit, queue.end_unit):
        free = state.floor.stations[unit].free
        if free <= now + SAME_MOMENT:
            spare += 1
        else:
            soonest = min(soonest, free)
    for place in range(queue.first_pin, queue.end_pin):
        pinned = shop.options[rules.pinned[place]]
        due = rules.tasks[pinned.operation].pin
        is_own = shop.operations[pinned.operation].job == shop.operations[entry.operation].job
        if state.chosen[pinned.operation] == NONE and due > now + SLACK and not is_own:
            setup = pinned.setup + shop.setups[machine.matrix, option.family, pinned.family]
            if end + setup > due + SLACK:
                spare, soonest = spare - 1, min(soonest, due)
    return start if spare > 0 else soonest, end


@inlined
def _staff(
    shop: Shop,
    rules: FloorRules,
    state: DispatchState,
    queue: Any,
    entry: Any,
    person: int,
    now: float,
) -> float:
    """Now, if somebody can take the operation now; else a time before which nobody can.

    Of those who can, the one who would end it first becomes the entry's `person`.
    """
    soonest = best_end = np.inf
    first, last = crew_for(shop, shop.options[entry.option_index], person)
    for place in range(first, last):
        crew = shop.crews[place]
        if crew.person != NONE and state.floor.people[crew.person] > now + SLACK:
            soonest = min(soonest, state.floor.people[crew.person])
            continue
        start, end = _first_start(shop, rules, state, queue, entry, crew, now)
        soonest = min(soonest, start)
        if start <= now + SLACK and end < best_end - SLACK:
            entry.person, best_end = crew.person, end
    return soonest


@no_refcount
def _offer(
    shop: Shop,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    queue_index: int,
    now: float,
    rng: np.random.Generator,
) -> int:
    """The entry that a machine would start now. With NONE, it is set to wake later."""
    queue, floor = state.queues[queue_index], state.floor
    if queue.first == queue.end:
        state.wakes[queue_index] = np.inf
        return NONE
    unit = first_free_unit(floor.stations, queue.unit, queue.end_unit)
    if queue_index < len(state.wakes) - 1:
        free = floor.stations[unit].free
        opens = next_working(shop.hours, shop.machines[unit], max(now, free))
        if free > now + SAME_MOMENT or opens > now + SLACK:
            state.wakes[queue_index] = opens
            return NONE
    best, wake, place = NONE, np.inf, queue.first
    while place < queue.end:
        entry = state.entries[place]
        if state.chosen[entry.operation] != NONE:
            queue.end -= 1
            state.entries[place] = state.entries[queue.end]
            continue
        place += 1
        start = entry.joins
        if start <= now + SLACK:
            if instructions.ranking == AT_RANDOM and entry.tier == RANKED:
                entry.value = rng.random()
            if best != NONE and not _is_ahead(entry, state.entries[best]):
                continue
            option = shop.options[entry.option_index]
            start = tools_free(shop, floor, option.kit)
            if start <= now + SAME_MOMENT:
                entry.setup = 0.0
                if option.is_sequenced:
                    matrix, family = shop.machines[unit].matrix, floor.stations[unit].family
                    entry.setup = option.setup + shop.setups[matrix, family, option.family]
                person = instructions.person[entry.operation]
                start = _staff(shop, rules, state, queue, entry, person, now)
                if start <= now + SLACK:
                    best = place - 1
        wake = min(wake, start)
    if best == NONE:
        state.wakes[queue_index] = wake
    return best


@no_refcount
def day_cost(shop: Shop, times: Records) -> float:
    """The objective of these times, without what changes and missed pins cost."""
    terms = shop.terms
    cost, makespan = terms.past_cost, terms.past_makespan
    for index in range(len(times)):
        cost += job_cost(shop.operations[index], times, index)
        cost += terms.setup_price * times[index].setup
        makespan = max(makespan, times[index].rest)
    return float(cost + terms.makespan_price * makespan)


@no_refcount
def _run_day(
    shop: Shop,
    samples: ShopSamples,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    day: int,
    rng: np.random.Generator,
) -> float:
    floor, wakes, firsts = state.floor, state.wakes, rules.firsts
    clear(shop, floor)
    for queue_index in range(len(wakes)):
        wakes[queue_index], state.queues[queue_index].end = np.inf, state.queues[queue_index].first
    for index in range(len(state.chosen)):
        operation = shop.operations[index]
        state.chosen[index] = NONE
        state.blockers[index] = operation.end_before - operation.first_before
    now, started, released = 0.0, 0, 0
    while started < len(state.order):
        soonest = np.inf
        for queue_index in range(len(wakes)):
            soonest = min(soonest, wakes[queue_index])
        # A job joins the queues only once it is released, which keeps them short.
        horizon = max(now, soonest) + SLACK
        if released < len(firsts) and rules.tasks[firsts[released]].earliest <= horizon:
            _enqueue(shop, samples, rules, instructions, state, firsts[released], day)
            released += 1
            continue
        now, best = max(now, soonest), NONE
        for queue_index in range(len(wakes)):
            if wakes[queue_index] <= now + SAME_MOMENT:
                offer = _offer(shop, rules, instructions, state, queue_index, now, rng)
                if offer != NONE and (
                    best == NONE or _is_preferred(shop, state.entries[offer], state.entries[best])
                ):
                    best = offer
        if best == NONE:
            continue
        option_index, index = state.entries[best].option_index, state.entries[best].operation
        if shop.options[option_index].is_sequenced:
            # The setup begins now, and not when the machine came free.
            floor.stations[shop.options[option_index].unit].free = now
        person, is_basic = state.entries[best].person, shop.terms.is_basic
        try_option(shop, samples, floor, option_index, person, now, day, is_basic)
        occupy(shop, floor, option_index, is_basic)
        state.chosen[index], state.order[started] = option_index, index
        started += 1
        for arc in range(shop.operations[index].first_after, shop.operations[index].end_after):
            state.blockers[shop.arcs[arc]] -= 1
            if state.blockers[shop.arcs[arc]] == 0:
                _enqueue(shop, samples, rules, instructions, state, shop.arcs[arc], day)
    return day_cost(shop, floor.times)


@kernel
def run_day(
    shop: Shop,
    samples: ShopSamples,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    day: int,
    rng: np.random.Generator,
) -> float:
    """The cost of one sampled day. Only the ranking `AT_RANDOM` draws from `rng`."""
    return _run_day(shop, samples, rules, instructions, state, day, rng)


@kernel
def run_days(
    shop: Shop,
    samples: ShopSamples,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    first: int,
    rng: np.random.Generator,
    times: Records,
) -> None:
    """Fill `times`, by day and operation, from the day `first` on."""
    for row in range(len(times)):
        run_day(shop, samples, rules, instructions, state, first + row, rng)
        for index in range(len(state.order)):
            times[row, index] = state.floor.times[index]

"""The moves of ruin and recreate (Schrimpf and others, 2000), as hooks of simulated annealing.

A move takes out a job from some step on, and a few of its rivals for machines, people and tools.
It then puts them back order by order. All other operations keep their times, so a move takes about
as long in a shop of any size, and it can send a whole assembly days ahead or behind at once.
Now and then a compaction has the decoder close the gaps that are left.
"""

import numpy as np

from optimizer.compiled.arrays import signed
from optimizer.compiled.draws import below
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import NONE
from optimizer.jobshop.auto.rebuilding.timetable import (
    PERSON,
    TOOL,
    UNIT,
    Timetable,
    book,
    cancel,
    find_gap,
    first_after,
    price,
)
from optimizer.jobshop.simulation.decoder import decode
from optimizer.search import annealing

# The chances that a move begins on the route of a late job, and that it takes that whole order.
LATE_CHANCE, WHOLE_CHANCE = 0.5, 0.5
# It looks for a late job this often, and then goes back a step with this chance each time.
LATE_DRAWS, BACK_CHANCE = 10, 0.75
# It draws up to this many rivals, and takes the whole order of each with this chance.
MAX_RIVALS, WHOLE_RIVAL_CHANCE = 5, 0.1
# The chances that orders go back by due date and not at random, and that the first goes first.
DUE_CHANCE, FIRST_CHANCE = 0.5, 0.3
# Between compactions there is a move for each operation, and this many more.
MIN_MOVES = 10


@inlined
def _remember(table: Timetable, index: int) -> None:
    """Add an operation to the move, with what undoes it."""
    trial = table.trial[0]
    table.removed[trial.count] = index
    trial.count += 1
    trial.new_cost -= table.entries[index].cost
    table.old_entries[index] = table.entries[index]
    for column in range(table.held.shape[1]):
        table.old_held[index, column] = table.held[index, column]


@no_refcount
def _take_one(table: Timetable, index: int) -> None:
    if table.entries[index].is_booked:
        _remember(table, index)
        cancel(table, index)


@no_refcount
def _take(table: Timetable, index: int, is_whole: bool) -> None:
    """Take out an operation or its whole order, and all that waits for them."""
    trial, shop, orders = table.trial[0], table.shop, table.orders
    read, order = trial.count, orders.of[index]
    _take_one(table, index)
    if is_whole:
        for member in range(orders.firsts[order], orders.firsts[order + 1]):
            _take_one(table, orders.members[member])
    while read < trial.count:
        operation = shop.operations[table.removed[read]]
        read += 1
        for arc in range(operation.first_after, operation.end_after):
            _take_one(table, shop.arcs[arc])
        # Parallel last steps share their job's cost.
        for last in range(signed(operation.first_last), signed(operation.end_last)):
            _take_one(table, last)


@inlined
def _between(rng: np.random.Generator, first: int, end: int) -> int:
    return signed(first) + below(rng, signed(end) - signed(first))


@inlined
def _seed(table: Timetable, rng: np.random.Generator) -> int:
    """Any operation; or one that a costly job waits for, if such a job is soon found."""
    shop, index = table.shop, below(rng, len(table.entries))
    if rng.random() < LATE_CHANCE:
        for _ in range(LATE_DRAWS):
            index = table.last_steps[below(rng, len(table.last_steps))]
            if table.entries[index].cost > 0:
                break
        while shop.operations[index].before != NONE and rng.random() < BACK_CHANCE:
            operation = shop.operations[index]
            index = shop.arcs[_between(rng, operation.first_before, operation.end_before)]
    return index


@inlined
def _rival(table: Timetable, index: int, rng: np.random.Generator) -> int:
    """An operation that had what this one could have used while it waited or ran, or NONE."""
    shop, operation = table.shop, table.shop.operations[index]
    option = shop.options[_between(rng, operation.first_option, operation.end_option)]
    resource = _between(rng, option.unit, option.end_unit)
    person = shop.crews[_between(rng, option.first_crew, option.end_crew)].person
    if person != NONE and rng.random() < 0.5:
        resource = len(shop.machines) + person
    need = shop.kits[option.kit, below(rng, shop.kits.shape[1])]
    if need.first_copy < need.end_copy and rng.random() < 0.3:
        copy = _between(rng, need.first_copy, need.end_copy)
        resource = len(shop.machines) + len(shop.people) + copy
    ready = operation.release
    if operation.before != NONE:
        ready = max(ready, table.entries[operation.before].rest)
    diary, time = table.diaries[resource], ready + rng.random() * (table.entries[index].end - ready)
    place = first_after(table, diary, time) - (rng.random() < 0.3)
    return table.bookings[place].operation if diary.first <= place < diary.end else NONE


@inlined
def _ruin(table: Timetable, rng: np.random.Generator) -> None:
    trial = table.trial[0]
    _take(table, _seed(table, rng), rng.random() < WHOLE_CHANCE)
    own = trial.count
    for _ in range(1 + below(rng, MAX_RIVALS)):
        index = table.removed[below(rng, trial.count if rng.random() < 0.5 else own)]
        rival = _rival(table, index, rng)
        if rival != NONE:
            _take(table, rival, rng.random() < WHOLE_RIVAL_CHANCE)


@inlined
def _rank(table: Timetable, index: int) -> tuple[float, float]:
    return table.orders.keys[table.orders.of[index]], table.old_entries[index].start


@inlined
def _sort_removed(table: Timetable, rng: np.random.Generator) -> None:
    """Draw the sequence of the orders. Within each, operations keep that of their old starts."""
    orders, removed, count = table.orders, table.removed, table.trial[0].count
    by_due, blur = rng.random() < DUE_CHANCE, table.due_blur * rng.random()
    for place in range(count):
        order = orders.of[removed[place]]
        orders.keys[order] = blur * rng.random() + (orders.due[order] if by_due else 0.0)
    if rng.random() < FIRST_CHANCE:
        orders.keys[orders.of[removed[0]]] = -np.inf
    for sorted_to in range(1, count):
        index, place = removed[sorted_to], sorted_to
        while place > 0 and _rank(table, removed[place - 1]) > _rank(table, index):
            removed[place] = removed[place - 1]
            place -= 1
        removed[place] = index


@inlined
def _recreate(table: Timetable, rng: np.random.Generator, ceiling: float) -> float:
    """Put the operations back, each after any predecessors that are still out."""
    trial, shop, stack = table.trial[0], table.shop, table.stack
    for place in range(trial.count):
        stack[0] = table.removed[place]
        depth = 0 if table.entries[stack[0]].is_booked else 1
        while depth:
            index = stack[depth - 1]
            for arc in range(
                shop.operations[index].first_before, shop.operations[index].end_before
            ):
                if not table.entries[shop.arcs[arc]].is_booked:
                    stack[depth] = shop.arcs[arc]
                    depth += 1
                    break
            if stack[depth - 1] == index:
                depth -= 1
                find_gap(table, index, rng)
                trial.new_cost += price(table, index)
                book(table, index)
        if trial.new_cost > ceiling:
            return np.inf
    return float(trial.new_cost)


@no_refcount
def _empty(table: Timetable) -> None:
    for resource in range(len(table.diaries)):
        table.diaries[resource].end = table.diaries[resource].first
    for index in range(len(table.entries)):
        table.entries[index].is_booked = False


@no_refcount
def _compact(table: Timetable) -> float:
    """Keep the decisions and the order of the starts, and take the decoder's times."""
    shop, schedule, entries, trial = table.shop, table.schedule, table.entries, table.trial[0]
    order = schedule.order
    for sorted_to in range(len(order)):
        index, place = order[sorted_to], sorted_to
        span = entries[index].start, entries[index].end
        while place > 0 and (entries[order[place - 1]].start, entries[order[place - 1]].end) > span:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        schedule.option[index], schedule.person[index] = (
            entries[index].option,
            entries[index].person,
        )
    cost = decode(shop, table.samples, table.floor, schedule, signed(0))
    _empty(table)
    for index in order:
        _remember(table, index)
        entry, times = entries[index], table.floor.times[index]
        entry.start, entry.end, entry.first = times.start, times.end, times.first
        entry.rest, entry.pieces, entry.person = times.rest, times.pieces, times.person
        table.held[index, UNIT] = times.unit if shop.options[entry.option].holds_unit else NONE
        table.held[index, PERSON] = (
            NONE if times.person == NONE else len(shop.machines) + times.person
        )
        for slot in range(shop.kits.shape[1]):
            copy = table.floor.held[index, slot]
            first = len(shop.machines) + len(shop.people)
            table.held[index, TOOL + slot] = NONE if copy == NONE else first + copy
        price(table, index)
        book(table, index)
    trial.new_cost = cost
    return cost


@implements(annealing.propose, Timetable)
def _propose(table: Timetable, rng: np.random.Generator, ceiling: float) -> float:
    trial = table.trial[0]
    trial.number += 1
    trial.count, trial.new_cost = 0, trial.cost
    trial.is_compaction = trial.number % (MIN_MOVES + len(table.entries)) == 0
    if trial.is_compaction:
        return _compact(table)
    _ruin(table, rng)
    _sort_removed(table, rng)
    return _recreate(table, rng, ceiling)


@no_refcount
def _commit(table: Timetable) -> None:
    trial = table.trial[0]
    trial.cost = trial.new_cost
    for place in range(trial.count):
        index = table.removed[place]
        if not table.is_changed[index]:
            table.is_changed[index], table.changed[trial.changed] = True, index
            trial.changed += 1


@implements(annealing.accept, Timetable)
def _accept(table: Timetable) -> None:
    _commit(table)


@implements(annealing.reject, Timetable)
def _reject(table: Timetable) -> None:
    trial = table.trial[0]
    if trial.is_compaction:
        _empty(table)
    for place in range(trial.count):
        if table.entries[table.removed[place]].is_booked:
            cancel(table, table.removed[place])
    for place in range(trial.count):
        index = table.removed[place]
        table.entries[index] = table.old_entries[index]
        for column in range(table.held.shape[1]):
            table.held[index, column] = table.old_held[index, column]
        book(table, index)


@implements(annealing.keep_best, Timetable)
def _keep_best(table: Timetable) -> None:
    trial = table.trial[0]
    for place in range(trial.changed):
        index = table.changed[place]
        table.best[index], table.is_changed[index] = table.entries[index], False
    trial.changed = 0


_anneal = no_refcount(annealing.anneal)


@kernel
def rebuild(
    table: Timetable, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """Starts from the order in `schedule` and the decisions in `entries`. Fills `best`."""
    cost = _compact(table)
    _commit(table)
    return _anneal(table, cost, hot, cold, rng, meter)

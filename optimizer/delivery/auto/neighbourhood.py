"""Large-neighbourhood search: remove a few orders around one moment, and refill greedily.

This is ruin and recreate (Schrimpf et al.), as a move of the shared simulated annealing.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import copy, inlined
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter
from optimizer.delivery.arrays import REJECTED, Ints, OptionTable, occupy
from optimizer.delivery.construction import best_fit
from optimizer.search import annealing

# Removing more orders in a move escapes deeper local optima, but makes each move slower.
MAX_REMOVED = 6
BOTH_ENDS = 0.3  # how often a move removes around both the start and the end of an order


class RepairGuide(NamedTuple):
    """What the prices say about the orders that are worth trying."""

    merit: Floats  # by option: its gain less its price
    orders: Ints  # those worth trying, by their first start
    near: Ints  # by place in `orders`: from and up to which place it can meet others
    busy: Floats  # by order: the minutes from its start to its end
    radius: float  # minutes around a moment within which orders are removed
    noise: float  # the most that is added at random to an order's merit, in money
    slope: float  # the largest random `slope` for `best_fit`, in money for each option


class RuinAndRecreate(NamedTuple):
    """One island's solution and working space. Annealing's hooks are written for this record."""

    table: OptionTable
    guide: RepairGuide
    chosen: Ints  # by order: its option in the current solution
    best: Ints  # by order: its option in the best solution
    room: Ints  # by point: what the current solution leaves
    undo_log: Ints  # a count, then an order and its old option for each change of this move
    queue: Ints  # the orders to remove, and later those to insert
    keys: Floats  # by place in `queue`: the merit with noise, highest first
    costs: Floats  # the objective of the current solution, and of the proposed one


def new_ruin_and_recreate(
    table: OptionTable, guide: RepairGuide, chosen: Ints, room: Ints, cost: float
) -> RuinAndRecreate:
    """The state at the solution `chosen`, which leaves `room` and has the objective `cost`."""
    size = len(chosen) + 1
    undo_log, queue = np.zeros(4 * size, np.int32), np.zeros(size, np.int32)
    costs = np.full(2, cost)
    return RuinAndRecreate(
        table, guide, chosen.copy(), chosen.copy(), room, undo_log, queue, np.zeros(size), costs
    )


@inlined
def _log_change(undo_log: Ints, order: int, option: int) -> None:
    undo_log[2 * undo_log[0] + 1], undo_log[2 * undo_log[0] + 2] = order, option
    undo_log[0] += 1


@inlined
def _ruin(model: RuinAndRecreate, rng: np.random.Generator, seed: int) -> float:
    """Remove orders that start or end close to when one order does, and give the gain lost.

    That order is `guide.orders[seed]`.
    """
    table, guide, chosen, queue = model.table, model.guide, model.chosen, model.queue
    centre = guide.orders[seed]
    low, high = table.first[centre], table.first[centre + 1]
    option = chosen[centre] if chosen[centre] != REJECTED else low + below(rng, high - low)
    one = table.start[option]
    two = one + guide.busy[centre]
    if rng.random() > BOTH_ENDS:
        one = two = one if rng.random() < 0.5 else two
    radius = guide.radius * (0.25 + rng.random())
    count = 0
    for index in range(guide.near[seed, 0], guide.near[seed, 1]):
        order = guide.orders[index]
        start = table.start[max(chosen[order], 0)]
        back = start + guide.busy[order]
        apart = min(abs(start - one), abs(back - one), abs(start - two), abs(back - two))
        queue[count] = order
        count += (apart <= radius) & (chosen[order] != REJECTED)
    lost = 0.0
    for _ in range(min(count, 1 + below(rng, MAX_REMOVED))):
        index = below(rng, count)
        count -= 1
        order, queue[index] = queue[index], queue[count]
        lost += table.gain[chosen[order]]
        occupy(table.takes, model.room, chosen[order], -1)
        _log_change(model.undo_log, order, chosen[order])
        chosen[order] = REJECTED
    return lost


@inlined
def _recreate(model: RuinAndRecreate, rng: np.random.Generator, seed: int) -> float:
    """Offer the room to the orders around `seed`, roughly by merit. Gives what that gains."""
    table, guide, chosen, room = model.table, model.guide, model.chosen, model.room
    queue, keys = model.queue, model.keys
    noise = guide.noise * rng.random()
    count = 0
    for index in range(guide.near[seed, 0], guide.near[seed, 1]):
        order = guide.orders[index]
        if chosen[order] != REJECTED:
            continue
        low, high = table.first[order], table.first[order + 1]
        option = best_fit(table.takes, room, guide.merit, low, high, 0.0)
        if option == REJECTED:
            continue
        key, place = guide.merit[option] + noise * rng.random(), count
        while place > 0 and keys[place - 1] < key:
            keys[place], queue[place] = keys[place - 1], queue[place - 1]
            place -= 1
        keys[place], queue[place] = key, order
        count += 1
    gained = 0.0
    for index in range(count):
        order = queue[index]
        slope = guide.slope * (2 * rng.random() - 1)
        low, high = table.first[order], table.first[order + 1]
        option = best_fit(table.takes, room, guide.merit, low, high, slope)
        if option != REJECTED:
            gained += table.gain[option]
            occupy(table.takes, room, option, 1)
            _log_change(model.undo_log, order, REJECTED)
            chosen[order] = option
    return gained


@implements(annealing.propose, RuinAndRecreate)
def _propose(model: RuinAndRecreate, rng: np.random.Generator, ceiling: float) -> float:
    model.undo_log[0] = 0
    seed = below(rng, len(model.guide.orders))
    model.costs[1] = model.costs[0] + _ruin(model, rng, seed) - _recreate(model, rng, seed)
    return model.costs[1]


@implements(annealing.accept, RuinAndRecreate)
def _accept(model: RuinAndRecreate) -> None:
    model.costs[0] = model.costs[1]


@implements(annealing.reject, RuinAndRecreate)
def _reject(model: RuinAndRecreate) -> None:
    for entry in range(model.undo_log[0] - 1, -1, -1):
        order, old = model.undo_log[2 * entry + 1], model.undo_log[2 * entry + 2]
        if old == REJECTED:
            occupy(model.table.takes, model.room, model.chosen[order], -1)
        else:
            occupy(model.table.takes, model.room, old, 1)
        model.chosen[order] = old


@implements(annealing.keep_best, RuinAndRecreate)
def _keep_best(model: RuinAndRecreate) -> None:
    copy(model.chosen, model.best)


@kernel
def search_neighbourhoods(
    model: RuinAndRecreate, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """Anneal from `hot` to `cold`, and leave the best solution in `model.best`."""
    return annealing.anneal(model, model.costs[0], hot, cold, rng, meter)

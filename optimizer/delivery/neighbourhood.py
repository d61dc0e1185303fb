"""Large-neighbourhood search: lift a few orders around one moment, and refill the room greedily."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import copy, inlined
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter
from optimizer.delivery.board import REJECTED, Board, Ints, best_fit, occupy
from optimizer.search import annealing

MOST_LIFTED = 6
BOTH_ENDS = 0.3  # how often a move lifts around both the start and the end of an order


class Guide(NamedTuple):
    """What the prices say about the orders that are worth trying."""

    merit: Floats  # by option: its gain less its price
    orders: Ints  # by their first start
    near: Ints  # for each of `orders`, the range of them that it can meet
    busy: Floats  # by order: the minutes from its start to its end
    radius: float  # minutes around a moment within which orders are lifted
    noise: float  # how far chance may lift an order's merit
    tilt: float  # how much chance may favour each later, or each earlier option


class Repair(NamedTuple):
    board: Board
    guide: Guide
    chosen: Ints
    best: Ints
    room: Ints
    journal: Ints  # a count, then an order and its old option for each change of this move
    queue: Ints
    keys: Floats
    costs: Floats  # the current and the proposed


def new_repair(board: Board, guide: Guide, chosen: Ints, room: Ints, cost: float) -> Repair:
    size = len(chosen) + 1
    journal, queue = np.zeros(4 * size, np.int32), np.zeros(size, np.int32)
    costs = np.full(2, cost)
    return Repair(
        board, guide, chosen.copy(), chosen.copy(), room, journal, queue, np.zeros(size), costs
    )


@inlined
def _note(journal: Ints, order: int, option: int) -> None:
    journal[2 * journal[0] + 1], journal[2 * journal[0] + 2] = order, option
    journal[0] += 1


@inlined
def _lift(model: Repair, rng: np.random.Generator, seed: int) -> float:
    """Lift orders that start or end close to when `seed` does. Gives the gain that is lost."""
    board, guide, chosen, queue = model.board, model.guide, model.chosen, model.queue
    centre = guide.orders[seed]
    low, high = board.first[centre], board.first[centre + 1]
    option = chosen[centre] if chosen[centre] != REJECTED else low + below(rng, high - low)
    one = board.start[option]
    two = one + guide.busy[centre]
    if rng.random() > BOTH_ENDS:
        one = two = one if rng.random() < 0.5 else two
    radius = guide.radius * (0.25 + rng.random())
    count = 0
    for index in range(guide.near[seed, 0], guide.near[seed, 1]):
        order = guide.orders[index]
        start = board.start[max(chosen[order], 0)]
        back = start + guide.busy[order]
        apart = min(abs(start - one), abs(back - one), abs(start - two), abs(back - two))
        queue[count] = order
        count += (apart <= radius) & (chosen[order] != REJECTED)
    lost = 0.0
    for _ in range(min(count, 1 + below(rng, MOST_LIFTED))):
        index = below(rng, count)
        count -= 1
        order, queue[index] = queue[index], queue[count]
        lost += board.gain[chosen[order]]
        occupy(board.takes, model.room, chosen[order], -1)
        _note(model.journal, order, chosen[order])
        chosen[order] = REJECTED
    return lost


@inlined
def _refill(model: Repair, rng: np.random.Generator, seed: int) -> float:
    """Offer the room to the orders around `seed`, roughly by merit. Gives what that gains."""
    board, guide, chosen, room = model.board, model.guide, model.chosen, model.room
    queue, keys = model.queue, model.keys
    noise = guide.noise * rng.random()
    count = 0
    for index in range(guide.near[seed, 0], guide.near[seed, 1]):
        order = guide.orders[index]
        if chosen[order] != REJECTED:
            continue
        low, high = board.first[order], board.first[order + 1]
        option = best_fit(board.takes, room, guide.merit, low, high, 0.0)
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
        tilt = guide.tilt * (2 * rng.random() - 1)
        low, high = board.first[order], board.first[order + 1]
        option = best_fit(board.takes, room, guide.merit, low, high, tilt)
        if option != REJECTED:
            gained += board.gain[option]
            occupy(board.takes, room, option, 1)
            _note(model.journal, order, REJECTED)
            chosen[order] = option
    return gained


@implements(annealing.propose, Repair)
def _propose(model: Repair, rng: np.random.Generator, ceiling: float) -> float:
    model.journal[0] = 0
    seed = below(rng, len(model.guide.orders))
    model.costs[1] = model.costs[0] + _lift(model, rng, seed) - _refill(model, rng, seed)
    return model.costs[1]


@implements(annealing.accept, Repair)
def _accept(model: Repair) -> None:
    model.costs[0] = model.costs[1]


@implements(annealing.reject, Repair)
def _reject(model: Repair) -> None:
    for entry in range(model.journal[0] - 1, -1, -1):
        order, old = model.journal[2 * entry + 1], model.journal[2 * entry + 2]
        if old == REJECTED:
            occupy(model.board.takes, model.room, model.chosen[order], -1)
        else:
            occupy(model.board.takes, model.room, old, 1)
        model.chosen[order] = old


@implements(annealing.keep_best, Repair)
def _keep_best(model: Repair) -> None:
    copy(model.chosen, model.best)


@kernel
def search_neighbourhoods(
    model: Repair, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    return annealing.anneal(model, model.costs[0], hot, cold, rng, meter)

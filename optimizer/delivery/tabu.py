"""The tabu search that Garcia et al. compare with: exchange moves and remove moves."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.draws import below, shuffle
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.delivery.board import REJECTED, Board, Ints, best_fit, occupy

ITERATIONS = 5000  # of a run
MOST_NEIGHBOURS = 20
TENURE_RANGE = 3
REMOVE_ODDS = 0.1
NOBODY = -1


class Walk(NamedTuple):
    by_value: Ints  # the orders, the most valuable first
    chosen: Ints
    room: Ints
    tabu_until: Ints  # by order: the iteration from which it may join again
    added: Ints
    turns: Ints  # the orders, shuffled


def new_walk(board: Board, by_value: Ints) -> Walk:
    count = len(by_value)
    chosen, (tabu, added) = np.full(count, REJECTED, np.int32), np.zeros((2, count), np.int32)
    return Walk(by_value, chosen, board.room.copy(), tabu, added, by_value.copy())


@no_refcount
def _set(board: Board, walk: Walk, order: int, option: int) -> float:
    """Give an order another option, or none. Gives the change in gain."""
    old, change = walk.chosen[order], 0.0
    if old != REJECTED:
        occupy(board.takes, walk.room, old, -1)
        change -= board.gain[old]
    if option != REJECTED:
        occupy(board.takes, walk.room, option, 1)
        change += board.gain[option]
    walk.chosen[order] = option
    return change


@no_refcount
def _fit(board: Board, walk: Walk, order: int, tilt: float) -> float:
    """Move an order to its best start that fits. Gives the change in gain."""
    change = _set(board, walk, order, REJECTED)
    low, high = board.first[order], board.first[order + 1]
    option = best_fit(board.takes, walk.room, board.gain, low, high, tilt)
    return change + _set(board, walk, order, option)


@no_refcount
def _exchange(board: Board, walk: Walk, leaves: int, now: int, tilt: float) -> tuple[float, int]:
    """Take an order out, and put in all that then fit. Gives the change, and how many came."""
    change, count = _set(board, walk, leaves, REJECTED), 0
    for order in walk.by_value:
        if walk.chosen[order] == REJECTED and order != leaves and walk.tabu_until[order] <= now:
            change += _fit(board, walk, order, tilt)
            walk.added[count] = order
            count += walk.chosen[order] != REJECTED
    return change, count


@no_refcount
def _best_move(board: Board, walk: Walk, now: int, tilt: float, meter: Meter) -> int:
    """The order whose exchange gains most. With nothing to put in, it is a remove move."""
    best, most, tried = NOBODY, -np.inf, 0
    for order in walk.turns:
        option = walk.chosen[order]
        if option == REJECTED or walk.tabu_until[order] > now:
            continue
        change, count = _exchange(board, walk, order, now, tilt)
        for index in range(count):
            _set(board, walk, walk.added[index], REJECTED)
        _set(board, walk, order, option)
        if change > most:
            best, most = order, change
        tried += 1
        if tried == MOST_NEIGHBOURS or not running(meter):
            break
    return best


@no_refcount
def _bar(walk: Walk, order: int, now: int, rng: np.random.Generator) -> None:
    walk.tabu_until[order] = now + 1 + below(rng, TENURE_RANGE)


@no_refcount
def _remove(board: Board, walk: Walk, now: int, rng: np.random.Generator) -> float:
    """Take out any one served order. Gives the change in gain."""
    for order in walk.turns:
        if walk.chosen[order] != REJECTED:
            _bar(walk, order, now, rng)
            return _set(board, walk, order, REJECTED)
    return 0.0


@kernel
def tabu_search(
    board: Board, walk: Walk, best: Ints, idle: float, rng: np.random.Generator, meter: Meter
) -> None:
    """Runs from random starts. Leaves the best choice in `best`; `idle` is the cost of none."""
    gain = record = 0.0
    iteration = 0
    while running(meter):
        now, iteration = iteration % ITERATIONS, iteration + 1
        shuffle(rng, walk.turns)
        tilt = (2 * rng.random() - 1) * record / len(best) / 4
        if now == 0:
            for order in walk.turns:
                gain += _set(board, walk, order, REJECTED)
                walk.tabu_until[order] = 0
        is_remove = rng.random() < REMOVE_ODDS
        gain += _remove(board, walk, now, rng) if is_remove else 0.0
        leaves = NOBODY if is_remove else _best_move(board, walk, now, tilt, meter)
        if leaves != NOBODY:
            change, count = _exchange(board, walk, leaves, now, tilt)
            gain += change
            walk.added[count] = leaves
            for index in range(count + 1):
                _bar(walk, walk.added[index], now, rng)
        # Served orders slide towards their ideal starts, and free ones take any room that opens.
        for order in walk.turns:
            if walk.chosen[order] != REJECTED or walk.tabu_until[order] <= now:
                gain += _fit(board, walk, order, 0.0)
        spend(meter, 1.0)
        if gain > record:
            record = gain
            for order in range(len(best)):
                best[order] = walk.chosen[order]
            report(meter, idle - record)

"""The tabu search that Garcia et al. compare with: exchange moves and remove moves."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.draws import below, shuffle
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.delivery.arrays import NO_ORDER, REJECTED, Ints, OptionTable, occupy
from optimizer.delivery.construction import best_fit

ITERATIONS = 5000  # of a run
# Exchanges that an iteration compares. More give better moves, and fewer of them.
MAX_NEIGHBOURS = 20
# A moved order is tabu for fewer than this many further iterations.
TENURE_RANGE = 3
REMOVE_ODDS = 0.1


class TabuState(NamedTuple):
    """The current solution, the tabu list, and working space."""

    by_value: Ints  # the orders, the most valuable first
    chosen: Ints  # by order: its option
    room: Ints  # by point: what `chosen` leaves
    tabu_until: Ints  # by order: the iteration from which it may join again
    added: Ints  # the orders that the latest exchange put in
    turns: Ints  # the orders, shuffled


def new_tabu_state(table: OptionTable, by_value: Ints) -> TabuState:
    """The state in which all orders are rejected."""
    count = len(by_value)
    chosen, (tabu, added) = np.full(count, REJECTED, np.int32), np.zeros((2, count), np.int32)
    return TabuState(by_value, chosen, table.room.copy(), tabu, added, by_value.copy())


@no_refcount
def _set(table: OptionTable, state: TabuState, order: int, option: int) -> float:
    """Give an order another option, or none. Gives the change in gain."""
    old, change = state.chosen[order], 0.0
    if old != REJECTED:
        occupy(table.takes, state.room, old, -1)
        change -= table.gain[old]
    if option != REJECTED:
        occupy(table.takes, state.room, option, 1)
        change += table.gain[option]
    state.chosen[order] = option
    return change


@no_refcount
def _fit(table: OptionTable, state: TabuState, order: int, slope: float) -> float:
    """Move an order to its best start that fits. Gives the change in gain."""
    change = _set(table, state, order, REJECTED)
    low, high = table.first[order], table.first[order + 1]
    option = best_fit(table.takes, state.room, table.gain, low, high, slope)
    return change + _set(table, state, order, option)


@no_refcount
def _exchange(
    table: OptionTable, state: TabuState, leaves: int, now: int, slope: float
) -> tuple[float, int]:
    """Take an order out, and put in all that then fit. Gives the change, and how many came."""
    change, count = _set(table, state, leaves, REJECTED), 0
    for order in state.by_value:
        if state.chosen[order] == REJECTED and order != leaves and state.tabu_until[order] <= now:
            change += _fit(table, state, order, slope)
            state.added[count] = order
            count += state.chosen[order] != REJECTED
    return change, count


@no_refcount
def _best_move(table: OptionTable, state: TabuState, now: int, slope: float, meter: Meter) -> int:
    """The order whose exchange gains most. With nothing to put in, it is a remove move."""
    best, best_change, tried = NO_ORDER, -np.inf, 0
    for order in state.turns:
        option = state.chosen[order]
        if option == REJECTED or state.tabu_until[order] > now:
            continue
        change, count = _exchange(table, state, order, now, slope)
        for index in range(count):
            _set(table, state, state.added[index], REJECTED)
        _set(table, state, order, option)
        if change > best_change:
            best, best_change = order, change
        tried += 1
        if tried == MAX_NEIGHBOURS or not running(meter):
            break
    return best


@no_refcount
def _make_tabu(state: TabuState, order: int, now: int, rng: np.random.Generator) -> None:
    state.tabu_until[order] = now + 1 + below(rng, TENURE_RANGE)


@no_refcount
def _remove(table: OptionTable, state: TabuState, now: int, rng: np.random.Generator) -> float:
    """Take out any one served order. Gives the change in gain."""
    for order in state.turns:
        if state.chosen[order] != REJECTED:
            _make_tabu(state, order, now, rng)
            return _set(table, state, order, REJECTED)
    return 0.0


@kernel
def tabu_search(
    table: OptionTable,
    state: TabuState,
    best: Ints,
    idle: float,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Search in runs that each begin at random, and leave the best solution in `best`.

    `idle` is the objective at no gain.
    """
    gain = best_gain = 0.0
    iteration = 0
    while running(meter):
        now, iteration = iteration % ITERATIONS, iteration + 1
        shuffle(rng, state.turns)
        slope = (2 * rng.random() - 1) * best_gain / len(best) / 4
        if now == 0:
            for order in state.turns:
                gain += _set(table, state, order, REJECTED)
                state.tabu_until[order] = 0
        is_remove = rng.random() < REMOVE_ODDS
        gain += _remove(table, state, now, rng) if is_remove else 0.0
        leaves = NO_ORDER if is_remove else _best_move(table, state, now, slope, meter)
        if leaves != NO_ORDER:
            change, count = _exchange(table, state, leaves, now, slope)
            gain += change
            state.added[count] = leaves
            for index in range(count + 1):
                _make_tabu(state, state.added[index], now, rng)
        # Served orders slide towards their ideal starts, and free ones take any room that opens.
        for order in state.turns:
            if state.chosen[order] != REJECTED or state.tabu_until[order] <= now:
                gain += _fit(table, state, order, 0.0)
        spend(meter, 1.0)
        if gain > best_gain:
            best_gain = gain
            for order in range(len(best)):
                best[order] = state.chosen[order]
            report(meter, idle - best_gain)

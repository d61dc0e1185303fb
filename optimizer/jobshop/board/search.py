"""The annealing hooks of a board."""

import numpy as np

from optimizer.compiled.draws import below
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter
from optimizer.jobshop.board.moves import draw_move
from optimizer.jobshop.board.reseating import reseat, touch_moved, unseat
from optimizer.jobshop.board.state import Board, propagate, restore_times
from optimizer.jobshop.board.styles import RESTACK_EVERY, restack
from optimizer.search import annealing

# The order is sorted by start again after this many accepted moves.
TIDY_EVERY = 32
# Drawing, making and undoing a move take about as long as evaluating this many nodes.
OVERHEAD = 8


@inlined
def _begin_trial(board: Board) -> None:
    trial = board.trial[0]
    trial.number += 1
    trial.moves = trial.timed = 0
    trial.low = len(board.order)
    trial.high = trial.last_stale = trial.last_hope = -1


@no_refcount
def _tidy(board: Board) -> None:
    """Sort by start, so that near in the order is near in time, and sum the cost afresh."""
    order, timings = board.order, board.timings
    cost = board.shop.terms.past_cost
    for sorted_to in range(len(order)):
        index, place = order[sorted_to], sorted_to
        while place > 0 and timings[order[place - 1]].start > timings[index].start:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        cost += timings[index].cost
    for place in range(len(order)):
        board.old_order[place], board.nodes[order[place]].place = order[place], place
    board.trial[0].cost = cost


@implements(annealing.propose, Board)
def _propose(board: Board, rng: np.random.Generator, ceiling: float) -> float:
    _begin_trial(board)
    trial = board.trial[0]
    if trial.number % RESTACK_EVERY == 1:
        restack(board.styles, board.deck)
    trial.style = board.deck[below(rng, len(board.deck))]
    style = board.styles[trial.style]
    draw_move(board, style, rng)
    reseat(board, rng)
    touch_moved(board)
    cost = propagate(board, ceiling)
    style.work += OVERHEAD + trial.timed
    return cost


@implements(annealing.accept, Board)
def _accept(board: Board) -> None:
    trial = board.trial[0]
    board.styles[trial.style].change += abs(trial.new_total - trial.total)
    trial.cost, trial.total = trial.new_cost, trial.new_total
    for place in range(trial.low, trial.high + 1):
        board.old_order[place] = board.order[place]
    trial.accepted += 1
    if trial.accepted % TIDY_EVERY == 0:
        _tidy(board)


@implements(annealing.reject, Board)
def _reject(board: Board) -> None:
    restore_times(board)
    unseat(board)


@implements(annealing.keep_best, Board)
def _keep_best(board: Board) -> None:
    if board.shop.terms.has_places:
        # The decoder gives each operation the first free place, which is as good in time order.
        _tidy(board)
    best = board.best
    for index in range(len(board.order)):
        node = board.nodes[index]
        best.order[index] = board.order[index]
        best.option[index], best.hold[index] = node.option, node.hold


_anneal = no_refcount(annealing.anneal)


@kernel
def anneal_board(
    board: Board, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """Starts from a board on which all is stale. Leaves the best in `board.best`."""
    cost = board.trial[0].total = propagate(board, np.inf)
    _tidy(board)
    return _anneal(board, cost, hot, cold, rng, meter)

"""The time-indexed model in HiGHS, for the whole day or for a slice of it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from optimizer.delivery.board import REJECTED, Board, Ints
from optimizer.delivery.grid import room_left, total_gain
from optimizer.search.highs import Program, solve


class Solved(NamedTuple):
    chosen: Ints
    bound: float  # on the total gain, among the options that were offered
    optimal: bool


def reoptimize(
    board: Board,
    chosen: Ints,
    options: NDArray[np.int64],
    seconds: float,
    should_stop: Callable[[], bool],
    **settings: Any,
) -> Solved:
    """Choose afresh among `options`, for the orders that they belong to. The others stay."""
    present = chosen[np.searchsorted(board.first, options, "right") - 1]
    options = np.union1d(options, present[present != REJECTED])
    owner = np.searchsorted(board.first, options, "right") - 1
    fresh = chosen.copy()
    fresh[owner] = REJECTED
    room, kept = room_left(board, fresh), total_gain(board, fresh)
    full = np.concatenate([[0], np.cumsum(room <= 0)])
    takes = board.takes[options]
    fits = np.all(full[takes[:, 1::2]] == full[takes[:, ::2]], axis=1)
    options, owner = options[fits], owner[fits]
    if not len(options):
        return Solved(chosen, total_gain(board, chosen), True)

    program, slack_of = _program(board.gain[options], owner, takes[fits], room)
    taken = np.isin(options, chosen).astype(float)
    start = np.concatenate([taken, slack_of(taken)])
    answer = solve(program, seconds, start, should_stop, **settings)
    if answer.x is not None:
        picked = answer.x[: len(options)] > 0.5
        fresh[owner[picked]] = options[picked]
    is_better = total_gain(board, fresh) >= total_gain(board, chosen)
    return Solved(fresh if is_better else chosen, kept - answer.bound, answer.optimal)


def _program(
    gain: NDArray[np.float64], owner: NDArray[np.int64], takes: Ints, room: Ints
) -> tuple[Program, Callable[[NDArray[np.float64]], NDArray[np.float64]]]:
    """Each capacity row is written as its difference from the one before, with a slack.

    That leaves five entries in an option's column, however long the order takes.
    """
    count = len(gain)
    points = _binding_points(takes, room)
    rows = np.searchsorted(points, takes)
    columns = np.repeat(np.arange(count), 4)
    signs = np.tile([1.0, -1.0], 2 * count)
    shape = (len(points) + 1, count)
    rises = sparse.coo_array((signs, (rows.ravel(), columns)), shape).tocsr()[:-1]
    rises.eliminate_zeros()
    identity = sparse.eye_array(len(points) + 1, format="csr")
    slacks = identity[1:, 1:] - identity[:-1, 1:]
    orders, row_of = np.unique(owner, return_inverse=True)
    once = sparse.coo_array((np.ones(count), (row_of, np.arange(count))))
    steps = np.diff(room[points], prepend=0)
    program = Program(
        cost=np.concatenate([-gain, np.zeros(len(points))]),
        matrix=sparse.block_array([[rises, slacks], [once, None]]),
        low=np.concatenate([steps, np.zeros(len(orders))]),
        high=np.concatenate([steps, np.ones(len(orders))]),
        upper=np.concatenate([np.ones(count), room[points]]),
        integer=np.arange(count + len(points)) < count,
    )
    return program, lambda taken: room[points] - np.cumsum(rises @ taken)


def _binding_points(takes: Ints, room: Ints) -> NDArray[np.int64]:
    """The points that more options want than there is room for, less those that others imply."""
    size = len(room) + 1
    begin = np.bincount(takes[:, ::2].ravel(), minlength=size)
    end = np.bincount(takes[:, 1::2].ravel(), minlength=size)
    wanted = np.cumsum(begin - end)[:-1]
    falls = np.diff(room, append=np.iinfo(np.int32).max) <= 0
    rises = np.diff(room, prepend=np.iinfo(np.int32).max) > 0
    within_next = (end[1:] == 0) & falls
    within_last = (begin[:-1] == 0) & rises
    return np.flatnonzero((wanted > room) & ~within_next & ~within_last)

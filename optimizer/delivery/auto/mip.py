"""Two integer programs for HiGHS.

`reoptimize` is time-indexed, for the whole day or a slice of it. `solve_off_grid` is in continuous
time, for small days whose times share no usable step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from optimizer.compiled.arrays import Floats
from optimizer.delivery.arrays import (
    EPSILON,
    REJECTED,
    Indexes,
    Ints,
    OptionTable,
    OrderArrays,
    Starts,
    room_left,
    total_gain,
)
from optimizer.search.highs import Program, solve

# The model in continuous time has a binary for each pair of orders, so it suits only small days.
MAX_OFF_GRID_ORDERS = 50


class Reoptimized(NamedTuple):
    """A solution that is no worse than the one given, and what HiGHS proved about it."""

    chosen: Ints
    bound: float  # on the total gain, among the options that were offered
    optimal: bool


def reoptimize(
    table: OptionTable,
    chosen: Ints,
    options: NDArray[np.int64],
    seconds: float,
    should_stop: Callable[[], bool],
    **settings: Any,
) -> Reoptimized:
    """Choose afresh among `options`, for the orders that they belong to. The others stay."""
    present = chosen[np.searchsorted(table.first, options, "right") - 1]
    options = np.union1d(options, present[present != REJECTED])
    owner = np.searchsorted(table.first, options, "right") - 1
    fresh = chosen.copy()
    fresh[owner] = REJECTED
    room, kept = room_left(table, fresh), total_gain(table, fresh)
    full = np.concatenate([[0], np.cumsum(room <= 0)])
    takes = table.takes[options]
    fits = np.all(full[takes[:, 1::2]] == full[takes[:, ::2]], axis=1)
    options, owner = options[fits], owner[fits]
    if not len(options):
        return Reoptimized(chosen, total_gain(table, chosen), True)

    program, slack_of = _program(table.gain[options], owner, takes[fits], room)
    taken = np.isin(options, chosen).astype(float)
    start = np.concatenate([taken, slack_of(taken)])
    answer = solve(program, seconds, start, should_stop, **settings)
    if answer.x is not None:
        picked = answer.x[: len(options)] > 0.5
        fresh[owner[picked]] = options[picked]
    is_better = total_gain(table, fresh) >= total_gain(table, chosen)
    return Reoptimized(fresh if is_better else chosen, kept - answer.bound, answer.optimal)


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


def can_solve_off_grid(orders: OrderArrays) -> bool:
    """Whether the model in continuous time applies. It knows nothing of replans."""
    return 0 < orders.is_open.sum() <= MAX_OFF_GRID_ORDERS and not orders.problem.is_replan


def solve_off_grid(
    orders: OrderArrays,
    capacity: tuple[int, int],
    seconds: float,
    should_stop: Callable[[], bool],
    **settings: Any,
) -> tuple[Starts, float]:
    """The best starts that were found, and a bound on the total gain."""
    own = np.flatnonzero(orders.is_open)
    first, last, count = orders.first[own], orders.last[own], len(own)
    best = np.clip(orders.ideal[own], first, last)
    # The columns: whether each order is accepted, how early it is, how late; then the links.
    model = _Rows(
        cost=[*-orders.gain(own, best), *orders.early_penalty[own], *orders.late_penalty[own]],
        upper=[*np.ones(count), *np.maximum(best - first, 0), *(last - best)],
    )
    production, away = orders.production[own], orders.away[own]
    for offset, minutes, size in ((0, production, capacity[0]), (production, away, capacity[1])):
        window = (first + offset, best + offset, last + offset)
        _add_chains(model, np.flatnonzero(minutes > 0), window, minutes, size)
    program = model.program(range(count, 3 * count))
    answer = solve(program, seconds, None, should_stop, mip_feasibility_tolerance=1e-9, **settings)
    starts = orders.pinned.copy()
    if answer.x is not None:
        accepted, early, late = answer.x[: 3 * count].reshape(3, count)
        starts[own] = np.where(accepted > 0.5, (best - early + late).round(9), np.nan)
    return starts, -answer.bound


class _Rows:
    """A program that is built row by row. A row maps columns to their coefficients."""

    def __init__(self, cost: list[float], upper: list[float]) -> None:
        self.cost, self.upper = cost, upper
        self.rows: list[tuple[dict[int, float], float]] = []  # each at most its limit

    def new_switch(self) -> int:
        """Add a binary column, and give its index."""
        self.cost.append(0.0)
        self.upper.append(1.0)
        return len(self.cost) - 1

    def program(self, continuous: range) -> Program:
        """The program, in which all columns but `continuous` are integer."""
        matrix = sparse.lil_array((len(self.rows), len(self.cost)))
        for index, (entries, _) in enumerate(self.rows):
            matrix[index, list(entries)] = list(entries.values())
        integer = np.array([column not in continuous for column in range(len(self.cost))])
        limits = [limit for _, limit in self.rows]
        return Program(np.array(self.cost), matrix, -np.inf, limits, self.upper, integer)


def _add_chains(
    model: _Rows, users: Indexes, window: tuple[Floats, Floats, Floats], minutes: Floats, size: int
) -> None:
    """Accepted orders form at most `size` chains, in which each ends before the next begins."""
    first, best, last = window
    count = len(minutes)
    into = {order: {order: -1.0} for order in users}
    out_of = {order: {order: -1.0} for order in users}
    chains = dict.fromkeys(users, 1.0)
    for one in users:
        for other in users:
            if one == other or first[one] + minutes[one] > last[other] + EPSILON:
                continue
            link = model.new_switch()
            out_of[one][link] = into[other][link] = 1.0
            chains[link] = -1.0
            if (clash := last[one] + minutes[one] - first[other]) > EPSILON:
                shifts = {count + one: -1.0, 2 * count + one: 1.0}
                shifts |= {count + other: 1.0, 2 * count + other: -1.0}
                room = best[other] - best[one] - minutes[one]
                model.rows.append((shifts | {link: clash}, room + clash))
    model.rows += [(row, 0.0) for row in (*into.values(), *out_of.values())]
    if chains:
        model.rows.append((chains, size))

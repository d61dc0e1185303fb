"""An exact model in continuous time, for small days whose times share no usable step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from optimizer.compiled.arrays import Floats
from optimizer.delivery.orders import HAIR, Indexes, Orders, Starts
from optimizer.search.highs import Program, solve

MOST_ORDERS = 50


def is_within_reach(orders: Orders) -> bool:
    return 0 < orders.is_open.sum() <= MOST_ORDERS and not orders.problem.is_replan


def solve_off_grid(
    orders: Orders,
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
    def __init__(self, cost: list[float], upper: list[float]) -> None:
        self.cost, self.upper = cost, upper
        self.rows: list[tuple[dict[int, float], float]] = []  # each at most its limit

    def new_switch(self) -> int:
        self.cost.append(0.0)
        self.upper.append(1.0)
        return len(self.cost) - 1

    def program(self, continuous: range) -> Program:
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
            if one == other or first[one] + minutes[one] > last[other] + HAIR:
                continue
            link = model.new_switch()
            out_of[one][link] = into[other][link] = 1.0
            chains[link] = -1.0
            if (clash := last[one] + minutes[one] - first[other]) > HAIR:
                shifts = {count + one: -1.0, 2 * count + one: 1.0}
                shifts |= {count + other: 1.0, 2 * count + other: -1.0}
                room = best[other] - best[one] - minutes[one]
                model.rows.append((shifts | {link: clash}, room + clash))
    model.rows += [(row, 0.0) for row in (*into.values(), *out_of.values())]
    if chains:
        model.rows.append((chains, size))

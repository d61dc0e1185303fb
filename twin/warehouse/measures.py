"""A run's statistics, from its event log."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.plans import Metrics, Outcome, Plan
from scenarios.warehouse.problem import ON_TIME_TOLERANCE, WarehouseProblem
from twin.parts.dock import DOCK_WAIT, DOCKED, FORKLIFT_WAIT, LOADING, PRODUCT_WAIT
from twin.parts.line import BREAKDOWN, PRODUCING, ROUNDING
from twin.parts.stock import OPENING, PICKED, SHORT, STORED
from twin.warehouse.plant import PUTAWAY
from twin.world import Event

GRID_STEPS = 120  # for each horizon; the grid covers two
BY_ORDER = (LOADING, PRODUCT_WAIT, FORKLIFT_WAIT, DOCK_WAIT)

Floats = NDArray[np.float64]
Activities = dict[str, list[Event]]


def time_grid(problem: WarehouseProblem) -> Floats:
    """The times of the series `inventory`. `forklifts_busy` is the mean between each two."""
    return np.linspace(0, 2 * problem.horizon, 2 * GRID_STEPS + 1)


def measure(problem: WarehouseProblem, plan: Plan, log: list[Event]) -> Outcome:
    """Details are by order; `short` by (order, product), `waited_for` by (order, product, line)."""
    events: Activities = defaultdict(list)
    for event in log:
        events[event.activity].append(event)
    spans = {activity: _spans(events[activity]) for activity in (*BY_ORDER, PUTAWAY)}
    details = _details(problem, events, spans)
    changes = [*events[OPENING], *events[STORED], *events[PICKED]]
    times, units = _column(changes, "start"), _column(changes, "quantity")
    metrics = _order_metrics(problem, details["docking"], details["departure"])
    metrics["average_inventory"] = _mean_stock(changes, times, units, problem.horizon)
    if problem.history.is_replan:
        metrics["changes"] = float(len(problem.history.moved(problem.sequence(plan))))
    grid = time_grid(problem)
    series = {
        "inventory": _sum_up_to(grid, times, units).tolist(),
        "forklifts_busy": _mean_under_way(grid, np.hstack([spans[LOADING], spans[PUTAWAY]])),
        **_breakdown_histories(problem, events),
    }
    return Outcome({name: metrics[name] for name in problem.metrics}, details, series)


def _column(events: list[Event], field: str) -> Floats:
    return np.fromiter(map(itemgetter(Event._fields.index(field)), events), float, len(events))


def _spans(events: list[Event]) -> Floats:
    return np.array([_column(events, "start"), _column(events, "end")])


def _details(
    problem: WarehouseProblem, events: Activities, spans: dict[str, Floats]
) -> dict[str, dict[Any, float]]:
    details: dict[str, dict[Any, float]] = {
        "docking": {stay.subject: stay.start for stay in events[DOCKED]},
        "departure": {stay.subject: stay.end for stay in events[DOCKED]},
        "waited_for": _totals(
            ((e.subject, e.item, e.cause), e.end - e.start) for e in events[PRODUCT_WAIT]
        ),
        "short": _totals(((e.subject, e.item), e.quantity) for e in events[SHORT]),
    }
    index = problem.order_index
    for activity in BY_ORDER:
        orders = np.array([index[event.subject] for event in events[activity]], dtype=int)
        starts, ends = spans[activity]
        minutes = np.bincount(orders, ends - starts, minlength=len(index)).astype(float)
        details[activity] = dict(zip(index, minutes.tolist(), strict=True))
    return details


def _totals(amounts: Iterable[tuple[Any, float]]) -> dict[Any, float]:
    totals: dict[Any, float] = defaultdict(float)
    for key, amount in amounts:
        totals[key] += amount
    return dict(totals)


def _order_metrics(
    problem: WarehouseProblem, docked: dict[str, float], left: dict[str, float]
) -> Metrics:
    metrics = {
        "mean_time_at_dock": fmean(left[o.name] - docked[o.name] for o in problem.orders),
        "makespan": float(max(left.values())),
    }
    lateness = [left[o.name] - o.due for o in problem.orders if o.due is not None]
    if lateness:
        metrics["tardiness"] = sum(max(0.0, late) for late in lateness)
        metrics["on_time_share"] = fmean(late <= ON_TIME_TOLERANCE for late in lateness)
    return metrics


def _mean_stock(changes: list[Event], times: Floats, units: Floats, horizon: float) -> float:
    """Picks take the oldest units. Those that are never picked count until `horizon`."""
    total = -float(np.sum(units * times))
    left_over: dict[str, float] = defaultdict(float)
    for change in changes:
        left_over[change.item] += change.quantity
    for place in np.flatnonzero(units > 0)[::-1].tolist():
        arrival = changes[place]
        if left_over[arrival.item] > 0:
            staying = min(arrival.quantity, left_over[arrival.item])
            left_over[arrival.item] -= staying
            total += staying * max(horizon, arrival.start)
    return max(0.0, total / horizon)


def _sum_up_to(grid: Floats, times: Floats, amounts: Floats) -> Floats:
    """At each point of the grid, the sum of the amounts whose time has come."""
    cells = np.bincount(np.searchsorted(grid, times), amounts, minlength=len(grid) + 1)
    return np.cumsum(cells[:-1], dtype=np.float64)


def _mean_under_way(grid: Floats, spans: Floats) -> list[float]:
    times, signs = spans.ravel(), np.repeat([1.0, -1.0], spans.shape[1])
    worked = grid * _sum_up_to(grid, times, signs) - _sum_up_to(grid, times, signs * times)
    means: list[float] = (np.diff(worked) / np.diff(grid)).tolist()
    return means


def _breakdown_histories(problem: WarehouseProblem, events: Activities) -> dict[str, list[float]]:
    """For each line, the running minutes before each breakdown since `now`, and its repair."""
    series: dict[str, list[float]] = {
        f"{name}:{line.name}": [] for line in problem.lines for name in ("uptimes", "repairs")
    }
    running: dict[str, float] = defaultdict(float)
    for event in sorted([*events[PRODUCING], *events[BREAKDOWN]], key=lambda event: event.start):
        line, minutes = event.resource, event.end - event.start
        if event.activity == BREAKDOWN:
            series.setdefault(f"uptimes:{line}", []).append(running.pop(line, 0.0))
            series.setdefault(f"repairs:{line}", []).append(minutes)
        elif event.start >= problem.now - ROUNDING:
            running[line] += minutes
    return series

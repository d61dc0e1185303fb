"""A warehouse as the arrays of records that the kernels read.

Times are minutes, and quantities are pallets, unless a name says units. `first` and `stop` give a
half-open range of rows in another array. `scenarios/warehouse/problem.py` states the rules.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.downtime import Downtime, downtime_of
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.records import PALLET_TOLERANCE, pallet_count
from scenarios.windows import Window

Indices = NDArray[np.int32]
Records = NDArray[Any]

# The order in which kernels give their metrics. STAY is the place of the time at dock.
METRICS = (
    "mean_time_at_dock",
    "average_inventory",
    "makespan",
    "tardiness",
    "on_time_share",
    "changes",
)
STAY, INVENTORY, MAKESPAN, TARDINESS, ON_TIME, CHANGES = range(len(METRICS))

# An order has two task factors ahead of those of its lifts: for arriving, and for departing.
OWN_DRAWS = 2


def record(**fields: Any) -> np.dtype[Any]:
    """A record type with its fields in the given order, in which rows are built as tuples."""
    return np.dtype(list(fields.items()), align=True)


# Unsigned, so that numba need not test an index for counting from the end.
INDEX = np.uint32

# `first` to `stop` are the order's items, and `lift` is its first row in a table of all lifts.
# `due` is inf without a due time. `old_rank` is its place in the previous plan, or -1.
ORDER = record(
    first=INDEX, stop=INDEX, mode=INDEX, lift=INDEX, release=float, due=float, old_rank=np.int32
)
# An order line.
ITEM = record(product=INDEX, pallets=float)
# `first` to `stop` are its rows in a supply table: the opening stock, then one for each pallet.
# `size` is its units a pallet. `supply` is stock plus production, and `demand` is capped at that.
PRODUCT = record(
    first=INDEX, stop=INDEX, zone=INDEX, size=float, stock=float, supply=float, demand=float
)
RANGE = record(first=INDEX, stop=INDEX)
# A production run. `pallets` may be fractional, and `count` is that rounded up.
RUN = record(line=INDEX, product=INDEX, count=INDEX, start=float, minutes=float, pallets=float)
# An order that docked before a replan. `end` is inf while it is still there.
STARTED = record(order=INDEX, dock=INDEX, start=float, end=float)
# Where and when a simulated order docks, and when it has left.
TIMES = record(dock=INDEX, start=float, end=float)
# The rows of a table of mean factors on planned times. The columns are docks; for put-away, lines.
TASKS = ("arriving", "departing", "loading", "putaway")
ARRIVING, DEPARTING, LOADING, PUTAWAY = range(len(TASKS))


class PlantArrays(NamedTuple):
    """The orders, products and docks. A mode is a way of shipping, such as truck or rail."""

    orders: Records  # ORDER by order
    items: Records  # ITEM, order by order
    products: Records  # PRODUCT by product
    modes: Records  # by mode: its range of `docks`
    docks: Indices  # those that take new orders, mode by mode
    closures: Downtime  # by dock: when it takes no new order. Loading goes on.
    started: Records  # STARTED, in the order in which they claimed their product
    stock_lift: Floats  # minutes to load a pallet, by dock and storage zone
    line_lift: Floats  # the same, by dock and line
    arrival: float  # minutes from docking until loading can begin
    departure: float  # minutes from the last pallet until the dock is free
    now: float  # the time of a replan, or 0
    horizon: float  # the minutes over which inventory is averaged
    due_orders: int  # how many orders have a due time
    has_closures: bool
    is_replan: bool


class LineArrays(NamedTuple):
    """The production plan. It is kept apart because a chain has another for each sampled day."""

    runs: Records  # RUN, by planned start
    downtime: Downtime  # by line: its planned stops
    availability: Floats  # by line: the share of a run's planned length for which it is up


def build_plant(problem: WarehouseProblem, lines: LineArrays) -> PlantArrays:
    """The problem's orders, products and docks as arrays."""
    sizes = [product.pallet for product in problem.products]
    items = [(p, units / sizes[p]) for order in problem.orders for p, units in order.items]
    started = [
        (row.order, row.dock, row.start, math.inf if row.end is None else row.end)
        for row in problem.history.started
    ]
    docks = [dock for of_mode in problem.docks_of.values() for dock in of_mode]
    closed = [dock.closed if index in docks else () for index, dock in enumerate(problem.docks)]
    return PlantArrays(
        orders=_orders(problem),
        items=np.array(items, ITEM),
        products=_products(problem, lines),
        modes=np.array(_ranges(map(len, problem.docks_of.values())), RANGE),
        docks=np.array(docks, np.int32),
        closures=downtime_of(closed),
        started=np.array(started, STARTED),
        stock_lift=_by_dock(problem.stock_lift, len(problem.docks)),
        line_lift=_by_dock(problem.line_lift, len(problem.docks)),
        arrival=float(problem.settings.arrival_minutes),
        departure=float(problem.settings.departure_minutes),
        now=float(problem.now),
        horizon=float(problem.horizon),
        due_orders=sum(order.due is not None for order in problem.orders),
        has_closures=any(closed),
        is_replan=problem.history.is_replan,
    )


def build_lines(problem: WarehouseProblem, line_stops: Sequence[Sequence[Window]]) -> LineArrays:
    """The production runs as arrays, with each line's planned stops."""
    runs = []
    for index, line in enumerate(problem.lines):
        for product, start, end, units in line.runs:
            size = problem.products[product].pallet
            if count := pallet_count(units, size):
                runs.append((index, product, count, start, end - start, units / size))
    runs.sort(key=lambda run: run[3])
    availability = [problem.randomness.availability(line.name) for line in problem.lines]
    return LineArrays(np.array(runs, RUN), downtime_of(line_stops), np.array(availability, float))


def mean_factors(problem: WarehouseProblem) -> Floats:
    """By task and dock, or for put-away by line: how much longer than planned it takes."""
    means = np.ones((len(TASKS), max(1, len(problem.docks), len(problem.lines))))
    for row, task in enumerate(TASKS):
        resources = problem.lines if row == PUTAWAY else problem.docks
        means[row, : len(resources)] = [problem.randomness.of(task, r.name).mean for r in resources]
    return means


def metric_divisors(plant: PlantArrays) -> Floats:
    """By metric: what the sum over all orders is divided by to give it."""
    divisors = np.ones(len(METRICS))
    per_order, per_due_order = len(plant.orders), max(1, plant.due_orders)
    divisors[[STAY, INVENTORY, ON_TIME]] = per_order, plant.horizon, per_due_order
    return divisors


def line_shares(plant: PlantArrays, lines: LineArrays) -> Floats:
    """By product and line: the share of the product that the line makes."""
    made = np.zeros((len(plant.products), plant.line_lift.shape[1]))
    np.add.at(made, (lines.runs["product"], lines.runs["line"]), lines.runs["pallets"])
    return made / np.maximum(made.sum(axis=1, keepdims=True), PALLET_TOLERANCE)


def max_lifts(problem: WarehouseProblem) -> list[int]:
    """By order: the rows that it needs in a table of lifts, or of task factors.

    An item that comes partly from stock and partly from a line can take one lift more.
    """
    return [problem.pallets_of(order) + len(order.items) + OWN_DRAWS for order in problem.orders]


def _orders(problem: WarehouseProblem) -> Records:
    modes = {mode: index for index, mode in enumerate(problem.docks_of)}
    items = _ranges(len(order.items) for order in problem.orders)
    lifts = _ranges(max_lifts(problem))
    rows = []
    for index, order in enumerate(problem.orders):
        due = math.inf if order.due is None else order.due
        rank = problem.history.old_rank(index)
        times = max(order.release, problem.now), due
        place = (*items[index], modes[order.mode], lifts[index][0])
        rows.append((*place, *times, -1 if rank is None else rank))
    return np.array(rows, ORDER)


def _products(problem: WarehouseProblem, lines: LineArrays) -> Records:
    count = len(problem.products)
    made = np.bincount(lines.runs["product"], lines.runs["count"], count).astype(int)
    rows = [
        (*span, product.zone, product.pallet, *(units / product.pallet for units in amounts))
        for product, span, supply, demand in zip(
            problem.products, _ranges(made + 1), problem.supply, problem.demand, strict=True
        )
        for amounts in [(product.stock, supply, min(demand, supply))]
    ]
    return np.array(rows, PRODUCT)


def _ranges(lengths: Iterable[int]) -> list[tuple[int, int]]:
    return list(pairwise(accumulate(lengths, initial=0)))


def _by_dock(lifts: list[list[float]], docks: int) -> Floats:
    """Never without a column, so that a plant with no lines needs no special case."""
    return np.array(lifts or [[0.0] * docks], float).T.copy()

"""Turns a problem into the arrays that the kernels read."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.warehouse import plant as shapes
from optimizer.warehouse.plant import Lines, Plant, Records
from scenarios.warehouse.problem import Problem
from scenarios.warehouse.records import CRUMB, pallet_count
from scenarios.windows import Window

# An order's own draws, ahead of those for its lifts: one for arriving, one for departing.
OWN_DRAWS = 2


def build_plant(problem: Problem, lines: Lines) -> Plant:
    closures, windows = _windows([dock.closed for dock in problem.docks])
    sizes = [product.pallet for product in problem.products]
    items = [(p, units / sizes[p]) for order in problem.orders for p, units in order.items]
    started = [
        (row.order, row.dock, row.start, math.inf if row.end is None else row.end)
        for row in problem.history.started
    ]
    docks = [dock for of_mode in problem.docks_of.values() for dock in of_mode]
    return Plant(
        orders=_orders(problem),
        items=np.array(items, shapes.ITEM),
        products=_products(problem, lines),
        modes=np.array(_ranges(map(len, problem.docks_of.values())), shapes.RANGE),
        docks=np.array(docks, np.int32),
        closures=closures,
        windows=windows,
        started=np.array(started, shapes.STARTED),
        stock_lift=_by_dock(problem.stock_lift, len(problem.docks)),
        line_lift=_by_dock(problem.line_lift, len(problem.docks)),
        arrival=float(problem.settings.arrival_minutes),
        departure=float(problem.settings.departure_minutes),
        now=float(problem.now),
        horizon=float(problem.horizon),
        due_orders=sum(order.due is not None for order in problem.orders),
        has_closures=any(problem.docks[dock].closed for dock in docks),
        is_replan=problem.history.is_replan,
    )


def build_lines(problem: Problem, line_stops: Sequence[Sequence[Window]]) -> Lines:
    """The production runs as arrays, with each line's planned stops."""
    runs = []
    for index, line in enumerate(problem.lines):
        for product, start, end, units in line.runs:
            size = problem.products[product].pallet
            if count := pallet_count(units, size):
                runs.append((index, product, count, start, end - start, units / size))
    runs.sort(key=lambda run: run[3])
    stops, windows = _windows(line_stops)
    availability = [problem.randomness.availability(line.name) for line in problem.lines]
    return Lines(np.array(runs, shapes.RUN), stops, windows, np.array(availability, float))


def mean_factors(problem: Problem) -> Floats:
    """By task and dock, or for put-away by line: how much longer than planned it takes."""
    means = np.ones((len(shapes.TASKS), max(1, len(problem.docks), len(problem.lines))))
    for row, task in enumerate(shapes.TASKS):
        resources = problem.lines if row == shapes.PUTAWAY else problem.docks
        means[row, : len(resources)] = [problem.randomness.of(task, r.name).mean for r in resources]
    return means


def line_shares(plant: Plant, lines: Lines) -> Floats:
    """By product and line: the share of the product that the line makes."""
    made = np.zeros((len(plant.products), plant.line_lift.shape[1]))
    np.add.at(made, (lines.runs["product"], lines.runs["line"]), lines.runs["pallets"])
    return made / np.maximum(made.sum(axis=1, keepdims=True), CRUMB)


def most_lifts(problem: Problem) -> list[int]:
    """By order. An item that is part stock and part line can take one lift more."""
    return [problem.pallets_of(order) + len(order.items) + OWN_DRAWS for order in problem.orders]


def _orders(problem: Problem) -> Records:
    modes = {mode: index for index, mode in enumerate(problem.docks_of)}
    items = _ranges(len(order.items) for order in problem.orders)
    lifts = _ranges(most_lifts(problem))
    rows = []
    for index, order in enumerate(problem.orders):
        due = math.inf if order.due is None else order.due
        rank = problem.history.old_rank(index)
        times = max(order.release, problem.now), due
        place = (*items[index], modes[order.mode], lifts[index][0])
        rows.append((*place, *times, -1 if rank is None else rank))
    return np.array(rows, shapes.ORDER)


def _products(problem: Problem, lines: Lines) -> Records:
    count = len(problem.products)
    made = np.bincount(lines.runs["product"], lines.runs["count"], count).astype(int)
    rows = [
        (*span, product.zone, product.pallet, *(units / product.pallet for units in amounts))
        for product, span, supply, demand in zip(
            problem.products, _ranges(made + 1), problem.supply, problem.demand, strict=True
        )
        for amounts in [(product.stock, supply, min(demand, supply))]
    ]
    return np.array(rows, shapes.PRODUCT)


def _ranges(lengths: Iterable[int]) -> list[tuple[int, int]]:
    return list(pairwise(accumulate(lengths, initial=0)))


def _windows(owners: Sequence[Sequence[Window]]) -> tuple[Records, Records]:
    flat = [window for windows in owners for window in windows]
    return np.array(_ranges(map(len, owners)), shapes.RANGE), np.array(flat, shapes.WINDOW)


def _by_dock(lifts: list[list[float]], docks: int) -> Floats:
    """Never without a column, so that a plant with no lines needs no special case."""
    return np.array(lifts or [[0.0] * docks], float).T.copy()

"""From departures to metrics."""

import math
from typing import Any

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.plant import (
    INVENTORY,
    MAKESPAN,
    ON_TIME,
    STAY,
    TARDINESS,
    Indices,
    Plant,
    Records,
)
from scenarios.warehouse.problem import GRACE


@inlined
def count_departure(totals: Floats, order: Any, start: float, end: float) -> None:
    totals[STAY] += end - start
    totals[MAKESPAN] = max(totals[MAKESPAN], end)
    if order.due < math.inf:
        totals[TARDINESS] += max(0.0, end - order.due)
        totals[ON_TIME] += end - order.due <= GRACE


@inlined
def to_metrics(plant: Plant, totals: Floats, metrics: Floats) -> None:
    """All but `changes`."""
    metrics[STAY] = totals[STAY] / len(plant.orders)
    metrics[INVENTORY] = max(0.0, totals[INVENTORY]) / plant.horizon
    metrics[MAKESPAN], metrics[TARDINESS] = totals[MAKESPAN], totals[TARDINESS]
    metrics[ON_TIME] = totals[ON_TIME] / max(1, plant.due_orders)


@no_refcount
def count_changes(orders: Records, modes: int, sequence: Indices, tails: Indices) -> int:
    """The orders outside a longest run of each mode that keeps its old order."""
    changes = 0
    for mode in range(modes):
        length = 0
        for index in sequence:
            rank = orders[index].old_rank
            if orders[index].mode != mode or rank < 0:
                continue
            place = length
            while place > 0 and tails[place - 1] > rank:
                place -= 1
            tails[place] = rank
            changes += place < length
            length += place == length
    return changes


@inlined
def opens(plant: Plant, dock: Any, time: float) -> float:
    """The first moment from `time` on at which a dock takes an order."""
    for index in range(plant.closures[dock].first, plant.closures[dock].stop):
        window = plant.windows[index]
        if time < window.end:
            return window.end if window.start <= time else time
    return time

"""What the simulators have in common: the sums behind the metrics."""

import math
from typing import Any

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.arrays import (
    INVENTORY,
    MAKESPAN,
    ON_TIME,
    STAY,
    TARDINESS,
    Indices,
    PlantArrays,
    Records,
)
from scenarios.warehouse.problem import ON_TIME_TOLERANCE


@inlined
def count_departure(totals: Floats, order: Any, start: float, end: float) -> None:
    """Add an order's stay, from `start` to `end`, to the sums behind the metrics."""
    totals[STAY] += end - start
    totals[MAKESPAN] = max(totals[MAKESPAN], end)
    if order.due < math.inf:
        totals[TARDINESS] += max(0.0, end - order.due)
        totals[ON_TIME] += end - order.due <= ON_TIME_TOLERANCE


@inlined
def to_metrics(plant: PlantArrays, totals: Floats, metrics: Floats) -> None:
    """Turn the sums into metrics, all but `changes`."""
    metrics[STAY] = totals[STAY] / len(plant.orders)
    metrics[INVENTORY] = max(0.0, totals[INVENTORY]) / plant.horizon
    metrics[MAKESPAN], metrics[TARDINESS] = totals[MAKESPAN], totals[TARDINESS]
    metrics[ON_TIME] = totals[ON_TIME] / max(1, plant.due_orders)


@no_refcount
def count_changes(orders: Records, modes: int, sequence: Indices, tails: Indices) -> int:
    """The fewest orders that must be moved to turn each mode's old queue into its new one.

    Those that stay are a longest increasing subsequence of old ranks, found by patience sorting.
    `tails` is working space.
    """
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

"""Incremental evaluation of a sequence with the order-by-order simulator.

A search adopts a sequence and then tries its neighbours. Each is simulated from the last checkpoint
before its first change, and only until its state is that of the adopted one again.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.warehouse.arrays import CHANGES, INDEX, METRICS, Indices, PlantArrays
from optimizer.warehouse.simulation.lift_by_lift import LiftState
from optimizer.warehouse.simulation.metrics import count_changes, to_metrics
from optimizer.warehouse.simulation.order_by_order import (
    GATE,
    YardState,
    choose_dock,
    new_yard,
    next_mode,
    serve,
)
from optimizer.warehouse.simulation.slices import Slices

# More checkpoints shorten a neighbour's simulation, but each has to be saved and compared.
MAX_CHECKPOINTS = 32
MIN_STRIDE = 16
_GATE_WORDS = GATE.itemsize // 8


class Evaluator(NamedTuple):
    """The simulator, and its checkpoints of the adopted sequence."""

    plant: PlantArrays
    slices: Slices
    yard: YardState
    adopted: Indices  # the adopted sequence; all -1 before there is one
    following: Indices  # by position: the next one of the same mode. Then each mode's first.
    saved: NDArray[np.int64]  # the yard's memory, every `stride` dockings of the adopted sequence
    sums: Floats  # the totals at those points, and at the end
    reach: Indices  # the furthest position that each of those states depends on
    stride: int  # dockings between two checkpoints


def new_evaluator(plant: PlantArrays, slices: Slices, past: LiftState) -> Evaluator:
    """An evaluator that starts from `past`, which has run only the orders that have started."""
    yard = new_yard(plant, slices, past)
    size = len(plant.orders) - len(plant.started)
    stride = max(MIN_STRIDE, math.ceil(size / MAX_CHECKPOINTS))
    count = max(1, math.ceil(size / stride))
    return Evaluator(
        plant,
        slices,
        yard,
        np.full(size, -1, np.int32),
        np.zeros(size + len(plant.modes), np.int32),
        np.tile(yard.memory, (count, 1)),
        np.zeros((count + 1, len(METRICS))),
        np.zeros(count, np.int32),
        stride,
    )


@kernel
def evaluate(model: Evaluator, sequence: Indices, values: Floats, adopt: bool) -> None:
    """Write the sequence's metrics into `values`. With `adopt`, also save its checkpoints."""
    _walk(model, sequence, adopt)
    plant = model.plant
    to_metrics(plant, model.yard.totals, values)
    if plant.is_replan:
        values[CHANGES] = count_changes(plant.orders, len(plant.modes), sequence, model.following)


@no_refcount
def _walk(model: Evaluator, sequence: Indices, adopt: bool) -> None:
    plant, yard, size = model.plant, model.yard, len(sequence)
    low, high = _difference(sequence, model.adopted)
    _link(plant, sequence, model.following)
    # The last checkpoint that no changed position has had a part in.
    first = len(model.reach) - 1
    while first > 0 and model.reach[first] >= low:
        first -= 1
    restore(model, first)
    reach = model.reach[first] if first else 0
    if first == 0:
        for mode in range(len(plant.modes)):
            head, front = model.following[size + mode], yard.dock_keys[mode, 0]
            reach = max(reach, _call(plant, yard, sequence, INDEX(mode), front, head))
    for point in range(first, len(model.reach)):
        if point > first and adopt:
            _save(model, point, reach)
        elif point > first and _has_rejoined(model, point, high):
            for metric in range(len(yard.totals)):
                yard.totals[metric] += model.sums[-1, metric] - model.sums[point, metric]
            return
        for _ in range(min(model.stride, size - point * model.stride)):
            mode = next_mode(yard.gates)
            position = yard.gates[mode].position
            front = serve(plant, model.slices, yard, mode, INDEX(sequence[position]))
            reach = max(reach, _call(plant, yard, sequence, mode, front, model.following[position]))
    if adopt:
        for position in range(low, high + 1):
            model.adopted[position] = sequence[position]
        for metric in range(len(yard.totals)):
            model.sums[-1, metric] = yard.totals[metric]


@inlined
def _call(
    plant: PlantArrays, yard: YardState, sequence: Indices, mode: Any, front: float, position: int
) -> int:
    """Put a position at its mode's gate. Gives it back, or 0 when the mode has no order left."""
    yard.gates[mode].position = position
    if position == len(sequence):
        yard.gates[mode].time = math.inf
        return 0
    choose_dock(plant, yard, mode, front, plant.orders[INDEX(sequence[INDEX(position)])].release)
    return position


@inlined
def _difference(sequence: Indices, adopted: Indices) -> tuple[int, int]:
    """The first and the last position at which the two differ."""
    low, high = 0, len(sequence) - 1
    while low <= high and sequence[INDEX(low)] == adopted[INDEX(low)]:
        low += 1
    while low <= high and sequence[INDEX(high)] == adopted[INDEX(high)]:
        high -= 1
    return low, high


@inlined
def _link(plant: PlantArrays, sequence: Indices, following: Indices) -> None:
    """Fill `Evaluator.following` for the sequence."""
    size = len(sequence)
    for mode in range(len(plant.modes)):
        following[size + mode] = size
    for position in range(size - 1, -1, -1):
        head = INDEX(size + plant.orders[INDEX(sequence[INDEX(position)])].mode)
        following[INDEX(position)], following[head] = following[head], position


@inlined
def restore(model: Evaluator, point: int) -> None:
    """Go back to a checkpoint. Checkpoint 0 is the state before the first waiting order."""
    for word in range(len(model.yard.memory)):
        model.yard.memory[word] = model.saved[point, word]


@inlined
def _save(model: Evaluator, point: int, reach: int) -> None:
    model.reach[point] = reach
    for word in range(len(model.yard.memory)):
        model.saved[point, word] = model.yard.memory[word]
    for metric in range(len(model.yard.totals)):
        model.sums[point, metric] = model.yard.totals[metric]


@inlined
def _has_rejoined(model: Evaluator, point: int, last_change: int) -> bool:
    """Whether the rest goes as in the adopted sequence: the same orders wait for the same docks."""
    yard = model.yard
    for gate in yard.gates:
        if gate.position <= last_change:
            return False
    for word in range(
        len(yard.totals), len(yard.totals) + _GATE_WORDS * len(yard.gates) + yard.dock_keys.size
    ):
        if yard.memory[word] != model.saved[point, word]:
            return False
    return True

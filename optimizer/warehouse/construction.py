"""The greedy construction heuristic of Whitley et al.

At each free dock it takes the released order of lowest rank. The rank compares two intervals from
docking. The stock interval lasts until all that is in stock is loaded, and the line interval until
the order's last pallet is made. An order is best if the second ends within the first.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import signed
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.warehouse.arrays import INDEX, RANGE, Indices, PlantArrays, Records, record
from optimizer.warehouse.simulation.evaluator import Evaluator, restore
from optimizer.warehouse.simulation.order_by_order import (
    YardState,
    choose_dock,
    next_mode,
    row_of,
    serve,
    step_of,
)
from optimizer.warehouse.simulation.slices import Slices, owners
from scenarios.warehouse.records import PALLET_TOLERANCE

# This share of each mode's orders counts as small. The paper's limits in units suit only its plant.
SMALL_SHARE = 0.25

# Bounds of an order's two intervals. `made` is when its last pallet appears, as last seen: later
# claims can only put that off. `longest` is its stock interval with everything from stock.
_WAITING = record(items=float, made=float, longest=float, release=float, is_small=np.bool_)


class Greedy(NamedTuple):
    """The working arrays of `build`."""

    orders: Records  # _WAITING by order
    waiting: NDArray[np.uint32]  # orders, mode by mode
    queues: Records  # by mode: its range of `waiting`
    starts: Indices  # where each mode's range begins


def new_greedy(plant: PlantArrays, slices: Slices, waiting: Indices) -> Greedy:
    """The arrays with which `build` sequences the `waiting` orders."""
    pallets, sizes = plant.items["pallets"], plant.products["size"][plant.items["product"]]
    units, modes = np.bincount(owners(plant), pallets * sizes), plant.orders["mode"]
    lifts = np.bincount(owners(plant), np.ceil(pallets))
    orders = np.zeros(len(modes), _WAITING)
    orders["items"] = plant.orders["stop"] - plant.orders["first"]
    orders["longest"] = plant.arrival + lifts * slices.lifts["stock"][:, 0]
    orders["release"] = plant.orders["release"]
    for mode in np.unique(modes):
        own = units[modes == mode]
        orders["is_small"][modes == mode] = own < np.quantile(own, SMALL_SHARE)
    counts = np.bincount(modes[waiting], minlength=len(plant.modes))
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    return Greedy(orders, waiting.astype(INDEX), np.zeros(len(plant.modes), RANGE), starts)


@kernel
def build(model: Evaluator, greedy: Greedy, ties: Indices, skips: Indices, built: Indices) -> None:
    """Write a sequence into `built`. At step n the `skips[n]` best orders are passed over.

    `ties` holds the orders to be planned, in a random order that breaks ties.
    """
    plant, yard, waiting = model.plant, model.yard, greedy.waiting
    restore(model, signed(0))
    _line_up(plant, greedy, ties)
    for mode in range(len(plant.modes)):
        _open_gate(plant, yard, greedy, INDEX(mode))
    for step in range(len(built)):
        mode = next_mode(yard.gates)
        queue = greedy.queues[mode]
        stop = signed(queue.stop)
        for _ in range(skips[step] + 1):
            chosen = _best(model, greedy, signed(queue.first), stop, yard.gates[mode].time)
            if chosen < 0:
                break
            stop -= 1
            waiting[chosen], waiting[stop] = waiting[stop], waiting[chosen]
        queue.stop -= 1
        order, waiting[stop] = waiting[stop], waiting[queue.stop]
        built[step] = order
        serve(plant, model.slices, yard, mode, order)
        yard.gates[mode].position = step + 1
        _open_gate(plant, yard, greedy, mode)


@inlined
def _line_up(plant: PlantArrays, greedy: Greedy, ties: Indices) -> None:
    """Fill each mode's queue in the order of `ties`."""
    for mode in range(len(plant.modes)):
        greedy.queues[mode].first = greedy.queues[mode].stop = greedy.starts[mode]
    for order in ties:
        queue = greedy.queues[plant.orders[order].mode]
        greedy.waiting[queue.stop], greedy.orders[order].made = order, 0.0
        queue.stop += 1


@inlined
def _open_gate(plant: PlantArrays, yard: YardState, greedy: Greedy, mode: Any) -> None:
    """Set the mode's next docking, for whichever of its orders is released first."""
    queue, release = greedy.queues[mode], math.inf
    for place in range(queue.first, queue.stop):
        release = min(release, greedy.orders[greedy.waiting[place]].release)
        if release <= yard.gates[mode].time:
            break
    choose_dock(plant, yard, mode, yard.dock_keys[mode, 0], release)


@no_refcount
def _best(model: Evaluator, greedy: Greedy, first: int, stop: int, time: float) -> int:
    """The place of the released order of lowest rank, or -1. Most are ruled out by a bound."""
    best, lowest = -1, math.inf
    for place in range(first, stop):
        order = greedy.waiting[INDEX(place)]
        entry = greedy.orders[order]
        gap = entry.made - time - entry.longest
        if entry.items * max(gap, -1.0) < lowest and entry.release <= time:
            rank = _rank(model, order, entry, time)
            if rank < lowest:
                best, lowest = place, rank
    return best


@inlined
def _rank(model: Evaluator, order: Any, entry: Any, time: float) -> float:
    """The paper's rank of an order that would dock at `time`. Lower is better."""
    slices = model.slices
    load, step = slices.loads[order], step_of(slices, time)
    lifts = load.lifts
    for index in range(load.first, load.stop):
        piece = slices.slices[index]
        claim, made = model.yard.claims[piece.product], slices.made[step, piece.product]
        high = min(claim.taken + piece.pallets, claim.supply)
        if high > claim.taken + PALLET_TOLERANCE:
            entry.made = max(entry.made, slices.rows[row_of(slices, claim, high)].time)
        lifts += np.ceil(min(max(made.pallets, claim.taken), high) - claim.taken - PALLET_TOLERANCE)
    from_stock = model.plant.arrival + lifts * slices.lifts[order, 0].stock
    from_line = max(0.0, entry.made - time)
    if from_line == 0 and entry.is_small:
        return 0.0
    if 0 < from_line <= from_stock:
        return -entry.items
    return entry.items * np.ceil(abs(from_line - from_stock))

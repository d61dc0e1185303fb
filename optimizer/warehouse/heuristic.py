"""The paper's greedy rule: at each free dock, rank the waiting orders by their two intervals."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.jit import kernel
from optimizer.search.lean import lean, lean_inlined
from optimizer.warehouse.evaluator import Evaluator, restore
from optimizer.warehouse.nominal import find_berth, next_mode, serve
from optimizer.warehouse.plant import INDEX, RANGE, Floats, Indices, Plant, Records, record
from optimizer.warehouse.supply import first_unmade, lifts, locate
from scenarios.warehouse.records import CRUMB

# This share of each mode's orders counts as small.
SMALL_SHARE = 0.25

# `made` is when its last pallet appears, as last seen. Later claims can only put that off.
_WAITING = record(order=INDEX, items=np.int32, made=float, longest=float, release=float)


class Greedy(NamedTuple):
    waiting: Records  # mode by mode
    queues: Records  # by mode: its range of `waiting`
    starts: Indices  # where each mode's range begins
    small: NDArray[np.bool_]  # by order
    longest: Floats  # by order: its stock interval if everything came from stock
    lifts: Floats  # by zone: the minutes of a lift from stock, as a mean over the docks


def new_greedy(plant: Plant, orders: Indices) -> Greedy:
    lift = plant.stock_lift.mean(axis=0)
    products = plant.products[plant.items["product"]]
    owner = np.repeat(np.arange(len(plant.orders)), plant.orders["stop"] - plant.orders["first"])
    units, minutes = (
        np.bincount(owner, amounts, len(plant.orders))
        for amounts in (
            plant.items["pallets"] * products["size"],
            np.ceil(plant.items["pallets"]) * lift[products["zone"]],
        )
    )
    modes = plant.orders["mode"]
    small = np.zeros(len(modes), bool)
    for mode in np.unique(modes):
        small[modes == mode] = units[modes == mode] < np.quantile(units[modes == mode], SMALL_SHARE)
    counts = np.bincount(modes[orders], minlength=len(plant.modes))
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    room = np.zeros(len(orders), _WAITING), np.zeros(len(plant.modes), RANGE)
    return Greedy(*room, starts, small, plant.arrival + minutes, lift)


@kernel
def build(model: Evaluator, greedy: Greedy, ties: Indices, skips: Indices, built: Indices) -> None:
    """Write a sequence into `built`. At step n the `skips[n]` best orders are passed over.

    `ties` holds the orders to be planned, in a random order that breaks ties.
    """
    _build(model, greedy, ties, skips, built)


@lean
def _build(model: Evaluator, greedy: Greedy, ties: Indices, skips: Indices, built: Indices) -> None:
    plant, yard = model.plant, model.yard
    restore(model, 0)
    _line_up(plant, greedy, ties)
    for mode in range(len(plant.modes)):
        _open_gate(model, greedy, mode)
    for step in range(len(built)):
        mode = next_mode(yard.gates)
        queue = greedy.queues[mode]
        stop = np.int64(queue.stop)
        for _ in range(skips[step] + 1):
            chosen = _best(model, greedy, queue.first, stop, yard.gates[mode].time)
            if chosen < 0:
                break
            stop -= 1
            _trade(greedy.waiting, chosen, stop)
        queue.stop -= 1
        _trade(greedy.waiting, stop, np.int64(queue.stop))
        built[step] = greedy.waiting[queue.stop].order
        serve(plant, model.supply, yard, mode, greedy.waiting[queue.stop].order)
        yard.gates[mode].position = step + 1
        _open_gate(model, greedy, mode)


@lean_inlined
def _line_up(plant: Plant, greedy: Greedy, ties: Indices) -> None:
    for mode in range(len(plant.modes)):
        greedy.queues[mode].first = greedy.queues[mode].stop = greedy.starts[mode]
    for index in ties:
        order = plant.orders[index]
        entry = greedy.waiting[greedy.queues[order.mode].stop]
        greedy.queues[order.mode].stop += 1
        entry.order, entry.items, entry.release = index, order.stop - order.first, order.release
        entry.made, entry.longest = -math.inf, greedy.longest[index]


@lean_inlined
def _trade(waiting: Records, one: int, other: int) -> None:
    a, b = waiting[one], waiting[other]
    a.order, b.order, a.items, b.items = b.order, a.order, b.items, a.items
    a.made, b.made, a.longest, b.longest = b.made, a.made, b.longest, a.longest
    a.release, b.release = b.release, a.release


@lean
def _open_gate(model: Evaluator, greedy: Greedy, mode: int) -> None:
    queue, gate = greedy.queues[mode], model.yard.gates[mode]
    release = math.inf
    for place in range(queue.first, queue.stop):
        release = min(release, greedy.waiting[place].release)
        if release <= gate.time:
            break
    find_berth(model.plant, model.yard, mode, release)


@lean_inlined
def _best(model: Evaluator, greedy: Greedy, first: int, stop: int, time: float) -> int:
    """The place of the released order of lowest rank, or -1. Most are ruled out by a bound."""
    best, lowest = -1, math.inf
    for place in range(first, stop):
        entry = greedy.waiting[INDEX(place)]
        gap = entry.made - time - entry.longest
        bound = entry.items * (gap if gap > 0 else -1.0)
        if bound < lowest and entry.release <= time:
            rank = _rank(model, greedy, entry, time)
            if rank < lowest:
                best, lowest = np.int64(place), rank
    return best


@lean_inlined
def _rank(model: Evaluator, greedy: Greedy, entry: Any, time: float) -> float:
    plant, supply = model.plant, model.supply
    from_stock = plant.arrival
    for index in range(plant.orders[entry.order].first, plant.orders[entry.order].stop):
        item = plant.items[INDEX(index)]
        product, low = plant.products[item.product], model.yard.taken[item.product]
        edge = min(low + item.pallets, product.supply)
        made = supply[locate(product, supply, edge)].time
        if made > time and edge > low + CRUMB:
            entry.made = max(entry.made, made)
            edge = max(low, supply[first_unmade(product, supply, low, time) - 1].upto)
        from_stock += lifts(edge - low) * greedy.lifts[product.zone]
    from_line = max(0.0, entry.made - time)
    if from_line == 0 and greedy.small[entry.order]:
        return 0.0
    if 0 < from_line <= from_stock:
        return -1.0 * entry.items
    return entry.items * np.ceil(abs(from_line - from_stock))

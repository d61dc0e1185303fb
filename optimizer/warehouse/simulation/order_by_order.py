"""The order-by-order simulator of the nominal day: nothing goes wrong, and forklifts are ample.

It takes one step for each order, and works out the order's departure and inventory in closed form
from the cumulative supply. `evaluator.py` and the greedy heuristic drive the steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.downtime import stretch
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.arrays import INDEX, INVENTORY, METRICS, PlantArrays, Records, record
from optimizer.warehouse.simulation.lift_by_lift import LiftState
from optimizer.warehouse.simulation.metrics import count_departure
from optimizer.warehouse.simulation.slices import Slices
from scenarios.warehouse.records import PALLET_TOLERANCE

# A gate is the head of a mode's queue: when the next order docks, its position in the sequence, and
# which of the mode's dock keys it takes.
GATE = record(time=float, position=INDEX, choice=INDEX)
# The pallets of a product that are `taken`, the `time` at which the last of them appears, and their
# `moment`: the sum of the minutes at which each appears. The rest is constant: `supply` and `size`
# are as in `arrays.PRODUCT`, and an amount's row is at least `amount + offset` and `first`.
CLAIM = record(
    taken=float, moment=float, time=float, supply=float, size=float, offset=float, first=float
)
# A dock key is one float: the time from which the dock is free, with the dock's number as its last
# bits. A row of keys then sorts with vector instructions. The time has 1 added to it, because
# subnormal numbers are slow.
DOCK_MASK = (1 << 12) - 1
# Rows of keys are padded to whole vectors of this many floats.
_VECTOR = 8


class YardState(NamedTuple):
    """The state between two dockings. All of it is views of `memory`, to be saved as one."""

    memory: NDArray[np.int64]
    totals: Floats  # the sums behind METRICS
    gates: Records  # GATE by mode
    dock_keys: Floats  # by mode, in rising order and padded with inf
    claims: Records  # CLAIM by contested product


def new_yard(plant: PlantArrays, slices: Slices, past: LiftState) -> YardState:
    """The state before the first waiting order. `past` has run the started orders alone."""
    modes, max_docks = len(plant.modes), int((plant.modes["stop"] - plant.modes["first"]).max())
    width = math.ceil((max_docks - 1) / _VECTOR) * _VECTOR + 2
    words = np.cumsum([len(METRICS), modes * GATE.itemsize // 8, modes * width])
    memory = np.zeros(words[-1] + len(slices.contested) * CLAIM.itemsize // 8, np.int64)
    totals, gates, dock_keys, claims = np.split(memory, words)
    rows = dock_keys.view(float).reshape(modes, width)
    yard = YardState(memory, totals.view(float), gates.view(GATE), rows, claims.view(CLAIM))
    yard.totals[:], yard.dock_keys[:] = past.totals, math.inf
    for row, mode in zip(rows, plant.modes, strict=True):
        docks = plant.docks[mode["first"] : mode["stop"]]
        bits = (past.docks["free"][docks] + 1).view(np.int64) & ~DOCK_MASK | docks
        row[: len(docks)] = np.sort(bits.view(float))
    products = plant.products[slices.contested]
    for name in ("supply", "size", "first"):
        yard.claims[name] = products[name]
    yard.claims["offset"] = products["first"] - products["stock"] + (1 - PALLET_TOLERANCE)
    yard.claims["taken"] = past.taken[slices.contested]
    # A slice adds only its age in stock, so the minutes at which its units appear go in here.
    for product, claim in zip(products, yard.claims, strict=True):
        own = slices.supply[product["first"] : product["stop"]]
        whole = np.interp(product["demand"], own["upto"], own["moment"])
        claim["moment"] = np.interp(claim["taken"], own["upto"], own["moment"])
        yard.totals[INVENTORY] += (whole - claim["moment"]) * product["size"]
    return yard


@inlined
def _free_at(dock_key: float) -> float:
    return np.int64(np.float64(dock_key).view(np.int64) & ~DOCK_MASK).view(np.float64) - 1.0


@inlined
def _dock_of(dock_key: float) -> Any:
    return INDEX(np.float64(dock_key).view(np.int64) & DOCK_MASK)


@inlined
def choose_dock(
    plant: PlantArrays, yard: YardState, mode: Any, front: float, release: float
) -> None:
    """Set the gate of a mode whose first dock key is `front`, for an order with this `release`."""
    gate = yard.gates[mode]
    ready = max(gate.time, release)
    gate.time = max(ready, _free_at(front))
    if plant.has_closures:
        _avoid_closures(plant, yard.dock_keys, mode, gate, ready)


@no_refcount
def _avoid_closures(
    plant: PlantArrays, dock_keys: Floats, mode: Any, gate: Any, ready: float
) -> None:
    """Choose the dock that can take the order first, which may not be the first to be free."""
    gate.time, place = math.inf, 0
    while max(ready, _free_at(dock_keys[mode, place])) < gate.time:
        dock_key = dock_keys[mode, place]
        time, _ = stretch(plant.closures, _dock_of(dock_key), max(ready, _free_at(dock_key)), 0.0)
        if time < gate.time:
            gate.time, gate.choice = time, place
        place += 1


@inlined
def next_mode(gates: Records) -> Any:
    """The mode that docks next. At the same moment the call-in order decides."""
    best = 0
    for mode in range(1, len(gates)):
        one, other = gates[mode], gates[best]
        if one.time == other.time:
            best = mode if one.position < other.position else best
        else:
            best = mode if one.time < other.time else best
    return INDEX(best)


@inlined
def serve(plant: PlantArrays, slices: Slices, yard: YardState, mode: Any, order: Any) -> float:
    """Dock and load an order as the mode's gate says. Gives the mode's new first dock key."""
    gate, dock_keys = yard.gates[mode], yard.dock_keys
    dock = _dock_of(dock_keys[mode, gate.choice])
    if gate.choice:
        _drop(dock_keys, mode, gate.choice)
    front = dock_keys[mode, 1]
    end = _load(plant, slices, yard, order, dock, gate.time)
    count_departure(yard.totals, plant.orders[order], gate.time, end)
    bits = np.float64(end + 1.0).view(np.int64) & ~DOCK_MASK | dock
    dock_key = np.int64(bits).view(np.float64)
    # Remove the first key and insert the new one in order, with min and max but no branch.
    for place in range(1, dock_keys.shape[1] - 1):
        later = max(dock_keys[mode, place], dock_key)
        dock_keys[mode, place] = min(later, dock_keys[mode, place + 1])
    dock_keys[mode, 0] = min(dock_key, front)
    return min(dock_key, front)


@no_refcount
def _drop(dock_keys: Floats, mode: Any, chosen: Any) -> None:
    """Leave the dock keys other than the chosen one in the places from 1 on."""
    for place in range(np.int64(chosen), 0, -1):
        dock_keys[mode, place] = dock_keys[mode, place - 1]


@inlined
def step_of(slices: Slices, time: float) -> Any:
    """The step of the time grid that is nearest to `time`."""
    return INDEX(min(time * slices.steps_a_minute + 0.5, len(slices.made) - 1.0))


@inlined
def row_of(slices: Slices, claim: Any, amount: float) -> Any:
    """The row with which the claimed product's supply reaches `amount`."""
    row = INDEX(max(amount + claim.offset, claim.first))
    while slices.rows[row].upto < amount:
        row = INDEX(row + 1)
    return row


@inlined
def _load(
    plant: PlantArrays, slices: Slices, yard: YardState, order: Any, dock: Any, start: float
) -> float:
    """Claim the order's slices at `start`, and add their inventory. Gives its departure.

    A slice runs from `low` to `high` in its product's supply. Up to `edge` it is in stock, and the
    rest comes from a line. Loading ends when all lifts are done, and no sooner than any slice's
    line pallets allow. `wait` is how long the mean unit stays in stock after docking.
    """
    load, step = slices.loads[order], step_of(slices, start)
    minutes = slices.lifts[order, slices.classes[dock]]
    stock_lift, line_lift = minutes.stock, minutes.line
    stock_lifts, unit_minutes = load.lifts + load.spare, load.units * start
    line_work = line_end = 0.0
    for index in range(load.first, load.stop):
        piece = slices.slices[index]
        claim, made = yard.claims[piece.product], slices.made[step, piece.product]
        low = claim.taken
        high = low + piece.pallets
        if high > claim.supply:
            high = claim.supply
            if high - low < PALLET_TOLERANCE:
                continue
        last = slices.rows[row_of(slices, claim, high)]
        moment = last.base + high * last.time
        edge = min(max(made.pallets, low), high)
        # The pallets in stock have been there from their appearing until `start`.
        stocked_moment = min(max(made.moment, claim.moment), moment) - claim.moment
        unit_minutes += ((edge - low) * start - stocked_moment) * claim.size
        stock_lifts += edge - low
        work = (high - edge) * line_lift
        line_work += work
        line_end = max(line_end, max(last.time + line_lift, claim.time + work))
        claim.taken, claim.moment, claim.time = high, moment, last.time

    wait = plant.arrival + load.middle * max(stock_lifts - 1.0, 0.0) * stock_lift
    # Line pallets go first. They are taken to come evenly until the last is loaded.
    wait += line_work * wait / max(line_end - start - line_work, wait + PALLET_TOLERANCE)
    yard.totals[INVENTORY] += unit_minutes + stock_lifts * load.size * wait
    loaded = start + plant.arrival + stock_lifts * stock_lift + line_work
    return max(loaded, line_end) + plant.departure

"""The order-by-order simulator: no time steps, nothing going wrong, and forklifts to spare."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.pallets import Floor
from optimizer.warehouse.plant import INDEX, INVENTORY, METRICS, Plant, Records, record
from optimizer.warehouse.slices import Slices
from optimizer.warehouse.tally import count_departure, opens
from scenarios.warehouse.records import CRUMB

# A mode's next docking: when, for which position of the sequence, and at which of its berths.
GATE = record(time=float, position=INDEX, berth=INDEX)
# How far a product is claimed, and that point's moment and time. The rest is constant: the row of
# an amount is at least `amount + offset`, and at least `first`.
CLAIM = record(
    taken=float, moment=float, time=float, supply=float, size=float, offset=float, first=float
)
# A berth is one float, so that a row of them sorts in vector steps: the time from which its dock
# is free, plus 1 to keep clear of subnormal numbers, with the dock's number as its last bits.
DOCK_MASK = (1 << 12) - 1
_VECTOR = 8


class Yard(NamedTuple):
    """The state between two dockings. All of it is views of `memory`, to be saved as one."""

    memory: NDArray[np.int64]
    totals: Floats
    gates: Records
    berths: Floats  # by mode, in rising order and padded with inf
    claims: Records


def new_yard(plant: Plant, slices: Slices, past: Floor) -> Yard:
    """`past` has run the orders that have started, and no others."""
    modes, most = len(plant.modes), int((plant.modes["stop"] - plant.modes["first"]).max())
    width = math.ceil((most - 1) / _VECTOR) * _VECTOR + 2
    words = np.cumsum([len(METRICS), modes * GATE.itemsize // 8, modes * width])
    memory = np.zeros(words[-1] + len(slices.contested) * CLAIM.itemsize // 8, np.int64)
    totals, gates, berths, claims = np.split(memory, words)
    rows = berths.view(float).reshape(modes, width)
    yard = Yard(memory, totals.view(float), gates.view(GATE), rows, claims.view(CLAIM))
    yard.totals[:], yard.berths[:] = past.totals, math.inf
    for row, mode in zip(rows, plant.modes, strict=True):
        docks = plant.docks[mode["first"] : mode["stop"]]
        bits = (past.docks["free"][docks] + 1).view(np.int64) & ~DOCK_MASK | docks
        row[: len(docks)] = np.sort(bits.view(float))
    products = plant.products[slices.contested]
    for name in ("supply", "size", "first"):
        yard.claims[name] = products[name]
    yard.claims["offset"] = products["first"] - products["stock"] + (1 - CRUMB)
    yard.claims["taken"] = past.taken[slices.contested]
    # A slice adds only its age in stock, so the minutes at which its units appear go in here.
    for product, claim in zip(products, yard.claims, strict=True):
        own = slices.supply[product["first"] : product["stop"]]
        whole = np.interp(product["demand"], own["upto"], own["moment"])
        claim["moment"] = np.interp(claim["taken"], own["upto"], own["moment"])
        yard.totals[INVENTORY] += (whole - claim["moment"]) * product["size"]
    return yard


@inlined
def _free_at(berth: float) -> float:
    return np.int64(np.float64(berth).view(np.int64) & ~DOCK_MASK).view(np.float64) - 1.0


@inlined
def _dock_of(berth: float) -> Any:
    return INDEX(np.float64(berth).view(np.int64) & DOCK_MASK)


@inlined
def find_berth(plant: Plant, yard: Yard, mode: Any, front: float, release: float) -> None:
    """Set the gate of a mode whose first berth is `front`, for an order released at `release`."""
    gate = yard.gates[mode]
    ready = max(gate.time, release)
    gate.time = max(ready, _free_at(front))
    if plant.has_closures:
        _avoid_closures(plant, yard.berths, mode, gate, ready)


@no_refcount
def _avoid_closures(plant: Plant, berths: Floats, mode: Any, gate: Any, ready: float) -> None:
    gate.time, place = math.inf, 0
    while max(ready, _free_at(berths[mode, place])) < gate.time:
        berth = berths[mode, place]
        time = opens(plant, _dock_of(berth), max(ready, _free_at(berth)))
        if time < gate.time:
            gate.time, gate.berth = time, place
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
def serve(plant: Plant, slices: Slices, yard: Yard, mode: Any, order: Any) -> float:
    """Dock an order as the mode's gate says. Gives the berth that is then the mode's first."""
    gate, berths = yard.gates[mode], yard.berths
    dock = _dock_of(berths[mode, gate.berth])
    if gate.berth:
        _drop(berths, mode, gate.berth)
    front = berths[mode, 1]
    end = _load(plant, slices, yard, order, dock, gate.time)
    count_departure(yard.totals, plant.orders[order], gate.time, end)
    bits = np.float64(end + 1.0).view(np.int64) & ~DOCK_MASK | dock
    berth = np.int64(bits).view(np.float64)
    # The first berth drops out and the new one slips in, with no branch.
    for place in range(1, berths.shape[1] - 1):
        berths[mode, place] = min(max(berths[mode, place], berth), berths[mode, place + 1])
    berths[mode, 0] = min(berth, front)
    return min(berth, front)


@no_refcount
def _drop(berths: Floats, mode: Any, chosen: Any) -> None:
    """Leave the berths other than the chosen one in the places from 1 on."""
    for place in range(np.int64(chosen), 0, -1):
        berths[mode, place] = berths[mode, place - 1]


@inlined
def step_of(slices: Slices, time: float) -> Any:
    return INDEX(min(time * slices.steps_a_minute + 0.5, len(slices.made) - 1.0))


@inlined
def row_of(slices: Slices, claim: Any, amount: float) -> Any:
    row = INDEX(max(amount + claim.offset, claim.first))
    while slices.rows[row].upto < amount:
        row = INDEX(row + 1)
    return row


@inlined
def _load(plant: Plant, slices: Slices, yard: Yard, order: Any, dock: Any, start: float) -> float:
    """Claim the order's slices at `start`. Gives its departure.

    Loading ends when all lifts are done, and no sooner than any slice's line pallets allow.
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
            if high - low < CRUMB:
                continue
        last = slices.rows[row_of(slices, claim, high)]
        moment = last.base + high * last.time
        edge = min(max(made.pallets, low), high)
        stocked_moment = min(max(made.moment, claim.moment), moment) - claim.moment
        unit_minutes += ((edge - low) * start - stocked_moment) * claim.size
        stock_lifts += edge - low
        work = (high - edge) * line_lift
        line_work += work
        line_end = max(line_end, max(last.time + line_lift, claim.time + work))
        claim.taken, claim.moment, claim.time = high, moment, last.time
    wait = plant.arrival + load.middle * max(stock_lifts - 1.0, 0.0) * stock_lift
    # Line pallets go first. They are taken to come evenly until the last is loaded.
    wait += line_work * wait / max(line_end - start - line_work, wait + CRUMB)
    yard.totals[INVENTORY] += unit_minutes + stock_lifts * load.size * wait
    loaded = start + plant.arrival + stock_lifts * stock_lift + line_work
    return max(loaded, line_end) + plant.departure

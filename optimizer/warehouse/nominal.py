"""The nominal simulator: order by order, with nothing going wrong and forklifts to spare."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.search.lean import lean, lean_inlined
from optimizer.warehouse.plant import (
    INDEX,
    INVENTORY,
    METRICS,
    TIMES,
    Floats,
    Plant,
    Records,
    record,
)
from optimizer.warehouse.supply import first_unmade, lifts, locate, moment, standing_stock
from optimizer.warehouse.tally import count_departure, opens
from scenarios.warehouse.records import CRUMB

BERTH = record(free=float, dock=np.int64)
# A mode's next docking: when, for which position of the sequence, and at which of its berths.
GATE = record(time=float, position=INDEX, berth=INDEX)


class Yard(NamedTuple):
    """The state between two dockings. All but `times` are views of `memory`, to be saved as one."""

    memory: NDArray[np.int64]
    totals: Floats
    gates: Records
    berths: Records  # mode by mode, the dock that has been free longest first
    taken: Floats  # by product
    times: Records  # by order


def new_yard(plant: Plant) -> Yard:
    words = np.cumsum([len(METRICS), 2 * len(plant.modes), 2 * len(plant.docks)])
    memory = np.zeros(words[-1] + len(plant.products), np.int64)
    totals, gates, berths, taken = np.split(memory, words)
    views = totals.view(float), gates.view(GATE), berths.view(BERTH), taken.view(float)
    return Yard(memory, *views, np.zeros(len(plant.orders), TIMES))


@lean
def begin(plant: Plant, supply: Records, yard: Yard) -> None:
    """The state once the orders that have started are served."""
    for word in range(len(yard.memory)):
        yard.memory[word] = 0
    yard.totals[INVENTORY] = standing_stock(plant.products, supply, plant.horizon)
    for berth in range(len(plant.docks)):
        yard.berths[berth].dock = plant.docks[berth]
    for row in plant.started:
        end = _load(plant, supply, yard, row.order, row.dock, row.start, row.end)
        end = row.end if row.end < math.inf else max(end, plant.now)
        _depart(plant, yard, row.order, row.dock, row.start, end)
        mode = plant.modes[plant.orders[row.order].mode]
        for berth in range(mode.first, mode.stop):
            if yard.berths[berth].dock == row.dock:
                _requeue(yard.berths, berth, mode.stop, max(end, yard.berths[berth].free))
                break


@lean_inlined
def find_berth(plant: Plant, yard: Yard, mode: int, release: float) -> None:
    """Set the mode's gate for an order that is released at `release`."""
    gate, first = yard.gates[mode], plant.modes[mode].first
    ready = max(gate.time, release)
    gate.time, gate.berth = max(ready, yard.berths[first].free), first
    if not plant.has_closures:
        return
    gate.time = math.inf
    for berth in range(first, plant.modes[mode].stop):
        earliest = max(ready, yard.berths[berth].free)
        if earliest >= gate.time:
            break
        time = opens(plant, yard.berths[berth].dock, earliest)
        if time < gate.time:
            gate.time, gate.berth = time, berth


@lean_inlined
def next_mode(gates: Records) -> Any:
    """The mode that docks next. At the same moment the call-in order decides."""
    best = 0
    for mode in range(1, len(gates)):
        one, other = gates[mode], gates[best]
        first = (one.time < other.time) | (
            (one.time == other.time) & (one.position < other.position)
        )
        best = mode if first else best
    return INDEX(best)


@lean_inlined
def serve(plant: Plant, supply: Records, yard: Yard, mode: int, order: int) -> None:
    """Dock an order as the mode's gate says, and hold the dock until it has left."""
    gate = yard.gates[mode]
    dock = INDEX(yard.berths[gate.berth].dock)
    end = _load(plant, supply, yard, order, dock, gate.time, math.inf)
    _depart(plant, yard, order, dock, gate.time, end)
    _requeue(yard.berths, gate.berth, plant.modes[mode].stop, end)


@lean_inlined
def _load(
    plant: Plant, supply: Records, yard: Yard, order: int, dock: int, start: float, left: float
) -> float:
    """Claim the order's items at `start`. Gives its departure; `left` cuts its picks short.

    Loading ends when all lifts are done, and no sooner than any item's line pallets allow.
    """
    clock = start + plant.arrival  # of the next pick from stock
    line_work = line_end = unit_minutes = 0.0
    for index in range(plant.orders[order].first, plant.orders[order].stop):
        item = plant.items[INDEX(index)]
        product = plant.products[item.product]
        low = yard.taken[item.product]
        edge = high = min(low + item.pallets, product.supply)
        yard.taken[item.product] = high
        last = supply[locate(product, supply, high)]
        if last.time > start and high > low + CRUMB:
            row = first_unmade(product, supply, low, start)
            edge = max(low, supply[INDEX(row - 1)].upto)
            lift = plant.line_lift[dock, last.line]
            work = lifts(high - edge) * lift
            line_work += work
            line_end = max(line_end, last.time + lift, supply[row].time + work)
            unit_minutes += product.size * (moment(last, high) - moment(supply[row], edge))
            if edge == low:
                continue
        lift = plant.stock_lift[dock, product.zone]
        unit_minutes += product.size * _pick_moment(edge - low, clock, lift, left)
        clock += lifts(edge - low) * lift
    yard.totals[INVENTORY] += unit_minutes
    return max(clock + line_work, line_end) + plant.departure


@lean_inlined
def _pick_moment(pallets: float, clock: float, lift: float, left: float) -> float:
    """The sum of pallets times their minute of being picked, one every `lift` from `clock` on."""
    full = max(0, lifts(pallets) - 1)
    while full > 0 and clock + (full - 1) * lift > left:
        full -= 1
    rest = (pallets - full) * min(clock + full * lift, left)
    return full * (clock + 0.5 * (full - 1) * lift) + rest


@lean_inlined
def _depart(plant: Plant, yard: Yard, order: int, dock: int, start: float, end: float) -> None:
    times = yard.times[order]
    times.dock, times.start, times.end = dock, start, end
    count_departure(yard.totals, plant.orders[order], start, end)


@lean_inlined
def _requeue(berths: Records, place: int, stop: int, free: float) -> None:
    dock = berths[place].dock
    while place + 1 < stop:
        after = berths[INDEX(place + 1)]
        if after.free >= free and (after.free > free or after.dock > dock):
            break
        berths[place] = after
        place = INDEX(place + 1)
    berths[place].free, berths[place].dock = free, dock

"""The lift-by-lift simulator: slower than the nominal one, but it sees the queue for forklifts."""

import math
from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, signed
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.agenda import Agenda, clear, earliest, new_agenda, schedule
from optimizer.warehouse.cargo import LIFT, STAY, claim, next_lift, next_request
from optimizer.warehouse.plant import (
    ARRIVING,
    DEPARTING,
    INDEX,
    INVENTORY,
    LOADING,
    METRICS,
    PUTAWAY,
    TASKS,
    TIMES,
    Indices,
    Plant,
    Records,
    record,
)
from optimizer.warehouse.supply import standing_stock
from optimizer.warehouse.tally import count_departure, opens
from scenarios.warehouse.records import CRUMB

_DOCK = record(free=float, occupants=np.int64)
_GATE = record(last=float, position=np.int64, dock=np.int64)
# A spell of the day. `hold` scales how long its lifts keep a forklift, but not their dock, to find
# what they cost the others. The rest is what a run found.
SPELL = record(hold=float, lifts=float, waited=float, worked=float)


class Floor(NamedTuple):
    """The state of a run. Events come from products (put-away), then gates, then stays."""

    events: Agenda
    forklifts: Agenda  # when each is next free
    fleet: int  # 0 when nobody ever waits
    putaway: Floats  # minutes, by line and zone
    stored: Indices  # the products whose pallets need put-away
    rows: Indices  # for each of those, its next row of supply
    gates: Records
    docks: Records
    stays: Records  # one a dock, and one for each order that has started
    lifts: Records
    taken: Floats
    spells: Records
    spells_a_minute: float
    pace: float  # scales every lift
    bias: Floats  # scales each of TASKS, by dock or line
    totals: Floats
    times: Records
    loading: Floats  # by order: the minutes of its lifts


def new_floor(
    plant: Plant, putaway: Floats, fleet: int, lifts: int, spells: int, span: float
) -> Floor:
    made = plant.products["stop"] - plant.products["first"] > 1
    stored = np.flatnonzero(made & bool(fleet and putaway.any())).astype(np.int32)
    stays = len(plant.closures) + int(np.isinf(plant.started["end"]).sum()) + 1
    floor = Floor(
        new_agenda(len(stored) + len(plant.modes) + stays),
        new_agenda(fleet),
        fleet,
        putaway,
        stored,
        stored.copy(),
        np.zeros(len(plant.modes), _GATE),
        np.zeros(len(plant.closures), _DOCK),
        np.zeros(stays, STAY),
        np.zeros(lifts, LIFT),
        np.zeros(len(plant.products)),
        np.zeros(spells, SPELL),
        spells / span,
        1.0,
        np.ones((len(TASKS), max(len(plant.closures), len(putaway)))),
        np.zeros(len(METRICS)),
        np.zeros(len(plant.orders), TIMES),
        np.zeros(len(plant.orders)),
    )
    floor.spells["hold"] = 1.0
    return floor


@no_refcount
def run_day(plant: Plant, floor: Floor, supply: Records, luck: Floats, sequence: Indices) -> None:
    """`luck` scales each task. Leaves the sums behind the metrics in `floor.totals`."""
    _reset(plant, floor, supply)
    _relive(plant, floor, supply, luck)
    for mode in range(len(plant.modes)):
        _advance_gate(plant, floor, sequence, mode)
        _set_gate(plant, floor, sequence, mode)
    first_stay = len(floor.stored) + len(plant.modes)
    while True:
        source, time = earliest(floor.events)
        if time == math.inf:
            break
        if source >= first_stay:
            stay = floor.stays[INDEX(source - first_stay)]
            done = _lift(floor, luck, stay, time)
            schedule(floor.events, source, next_request(stay, floor.lifts, done))
            if stay.left == 0:
                _leave(plant, floor, luck, stay, done)
                _set_gate(plant, floor, sequence, signed(plant.orders[stay.order].mode))
        elif source >= len(floor.stored):
            _dock(plant, floor, supply, luck, sequence, time)
        else:
            _put_away(plant, floor, supply, source, time)


@no_refcount
def _reset(plant: Plant, floor: Floor, supply: Records) -> None:
    clear(floor.events)
    clear(floor.forklifts)
    for forklift in range(floor.fleet):
        schedule(floor.forklifts, forklift, 0.0)
    for index in range(len(floor.stored)):
        floor.rows[index] = plant.products[floor.stored[index]].first + 1
        schedule(floor.events, index, supply[floor.rows[index]].time)
    for gate in floor.gates:
        gate.last, gate.position = 0.0, -1
    for dock in floor.docks:
        dock.free, dock.occupants = 0.0, 0
    for spell in floor.spells:
        spell.lifts = spell.waited = spell.worked = 0.0
    for product in range(len(floor.taken)):
        floor.taken[product] = 0.0
    for metric in range(len(floor.totals)):
        floor.totals[metric] = 0.0
    floor.totals[INVENTORY] = standing_stock(plant.products, supply, plant.horizon)


@no_refcount
def _relive(plant: Plant, floor: Floor, supply: Records, luck: Floats) -> None:
    """Take the orders that have started up to now, with no chance and no waiting."""
    slot = len(floor.docks)
    for row in plant.started:
        stay, has_left = floor.stays[slot], row.end < math.inf
        stay.order, stay.dock, stay.start = row.order, row.dock, row.start
        floor.totals[INVENTORY] += claim(plant, supply, floor.taken, floor.lifts, stay)
        floor.docks[row.dock].occupants += 1
        done = row.start + plant.arrival
        while stay.left and (has_left or next_request(stay, floor.lifts, done) < plant.now):
            begin = next_request(stay, floor.lifts, done)
            lift = floor.lifts[next_lift(stay, floor.lifts, begin)]
            floor.totals[INVENTORY] += lift.units * min(begin, row.end)
            done = begin + lift.minutes
            stay.loading += lift.minutes
        if stay.left:
            source = len(floor.stored) + len(plant.modes) + slot
            schedule(floor.events, source, next_request(stay, floor.lifts, done))
            slot += 1
        else:
            _vacate(
                plant, floor, stay, row.end if has_left else max(done + plant.departure, plant.now)
            )


@inlined
def _lift(floor: Floor, luck: Floats, stay: Any, time: float) -> float:
    """Load the stay's next pallet. Gives the time when that is done."""
    lift = floor.lifts[next_lift(stay, floor.lifts, time)]
    factor = luck[INDEX(stay.draw + stay.left)] * floor.bias[LOADING, stay.dock]
    begin, done = _book(floor, time, lift.minutes * factor)
    floor.totals[INVENTORY] += lift.units * begin
    stay.loading += done - begin
    return done


@inlined
def _book(floor: Floor, time: float, minutes: float) -> tuple[float, float]:
    """When a lift that is asked for at `time` begins and ends."""
    spell = floor.spells[INDEX(min(time * floor.spells_a_minute, len(floor.spells) - 1.0))]
    begin, minutes = time, minutes * floor.pace
    if floor.fleet and minutes > 0:
        forklift, free = earliest(floor.forklifts)
        begin = max(time, free)
        schedule(floor.forklifts, forklift, begin + minutes * spell.hold)
    spell.lifts += 1
    spell.waited += begin - time
    spell.worked += minutes
    return begin, begin + minutes


@inlined
def _put_away(plant: Plant, floor: Floor, supply: Records, source: int, time: float) -> None:
    index, row = floor.stored[source], floor.rows[source]
    product = plant.products[index]
    if time >= plant.now and supply[row].upto > floor.taken[index] + CRUMB:
        line = supply[row].line
        _book(floor, time, floor.putaway[line, product.zone] * floor.bias[PUTAWAY, line])
    row += 1
    while row < product.stop and supply[row].upto <= floor.taken[index] + CRUMB:
        row += 1
    floor.rows[source] = row
    schedule(floor.events, source, supply[row].time if row < product.stop else math.inf)


@no_refcount
def _dock(
    plant: Plant, floor: Floor, supply: Records, luck: Floats, sequence: Indices, time: float
) -> None:
    """Of the gates that open at `time`, the one that comes first in the call-in order."""
    mode, position = 0, len(sequence)
    for other in range(len(plant.modes)):
        is_open = floor.events.times[len(floor.stored) + other] == time
        if is_open and floor.gates[other].position < position:
            mode, position = other, floor.gates[other].position
    gate = floor.gates[mode]
    stay = floor.stays[gate.dock]
    stay.order, stay.dock, stay.start, gate.last = sequence[position], gate.dock, time, time
    floor.totals[INVENTORY] += claim(plant, supply, floor.taken, floor.lifts, stay)
    floor.docks[gate.dock].occupants += 1
    factor = luck[plant.orders[stay.order].lift] * floor.bias[ARRIVING, stay.dock]
    arrived = time + plant.arrival * factor
    source = len(floor.stored) + len(plant.modes) + gate.dock
    schedule(floor.events, source, next_request(stay, floor.lifts, arrived))
    if stay.left == 0:
        _leave(plant, floor, luck, stay, arrived)
    _advance_gate(plant, floor, sequence, mode)
    _set_gate(plant, floor, sequence, mode)


@inlined
def _leave(plant: Plant, floor: Floor, luck: Floats, stay: Any, loaded: float) -> None:
    factor = luck[plant.orders[stay.order].lift + 1] * floor.bias[DEPARTING, stay.dock]
    _vacate(plant, floor, stay, loaded + plant.departure * factor)


@inlined
def _vacate(plant: Plant, floor: Floor, stay: Any, end: float) -> None:
    dock, times = floor.docks[stay.dock], floor.times[stay.order]
    dock.free = max(dock.free, end)
    dock.occupants -= 1
    times.dock, times.start, times.end = stay.dock, stay.start, end
    floor.loading[stay.order] = stay.loading
    count_departure(floor.totals, plant.orders[stay.order], stay.start, end)


@inlined
def _advance_gate(plant: Plant, floor: Floor, sequence: Indices, mode: int) -> None:
    gate = floor.gates[mode]
    gate.position += 1
    while gate.position < len(sequence) and plant.orders[sequence[gate.position]].mode != mode:
        gate.position += 1


@no_refcount
def _set_gate(plant: Plant, floor: Floor, sequence: Indices, mode: int) -> None:
    """Schedule the mode's next docking, at the best of the docks whose loading is settled."""
    gate, time, since = floor.gates[mode], math.inf, math.inf
    if gate.position < len(sequence):
        ready = max(gate.last, plant.orders[sequence[gate.position]].release)
        for berth in range(plant.modes[mode].first, plant.modes[mode].stop):
            index = INDEX(plant.docks[INDEX(berth)])
            dock = floor.docks[index]
            if dock.occupants == 0:
                offer = opens(plant, index, max(ready, dock.free))
                if offer < time or (offer == time and dock.free < since):
                    gate.dock, time, since = index, offer, dock.free
    schedule(floor.events, len(floor.stored) + mode, time)

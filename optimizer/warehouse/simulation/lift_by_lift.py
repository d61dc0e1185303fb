"""The lift-by-lift simulator: a discrete-event simulation of every pallet, with the forklift queue.

It is the slowest and most exact of the three. A lift is one forklift trip with one pallet.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, signed
from optimizer.compiled.downtime import stretch
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.warehouse.arrays import (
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
    LineArrays,
    PlantArrays,
    Records,
    record,
)
from optimizer.warehouse.sampling import WarehouseSamples
from optimizer.warehouse.simulation.loading import LIFT, VISIT, claim, next_lift, next_request
from optimizer.warehouse.simulation.metrics import count_departure, to_metrics
from optimizer.warehouse.simulation.supply import SupplyState, produce, standing_stock
from optimizer.warehouse.simulation.tournament import (
    TournamentTree,
    clear,
    earliest,
    new_tree,
    schedule,
)
from scenarios.warehouse.records import PALLET_TOLERANCE

# `free` is when the last order left. `occupants` counts those whose departure is not yet known.
_DOCK = record(free=float, occupants=np.int64)
# A gate is the head of a mode's queue: the time of the mode's last docking, the position in the
# sequence of its next order, and the dock that this order will take.
_GATE = record(last=float, position=np.int64, dock=np.int64)
# A part of the day, with its lifts and their minutes of waiting and working. `hold` scales how long
# they keep a forklift, but not their dock, so that `auto` can find what they cost other orders.
PERIOD = record(hold=float, lifts=float, waited=float, worked=float)


class LiftState(NamedTuple):
    """The state of a run. Event sources are numbered: `stored` products, then gates, then stays."""

    events: TournamentTree  # each source's next event
    forklifts: TournamentTree  # when each is next free
    fleet: int  # the number of forklifts; 0 when nobody ever waits
    putaway: Floats  # minutes, by line and zone
    stored: Indices  # the products whose pallets need put-away
    rows: Indices  # for each of those, its next row of supply
    gates: Records  # _GATE by mode
    docks: Records  # _DOCK by dock
    stays: Records  # VISIT by dock, then for the orders that are at a dock at a replan
    lifts: Records  # LIFT, from each order's `lift` on
    taken: Floats  # by product: the pallets claimed so far
    periods: Records  # PERIOD by part of the day
    periods_a_minute: float
    pace: float  # scales every lift
    bias: Floats  # scales each of TASKS, by dock or line
    totals: Floats  # the sums behind METRICS
    times: Records  # TIMES by order
    loading: Floats  # by order: the minutes of its lifts


def new_lift_state(
    plant: PlantArrays, putaway: Floats, fleet: int, lifts: int, periods: int, span: float
) -> LiftState:
    """An uncalibrated state, whose `periods` divide the first `span` minutes evenly."""
    made = plant.products["stop"] - plant.products["first"] > 1
    stored = np.flatnonzero(made & bool(fleet and putaway.any())).astype(np.int32)
    docks = len(plant.stock_lift)
    stays = docks + int(np.isinf(plant.started["end"]).sum()) + 1
    state = LiftState(
        new_tree(len(stored) + len(plant.modes) + stays),
        new_tree(fleet),
        fleet,
        putaway,
        stored,
        stored.copy(),
        np.zeros(len(plant.modes), _GATE),
        np.zeros(docks, _DOCK),
        np.zeros(stays, VISIT),
        np.zeros(lifts, LIFT),
        np.zeros(len(plant.products)),
        np.zeros(periods, PERIOD),
        periods / span,
        1.0,
        np.ones((len(TASKS), max(docks, len(putaway)))),
        np.zeros(len(METRICS)),
        np.zeros(len(plant.orders), TIMES),
        np.zeros(len(plant.orders)),
    )
    state.periods["hold"] = 1.0
    return state


@no_refcount
def run_day(
    plant: PlantArrays, state: LiftState, supply: Records, factors: Floats, sequence: Indices
) -> None:
    """Simulate one day, with `factors` on its task times. The results are left in `state`."""
    _reset(plant, state, supply)
    _replay_started(plant, state, supply)
    for mode in range(len(plant.modes)):
        _advance_gate(plant, state, sequence, mode)
        _set_gate(plant, state, sequence, mode)
    first_stay = len(state.stored) + len(plant.modes)
    while True:
        source, time = earliest(state.events)
        if time == math.inf:
            break
        if source >= first_stay:
            stay = state.stays[INDEX(source - first_stay)]
            done = _lift(state, factors, stay, time)
            schedule(state.events, source, next_request(stay, state.lifts, done))
            if stay.left == 0:
                _leave(plant, state, factors, stay, done)
                _set_gate(plant, state, sequence, signed(plant.orders[stay.order].mode))
        elif source >= len(state.stored):
            _dock(plant, state, supply, factors, sequence, time)
        else:
            _put_away(plant, state, supply, source, time)


@no_refcount
def _reset(plant: PlantArrays, state: LiftState, supply: Records) -> None:
    clear(state.events)
    clear(state.forklifts)
    for forklift in range(state.fleet):
        schedule(state.forklifts, forklift, 0.0)
    for index in range(len(state.stored)):
        state.rows[index] = plant.products[state.stored[index]].first + 1
        schedule(state.events, index, supply[state.rows[index]].time)
    for gate in state.gates:
        gate.last, gate.position = 0.0, -1
    for dock in state.docks:
        dock.free, dock.occupants = 0.0, 0
    for period in state.periods:
        period.lifts = period.waited = period.worked = 0.0
    for product in range(len(state.taken)):
        state.taken[product] = 0.0
    for metric in range(len(state.totals)):
        state.totals[metric] = 0.0
    state.totals[INVENTORY] = standing_stock(plant.products, supply, plant.horizon)


@no_refcount
def _replay_started(plant: PlantArrays, state: LiftState, supply: Records) -> None:
    """Simulate the started orders up to now, with planned task times and ample forklifts."""
    slot = len(state.docks)
    for row in plant.started:
        stay, has_left = state.stays[slot], row.end < math.inf
        stay.order, stay.dock, stay.start = row.order, row.dock, row.start
        state.totals[INVENTORY] += claim(plant, supply, state.taken, state.lifts, stay)
        state.docks[row.dock].occupants += 1
        done = row.start + plant.arrival
        while stay.left and (has_left or next_request(stay, state.lifts, done) < plant.now):
            begin = next_request(stay, state.lifts, done)
            lift = state.lifts[next_lift(stay, state.lifts, begin)]
            state.totals[INVENTORY] += lift.units * min(begin, row.end)
            done = begin + lift.minutes
            stay.loading += lift.minutes
        if stay.left:
            source = len(state.stored) + len(plant.modes) + slot
            schedule(state.events, source, next_request(stay, state.lifts, done))
            slot += 1
        else:
            _vacate(
                plant, state, stay, row.end if has_left else max(done + plant.departure, plant.now)
            )


@inlined
def _lift(state: LiftState, factors: Floats, stay: Any, time: float) -> float:
    """Load the stay's next pallet. Gives the time when that is done."""
    lift = state.lifts[next_lift(stay, state.lifts, time)]
    factor = factors[INDEX(stay.draw + stay.left)] * state.bias[LOADING, stay.dock]
    begin, done = _book(state, time, lift.minutes * factor)
    state.totals[INVENTORY] += lift.units * begin
    stay.loading += done - begin
    return done


@inlined
def _book(state: LiftState, time: float, minutes: float) -> tuple[float, float]:
    """Book the first free forklift from `time` on. Gives when the lift begins and ends."""
    period = state.periods[INDEX(min(time * state.periods_a_minute, len(state.periods) - 1.0))]
    begin, minutes = time, minutes * state.pace
    if state.fleet and minutes > 0:
        forklift, free = earliest(state.forklifts)
        begin = max(time, free)
        schedule(state.forklifts, forklift, begin + minutes * period.hold)
    period.lifts += 1
    period.waited += begin - time
    period.worked += minutes
    return begin, begin + minutes


@inlined
def _put_away(
    plant: PlantArrays, state: LiftState, supply: Records, source: int, time: float
) -> None:
    """Store a new pallet unless it is claimed, and schedule the product's next unclaimed one."""
    index, row = state.stored[source], state.rows[source]
    product = plant.products[index]
    if time >= plant.now and supply[row].upto > state.taken[index] + PALLET_TOLERANCE:
        line = supply[row].line
        _book(state, time, state.putaway[line, product.zone] * state.bias[PUTAWAY, line])
    row += 1
    while row < product.stop and supply[row].upto <= state.taken[index] + PALLET_TOLERANCE:
        row += 1
    state.rows[source] = row
    schedule(state.events, source, supply[row].time if row < product.stop else math.inf)


@no_refcount
def _dock(
    plant: PlantArrays,
    state: LiftState,
    supply: Records,
    factors: Floats,
    sequence: Indices,
    time: float,
) -> None:
    """Dock an order: of those that can dock at `time`, the first in the call-in order."""
    mode, position = 0, len(sequence)
    for other in range(len(plant.modes)):
        is_open = state.events.times[len(state.stored) + other] == time
        if is_open and state.gates[other].position < position:
            mode, position = other, state.gates[other].position
    gate = state.gates[mode]
    stay = state.stays[gate.dock]
    stay.order, stay.dock, stay.start, gate.last = sequence[position], gate.dock, time, time
    state.totals[INVENTORY] += claim(plant, supply, state.taken, state.lifts, stay)
    state.docks[gate.dock].occupants += 1
    factor = factors[plant.orders[stay.order].lift] * state.bias[ARRIVING, stay.dock]
    arrived = time + plant.arrival * factor
    source = len(state.stored) + len(plant.modes) + gate.dock
    schedule(state.events, source, next_request(stay, state.lifts, arrived))
    if stay.left == 0:
        _leave(plant, state, factors, stay, arrived)
    _advance_gate(plant, state, sequence, mode)
    _set_gate(plant, state, sequence, mode)


@inlined
def _leave(plant: PlantArrays, state: LiftState, factors: Floats, stay: Any, loaded: float) -> None:
    factor = factors[plant.orders[stay.order].lift + 1] * state.bias[DEPARTING, stay.dock]
    _vacate(plant, state, stay, loaded + plant.departure * factor)


@inlined
def _vacate(plant: PlantArrays, state: LiftState, stay: Any, end: float) -> None:
    dock, times = state.docks[stay.dock], state.times[stay.order]
    dock.free = max(dock.free, end)
    dock.occupants -= 1
    times.dock, times.start, times.end = stay.dock, stay.start, end
    state.loading[stay.order] = stay.loading
    count_departure(state.totals, plant.orders[stay.order], stay.start, end)


@inlined
def _advance_gate(plant: PlantArrays, state: LiftState, sequence: Indices, mode: int) -> None:
    gate = state.gates[mode]
    gate.position += 1
    while gate.position < len(sequence) and plant.orders[sequence[gate.position]].mode != mode:
        gate.position += 1


@no_refcount
def _set_gate(plant: PlantArrays, state: LiftState, sequence: Indices, mode: int) -> None:
    """Schedule the mode's next docking, at the best of the docks whose loading is settled."""
    gate, time, since = state.gates[mode], math.inf, math.inf
    if gate.position < len(sequence):
        ready = max(gate.last, plant.orders[sequence[gate.position]].release)
        for place in range(plant.modes[mode].first, plant.modes[mode].stop):
            index = INDEX(plant.docks[INDEX(place)])
            dock = state.docks[index]
            if dock.occupants == 0:
                offer, _ = stretch(plant.closures, index, max(ready, dock.free), 0.0)
                if offer < time or (offer == time and dock.free < since):
                    gate.dock, time, since = index, offer, dock.free
    schedule(state.events, len(state.stored) + mode, time)


class LiftModel(NamedTuple):
    """A plant and the arrays to simulate it in. Each thread needs its own."""

    plant: PlantArrays
    lines: LineArrays
    production: SupplyState
    state: LiftState


@kernel
def run_days(
    lift_model: LiftModel, samples: WarehouseSamples, sequence: Indices, metrics: Floats
) -> None:
    """Write `metrics[day]`, without `changes`. The state keeps the last sampled day's times."""
    plant, production, state = lift_model.plant, lift_model.production, lift_model.state
    for sample in range(len(samples.offsets)):
        produce(plant.products, lift_model.lines, plant.now, samples.breakdowns[sample], production)
        run_day(plant, state, production.supply, samples.tasks[samples.offsets[sample] :], sequence)
        to_metrics(plant, state.totals, metrics[sample])

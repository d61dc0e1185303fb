"""The order-by-order simulator over a bundle of futures at once, with forklifts and docks priced.

All futures of a bundle claim in one order, so they share each slice and differ in its times. A lift
waits as long as lifts did at that time of day in the lift-by-lift runs. What an order does to the
others is charged as the prices of the forklift minutes and dock minutes that it takes.
"""

from typing import Any, NamedTuple

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.simd import (
    Table,
    Vector,
    at_most,
    broadcast,
    larger,
    load,
    mean,
    smaller,
    store,
)
from optimizer.warehouse.plant import (
    INDEX,
    INVENTORY,
    MAKESPAN,
    ON_TIME,
    STAY,
    TARDINESS,
    Indices,
    Records,
    record,
)
from optimizer.warehouse.supply import lifts, locate

# An order: its slices, what it takes from stock whatever the plan, and the mean of its lifts.
CALL = record(
    first=INDEX,
    stop=INDEX,
    lifts=float,
    units=float,
    middle=float,
    stock_lift=float,
    line_lift=float,
    release=float,
    due=float,
)
WARE = record(supply=float, stock=float, size=float, putaway=float, first=INDEX, stop=INDEX)
# A dock of `mode` takes the order in `slot` of the queue or, with no slot, is closed `until` then.
# `held` is how long that kept the dock when the pass began; the first walk fills in a -1.
STEP = record(mode=INDEX, slot="i4", until=float, held=float)
# By time: a lift's wait and a forklift minute's price; the means of both over the loading of an
# order that docks then; and what the rest of the day costs more if a dock is not free before.
OUTLOOK = record(wait=float, price=float, wait_ahead=float, price_ahead=float, dock=float)
# The rows of `Bundles.notes` for each slice with line pallets.
BEGINS, ENDS, WORK, PACE = range(4)
NOTES = 4


class Bundles(NamedTuple):
    calls: Records
    slices: Records
    wares: Records
    supply: Records  # the nominal one, to find a slice's rows
    ready: Table  # by bundle of the pool and row of supply: when the pallet appears
    typical: Indices  # by row: the knot of its mean time
    outlook: Records  # by mode and knot
    knots_a_minute: float
    costs: Floats  # of one unit of each sum behind the metrics
    arrival: float
    departure: float
    # A state has a row for the latest departure. Then, from each mode's entry of `rows` on, its
    # last docking, its docks' free times in rising order, and inf.
    rows: Indices
    states: Table
    taken: Floats  # by state and ware
    drift: Floats  # by state and mode: the dock minutes taken so far, beyond the steps' `held`
    leeway: Floats  # by mode: the drift that is free
    stiffness: Floats  # by mode: the cost of the rest, squared
    notes: Table


@no_refcount
def copy_state(model: Bundles, source: int, target: int) -> None:
    size = model.rows[-1]
    for row in range(size):
        store(model.states, target * size + row, load(model.states, source * size + row))
    for ware in range(len(model.wares)):
        model.taken[target, ware] = model.taken[source, ware]
    for mode in range(len(model.stiffness)):
        model.drift[target, mode] = model.drift[source, mode]


@no_refcount
def walk(
    model: Bundles, state: int, bundle: int, steps: Records, queue: Indices, costs: Floats
) -> float:
    """Take the steps. Gives their mean cost over the futures, and writes each into `costs`."""
    states, base, total = model.states, state * model.rows[-1], 0.0
    for index in range(len(steps)):
        step = steps[index]
        gate = base + model.rows[step.mode]
        free = load(states, gate + 1)
        if step.slot < 0:
            end, cost = larger(free, step.until), 0.0
        else:
            call = model.calls[INDEX(queue[INDEX(step.slot)])]
            start = larger(larger(free, load(states, gate)), call.release)
            store(states, gate, start)
            end, charge = _serve(model, state, bundle, step.mode, call, start)
            cost = mean(charge + _time_costs(model, base, call, start, end))
        cost += _holding_cost(model, state, step, mean(free), mean(end))
        costs[index] = cost
        total += cost
        here = end
        for row in range(gate + 1, base + model.rows[step.mode + 1] - 1):
            after = load(states, row + 1)
            store(states, row, smaller(here, after))
            here = larger(end, after)
    return total


@inlined
def _knot(model: Bundles, time: float) -> tuple[Any, float]:
    """The outlook's last knot before a time, and the share of the way on to the next."""
    place = time * model.knots_a_minute
    knot = INDEX(min(place, model.outlook.shape[1] - 2.0))
    return knot, min(place - knot, 1.0)


@inlined
def _holding_cost(model: Bundles, state: int, step: Any, free: float, end: float) -> float:
    """Prices hold only near the plan that they were found on, so drifting from it costs extra."""
    if step.held < 0:
        step.held = end - free
    before = model.drift[state, step.mode]
    after = model.drift[state, step.mode] = before + (end - free) - step.held
    leeway = model.leeway[step.mode]
    before, after = max(0.0, abs(before) - leeway), max(0.0, abs(after) - leeway)
    straying = model.stiffness[step.mode] * (after * after - before * before)
    return straying + _dock_cost(model, step.mode, end) - _dock_cost(model, step.mode, free)


@inlined
def _dock_cost(model: Bundles, mode: Any, time: float) -> float:
    knot, share = _knot(model, time)
    before, after = model.outlook[mode, knot], model.outlook[mode, INDEX(knot + 1)]
    return before.dock + share * (after.dock - before.dock)


@inlined
def _time_costs(model: Bundles, base: int, call: Any, start: Vector, end: Vector) -> Vector:
    costs, latest = model.costs, load(model.states, base)
    store(model.states, base, larger(latest, end))
    return (
        (end - start) * costs[STAY]
        + larger(end - latest, 0.0) * costs[MAKESPAN]
        + larger(end - call.due, 0.0) * costs[TARDINESS]
        + at_most(end, call.due) * costs[ON_TIME]
    )


@inlined
def _serve(
    model: Bundles, state: int, bundle: int, mode: Any, call: Any, start: Vector
) -> tuple[Vector, Vector]:
    """An order's departure, and its cost in inventory and forklift minutes."""
    stock_lifts, units = broadcast(call.lifts), broadcast(call.units)
    unit_minutes, charge, line_work, end = (
        start * call.units,
        broadcast(0),
        broadcast(0),
        broadcast(0),
    )
    noted = 0
    for index in range(call.first, call.stop):
        piece = model.slices[index]
        ware, low = model.wares[piece.product], model.taken[state, piece.product]
        high = model.taken[state, piece.product] = min(low + piece.pallets, ware.supply)
        opening = min(max(ware.stock, low), high) - low
        count = lifts(high - low - opening)
        if opening > 0:
            stock_lifts += lifts(opening)
            units += opening * ware.size
            unit_minutes += start * (opening * ware.size)
        if count == 0:
            continue
        last = locate(ware, model.supply, high)
        outlook = model.outlook[mode, INDEX(model.typical[last])]
        lift, stop = call.line_lift + outlook.wait, bundle * len(model.supply) + last + 1
        stocked, age, loaded = _pallets(model.ready, stop - count, stop, start, lift)
        size = (high - low - opening) * ware.size / count
        stock_lifts += stocked
        units += stocked * size
        unit_minutes += age * size
        charge += stocked * (outlook.price * (ware.putaway - call.line_lift))
        charge += count * outlook.price * call.line_lift
        work = (count - stocked) * lift
        line_work += work
        end = larger(end, loaded)
        begins = larger(load(model.ready, stop - count), start)
        ends = larger(load(model.ready, stop - 1), start) + lift
        store(model.notes, noted + BEGINS, begins)
        store(model.notes, noted + ENDS, ends)
        store(model.notes, noted + WORK, work)
        store(model.notes, noted + PACE, work / larger(ends - begins, 1e-3))
        noted += NOTES
    knot, share = _knot(model, mean(start))
    before, after = model.outlook[mode, knot], model.outlook[mode, INDEX(knot + 1)]
    wait = before.wait_ahead + share * (after.wait_ahead - before.wait_ahead)
    price = before.price_ahead + share * (after.price_ahead - before.price_ahead)
    lift, arrived = call.stock_lift + wait, start + model.arrival
    picked = arrived + wait + larger(stock_lifts - 1.0, 0.0) * (call.middle * lift)
    picked += line_work - _work_after(model.notes, noted, picked)
    unit_minutes += units * (picked - start)
    charge += unit_minutes * model.costs[INVENTORY] + stock_lifts * (price * call.stock_lift)
    end = larger(end, arrived + stock_lifts * lift + line_work)
    for note in range(0, noted if noted > NOTES else 0, NOTES):
        begins = load(model.notes, note + BEGINS)
        end = larger(end, begins + _work_after(model.notes, noted, begins))
    return end + model.departure, charge


@inlined
def _pallets(
    ready: Table, first: int, stop: int, start: Vector, lift: float
) -> tuple[Vector, Vector, Vector]:
    """How many are in stock at `start`, their ages, and the earliest that all can be loaded."""
    stocked, age, loaded = broadcast(0), broadcast(0), broadcast(0)
    for row in range(first, stop):
        time = load(ready, row)
        stocked += at_most(time, start)
        age += larger(start - time, 0.0)
        loaded = larger(loaded, time) + lift
    return stocked, age, loaded


@inlined
def _work_after(notes: Table, noted: int, time: Vector) -> Vector:
    """The minutes of lifting line pallets that are not there before `time`."""
    work = broadcast(0)
    for note in range(0, noted, NOTES):
        left = larger(load(notes, note + ENDS) - time, 0.0) * load(notes, note + PACE)
        work += smaller(left, load(notes, note + WORK))
    return work

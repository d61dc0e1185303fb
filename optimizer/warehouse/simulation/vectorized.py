"""The order-by-order simulator on a batch of sampled days at once, one in each element of a vector.

All days of a batch claim in one order, so they share each slice and differ only in its times. A
lift waits as long as lifts did at that time of day in the lift-by-lift runs. What an order does to
the others is charged as the prices of the forklift minutes and dock minutes that it takes. A price
is a marginal cost in units of the objective, and `auto/prices.py` estimates it.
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
from optimizer.warehouse.arrays import (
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
from optimizer.warehouse.simulation.supply import lifts, locate

# An order. The first five fields are those of `slices.LOAD`. The minutes of a lift are means over
# the docks of its mode.
SHIPMENT = record(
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
# As `arrays.PRODUCT`, with the mean minutes to put a pallet away.
CONTESTED_PRODUCT = record(
    supply=float, stock=float, size=float, putaway=float, first=INDEX, stop=INDEX
)
# A dock of `mode` takes the order in `slot` of the queue or, with slot -1, is closed `until` then.
# `held` is how long that kept the dock when the pass began. A walk fills it in where it is -1.
STEP = record(mode=INDEX, slot="i4", until=float, held=float)
# At one knot of a grid of times: a lift's wait and a forklift minute's price; the means of both
# over the loading of an order that docks then; and the integral of a dock minute's price up to
# then.
PRICES = record(wait=float, price=float, wait_ahead=float, price_ahead=float, dock=float)
# The rows of `VectorModel.line_spans` for each slice with line pallets: when their loading begins
# and ends, its minutes of work, and that work for each minute between the two.
BEGINS, ENDS, WORK, PACE = range(4)
SPAN_ROWS = 4


class VectorModel(NamedTuple):
    """The tables of the simulator, and several states. A row of a `Table` is one vector of days."""

    shipments: Records  # SHIPMENT by order
    slices: Records  # as `Slices.slices`
    products: Records  # CONTESTED_PRODUCT
    supply: Records  # the nominal one, to find a slice's rows
    ready: Table  # by batch of the pool and row of supply: when the pallet appears
    typical: Indices  # by row of supply: the knot of its mean time
    prices: Records  # PRICES by mode and knot
    knots_a_minute: float
    costs: Floats  # of one unit of each sum behind the metrics
    arrival: float  # minutes, as in `PlantArrays`
    departure: float
    # A state has a row for the latest departure. Then, from each mode's entry of `rows` on, its
    # last docking, its docks' free times in rising order, and inf.
    rows: Indices
    states: Table
    taken: Floats  # pallets claimed, by state and contested product
    drift: Floats  # by state and mode: the dock minutes taken so far, beyond the steps' `held`
    free_drift: Floats  # by mode: the drift that costs nothing
    drift_penalty: Floats  # by mode: the factor on the square of the rest
    line_spans: Table  # working space for the order that is being loaded


@no_refcount
def copy_state(model: VectorModel, source: int, target: int) -> None:
    """Overwrite the state `target` with the state `source`."""
    size = model.rows[-1]
    for row in range(size):
        store(model.states, target * size + row, load(model.states, source * size + row))
    for product in range(len(model.products)):
        model.taken[target, product] = model.taken[source, product]
    for mode in range(len(model.drift_penalty)):
        model.drift[target, mode] = model.drift[source, mode]


@no_refcount
def walk(
    model: VectorModel, state: int, batch: int, steps: Records, queue: Indices, costs: Floats
) -> float:
    """Advance a state through the steps, on one batch of days. `queue` gives each slot's order.

    Each step's mean cost over the days is written into `costs`, and the result is their sum.
    """
    states, base, total = model.states, state * model.rows[-1], 0.0
    for index in range(len(steps)):
        step = steps[index]
        gate = base + model.rows[step.mode]
        free = load(states, gate + 1)
        if step.slot < 0:
            end, cost = larger(free, step.until), 0.0
        else:
            shipment = model.shipments[INDEX(queue[INDEX(step.slot)])]
            start = larger(larger(free, load(states, gate)), shipment.release)
            store(states, gate, start)
            end, charge = _serve(model, state, batch, step.mode, shipment, start)
            cost = mean(charge + _time_costs(model, base, shipment, start, end))
        cost += _holding_cost(model, state, step, mean(free), mean(end))
        costs[index] = cost
        total += cost
        # Replace the first free time with `end`, and keep each day's docks sorted.
        here = end
        for row in range(gate + 1, base + model.rows[step.mode + 1] - 1):
            after = load(states, row + 1)
            store(states, row, smaller(here, after))
            here = larger(end, after)
    return total


@inlined
def _knot(model: VectorModel, time: float) -> tuple[Any, float]:
    """The last knot of the prices before a time, and the share of the way on to the next."""
    place = time * model.knots_a_minute
    knot = INDEX(min(place, model.prices.shape[1] - 2.0))
    return knot, min(place - knot, 1.0)


@inlined
def _holding_cost(model: VectorModel, state: int, step: Any, free: float, end: float) -> float:
    """The price of holding a dock from `free` to `end`.

    Prices hold only near the plan that they were found on, so drifting from it costs extra.
    """
    if step.held < 0:
        step.held = end - free
    before = model.drift[state, step.mode]
    after = model.drift[state, step.mode] = before + (end - free) - step.held
    free_drift = model.free_drift[step.mode]
    before, after = max(0.0, abs(before) - free_drift), max(0.0, abs(after) - free_drift)
    penalty = model.drift_penalty[step.mode] * (after * after - before * before)
    return penalty + _dock_cost(model, step.mode, end) - _dock_cost(model, step.mode, free)


@inlined
def _dock_cost(model: VectorModel, mode: Any, time: float) -> float:
    knot, share = _knot(model, time)
    before, after = model.prices[mode, knot], model.prices[mode, INDEX(knot + 1)]
    return before.dock + share * (after.dock - before.dock)


@inlined
def _time_costs(model: VectorModel, base: int, shipment: Any, start: Vector, end: Vector) -> Vector:
    """What a stay costs in time at dock, makespan, tardiness and orders on time."""
    costs, latest = model.costs, load(model.states, base)
    store(model.states, base, larger(latest, end))
    return (
        (end - start) * costs[STAY]
        + larger(end - latest, 0.0) * costs[MAKESPAN]
        + larger(end - shipment.due, 0.0) * costs[TARDINESS]
        + at_most(end, shipment.due) * costs[ON_TIME]
    )


@inlined
def _serve(
    model: VectorModel, state: int, batch: int, mode: Any, shipment: Any, start: Vector
) -> tuple[Vector, Vector]:
    """An order's departure, and its cost in inventory and forklift minutes.

    This is `order_by_order._load` for a vector of days, but it counts whole pallets.
    """
    stock_lifts, units = broadcast(shipment.lifts), broadcast(shipment.units)
    unit_minutes = start * shipment.units
    charge, line_work, end = broadcast(0), broadcast(0), broadcast(0)
    filled = 0
    for index in range(shipment.first, shipment.stop):
        piece = model.slices[index]
        product, low = model.products[piece.product], model.taken[state, piece.product]
        high = model.taken[state, piece.product] = min(low + piece.pallets, product.supply)
        opening = min(max(product.stock, low), high) - low
        count = lifts(high - low - opening)
        if opening > 0:
            stock_lifts += lifts(opening)
            units += opening * product.size
            unit_minutes += start * (opening * product.size)
        if count == 0:
            continue
        last = locate(product, model.supply, high)
        prices = model.prices[mode, INDEX(model.typical[last])]
        lift, stop = shipment.line_lift + prices.wait, batch * len(model.supply) + last + 1
        stocked, age, loaded = _pallets(model.ready, stop - count, stop, start, lift)
        size = (high - low - opening) * product.size / count
        stock_lifts += stocked
        units += stocked * size
        unit_minutes += age * size
        # A pallet that went into stock took a put-away in place of a lift from the line.
        charge += stocked * (prices.price * (product.putaway - shipment.line_lift))
        charge += count * prices.price * shipment.line_lift
        work = (count - stocked) * lift
        line_work += work
        end = larger(end, loaded)
        begins = larger(load(model.ready, stop - count), start)
        ends = larger(load(model.ready, stop - 1), start) + lift
        store(model.line_spans, filled + BEGINS, begins)
        store(model.line_spans, filled + ENDS, ends)
        store(model.line_spans, filled + WORK, work)
        store(model.line_spans, filled + PACE, work / larger(ends - begins, 1e-3))
        filled += SPAN_ROWS
    knot, share = _knot(model, mean(start))
    before, after = model.prices[mode, knot], model.prices[mode, INDEX(knot + 1)]
    wait = before.wait_ahead + share * (after.wait_ahead - before.wait_ahead)
    price = before.price_ahead + share * (after.price_ahead - before.price_ahead)
    lift, arrived = shipment.stock_lift + wait, start + model.arrival
    # When the mean unit leaves the stock. Line pallets that are there by then go first.
    picked = arrived + wait + larger(stock_lifts - 1.0, 0.0) * (shipment.middle * lift)
    picked += line_work - _work_after(model.line_spans, filled, picked)
    unit_minutes += units * (picked - start)
    charge += unit_minutes * model.costs[INVENTORY] + stock_lifts * (price * shipment.stock_lift)
    end = larger(end, arrived + stock_lifts * lift + line_work)
    # With several line slices, all the work that appears after one begins must also fit.
    for span in range(0, filled if filled > SPAN_ROWS else 0, SPAN_ROWS):
        begins = load(model.line_spans, span + BEGINS)
        end = larger(end, begins + _work_after(model.line_spans, filled, begins))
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
def _work_after(line_spans: Table, filled: int, time: Vector) -> Vector:
    """The minutes of lifting line pallets that are not there before `time`."""
    work = broadcast(0)
    for span in range(0, filled, SPAN_ROWS):
        left = larger(load(line_spans, span + ENDS) - time, 0.0) * load(line_spans, span + PACE)
        work += smaller(left, load(line_spans, span + WORK))
    return work

"""The lifts of one order at its dock: which there are, and which comes next."""

import math
from typing import Any

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.warehouse.arrays import INDEX, PlantArrays, Records, record
from optimizer.warehouse.simulation.supply import first_unmade, lifts, locate, moment
from scenarios.warehouse.records import PALLET_TOLERANCE

# The loading of one pallet. `ready` is when a line pallet appears, and inf in the row after the
# last one. `units` is what leaves the stock with it.
LIFT = record(ready=float, minutes=float, units=float)
# An order at a dock. Its rows of the table of lifts hold its line pallets, by time, from the front,
# and its stock pallets from the back. `line` and `stock` are the next row of each. `left` counts
# the pallets still to load, and `in_stock` those of them from stock. `draw + left` is the index of
# a lift's task factor, and `loading` the minutes of the lifts so far.
VISIT = record(
    order=INDEX,
    dock=INDEX,
    start=float,
    line=INDEX,
    stock=INDEX,
    in_stock=INDEX,
    left=INDEX,
    draw=INDEX,
    loading=float,
)


@no_refcount
def claim(plant: PlantArrays, supply: Records, taken: Floats, table: Records, stay: Any) -> float:
    """Claim product for an order that docks, and list its lifts in `table`.

    `taken` is the pallets claimed so far, by product. The result is the sum, over the units that
    come straight from a line, of the minute at which each appears: see `standing_stock`.
    """
    order = plant.orders[stay.order]
    is_last = stay.order + 1 == len(plant.orders)
    stay.stock = (len(table) if is_last else plant.orders[stay.order + 1].lift) - 1
    stay.line, stay.draw, stay.loading = order.lift, order.lift + 1, 0.0
    from_line = from_stock = 0
    unit_minutes = 0.0
    for index in range(order.first, order.stop):
        item = plant.items[INDEX(index)]
        product, low = plant.products[item.product], taken[item.product]
        edge = high = taken[item.product] = min(low + item.pallets, product.supply)
        last = supply[locate(product, supply, high)]
        if last.time > max(0.0, stay.start) and high > low + PALLET_TOLERANCE:
            row = first_unmade(product, supply, low, stay.start)
            edge = max(low, supply[row - 1].upto)
            unit_minutes += product.size * (moment(last, high) - moment(supply[row], edge))
            from_line = _merge(plant, supply, table, stay, product, edge, high, from_line)
        for pallet in range(lifts(edge - low)):
            lift = table[INDEX(stay.stock - from_stock)]
            lift.minutes = plant.stock_lift[stay.dock, product.zone]
            lift.units = product.size * min(1.0, edge - low - pallet)
            from_stock += 1
    table[stay.line + from_line].ready = math.inf
    stay.in_stock, stay.left = from_stock, from_stock + from_line
    return unit_minutes


@inlined
def _merge(
    plant: PlantArrays,
    supply: Records,
    table: Records,
    stay: Any,
    product: Any,
    low: float,
    high: float,
    listed: int,
) -> int:
    """Merge an item's line pallets into the `listed` ones. Gives how many there now are."""
    count, old = lifts(high - low), stay.line + listed - 1
    for pallet in range(count, 0, -1):
        row = supply[locate(product, supply, min(high, low + pallet))]
        while old >= stay.line and table[INDEX(old)].ready > row.time:
            lift, later = table[INDEX(old + pallet)], table[INDEX(old)]
            lift.ready, lift.minutes, lift.units = later.ready, later.minutes, 0.0
            old -= 1
        lift = table[INDEX(old + pallet)]
        lift.ready, lift.minutes, lift.units = row.time, plant.line_lift[stay.dock, row.line], 0.0
    return listed + count


@inlined
def next_request(stay: Any, table: Records, time: float) -> float:
    """When a dock that is idle from `time` on asks for a forklift; inf when all is loaded."""
    return time if stay.in_stock else max(time, table[stay.line].ready)


@inlined
def next_lift(stay: Any, table: Records, time: float) -> Any:
    """The row of the line pallet that has been ready longest, or else of the next from stock."""
    from_line = table[stay.line].ready <= time
    chosen = stay.line if from_line else stay.stock
    stay.line += from_line
    stay.stock -= not from_line
    stay.in_stock -= not from_line
    stay.left -= 1
    return chosen

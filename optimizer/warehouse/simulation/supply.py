"""Simulates the production lines, which gives each product's cumulative supply on one day.

Orders claim product as they dock, so an order line is the next slice of that supply.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.downtime import stretch
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.warehouse.arrays import INDEX, LineArrays, PlantArrays, Records, record
from scenarios.warehouse.records import PALLET_TOLERANCE

# A row for each pallet, product by product, in order of time. `upto` is the cumulative supply once
# it is there. `moment` is the cumulative sum of pallets times their minute of appearing. The age of
# any slice is then a difference of two moments, and inventory needs no time steps.
SUPPLY = record(time=float, upto=float, moment=float, line=INDEX)
# `running` is the running time left until breakdown number `breakdown`.
_LINE = record(clock=float, running=float, breakdown=INDEX)
_ROUNDING = 1e-9


class SupplyState(NamedTuple):
    """A supply table, and the working arrays with which `produce` fills it."""

    supply: Records  # SUPPLY, in the ranges that the products give
    lines: Records  # _LINE by line
    filled: Records  # by product: the end of its rows so far
    times: Floats  # when each pallet of the current run appears


def new_supply_state(plant: PlantArrays, lines: LineArrays) -> SupplyState:
    """Empty arrays of the sizes that the production plan needs."""
    return SupplyState(
        np.zeros(plant.products["stop"].max(initial=0), SUPPLY),
        np.zeros(len(lines.availability), _LINE),
        np.zeros(len(plant.products), INDEX),
        np.zeros(lines.runs["count"].max(initial=0)),
    )


@kernel
def produce(
    products: Records,
    lines: LineArrays,
    nominal_until: float,
    breakdowns: Floats,
    production: SupplyState,
) -> None:
    """Fill the supply table. `breakdowns[line, n]` is a running time, and the repair after it.

    Each line's last running time must be infinite. Until `nominal_until`, the time of a replan,
    lines keep their planned pace and do not break down.
    """
    for index in range(len(production.lines)):
        line = production.lines[index]
        line.clock, line.running, line.breakdown = 0.0, breakdowns[index, 0, 0], 0
    for index in range(len(products)):
        opening = production.supply[products[index].first]
        opening.time, opening.upto = 0.0, products[index].stock
        production.filled[index] = products[index].first + 1
    for run in lines.runs:
        _time_pallets(
            run, lines, nominal_until, breakdowns, production.lines[run.line], production.times
        )
        _merge(run, production.times, production.supply, production.filled[run.product])
        production.filled[run.product] += run.count
    for product in products:
        for row in range(product.first + 1, product.stop):
            pallet, before = production.supply[row], production.supply[row - 1]
            pallet.moment = before.moment + pallet.upto * pallet.time
            pallet.upto += before.upto


@no_refcount
def _time_pallets(
    run: Any, lines: LineArrays, nominal_until: float, breakdowns: Floats, line: Any, times: Floats
) -> None:
    """Write when each pallet of a run appears, and advance the line to the run's end.

    `done` counts minutes at the planned pace. Each turn of the loop runs the line until its next
    stop or breakdown. The plan allows for repairs, so a line that is up is faster than planned.
    """
    clock, done, made = max(line.clock, run.start), 0.0, 0
    each = run.minutes / run.pallets
    while run.minutes == 0 and made < run.count:  # a run of no length does not wait for a stop
        times[made] = clock
        made += 1
    while made < run.count:
        clock, next_stop = stretch(lines.downtime, run.line, clock, _ROUNDING)
        is_nominal = clock < nominal_until - _ROUNDING
        pace = 1.0 if is_nominal else lines.availability[run.line]  # minutes a planned minute
        room = min(next_stop - clock, nominal_until - clock if is_nominal else line.running)
        span = min(room, (run.minutes - done) * pace)
        reached = done + span / pace + _ROUNDING * (1 + run.minutes)
        while made < run.count and min((made + 1) * each, run.minutes) <= reached:
            times[made] = clock + max(0.0, min((made + 1) * each, run.minutes) - done) * pace
            made += 1
        clock += span
        done += span / pace
        if not is_nominal:
            line.running -= span
            if line.running <= 0:
                clock += breakdowns[run.line, line.breakdown, 1]
                line.breakdown += 1
                line.running = breakdowns[run.line, line.breakdown, 0]
    line.clock = clock


@inlined
def _merge(run: Any, times: Floats, supply: Records, filled: int) -> None:
    """Merge a run's pallets into its product's rows. `upto` holds each one's size for now."""
    old = filled - 1
    for pallet in range(run.count - 1, -1, -1):
        while supply[old].time > times[pallet]:
            row, later = supply[old + pallet + 1], supply[old]
            row.time, row.upto, row.line = later.time, later.upto, later.line
            old -= 1
        row = supply[old + pallet + 1]
        row.time, row.upto, row.line = times[pallet], min(1.0, run.pallets - pallet), run.line


@inlined
def lifts(pallets: float) -> int:
    """The lifts for so many pallets. A part pallet takes a whole lift."""
    return int(pallets + (1.0 - PALLET_TOLERANCE))


@inlined
def locate(product: Any, supply: Records, amount: float) -> Any:
    """The row with which the product's supply reaches `amount`."""
    last = product.stop - 1
    row = INDEX(min(product.first + max(0, lifts(amount - product.stock)), last))
    # Only part pallets among the rows make that guess fall short.
    while supply[row].upto < amount - PALLET_TOLERANCE and row < last:
        row = INDEX(row + 1)
    return row


@inlined
def first_unmade(product: Any, supply: Records, amount: float, time: float) -> Any:
    """The first row beyond `amount` that is not there at `time`. There must be one."""
    row = INDEX(min(product.first + 1 + max(0, int(amount - product.stock)), product.stop - 1))
    while supply[row].time <= time or (
        supply[row].upto <= amount + PALLET_TOLERANCE and row + 1 < product.stop
    ):
        row = INDEX(row + 1)
    return row


@inlined
def moment(row: Any, amount: float) -> float:
    """The moment of the supply up to `amount`, which lies in the pallet of `row`."""
    return row.moment - (row.upto - amount) * row.time


@no_refcount
def standing_stock(products: Records, supply: Records, horizon: float) -> float:
    """The part of the inventory, in units times minutes, that no plan changes.

    A unit's time in stock is the minute at which it leaves less the minute at which it appears.
    This is the second term. A simulator adds the first: when the unit is picked or, if it goes
    straight from a line, when it appears. What nobody orders stays until `horizon`.
    """
    total = 0.0
    for product in products:
        row = locate(product, supply, product.demand)
        minutes = -moment(supply[row], product.demand)
        counted = product.demand
        for spare in range(row, product.stop):
            stays = max(0.0, horizon - supply[spare].time)
            minutes += max(0.0, supply[spare].upto - counted) * stays
            counted = supply[spare].upto
        total += minutes * product.size
    return total

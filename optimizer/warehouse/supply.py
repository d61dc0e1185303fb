"""Each product's cumulative supply on one possible day, of which an order line is a slice."""

import math
from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.warehouse.plant import INDEX, Lines, Plant, Records, record
from scenarios.warehouse.records import CRUMB

# A row a pallet, product by product, in order of time. `upto` is the supply once it is there, and
# `moment` the sum of pallets times their minute of appearing, so that stock needs no time steps.
SUPPLY = record(time=float, upto=float, moment=float, line=INDEX)
# `running` is the running time left until the next breakdown, and `stop` the next planned stop.
_LINE = record(clock=float, running=float, breakdown=INDEX, stop=INDEX)
_ROUNDING = 1e-9


class Day(NamedTuple):
    """A supply table, and the room in which to make another."""

    supply: Records
    lines: Records
    filled: Records  # by product: the end of its rows so far
    times: Floats  # of the pallets of one run


def new_day(plant: Plant, lines: Lines) -> Day:
    return Day(
        np.zeros(plant.products["stop"].max(initial=0), SUPPLY),
        np.zeros(len(lines.stops), _LINE),
        np.zeros(len(plant.products), INDEX),
        np.zeros(lines.runs["count"].max(initial=0)),
    )


@kernel
def produce(products: Records, lines: Lines, calm_until: float, luck: Floats, day: Day) -> None:
    """Fill the supply table. `luck[line, n]` is a running time, and the repair after it.

    Each line's last running time must be infinite. Until `calm_until` lines keep the planned pace.
    """
    for index in range(len(day.lines)):
        line = day.lines[index]
        line.clock, line.running = 0.0, luck[index, 0, 0]
        line.breakdown, line.stop = 0, lines.stops[index].first
    for index in range(len(products)):
        opening = day.supply[products[index].first]
        opening.time, opening.upto = 0.0, products[index].stock
        day.filled[index] = products[index].first + 1
    for run in lines.runs:
        _time_pallets(run, lines, calm_until, luck, day.lines[run.line], day.times)
        _merge(run, day.times, day.supply, day.filled[run.product])
        day.filled[run.product] += run.count
    for product in products:
        for row in range(product.first + 1, product.stop):
            pallet, before = day.supply[row], day.supply[row - 1]
            pallet.moment = before.moment + pallet.upto * pallet.time
            pallet.upto += before.upto


@no_refcount
def _time_pallets(
    run: Any, lines: Lines, calm_until: float, luck: Floats, line: Any, times: Floats
) -> None:
    """Work is in minutes at the planned pace, and done in spells that nothing interrupts."""
    clock, done, made = max(line.clock, run.start), 0.0, 0
    each = run.minutes / run.pallets
    while run.minutes == 0 and made < run.count:  # a run of no length does not wait for a stop
        times[made] = clock
        made += 1
    while made < run.count:
        clock, room = _skip_stops(lines, run.line, line, clock)
        calm = clock < calm_until - _ROUNDING
        stretch = 1.0 if calm else lines.availability[run.line]
        room = min(room, calm_until - clock if calm else line.running)
        spell = min(room, (run.minutes - done) * stretch)
        reached = done + spell / stretch + _ROUNDING * (1 + run.minutes)
        while made < run.count and min((made + 1) * each, run.minutes) <= reached:
            times[made] = clock + max(0.0, min((made + 1) * each, run.minutes) - done) * stretch
            made += 1
        clock += spell
        done += spell / stretch
        if not calm:
            line.running -= spell
            if line.running <= 0:
                clock += luck[run.line, line.breakdown, 1]
                line.breakdown += 1
                line.running = luck[run.line, line.breakdown, 0]
    line.clock = clock


@inlined
def _skip_stops(lines: Lines, index: int, line: Any, clock: float) -> tuple[float, float]:
    """When the line may next run, and for how long."""
    while line.stop < lines.stops[index].stop:
        window = lines.windows[line.stop]
        if window.start > clock + _ROUNDING:
            return clock, window.start - clock
        clock = max(clock, window.end)
        line.stop += 1
    return clock, math.inf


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
    """A part pallet takes a whole lift."""
    return int(pallets + (1.0 - CRUMB))


@inlined
def locate(product: Any, supply: Records, amount: float) -> Any:
    """The row with which the product's supply reaches `amount`."""
    last = product.stop - 1
    row = INDEX(min(product.first + max(0, lifts(amount - product.stock)), last))
    # Only part pallets among the rows make that guess fall short.
    while supply[row].upto < amount - CRUMB and row < last:
        row = INDEX(row + 1)
    return row


@inlined
def first_unmade(product: Any, supply: Records, amount: float, time: float) -> Any:
    """The first row beyond `amount` that is not there at `time`. There must be one."""
    row = INDEX(min(product.first + 1 + max(0, int(amount - product.stock)), product.stop - 1))
    while supply[row].time <= time or (
        supply[row].upto <= amount + CRUMB and row + 1 < product.stop
    ):
        row = INDEX(row + 1)
    return row


@inlined
def moment(row: Any, amount: float) -> float:
    """The moment of the supply up to `amount`, which lies in the pallet of `row`."""
    return row.moment - (row.upto - amount) * row.time


@no_refcount
def standing_stock(products: Records, supply: Records, horizon: float) -> float:
    """The unit-minutes that no plan changes.

    A plan adds the minute at which each unit leaves: when it is picked or, straight from a line,
    when it appears. So here its minute of appearing is taken off. What nobody orders stays.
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

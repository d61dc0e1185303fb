"""Local search on the expected profit: shift, drop, add or replace one order at a time.

A move is played only on the part of the day around it, against the plan without it and on the
same sampled days. Most moves show themselves bad within a few days, and are given up there.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend
from optimizer.delivery.board import Ints
from optimizer.delivery.dispatch import DELAY, Bench, Days, play

# Columns of `Freedom.starts`, by order. An order that cannot move has its FIRST after its LAST.
FIRST, LAST, PREVIOUS, NEWCOMER_COST = range(4)
NOBODY = -1
MOVES_A_FOCUS = 24
SHIFT, REPLACE, ADD = 0.45, 0.85, 0.96  # cumulative odds; the rest are drops
DAYS_A_LOOK = 8
DOUBT = 0.7  # standard errors by which a move must trail to be given up
NO_DELAY = 1e-6


class Freedom(NamedTuple):
    starts: Floats
    spare: Ints  # the orders that are worth adding, by their first start
    step: float
    jump: float  # the longest shift
    reach: float  # the longest time that an order takes
    change_cost: float
    days: int


class Line(NamedTuple):
    """Orders and their starts, sorted by start."""

    orders: Ints
    starts: Floats


class Polish(NamedTuple):
    starts: Floats  # by order; NaN when rejected
    whole: Line
    before: Line
    after: Line
    profits: Floats  # of `before` by day; NaN until it has been played


def new_polish(starts: Floats, days: int) -> Polish:
    whole, before, after = (
        Line(np.zeros(len(starts), np.int32), np.zeros(len(starts))) for _ in range(3)
    )
    whole.orders[:] = np.argsort(starts, kind="stable")
    whole.starts[:] = starts[whole.orders]
    return Polish(starts.copy(), whole, before, after, np.zeros(days + 1))


@no_refcount
def _edit(source: Line, count: int, target: Line, leaves: int, joins: int, start: float) -> int:
    """Copy a line with one order out and one in. Gives its new length."""
    size = 0
    for index in range(count):
        if source.orders[index] != leaves:
            target.orders[size], target.starts[size] = source.orders[index], source.starts[index]
            size += 1
    if joins == NOBODY:
        return size
    at = size
    while at > 0 and target.starts[at - 1] > start:
        target.orders[at], target.starts[at] = target.orders[at - 1], target.starts[at - 1]
        at -= 1
    target.orders[at], target.starts[at] = joins, start
    return size + 1


@no_refcount
def _focus(model: Polish, count: int, low: float, high: float) -> int:
    """Copy the orders that start from `low` to `high` into `before`. Gives their number."""
    whole, before, size = model.whole, model.before, 0
    for index in range(count):
        if low <= whole.starts[index] <= high:
            before.orders[size], before.starts[size] = whole.orders[index], whole.starts[index]
            size += 1
    for day in range(len(model.profits)):
        model.profits[day] = np.nan
    return size


@inlined
def _change_gain(free: Freedom, order: int, start: float) -> float:
    if order == NOBODY:
        return 0.0
    stays = abs(start - free.starts[order, PREVIOUS]) < NO_DELAY
    return free.change_cost * stays - free.starts[order, NEWCOMER_COST]


@no_refcount
def _draw_move(
    model: Polish, free: Freedom, size: int, time: float, rng: np.random.Generator
) -> tuple[int, int, float]:
    """An order that leaves, an order that joins and its start, all close to `time`."""
    width = free.reach / 4
    leaves = _draw_served(model, free, size, time, width, rng)
    odds = rng.random()
    if odds >= ADD or (leaves == NOBODY and odds < REPLACE):
        return leaves, NOBODY, 0.0
    if odds >= REPLACE:
        leaves, time = NOBODY, time + width * (2 * rng.random() - 1)
    else:
        time = model.starts[leaves]
    joins = leaves if odds < SHIFT else _draw_spare(model, free, time, rng)
    if joins == NOBODY:
        return NOBODY, NOBODY, 0.0
    steps = 1 + int(free.jump / free.step * rng.random() ** 3) - (joins != leaves)
    start = (round(time / free.step) + steps * (2 * below(rng, 2) - 1)) * free.step
    if abs(start - free.starts[joins, PREVIOUS]) < free.jump and rng.random() < 0.5:
        start = free.starts[joins, PREVIOUS]
    return leaves, joins, min(max(start, free.starts[joins, FIRST]), free.starts[joins, LAST])


@no_refcount
def _draw_served(
    model: Polish, free: Freedom, size: int, time: float, width: float, rng: np.random.Generator
) -> int:
    for _ in range(size):
        order = model.before.orders[below(rng, size)]
        is_free = free.starts[order, FIRST] <= free.starts[order, LAST]
        if is_free and abs(model.starts[order] - time) <= width:
            return order
    return NOBODY


@no_refcount
def _draw_spare(model: Polish, free: Freedom, time: float, rng: np.random.Generator) -> int:
    drawn, seen = NOBODY, 0
    for order in free.spare:
        if free.starts[order, FIRST] > time + free.jump / 2:
            break
        if math.isnan(model.starts[order]) and free.starts[order, LAST] >= time - free.jump / 2:
            seen += 1
            drawn = order if below(rng, seen) == 0 else drawn
    return drawn


@no_refcount
def _wins(
    days: Days, model: Polish, sizes: tuple[int, int], needed: float, first: int, bench: Bench
) -> tuple[bool, int]:
    """Whether `after` is feasible and earns `needed` more than `before`; and the days played."""
    before, after, count = model.before, model.after, len(model.profits) - 1
    play(days, 0, after.orders, after.starts, sizes[1], bench)
    if bench.tally[DELAY] > NO_DELAY:
        return False, 1
    total = squares = 0.0
    for played in range(1, count + 1):
        day = 1 + (first + played) % count
        if math.isnan(model.profits[day]):
            model.profits[day] = play(days, day, before.orders, before.starts, sizes[0], bench)
        lead = play(days, day, after.orders, after.starts, sizes[1], bench)
        lead -= model.profits[day] + needed
        total, squares = total + lead, squares + lead * lead
        spread = math.sqrt(max(squares - total * total / played, 0.0))
        if played % DAYS_A_LOOK == 0 and total <= -DOUBT * spread:
            return False, played
    return total > 0, count


@kernel
def polish(
    days: Days, free: Freedom, model: Polish, bench: Bench, rng: np.random.Generator, meter: Meter
) -> None:
    """Improve `model.starts`. Playing one day counts as an evaluation."""
    count = 0
    for start in model.starts:
        count += not math.isnan(start)
    while running(meter):
        centre = free.spare[below(rng, len(free.spare))]
        first, last = free.starts[centre, FIRST], free.starts[centre, LAST]
        time = first + rng.random() * (last - first)
        # Every order that can overlap one that moves lies in here, so feasibility is exact.
        reach = 1.25 * free.reach + 2 * free.jump + 2 * free.step
        size, first_day = _focus(model, count, time - reach, time + reach), below(rng, free.days)
        for _ in range(MOVES_A_FOCUS):
            spend(meter, 1.0)
            leaves, joins, start = _draw_move(model, free, size, time, rng)
            was = model.starts[max(leaves, 0)]
            if leaves == joins and (joins == NOBODY or start == was):
                continue
            needed = _change_gain(free, leaves, was) - _change_gain(free, joins, start)
            sizes = (size, _edit(model.before, size, model.after, leaves, joins, start))
            is_better, played = _wins(days, model, sizes, needed, first_day, bench)
            spend(meter, float(played))
            if is_better:
                count = _edit(model.whole, count, model.whole, leaves, joins, start)
                if leaves != NOBODY:
                    model.starts[leaves] = np.nan
                if joins != NOBODY:
                    model.starts[joins] = start
                size = _focus(model, count, time - reach, time + reach)
            if not running(meter):
                break

"""Local search on the expected profit: shift, drop, add or replace one order at a time.

A move is simulated only on the part of the day around it, against the plan without it and on the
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
from optimizer.delivery.arrays import NO_ORDER, Ints
from optimizer.delivery.simulation.dispatch import DELAY, DeliveryDays, DeliveryState, simulate_day

# Columns of `MoveLimits.starts`, by order: its first, last and old start, and the change cost of
# accepting it if the old plan did not. An order that cannot move has its FIRST after its LAST.
FIRST, LAST, PREVIOUS, NEWCOMER_COST = range(4)
# Moves in one part of the day. They share the simulations of the unchanged plan, so more are
# cheaper, but spread less evenly over the day.
MOVES_A_WINDOW = 24
SHIFT, REPLACE, ADD = 0.45, 0.85, 0.96  # cumulative odds; the rest are drops
# After every so many days, a move is given up if it trails by STANDARD_ERRORS.
DAYS_A_TEST = 8
# A lower figure tries more moves in the same time, and gives up more good ones.
STANDARD_ERRORS = 0.7
NO_DELAY = 1e-6


class MoveLimits(NamedTuple):
    """Which orders may move, and how far. Times are in minutes."""

    starts: Floats  # by order and column, FIRST to NEWCOMER_COST
    spare: Ints  # the orders that are worth adding, by their first start
    step: float  # new starts are multiples of this
    jump: float  # the longest shift
    reach: float  # the longest time that an order takes
    change_cost: float
    days: int  # how many sampled days a move is tested on


class StartList(NamedTuple):
    """Orders and their starts, sorted by start."""

    orders: Ints
    starts: Floats


class LocalSearchState(NamedTuple):
    """One island's plan and working space."""

    starts: Floats  # by order; NaN when rejected
    whole: StartList  # all served orders
    before: StartList  # those in the window of time that is being searched
    after: StartList  # the same with the move applied
    profits: Floats  # of `before` by day; NaN until it has been simulated


def new_local_search(starts: Floats, days: int) -> LocalSearchState:
    """The state at these starts, for a search over so many sampled days."""
    whole, before, after = (
        StartList(np.zeros(len(starts), np.int32), np.zeros(len(starts))) for _ in range(3)
    )
    whole.orders[:] = np.argsort(starts, kind="stable")
    whole.starts[:] = starts[whole.orders]
    return LocalSearchState(starts.copy(), whole, before, after, np.zeros(days + 1))


@no_refcount
def _edit(
    source: StartList, count: int, target: StartList, leaves: int, joins: int, start: float
) -> int:
    """Copy a list with one order out and one in. Gives its new length."""
    size = 0
    for index in range(count):
        if source.orders[index] != leaves:
            target.orders[size], target.starts[size] = source.orders[index], source.starts[index]
            size += 1
    if joins == NO_ORDER:
        return size
    at = size
    while at > 0 and target.starts[at - 1] > start:
        target.orders[at], target.starts[at] = target.orders[at - 1], target.starts[at - 1]
        at -= 1
    target.orders[at], target.starts[at] = joins, start
    return size + 1


@no_refcount
def _select_window(model: LocalSearchState, count: int, low: float, high: float) -> int:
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
def _change_gain(limits: MoveLimits, order: int, start: float) -> float:
    if order == NO_ORDER:
        return 0.0
    stays = abs(start - limits.starts[order, PREVIOUS]) < NO_DELAY
    return limits.change_cost * stays - limits.starts[order, NEWCOMER_COST]


@no_refcount
def _draw_move(
    model: LocalSearchState, limits: MoveLimits, size: int, time: float, rng: np.random.Generator
) -> tuple[int, int, float]:
    """An order that leaves, an order that joins and its start, all close to `time`."""
    width = limits.reach / 4
    leaves = _draw_served(model, limits, size, time, width, rng)
    odds = rng.random()
    if odds >= ADD or (leaves == NO_ORDER and odds < REPLACE):
        return leaves, NO_ORDER, 0.0
    if odds >= REPLACE:
        leaves, time = NO_ORDER, time + width * (2 * rng.random() - 1)
    else:
        time = model.starts[leaves]
    joins = leaves if odds < SHIFT else _draw_spare(model, limits, time, rng)
    if joins == NO_ORDER:
        return NO_ORDER, NO_ORDER, 0.0
    # Short shifts are the likeliest. An order that replaces another may also take its very start.
    steps = 1 + int(limits.jump / limits.step * rng.random() ** 3) - (joins != leaves)
    start = (round(time / limits.step) + steps * (2 * below(rng, 2) - 1)) * limits.step
    if abs(start - limits.starts[joins, PREVIOUS]) < limits.jump and rng.random() < 0.5:
        start = limits.starts[joins, PREVIOUS]
    return leaves, joins, min(max(start, limits.starts[joins, FIRST]), limits.starts[joins, LAST])


@no_refcount
def _draw_served(
    model: LocalSearchState,
    limits: MoveLimits,
    size: int,
    time: float,
    width: float,
    rng: np.random.Generator,
) -> int:
    for _ in range(size):
        order = model.before.orders[below(rng, size)]
        is_free = limits.starts[order, FIRST] <= limits.starts[order, LAST]
        if is_free and abs(model.starts[order] - time) <= width:
            return order
    return NO_ORDER


@no_refcount
def _draw_spare(
    model: LocalSearchState, limits: MoveLimits, time: float, rng: np.random.Generator
) -> int:
    """Any rejected order that could start near `time`, by reservoir sampling; or NO_ORDER."""
    drawn, seen = NO_ORDER, 0
    for order in limits.spare:
        if limits.starts[order, FIRST] > time + limits.jump / 2:
            break
        if math.isnan(model.starts[order]) and limits.starts[order, LAST] >= time - limits.jump / 2:
            seen += 1
            drawn = order if below(rng, seen) == 0 else drawn
    return drawn


@no_refcount
def _wins(
    days: DeliveryDays,
    model: LocalSearchState,
    sizes: tuple[int, int],
    needed: float,
    first: int,
    state: DeliveryState,
) -> tuple[bool, int]:
    """Whether `after` is feasible and earns `needed` more than `before`, and the days simulated.

    A plan is feasible if no order waits on the nominal day. `sizes` has the lengths of the two
    lists. The sampled days are taken in turn, beginning after day `first`.
    """
    before, after, count = model.before, model.after, len(model.profits) - 1
    simulate_day(days, 0, after.orders, after.starts, sizes[1], state)
    if state.totals[DELAY] > NO_DELAY:
        return False, 1
    total = squares = 0.0
    for simulated in range(1, count + 1):
        day = 1 + (first + simulated) % count
        if math.isnan(model.profits[day]):
            model.profits[day] = simulate_day(
                days, day, before.orders, before.starts, sizes[0], state
            )
        lead = simulate_day(days, day, after.orders, after.starts, sizes[1], state)
        lead -= model.profits[day] + needed
        total, squares = total + lead, squares + lead * lead
        # The standard error of `total`.
        spread = math.sqrt(max(squares - total * total / simulated, 0.0))
        if simulated % DAYS_A_TEST == 0 and total <= -STANDARD_ERRORS * spread:
            return False, simulated
    return total > 0, count


@kernel
def improve_expected_profit(
    days: DeliveryDays,
    limits: MoveLimits,
    model: LocalSearchState,
    state: DeliveryState,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Improve `model.starts` by first-improvement local search, in random windows of time.

    Simulating one day counts as an evaluation.
    """
    count = 0
    for start in model.starts:
        count += not math.isnan(start)
    while running(meter):
        centre = limits.spare[below(rng, len(limits.spare))]
        first, last = limits.starts[centre, FIRST], limits.starts[centre, LAST]
        time = first + rng.random() * (last - first)
        # Every order that can overlap one that moves lies in here, so feasibility is exact.
        reach = 1.25 * limits.reach + 2 * limits.jump + 2 * limits.step
        size = _select_window(model, count, time - reach, time + reach)
        first_day = below(rng, limits.days)
        for _ in range(MOVES_A_WINDOW):
            spend(meter, 1.0)
            leaves, joins, start = _draw_move(model, limits, size, time, rng)
            was = model.starts[max(leaves, 0)]
            if leaves == joins and (joins == NO_ORDER or start == was):
                continue
            needed = _change_gain(limits, leaves, was) - _change_gain(limits, joins, start)
            sizes = (size, _edit(model.before, size, model.after, leaves, joins, start))
            is_better, simulated = _wins(days, model, sizes, needed, first_day, state)
            spend(meter, float(simulated))
            if is_better:
                count = _edit(model.whole, count, model.whole, leaves, joins, start)
                if leaves != NO_ORDER:
                    model.starts[leaves] = np.nan
                if joins != NO_ORDER:
                    model.starts[joins] = start
                size = _select_window(model, count, time - reach, time + reach)
            if not running(meter):
                break

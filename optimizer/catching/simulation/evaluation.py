"""One evaluation of a rota on the nominal day: the squads, the factories, then the fleet."""

import math

from optimizer.catching.records import (
    NOBODY,
    ROUNDING,
    DayArrays,
    Indices,
    Record,
    Rota,
    WorkArrays,
)
from optimizer.catching.simulation.fleet import assign_fleet
from optimizer.catching.simulation.squads import BREACH, breach, build_trips
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from scenarios.catching.settings import QUARTER_HOUR

# A load that arrives within so many minutes of opening may or may not count as an opening load.
# The cost, in points, makes plans avoid that.
OPENING_MARGIN, OPENING_MARGIN_COST = 0.05, 20.0

# A pinned load of a squad that is out may be late, at this cost a minute.
PINNED_DELAY_COST = 5.0


@no_refcount
def sort_by(keys: Floats, ranking: Indices, count: int) -> None:
    """Sort the indices below `count` into `ranking` by key, and equal keys by index.

    This is an insertion sort that starts from the previous call's order, which a move changes
    little. The last element of `ranking` stores the previous `count`.
    """
    previous, kept = ranking[len(ranking) - 1], 0
    if previous != count:
        for position in range(previous):
            if ranking[position] < count:
                ranking[kept] = ranking[position]
                kept += 1
        for index in range(kept, count):
            ranking[index] = index
        ranking[len(ranking) - 1] = count
    for position in range(1, count):
        index, slot = ranking[position], position
        while slot > 0:
            gap = keys[ranking[slot - 1]] - keys[index]
            if gap < -ROUNDING or (gap <= ROUNDING and ranking[slot - 1] < index):
                break
            ranking[slot] = ranking[slot - 1]
            slot -= 1
        ranking[slot] = index


@no_refcount
def score_factories(day: DayArrays, work: WorkArrays) -> None:
    """Sort the trips by arrival, run them through the lines, and score the factories."""
    params, score, trips = day.params[0], work.score[0], work.trips
    for index in range(score.trips):
        work.keys[index] = trips[index].arrival
    sort_by(work.keys, work.by_arrival, score.trips)
    score.idle = score.max_wait = 0.0
    for index in range(len(day.factories)):
        # A line's `place` counts its loads.
        work.line_clocks[index].free, work.line_clocks[index].place = day.factories[index].opens, 0
    for position in range(score.trips):
        index = work.by_arrival[position]
        trip = trips[index]
        factory, line = day.factories[trip.factory], work.line_clocks[trip.factory]
        wait = max(0.0, line.free - trip.arrival)
        score.idle += max(0.0, trip.arrival - line.free)
        score.max_wait = max(score.max_wait, wait)
        if index >= params.started:
            late = trip.arrival - factory.last_arrival
            score.excess += breach(wait - factory.max_wait) + breach(late)
            if not factory.is_open:
                _score_opening(factory, day.orders[trip.order], trip, line.place, score)
        # The plan does not count on unloading before the factory is open.
        trip.free = max(trip.arrival, factory.opens) + params.unload
        line.free = trip.arrival + wait + trip.modules * factory.pace
        line.place += 1
        work.finished[trip.order] = line.free
    for index in range(len(day.factories)):
        factory, loads = day.factories[index], work.line_clocks[index].place
        if loads and not factory.is_open:
            score.excess += 3 * BREACH * max(0, factory.opening - loads)
    score.lateness = lateness(day, work.finished)
    score.cost += params.idle_cost * score.idle + params.wait_cost * score.max_wait
    score.cost += params.lateness_cost * score.lateness + params.dry_cost * (score.idle > 1e-6)


@inlined
def _score_opening(factory: Record, order: Record, trip: Record, ahead: int, score: Record) -> None:
    """Exactly the opening loads arrive by opening time. `ahead` loads came before this one."""
    late = trip.arrival - factory.opens
    if ahead < factory.opening:
        score.excess += breach(late) + (0.0 if order.can_open else 5 * BREACH)
    elif late <= ROUNDING:
        score.excess += BREACH - late
    if abs(late) < OPENING_MARGIN:
        score.cost += OPENING_MARGIN_COST


@inlined
def lateness(day: DayArrays, finished: Floats) -> float:
    """The weighted minutes by which the orders, `finished` at these times, are past due."""
    total = 0.0
    if day.params[0].has_due:
        for index in range(len(day.orders)):
            order = day.orders[index]
            total += order.due_weight * max(0.0, finished[index] - order.due)
    return total


@no_refcount
def _prefer_old_crews(day: DayArrays, work: WorkArrays) -> None:
    """Make each trip prefer the lorry and the driver that the old plan had in its slot."""
    for index in range(day.params[0].started, work.score[0].trips):
        trip = work.trips[index]
        if trip.slot < day.old_loads.shape[1]:
            slot = day.old_loads[trip.squad, trip.slot]
            trip.preferred_lorry, trip.preferred_driver = slot.lorry, slot.driver
            trip.pinned = slot.pinned
            if slot.pinned:
                work.score[0].cost += PINNED_DELAY_COST * abs(trip.catch_start - slot.catch_start)


@no_refcount
def _changes(day: DayArrays, work: WorkArrays) -> int:
    """The number of open trips that differ from the old plan's load in their slot."""
    changes = 0
    for index in range(day.params[0].started, work.score[0].trips):
        trip = work.trips[index]
        if (
            trip.slot >= day.old_loads.shape[1]
            or day.old_loads[trip.squad, trip.slot].order == NOBODY
        ):
            changes += 1
            continue
        slot = day.old_loads[trip.squad, trip.slot]
        same = trip.order == slot.order and trip.modules == slot.modules
        same &= trip.lorry == slot.lorry and trip.driver == slot.driver
        same &= abs(trip.catch_start - slot.catch_start) < QUARTER_HOUR - ROUNDING
        changes += not same
    return changes


@kernel
def evaluate(day: DayArrays, rota: Rota, work: WorkArrays, penalty: float, ceiling: float) -> float:
    """Build a rota's timetable and crews. Gives its cost, with `penalty` for each unit of excess.

    Gives inf as soon as the squads and the factories alone cost more than `ceiling`. With a rota
    of no squads, it crews the trips that are already in `work`.
    """
    params, score = day.params[0], work.score[0]
    score.cost = score.excess = score.guide = 0.0
    follows_old_plan = params.is_replan and len(rota.shifts) > 0
    if len(rota.shifts):
        build_trips(day, rota, work)
    if score.excess == math.inf or score.cost + penalty * score.excess > ceiling:
        return math.inf
    score_factories(day, work)
    if score.cost + penalty * score.excess > ceiling:
        return math.inf
    if follows_old_plan:
        _prefer_old_crews(day, work)
    if not params.skips_fleet:
        assign_fleet(day, work, rota.fleet_rule[0])
    if follows_old_plan:
        score.cost += params.change_cost * _changes(day, work)
    return float(score.cost + penalty * score.excess)

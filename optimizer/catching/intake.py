"""The factories' queues, and what the factories' rules make of the arrivals."""

from optimizer.catching.records import ROUNDING, Day, Indices, Record, Table, Work
from optimizer.catching.shifts import BREACH, breach
from optimizer.compiled.inlining import inlined, no_refcount

# A load that arrives on the stroke of opening may or may not be there, so plans avoid it.
STROKE, STROKE_COST = 0.05, 20.0


@no_refcount
def sort_by(keys: Table, ranking: Indices, count: int) -> None:
    """Rank the first `count` indices by key, then by index. The last ranking is nearly right.

    The last element of `ranking` remembers how many it holds.
    """
    held, kept = ranking[len(ranking) - 1], 0
    if held != count:
        for position in range(held):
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
def queue_up(day: Day, work: Work) -> None:
    """Rank the trips by arrival, and add the factories' part to the score."""
    rules, score, trips = day.rules[0], work.score[0], work.trips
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
        if index >= rules.history:
            score.excess += breach(wait - factory.max_wait) + breach(
                trip.arrival - factory.last_call
            )
            if not factory.is_open:
                _judge_opening(factory, day.orders[trip.order], trip, line.place, score)
        # The plan does not count on unloading before the factory is open.
        trip.free = max(trip.arrival, factory.opens) + rules.unload
        line.free = trip.arrival + wait + trip.modules * factory.pace
        line.place += 1
        work.finished[trip.order] = line.free
    for index in range(len(day.factories)):
        factory, loads = day.factories[index], work.line_clocks[index].place
        if loads and not factory.is_open:
            score.excess += 3 * BREACH * max(0, factory.opening - loads)
    score.lateness = lateness(day, work.finished)
    score.cost += rules.idle_cost * score.idle + rules.wait_cost * score.max_wait
    score.cost += rules.lateness_cost * score.lateness + rules.dry_cost * (score.idle > 1e-6)


@inlined
def _judge_opening(factory: Record, order: Record, trip: Record, ahead: int, score: Record) -> None:
    late = trip.arrival - factory.opens
    if ahead < factory.opening:
        score.excess += breach(late) + (0.0 if order.can_open else 5 * BREACH)
    elif late <= ROUNDING:
        score.excess += BREACH - late
    if abs(late) < STROKE:
        score.cost += STROKE_COST


@inlined
def lateness(day: Day, finished: Table) -> float:
    total = 0.0
    if day.rules[0].has_due:
        for index in range(len(day.orders)):
            total += day.orders[index].due_weight * max(
                0.0, finished[index] - day.orders[index].due
            )
    return total

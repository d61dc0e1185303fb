"""From a rota to the squads' loads and times, with what the squads' rules make of them."""

import math

from optimizer.catching.records import NOBODY, ROUNDING, Day, Record, Records, Rota, Work
from optimizer.compiled.inlining import inlined, no_refcount

# A broken rule counts as this many minutes of excess at the least, and each module as two more.
BREACH = 10.0
MODULE = 2.0
# Steers a squad that is out from waiting for no reason.
WAITING_COST = 0.05


@inlined
def breach(amount: float) -> float:
    return BREACH + amount if amount > ROUNDING else 0.0


@inlined
def ready_for(who: Record, farm: int) -> float:
    """When a squad, lorry or driver can first set out for a farm."""
    return float(who.free if who.heading == farm else who.turned)


@no_refcount
def lay_out(day: Day, rota: Rota, work: Work) -> None:
    """Write the trips, and start the score with the squads' part of it."""
    rules, score = day.rules[0], work.score[0]
    count = rules.history
    for index in range(len(day.squads)):
        squad, shift = day.squads[index], rota.shifts[index]
        modules, place, time = squad.caught, squad.place, shift.start
        for position in range(shift.stints):
            stint = rota.stints[index, position]
            order = day.orders[stint.order]
            way = day.travel[place, order.farm]
            if position == 0:
                first = count
                time = _first_catch(rules, squad, shift, order.farm, way, score) - way
                began = min(squad.began, time)
            place, time = order.farm, time + way
            score.cost += rules.driving_cost * way
            if count + (stint.modules - 1) // stint.full >= len(work.trips):
                score.excess = math.inf
                break
            count = _cut(rules, order, stint, index, first, time, work.trips, count)
            time += stint.modules * rules.catch
            modules += stint.modules
        if shift.stints:
            way_home = day.travel[place, squad.home]
            score.cost += rules.driving_cost * way_home
            score.excess += breach(time + way_home - began - squad.longest)
            score.excess += breach(MODULE * (modules - squad.most))
            score.excess += breach(squad.first - squad.last)
            _judge_route(day, index, rota.stints, shift.stints, score)
        if modules:
            score.excess += breach(MODULE * (squad.least - modules))
        score.cost += rules.shortfall_cost * max(0, squad.owed - modules)
    score.trips = count


@inlined
def _first_catch(
    rules: Record, squad: Record, shift: Record, farm: int, way: float, score: Record
) -> float:
    """A squad at home leaves at its `start`. One that is out catches nothing before it."""
    if not squad.at_work:
        return float(shift.start + way)
    earliest = max(rules.now, ready_for(squad, farm) + way)
    score.guide += WAITING_COST * max(0.0, shift.start - earliest)
    return float(max(earliest, shift.start))


@inlined
def _cut(
    rules: Record,
    order: Record,
    stint: Record,
    squad: int,
    first: int,
    time: float,
    trips: Records,
    count: int,
) -> int:
    """Append a stint's loads to the `count` trips so far, and give the new count."""
    left = stint.modules
    odd = left % stint.full if stint.odd_first else 0
    while left > 0:
        modules = odd if odd else min(left, stint.full)
        trip = trips[count]
        trip.order, trip.modules, trip.squad, trip.slot = stint.order, modules, squad, count - first
        trip.catch_start = time
        time += modules * rules.catch
        trip.arrival = time + order.haul
        describe(rules, order, trip)
        left, odd, count = left - modules, 0, count + 1
    return count


@inlined
def describe(rules: Record, order: Record, trip: Record) -> None:
    """Fill in what a trip takes from its order. It wishes for no lorry or driver yet."""
    trip.farm, trip.factory, trip.haul = order.farm, order.factory, order.haul
    trip.capacity = max(trip.modules, rules.large) if order.needs_large else trip.modules
    # A farm that is too far for a round trip without a break is where the driver takes one.
    trip.rest_at_farm = rules.break_length if 2 * order.haul > rules.break_after else 0.0
    trip.needed = trip.catch_start - trip.rest_at_farm
    trip.wished_lorry = trip.wished_driver = NOBODY
    trip.pinned = False


@inlined
def _judge_route(day: Day, index: int, stints: Records, count: int, score: Record) -> None:
    rules, squad = day.rules[0], day.squads[index]
    farm = squad.place if squad.caught else NOBODY
    rank, side, crossed, visit = squad.rank, squad.side, squad.has_crossed, squad.visit
    for position in range(count):
        stint = stints[index, position]
        order = day.orders[stint.order]
        if order.farm != farm:
            if position:
                score.excess += breach(MODULE * (rules.min_visit - visit))
            been = day.visited[index, order.farm]
            for earlier in range(position):
                been |= day.orders[stints[index, earlier].order].farm == order.farm
            score.excess += 3 * BREACH * (been + (order.rank < rank))
            score.cost += rules.visit_cost + rules.lent_cost * (
                squad.is_own and order.owner != index
            )
            farm, rank, visit = order.farm, order.rank, 0
        if order.owner != NOBODY and order.owner != index:
            score.excess += breach(MODULE * stint.modules)
        if order.side != NOBODY:
            crossed |= side != NOBODY and side != order.side
            side = order.side
        visit += stint.modules
    score.excess += breach(MODULE * (rules.min_visit - visit))
    score.cost += rules.sides_cost * (crossed and not squad.has_crossed)

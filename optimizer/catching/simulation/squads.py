"""The first step of an evaluation: from a rota to timed trips, and the squads' rules."""

import math

from optimizer.catching.records import (
    NOBODY,
    ROUNDING,
    DayArrays,
    Record,
    Records,
    Rota,
    WorkArrays,
)
from optimizer.compiled.inlining import inlined, no_refcount

# A broken rule adds BREACH to the excess, then 1 for each minute or MODULE for each module that it
# is broken by. A larger BREACH favours breaking few rules over breaking them by little.
BREACH = 10.0
MODULE = 2.0
# Points a minute, to keep a squad that is out from waiting for no reason.
WAITING_COST = 0.05


@inlined
def breach(amount: float) -> float:
    """The excess for a rule that is broken by `amount`, or 0 if it holds."""
    return BREACH + amount if amount > ROUNDING else 0.0


@inlined
def ready_for(who: Record, farm: int) -> float:
    """When a squad, lorry or driver can first set out for a farm."""
    return float(who.free if who.heading == farm else who.free_elsewhere)


@no_refcount
def build_trips(day: DayArrays, rota: Rota, work: WorkArrays) -> None:
    """Write the rota's trips into `work`, and add the squads' cost and excess to the score.

    A squad catches its stints without a pause, so its start fixes all its times. The excess is
    infinite if the trips do not fit into `work`.
    """
    params, score = day.params[0], work.score[0]
    count = params.started
    for index in range(len(day.squads)):
        squad, shift = day.squads[index], rota.shifts[index]
        modules, place, time = squad.caught, squad.place, shift.start
        for position in range(shift.stints):
            stint = rota.stints[index, position]
            order = day.orders[stint.order]
            way = day.travel[place, order.farm]
            if position == 0:
                first = count
                time = _first_catch(params, squad, shift, order.farm, way, score) - way
                began = min(squad.began, time)
            place, time = order.farm, time + way
            score.cost += params.driving_cost * way
            if count + (stint.modules - 1) // stint.full >= len(work.trips):
                score.excess = math.inf
                break
            count = _append_loads(params, order, stint, index, first, time, work.trips, count)
            time += stint.modules * params.catch
            modules += stint.modules
        if shift.stints:
            way_home = day.travel[place, squad.home]
            score.cost += params.driving_cost * way_home
            score.excess += breach(time + way_home - began - squad.longest)
            score.excess += breach(MODULE * (modules - squad.max_today))
            score.excess += breach(squad.first - squad.last)
            _score_route(day, index, rota.stints, shift.stints, score)
        if modules:
            score.excess += breach(MODULE * (squad.min_today - modules))
        score.cost += params.shortfall_cost * max(0, squad.owed - modules)
    score.trips = count


@inlined
def _first_catch(
    params: Record, squad: Record, shift: Record, farm: int, way: float, score: Record
) -> float:
    """When the squad starts to catch at its first farm.

    A squad at its base leaves at `shift.start`. One that is already out catches nothing before
    `shift.start`, which lets it wait for a lorry.
    """
    if not squad.at_work:
        return float(shift.start + way)
    earliest = max(params.now, ready_for(squad, farm) + way)
    score.guide += WAITING_COST * max(0.0, shift.start - earliest)
    return float(max(earliest, shift.start))


@inlined
def _append_loads(
    params: Record,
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
        time += modules * params.catch
        trip.arrival = time + order.haul
        _fill_from_order(params, order, trip)
        left, odd, count = left - modules, 0, count + 1
    return count


@inlined
def _fill_from_order(params: Record, order: Record, trip: Record) -> None:
    """Fill in what a trip takes from its order. It has no preferred lorry or driver yet."""
    trip.farm, trip.factory, trip.haul = order.farm, order.factory, order.haul
    trip.capacity = max(trip.modules, params.large) if order.needs_large else trip.modules
    # A farm that is too far for a round trip without a break is where the driver takes one.
    trip.rest_at_farm = params.break_length if 2 * order.haul > params.break_after else 0.0
    trip.needed = trip.catch_start - trip.rest_at_farm
    trip.preferred_lorry = trip.preferred_driver = NOBODY
    trip.pinned = False


@inlined
def _score_route(day: DayArrays, index: int, stints: Records, count: int, score: Record) -> None:
    """Score a squad's sequence of farms: visits, disease order, own squads and sides."""
    params, squad = day.params[0], day.squads[index]
    farm = squad.place if squad.caught else NOBODY
    rank, side, crossed, visit = squad.rank, squad.side, squad.has_crossed, squad.visit
    for position in range(count):
        stint = stints[index, position]
        order = day.orders[stint.order]
        if order.farm != farm:
            if position:
                score.excess += breach(MODULE * (params.min_visit - visit))
            been = day.visited[index, order.farm]
            for earlier in range(position):
                been |= day.orders[stints[index, earlier].order].farm == order.farm
            score.excess += 3 * BREACH * (been + (order.rank < rank))
            score.cost += params.visit_cost + params.lent_cost * (
                squad.is_own and order.owner != index
            )
            farm, rank, visit = order.farm, order.rank, 0
        if order.owner != NOBODY and order.owner != index:
            score.excess += breach(MODULE * stint.modules)
        if order.side != NOBODY:
            crossed |= side != NOBODY and side != order.side
            side = order.side
        visit += stint.modules
    score.excess += breach(MODULE * (params.min_visit - visit))
    score.cost += params.sides_cost * (crossed and not squad.has_crossed)

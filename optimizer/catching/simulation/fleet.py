"""A lorry and a driver for every trip, chosen greedily from the last arrival to the first.

A lorry's last load must go to its base. Going backwards, that load is the first that it is given,
so the rule is easy to keep. A driver keeps to one lorry, and drivers change only at the factory
where the lorry's day begins.
"""

import math

from optimizer.catching.records import (
    LARGE_FIRST,
    MAX_SLACK,
    MIN_SLACK,
    NOBODY,
    ROUNDING,
    SHARE_LORRIES,
    DayArrays,
    Record,
    WorkArrays,
)
from optimizer.catching.simulation.squads import breach, ready_for
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount

# The best crew for a trip is a lorry and a driver that are both in use. Next come, in tiers: that
# lorry with a relief driver, an unused lorry, another factory's lorry, and a hired one. Within a
# tier, minutes of empty driving and of slack decide.
TIER = 1e6
RELIEF, FRESH_LORRY, FOREIGN, HIRED_LORRY = TIER, 2 * TIER, 3 * TIER, 5 * TIER
# The count of lorries gives a search no slope to follow, so a lorry with n trips is credited with
# GUIDE_SHARE * GUIDE_DECAY**n of its cost. More credit empties lorries sooner, and distorts more.
GUIDE_SHARE, GUIDE_DECAY = 0.8, 0.6


@inlined
def _overrun(
    params: Record,
    travel: Floats,
    lorry: Record,
    driver: Record,
    trip: Record,
    ends: float,
    driven: float,
    ahead: float,
) -> float:
    """The minutes by which a driver whose first trip is `trip` breaks a limit; 0 or less if none.

    The limits are being there in time, the shift, the driving hours, and the driving without a
    break. `ends`, `driven` and `ahead` describe the rest of the day, as in CREW.
    """
    commute, out = travel[driver.place, lorry.place], travel[lorry.place, trip.farm]
    sets_out = trip.needed - out - commute
    ready = max(ready_for(lorry, trip.farm) - commute, ready_for(driver, trip.farm))
    since = 0.0 if sets_out - driver.free >= params.break_length else driver.since_break
    shift = ends - min(driver.began, sets_out) - params.shift
    driving = driver.driven + commute + out + driven - params.driving
    unbroken = since + commute + out + ahead - params.break_after
    return float(max(max(ready - sets_out, shift), max(driving, unbroken)))


@inlined
def _overrun_alone(
    params: Record, travel: Floats, lorry: Record, driver: Record, trip: Record
) -> float:
    """The same for a driver who has no later trip."""
    way_home = travel[trip.factory, driver.home]
    driven = trip.haul + way_home
    ahead = 0.0 if trip.rest_at_farm else driven
    overrun = _overrun(params, travel, lorry, driver, trip, trip.free + way_home, driven, ahead)
    return float(max(overrun, driven - params.break_after))


@inlined
def _unbroken_driving(params: Record, crew: Record, trip: Record, out: float) -> float:
    """The unbroken driving from a trip's farm onwards, if the crew's driver takes it too."""
    rests = crew.needed - out - trip.free >= params.break_length - ROUNDING
    return float(trip.haul + (0.0 if rests else out + crew.ahead))


@inlined
def _can_keep_driver(
    params: Record, travel: Floats, crew: Record, lorry: Record, driver: Record, trip: Record
) -> bool:
    """Whether the driver of the crew's later trips can take `trip` before them."""
    out = travel[trip.factory, crew.farm]
    run = _unbroken_driving(params, crew, trip, out)
    if max(run, out + crew.ahead) > params.break_after + ROUNDING:
        return False
    driven, ahead = crew.driven + out + trip.haul, 0.0 if trip.rest_at_farm else run
    return _overrun(params, travel, lorry, driver, trip, crew.ends, driven, ahead) <= ROUNDING


@inlined
def _slack(travel: Floats, crew: Record, trip: Record) -> float:
    """The minutes that the crew's lorry has to spare between `trip` and its next one."""
    return float(crew.needed - travel[trip.factory, crew.farm] - trip.free)


@inlined
def _may_take(lorry: Record, index: int, trip: Record) -> bool:
    return bool(
        lorry.capacity >= trip.capacity and (not lorry.reserved or index == trip.preferred_lorry)
    )


@inlined
def _hire(resource: Record, place: int, now: float, capacity: int) -> None:
    resource.home = resource.place = place
    resource.capacity, resource.free_elsewhere = capacity, now


@no_refcount
def _free_driver(day: DayArrays, work: WorkArrays, lorry: Record, trip: Record, spare: int) -> int:
    """The best driver with no later trip to take `trip`: `spare`, who is hired, if none can."""
    params, best, lowest = day.params[0], spare, math.inf
    for index in range(params.known_drivers):
        driver = work.drivers[index]
        if work.taken[index] or (driver.reserved and index != trip.preferred_driver):
            continue
        if index == trip.preferred_driver and trip.pinned:
            return index
        cost = day.travel[driver.place, lorry.place] + day.travel[trip.factory, driver.home]
        if not driver.counted:
            cost += TIER if driver.hired else 1.0
        if index == trip.preferred_driver:
            cost = -1.0
        if cost < lowest and _overrun_alone(params, day.travel, lorry, driver, trip) <= ROUNDING:
            best, lowest = index, cost
    return best


@inlined
def _fit(
    travel: Floats, crew: Record, lorry: Record, trip: Record, fleet_rule: int, position: int
) -> float:
    """How well a lorry in use suits a trip, in minutes; lower is better.

    It weighs the empty detour, unused capacity and slack, as the fleet rule says. `position` breaks
    ties. The constant keeps the result positive, since a negative cost marks a preferred lorry.
    """
    detour = travel[trip.factory, crew.farm] - travel[lorry.home, crew.farm]
    cost = 2.0 * max(detour, 0.0) + 0.01 * position
    if not fleet_rule & LARGE_FIRST:
        cost += 100.0 * (lorry.capacity - trip.capacity)
    if fleet_rule & MAX_SLACK:
        cost -= min(_slack(travel, crew, trip), 60.0)
    elif fleet_rule & MIN_SLACK:
        cost += _slack(travel, crew, trip)
    return float(cost + 1000.0)


@inlined
def _best_in_use(
    day: DayArrays, work: WorkArrays, trip: Record, fleet_rule: int
) -> tuple[int, float, bool]:
    """The best lorry that has later trips, its tier plus `_fit`, and whether its driver stays."""
    params, travel = day.params[0], day.travel
    best, lowest, stays = NOBODY, math.inf, False
    for position in range(work.score[0].crews):
        crew = work.crews[position]
        if _slack(travel, crew, trip) < -ROUNDING:
            continue
        lorry = work.lorries[crew.lorry]
        if not _may_take(lorry, crew.lorry, trip):
            continue
        cost = _fit(travel, crew, lorry, trip, fleet_rule, position)
        if crew.lorry == trip.preferred_lorry:
            cost = -2 * TIER
        elif trip.factory != lorry.home and not fleet_rule & SHARE_LORRIES:
            cost += FOREIGN
        if cost >= lowest:
            continue
        # Drivers change only where the lorry begins its day.
        can_relieve = trip.factory == lorry.place
        wants_other = crew.lorry == trip.preferred_lorry and _wants_other(work, crew, trip)
        keeps = not (wants_other and can_relieve) and _can_keep_driver(
            params, travel, crew, lorry, work.drivers[crew.driver], trip
        )
        if not keeps:
            out = travel[lorry.place, trip.farm]
            in_time = ready_for(lorry, trip.farm) + out <= trip.needed + ROUNDING
            cost += RELIEF if can_relieve and in_time else math.inf
        if cost < lowest:
            best, lowest, stays = crew.lorry, cost, keeps
    return best, lowest, stays


@inlined
def _wants_other(work: WorkArrays, crew: Record, trip: Record) -> bool:
    """Whether the trip prefers a driver who is still free, and not the crew's."""
    preferred = trip.preferred_driver
    return bool(preferred != NOBODY and preferred != crew.driver and not work.taken[preferred])


@no_refcount
def _best_unused(
    day: DayArrays, work: WorkArrays, trip: Record, fleet_rule: int
) -> tuple[int, float]:
    """The best lorry to end its day with a trip, with its tier and cost."""
    best, lowest = NOBODY, math.inf
    for index in range(day.params[0].known_lorries):
        lorry = work.lorries[index]
        if work.crew_of[index] != NOBODY or not _may_take(lorry, index, trip):
            continue
        there = ready_for(lorry, trip.farm) + day.travel[lorry.place, trip.farm]
        if lorry.home != trip.factory or there > trip.needed + ROUNDING:
            continue
        cost = -lorry.capacity if fleet_rule & LARGE_FIRST else lorry.capacity
        if index == trip.preferred_lorry:
            cost = -2 * TIER
        elif not lorry.counted:
            cost += HIRED_LORRY if lorry.hired else FRESH_LORRY
        if cost < lowest:
            best, lowest = index, cost
    return best, lowest


@inlined
def _assign_trip(
    day: DayArrays, work: WorkArrays, index: int, lorry_index: int, driver_index: int
) -> None:
    """Put a trip ahead of a lorry's others, and add its cost and excess to the score."""
    params, travel, score, trip = day.params[0], day.travel, work.score[0], work.trips[index]
    lorry, driver = work.lorries[lorry_index], work.drivers[driver_index]
    if work.crew_of[lorry_index] == NOBODY:
        work.crew_of[lorry_index] = score.crews
        crew = work.crews[score.crews]
        crew.lorry, crew.driver, crew.trips = lorry_index, NOBODY, 0
        score.crews += 1
        if not lorry.counted:
            score.fleet_cost += params.lorry_cost + params.hired_cost * lorry.hired
    crew = work.crews[work.crew_of[lorry_index]]
    out = travel[trip.factory, crew.farm] if crew.trips else 0.0
    if crew.trips:
        later = work.trips[crew.trip]
        score.fleet_cost += params.driving_cost * (out - later.approach)
        later.approach = out
        score.excess += breach(-_slack(travel, crew, trip))
    if crew.driver == driver_index:
        run = _unbroken_driving(params, crew, trip, out)
        _keep_driver(params, crew, trip, work.trips[crew.trip], score)
        crew.driven += out + trip.haul
        trip.way_home = 0.0
    else:
        trip.way_home = travel[trip.factory, driver.home]
        run = crew.driven = trip.haul + trip.way_home
        crew.driver, crew.ends = driver_index, trip.free + trip.way_home
        score.excess += breach(_overrun_alone(params, travel, lorry, driver, trip))
        if not (driver.counted or work.taken[driver_index]):
            score.fleet_cost += params.driver_cost + params.hired_cost * driver.hired
        work.taken[driver_index] = True
    crew.farm, crew.needed, crew.trip, crew.trips = trip.farm, trip.needed, index, crew.trips + 1
    crew.ahead = 0.0 if trip.rest_at_farm else run
    trip.lorry, trip.driver, trip.rest_before = lorry_index, driver_index, 0.0
    trip.approach, trip.commute = travel[lorry.place, trip.farm], travel[driver.place, lorry.place]
    trip.release = trip.needed - trip.approach - trip.commute
    driving = trip.commute + trip.approach + trip.haul + trip.way_home
    score.fleet_cost += params.driving_cost * driving


@inlined
def _keep_driver(params: Record, crew: Record, trip: Record, later: Record, score: Record) -> None:
    """The driver of `later` now takes `trip` first: drop its commute, and plan any break."""
    score.fleet_cost -= params.driving_cost * later.commute
    later.commute, later.release = 0.0, later.needed - later.approach - params.head_start
    spare = later.needed - later.approach - trip.free >= params.break_length - ROUNDING
    if spare and crew.driven + later.approach + 2 * trip.haul > params.break_after:
        later.rest_before = params.break_length


@no_refcount
def assign_fleet(day: DayArrays, work: WorkArrays, fleet_rule: int) -> None:
    """Give each open trip a lorry and a driver, and add the fleet's part to the score.

    `score_factories` must have sorted the trips by arrival. A trip that no known lorry or driver
    can take gets a hired one, so this always ends with a complete timetable.
    """
    params, score = day.params[0], work.score[0]
    _clear(work, score)
    spare_lorry, spare_driver = params.known_lorries, params.known_drivers
    for position in range(score.trips - 1, -1, -1):
        index = work.by_arrival[position]
        if index < params.started:
            continue
        trip = work.trips[index]
        lorry, cost, stays = _best_in_use(day, work, trip, fleet_rule)
        # Unused lorries are looked at only if the best in use needs a relief driver or worse, or is
        # not the one that the trip prefers, whose cost is negative.
        if cost >= RELIEF or (cost >= 0 and trip.preferred_lorry != NOBODY):
            unused, unused_cost = _best_unused(day, work, trip, fleet_rule)
            if unused_cost < cost:
                lorry, stays = unused, False
        if trip.pinned and trip.preferred_lorry != NOBODY and lorry != trip.preferred_lorry:
            lorry, stays = trip.preferred_lorry, False
            score.excess += breach(1.0)
        if lorry == NOBODY:
            lorry, spare_lorry = spare_lorry, spare_lorry + 1
            _hire(work.lorries[lorry], trip.factory, params.now, params.large)
            score.excess += breach(trip.capacity - params.large)
        if stays:
            driver = work.crews[work.crew_of[lorry]].driver
        else:
            driver = _free_driver(day, work, work.lorries[lorry], trip, spare_driver)
            if driver == spare_driver:
                _hire(work.drivers[driver], work.lorries[lorry].place, params.now, 0)
                spare_driver += 1
        if trip.pinned and trip.preferred_driver != NOBODY and driver != trip.preferred_driver:
            score.excess += breach(1.0)
        _assign_trip(day, work, index, lorry, driver)
    score.cost += score.fleet_cost

    # Give the search a slope towards fewer lorries: see GUIDE_SHARE.
    for position in range(score.crews):
        crew = work.crews[position]
        resource = work.lorries[crew.lorry]
        if not resource.counted:
            worth = params.lorry_cost + params.hired_cost * resource.hired
            score.guide -= GUIDE_SHARE * worth * GUIDE_DECAY**crew.trips


@inlined
def _clear(work: WorkArrays, score: Record) -> None:
    for position in range(score.crews):
        work.crew_of[work.crews[position].lorry] = NOBODY
    for index in range(len(work.taken)):
        work.taken[index] = False
    score.crews, score.fleet_cost = 0, 0.0

"""A lorry and a driver for every trip, chosen greedily from the last arrival to the first.

Backwards, a lorry's first trip is its last of the day, so it is easily made to end at its base.
A driver keeps to one lorry, and is relieved only where that lorry's day begins.
"""

import math

from optimizer.catching.records import (
    LARGE_FIRST,
    LEAST_SLACK,
    MOST_SLACK,
    NOBODY,
    ROUNDING,
    SHARE_LORRIES,
    Day,
    Record,
    Table,
    Work,
)
from optimizer.catching.shifts import breach, ready_for
from optimizer.compiled.inlining import inlined, no_refcount

# Ways to crew a trip if no driver on the road can take it, best first.
# Within a tier, minutes of empty driving and of slack decide.
TIER = 1e6
RELIEF, FRESH_LORRY, FOREIGN, HIRED_LORRY = TIER, 2 * TIER, 3 * TIER, 5 * TIER
# A search sees a lorry with few trips as partly saved already.
GUIDE_SHARE, GUIDE_DECAY = 0.8, 0.6


@inlined
def _overrun(
    rules: Record,
    travel: Table,
    lorry: Record,
    driver: Record,
    trip: Record,
    ends: float,
    driven: float,
    ahead: float,
) -> float:
    """By how much a limit is broken if the driver's day begins with `trip`, and `ends` at home."""
    commute, out = travel[driver.place, lorry.place], travel[lorry.place, trip.farm]
    sets_out = trip.needed - out - commute
    ready = max(ready_for(lorry, trip.farm) - commute, ready_for(driver, trip.farm))
    since = 0.0 if sets_out - driver.free >= rules.break_length else driver.since_break
    shift = ends - min(driver.began, sets_out) - rules.shift
    driving = driver.driven + commute + out + driven - rules.driving
    unbroken = since + commute + out + ahead - rules.break_after
    return float(max(max(ready - sets_out, shift), max(driving, unbroken)))


@inlined
def _overrun_alone(
    rules: Record, travel: Table, lorry: Record, driver: Record, trip: Record
) -> float:
    """The same for a driver who has no later trip."""
    way_home = travel[trip.factory, driver.home]
    driven = trip.haul + way_home
    ahead = 0.0 if trip.rest_at_farm else driven
    overrun = _overrun(rules, travel, lorry, driver, trip, trip.free + way_home, driven, ahead)
    return float(max(overrun, driven - rules.break_after))


@inlined
def _run_on(rules: Record, crew: Record, trip: Record, out: float) -> float:
    """The unbroken driving from a trip's farm onwards, if the crew's driver takes it too."""
    rests = crew.needed - out - trip.free >= rules.break_length - ROUNDING
    return float(trip.haul + (0.0 if rests else out + crew.ahead))


@inlined
def _can_keep_driver(
    rules: Record, travel: Table, crew: Record, lorry: Record, driver: Record, trip: Record
) -> bool:
    out = travel[trip.factory, crew.farm]
    run = _run_on(rules, crew, trip, out)
    if max(run, out + crew.ahead) > rules.break_after + ROUNDING:
        return False
    driven, ahead = crew.driven + out + trip.haul, 0.0 if trip.rest_at_farm else run
    return _overrun(rules, travel, lorry, driver, trip, crew.ends, driven, ahead) <= ROUNDING


@inlined
def _slack(travel: Table, crew: Record, trip: Record) -> float:
    return float(crew.needed - travel[trip.factory, crew.farm] - trip.free)


@inlined
def _may_take(lorry: Record, index: int, trip: Record) -> bool:
    return bool(
        lorry.capacity >= trip.capacity and (not lorry.reserved or index == trip.wished_lorry)
    )


@inlined
def _hire(unit: Record, place: int, now: float, capacity: int) -> None:
    unit.home = unit.place = place
    unit.capacity, unit.turned = capacity, now


@no_refcount
def _free_driver(day: Day, work: Work, lorry: Record, trip: Record, spare: int) -> int:
    """The best driver with no later trip to take `trip`: `spare`, who is hired, if none can."""
    rules, best, least = day.rules[0], spare, math.inf
    for index in range(rules.known_drivers):
        driver = work.drivers[index]
        if work.taken[index] or (driver.reserved and index != trip.wished_driver):
            continue
        if index == trip.wished_driver and trip.pinned:
            return index
        cost = day.travel[driver.place, lorry.place] + day.travel[trip.factory, driver.home]
        if not driver.counted:
            cost += TIER if driver.hired else 1.0
        if index == trip.wished_driver:
            cost = -1.0
        if cost < least and _overrun_alone(rules, day.travel, lorry, driver, trip) <= ROUNDING:
            best, least = index, cost
    return best


@inlined
def _fit(
    travel: Table, crew: Record, lorry: Record, trip: Record, style: int, position: int
) -> float:
    """How well a lorry in use suits a trip, in minutes; lower is better."""
    detour = travel[trip.factory, crew.farm] - travel[lorry.home, crew.farm]
    cost = 2.0 * max(detour, 0.0) + 0.01 * position
    if not style & LARGE_FIRST:
        cost += 100.0 * (lorry.capacity - trip.capacity)
    if style & MOST_SLACK:
        cost -= min(_slack(travel, crew, trip), 60.0)
    elif style & LEAST_SLACK:
        cost += _slack(travel, crew, trip)
    return float(cost + 1000.0)


@inlined
def _best_in_use(day: Day, work: Work, trip: Record, style: int) -> tuple[int, float, bool]:
    """The best lorry that has later trips, its tier and cost, and whether its driver stays."""
    rules, travel = day.rules[0], day.travel
    best, least, stays = NOBODY, math.inf, False
    for position in range(work.score[0].crews):
        crew = work.crews[position]
        if _slack(travel, crew, trip) < -ROUNDING:
            continue
        lorry = work.lorries[crew.lorry]
        if not _may_take(lorry, crew.lorry, trip):
            continue
        cost = _fit(travel, crew, lorry, trip, style, position)
        if crew.lorry == trip.wished_lorry:
            cost = -2 * TIER
        elif trip.factory != lorry.home and not style & SHARE_LORRIES:
            cost += FOREIGN
        if cost >= least:
            continue
        can_relieve = trip.factory == lorry.place
        wants_other = crew.lorry == trip.wished_lorry and _wants_other(work, crew, trip)
        keeps = not (wants_other and can_relieve) and _can_keep_driver(
            rules, travel, crew, lorry, work.drivers[crew.driver], trip
        )
        if not keeps:
            out = travel[lorry.place, trip.farm]
            in_time = ready_for(lorry, trip.farm) + out <= trip.needed + ROUNDING
            cost += RELIEF if can_relieve and in_time else math.inf
        if cost < least:
            best, least, stays = crew.lorry, cost, keeps
    return best, least, stays


@inlined
def _wants_other(work: Work, crew: Record, trip: Record) -> bool:
    wished = trip.wished_driver
    return bool(wished != NOBODY and wished != crew.driver and not work.taken[wished])


@no_refcount
def _best_unused(day: Day, work: Work, trip: Record, style: int) -> tuple[int, float]:
    """The best lorry to end its day with a trip, with its tier and cost."""
    best, least = NOBODY, math.inf
    for index in range(day.rules[0].known_lorries):
        lorry = work.lorries[index]
        if work.crew_of[index] != NOBODY or not _may_take(lorry, index, trip):
            continue
        there = ready_for(lorry, trip.farm) + day.travel[lorry.place, trip.farm]
        if lorry.home != trip.factory or there > trip.needed + ROUNDING:
            continue
        cost = -lorry.capacity if style & LARGE_FIRST else lorry.capacity
        if index == trip.wished_lorry:
            cost = -2 * TIER
        elif not lorry.counted:
            cost += HIRED_LORRY if lorry.hired else FRESH_LORRY
        if cost < least:
            best, least = index, cost
    return best, least


@inlined
def _board(day: Day, work: Work, index: int, lorry_index: int, driver_index: int) -> None:
    """Put a trip ahead of a lorry's others, and add what that costs."""
    rules, travel, score, trip = day.rules[0], day.travel, work.score[0], work.trips[index]
    lorry, driver = work.lorries[lorry_index], work.drivers[driver_index]
    if work.crew_of[lorry_index] == NOBODY:
        work.crew_of[lorry_index] = score.crews
        crew = work.crews[score.crews]
        crew.lorry, crew.driver, crew.trips = lorry_index, NOBODY, 0
        score.crews += 1
        if not lorry.counted:
            score.fleet_cost += rules.lorry_cost + rules.hired_cost * lorry.hired
    crew = work.crews[work.crew_of[lorry_index]]
    out = travel[trip.factory, crew.farm] if crew.trips else 0.0
    if crew.trips:
        later = work.trips[crew.trip]
        score.fleet_cost += rules.driving_cost * (out - later.approach)
        later.approach = out
        score.excess += breach(-_slack(travel, crew, trip))
    if crew.driver == driver_index:
        run = _run_on(rules, crew, trip, out)
        _hand_on(rules, crew, trip, work.trips[crew.trip], score)
        crew.driven += out + trip.haul
        trip.way_home = 0.0
    else:
        trip.way_home = travel[trip.factory, driver.home]
        run = crew.driven = trip.haul + trip.way_home
        crew.driver, crew.ends = driver_index, trip.free + trip.way_home
        score.excess += breach(_overrun_alone(rules, travel, lorry, driver, trip))
        if not (driver.counted or work.taken[driver_index]):
            score.fleet_cost += rules.driver_cost + rules.hired_cost * driver.hired
        work.taken[driver_index] = True
    crew.farm, crew.needed, crew.trip, crew.trips = trip.farm, trip.needed, index, crew.trips + 1
    crew.ahead = 0.0 if trip.rest_at_farm else run
    trip.lorry, trip.driver, trip.rest_before = lorry_index, driver_index, 0.0
    trip.approach, trip.commute = travel[lorry.place, trip.farm], travel[driver.place, lorry.place]
    trip.release = trip.needed - trip.approach - trip.commute
    driving = trip.commute + trip.approach + trip.haul + trip.way_home
    score.fleet_cost += rules.driving_cost * driving


@inlined
def _hand_on(rules: Record, crew: Record, trip: Record, later: Record, score: Record) -> None:
    """The `later` trip is no longer its driver's first."""
    score.fleet_cost -= rules.driving_cost * later.commute
    later.commute, later.release = 0.0, later.needed - later.approach - rules.head_start
    spare = later.needed - later.approach - trip.free >= rules.break_length - ROUNDING
    if spare and crew.driven + later.approach + 2 * trip.haul > rules.break_after:
        later.rest_before = rules.break_length


@no_refcount
def staff(day: Day, work: Work, style: int) -> None:
    """Crew the open trips, which `queue_up` has ranked, and add the fleet's part to the score."""
    rules, score = day.rules[0], work.score[0]
    _clear(work, score)
    spare_lorry, spare_driver = rules.known_lorries, rules.known_drivers
    for position in range(score.trips - 1, -1, -1):
        index = work.by_arrival[position]
        if index < rules.history:
            continue
        trip = work.trips[index]
        lorry, cost, stays = _best_in_use(day, work, trip, style)
        if cost >= RELIEF or (cost >= 0 and trip.wished_lorry != NOBODY):
            unused, unused_cost = _best_unused(day, work, trip, style)
            if unused_cost < cost:
                lorry, stays = unused, False
        if trip.pinned and trip.wished_lorry != NOBODY and lorry != trip.wished_lorry:
            lorry, stays = trip.wished_lorry, False
            score.excess += breach(1.0)
        if lorry == NOBODY:
            lorry, spare_lorry = spare_lorry, spare_lorry + 1
            _hire(work.lorries[lorry], trip.factory, rules.now, rules.large)
            score.excess += breach(trip.capacity - rules.large)
        if stays:
            driver = work.crews[work.crew_of[lorry]].driver
        else:
            driver = _free_driver(day, work, work.lorries[lorry], trip, spare_driver)
            if driver == spare_driver:
                _hire(work.drivers[driver], work.lorries[lorry].place, rules.now, 0)
                spare_driver += 1
        if trip.pinned and trip.wished_driver != NOBODY and driver != trip.wished_driver:
            score.excess += breach(1.0)
        _board(day, work, index, lorry, driver)
    score.cost += score.fleet_cost
    for position in range(score.crews):
        crew = work.crews[position]
        unit = work.lorries[crew.lorry]
        if not unit.counted:
            worth = rules.lorry_cost + rules.hired_cost * unit.hired
            score.guide -= GUIDE_SHARE * worth * GUIDE_DECAY**crew.trips


@inlined
def _clear(work: Work, score: Record) -> None:
    for position in range(score.crews):
        work.crew_of[work.crews[position].lorry] = NOBODY
    for index in range(len(work.taken)):
        work.taken[index] = False
    score.crews, score.fleet_cost = 0, 0.0

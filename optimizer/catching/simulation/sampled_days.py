"""Simulates a timetable, with its lorries and drivers, on sampled days.

Each resource keeps its planned sequence, and no load is caught early. So one pass in order of
planned catch start hands on every delay, and no event queue is needed.
"""

from optimizer.catching.records import NOBODY, DayArrays, Record, Records, WorkArrays
from optimizer.catching.simulation.evaluation import lateness, sort_by
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel

# Less than this is rounding, not a dry line or an overrun.
NOTICEABLE = 1e-6


@inlined
def _duration(minutes: float, factor: float, fails: float, repair: float) -> float:
    """A task's sampled minutes, with a repair if it outlasts the time to failure."""
    return minutes * factor + (repair if minutes * factor > fails else 0.0)


@inlined
def _over(amount: float, limit: float) -> float:
    return amount - limit if amount > limit + NOTICEABLE else 0.0


@inlined
def _draws_of(samples: Records, sample: int, trip: Record) -> Record:
    """A load's draws, found by squad and slot, so that other squads' moves do not change them.

    A squad with more than seven loads shares draws with the next squad's first ones.
    """
    return samples[sample, (trip.squad * 7 + trip.slot) % samples.shape[1]]


@inlined
def _means_of(samples: Records, sample: int, resource: int) -> Record:
    """The record whose BY_RESOURCE fields are those of a squad, lorry or factory."""
    return samples[sample, min(resource, samples.shape[1] - 1)]


@inlined
def _driving(minutes: float, factor: float, fails: float, repair: float, lorry: Record) -> float:
    factor *= lorry.drive_mean
    return _duration(minutes, factor, fails * lorry.lorry_uptime, repair * lorry.lorry_repair)


@kernel
def simulate_days(day: DayArrays, work: WorkArrays, samples: Records) -> float:
    """Write the days' means of the timed metrics into the score, and give their cost."""
    params, score = day.params[0], work.score[0]
    for index in range(score.trips):
        work.keys[index] = work.trips[index].catch_start
    sort_by(work.keys, work.by_catch, score.trips)
    score.idle = score.max_wait = score.dry = score.long_waits = 0.0
    score.overtime = score.lateness = 0.0
    share = 1.0 / len(samples)
    for sample in range(len(samples)):
        _reset(day, work)
        _drive(day, work, samples, sample)
        score.overtime += share * _overtime(day, work)
        _process(day, work, samples, sample, share)
    cost = params.idle_cost * score.idle + params.wait_cost * score.max_wait
    cost += params.dry_cost * score.dry + params.long_wait_cost * score.long_waits
    return float(
        cost + params.overtime_cost * score.overtime + params.lateness_cost * score.lateness
    )


@inlined
def _reset(day: DayArrays, work: WorkArrays) -> None:
    for index in range(len(day.squads)):
        work.squad_clocks[index].place = NOBODY
    for index in range(day.params[0].started, work.score[0].trips):
        trip = work.trips[index]
        work.lorry_clocks[trip.lorry].free = work.lorries[trip.lorry].free
        work.driver_clocks[trip.driver].place = NOBODY


@inlined
def _drive(day: DayArrays, work: WorkArrays, samples: Records, sample: int) -> None:
    """Simulate squads, lorries and drivers for one day. Leave each trip's arrival in `keys`."""
    params = day.params[0]
    for position in range(work.score[0].trips):
        index = work.by_catch[position]
        trip = work.trips[index]
        if index < params.started:
            work.keys[index] = trip.arrival
            continue
        draw = _draws_of(samples, sample, trip)
        of_squad = _means_of(samples, sample, trip.squad)
        of_lorry = _means_of(samples, sample, trip.lorry)
        squad, lorry = work.squad_clocks[trip.squad], work.lorry_clocks[trip.lorry]
        driver = work.driver_clocks[trip.driver]
        if squad.place == NOBODY:
            squad.place = day.squads[trip.squad].place
            squad.free = trip.catch_start - day.travel[squad.place, trip.farm]
            squad.began = min(day.squads[trip.squad].began, squad.free)
        if driver.place == NOBODY:
            _clock_in(driver, work.drivers[trip.driver], trip)
        sets_out = max(driver.free + trip.rest_before, trip.release)
        approach = _driving(
            trip.approach, draw.approach, draw.approach_fails, draw.approach_repair, of_lorry
        )
        lorry_there = max(sets_out + trip.commute, lorry.free) + approach + trip.rest_at_farm
        squad_there = (
            squad.free
            + day.travel[squad.place, trip.farm] * draw.squad_travel * of_squad.squad_travel_mean
        )
        start = max(trip.catch_start, max(lorry_there, squad_there))
        catching = trip.modules * params.catch * draw.catch * of_squad.catch_mean
        squad.place, squad.free = trip.farm, start + catching
        haul = _driving(trip.haul, draw.haul, draw.haul_fails, draw.haul_repair, of_lorry)
        arrival = squad.free + haul
        lorry.free = driver.free = arrival + params.unload * draw.unload * of_lorry.unload_mean
        pace = of_lorry.drive_mean
        driver.driven += (
            trip.commute + trip.approach * draw.approach * pace + trip.haul * draw.haul * pace
        )
        driver.way_home = trip.way_home
        work.keys[index] = arrival


@inlined
def _clock_in(clock: Record, driver: Record, trip: Record) -> None:
    clock.place, clock.free, clock.driven = driver.place, driver.free, driver.driven
    sets_out = trip.catch_start - trip.rest_at_farm - trip.approach - trip.commute
    clock.began = min(driver.began, sets_out)


@inlined
def _overtime(day: DayArrays, work: WorkArrays) -> float:
    """The minutes by which squads and drivers overran their limits on the day just driven."""
    params, total = day.params[0], 0.0
    for index in range(len(day.squads)):
        squad, clock = day.squads[index], work.squad_clocks[index]
        if clock.place != NOBODY:
            home = clock.free + day.travel[clock.place, squad.home]
            total += _over(home - clock.began, squad.longest)
    for index in range(params.started, work.score[0].trips):
        clock = work.driver_clocks[work.trips[index].driver]
        if clock.place != NOBODY:
            total += _over(clock.free + clock.way_home - clock.began, params.shift)
            total += _over(clock.driven + clock.way_home, params.driving)
            clock.place = NOBODY  # so that a driver with several trips counts once
    return total


@inlined
def _process(day: DayArrays, work: WorkArrays, samples: Records, sample: int, share: float) -> None:
    """Run the day's arrivals through the lines, and add `share` of each metric to the score."""
    score, idle, longest = work.score[0], 0.0, 0.0
    sort_by(work.keys, work.by_arrival, score.trips)
    for index in range(len(day.factories)):
        work.line_clocks[index].free = day.factories[index].opens
    for position in range(score.trips):
        index = work.by_arrival[position]
        trip, arrival = work.trips[index], work.keys[index]
        factory, line = day.factories[trip.factory], work.line_clocks[trip.factory]
        start, minutes = max(line.free, arrival), trip.modules * factory.pace
        idle += _over(arrival, line.free)
        longest = max(longest, start - arrival)
        score.long_waits += share * (start - arrival > factory.max_wait + NOTICEABLE)
        if start >= day.params[0].now:
            draw, own = _draws_of(samples, sample, trip), _means_of(samples, sample, trip.factory)
            fails = draw.line_fails * own.factory_uptime
            repair = draw.line_repair * own.factory_repair
            minutes = _duration(minutes, draw.line * own.line_mean, fails, repair)
        line.free = work.finished[trip.order] = start + minutes
    score.idle += share * idle
    score.dry += share * (idle > 0)
    score.max_wait += share * longest
    score.lateness += share * lateness(day, work.finished)

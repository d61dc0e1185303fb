"""Plays a crewed timetable through sampled futures, with every delay handed on."""

from optimizer.catching.intake import lateness, sort_by
from optimizer.catching.records import NOBODY, Day, Record, Records, Work
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel

# Less than this is rounding, not a dry line or an overrun.
NOTICEABLE = 1e-6


@inlined
def _lasts(minutes: float, factor: float, fails: float, repair: float) -> float:
    return minutes * factor + (repair if minutes * factor > fails else 0.0)


@inlined
def _over(amount: float, limit: float) -> float:
    return amount - limit if amount > limit + NOTICEABLE else 0.0


@inlined
def _luck_of(luck: Records, future: int, trip: Record) -> Record:
    """A load keeps its luck when other squads' work changes."""
    return luck[future, (trip.squad * 7 + trip.slot) % luck.shape[1]]


@inlined
def _means_of(luck: Records, future: int, resource: int) -> Record:
    return luck[future, min(resource, luck.shape[1] - 1)]


@inlined
def _driving(minutes: float, factor: float, fails: float, repair: float, lorry: Record) -> float:
    factor *= lorry.drive_mean
    return _lasts(minutes, factor, fails * lorry.lorry_uptime, repair * lorry.lorry_repair)


@kernel
def rehearse(day: Day, work: Work, luck: Records) -> float:
    """Write the means of the timed metrics over the futures into the score, and give their cost."""
    rules, score = day.rules[0], work.score[0]
    for index in range(score.trips):
        work.keys[index] = work.trips[index].catch_start
    sort_by(work.keys, work.by_catch, score.trips)
    score.idle = score.max_wait = score.dry = score.long_waits = 0.0
    score.overtime = score.lateness = 0.0
    share = 1.0 / len(luck)
    for future in range(len(luck)):
        _reset(day, work)
        _drive(day, work, luck, future)
        score.overtime += share * _overtime(day, work)
        _process(day, work, luck, future, share)
    cost = rules.idle_cost * score.idle + rules.wait_cost * score.max_wait
    cost += rules.dry_cost * score.dry + rules.long_wait_cost * score.long_waits
    return float(cost + rules.overtime_cost * score.overtime + rules.lateness_cost * score.lateness)


@inlined
def _reset(day: Day, work: Work) -> None:
    for index in range(len(day.squads)):
        work.squad_clocks[index].place = NOBODY
    for index in range(day.rules[0].history, work.score[0].trips):
        trip = work.trips[index]
        work.lorry_clocks[trip.lorry].free = work.lorries[trip.lorry].free
        work.driver_clocks[trip.driver].place = NOBODY


@inlined
def _drive(day: Day, work: Work, luck: Records, future: int) -> None:
    """Leave each trip's arrival in `keys`."""
    rules = day.rules[0]
    for position in range(work.score[0].trips):
        index = work.by_catch[position]
        trip = work.trips[index]
        if index < rules.history:
            work.keys[index] = trip.arrival
            continue
        draw = _luck_of(luck, future, trip)
        of_squad = _means_of(luck, future, trip.squad)
        of_lorry = _means_of(luck, future, trip.lorry)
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
            squad.free + day.travel[squad.place, trip.farm] * draw.walk * of_squad.walk_mean
        )
        start = max(trip.catch_start, max(lorry_there, squad_there))
        catching = trip.modules * rules.catch * draw.catch * of_squad.catch_mean
        squad.place, squad.free = trip.farm, start + catching
        haul = _driving(trip.haul, draw.haul, draw.haul_fails, draw.haul_repair, of_lorry)
        arrival = squad.free + haul
        lorry.free = driver.free = arrival + rules.unload * draw.unload * of_lorry.unload_mean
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
def _overtime(day: Day, work: Work) -> float:
    rules, total = day.rules[0], 0.0
    for index in range(len(day.squads)):
        squad, clock = day.squads[index], work.squad_clocks[index]
        if clock.place != NOBODY:
            home = clock.free + day.travel[clock.place, squad.home]
            total += _over(home - clock.began, squad.longest)
    for index in range(rules.history, work.score[0].trips):
        clock = work.driver_clocks[work.trips[index].driver]
        if clock.place != NOBODY:
            total += _over(clock.free + clock.way_home - clock.began, rules.shift)
            total += _over(clock.driven + clock.way_home, rules.driving)
            clock.place = NOBODY
    return total


@inlined
def _process(day: Day, work: Work, luck: Records, future: int, share: float) -> None:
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
        if start >= day.rules[0].now:
            draw, own = _luck_of(luck, future, trip), _means_of(luck, future, trip.factory)
            fails = draw.line_fails * own.factory_uptime
            repair = draw.line_repair * own.factory_repair
            minutes = _lasts(minutes, draw.line * own.line_mean, fails, repair)
        line.free = work.finished[trip.order] = start + minutes
    score.idle += share * idle
    score.dry += share * (idle > 0)
    score.max_wait += share * longest
    score.lateness += share * lateness(day, work.finished)

"""Runs the stages' own simulators over many days, each fed by what the stage before it did."""

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel
from optimizer.delivery.dispatch import MIXING, REST, TRAVEL
from optimizer.jobshop.arrays import Ints, Luck, Records, Schedule, Shop
from optimizer.jobshop.decoder import Floor, simulate
from optimizer.warehouse.days import Site, run_days
from optimizer.warehouse.futures import Futures
from optimizer.warehouse.plant import Indices, Lines


@kernel
def run_shop(
    shop: Shop,
    luck: Luck,
    floor: Floor,
    schedule: Schedule,
    birds: Floats,
    first: int,
    times: Records,
) -> float:
    """Fill a row of `times` for each day from `first`. Gives the shop's own cost on the last."""
    today, cost = Schedule(schedule.order, schedule.option, np.empty(len(schedule.hold))), 0.0
    for row in range(len(times)):
        for index in range(len(today.hold)):
            today.hold[index] = max(schedule.hold[index], birds[first + row, index])
        cost = simulate(shop, luck, floor, today, first + row)
        for index in range(len(today.hold)):
            times[row, index] = floor.times[index]
    return cost


@kernel
def list_runs(
    schedule: Schedule,
    made: Records,
    ways: Records,
    lines: Lines,
    minutes: Floats,
    first: int,
    times: Records,
    runs: Records,
) -> None:
    """Write each day's production plan into the last places of its row of `runs`.

    `made` is by operation, and has no pallets for one that makes none. `ways` is by option.
    """
    for row in range(len(times)):
        place = runs.shape[1]
        for position in range(len(schedule.order) - 1, -1, -1):
            index = schedule.order[position]
            if made[index].count:
                place -= 1
                runs[row, place] = made[index]
                run, way = runs[row, place], schedule.option[index]
                run.line, run.start = ways[way].line, times[row, index].start
                run.minutes = minutes[way, first + row]
                if ways[way].pauses:
                    run.minutes = _minutes_up(lines, run.line, run.start, times[row, index].end)


@inlined
def _minutes_up(lines: Lines, line: int, start: float, end: float) -> float:
    minutes = end - start
    for index in range(lines.stops[line].first, lines.stops[line].stop):
        window = lines.windows[index]
        minutes -= max(0.0, min(end, window.end) - max(start, window.start))
    return max(0.0, minutes)


@kernel
def run_docks(
    site: Site,
    futures: Futures,
    runs: Records,
    sequence: Indices,
    first: int,
    metrics: Floats,
    stays: Records,
) -> None:
    """A row of `runs`, `metrics` and `stays` is a day, from the future `first` on."""
    for row in range(len(runs)):
        day = first + row
        lines = Lines(runs[row], site.lines.stops, site.lines.windows, site.lines.availability)
        future = Futures(
            futures.breakdowns[day : day + 1], futures.tasks, futures.offsets[day : day + 1]
        )
        today = Site(site.plant, lines, site.day, site.floor)
        run_days(today, future, sequence, metrics[row : row + 1])
        for order in range(stays.shape[1]):
            stays[row, order] = site.floor.times[order]


@inlined
def _soonest(free: Floats) -> int:
    chosen = 0
    for index in range(1, len(free)):
        if free[index] < free[chosen]:
            chosen = index
    return chosen


@inlined
def _sort_by(ready: Floats, queue: Ints) -> None:
    """By insertion, as one day's order is much like the next's."""
    for position in range(1, len(queue)):
        order, place = queue[position], position
        while place and ready[queue[place - 1]] > ready[order]:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = order


@kernel
def run_rounds(
    minutes: Floats,
    earliest: Floats,
    ready: Floats,
    queue: Ints,
    mixers: Floats,
    vehicles: Floats,
    arrivals: Floats,
) -> None:
    """The orders in `queue` take a mixer and a vehicle as they become ready, a day to a row."""
    for day in range(len(ready)):
        mixer_free, vehicle_free = mixers.copy(), vehicles.copy()
        _sort_by(ready[day], queue)
        for order in queue:
            mixing, travel = minutes[day, order, MIXING], minutes[day, order, TRAVEL]
            mixer, vehicle = _soonest(mixer_free), _soonest(vehicle_free)
            leaves = ready[day, order]
            if mixing > 0:
                leaves = max(leaves, mixer_free[mixer]) + mixing
            needs_vehicle = travel + minutes[day, order, REST] > 0
            if needs_vehicle:
                leaves = max(leaves, vehicle_free[vehicle])
            arrivals[day, order] = max(leaves + travel, earliest[order])
            if needs_vehicle:
                vehicle_free[vehicle] = arrivals[day, order] + minutes[day, order, REST]
            if mixing > 0:
                mixer_free[mixer] = leaves

"""Runs the stages' own simulators over many days, each fed by what the stage before it did."""

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.downtime import Downtime, minutes_up
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel
from optimizer.delivery.simulation.dispatch import MIXING, REST, TRAVEL
from optimizer.jobshop.arrays import Ints, Records, Schedule, Shop, ShopSamples
from optimizer.jobshop.simulation.decoder import FloorState, simulate
from optimizer.warehouse.arrays import Indices, LineArrays
from optimizer.warehouse.sampling import WarehouseSamples
from optimizer.warehouse.simulation.lift_by_lift import LiftModel, run_days


@kernel
def run_shop(
    shop: Shop,
    samples: ShopSamples,
    floor: FloorState,
    schedule: Schedule,
    birds: Floats,
    first: int,
    times: Records,
) -> float:
    """Simulates a schedule on the days from `first`. Gives the shop's own cost on the last.

    It fills `times`, by day and operation. `birds` has the minute before which an operation cannot
    start, by day (counted from 0, not from `first`) and operation.
    """
    today = Schedule(schedule.order, schedule.option, np.empty(len(schedule.hold)), schedule.person)
    cost = 0.0
    for row in range(len(times)):
        for index in range(len(today.hold)):
            today.hold[index] = max(schedule.hold[index], birds[first + row, index])
        cost = simulate(shop, samples, floor, today, first + row)
        for index in range(len(today.hold)):
            times[row, index] = floor.times[index]
    return cost


@kernel
def list_runs(
    schedule: Schedule,
    made: Records,
    options: Records,
    downtime: Downtime,
    minutes: Floats,
    first: int,
    times: Records,
    runs: Records,
) -> None:
    """Turns the job shop's `times` into the warehouse's production runs, a day to a row.

    The runs fill the last places of each row of `runs`, after those that have already started.
    `made` is by operation, and has no pallets for one that makes none. `options` is by option.
    `minutes` has the processing times by option and day, and the first row is the day `first`.
    """
    for row in range(len(times)):
        place = runs.shape[1]
        for position in range(len(schedule.order) - 1, -1, -1):
            index = schedule.order[position]
            if made[index].count:
                place -= 1
                runs[row, place] = made[index]
                run, option = runs[row, place], schedule.option[index]
                run.line, run.start = options[option].line, times[row, index].start
                run.minutes = minutes[option, first + row]
                if options[option].pauses:
                    run.minutes = minutes_up(downtime, run.line, run.start, times[row, index].end)


@kernel
def run_docks(
    model: LiftModel,
    samples: WarehouseSamples,
    runs: Records,
    sequence: Indices,
    first: int,
    metrics: Floats,
    stays: Records,
) -> None:
    """Simulates the docks on the days from `first`, each with its own production runs.

    A row of `runs`, `metrics` and `stays` is a day. The last two are filled, `stays` by order.
    """
    for row in range(len(runs)):
        day = first + row
        lines = LineArrays(runs[row], model.lines.downtime, model.lines.availability)
        sample = WarehouseSamples(
            samples.breakdowns[day : day + 1], samples.tasks, samples.offsets[day : day + 1]
        )
        today = LiftModel(model.plant, lines, model.production, model.state)
        run_days(today, sample, sequence, metrics[row : row + 1])
        for order in range(stays.shape[1]):
            stays[row, order] = model.state.times[order]


@inlined
def _first_free(free: Floats) -> int:
    chosen = 0
    for index in range(1, len(free)):
        if free[index] < free[chosen]:
            chosen = index
    return chosen


@inlined
def _sort_by(ready: Floats, queue: Ints) -> None:
    """Insertion sort, which is quick here because one day's order is much like the next's."""
    for position in range(1, len(queue)):
        order, place = queue[position], position
        while place and ready[queue[place - 1]] > ready[order]:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = order


@kernel
def run_deliveries(
    minutes: Floats,
    earliest: Floats,
    ready: Floats,
    queue: Ints,
    mixers: Floats,
    vehicles: Floats,
    arrivals: Floats,
) -> None:
    """List scheduling: each order of `queue`, once ready, takes the first free mixer and vehicle.

    `ready` and `arrivals`, which is filled, are by day and order, and `minutes` also by part of the
    delivery. `mixers` and `vehicles` have the minute from which each is free. A vehicle that comes
    before an order's `earliest` waits until then.
    """
    for day in range(len(ready)):
        mixer_free, vehicle_free = mixers.copy(), vehicles.copy()
        _sort_by(ready[day], queue)
        for order in queue:
            mixing, travel = minutes[day, order, MIXING], minutes[day, order, TRAVEL]
            mixer, vehicle = _first_free(mixer_free), _first_free(vehicle_free)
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

"""The search for a plan that suits a floor that dispatches.

Such a floor takes only the machines, the people and the order of the starts from a plan. So a
candidate is timetabled, and the floor then follows that timetable on sampled days. It is a local
search with paired sequential tests: a move is dropped as soon as it is behind on the days so far,
and kept only if its gain over all the days stands out from their noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, signed
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.jobshop.arrays import NONE, Ints, Schedule, Shop, ShopSamples, copy_of
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.sampling import sample_days
from optimizer.jobshop.simulation.decoder import simulate
from optimizer.jobshop.simulation.dispatcher import Dispatcher
from optimizer.jobshop.simulation.dispatching import (
    DispatchState,
    FloorRules,
    Instructions,
    day_cost,
    run_day,
)
from optimizer.search.context import Search
from scenarios.scenario import Scenario

# The timetable's own cost counts this much, so that it stays one that a planner can hand out.
NOMINAL_WEIGHT = 0.1
# There are as many sampled days as make about this many operations, within these limits.
SAMPLE_EFFORT, MIN_DAYS, MAX_DAYS = 60_000, 24, 96
FIRST_TEST = 3  # days before a move can be dropped
STANDARD_ERRORS = 1.0  # by which a move must be better
MAX_JUMP = 6  # places on a machine


class Trial(NamedTuple):
    """A schedule, with what the floor makes of it."""

    schedule: Schedule
    costs: Floats  # by day, with the timetable's share; day 0 is nominal and unused


def search_days(
    model: ShopModel, scenario: Scenario, new_rng: Callable[[], np.random.Generator]
) -> ShopSamples:
    """The days that score a candidate, from column 1 on. Where nothing is random there is one."""
    if not scenario.is_random:
        return ShopSamples(*(np.repeat(own, 2, axis=1) for own in model.nominal))
    count = int(np.clip(SAMPLE_EFFORT // len(model.options), MIN_DAYS, MAX_DAYS))
    return sample_days(model, scenario.settings, count, new_rng())


def refine(
    dispatcher: Dispatcher, scenario: Scenario, starts: list[Schedule], search: Search
) -> list[Schedule]:
    """The starts and what the search made of the best one, ranked on days that it did not use."""
    model = dispatcher.model

    def cost(schedule: Schedule, samples: ShopSamples) -> float:
        trial, days = _trial(schedule, samples), samples.minutes.shape[1] - 1
        arguments = (
            model.shop,
            samples,
            dispatcher.rules,
            dispatcher.by_plan(schedule),
            dispatcher.workspace(),
        )
        return float(_score(*arguments, trial, np.random.default_rng(0)) / days)

    samples, fresh = (search_days(model, scenario, search.rng) for _ in range(2))
    best = min(starts, key=lambda schedule: cost(schedule, samples))

    def island(_: int, rng: np.random.Generator, meter: Meter) -> Schedule:
        kept, tried = _trial(best, samples), _trial(best, samples)
        arguments = (
            model.shop,
            samples,
            dispatcher.rules,
            dispatcher.by_plan(best),
            dispatcher.workspace(),
        )
        _descend(*arguments, kept, tried, rng, meter)
        return kept.schedule

    return sorted([*search.run(island), *starts], key=lambda schedule: cost(schedule, fresh))


def _trial(schedule: Schedule, samples: ShopSamples) -> Trial:
    return Trial(copy_of(schedule), np.zeros(samples.minutes.shape[1]))


@kernel
def _instruct(
    shop: Shop, samples: ShopSamples, instructions: Instructions, state: DispatchState, trial: Trial
) -> float:
    """Timetable a schedule as the floor's orders. Gives the cost that is the same on every day."""
    times = state.floor.times
    nominal = simulate(shop, samples, state.floor, trial.schedule, signed(0))
    for place, index in enumerate(trial.schedule.order):
        option_index = instructions.option[index] = trial.schedule.option[index]
        instructions.planned[index] = instructions.values[option_index] = times[index].start
        instructions.numbers[index] = place
        instructions.person[index] = trial.schedule.person[index] = times[index].person
    # What the times alone do not explain is the cost of changes and of missed pins.
    return nominal - (1 - NOMINAL_WEIGHT) * day_cost(shop, times)


@kernel
def _score(
    shop: Shop,
    samples: ShopSamples,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    trial: Trial,
    rng: np.random.Generator,
) -> float:
    """Fill in a trial's costs, and give their sum."""
    fixed, total = _instruct(shop, samples, instructions, state, trial), 0.0
    for day in range(1, len(trial.costs)):
        trial.costs[day] = fixed + run_day(shop, samples, rules, instructions, state, day, rng)
        total += trial.costs[day]
    return total


@kernel
def _rival(shop: Shop, schedule: Schedule, place: int, step: int, jump: int) -> int:
    """The place of the `jump`th other job's operation with the same machine or person, one way."""
    index, found = schedule.order[place], place
    machine, job = shop.options[schedule.option[index]].machine, shop.operations[index].job
    while jump > 0 and 0 <= place + step < len(schedule.order):
        place += step
        other = schedule.order[place]
        is_rival = shop.options[schedule.option[other]].machine == machine
        is_rival |= schedule.person[other] == schedule.person[index] != NONE
        if is_rival and shop.operations[other].job != job:
            found, jump = place, jump - 1
    return found


@kernel
def _move(
    shop: Shop, schedule: Schedule, spare: Ints, carried: Ints, rng: np.random.Generator
) -> bool:
    """Give an operation another machine or person, or move it past others. False if it stays."""
    order = schedule.order
    place = below(rng, len(order))
    operation = shop.operations[order[place]]
    count = operation.end_option - operation.first_option
    if count > 1 and rng.random() < 0.4:
        own = schedule.option[order[place]] - operation.first_option
        other = (own + 1 + below(rng, count - 1)) % count
        schedule.option[order[place]] = operation.first_option + other
        return True
    option = shop.options[schedule.option[order[place]]]
    if option.end_crew > option.first_crew + 1 and rng.random() < 0.4:
        entry = option.first_crew + below(rng, option.end_crew - option.first_crew)
        person, schedule.person[order[place]] = (
            schedule.person[order[place]],
            shop.crews[entry].person,
        )
        return bool(person != schedule.person[order[place]])
    step = signed(1 if rng.random() < 0.5 else -1)
    target = _rival(shop, schedule, place, step, 1 + below(rng, 1 + below(rng, MAX_JUMP)))
    # What it waits for on the way, or what waits for it, moves along.
    for index in range(len(carried)):
        carried[index] = index == order[place]
    write, count = place, 0
    for read in range(place, target + step, step):
        if not carried[order[read]]:
            order[write] = order[read]
            write += step
            continue
        spare[count], operation = order[read], shop.operations[order[read]]
        count += 1
        first = operation.first_after if step > 0 else operation.first_before
        for arc in range(first, operation.end_after if step > 0 else operation.end_before):
            carried[shop.arcs[arc]] = True
    for item in range(count):
        order[write + item * step] = spare[item]
    return target != place


@kernel
def _descend(
    shop: Shop,
    samples: ShopSamples,
    rules: FloorRules,
    instructions: Instructions,
    state: DispatchState,
    kept: Trial,
    tried: Trial,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Improve `kept`. Each simulated day is an evaluation."""
    days = len(kept.costs) - 1
    total = _score(shop, samples, rules, instructions, state, kept, rng)
    while running(meter):
        report(meter, total / days)
        copy(kept.schedule.order, tried.schedule.order)
        copy(kept.schedule.option, tried.schedule.option)
        copy(kept.schedule.person, tried.schedule.person)
        spend(meter, 1.0)
        if not _move(shop, tried.schedule, state.order, state.blockers, rng):
            continue
        fixed = _instruct(shop, samples, instructions, state, tried)
        change, squares, done, first = 0.0, 0.0, 0, below(rng, days)
        while done < days and (done < FIRST_TEST or change < 0) and running(meter):
            day = 1 + (first + done) % days
            tried.costs[day] = fixed + run_day(shop, samples, rules, instructions, state, day, rng)
            difference = tried.costs[day] - kept.costs[day]
            change, squares, done = change + difference, squares + difference**2, done + 1
            spend(meter, 1.0)
        noise = math.sqrt(max(0.0, squares - change * change / done)) if done else 0.0
        if done == days and change + STANDARD_ERRORS * noise <= 0:
            copy(tried.schedule.order, kept.schedule.order)
            copy(tried.schedule.option, kept.schedule.option)
            copy(tried.schedule.person, kept.schedule.person)
            copy(tried.costs, kept.costs)
            total += change
    report(meter, total / days)

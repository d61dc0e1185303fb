"""The arrays of a floor that dispatches, and what Python code asks of it."""

import math

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import NONE, Records, Schedule, ShopSamples, records
from optimizer.jobshop.build import ShopNumbering, pinned_start
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.simulation.decoder import TIMES, new_floor
from optimizer.jobshop.simulation.dispatching import (
    AT_RANDOM,
    BY_VALUE,
    ENTRY,
    LATEST_FIRST,
    QUEUE,
    TASK,
    DispatchState,
    FloorRules,
    Instructions,
    run_day,
    run_days,
)
from scenarios.jobshop.floor import EDD, FIFO, LIFO, OLDEST, RANDOM, SPT, jobs_by_age
from scenarios.jobshop.state import ShopState


class Dispatcher:
    """A shop whose machines take the first operation that is ready, by a plan or by a rule."""

    def __init__(self, state: ShopState, numbering: ShopNumbering, model: ShopModel) -> None:
        self.model, self._problem = model, state.problem
        self._jobs = [state.problem.jobs[key[0]] for key, _ in numbering.all_options]
        holds_unit = model.options.holds_unit
        queue_of = np.where(holds_unit, model.options.machine, len(numbering.machines))
        tasks = _tasks(state, numbering)
        pinned = np.flatnonzero(np.isfinite(tasks.pin[model.options.operation]) & holds_unit)
        pinned = pinned[np.argsort(queue_of[pinned], kind="stable")]
        firsts = np.flatnonzero(model.operations.before == NONE)
        firsts = firsts[np.argsort(tasks.earliest[firsts], kind="stable")]
        self.rules = FloorRules(tasks, queue_of, pinned, firsts)
        queues = self._queues = records(len(numbering.machines) + 1, QUEUE)
        lengths, pins = (
            np.bincount(own, minlength=len(queues)) for own in (queue_of, queue_of[pinned])
        )
        queues.first = np.cumsum(lengths) - lengths
        queues.first_pin, queues.end_pin = np.cumsum(pins) - pins, np.cumsum(pins)
        queues.unit[queue_of], queues.end_unit[queue_of] = (
            model.options.unit,
            model.options.end_unit,
        )

    def workspace(self) -> DispatchState:
        """One for each thread."""
        size, entries = self.model.size, records(len(self.model.options), ENTRY)
        numbers = (np.zeros(size, np.int64) for _ in range(3))
        wakes = np.zeros(len(self._queues))
        return DispatchState(
            new_floor(self.model.shop), self._queues.copy(), entries, wakes, *numbers
        )

    def by_plan(self, schedule: Schedule) -> Instructions:
        """The schedule's order must be that of its timetable."""
        places = np.argsort(schedule.order)
        values = places[self.model.options.operation].astype(float)
        times = self.model.times(schedule)
        planned = np.array(times.person), np.array(times.start)
        return Instructions(BY_VALUE, values, places, schedule.option.copy(), *planned)

    def by_rule(self, rule: str) -> Instructions:
        """One of the values of the setting `floor_rule`."""
        values: Floats | list[float] = np.zeros(len(self._jobs))
        if rule == OLDEST:
            ages = jobs_by_age(self._problem)
            values = [ages[job.name] for job in self._jobs]
        elif rule == SPT:
            values = self.model.options.duration
        elif rule == EDD:
            values = [math.inf if job.due is None else job.due for job in self._jobs]
        ranking, size = {LIFO: LATEST_FIRST, RANDOM: AT_RANDOM}.get(rule, BY_VALUE), self.model.size
        left_open = np.full(size, NONE), np.full(size, NONE), np.full(size, -math.inf)
        return Instructions(ranking, np.array(values, float), np.arange(size), *left_open)

    def times(self, instructions: Instructions, samples: ShopSamples, days: range) -> Records:
        """The times by day and operation."""
        state, rng = self.workspace(), np.random.default_rng(0)
        times = records((len(days), self.model.size), TIMES)
        run_days(self.model.shop, samples, self.rules, instructions, state, days.start, rng, times)
        return times

    def nominal_schedule(self, rule: str) -> Schedule:
        """How the rule goes when nothing goes wrong. Work that is in no set order goes by fifo."""
        model, state = self.model, self.workspace()
        instructions = self.by_rule(FIFO if rule == RANDOM else rule)
        run_day(
            model.shop, model.nominal, self.rules, instructions, state, 0, np.random.default_rng(0)
        )
        times = state.floor.times
        return Schedule(state.order, state.chosen, np.array(times.start), np.array(times.person))


def _tasks(state: ShopState, numbering: ShopNumbering) -> Records:
    problem, rows = state.problem, []
    for key in numbering.keys:
        release, pin, start = problem.jobs[key[0]].release, state.pins.get(key), -math.inf
        if pin and pin.start is not None:
            start = pinned_start(state, key, pin.start)
        # The first release only says that the job was there at the start.
        released = release if release > problem.first_release else -math.inf
        rows.append((max(release, state.now), released, start))
    return np.array(rows, TASK).view(np.recarray)

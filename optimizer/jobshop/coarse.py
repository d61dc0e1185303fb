"""The coarse job shop as the loop sees it: plans in, plans and metrics out."""

from functools import cached_property

import numpy as np

from optimizer.coarse import Coarse
from optimizer.jobshop.arrays import Records, Schedule, ShopSamples
from optimizer.jobshop.bounds import lower_bounds
from optimizer.jobshop.build import ShopNumbering, build_shop, past_end
from optimizer.jobshop.construction import NEVER, Priorities, keep_pins
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.paper.random_keys import RandomKeys
from optimizer.jobshop.sampling import sample_days
from optimizer.jobshop.simulation.dispatcher import Dispatcher
from scenarios.jobshop.floor import RULE, baseline_rule, rule_of
from scenarios.jobshop.metrics import metric_names, prices
from scenarios.jobshop.problem import Key, Option, ShopProblem, name_of
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot, timetable
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario

# A prediction simulates about this many operations, within these numbers of sampled days.
PREDICTION_EFFORT, MIN_DAYS, MAX_DAYS = 100_000, 16, 256


class CoarseShop(Coarse):
    """Turns a plan's rows into a `Schedule` and back, and measures it with the kernels."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = ShopProblem(scenario)
        self.state = ShopState(scenario, self.problem)
        self.numbering = ShopNumbering(self.state)
        shop = build_shop(self.state, self.numbering)
        self.model = ShopModel(shop, list(self.numbering.machines), scenario.randomness.tables)
        self._prices = prices(self.state)

    @cached_property
    def priorities(self) -> Priorities:
        """The dispatching rules that build first schedules."""
        jobs = [self.problem.jobs[key[0]] for key in self.numbering.keys]
        due = np.array([NEVER if job.due is None else job.due for job in jobs], float)
        return Priorities(self.model, due, np.array([job.weight for job in jobs], float))

    @cached_property
    def dispatcher(self) -> Dispatcher:
        """The same shop where machines dispatch."""
        return Dispatcher(self.state, self.numbering, self.model)

    def baseline(self) -> Plan:
        """The shop's own rule if it has one, else the old plan or earliest due date first."""
        if self.model.size and (rule := baseline_rule(self.scenario)):
            return _under(rule, self.plan_of(self.dispatcher.nominal_schedule(rule)))
        return self._plan_with_pins(self.default)

    @cached_property
    def default(self) -> Schedule:
        """The baseline's schedule."""
        if not self.model.size:
            return self.schedule_of([])
        by_due_date = self.priorities.edd()
        return self._carry_on(by_due_date) if self.state.is_replan else by_due_date

    def random_plan(self, rng: np.random.Generator) -> Plan:
        """The plan of one draw of random keys."""
        if not self.model.size:
            return self.baseline()
        keys = RandomKeys(self.model)
        orders, options = keys.decode(keys.draw(rng, 1))
        undecided = np.zeros(self.model.size), self.model.unassigned()
        return self._plan_with_pins(Schedule(orders[0], options[0], *undecided))

    def complete(self, plan: Plan) -> Plan:
        """The plan in running order, with its missing times filled in."""
        given, rows = {self.problem.key_of(row): row for row in plan}, self._history()
        for slot in timetable(self.state, plan):
            start, end = given[slot.key]["start"], given[slot.key]["end"]
            if start is None:
                start = slot.start if end is None else self._start_for(slot, end)
            if end is None:
                end = self.problem.end_of(slot.option, start, slot.given)
            rows.append(self.problem.row(slot.key, slot.option, start, end))
        return _under(rule_of(plan), rows)

    def nominal(self, plan: Plan) -> Metrics:
        """The metrics of the plan's timetable."""
        schedule = self.schedule_of(plan)
        return self._measure(schedule, [self.model.times(schedule)])

    def expected(self, plan: Plan) -> Metrics:
        """The mean metrics over sampled days, under the scenario's way of dispatching."""
        model, rule = self.model, rule_of(plan)
        if not model.size:
            return self.nominal(plan)
        schedule, samples, days = self.schedule_of(plan), model.nominal, range(1)
        if self.scenario.is_random:
            samples, days = self._samples, range(1, self._samples.minutes.shape[1])
        if not rule and self.problem.settings.dispatch == "strict":
            return self._measure(schedule, [model.times(schedule, samples, day) for day in days])
        orders = self.dispatcher.by_rule(rule) if rule else self.dispatcher.by_plan(schedule)
        return self._measure(schedule, list(self.dispatcher.times(orders, samples, days)))

    def in_order(self, plan: Plan, samples: ShopSamples) -> Metrics:
        """The means over all days of `samples`, with each machine keeping to the plan's order."""
        schedule, days = self.schedule_of(plan), range(samples.minutes.shape[1])
        return self._measure(schedule, [self.model.times(schedule, samples, day) for day in days])

    def dispatched(self, plan: Plan, samples: ShopSamples) -> Metrics:
        """The means over the sampled days of `samples`, on a floor that dispatches by the plan."""
        schedule, days = self.schedule_of(plan), range(1, samples.minutes.shape[1])
        times = self.dispatcher.times(self.dispatcher.by_plan(schedule), samples, days)
        return self._measure(schedule, list(times))

    def objective(self, metrics: Metrics) -> float:
        """The sum of the priced metrics."""
        return sum(price * metrics[name] for name, price in self._prices.items())

    def bounds(self) -> Metrics:
        """Lower bounds on the nominal metrics."""
        return dict(self._bounds)

    def schedule_of(self, plan: Plan) -> Schedule:
        """The decisions that a plan makes for the operations still to do."""
        numbering, size = self.numbering, self.model.size
        slots = timetable(self.state, plan) if size else []
        order = np.array([numbering.operations[slot.key] for slot in slots], np.int64)
        schedule = Schedule(
            order, np.zeros(size, np.int64), np.zeros(size), self.model.unassigned()
        )
        for index, slot in zip(order.tolist(), slots, strict=True):
            if (way := numbering.way(slot.key, slot.option.machine, slot.option.operator)) is None:
                raise KeyError(f"{name_of(slot.key)} is not on its pinned machine.")
            schedule.option[index], schedule.person[index] = way
            schedule.hold[index] = slot.hold
        return schedule

    def plan_of(self, schedule: Schedule) -> Plan:
        """The rows of a schedule's timetable, after those of what has started."""
        schedule = self.model.in_time_order(schedule)
        times = self.model.times(schedule)[schedule.order]
        spans = zip(self._choices(schedule), times.start.tolist(), times.end.tolist(), strict=True)
        return self._history() + [self.problem.row(*choice, *span) for choice, *span in spans]

    def _choices(self, schedule: Schedule) -> list[tuple[Key, Option]]:
        order = schedule.order
        return self.numbering.choices(schedule.option[order], schedule.person[order])

    def _start_for(self, slot: Slot, end: float) -> float:
        """The start that goes with a given end, if that is later than the slot's own."""
        option = slot.option
        shifts = self.problem.calendar_of(option).shifts
        if shifts.is_always_open:
            return max(slot.start, end - option.duration)
        spare = shifts.minutes_up(slot.start, end) - option.duration
        return shifts.fit(shifts.finish(slot.start, spare), option.duration)[0]

    def _plan_with_pins(self, schedule: Schedule) -> Plan:
        return self.plan_of(keep_pins(self.model, schedule))

    def _history(self) -> Plan:
        started = self.state.started.items()
        return [self.problem.row(key, past.option, past.start, past.end) for key, past in started]

    def _carry_on(self, fresh: Schedule) -> Schedule:
        """The old order, machines and people. `fresh` fills the gaps, and new work comes last."""
        numbering, model = self.numbering, self.model
        option, hold, person = fresh.option.copy(), np.zeros(model.size), model.unassigned()
        order = {}
        for row in self.state.previous:
            index = numbering.operations[key := self.problem.key_of(row)]
            order[index] = True
            if way := numbering.way(key, row["machine"], row.get("operator")):
                option[index], person[index] = way
            if model.operations.early_price[index] > 0:
                hold[index] = row["start"] or 0.0
        order |= dict.fromkeys(fresh.order.tolist(), True)
        return Schedule(model.in_step_order(np.array(list(order), np.int64)), option, hold, person)

    @cached_property
    def _bounds(self) -> Metrics:
        return lower_bounds(self.state)

    @cached_property
    def _samples(self) -> ShopSamples:
        count = int(np.clip(PREDICTION_EFFORT // self.model.size, MIN_DAYS, MAX_DAYS))
        return sample_days(self.model, self.scenario.settings, count, np.random.default_rng(0))

    def _measure(self, schedule: Schedule, runs: list[Records]) -> Metrics:
        """The means over `runs`, each of which has a day's times by operation."""
        state, model = self.state, self.model
        every = list(self.problem.jobs.values())
        # A job ends with the latest of its last steps, lag included, whether started or not.
        completions = np.tile([past_end(state, job) for job in every], (len(runs), 1))
        columns = {job.name: column for column, job in enumerate(every)}
        owners = [columns[self.numbering.keys[index][0]] for index in model.last_steps.tolist()]
        rests = np.array([times.rest[model.last_steps] for times in runs])
        np.maximum.at(completions.T, np.array(owners, np.int64), rests.T)
        jobs = [job for job in every if job.due is not None]
        late = completions[:, [columns[job.name] for job in jobs]] - [job.due for job in jobs]
        weights = np.array([job.weight for job in jobs])
        values = {
            "flow_time": (completions - [j.release for j in every]) @ [j.weight for j in every],
            "tardiness": np.maximum(late, 0) @ weights,
            "earliness": np.maximum(-late, 0) @ weights,
            "earliness_tardiness": np.abs(late) @ weights,
            "on_time_share": (late <= self.problem.clock.tolerance).sum(axis=1) / max(1, len(jobs)),
            "makespan": np.maximum(completions.max(axis=1), state.past_makespan),
            "setup_minutes": [t.setup.sum() + sum(state.past_setups.values()) for t in runs],
        }
        if state.is_replan:
            values["changes"] = state.changes(self._choices(schedule))
        return {name: float(np.mean(values[name])) for name in metric_names(state)}


def _under(rule: str | None, plan: Plan) -> Plan:
    return [row | {RULE: rule} for row in plan] if rule else plan

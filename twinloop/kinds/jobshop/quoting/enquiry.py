"""Chooses where new jobs go in a plan: in free time, unless a wished date needs more haste."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple

from scenarios.jobshop.floor import RULE, baseline_rule, rule_of
from scenarios.jobshop.problem import Key, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.plans import Outcome, Plan
from scenarios.tables import Table
from twinloop.kinds.jobshop.quoting.insertion import PartialPlan
from twinloop.kinds.jobshop.quoting.new_jobs import with_new_jobs
from twinloop.kinds.jobshop.quoting.tables import delay_table, quote_table
from twinloop.risk import Risk
from twinloop.run_record import RunRecord

if TYPE_CHECKING:
    from optimizer.coarse import Coarse

MAX_ROUNDS = 3
# The patience of each operation, as shares of the time that its order has to spare.
PATIENCE_SHARES = (1, 1 / 2, 1 / 4, 1 / 8, 0)
# Beyond this product of the shop's operations and the new ones, fewer placings are tried.
MAX_EFFORT, FEW_SHARES = 30_000, (1 / 2, 0)
MAX_DISPLACED = 30  # operations that one order may send to other places
# A place is chosen on few days, so it aims above 90% in order to reach that on the others.
AIMED_LEVEL = 0.95
# Runners-up of one order that the coarse simulator screens, and the best that then go to the twin.
MAX_RUNNERS_UP, SHORTLIST = 12, 3


class Placing(NamedTuple):
    """One way to insert an order, with what it costs in weighted minutes."""

    plan: PartialPlan
    miss: float  # by which the order misses its wished dates
    tardiness: float  # that it adds to the other jobs
    delay: float  # of the other jobs, late or not
    end: float


class Trial(NamedTuple):
    """A plan with all the new jobs, and by job its end on each of the days that it was tried on."""

    placed: PartialPlan
    days: dict[str, list[float]]
    risk: Risk


class ShopEnquiry:
    """New jobs beside a job shop's run. Jobs that are linked to each other count as one order."""

    def __init__(self, run: RunRecord, source: Any) -> None:
        self.run = run
        self.scenario, self.names = with_new_jobs(run.scenario, source)
        self.problem = ShopProblem(self.scenario)
        self.state = ShopState(self.scenario, self.problem)
        self._orders = _orders(self.problem, self.names)
        waiting = [key for keys in self._orders for key in keys]
        self._unchanged = PartialPlan(self.state, run.plan_rows(), waiting)
        self._is_large = len(self.state.pending) * len(waiting) > MAX_EFFORT
        # By job: how much later than in the timetable it must be expected to end.
        self._margins = dict.fromkeys(self.problem.jobs, 0.0)
        # The jobs whose wished dates were missed in the twin even at the greatest haste.
        self._out_of_reach: set[str] = set()

    def plan(self, coarse: Coarse, simulate: Callable[[Plan], list[Outcome]] | None = None) -> Plan:
        """The run's plan with the new jobs. One that misses its wished date is hurried further."""
        rule = rule_of(self.run.rows("plan"))
        if rule and rule == baseline_rule(self.scenario):
            # Such a floor follows no plan, so the new jobs take their turn by its rule.
            return coarse.baseline()
        if simulate and any(self.problem.jobs[name].due is not None for name in self.names):
            plan = self._best_in_the_twin(coarse, simulate)
        else:
            plan = self._place_all(uses_slack=False).plan()
        return [row | {RULE: rule} for row in plan] if rule else plan

    def tables(self, result: RunRecord, runs: list[Outcome], before: list[Outcome]) -> list[Table]:
        """The new jobs' dates, and the existing jobs that they delay."""
        return [quote_table(result, self.names), delay_table(self.run, result, before, runs)]

    def _best_in_the_twin(self, coarse: Coarse, simulate: Callable[[Plan], list[Outcome]]) -> Plan:
        """Slack costs nothing in the timetable and can cost much on bad days, so both are tried."""
        trials: list[Trial] = []

        def try_out(placed: PartialPlan) -> None:
            if all(placed.slots != trial.placed.slots for trial in trials):
                runs = simulate(placed.plan())
                days = {n: [run.details["completion"][n] for run in runs] for n in placed.ends}
                trials.append(Trial(placed, days, Risk(len(runs), self.scenario.is_random)))

        for _ in range(MAX_ROUNDS):
            for uses_slack in (False, True):
                try_out(self._place_all(uses_slack))
            if not self._learn(min(trials, key=self._twin_rank)):
                break
        if self.scenario.is_random and not self._is_large:
            # The place that does least harm to the timetable is often not the best on bad days.
            others: list[PartialPlan] = []
            for placed in (*self._runners_up(False), *self._runners_up(True)):
                if all(placed.slots != o.slots for o in (*others, *(t.placed for t in trials))):
                    others.append(placed)
            others.sort(key=lambda placed: coarse.expected(placed.plan())["tardiness"])
            for placed in others[:SHORTLIST]:
                try_out(placed)
        return min(trials, key=self._twin_rank).placed.plan()

    def _twin_rank(self, trial: Trial) -> tuple[float, float, float]:
        """The miss of the wished dates, the other jobs' tardiness, and the other jobs' ends."""
        miss = tardiness = ends = 0.0
        for name, days in trial.days.items():
            job, is_new = self.problem.jobs[name], name in self.names
            due = math.inf if job.due is None else job.due + self.problem.clock.tolerance
            if is_new and name not in self._out_of_reach:
                miss += job.weight * max(0.0, (trial.risk.percentile(days, AIMED_LEVEL) or 0) - due)
            else:
                tardiness += job.weight * fmean(max(0.0, end - due) for end in days)
            ends += 0.0 if is_new else job.weight * fmean(days)
        return miss, tardiness, ends

    def _learn(self, trial: Trial) -> bool:
        """Take margins from the twin's days. Says whether another placing is worth a try."""
        ends, days = trial.placed.ends, list(trial.days.values())
        aimed, promised = (trial.risk.percentiles(days, level) for level in (AIMED_LEVEL, 0.9))
        changed = False
        for (name, end), high, promise in zip(ends.items(), aimed, promised, strict=True):
            due = self.problem.jobs[name].due
            if due is None or high is None or promise is None or name in self._out_of_reach:
                continue
            due += self.problem.clock.tolerance
            if name not in self.names:
                self._margins[name] = max(0.0, promise - end)
            elif end + self._margins[name] > due:
                if promise > due:
                    self._out_of_reach.add(name)
                    self._margins[name], changed = promise - end, True
            elif high > due:
                self._margins[name], changed = high - end, True
        return changed

    def _place_all(self, uses_slack: bool) -> PartialPlan:
        """The orders one after the other, so that the first one listed has the first choice."""
        return self._place(self._unchanged, self._orders, uses_slack)

    def _place(self, plan: PartialPlan, orders: list[list[Key]], uses_slack: bool) -> PartialPlan:
        for keys in orders:
            plan = self._placings(plan, keys, uses_slack)[0].plan
        return plan

    def _runners_up(self, uses_slack: bool) -> Iterator[PartialPlan]:
        """Whole plans in which one order takes any of the places that serve its wish best."""
        jobs, plan = self.problem.jobs, self._unchanged
        dated = [keys for keys in self._orders if any(jobs[k[0]].due is not None for k in keys)]
        # Each needs the later orders placed anew, so a long enquiry gets few of them or none.
        count = MAX_RUNNERS_UP // (len(dated) * len(self._orders))
        for done, keys in enumerate(self._orders if count else (), 1):
            placings = self._placings(plan, keys, uses_slack)
            as_good = [own for own in placings if own.miss <= placings[0].miss and keys in dated]
            for own in as_good[:count]:
                yield self._place(own.plan, self._orders[done:], uses_slack)
            plan = placings[0].plan

    def _placings(self, plan: PartialPlan, keys: list[Key], uses_slack: bool) -> list[Placing]:
        """The ways to insert an order, with the best in the timetable first."""
        names = {key[0] for key in keys}
        tries = filter(PartialPlan.keeps_pins, self._tries(plan, keys, uses_slack))
        placings = (self._costs(plan, tried, names) for tried in (plan.appended(keys), *tries))
        return sorted(placings, key=_rank(bool(names & self._out_of_reach)))

    def _tries(self, plan: PartialPlan, keys: list[Key], uses_slack: bool) -> Iterator[PartialPlan]:
        """The order in the plan's gaps and then, for a wished date, with less and less patience.

        With `uses_slack` it may push other work back for as long as that makes no job later than
        its due date allows.
        """
        aims = {key[0]: aim for key in keys if (aim := self._aim(key[0])) is not None}
        on_time = {
            name: end if (aim := self._aim(name)) is None else max(end, aim)
            for name, end in plan.ends.items()
            if not self._is_a_part(name)
        }
        limits = on_time if uses_slack else None
        for own in (None, on_time) if uses_slack else (None,):
            gentle, _ = plan.inserted(keys, own)
            yield gentle
            is_met = all(gentle.ends[name] <= aim for name, aim in aims.items())
            if not aims or (is_met and self._costs(plan, gentle, aims).tardiness == 0):
                return
        soonest = plan.inserted(keys, limits, 0.0)[0].ends
        spare = min(aim - soonest[name] for name, aim in aims.items())
        if spare <= 0:
            spare = max(abs(gentle.ends[name] - soonest[name]) for name in aims)
        seen = []
        for share in FEW_SHARES if self._is_large else PATIENCE_SHARES:
            hurried, in_the_way = plan.inserted(keys, limits, share * spare)
            if hurried.ends in seen:
                continue
            seen.append(hurried.ends)
            yield hurried
            # Pushing work back can delay the whole shop. Moving what is in the way delays only it.
            emptied, displaced = plan.without(in_the_way)
            fixed = {*self.state.pins, *(k for key in keys for k in self.state.before[key])}
            if 0 < len(displaced) <= MAX_DISPLACED and fixed.isdisjoint(displaced):
                moved, _ = emptied.inserted(keys, limits, share * spare)
                kept = {name: max(moved.ends[name], aim) for name, aim in aims.items()}
                yield moved.inserted(displaced, limits and limits | kept)[0]

    def _aim(self, name: str) -> float | None:
        """The end in the timetable with which a job should keep its due date in the twin."""
        due = self.problem.jobs[name].due
        return None if due is None else due - self._margins[name] + self.problem.clock.tolerance

    def _is_a_part(self, name: str) -> bool:
        """Whether a job has no date of its own, and matters only to a job that waits for it."""
        job = self.problem.jobs[name]
        return job.due is None and all(self.problem.after[key] for key in job.lasts)

    def _costs(self, old: PartialPlan, new: PartialPlan, names: Collection[str]) -> Placing:
        jobs, tolerance = self.problem.jobs, self.problem.clock.tolerance

        def late(name: str, plan: PartialPlan) -> float:
            aim = self._aim(name)
            return 0.0 if aim is None else jobs[name].weight * max(0.0, plan.ends[name] - aim)

        delays = {name: new.ends[name] - end for name, end in old.ends.items()}
        moved = [n for n, delay in delays.items() if delay > tolerance and not self._is_a_part(n)]
        return Placing(
            new,
            sum(late(name, new) for name in names),
            sum(late(name, new) - late(name, old) for name in moved),
            sum(max(jobs[name].weight, tolerance) * delays[name] for name in moved),
            max(new.ends[name] for name in names),
        )


def _rank(is_out_of_reach: bool) -> Callable[[Placing], tuple[float, ...]]:
    """A wished date comes first. One that cannot be kept counts as any other job's due date."""
    if is_out_of_reach:
        return lambda own: (own.miss + own.tardiness, own.delay, own.end)
    return lambda own: (own.miss, own.tardiness, own.delay, own.end)


def _orders(problem: ShopProblem, names: list[str]) -> list[list[Key]]:
    """The operations of each set of new jobs that links join, in step order."""
    order_of = {name: place for place, name in enumerate(names)}
    keys = [key for key in problem.order if key[0] in order_of]
    for key in keys:
        for before in (k[0] for k in problem.before[key] if k[0] != key[0] and k[0] in order_of):
            joined = order_of[before], order_of[key[0]]
            order_of |= {name: min(joined) for name, own in order_of.items() if own in joined}
    places = sorted(set(order_of.values()))
    return [[key for key in keys if order_of[key[0]] == place] for place in places]

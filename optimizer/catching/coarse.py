"""The coarse catching simulator, as the loop sees it."""

import math
from collections import Counter
from functools import cached_property, partial

import numpy as np

from optimizer.catching import records
from optimizer.catching.flow import fewest_lorries
from optimizer.catching.futures import calm_future, sample_futures
from optimizer.catching.model import Model, Numbering
from optimizer.catching.records import Records, Work
from optimizer.catching.rehearsal import rehearse
from optimizer.catching.rotas import crew_timetable, crews, decode, encode, rank_of, work_for
from optimizer.catching.tally import tally
from optimizer.catching.thumb import random_rota, rule_of_thumb
from optimizer.catching.variety import Candidate
from optimizer.coarse import Coarse
from optimizer.sampling import SampledDays
from scenarios.catching.history import Situation
from scenarios.catching.metrics import metric_names
from scenarios.catching.problem import Load
from scenarios.catching.rules import violations
from scenarios.catching.timetable import duties
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario

PREDICTION_FUTURES = 256
# In points. It keeps a plan that breaks rules from looking good in a comparison.
BROKEN_RULE_COST = 1_000.0
TIMED = {
    "factory_idle_minutes": "idle",
    "max_wait": "max_wait",
    "dry_chance": "dry",
    "long_waits": "long_waits",
    "overtime_minutes": "overtime",
    "lateness": "lateness",
}


class CatchingCoarse(Coarse):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.situation = Situation(scenario)
        self.model = Model(self.situation)
        self.weights = self.situation.weights | {
            "changes": scenario.settings.change_cost,
            "broken_rules": BROKEN_RULE_COST,
        }
        # The best plans of earlier searches, from which the alternatives are drawn.
        self.archive: list[Candidate] = []

    def baseline(self) -> Plan:
        return [dict(row) for row in self._baseline]

    @cached_property
    def _baseline(self) -> Plan:
        loads = [*self.situation.started.values(), *self.situation.pending]
        old = [load.row() for load in sorted(loads, key=lambda load: round(load.arrival, 6))]
        is_crewed = all(load.lorry and load.driver for load in self.situation.pending)
        if old and is_crewed and not violations(self.situation, old):
            return old
        return decode(self.model, rule_of_thumb(self.model))

    def random_plan(self, rng: np.random.Generator) -> Plan:
        return decode(self.model, random_rota(self.model, rng))

    def complete(self, plan: Plan) -> Plan:
        situation = self.situation
        loads = [situation.started.get(load.load, load) for load in situation.loads(plan)]
        rows = {load.load: load.row() for load in loads}
        still_open = situation.open_loads(loads)
        if all(load.lorry and load.driver for load in still_open):
            return list(rows.values())
        work = self._timetable(still_open)
        trips = self._open_trips(work)
        trips["wished_lorry"] = [self.model.lorries[load.lorry] for load in still_open]
        trips["wished_driver"] = [self.model.drivers[load.driver] for load in still_open]
        trips["pinned"] = True
        for units, wished in ((work.lorries, "wished_lorry"), (work.drivers, "wished_driver")):
            units["reserved"][trips[wished][trips[wished] != records.NOBODY]] = True
        self._crew(work)
        taken = [name for load in loads for name in (load.lorry, load.driver) if name]
        for load, crew in zip(still_open, crews(self.model, work, taken), strict=True):
            rows[load.load] |= {key: rows[load.load][key] or name for key, name in crew.items()}
        return list(rows.values())

    def with_fewest_lorries(self, plan: Plan, seconds: float = math.inf) -> Plan:
        """The same timetable with lorries from a least flow, where the drivers can follow it."""
        if self.situation.is_replan:
            return plan
        work = self._timetable(self.situation.loads(plan))
        crew_timetable(self.model, work, 0)
        lorries = fewest_lorries(self.model, self._open_trips(work), seconds)
        if lorries is None:
            return plan
        self._open_trips(work)["wished_lorry"] = lorries
        self._crew(work)
        return [row | crew for row, crew in zip(plan, crews(self.model, work), strict=True)]

    def nominal(self, plan: Plan) -> Metrics:
        return self._metrics(plan, calm_future())[0]

    def expected(self, plan: Plan) -> Metrics:
        return self._metrics(plan, self._futures)[0]

    def sampled(self, plan: Plan, count: int) -> Metrics:
        """The means over `count` sampled days, which are the same for every plan."""
        days = SampledDays(self.scenario.randomness, count, np.random.default_rng(1))
        return self._metrics(plan, sample_futures(self.scenario, days))[0]

    def candidate(self, plan: Plan) -> Candidate:
        nominal, expected = self._metrics(plan, calm_future(), self._futures)
        excess = 0.0
        if nominal["broken_rules"]:
            rota = encode(self.model, plan)
            # Some rules, such as those for names, are beyond a rota.
            excess = rank_of(self.model, rota, work_for(self.model, rota))[0] or math.inf
        costs = self.objective(nominal), self.objective(expected)
        return Candidate(plan, nominal, expected, *costs, excess)

    def objective(self, metrics: Metrics) -> float:
        return sum(weight * metrics.get(name, 0.0) for name, weight in self.weights.items())

    def bounds(self) -> Metrics:
        """A farm needs as many visits as the largest squad takes to catch its orders."""
        wanted: Counter[str] = Counter()
        for order in self.situation.orders.values():
            wanted[order.farm] += order.modules
        most = max(squad.most for squad in self.situation.squads.values())
        if self.situation.started or most == 0:
            return {}
        return {"farm_visits": float(sum(math.ceil(n / most) for n in wanted.values()))}

    @cached_property
    def _futures(self) -> Records:
        if not self.scenario.is_random:
            return calm_future()
        days = SampledDays(self.scenario.randomness, PREDICTION_FUTURES, np.random.default_rng(0))
        return sample_futures(self.scenario, days)

    def _metrics(self, plan: Plan, *lucks: Records) -> list[Metrics]:
        """The plan's metrics over each of some sets of futures."""
        work, counts = (
            self._crewed_timetable(self.situation.loads(plan)),
            tally(self.situation, plan),
        )
        found = []
        for luck in lucks:
            rehearse(self.model.day, work, luck)
            metrics = counts | {name: float(work.score[0][field]) for name, field in TIMED.items()}
            found.append({name: metrics[name] for name in metric_names(self.situation)})
        return found

    def _timetable(self, loads: list[Load]) -> Work:
        """Work that holds the started loads, and then these."""
        work = self.model.new_work(len(loads))
        work.score["trips"] = len(self.situation.started) + len(loads)
        self._open_trips(work)[:] = self.model.trips(loads)
        return work

    def _open_trips(self, work: Work) -> Records:
        return work.trips[len(self.situation.started) : work.score[0]["trips"]]

    def _crew(self, work: Work) -> None:
        """Crew a timetable in the style that suits it best."""
        crew = partial(crew_timetable, self.model, work)
        crew(min(range(records.STYLES), key=crew))

    def _crewed_timetable(self, loads: list[Load]) -> Work:
        """A timetable with the plan's own lorries, drivers and breaks."""
        head_start = self.situation.settings.head_start_minutes
        by_load = {t.load.load: (d, t) for d in duties(self.situation, loads) for t in d.trips}
        loads = [load for load in loads if load.load in by_load]
        work = self._timetable(loads)
        lorries = Numbering([*self.model.lorries, *(load.lorry for load in loads)])
        drivers = Numbering([*self.model.drivers, *(load.driver for load in loads)])
        rows = []
        for load in loads:
            duty, trip = by_load[load.load]
            orders = (trip.rest_before, trip.rest_at_farm, duty.release(trip, head_start))
            ways = (trip.out, trip.commute, duty.way_home)
            rows.append((lorries[load.lorry], drivers[load.driver], *ways, *orders))
        fields = "lorry driver approach commute way_home rest_before rest_at_farm release"
        for field, values in zip(fields.split(), zip(*rows, strict=True), strict=False):
            self._open_trips(work)[field] = values
        return work

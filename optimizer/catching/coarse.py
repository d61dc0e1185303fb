"""The coarse catching simulator, as the loop sees it."""

import math
from collections import Counter
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from optimizer.catching import records
from optimizer.catching.alternatives import CatchingCandidate
from optimizer.catching.arrays import CatchingModel, NameIndex
from optimizer.catching.construction import baseline_rota, random_rota
from optimizer.catching.flow import fewest_lorries
from optimizer.catching.records import Records, WorkArrays
from optimizer.catching.rotas import (
    crew_timetable,
    crews,
    decode,
    encode,
    excess_and_cost,
    work_for,
)
from optimizer.catching.sampling import nominal_day, sample_days
from optimizer.catching.simulation.sampled_days import simulate_days
from optimizer.coarse import Coarse
from optimizer.sampling import SampledDays
from scenarios.catching.history import Situation, metric_names
from scenarios.catching.problem import Load, grouped
from scenarios.catching.rules import violations
from scenarios.catching.timetable import duties, shifts, visits
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario

# More sampled days make `expected` more exact, and each candidate slower to evaluate.
PREDICTION_SAMPLES = 256
# In points. It keeps a plan that breaks rules from looking good in a comparison.
BROKEN_RULE_COST = 1_000.0
# The metrics that delays change, and their fields in SCORE.
TIMED = {
    "factory_idle_minutes": "idle",
    "max_wait": "max_wait",
    "dry_chance": "dry",
    "long_waits": "long_waits",
    "overtime_minutes": "overtime",
    "lateness": "lateness",
}


class CatchingCoarse(Coarse):
    """Scores, completes and bounds catching plans. `model` holds the kernels' arrays."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.situation = Situation(scenario)
        self.model = CatchingModel(self.situation)
        self.weights = self.situation.weights | {
            "changes": scenario.settings.change_cost,
            "broken_rules": BROKEN_RULE_COST,
        }

    def baseline(self) -> Plan:
        """The old plan if it still keeps every rule, and otherwise the construction heuristic's."""
        return [dict(row) for row in self._baseline]

    @cached_property
    def _baseline(self) -> Plan:
        loads = [*self.situation.started.values(), *self.situation.pending]
        old = [load.row() for load in sorted(loads, key=lambda load: round(load.arrival, 6))]
        is_crewed = all(load.lorry and load.driver for load in self.situation.pending)
        if old and is_crewed and not violations(self.situation, old):
            return old
        return decode(self.model, baseline_rota(self.model))

    def random_plan(self, rng: np.random.Generator) -> Plan:
        """The construction heuristic's plan for a random order of squads and orders."""
        return decode(self.model, random_rota(self.model, rng))

    def complete(self, plan: Plan) -> Plan:
        """Fill in the times, lorries and drivers that a plan leaves empty, and keep the rest."""
        situation = self.situation
        loads = [situation.started.get(load.load, load) for load in situation.loads(plan)]
        rows = {load.load: load.row() for load in loads}
        still_open = situation.open_loads(loads)
        if all(load.lorry and load.driver for load in still_open):
            return list(rows.values())
        work = self._timetable(still_open)
        trips = self._open_trips(work)
        trips["preferred_lorry"] = [self.model.lorries[load.lorry] for load in still_open]
        trips["preferred_driver"] = [self.model.drivers[load.driver] for load in still_open]
        trips["pinned"] = True
        for resources, field in ((work.lorries, "lorry"), (work.drivers, "driver")):
            preferred = trips[f"preferred_{field}"]
            resources["reserved"][preferred[preferred != records.NOBODY]] = True
        self._crew(work)
        taken = [name for load in loads for name in (load.lorry, load.driver) if name]
        for load, crew in zip(still_open, crews(self.model, work, taken), strict=True):
            rows[load.load] |= {key: rows[load.load][key] or name for key, name in crew.items()}
        return list(rows.values())

    def with_fewest_lorries(self, plan: Plan, seconds: float = math.inf) -> Plan:
        """The same timetable with the lorries of `fewest_lorries`, where drivers can follow."""
        if self.situation.is_replan:
            return plan
        work = self._timetable(self.situation.loads(plan))
        crew_timetable(self.model, work, 0)
        lorries = fewest_lorries(self.model, self._open_trips(work), seconds)
        if lorries is None:
            return plan
        self._open_trips(work)["preferred_lorry"] = lorries
        self._crew(work)
        return [row | crew for row, crew in zip(plan, crews(self.model, work), strict=True)]

    def nominal(self, plan: Plan) -> Metrics:
        """The metrics of a day on which nothing goes wrong."""
        return self._metrics(plan, nominal_day())[0]

    def expected(self, plan: Plan) -> Metrics:
        """The mean metrics over a fixed set of sampled days."""
        return self._metrics(plan, self._samples)[0]

    def sampled(self, plan: Plan, count: int) -> Metrics:
        """The means over `count` sampled days, which are the same for every plan."""
        days = SampledDays(self.scenario.randomness, count, np.random.default_rng(1))
        return self._metrics(plan, sample_days(self.scenario, days))[0]

    def candidate(self, plan: Plan) -> CatchingCandidate:
        """A plan with all that a search needs to rank it."""
        nominal, expected = self._metrics(plan, nominal_day(), self._samples)
        excess = 0.0
        if nominal["broken_rules"]:
            rota = encode(self.model, plan)
            # A rota shows no excess for some rules, such as those for names. These rank last.
            excess = excess_and_cost(self.model, rota, work_for(self.model, rota))[0] or math.inf
        costs = self.objective(nominal), self.objective(expected)
        return CatchingCandidate(plan, nominal, expected, *costs, excess)

    def objective(self, metrics: Metrics) -> float:
        """The weighted sum of the metrics, in points."""
        return sum(weight * metrics.get(name, 0.0) for name, weight in self.weights.items())

    def bounds(self) -> Metrics:
        """A lower bound on visits: those that the largest squad would need for each farm."""
        wanted: Counter[str] = Counter()
        for order in self.situation.orders.values():
            wanted[order.farm] += order.modules
        largest = max(squad.max_today for squad in self.situation.squads.values())
        if self.situation.started or largest == 0:
            return {}
        return {"farm_visits": float(sum(math.ceil(n / largest) for n in wanted.values()))}

    @cached_property
    def _samples(self) -> Records:
        if not self.scenario.is_random:
            return nominal_day()
        days = SampledDays(self.scenario.randomness, PREDICTION_SAMPLES, np.random.default_rng(0))
        return sample_days(self.scenario, days)

    def _metrics(self, plan: Plan, *sample_sets: Records) -> list[Metrics]:
        """The plan's mean metrics over each of the given sets of sampled days."""
        work = self._crewed_timetable(self.situation.loads(plan))
        counts = count_metrics(self.situation, plan)
        found = []
        for samples in sample_sets:
            simulate_days(self.model.day, work, samples)
            metrics = counts | {name: float(work.score[0][field]) for name, field in TIMED.items()}
            found.append({name: metrics[name] for name in metric_names(self.situation)})
        return found

    def _timetable(self, loads: list[Load]) -> WorkArrays:
        """Work arrays whose trips are the started loads, and then these."""
        work = self.model.new_work(len(loads))
        work.score["trips"] = len(self.situation.started) + len(loads)
        self._open_trips(work)[:] = self.model.trips(loads)
        return work

    def _open_trips(self, work: WorkArrays) -> Records:
        return work.trips[len(self.situation.started) : work.score[0]["trips"]]

    def _crew(self, work: WorkArrays) -> None:
        """Assign lorries and drivers to a timetable by the fleet rule that suits it best."""
        crew = partial(crew_timetable, self.model, work)
        crew(min(range(records.FLEET_RULES), key=crew))

    def _crewed_timetable(self, loads: list[Load]) -> WorkArrays:
        """A timetable with the plan's own lorries, drivers and breaks."""
        head_start = self.situation.settings.head_start_minutes
        by_load = {t.load.load: (d, t) for d in duties(self.situation, loads) for t in d.trips}
        loads = [load for load in loads if load.load in by_load]
        work = self._timetable(loads)
        lorries = NameIndex([*self.model.lorries, *(load.lorry for load in loads)])
        drivers = NameIndex([*self.model.drivers, *(load.driver for load in loads)])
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


def count_metrics(situation: Situation, plan: Plan) -> Metrics:
    """The metrics that no delay changes, from a plan's rows. The twin counts them in its log."""
    loads = situation.loads(plan)
    by_squad = grouped(loads, lambda load: load.squad)
    stops = [visit[0] for own in by_squad.values() for visit in visits(own)]
    lorries = {load.lorry for load in loads} - {None}
    drivers = {load.driver for load in loads} - {None}
    hired = [("lorry", name) for name in lorries if name not in situation.lorries]
    hired += [("driver", name) for name in drivers if name not in situation.driver_bases]
    counts = {
        "farm_visits": len(stops),
        "lorries": len(lorries),
        "drivers": len(drivers),
        "hired": sum(not situation.is_lost(*resource) for resource in hired),
        "driving_minutes": _driving(situation, loads),
        "both_sides": sum(_crosses(situation, own) for own in by_squad.values()),
        "lent_visits": sum(_is_lent(situation, stop) for stop in stops),
        "week_shortfall": _week_shortfall(situation, by_squad),
        "changes": sum(map(situation.is_changed, situation.open_loads(loads))),
        "broken_rules": len(violations(situation, plan)),
    }
    return {name: float(count) for name, count in counts.items()}


def _driving(situation: Situation, loads: list[Load]) -> float:
    """The minutes that drivers and squads have still to spend on the road."""
    minutes = sum(duty.driving - duty.state.driven for duty in duties(situation, loads))
    for shift in shifts(situation, loads):
        stops = [shift.origin, *(x.farm for x in shift.loads), situation.squads[shift.squad].base]
        minutes += sum(situation.travel[a][b] for a, b in pairwise(stops))
    return minutes


def _crosses(situation: Situation, loads: list[Load]) -> bool:
    return len({situation.farms[load.farm].side for load in loads} - {None}) > 1


def _is_lent(situation: Situation, load: Load) -> bool:
    """Whether a farm's own squad catches this load at another farm."""
    at_home = situation.farms[load.farm].own_squad == load.squad
    return load.squad in situation.own_squads and not at_home


def _week_shortfall(situation: Situation, by_squad: dict[str, list[Load]]) -> int:
    shortfall = 0
    for name, squad in situation.squads.items():
        caught = sum(load.modules for load in by_squad.get(name, []))
        shortfall += max(0, squad.owed(situation.settings.days_left) - caught)
    return shortfall

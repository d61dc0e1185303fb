"""Runs a job shop plan, and derives its statistics from the log."""

from collections import defaultdict
from typing import Any

from scenarios.jobshop.metrics import metric_names
from scenarios.jobshop.problem import OUTSIDE, Key, Option, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.plans import Metrics, Outcome, Plan
from scenarios.scenario import Scenario
from twin.jobshop.dispatching import DispatchingFloor
from twin.jobshop.floor import ATTENDING, LINKED, OPERATOR, USUAL_WAIT, Supply
from twin.jobshop.lead_time import Passage, lead_time
from twin.jobshop.prepared import PreparedPlan
from twin.jobshop.strict import StrictFloor
from twin.world import Event, Twin, World


class ShopTwin(Twin):
    """The job shop's detailed simulator, in SimPy."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = ShopProblem(scenario)
        self.state = ShopState(scenario, self.problem)
        self._latest: PreparedPlan | None = None

    def start(self, world: World, plan: Plan, ready: Supply | None = None) -> None:
        """Set up the floor that the settings and the plan ask for. `ready` delays first steps."""
        prepared = self._prepared(plan)
        (DispatchingFloor if prepared.dispatches else StrictFloor)(world, prepared, ready)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """The log may hold other stages' events too."""
        machines, prepared = {*self.state.units_free, OUTSIDE}, self._prepared(plan)
        starts: dict[Key, float] = {}
        ends: dict[Key, float] = {}
        arrivals: dict[Key, float] = {}
        used: dict[Key, str] = {}  # a floor that follows a rule chooses the machines itself
        people: dict[Key, str] = {}
        worked: dict[Key, float] = defaultdict(float)
        lacking: dict[str, dict[str, float]] = {OPERATOR: {}, LINKED: {}}  # minutes, by job
        minutes: dict[str, dict[str, float]] = {
            activity: defaultdict(float) for activity in ("processing", "setup", "breakdown")
        }
        for event in log:
            key = prepared.logged_as.get((event.subject, event.item))
            if key is not None and event.activity == ATTENDING:
                people[key] = event.resource
            if key is None or event.resource not in machines:
                continue
            if event.activity == USUAL_WAIT:
                arrivals[key] = event.end
            elif event.activity in minutes:
                minutes[event.activity][event.resource] += event.end - event.start
            elif event.activity == "waiting" and event.cause.startswith((OPERATOR, LINKED)):
                by_job = lacking[OPERATOR if event.cause.startswith(OPERATOR) else LINKED]
                by_job[key[0]] = by_job.get(key[0], 0.0) + event.end - event.start
            if event.activity == "processing":
                worked[key] += event.end - event.start
                starts.setdefault(key, event.start)
                ends[key], used[key] = event.end, event.resource
        options = {key: self._option(key, used[key], people.get(key, "")) for key in starts}
        passages = {
            key: Passage(options[key], arrivals.get(key, 0.0), start, ends[key])
            for key, start in starts.items()
        }
        completion = {
            name: max(ends[key] + options[key].lag for key in job.lasts)
            for name, job in self.problem.jobs.items()
        }
        metrics = self._timeliness(completion)
        metrics["makespan"] = max([*ends.values(), *completion.values()])
        metrics["setup_minutes"] = sum(minutes["setup"].values())
        if self.state.is_replan:
            metrics["changes"] = prepared.changes
        details: dict[str, dict[Any, float]] = {"start": starts, "end": ends}
        details |= {"completion": completion, "lead_time": lead_time(self.state, passages)}
        details |= {activity: dict(by_machine) for activity, by_machine in minutes.items()}
        details[ATTENDING] = dict.fromkeys([*self.problem.people, *people.values()], 0.0)
        for key, person in people.items():
            details[ATTENDING][person] += worked[key]
        details |= {"operator_wait": lacking[OPERATOR], "linked_wait": lacking[LINKED]}
        return Outcome({name: float(metrics[name]) for name in metric_names(self.state)}, details)

    def _prepared(self, plan: Plan) -> PreparedPlan:
        """Replications of one plan come in a row, so keeping the latest is enough."""
        prepared = self._latest
        if prepared is None or prepared.rows != plan:
            prepared = self._latest = PreparedPlan(self.state, plan)
        return prepared

    def _option(self, key: Key, machine: str, person: str) -> Option:
        """From the names in the log, where outside work has a resource but the option has none."""
        if past := self.state.started.get(key):
            return past.option
        option = self.problem.option(key, machine, person) or self.problem.option(key, "", person)
        assert option is not None
        return option

    def _timeliness(self, completion: dict[str, float]) -> Metrics:
        lateness = [
            (completion[name] - job.due, job.weight)
            for name, job in self.problem.jobs.items()
            if job.due is not None
        ]
        tardiness = sum(weight * max(0.0, late) for late, weight in lateness)
        earliness = sum(weight * max(0.0, -late) for late, weight in lateness)
        on_time = sum(late <= self.problem.clock.tolerance for late, _ in lateness)
        jobs = self.problem.jobs.values()
        return {
            "flow_time": sum(job.weight * (completion[job.name] - job.release) for job in jobs),
            "tardiness": tardiness,
            "earliness": earliness,
            "earliness_tardiness": earliness + tardiness,
            "on_time_share": on_time / max(1, len(lateness)),
        }

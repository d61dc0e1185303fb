"""Runs an allocation for one period, and measures it."""

from collections import defaultdict

from scenarios.allocation.problem import problem_of
from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from twin.allocation.distribution import Distribution
from twin.world import Event, Twin, World


class AllocationTwin(Twin):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = problem_of(scenario)

    def start(self, world: World, plan: Plan) -> None:
        Distribution(world, self.problem, plan)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        events: dict[str, list[Event]] = defaultdict(list)
        for event in log:
            events[event.activity].append(event)
        ordered_at = {event.subject: event.start for event in events["ordered"]}
        ordered = sum(event.quantity for event in events["ordered"])
        delivered = sum(event.quantity for event in events["delivered"])
        unfilled = sum(event.quantity for event in events["unfilled"])
        waited = sum(e.quantity * (e.end - ordered_at[e.subject]) for e in events["delivered"])
        refusals = events["passed on"] + events["unfilled"]
        metrics = {
            "cost": self._cost(events),
            "time": sum(e.end - e.start for e in events["transit"] + events["breakdown"]),
            "fill_rate": 1 - unfilled / ordered if ordered else 1.0,
            "lead_time": waited / delivered if delivered else 0.0,
        }
        turned_away: dict[str, float] = defaultdict(float)
        for event in refusals:
            turned_away[event.resource] += event.quantity
        details = {
            "turned_away": dict(turned_away),
            "passed_on": {event.subject: 1.0 for event in events["passed on"]},
            "short": {event.subject: 1.0 for event in events["unfilled"]},
        }
        return Outcome({name: float(value) for name, value in metrics.items()}, details)

    def _cost(self, events: dict[str, list[Event]]) -> float:
        lanes, warehouses = self.problem.lanes, self.problem.warehouses
        opened = dict.fromkeys(event.resource for event in events["ordered"])
        opening = sum(warehouses[name].opening_cost for name in opened)
        shipping = sum(e.quantity * lanes[e.subject][e.resource].cost for e in events["shipped"])
        # Priced at the customer's dearest lane, so that running out never looks like a saving.
        shortfall = sum(
            event.quantity * max(lane.cost for lane in lanes[event.subject].values())
            for event in events["unfilled"]
        )
        return opening + shipping + shortfall

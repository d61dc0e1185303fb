"""The coarse model of a plant that makes and delivers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizer.coarse import Coarse
from optimizer.delivery.arrays import ROUNDING, OrderArrays, Starts
from optimizer.delivery.bounds import DeliveryRelaxation
from optimizer.delivery.construction import assign_vehicles
from optimizer.delivery.grid import StartGrid
from optimizer.delivery.sampling import DeliverySamples
from optimizer.delivery.simulation.dispatch import DELIVERED, ON_TIME, PROFIT
from optimizer.search.context import Search
from optimizer.search.pool import ranked
from optimizer.search.result import SearchResult
from scenarios.delivery.problem import DeliveryProblem, DeliveryTrip
from scenarios.delivery.rules import check_plan
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario


class DeliveryCoarse(Coarse):
    """Turns plans into arrays of starts and back, and scores them, nominally or on sampled days."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = DeliveryProblem(scenario)
        self.orders = OrderArrays(self.problem)

    @cached_property
    def grid(self) -> StartGrid:
        """The options among which the methods choose."""
        return StartGrid(self.orders)

    @cached_property
    def relaxation(self) -> DeliveryRelaxation:
        """The source of the bound and of the prices."""
        return DeliveryRelaxation(self.orders)

    @cached_property
    def samples(self) -> DeliverySamples:
        """The sampled days, which are the same for every plan."""
        return DeliverySamples(self.orders, self.scenario)

    @cached_property
    def idle_cost(self) -> float:
        """The objective with no open order accepted. Any plan's is this less its total gain."""
        return self.objective(self.nominal(self.plan_of(self.orders.pinned)))

    def starts_of(self, plan: Plan) -> Starts:
        """Each order's start in a plan."""
        return self.orders.starts_of(self.problem.trips(plan))

    def plan_of(self, starts: Starts) -> Plan:
        """The plan with these starts. An unpinned order that finds no vehicle is left out."""
        problem, trips = self.problem, []
        for index in np.flatnonzero(~np.isnan(starts)):
            order = self.orders.records[index]
            pin = problem.pinned.get(order.name)
            trips.append(replace(pin) if pin else order.trip(float(starts[index])))
        left_over = {trip.order.name for trip in assign_vehicles(problem, trips, problem.fleet)}
        dropped = left_over - set(problem.pinned)
        return self._rows([trip for trip in trips if trip.order.name not in dropped])

    def _rows(self, trips: list[DeliveryTrip]) -> Plan:
        everything = [*self.problem.started.values(), *trips]
        return [trip.row() for trip in sorted(everything, key=lambda t: (t.start, t.order.name))]

    def baseline(self) -> Plan:
        """First come: by ideal start, each order takes the best start that is still free."""
        return [dict(row) for row in self._baseline]

    @cached_property
    def _baseline(self) -> Plan:
        grid = self.grid
        if self.problem.is_replan:
            unchanged = self.plan_of(self.orders.previous)
            is_whole = len(unchanged) == len(self.problem.started) + len(self.problem.previous)
            if is_whole and not check_plan(self.scenario, unchanged):
                return unchanged
            return self.plan_of(grid.starts(grid.nearest(self.orders.previous)))
        sequence = np.argsort(self.orders.ideal, kind="stable")
        return self.plan_of(grid.starts(grid.greedy(sequence, grid.gain)))

    def random_plan(self, rng: np.random.Generator) -> Plan:
        """The orders in a random sequence, each at a random start that still fits."""
        grid = self.grid
        chosen = grid.greedy(rng.permutation(len(self.orders)), rng.random(len(grid.gain)))
        return self.plan_of(grid.starts(chosen))

    def complete(self, plan: Plan) -> Plan:
        """The plan with its vehicles and derived times filled in."""
        problem, trips = self.problem, self.problem.trips(plan)
        for trip in trips:
            if pin := problem.pinned.get(trip.order.name):
                trip.vehicle = trip.vehicle or pin.vehicle
        fleet = problem.fleet_for(trips)
        for trip in assign_vehicles(problem, trips, fleet):
            trip.vehicle = fleet[0]  # the checker then names the clash
        return self._rows(trips)

    def nominal(self, plan: Plan) -> Metrics:
        """The metrics if every stage takes its planned time."""
        trips = [*self.problem.started.values(), *self.problem.trips(plan)]
        return self.problem.metrics(plan, {trip.order.name: trip.arrival for trip in trips})

    def expected(self, plan: Plan) -> Metrics:
        """The mean metrics over the sampled days."""
        totals = self.samples.totals(self.starts_of(plan))
        return self.nominal(plan) | {
            "profit": float(totals[PROFIT]),
            "served": float(totals[DELIVERED if self.problem.settings.accept_late else ON_TIME]),
            "on_time_share": float(totals[ON_TIME]) / len(plan) if plan else 1.0,
        }

    def objective(self, metrics: Metrics) -> float:
        """The cost of the changes less the profit. Lower is better."""
        return self.orders.change_cost * metrics.get("changes", 0.0) - metrics["profit"]

    def profit_bound(self, gain: float) -> Metrics:
        """What a bound on the total gain says of the profit: nothing, if changes cost something."""
        return {} if self.orders.change_cost else {"profit": gain - self.idle_cost}

    def ranked(self, plans: list[Plan], robust: bool = False) -> list[Plan]:
        """Best first, without repeats."""
        measure = self.expected if robust else self.nominal
        return ranked(plans, lambda plan: self.objective(measure(plan)))


def result_of(
    coarse: DeliveryCoarse,
    search: Search,
    solutions: list[Starts],
    gain_bound: float | None = None,
    others: Sequence[Plan] = (),
) -> SearchResult:
    """A method's result: its solutions as plans, ranked with `others`, and the bound on profit."""
    plans = coarse.ranked([*map(coarse.plan_of, solutions), *others])
    cost = coarse.objective(coarse.nominal(plans[0]))
    search.note(cost)
    if gain_bound is None:
        return SearchResult(plans)
    gain = coarse.idle_cost - cost
    is_optimal = gain >= gain_bound - ROUNDING * max(1.0, 1e-3 * gain)
    return SearchResult(
        plans, [], coarse.profit_bound(gain if is_optimal else gain_bound), is_optimal
    )

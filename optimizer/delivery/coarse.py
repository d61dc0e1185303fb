"""The coarse model of a plant that makes and delivers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizer.coarse import Coarse
from optimizer.delivery.dispatch import DELIVERED, ON_TIME, PROFIT
from optimizer.delivery.fleet import assign_vehicles
from optimizer.delivery.futures import Futures
from optimizer.delivery.grid import Grid
from optimizer.delivery.orders import Orders, Starts
from optimizer.delivery.relaxation import Prices, Relaxation
from optimizer.search.pool import ranked
from scenarios.delivery.problem import Problem
from scenarios.delivery.records import Trip
from scenarios.delivery.rules import check_plan
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario


class DeliveryCoarse(Coarse):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = Problem(scenario)
        self.orders = Orders(self.problem)
        # What `auto` has learnt, for its later calls.
        self.prices: Prices | None = None
        self.has_tried_slack = False

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.orders)

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.orders)

    @cached_property
    def futures(self) -> Futures:
        return Futures(self.orders, self.scenario)

    @cached_property
    def idle_cost(self) -> float:
        """The objective with no open order accepted. Any plan's is this less its total gain."""
        return self.objective(self.nominal(self.plan_of(self.orders.pinned)))

    def starts_of(self, plan: Plan) -> Starts:
        return self.orders.starts_of(self.problem.trips(plan))

    def plan_of(self, starts: Starts) -> Plan:
        problem, trips = self.problem, []
        for index in np.flatnonzero(~np.isnan(starts)):
            order = self.orders.records[index]
            pin = problem.pinned.get(order.name)
            trips.append(replace(pin) if pin else order.trip(float(starts[index])))
        left_over = {trip.order.name for trip in assign_vehicles(problem, trips, problem.fleet)}
        dropped = left_over - set(problem.pinned)
        return self._rows([trip for trip in trips if trip.order.name not in dropped])

    def _rows(self, trips: list[Trip]) -> Plan:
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
        return self.plan_of(grid.starts(grid.in_turn(sequence, grid.gain)))

    def random_plan(self, rng: np.random.Generator) -> Plan:
        grid = self.grid
        chosen = grid.in_turn(rng.permutation(len(self.orders)), rng.random(len(grid.gain)))
        return self.plan_of(grid.starts(chosen))

    def complete(self, plan: Plan) -> Plan:
        problem, trips = self.problem, self.problem.trips(plan)
        for trip in trips:
            if pin := problem.pinned.get(trip.order.name):
                trip.vehicle = trip.vehicle or pin.vehicle
        fleet = problem.fleet_for(trips)
        for trip in assign_vehicles(problem, trips, fleet):
            trip.vehicle = fleet[0]  # the checker then names the clash
        return self._rows(trips)

    def nominal(self, plan: Plan) -> Metrics:
        trips = [*self.problem.started.values(), *self.problem.trips(plan)]
        return self.problem.metrics(plan, {trip.order.name: trip.arrival for trip in trips})

    def expected(self, plan: Plan) -> Metrics:
        tally = self.futures.tally(self.starts_of(plan))
        return self.nominal(plan) | {
            "profit": float(tally[PROFIT]),
            "served": float(tally[DELIVERED if self.problem.settings.accept_late else ON_TIME]),
            "on_time_share": float(tally[ON_TIME]) / len(plan) if plan else 1.0,
        }

    def objective(self, metrics: Metrics) -> float:
        return self.orders.change_cost * metrics.get("changes", 0.0) - metrics["profit"]

    def profit_bound(self, gain: float) -> Metrics:
        """What a bound on the total gain says of the profit: nothing, if changes cost something."""
        return {} if self.orders.change_cost else {"profit": gain - self.idle_cost}

    def ranked(self, plans: list[Plan], robust: bool = False) -> list[Plan]:
        """Best first, without repeats."""
        measure = self.expected if robust else self.nominal
        return ranked(plans, lambda plan: self.objective(measure(plan)))

"""The coarse model of an allocation."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from optimizer.allocation.arrays import Flows, Indices, network_of
from optimizer.allocation.construction import filled
from optimizer.allocation.front import LEAST_COST, Front, Weights, overloads, point_of
from optimizer.allocation.sampling import AllocationSamples
from optimizer.allocation.simulation.periods import simulate_periods
from optimizer.coarse import Coarse
from scenarios.allocation.problem import problem_of
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario


class AllocationCoarse(Coarse):
    """Turns plans into flows and back, and scores them, nominally or over sampled periods.

    The objective is a weighted sum of cost and time. Its scale comes from the ends of the front, so
    a search returns the weights, and `with_weights` gives the model that uses them.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = problem_of(scenario)
        self.settings = self.problem.settings
        self.network = network_of(self.problem)
        self.samples = AllocationSamples(scenario, self.problem)
        self.timed = bool(self.network.time.any())
        self._customers, self._warehouses = list(self.problem.demand), list(self.problem.warehouses)
        self._row = {name: index for index, name in enumerate(self._customers)}
        self._column = {name: index for index, name in enumerate(self._warehouses)}
        self._demand = np.array(list(self.problem.demand.values()), float)
        self._has_fixed_weights = False
        self.weights = self.weights_at(self.free_exchange_rate)

    def weights_at(self, exchange_rate: float) -> Weights:
        """The user's weights, when the front trades a minute for `exchange_rate` of cost."""
        if not self.timed:
            return LEAST_COST
        chosen = self.settings.weights
        larger = max(chosen.values())
        return Weights(chosen["cost"] / larger, chosen["time"] / larger * exchange_rate)

    def weights_for(self, front: Front) -> Weights:
        """The objective's weights, if the search were to end with this front."""
        rate = front.exchange_rate()
        return self.weights if self._has_fixed_weights or rate is None else self.weights_at(rate)

    def with_weights(self, weights: Metrics) -> Self:
        """The model on the scale of a first front. Its own searches keep to that scale."""
        weighted = copy(self)
        weighted.weights, weighted._has_fixed_weights = Weights(**weights), True
        return weighted

    def objective(self, metrics: Metrics) -> float:
        """The weighted sum of cost and time. Lower is better."""
        return self.weights.cost * metrics["cost"] + self.weights.time * metrics.get("time", 0.0)

    def baseline(self) -> Plan:
        """The plan of `first_come`."""
        return self.plan_of(self.first_come())

    def first_come(self) -> Flows:
        """Each customer, as listed, takes its cheapest lane that still has room."""
        return filled(self.network, self.network.choices[self.network.first[:-1]])

    def random_plan(self, rng: np.random.Generator) -> Plan:
        """Each customer tries a random lane first, and then its cheapest with room."""
        return self.plan_of(filled(self.network, self.random_sites(rng)))

    def random_sites(self, rng: np.random.Generator) -> Indices:
        """Any of its lanes for each customer."""
        first = self.network.first
        return self.network.choices[rng.integers(first[:-1], first[1:])]

    def complete(self, plan: Plan) -> Plan:
        """The plan with its empty quantities filled in."""
        return [
            {"customer": customer, "warehouse": warehouse, "quantity": quantity}
            for customer, warehouse, quantity, _ in self.problem.supplies(plan)
        ]

    def nominal(self, plan: Plan) -> Metrics:
        """The metrics at the planned demand."""
        flows = self.flows_of(plan)
        point, lanes = point_of(self.network, flows), (flows.customer, flows.warehouse)
        units = self._demand[flows.customer] * flows.share
        # An overloaded warehouse serves each of its customers in part.
        over = overloads(self.network, flows)
        missing = np.divide(over, over + self.network.limit, out=over.copy(), where=over > 0)
        total = float(units.sum()) or 1.0
        return {
            "cost": point.cost,
            "time": point.time,
            "fill_rate": 1 - float(units @ missing[flows.warehouse]) / total,
            "lead_time": float(units @ self.network.time[lanes]) / total,
        }

    def expected(self, plan: Plan) -> Metrics:
        """The mean metrics over sampled periods, in which orders are passed on at once."""
        network, settings, flows = self.network, self.settings, self.flows_of(plan)
        is_open = np.bincount(flows.warehouse, minlength=len(network.limit)) > 0
        first_flow = np.searchsorted(flows.customer, np.arange(len(self._demand) + 1))
        capacity = network.limit / (1 - settings.headroom)
        delay = float(self.samples.delays.max())
        cost, time, sent, unit_minutes, passed = simulate_periods(
            network._replace(time=network.time * (self.samples.delays / delay)),
            flows,
            first_flow.astype(np.int32),
            is_open,
            capacity,
            self._demand,
            self.samples.periods,
        )
        ordered = float((self._demand * self.samples.demand_means)[flows.customer] @ flows.share)
        waited = unit_minutes * delay + passed * settings.pass_minutes
        return {
            "cost": cost + float(network.opening[is_open].sum()),
            "time": time * delay,
            "fill_rate": min(1.0, sent / ordered) if ordered else 1.0,
            "lead_time": waited / sent if sent else 0.0,
        }

    def flows_of(self, plan: Plan) -> Flows:
        """A plan's rows as flows, sorted by customer."""
        supplies = self.problem.supplies(plan)
        customer = np.array([self._row[supply.customer] for supply in supplies], np.int32)
        warehouse = np.array([self._column[supply.warehouse] for supply in supplies], np.int32)
        share = np.array([supply.share for supply in supplies], float)
        order = np.argsort(customer, kind="stable")
        return Flows(customer[order], warehouse[order], share[order])

    def plan_of(self, flows: Flows) -> Plan:
        """The flows as the rows of a plan."""
        units = (self._demand[flows.customer] * flows.share).tolist()
        return [
            {"customer": self._customers[i], "warehouse": self._warehouses[j], "quantity": quantity}
            for i, j, quantity in zip(
                flows.customer.tolist(), flows.warehouse.tolist(), units, strict=True
            )
        ]

    @cached_property
    def free_exchange_rate(self) -> float:
        """The front's exchange rate if capacity and openings were free: a scale to start with."""
        network, everyone = self.network, np.arange(len(self._demand))
        cheapest = everyone, network.choices[network.first[:-1]]
        fastest = everyone, np.where(network.exists, network.time, np.inf).argmin(axis=1)
        dearer = (network.cost[fastest] - network.cost[cheapest]).sum()
        slower = (network.time[cheapest] - network.time[fastest]).sum()
        if dearer > 0 and slower > 0:
            return float(dearer / slower)
        return float(network.cost.sum() or 1.0) / float(network.time.sum() or 1.0)

"""The stages' coarse simulators, chained: plans in, plans and metrics out."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from optimizer.allocation.coarse import AllocationCoarse
from optimizer.chain.simulation.catching import CatchingLink, Ready
from optimizer.chain.simulation.flow import ChainDays, FlowModel
from optimizer.chain.simulation.jobshop import ShopLink
from optimizer.coarse import Coarse
from optimizer.jobshop.coarse import CoarseShop
from scenarios.chain.handover import released
from scenarios.chain.problem import Chain
from scenarios.chain.scoring import customers_moved, metric_names, prices, stage_cost
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts, join, split
from scenarios.chain.views import with_rows
from scenarios.jobshop.timetable import running_order
from scenarios.plans import Metrics, Plan

# `expected` simulates about this many rows of a plan, in a number of days within these limits.
# More make the prediction steadier, and each candidate slower to evaluate.
EXPECTED_ROWS, MIN_DAYS, MAX_DAYS = 16_000, 12, 128


class ChainSimulator(Coarse):
    """Completes and scores the plans of a whole chain.

    `ChainCoarse` adds the baseline. That takes a search, which itself needs this class.
    """

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain.scenario)
        self.chain, self.is_random = chain, chain.scenario.is_random
        self.catching = CatchingLink(chain) if CATCHING in chain.stages else None
        self.shop = ShopLink(chain) if SHOP in chain.stages else None
        self._prices = prices(chain)
        self._flows: dict[frozenset[str], FlowModel] = {}

    @cached_property
    def allocation(self) -> AllocationCoarse:
        """A customer that must stay where it is has no other lanes."""
        scenario, held = self.chain.scenarios[ALLOCATION], self.chain.held
        lanes = scenario.rows("lanes")
        kept = (
            r for r in lanes if r["customer"] not in held or r["warehouse"] in held[r["customer"]]
        )
        return AllocationCoarse(with_rows(scenario, lanes=kept))

    @cached_property
    def size(self) -> int:
        """About how many rows a plan has."""
        return len(self.chain.promises) + (len(self.chain.shop.options) if self.shop else 0)

    @property
    def expected_days(self) -> int:
        """The nominal day, and the sampled days that `expected` simulates."""
        return 1 + int(np.clip(EXPECTED_ROWS // self.size, MIN_DAYS, MAX_DAYS))

    def flow(self, parts: Parts) -> FlowModel:
        """The model of the site with the customers that the plan's allocation gives it."""
        site = self.chain.site(parts[ALLOCATION])
        if (key := frozenset(site.elsewhere)) not in self._flows:
            self._flows[key] = FlowModel(self.chain, site, self.shop)
        return self._flows[key]

    def ready(self, parts: Parts, count: int, seed: int = 0) -> Ready:
        """By job and day: when its birds are ready. It is empty without a catching stage."""
        if not self.catching:
            return {}
        if count == 1:
            return {job: np.array([t]) for job, t in self.catching.planned(parts[CATCHING]).items()}
        return self.catching.ready(parts[CATCHING], count, np.random.default_rng([seed, 1]))

    def days(self, parts: Parts, count: int, seed: int = 0) -> ChainDays:
        """Samples `count` days of every link, the first of them nominal."""
        return self.flow(parts).days(count, seed, self.ready(parts, count, seed))

    def fed_shop(self, parts: Parts) -> CoarseShop:
        """The job shop alone, with its jobs released as their birds come."""
        ready = self.catching.planned(parts[CATCHING]) if self.catching else {}
        return CoarseShop(released(self.chain, ready))

    def timed(self, parts: Parts) -> Parts:
        """The times at the docks and of the deliveries that follow from all that comes before."""
        flow, days = self.flow(parts), self.days(parts, 1)
        table = flow.timetable(flow.decisions_of(parts, days), days)
        return parts | flow.parts_of(table, days) | {SHOP: parts[SHOP]}

    def random_plan(self, rng: np.random.Generator) -> Plan:
        parts = split([])
        if self.catching:
            parts[CATCHING] = self.catching.random_plan(rng)
        if ALLOCATION in self.chain.stages:
            parts[ALLOCATION] = self.allocation.random_plan(rng)
        if self.shop:
            parts[SHOP] = self.fed_shop(parts).random_plan(rng)
        if docks := self.flow(parts).docks:
            parts[DOCKS] = docks.coarse.random_plan(rng)
        return join(self.timed(parts))

    def complete(self, plan: Plan) -> Plan:
        parts = split(plan)
        if self.catching:
            parts[CATCHING] = self.catching.complete(parts[CATCHING])
        if ALLOCATION in self.chain.stages:
            parts[ALLOCATION] = self.allocation.complete(parts[ALLOCATION])
        if self.shop:
            parts[SHOP] = self.fed_shop(parts).complete(parts[SHOP])
        whole, delivery = self.timed(parts), self.flow(parts).delivery
        if delivery and any(row["start"] is not None for row in parts[DELIVERY]):
            starts = {row["order"]: row["start"] for row in whole[DELIVERY]}
            whole[DELIVERY] = delivery.coarse.complete(
                [
                    row | {"start": starts[row["order"]]} if row["start"] is None else row
                    for row in parts[DELIVERY]
                ]
            )
        return join(whole)

    def nominal(self, plan: Plan) -> Metrics:
        parts = split(plan)
        return self.measure(parts, self.days(parts, 1))

    def expected(self, plan: Plan) -> Metrics:
        parts = split(plan)
        return self.measure(parts, self.days(parts, self.expected_days))

    def objective(self, metrics: Metrics) -> float:
        priced = sum(price * metrics.get(name, 0.0) for name, price in self._prices.items())
        return priced - self._prices["on_time_in_full"]

    def measure(self, parts: Parts, days: ChainDays) -> Metrics:
        """The means over the days after the first, or the first's own if it is the only one."""
        flow, is_nominal = self.flow(parts), days.size == 1
        table = flow.timetable(flow.decisions_of(parts, days), days, keep_starts=True)
        by_day = table.metrics if is_nominal else flow.simulate(table, days, range(1, days.size))
        metrics = defaultdict(float, {name: float(np.mean(own)) for name, own in by_day.items()})
        for stage, found in self._outer_stages(parts, is_nominal).items():
            metrics["cost"] += stage_cost(self.chain, flow.site, stage, found)
            metrics["changes"] += found.get("changes", 0.0)
            unfilled = (1 - found.get("fill_rate", 1.0)) * len(flow.site.elsewhere)
            metrics["on_time_in_full"] -= unfilled / len(self.chain.promises)
        if self.chain.is_replan:
            metrics["changes"] += self._changes(flow, parts)
        return {name: float(metrics[name]) for name in metric_names(self.chain)}

    def _outer_stages(self, parts: Parts, is_nominal: bool) -> Mapping[str, Metrics]:
        """The metrics of the stages that no other stage holds up."""
        models: dict[str, Coarse] = {CATCHING: self.catching} if self.catching else {}
        if ALLOCATION in self.chain.stages:
            models[ALLOCATION] = self.allocation
        return {s: (m.nominal if is_nominal else m.expected)(parts[s]) for s, m in models.items()}

    def _changes(self, flow: FlowModel, parts: Parts) -> int:
        changes = len(customers_moved(self.chain, parts[ALLOCATION]))
        if flow.shop:
            rows = running_order(flow.shop.state, parts[SHOP])
            changes += flow.shop.state.changes(map(flow.shop.state.problem.choice, rows))
        if flow.docks:
            problem = flow.docks.problem
            changes += len(problem.history.moved(problem.sequence(parts[DOCKS])))
        if flow.delivery and flow.delivery.problem.is_replan:
            changes += flow.delivery.problem.changes(flow.delivery.problem.trips(parts[DELIVERY]))
        return changes

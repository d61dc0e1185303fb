"""Planning stage by stage: each kind's own default method, on what the stage before has fixed."""

from collections.abc import Callable, Mapping

from optimizer.allocation.methods import METHODS as ALLOCATION_METHODS
from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.methods import METHODS as CATCHING_METHODS
from optimizer.chain import needs
from optimizer.chain.needs import Needs
from optimizer.chain.simulation.chained import ChainSimulator
from optimizer.coarse import Coarse
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.methods import METHODS as DELIVERY_METHODS
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import METHODS as SHOP_METHODS
from optimizer.search.budget import side_search
from optimizer.search.context import Search
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.methods import METHODS as WAREHOUSE_METHODS
from scenarios.allocation.rules import check_plan as check_allocation
from scenarios.chain.handover import producing
from scenarios.chain.problem import with_breakdowns_of
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts, split
from scenarios.chain.views import with_rows, with_settings
from scenarios.plans import Plan

AUTO = {
    CATCHING: CATCHING_METHODS["auto"],
    SHOP: SHOP_METHODS["auto"],
    DOCKS: WAREHOUSE_METHODS["auto"],
    ALLOCATION: ALLOCATION_METHODS["auto"],
    DELIVERY: DELIVERY_METHODS["auto"],
}
# The stages in the order in which they are planned, with their shares of a budget.
SHARES = {ALLOCATION: 1.0, CATCHING: 4.0, SHOP: 3.0, DOCKS: 3.0, DELIVERY: 1.0}


class StagewisePass:
    """One pass down the chain. `parts` holds the plan so far, from which each stage starts."""

    def __init__(
        self, simulator: ChainSimulator, search: Search, parts: Parts | None = None
    ) -> None:
        self.simulator, self.chain, self.search = simulator, simulator.chain, search
        self.parts = dict(parts or split([]))
        # The orders' and jobs' due dates and weights. Unless a caller sets them, they are worked
        # back from the customers.
        self.orders: Needs | None = None
        self.jobs: Needs | None = None

    def run(self, stages: tuple[str, ...] | None = None) -> Parts:
        """Plan these stages, or all, with the search's whole budget."""
        steps: Mapping[str, Callable[[float], Plan]] = {
            ALLOCATION: self._allocate,
            CATCHING: self._catch,
            SHOP: self._schedule,
            DOCKS: self._call_in,
            DELIVERY: self._deliver,
        }
        left = {s: share for s, share in SHARES.items() if s in (stages or self.chain.stages)}
        for stage in list(left):
            share = left[stage] / sum(left.values())
            del left[stage]
            is_idle = stage not in self.simulator.flow(self.parts).site.scenarios
            self.parts[stage] = [] if is_idle else steps[stage](share)
        return self.parts

    def job_needs(self) -> Needs:
        """Each job's due date and weight, netted from the orders unless they were set."""
        if self.jobs is not None:
            return self.jobs
        chain, docks, netted = self.chain, self.simulator.flow(self.parts).docks, {}
        if docks:
            by_release = sorted(chain.shop.jobs, key=lambda name: chain.shop.jobs[name].release)
            netted = needs.of_jobs(chain, docks.problem, self._order_needs(), by_release)
        return needs.with_own_dues(chain, netted)

    def _order_needs(self) -> Needs:
        return self.orders or needs.at_docks(self.simulator.flow(self.parts).site)

    def _search(self, stage: str, coarse: Coarse, share: float, start: Plan) -> Plan:
        """The best plan of the stage's own default method."""
        with side_search(self.search, share) as side:
            side.starts = [start] if start else []
            side.robust = side.robust and bool(start) and AUTO[stage].nominal_share < 1
            return AUTO[stage].search(coarse, side).plans[0]

    def _allocate(self, share: float) -> Plan:
        """An allocation in hand is kept. In a replan so is the old one, if it still fits."""
        if self.parts[ALLOCATION]:
            return self.parts[ALLOCATION]
        coarse, old = self.simulator.allocation, self.chain.previous[ALLOCATION]
        if old and not check_allocation(coarse.scenario, old):
            return coarse.complete(old)
        return self._search(ALLOCATION, coarse, share, [])

    def _catch(self, share: float) -> Plan:
        """Plan the catching, with each flock due when its jobs should start."""
        chain, scenario = self.chain, self.chain.scenarios[CATCHING]
        flocks = needs.of_flocks(chain, needs.latest_starts(chain, self.job_needs()))
        point = chain.settings.catching_point_cost * scenario.settings.weights["lateness"]
        scale = needs.minute_price(chain) / (point or 1.0)
        orders = (
            row | {"due": need.due, "due_weight": scale * need.weight}
            if row["due"] is None and (need := flocks.get(row["order"]))
            else row
            for row in scenario.rows("orders")
        )
        coarse = CatchingCoarse(with_rows(scenario, orders=orders))
        return self._search(CATCHING, coarse, share, self.parts[CATCHING])

    def _schedule(self, share: float) -> Plan:
        """Schedule the lines, with jobs released by their birds and due for their orders."""
        chain, jobs = self.chain, self.job_needs()
        scenario = self.simulator.fed_shop(self.parts).scenario
        rows = (
            row | jobs[row["job"]]._asdict() if row["job"] in jobs else row
            for row in scenario.rows("jobs")
        )
        price = chain.settings.weights["cost"] * chain.settings.setup_minute_cost
        setups = scenario.settings.weights["setup_minutes"] or price / needs.minute_price(chain)
        scenario = with_settings(with_rows(scenario, jobs=rows), weights={"setup_minutes": setups})
        coarse = CoarseShop(scenario)
        untimed = [row | {"start": None, "end": None} for row in self.parts[SHOP]]
        return self._search(SHOP, coarse, share, untimed and coarse.complete(untimed))

    def _call_in(self, share: float) -> Plan:
        """Sequence the docks, with the lines' schedule as the production plan."""
        scenario = self.simulator.flow(self.parts).site.scenarios[DOCKS]
        orders = self._order_needs()
        rows = (
            row | {"due": orders[row["order"]].due} if row["order"] in orders else row
            for row in scenario.rows("orders")
        )
        scenario = with_rows(scenario, orders=rows)
        if self.simulator.shop:
            # The planner of the docks knows that the lines break down.
            scenario = producing(self.chain, scenario, self.parts[SHOP])
            scenario = with_breakdowns_of(scenario, self.chain.scenarios[SHOP])
        found = self._search(DOCKS, WarehouseCoarse(scenario), share, self.parts[DOCKS])
        return self.simulator.timed(self.parts | {DOCKS: found})[DOCKS]

    def _deliver(self, share: float) -> Plan:
        """What the search turns down, having no room in its window, goes as soon as it can."""
        scenario = self.simulator.flow(self.parts).site.scenarios[DELIVERY]
        loaded = {row["order"]: row["end"] for row in self.parts[DOCKS]}
        fixed = {row["order"] for row in scenario.rows("previous") if row["pinned"]}
        rows = []
        for row in scenario.rows("orders"):
            soonest = row["earliest"]
            if row["order"] in loaded and row["order"] not in fixed:
                soonest = max(soonest, loaded[row["order"]] + row["production"] + row["travel"])
            window = {name: max(row[name], soonest) for name in ("earliest", "ideal", "latest")}
            rows.append(
                row | window | {"value": row["value"] + self.chain.settings.missed_order_cost}
            )
        coarse = DeliveryCoarse(with_rows(scenario, orders=rows))
        grid, start = coarse.grid, self.parts[DELIVERY]
        if start:
            start = coarse.plan_of(grid.starts(grid.nearest(coarse.starts_of(start))))
        found = self._search(DELIVERY, coarse, share, start)
        return self.simulator.timed(self.parts | {DELIVERY: found})[DELIVERY]


def carry_on(simulator: ChainSimulator, search: Search) -> Parts:
    """The old plan, mended as each kind mends its own, with every delay handed down the chain."""
    chain, parts = simulator.chain, split([])
    if ALLOCATION in chain.stages:
        parts = StagewisePass(simulator, search).run((ALLOCATION,))
    if simulator.catching:
        parts[CATCHING] = simulator.catching.baseline()
    if simulator.shop:
        parts[SHOP] = simulator.fed_shop(parts).baseline()
    if docks := simulator.flow(parts).docks:
        parts[DOCKS] = docks.coarse.baseline()
    return simulator.timed(parts | {DELIVERY: chain.previous[DELIVERY]})

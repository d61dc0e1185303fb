"""A chain in plain Python: its stages, what links them, and the rules that both simulators follow.

Birds. Jobs draw on a catching order in the order of the rows of `feeds`. A job's first step waits
    until all its modules, and those of the rows above, are through the factory's intake.
Product. A job's last step makes its output pallet by pallet, at an even pace while the machine
    runs. Each pallet is ready once the step's lag has passed. That machine is the warehouse's line.
Customers. A customer is served here when the allocation gives the site its largest share. Orders
    of other customers take no dock and no vehicle. They count as on time, and as in full unless the
    allocation's own warehouses run short.
Delivery. A delivery and the warehouse order of the same name are one. It starts when the order has
    left its dock, and never before its planned start. Every order is driven, late ones too.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

from scenarios.allocation.problem import usable_lanes
from scenarios.chain.settings import ChainSettings
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, split
from scenarios.chain.views import stage_view, stages_of, with_rows, with_settings
from scenarios.jobshop.problem import OUTSIDE, Key, ShopProblem
from scenarios.plans import Plan
from scenarios.randomness import DISTRIBUTIONS, REFITS, REPAIR, UPTIME, key_of
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table
from scenarios.warehouse.problem import WarehouseProblem as Warehouse


class Feed(NamedTuple):
    """The modules of a catching order that a job needs."""

    job: str
    order: str
    modules: int
    upto: int  # of the order's modules, with those of the rows above


class Output(NamedTuple):
    """The product and units that a job makes for the warehouse."""

    product: str
    quantity: float
    step: Key  # the job's last


class Promise(NamedTuple):
    """What a customer waits for: an order, or a job in a chain that ends at the lines."""

    name: str
    stage: str  # the last that it goes through
    due: float  # inf when there is none


class ChainSite(NamedTuple):
    """The chain once the allocation is settled. A stage left without orders is not in it."""

    scenarios: dict[str, Scenario]
    promises: list[Promise]
    elsewhere: dict[str, str]  # the orders that other warehouses serve, with their customers


def with_breakdowns_of(docks: Scenario, shop: Scenario) -> Scenario:
    """The warehouse, with lines that break down as the shop's machines do."""

    def is_breakdown(row: Row) -> bool:
        return key_of(row)[0] in (UPTIME, REPAIR)

    tables = {}
    for name in (DISTRIBUTIONS.name, REFITS.name):
        table = docks.tables[name]
        numbered = zip(table.row_numbers or count(2), table.rows, strict=False)
        kept = [(number, row) for number, row in numbered if not is_breakdown(row)]
        kept += [(0, row) for row in shop.rows(name) if is_breakdown(row)]
        numbers, rows = [number for number, _ in kept], [row for _, row in kept]
        tables[name] = replace(table, rows=rows, row_numbers=numbers)
    up, down = shop.settings.mtbf_minutes, shop.settings.mttr_minutes
    docks = replace(docks, tables=docks.tables | tables)
    return with_settings(docks, mtbf_minutes=up, mttr_minutes=down)


class Chain:
    """A chain scenario, with each stage as a scenario of its own kind in `scenarios`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = scenario.settings_as(ChainSettings)
        self.stages = stages_of(scenario)
        self.is_single = len(self.stages) == 1
        self.is_replan = scenario.is_replan
        self.previous = split(scenario.rows("previous"))
        self.scenarios = {stage: stage_view(scenario, stage) for stage in self.stages}
        if self.links(SHOP, DOCKS):
            self.scenarios[DOCKS] = self._fed_by_lines(self.scenarios[DOCKS])
        if DELIVERY in self.stages and not self.is_single:
            self.scenarios[DELIVERY] = with_settings(self.scenarios[DELIVERY], accept_late=True)
        self._sites: dict[frozenset[str], ChainSite] = {}

    def links(self, *stages: str) -> bool:
        """Whether the chain has all of these stages."""
        return all(stage in self.stages for stage in stages)

    @cached_property
    def shop(self) -> ShopProblem:
        """The job shop stage's problem."""
        return ShopProblem(self.scenarios[SHOP])

    def lag_of(self, row: Row) -> float:
        """The lag after a row of the job shop's plan."""
        key = self.shop.key_of(row)
        option = self.shop.option(key, row["machine"], row.get("operator"))
        # What has started may have been done in a way that the shop no longer has.
        return (option or self.shop.options[key][0]).lag

    @cached_property
    def warehouse(self) -> Warehouse:
        """With every order, wherever it is served."""
        return Warehouse(self.scenarios[DOCKS])

    @cached_property
    def feeds(self) -> list[Feed]:
        """The rows of `feeds`, if the chain links catching to a job shop."""
        drawn: Counter[str] = Counter()
        feeds = []
        for row in self.scenario.rows("feeds") if self.links(CATCHING, SHOP) else ():
            drawn[row["order"]] += row["modules"]
            feeds.append(Feed(row["job"], row["order"], row["modules"], drawn[row["order"]]))
        return feeds

    @cached_property
    def outputs(self) -> dict[str, Output]:
        """By job, if the chain links a job shop to a warehouse."""
        rows = self.scenario.rows("outputs") if self.links(SHOP, DOCKS) else []
        return {
            row["job"]: Output(row["product"], row["quantity"], job.route[-1])
            for row in rows
            if (job := self.shop.jobs.get(row["job"]))
        }

    @cached_property
    def customers(self) -> dict[str, str]:
        """By order. An order without a customer is always served here."""
        rows = [*self.scenario.rows("delivery_orders"), *self.scenario.rows("warehouse_orders")]
        return {row["order"]: row["customer"] for row in rows if row["customer"]}

    @cached_property
    def site_name(self) -> str:
        """The warehouse of the allocation that this plant is."""
        return self.settings.site or self.scenario.rows("allocation_warehouses")[0]["warehouse"]

    @cached_property
    def held(self) -> dict[str, set[str]]:
        """In a replan: the customers that must keep their warehouses, and those warehouses."""
        fixed = [row for row in self.scenario.rows("previous") if row["pinned"]]
        fixed += self.scenario.rows("progress")
        names = {row["item"] for row in fixed if row["stage"] == ALLOCATION}
        names |= {self.customers.get(r["item"]) for r in fixed if r["stage"] in (DOCKS, DELIVERY)}
        held = defaultdict(set)
        for row in self.previous[ALLOCATION]:
            if row["customer"] in names:
                held[row["customer"]].add(row["warehouse"])
        usable = usable_lanes(self.scenarios[ALLOCATION]) if held else []
        lanes = {(row["customer"], row["warehouse"]) for row in usable}
        return {name: own for name, own in held.items() if all((name, w) in lanes for w in own)}

    def served_elsewhere(self, allocation: Plan) -> frozenset[str]:
        """The customers whose largest share comes from another warehouse."""
        by_share = sorted(allocation, key=lambda row: row["quantity"] or 0.0)
        sources = {row["customer"]: row["warehouse"] for row in by_share}
        return frozenset(name for name, source in sources.items() if source != self.site_name)

    def site(self, allocation: Plan) -> ChainSite:
        """The stages with only the orders that an allocation leaves to this site."""
        away = self.served_elsewhere(allocation) if ALLOCATION in self.stages else frozenset()
        if away not in self._sites:
            self._sites[away] = self._site_without(away)
        return self._sites[away]

    def _site_without(self, away: frozenset[str]) -> ChainSite:
        elsewhere = {order: name for order, name in self.customers.items() if name in away}
        scenarios = dict(self.scenarios)
        for stage in {DOCKS, DELIVERY}.intersection(self.stages) if elsewhere else ():
            kept = [row for row in scenarios[stage].rows("orders") if row["order"] not in elsewhere]
            scenarios[stage] = with_rows(scenarios[stage], orders=kept)
            if not kept:
                del scenarios[stage]
        promises = [promise for promise in self.promises if promise.name not in elsewhere]
        return ChainSite(scenarios, promises, elsewhere)

    @cached_property
    def promises(self) -> list[Promise]:
        """Every order with its last stage and due time, or every job in a chain without orders.

        A warehouse order without a delivery is collected, and is due when it leaves its dock.
        """
        dues: list[tuple[str, str, float | None]] = []
        if DOCKS in self.stages:
            dues = [(order.name, DOCKS, order.due) for order in self.warehouse.orders]
        elif SHOP in self.stages:
            dues = [(job.name, SHOP, job.due) for job in self.shop.jobs.values()]
        dues += [(r["order"], DELIVERY, r["latest"]) for r in self.scenario.rows("delivery_orders")]
        found = {n: Promise(n, stage, math.inf if due is None else due) for n, stage, due in dues}
        return list(found.values())

    def _fed_by_lines(self, docks: Scenario) -> Scenario:
        """Its runs tell what is made and where it may be, but not when: that is up to a plan."""
        table, shop = self.scenario.tables["outputs"], self.scenarios[SHOP]
        used = {(r["job"], r["step"]): [r["machine"]] for r in shop.rows("previous")}
        used |= {
            (r["job"], r["step"]): [r["machine"]] for r in shop.rows("progress") if r["machine"]
        }
        runs, numbers = [], []
        for index, row in enumerate(table.rows):
            if (output := self.outputs.get(row["job"])) is None:
                continue
            machines = [option.machine or OUTSIDE for option in self.shop.options[output.step]]
            machines += filter(None, used.get(output.step[:2], ()))
            for place, machine in enumerate(dict.fromkeys(machines)):
                made = {"product": output.product, "quantity": 0.0 if place else output.quantity}
                runs.append({"line": machine, "start": 0.0, "end": 0.0, **made})
                numbers.append(table.row_numbers[index] if table.row_numbers else index + 2)
        spec, headers = docks.tables["production"].spec, table.headers | {"line": "job"}
        production = Table(spec, runs, table.source or "outputs", numbers, headers)
        docks = replace(docks, tables=docks.tables | {"production": production})
        horizon = self.settings.warehouse.horizon_minutes or self._likely_length()
        # The machines break down in their own stage.
        return with_settings(
            with_breakdowns_of(docks, shop.deterministic()), horizon_minutes=horizon
        )

    def _likely_length(self) -> float:
        """Until the last order is due or, if later, the machines can have done their work."""
        dues = [row["due"] or 0.0 for row in self.scenario.rows("warehouse_orders")]
        dues += [row["latest"] - row["travel"] for row in self.scenario.rows("delivery_orders")]
        work = sum(min(way.duration for way in own) for own in self.shop.options.values())
        opens = min((row["opens"] for row in self.scenario.rows("catching_factories")), default=0.0)
        return max(1.0, *dues, opens + work / max(1, len(self.shop.machines)))

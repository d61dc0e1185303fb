"""The lines, the docks and the deliveries of one site as a single fast model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from optimizer.chain.simulation.catching import Ready
from optimizer.chain.simulation.delivery import DeliveryLink
from optimizer.chain.simulation.jobshop import ShopLink
from optimizer.chain.simulation.warehouse import DockLink
from optimizer.compiled.arrays import Floats
from optimizer.warehouse.arrays import INVENTORY, STAY
from scenarios.chain.problem import Chain, ChainSite
from scenarios.chain.scoring import prices, stage_cost
from scenarios.chain.stages import DELIVERY, DOCKS, SHOP, Parts

NOMINAL_DAY = range(1)
ByDay = dict[str, Floats]


class Decisions(NamedTuple):
    """What the annealing decides in each link; None for a stage that the chain does not have."""

    schedule: Any = None  # the job shop's
    sequence: Any = None  # the orders, as they are called to the docks
    targets: Any = None  # by delivery: the minute before which it is not to start


class ChainDays(NamedTuple):
    """Each link's sampled days, or None without that link. The first day is the nominal one."""

    size: int  # how many days, with the nominal one
    shop: Any
    docks: Any
    delivery: Any


@dataclass
class ChainTimetable:
    """Decisions as they turn out on the nominal day, which fixes the plan for the other days."""

    decisions: Decisions
    held: Any = None  # the schedule, with the holds that its timetable puts in
    times: Any = None  # by operation
    stays: Any = None  # by order
    starts: Any = None  # by delivery
    short: list[str] = field(default_factory=list)  # the orders that leave incomplete
    penalty: float = 0.0  # for changes and missed pins
    metrics: ByDay = field(default_factory=dict)


class FlowModel:
    """The flow of product through the lines, docks and deliveries, for one set of customers.

    `timetable` simulates decisions on the nominal day. `simulate` then follows that timetable on
    sampled days, and `costs` prices the metrics of either.
    """

    def __init__(self, chain: Chain, site: ChainSite, shop: ShopLink | None) -> None:
        self.chain, self.site, self.shop, own = chain, site, shop, site.scenarios
        self.docks = DockLink(chain, own[DOCKS], shop) if DOCKS in own else None
        columns = self.docks.columns if self.docks else {}
        self.delivery = DeliveryLink(own[DELIVERY], columns) if DELIVERY in own else None
        self._prices = prices(chain)
        # By last stage: the promises' names, their columns there, and when they are due.
        self._promised: dict[str, tuple[list[str], Any, Floats]] = {}
        for stage, link in ((SHOP, shop), (DOCKS, self.docks), (DELIVERY, self.delivery)):
            if link and (kept := [promise for promise in site.promises if promise.stage == stage]):
                names, dues = [p.name for p in kept], np.array([p.due for p in kept])
                self._promised[stage] = names, np.array([link.columns[n] for n in names]), dues

    def days(
        self, count: int, seed: int, ready: Ready, paces: Mapping[str, float] | None = None
    ) -> ChainDays:
        """Samples `count` days, the first of them nominal. `paces` scales a stage's task times."""
        pace = dict.fromkeys((SHOP, DOCKS, DELIVERY), 1.0) | dict(paces or {})
        rngs = np.random.default_rng(seed).spawn(3)
        return ChainDays(
            count,
            self.shop.days(count, rngs[0], ready, pace[SHOP]) if self.shop else None,
            self.docks.days(count, rngs[1], pace[DOCKS]) if self.docks else None,
            self.delivery.days(count, rngs[2], pace[DELIVERY]) if self.delivery else None,
        )

    def decisions_of(self, parts: Parts, days: ChainDays) -> Decisions:
        """The decisions that a plan stands for."""
        return Decisions(
            self.shop.schedule_of(parts[SHOP], days.shop) if self.shop else None,
            np.array(self.docks.problem.sequence(parts[DOCKS]), np.int32) if self.docks else None,
            self.delivery.targets_of(parts[DELIVERY]) if self.delivery else None,
        )

    def parts_of(self, table: ChainTimetable, days: ChainDays) -> Parts:
        """The rows of the lines, docks and deliveries for a timetable."""
        decisions = table.decisions
        return {
            SHOP: self.shop.plan_of(decisions.schedule, days.shop) if self.shop else [],
            DOCKS: self.docks.plan_of(decisions.sequence, table.stays) if self.docks else [],
            DELIVERY: self.delivery.plan_of(table.starts) if self.delivery else [],
        }

    def timetable(
        self, decisions: Decisions, days: ChainDays, *, keep_starts: bool = False
    ) -> ChainTimetable:
        """Simulates decisions on the nominal day.

        With `keep_starts`, deliveries start exactly at their targets, as those of a finished plan
        do.
        """
        table = ChainTimetable(decisions)
        found: ByDay = {}
        ends: ByDay = {}
        times = None
        if self.shop:
            times, table.penalty = self.shop.run(decisions.schedule, days.shop, NOMINAL_DAY)
            table.times = times[0]
            table.held = self.shop.as_timetabled(decisions.schedule, days.shop, table.times)
        stays = self._to_docks(table, times, days, NOMINAL_DAY, found, ends)
        changes = 0
        if self.docks:
            table.stays = stays[0]
            table.short = self.docks.short(decisions.sequence, table.stays)
            if self.chain.is_replan:
                changes += len(self.docks.problem.history.moved(decisions.sequence.tolist()))
        if delivery := self.delivery:
            arrivals = delivery.timetable(decisions.targets, ends.get(DOCKS), days.delivery)
            if keep_starts:
                arrivals[: delivery.free] = (decisions.targets + delivery.lead)[: delivery.free]
            table.starts, ends[DELIVERY] = arrivals - delivery.lead, arrivals[None]
            table.starts[delivery.free :] = delivery.old[delivery.free :]
            changes += delivery.changes(table.starts) if self.chain.is_replan else 0
        table.penalty += self._prices["changes"] * changes
        table.metrics = self._measure(table, found, ends, 1)
        return table

    def simulate(self, table: ChainTimetable, days: ChainDays, span: range) -> ByDay:
        """The metrics on each sampled day of `span`, without catching and allocation."""
        found: ByDay = {}
        return self._measure(table, found, self._ends(table, days, span, found), len(span))

    def miss_chances(self, table: ChainTimetable, days: ChainDays) -> dict[str, float]:
        """By promise: the share of the sampled days on which it is late."""
        ends = self._ends(table, days, range(1, days.size), {})
        return {
            name: float(chance)
            for stage, (names, columns, dues) in self._promised.items()
            for name, chance in zip(
                names, (ends[stage][:, columns] > dues).mean(axis=0), strict=True
            )
        }

    def costs(self, table: ChainTimetable, metrics: ByDay) -> Floats:
        """The objective by day, but for a constant."""
        priced = (price * metrics[name] for name, price in self._prices.items() if name in metrics)
        return np.asarray(sum(priced, table.penalty))

    def _ends(self, table: ChainTimetable, days: ChainDays, span: range, found: ByDay) -> ByDay:
        ends: ByDay = {}
        times = self.shop.run(table.held, days.shop, span)[0] if self.shop else None
        self._to_docks(table, times, days, span, found, ends)
        if self.delivery:
            ends[DELIVERY] = self.delivery.run(table.starts, ends.get(DOCKS), days.delivery, span)
        return ends

    def _to_docks(
        self,
        table: ChainTimetable,
        times: Any,
        days: ChainDays,
        span: range,
        found: ByDay,
        ends: ByDay,
    ) -> Any:
        """From the shop's `times` on. Adds to the metrics and the ends, and gives the stays."""
        if self.shop:
            found["setup_minutes"] = times["setup"].sum(axis=1) + self.shop.past_setups
            if SHOP in self._promised:
                ends[SHOP] = self.shop.ends(times)
        if not (docks := self.docks):
            return None
        runs = docks.runs_of(table.held, days.shop, span, times) if self.shop else docks.runs(span)
        metrics, stays = docks.run(table.decisions.sequence, runs, days.docks, span)
        found["mean_time_at_dock"] = metrics[:, STAY]
        found["average_inventory"] = metrics[:, INVENTORY]
        ends[DOCKS] = stays["end"]
        return stays

    def _measure(self, table: ChainTimetable, found: ByDay, ends: ByDay, count: int) -> ByDay:
        chain, grace = self.chain, self.chain.scenario.clock.tolerance
        missed, lateness = np.zeros(count), np.zeros(count)
        for stage, (names, columns, dues) in self._promised.items():
            late = ends[stage][:, columns] - dues
            is_late = late > grace
            lateness += late.sum(axis=1, where=is_late)
            if table.short:
                is_late |= np.isin(names, table.short)
            missed += is_late.sum(axis=1)
        if self.delivery:
            found["profit"] = self.delivery.profit(ends[DELIVERY])
        costs = (
            stage_cost(chain, self.site, s, found)
            for s in (SHOP, DOCKS, DELIVERY)
            if s in self.site.scenarios
        )
        found["cost"] = sum(costs, np.zeros(count))
        return found | {"on_time_in_full": 1 - missed / len(chain.promises), "lateness": lateness}

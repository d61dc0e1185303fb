"""The lines, the docks and the deliveries of one site as a single fast model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from optimizer.chain.simulation.catching import Ready
from optimizer.chain.simulation.delivery import RoundLink
from optimizer.chain.simulation.jobshop import ShopLink
from optimizer.chain.simulation.warehouse import DockLink
from optimizer.compiled.arrays import Floats
from optimizer.warehouse.plant import INVENTORY, STAY
from scenarios.chain.problem import Chain, Site
from scenarios.chain.scoring import prices, stage_cost
from scenarios.chain.stages import DELIVERY, DOCKS, SHOP, Parts

CALM = range(1)
ByDay = dict[str, Floats]


class Draft(NamedTuple):
    """The decisions of each link; None for a stage that the chain does not have."""

    schedule: Any = None
    sequence: Any = None
    wishes: Any = None


class Days(NamedTuple):
    """Each link's luck. On the first day nothing goes wrong."""

    size: int
    shop: Any
    docks: Any
    rounds: Any


@dataclass
class Timetable:
    """A draft on the day on which nothing goes wrong, with all that the other days need of it."""

    draft: Draft
    held: Any = None  # the schedule, with the holds that its timetable puts in
    times: Any = None  # by operation
    stays: Any = None  # by order
    starts: Any = None  # by delivery
    short: list[str] = field(default_factory=list)
    penalty: float = 0.0  # for changes and missed pins
    metrics: ByDay = field(default_factory=dict)


class Flow:
    def __init__(self, chain: Chain, site: Site, shop: ShopLink | None) -> None:
        self.chain, self.site, self.shop, own = chain, site, shop, site.scenarios
        self.docks = DockLink(chain, own[DOCKS], shop) if DOCKS in own else None
        columns = self.docks.columns if self.docks else {}
        self.rounds = RoundLink(own[DELIVERY], columns) if DELIVERY in own else None
        self._prices = prices(chain)
        # By last stage: the promises' names, their columns there, and when they are due.
        self._promised: dict[str, tuple[list[str], Any, Floats]] = {}
        for stage, link in ((SHOP, shop), (DOCKS, self.docks), (DELIVERY, self.rounds)):
            if link and (kept := [promise for promise in site.promises if promise.stage == stage]):
                names, dues = [p.name for p in kept], np.array([p.due for p in kept])
                self._promised[stage] = names, np.array([link.columns[n] for n in names]), dues

    def days(
        self, count: int, seed: int, ready: Ready, paces: Mapping[str, float] | None = None
    ) -> Days:
        """`paces` scales the lengths of a stage's tasks."""
        pace = dict.fromkeys((SHOP, DOCKS, DELIVERY), 1.0) | dict(paces or {})
        rngs = np.random.default_rng(seed).spawn(3)
        return Days(
            count,
            self.shop.days(count, rngs[0], ready, pace[SHOP]) if self.shop else None,
            self.docks.days(count, rngs[1], pace[DOCKS]) if self.docks else None,
            self.rounds.days(count, rngs[2], pace[DELIVERY]) if self.rounds else None,
        )

    def draft_of(self, parts: Parts, days: Days) -> Draft:
        return Draft(
            self.shop.schedule_of(parts[SHOP], days.shop) if self.shop else None,
            np.array(self.docks.problem.sequence(parts[DOCKS]), np.int32) if self.docks else None,
            self.rounds.wishes_of(parts[DELIVERY]) if self.rounds else None,
        )

    def parts_of(self, table: Timetable, days: Days) -> Parts:
        draft = table.draft
        return {
            SHOP: self.shop.plan_of(draft.schedule, days.shop) if self.shop else [],
            DOCKS: self.docks.plan_of(draft.sequence, table.stays) if self.docks else [],
            DELIVERY: self.rounds.plan_of(table.starts) if self.rounds else [],
        }

    def timetable(self, draft: Draft, days: Days, *, as_wished: bool = False) -> Timetable:
        """With `as_wished` deliveries start when the draft says, as those of a whole plan do."""
        table = Timetable(draft)
        found: ByDay = {}
        ends: ByDay = {}
        times = None
        if self.shop:
            times, table.penalty = self.shop.run(draft.schedule, days.shop, CALM)
            table.times = times[0]
            table.held = self.shop.as_timetabled(draft.schedule, days.shop, table.times)
        stays = self._to_docks(table, times, days, CALM, found, ends)
        changes = 0
        if self.docks:
            table.stays = stays[0]
            table.short = self.docks.short(draft.sequence, table.stays)
            if self.chain.is_replan:
                changes += len(self.docks.problem.history.moved(draft.sequence.tolist()))
        if rounds := self.rounds:
            arrivals = rounds.timetable(draft.wishes, ends.get(DOCKS), days.rounds)
            if as_wished:
                arrivals[: rounds.free] = (draft.wishes + rounds.lead)[: rounds.free]
            table.starts, ends[DELIVERY] = arrivals - rounds.lead, arrivals[None]
            table.starts[rounds.free :] = rounds.old[rounds.free :]
            changes += rounds.changes(table.starts) if self.chain.is_replan else 0
        table.penalty += self._prices["changes"] * changes
        table.metrics = self._measure(table, found, ends, 1)
        return table

    def rehearse(self, table: Timetable, days: Days, span: range) -> ByDay:
        """The metrics on some of the days after the first, without the stages before the lines."""
        found: ByDay = {}
        return self._measure(table, found, self._ends(table, days, span, found), len(span))

    def miss_chances(self, table: Timetable, days: Days) -> dict[str, float]:
        """By promise: the share of the sampled days on which it is late."""
        ends = self._ends(table, days, range(1, days.size), {})
        return {
            name: float(chance)
            for stage, (names, columns, dues) in self._promised.items()
            for name, chance in zip(
                names, (ends[stage][:, columns] > dues).mean(axis=0), strict=True
            )
        }

    def costs(self, table: Timetable, metrics: ByDay) -> Floats:
        """The objective by day, but for a constant."""
        priced = (price * metrics[name] for name, price in self._prices.items() if name in metrics)
        return np.asarray(sum(priced, table.penalty))

    def _ends(self, table: Timetable, days: Days, span: range, found: ByDay) -> ByDay:
        ends: ByDay = {}
        times = self.shop.run(table.held, days.shop, span)[0] if self.shop else None
        self._to_docks(table, times, days, span, found, ends)
        if self.rounds:
            ends[DELIVERY] = self.rounds.run(table.starts, ends.get(DOCKS), days.rounds, span)
        return ends

    def _to_docks(
        self, table: Timetable, times: Any, days: Days, span: range, found: ByDay, ends: ByDay
    ) -> Any:
        """From the shop's `times` on. Adds to the metrics and the ends, and gives the stays."""
        if self.shop:
            found["setup_minutes"] = times["setup"].sum(axis=1) + self.shop.past_setups
            if SHOP in self._promised:
                ends[SHOP] = self.shop.ends(times)
        if not (docks := self.docks):
            return None
        runs = docks.runs_of(table.held, days.shop, span, times) if self.shop else docks.runs(span)
        metrics, stays = docks.run(table.draft.sequence, runs, days.docks, span)
        found["mean_time_at_dock"], found["average_inventory"] = (
            metrics[:, STAY],
            metrics[:, INVENTORY],
        )
        ends[DOCKS] = stays["end"]
        return stays

    def _measure(self, table: Timetable, found: ByDay, ends: ByDay, count: int) -> ByDay:
        chain, grace = self.chain, self.chain.scenario.clock.tolerance
        missed, lateness = np.zeros(count), np.zeros(count)
        for stage, (names, columns, dues) in self._promised.items():
            late = ends[stage][:, columns] - dues
            is_late = late > grace
            lateness += late.sum(axis=1, where=is_late)
            missed += (is_late | np.isin(names, table.short) if table.short else is_late).sum(
                axis=1
            )
        if self.rounds:
            found["profit"] = self.rounds.profit(ends[DELIVERY])
        costs = (
            stage_cost(chain, self.site, s, found)
            for s in (SHOP, DOCKS, DELIVERY)
            if s in self.site.scenarios
        )
        found["cost"] = sum(costs, np.zeros(count))
        return found | {"on_time_in_full": 1 - missed / len(chain.promises), "lateness": lateness}

"""The `auto` method: stage by stage first, then needs fed back and all stages improved together."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizer.chain import needs
from optimizer.chain.auto.annealing import Annealer
from optimizer.chain.coarse import ChainCoarse
from optimizer.chain.needs import Need
from optimizer.chain.simulation.chained import Links
from optimizer.chain.stagewise import Pass
from optimizer.compiled.meter import Meter
from optimizer.search.budget import share_leaving, side_search
from optimizer.search.context import Search
from optimizer.search.pool import CandidatePool
from optimizer.search.result import SearchResult
from scenarios.allocation.rules import check_plan
from scenarios.chain.rules import violations
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts, join, split
from scenarios.plans import Plan

SHORTLIST = 5
SEARCH_DAYS = 36
# Temperatures, as shares of what a plan costs for each order.
HOT, WARM, COLD = 0.25, 0.08, 0.01
# Reallocations are judged as they stand, and the best of them after a search.
MOST_REALLOCATIONS = 16
DAYS = 33
MOST_LOOKED_AT = 200


class Candidate(NamedTuple):
    broken: int
    cost: float
    parts: Parts


def joint(coarse: ChainCoarse, search: Search) -> SearchResult:
    return _Joint(coarse, search).run()


class _Joint:
    """Each `share` is of the budget that is left."""

    def __init__(self, coarse: ChainCoarse, search: Search) -> None:
        self.coarse, self.chain, self.search = coarse, coarse.chain, search
        self.is_robust = search.robust and coarse.is_random
        self.pool = CandidatePool(self.evaluate, lambda candidate: candidate[:2])
        for plan in [*search.starts[:2], coarse.baseline()]:
            self.add(split(plan))
        lowest = min(known.cost for known in self.pool.candidates)
        self.unit = max(abs(lowest), 1e-9) / len(self.chain.promises)

    @property
    def best(self) -> Parts:
        return self.pool.best.parts

    def run(self) -> SearchResult:
        if not self.search.robust and self.has_time(4):
            with side_search(self.search, 0.3) as side:
                self.add(Pass(self.coarse, side, self.best if self.chain.is_replan else None).run())
        self.anneal(self.best, 0.15, WARM if self.search.robust else HOT)
        for share in (0.2, 0.25):
            if ALLOCATION in self.chain.stages and self.has_time(12):
                self.reallocate(share / 2)
            if self.coarse.shop and self.has_time(8):
                self.feed_back(share)
        self.anneal(self.best, 0.6, HOT)
        self.anneal(self.best, 1.0, WARM)
        return SearchResult([join(known.parts) for known in self.pool.candidates[:SHORTLIST]])

    def has_time(self, plans: int) -> bool:
        return (
            not self.search.over and self.search.seconds_left > plans * self.pool.evaluation_seconds
        )

    def evaluate(self, parts: Parts) -> Candidate:
        plan = join(parts)
        metrics = self.coarse.expected(plan) if self.is_robust else self.coarse.nominal(plan)
        return Candidate(len(violations(self.chain, plan)), self.coarse.objective(metrics), parts)

    def add(self, parts: Parts) -> Candidate:
        candidate = self.pool.add(parts)
        self.search.note(self.pool.best.cost)
        return candidate

    def anneal(self, parts: Parts, share: float, heat: float) -> None:
        """Each island has days of its own."""
        coarse, search, flow = self.coarse, self.search, self.coarse.flow(parts)
        if not self.has_time(2 * search.islands):
            return
        count = 1 + SEARCH_DAYS * self.is_robust
        seeds = search.rng().integers(2**32, size=search.islands).tolist()
        days = [coarse.days(parts, count, seed) for seed in seeds]
        draft = flow.draft_of(parts, days[0])

        def island(index: int, rng: np.random.Generator, meter: Meter) -> Parts:
            annealer = Annealer(flow, days[index], draft, rng)
            table = annealer.run(heat * self.unit, COLD * self.unit, meter)
            return parts | flow.parts_of(table, days[index])

        reserved = 2 * search.islands * self.pool.evaluation_seconds
        for end in search.run(island, min(share, share_leaving(search, reserved))):
            self.add(end)

    def feed_back(self, share: float) -> None:
        """Ask the stages' own methods again, with the needs that the best plan shows."""
        coarse, chain, parts = self.coarse, self.chain, self.best
        with side_search(self.search, share / 2) as side:
            again = Pass(coarse, side, parts)
            flow, days = coarse.flow(parts), coarse.days(parts, 1 + SEARCH_DAYS)
            chances = flow.miss_chances(flow.timetable(flow.draft_of(parts, days), days), days)
            if flow.docks:
                left = {row["order"]: row["end"] for row in parts[DOCKS]}
                again.orders = {
                    name: Need(
                        min(due, max(left[name], due - needs.USUAL_DELAY)), 0.5 + 2 * chances[name]
                    )
                    for name, (due, _) in needs.at_docks(flow.site).items()
                }
                jobs = list(dict.fromkeys(row["job"] for row in parts[SHOP]))
                netted = needs.of_jobs(chain, flow.docks.problem, again.orders, jobs)
                again.jobs = needs.with_own_dues(chain, netted)
            stages = tuple(s for s in (CATCHING, SHOP, DOCKS) if s in chain.stages)
            found = coarse.timed(again.run(stages) | {DELIVERY: []})
        self.anneal(found, share / 2, WARM)

    def reallocate(self, share: float) -> None:
        tried: list[Candidate] = []
        with side_search(self.search, share / 2) as side:
            for parts in reallocations(self.coarse, self.best, side):
                if len(tried) == MOST_REALLOCATIONS:
                    break
                tried.append(self.add(parts))
                side.note(side.best, SEARCH_DAYS)
        if tried:
            self.anneal(min(tried, key=lambda known: known[:2]).parts, share / 2, WARM)


def reallocations(links: Links, parts: Parts, search: Search) -> Iterator[Parts]:
    """Plans in which a customer leaves, comes, or changes places with another; the likeliest first.

    A move is likely when the misses that leave with it are worth more than its dearer lanes.
    """
    chain, problem, here = links.chain, links.allocation.problem, links.chain.site_name
    rows = {row["customer"]: row["warehouse"] for row in parts[ALLOCATION]}
    trouble = _trouble(links, parts)

    def extra(customer: str, warehouse: str) -> float:
        lanes = problem.lanes[customer]
        return problem.demand[customer] * (lanes[warehouse].cost - lanes[rows[customer]].cost)

    leaving = [
        (extra(customer, other) - trouble[customer], customer, other)
        for customer in trouble
        for other in problem.lanes[customer]
        if other != here
    ]
    away = set(chain.site(parts[ALLOCATION]).elsewhere.values())
    coming = [
        (extra(name, here), name) for name in rows if name in away and here in problem.lanes[name]
    ]
    moves = [(cost, {name: other}) for cost, name, other in leaving if len(trouble) > 1]
    moves += [(cost, {name: here}) for cost, name in coming]
    moves += [
        (cost + more, {name: other, newcomer: here})
        for cost, name, other in sorted(leaving)[:MOST_LOOKED_AT]
        for more, newcomer in sorted(coming)[:MOST_LOOKED_AT]
        if rows[newcomer] == other
    ]
    luck = search.rng().normal(0, 0.1 * chain.settings.missed_order_cost, len(moves))
    rank = {customer: place for place, customer in enumerate(rows)}
    for index in np.argsort([cost for cost, _ in moves] + luck)[:MOST_LOOKED_AT]:
        if search.over:
            return
        move = moves[index][1]
        kept = [row for row in parts[ALLOCATION] if row["customer"] not in move]
        moved = [
            {"customer": c, "warehouse": w, "quantity": problem.demand[c]} for c, w in move.items()
        ]
        allocation = sorted(kept + moved, key=lambda row: rank[row["customer"]])
        if not check_plan(links.allocation.scenario, allocation):
            yield _with_allocation(links, parts, allocation)


def _trouble(links: Links, parts: Parts) -> dict[str, float]:
    """By customer that is served here: what its late orders cost."""
    chain, flow, days = links.chain, links.flow(parts), links.days(parts, DAYS)
    table = flow.timetable(flow.draft_of(parts, days), days)
    trouble: dict[str, float] = defaultdict(float)
    for order, chance in flow.miss_chances(table, days).items():
        if order in chain.customers:
            trouble[chain.customers[order]] += chance * chain.settings.missed_order_cost
    return trouble


def _with_allocation(links: Links, parts: Parts, allocation: Plan) -> Parts:
    """A new order is called before the first of the others that leaves after it is due."""
    parts = parts | {ALLOCATION: allocation}
    flow = links.flow(parts)
    if docks := flow.docks:
        problem, dues = docks.problem, needs.at_docks(flow.site)
        calls = [row for row in parts[DOCKS] if row["order"] in problem.order_index]
        known = {row["order"] for row in calls}
        for name in (name for name in problem.order_index if name not in known):
            later = (
                i for i, row in enumerate(calls) if name in dues and row["end"] > dues[name].due
            )
            calls.insert(next(later, len(calls)), {"order": name, "end": -np.inf})
        sequence = problem.sequence([{"order": row["order"]} for row in calls])
        parts[DOCKS] = docks.coarse.plan_of(
            docks.coarse.sequence_of(docks.coarse.genes_of(sequence))
        )
    return links.timed(parts | {DELIVERY: parts[DELIVERY] if links.chain.is_replan else []})

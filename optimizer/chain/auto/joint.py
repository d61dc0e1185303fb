"""The `auto` method: stage by stage first, then all stages improved together.

Between rounds of annealing it tries other customers for this site, and plans the early stages again
with due dates and weights taken from the best plan so far.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizer.chain import needs
from optimizer.chain.auto.annealing import ChainAnnealer
from optimizer.chain.coarse import ChainCoarse
from optimizer.chain.needs import Need
from optimizer.chain.simulation.chained import ChainSimulator
from optimizer.chain.stagewise import StagewisePass
from optimizer.compiled.meter import Meter
from optimizer.search.budget import share_leaving, side_search
from optimizer.search.context import Search
from optimizer.search.pool import CandidatePool
from optimizer.search.result import SearchResult
from scenarios.allocation.rules import check_plan
from scenarios.chain.rules import violations
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts, join, split
from scenarios.plans import Plan

SHORTLIST = 5  # plans handed to the twin; more give it a wider choice, and fewer days for each
SEARCH_DAYS = 36  # more days fit the plan less to its sample, but leave time for fewer moves
# Temperatures, as shares of what a plan costs for each order. Hotter runs explore more and settle
# later.
HOT, WARM, COLD = 0.25, 0.08, 0.01
# So many reallocations are evaluated as they stand. Only the best of them is then annealed.
MAX_REALLOCATIONS = 16
# The days on which each order's chance of being late is estimated. More are steadier and slower.
MISS_DAYS = 33
# The reallocations that are looked at. More miss fewer good ones, but swaps grow with the square.
MAX_MOVES = 200


class ScoredPlan(NamedTuple):
    """A plan by stage. Plans rank by the rules that they break, and then by cost."""

    broken: int  # how many rules it breaks
    cost: float
    parts: Parts


def joint(coarse: ChainCoarse, search: Search) -> SearchResult:
    """Runs the `auto` method on a chain of two stages or more."""
    return _JointSearch(coarse, search).run()


class _JointSearch:
    """One run of `auto`, with its pool of plans. Each `share` is of the budget that is left."""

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
        """The best plan so far."""
        return self.pool.best.parts

    def run(self) -> SearchResult:
        """Goes through the phases, skipping those for which too little time is left."""
        if not self.search.robust and self.has_time(4):
            with side_search(self.search, 0.3) as side:
                start = self.best if self.chain.is_replan else None
                self.add(StagewisePass(self.coarse, side, start).run())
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
        """Whether there is time to evaluate this many more plans."""
        needed = plans * self.pool.evaluation_seconds
        return not self.search.over and self.search.seconds_left > needed

    def evaluate(self, parts: Parts) -> ScoredPlan:
        """Checks a plan's rules and scores it, over sampled days in a robust search."""
        plan = join(parts)
        metrics = self.coarse.expected(plan) if self.is_robust else self.coarse.nominal(plan)
        return ScoredPlan(len(violations(self.chain, plan)), self.coarse.objective(metrics), parts)

    def add(self, parts: Parts) -> ScoredPlan:
        """Evaluates a plan into the pool, and reports the best cost to the search."""
        candidate = self.pool.add(parts)
        self.search.note(self.pool.best.cost)
        return candidate

    def anneal(self, parts: Parts, share: float, temperature: float) -> None:
        """Anneals a plan on each island, on days of its own, and adds the results to the pool."""
        coarse, search, flow = self.coarse, self.search, self.coarse.flow(parts)
        if not self.has_time(2 * search.islands):
            return
        count = 1 + SEARCH_DAYS * self.is_robust
        seeds = search.rng().integers(2**32, size=search.islands).tolist()
        days = [coarse.days(parts, count, seed) for seed in seeds]
        decisions = flow.decisions_of(parts, days[0])

        def island(index: int, rng: np.random.Generator, meter: Meter) -> Parts:
            annealer = ChainAnnealer(flow, days[index], decisions, rng)
            table = annealer.run(temperature * self.unit, COLD * self.unit, meter)
            return parts | flow.parts_of(table, days[index])

        reserved = 2 * search.islands * self.pool.evaluation_seconds
        for end in search.run(island, min(share, share_leaving(search, reserved))):
            self.add(end)

    def feed_back(self, share: float) -> None:
        """Ask the stages' own methods again, with the needs that the best plan shows."""
        coarse, chain, parts = self.coarse, self.chain, self.best
        with side_search(self.search, share / 2) as side:
            again = StagewisePass(coarse, side, parts)
            flow, days = coarse.flow(parts), coarse.days(parts, 1 + SEARCH_DAYS)
            chances = flow.miss_chances(flow.timetable(flow.decisions_of(parts, days), days), days)
            if flow.docks:
                # An order that left early is due earlier, and one that is often late weighs more.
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
        """Tries other customers for this site, and anneals the best of those plans."""
        tried: list[ScoredPlan] = []
        with side_search(self.search, share / 2) as side:
            for parts in reallocations(self.coarse, self.best, side):
                if len(tried) == MAX_REALLOCATIONS:
                    break
                tried.append(self.add(parts))
                side.note(side.best, SEARCH_DAYS)
        if tried:
            self.anneal(min(tried, key=lambda known: known[:2]).parts, share / 2, WARM)


def reallocations(simulator: ChainSimulator, parts: Parts, search: Search) -> Iterator[Parts]:
    """Plans in which a customer leaves, comes, or changes places with another; the likeliest first.

    A move is likely when the misses that leave with it are worth more than its dearer lanes.
    """
    chain, problem, here = simulator.chain, simulator.allocation.problem, simulator.chain.site_name
    rows = {row["customer"]: row["warehouse"] for row in parts[ALLOCATION]}
    miss_costs = _miss_costs(simulator, parts)

    def extra(customer: str, warehouse: str) -> float:
        lanes = problem.lanes[customer]
        return problem.demand[customer] * (lanes[warehouse].cost - lanes[rows[customer]].cost)

    leaving = [
        (extra(customer, other) - miss_costs[customer], customer, other)
        for customer in miss_costs
        for other in problem.lanes[customer]
        if other != here
    ]
    away = set(chain.site(parts[ALLOCATION]).elsewhere.values())
    coming = [
        (extra(name, here), name) for name in rows if name in away and here in problem.lanes[name]
    ]
    moves = [(cost, {name: other}) for cost, name, other in leaving if len(miss_costs) > 1]
    moves += [(cost, {name: here}) for cost, name in coming]
    moves += [
        (cost + more, {name: other, newcomer: here})
        for cost, name, other in sorted(leaving)[:MAX_MOVES]
        for more, newcomer in sorted(coming)[:MAX_MOVES]
        if rows[newcomer] == other
    ]
    noise = search.rng().normal(0, 0.1 * chain.settings.missed_order_cost, len(moves))
    rank = {customer: place for place, customer in enumerate(rows)}
    for index in np.argsort([cost for cost, _ in moves] + noise)[:MAX_MOVES]:
        if search.over:
            return
        move = moves[index][1]
        kept = [row for row in parts[ALLOCATION] if row["customer"] not in move]
        moved = [
            {"customer": c, "warehouse": w, "quantity": problem.demand[c]} for c, w in move.items()
        ]
        allocation = sorted(kept + moved, key=lambda row: rank[row["customer"]])
        if not check_plan(simulator.allocation.scenario, allocation):
            yield _with_allocation(simulator, parts, allocation)


def _miss_costs(simulator: ChainSimulator, parts: Parts) -> dict[str, float]:
    """By customer that is served here: what its late orders cost."""
    chain, flow, days = simulator.chain, simulator.flow(parts), simulator.days(parts, MISS_DAYS)
    table = flow.timetable(flow.decisions_of(parts, days), days)
    miss_costs: dict[str, float] = defaultdict(float)
    for order, chance in flow.miss_chances(table, days).items():
        if order in chain.customers:
            miss_costs[chain.customers[order]] += chance * chain.settings.missed_order_cost
    return miss_costs


def _with_allocation(simulator: ChainSimulator, parts: Parts, allocation: Plan) -> Parts:
    """A new order is called before the first of the others that leaves after it is due."""
    parts = parts | {ALLOCATION: allocation}
    flow = simulator.flow(parts)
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
        keeping_pins = docks.coarse.sequence_of(docks.coarse.genes_of(sequence))
        parts[DOCKS] = docks.coarse.plan_of(keeping_pins)
    return simulator.timed(parts | {DELIVERY: parts[DELIVERY] if simulator.chain.is_replan else []})

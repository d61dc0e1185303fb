"""The `auto` method: stage by stage first, then needs fed back and all stages improved together."""

from typing import NamedTuple

import numpy as np

from optimizer.chain import needs
from optimizer.chain.annealing import Annealer
from optimizer.chain.coarse import ChainCoarse
from optimizer.chain.customers import reallocations
from optimizer.chain.needs import Need
from optimizer.chain.stagewise import Pass
from optimizer.compiled.meter import Meter
from optimizer.search.budget import share_leaving, side_search
from optimizer.search.context import Search
from optimizer.search.pool import CandidatePool
from optimizer.search.result import SearchResult
from scenarios.chain.rules import violations
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts, join, split

SHORTLIST = 5
SEARCH_DAYS = 36
# Temperatures, as shares of what a plan costs for each order.
HOT, WARM, COLD = 0.25, 0.08, 0.01
# Reallocations are judged as they stand, and the best of them after a search.
MOST_REALLOCATIONS = 16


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

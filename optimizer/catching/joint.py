"""The `auto` method: assignment and timing annealed together, then the fewest lorries by flow."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from optimizer.catching.annealing import Schedule, anneal
from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.futures import calm_future, sample_futures
from optimizer.catching.records import Day, Records, Rota
from optimizer.catching.rotas import copied, decode, encode, rank_of, work_for
from optimizer.catching.thumb import random_rota
from optimizer.catching.variety import Candidate, varied
from optimizer.compiled.meter import Meter
from optimizer.sampling import SampledDays
from optimizer.search.budget import share_leaving
from optimizer.search.context import Search
from optimizer.search.method import Simulator
from optimizer.search.pool import CandidatePool
from optimizer.search.result import SearchResult
from scenarios.plans import Plan

SEARCH_FUTURES = 16
ARCHIVE_SIZE = 24
# Solving the flow takes about as long as judging this many plans.
FLOW_EFFORT = 12
TIMED_EVALUATIONS = 20


class Round(NamedTuple):
    """Temperatures are in units of a typical saving. `share` is of the budget that is left."""

    share: float
    hot: float
    cold: float
    afresh: bool = False
    sketch: float = 0.0  # the share of the round that first goes without lorries, which is faster
    # Factors on some costs, an island each, to find plans with other strengths.
    leanings: tuple[dict[str, float], ...] = ()


FEW_LORRIES = {"lorry_cost": 3.0}
STEADY = {"idle_cost": 4.0, "dry_cost": 8.0, "long_wait_cost": 4.0, "overtime_cost": 4.0}
NOMINAL = (
    Round(0.4, 0.3, 0.06, afresh=True, sketch=0.4),
    Round(0.65, 0.3, 0.06, afresh=True, sketch=0.4),
    Round(1, 0.3, 0.02),
)
SKETCH = Round(1, 0.6, 0.1)
# With fewer evaluations for each squad than this, all of them go into mending the best plan.
HURRY = 500
HURRIED = (Round(1, 0.1, 0.02, sketch=0.6),)
ROBUST = (Round(0.25, 0.4, 0.05, leanings=(FEW_LORRIES, STEADY)), Round(1, 0.25, 0.02))
# A replan should stay near the old plan, so it looks there first.
REPLAN = (Round(0.3, 0.4, 0.05), Round(0.6, 0.8, 0.1), Round(1, 0.4, 0.02))


def search_simulator(coarse: CatchingCoarse) -> Simulator | None:
    """What the annealing for the twin scores a plan with."""
    evaluate = partial(coarse.sampled, count=SEARCH_FUTURES)
    about = f"the coarse simulator over {SEARCH_FUTURES} sampled days"
    return Simulator(about, evaluate) if coarse.scenario.is_random else None


def joint(coarse: CatchingCoarse, search: Search) -> SearchResult:
    return _Joint(coarse, search).run()


class _Joint:
    def __init__(self, coarse: CatchingCoarse, search: Search) -> None:
        self.coarse, self.search, self.model = coarse, search, coarse.model
        self.robust = search.robust and coarse.scenario.is_random
        known = [(old.plan, old) for old in coarse.archive] if search.robust else []
        self.pool = CandidatePool(coarse.candidate, lambda new: (new.excess, self.cost(new)), known)
        weights = coarse.weights
        self.unit = max(weights["lorries"], weights["farm_visits"]) or max(
            1e-3, 20 * weights["factory_idle_minutes"], weights["lateness"], weights["drivers"]
        )
        self.add([*search.starts[:2], coarse.baseline()])

    def run(self) -> SearchResult:
        for stage in self.rounds():
            if not self.search.over:
                self.add([decode(self.model, rota) for rota in self.play(stage)])
        if (
            self.search.seconds_left > self.pool.evaluation_seconds * FLOW_EFFORT / 2
            and not self.search.stop.is_set()
        ):
            self.add(
                [self.coarse.with_fewest_lorries(self.pool.best.plan, self.search.seconds_left)]
            )
        candidates = self.pool.candidates
        self.coarse.archive = candidates[:ARCHIVE_SIZE]
        alternatives = [candidate.plan for candidate in varied(candidates)]
        leaders = [candidate.plan for candidate in candidates[:3]]
        return SearchResult(
            leaders + [plan for plan in alternatives if plan not in leaders], alternatives
        )

    def rounds(self) -> tuple[Round, ...]:
        is_replan = bool(self.model.situation.previous)
        if self.affordable() < HURRY * len(self.model.squads):
            must_mend = self.pool.best.excess > 0 or not self.search.robust
            return HURRIED if must_mend and not is_replan else ROBUST[-1:]
        return ROBUST if self.search.robust else REPLAN if is_replan else NOMINAL

    def affordable(self) -> float:
        """About how many evaluations the budget holds."""
        search = self.search
        if search.evaluations is not None:
            return search.evaluations_left
        rota = self.leader(0)
        work, began = work_for(self.model, rota), search.elapsed
        for _ in range(TIMED_EVALUATIONS):
            rank_of(self.model, rota, work)
        each = max(search.elapsed - began, 1e-9) / TIMED_EVALUATIONS
        return search.islands * search.seconds_left / each

    def cost(self, candidate: Candidate) -> float:
        return candidate.expected_cost if self.robust else candidate.nominal_cost

    def add(self, plans: Sequence[Plan]) -> None:
        for plan in plans:
            self.pool.add(plan)
        if not self.pool.best.excess:
            self.search.note(self.cost(self.pool.best))

    def play(self, stage: Round) -> list[Rota]:
        model, rng = self.model, self.search.rng()
        islands = len(stage.leanings) or self.search.islands
        share = stage.share * self.share_for_search(islands)
        rotas = [
            random_rota(model, rng) if stage.afresh else self.leader(n) for n in range(islands)
        ]
        if stage.sketch:
            sketching = SKETCH._replace(share=share * stage.sketch)
            self.anneal(sketching, rotas, [_sketch(model.day)] * islands, calm_future()[:0])
            share = (share - sketching.share) / (1 - sketching.share)
        futures = SEARCH_FUTURES if self.robust else 0
        scenario = self.coarse.scenario
        luck = sample_futures(scenario, SampledDays(scenario.randomness, futures, rng))
        days = [_leaning(model.day, factors) for factors in stage.leanings] or [model.day] * islands
        self.anneal(stage._replace(share=share), rotas, days, luck)
        return rotas

    def anneal(self, stage: Round, rotas: list[Rota], days: list[Day], luck: Records) -> None:
        """Improve the rotas in place, an island each."""
        schedule = Schedule(stage.hot * self.unit, stage.cold * self.unit, self.unit)

        def island(index: int, rng: np.random.Generator, meter: Meter) -> None:
            best, day = rotas[index], days[index]
            spare = (copied(best), copied(best), work_for(self.model, best))
            anneal(day, best, *spare, luck, schedule, day is self.model.day, rng, meter)

        self.search.run(island, stage.share, len(rotas))

    def leader(self, island: int) -> Rota:
        """Every other island goes on from the second best plan."""
        candidates = self.pool.candidates
        return encode(self.model, candidates[min(island % 2, len(candidates) - 1)].plan)

    def share_for_search(self, islands: int) -> float:
        """Keep back the time to judge what a round finds, and for the flow if that is little."""
        each = self.pool.evaluation_seconds
        flow = FLOW_EFFORT * each
        kept = 1.5 * islands * each + (flow if flow < 0.3 * self.search.seconds_left else 0.0)
        return share_leaving(self.search, kept, at_least=0.2)


def _leaning(day: Day, factors: dict[str, float]) -> Day:
    rules = day.rules.copy()
    for cost, factor in factors.items():
        rules[cost] *= factor
    return day._replace(rules=rules)


def _sketch(day: Day) -> Day:
    rules = day.rules.copy()
    rules["is_sketch"] = True
    return day._replace(rules=rules)

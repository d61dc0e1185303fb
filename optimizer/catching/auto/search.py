"""The `auto` method: assignment and timing annealed together, then the fewest lorries by flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from optimizer.catching.alternatives import CatchingCandidate, choose_alternatives
from optimizer.catching.auto.annealing import CoolingSchedule, anneal
from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.construction import random_rota
from optimizer.catching.records import DayArrays, Records, Rota
from optimizer.catching.rotas import copied, decode, encode, excess_and_cost, work_for
from optimizer.catching.sampling import nominal_day, sample_days
from optimizer.compiled.meter import Meter
from optimizer.sampling import SampledDays
from optimizer.search.budget import share_leaving
from optimizer.search.context import Search
from optimizer.search.method import Simulator
from optimizer.search.pool import CandidatePool
from optimizer.search.result import SearchResult, WarmStart
from scenarios.plans import Plan

# More sampled days overfit less, and make each step of the annealing slower.
SEARCH_SAMPLES = 16
# The plans kept for the next search. More give it a wider choice of alternatives.
ARCHIVE_SIZE = 24
# Solving the flow takes about as long as evaluating this many plans.
FLOW_EFFORT = 12
# So many evaluations are timed, to estimate how many fit into a time limit.
TIMED_EVALUATIONS = 20


@dataclass(frozen=True)
class CatchingWarmStart(WarmStart):
    """A search's best plans. One over sampled days can still offer them as alternatives."""

    candidates: list[CatchingCandidate]


class AnnealingRound(NamedTuple):
    """One annealing run on each island."""

    share: float  # of the budget that is left
    hot: float  # the first temperature, in units of a typical saving
    cold: float  # the last
    random_start: bool = False  # start from random rotas, not from the best so far
    without_fleet: float = 0.0  # the share of the round that first ignores lorries and drivers
    # Factors on some costs, an island each, to find plans with other strengths.
    cost_factors: tuple[dict[str, float], ...] = ()


FEW_LORRIES = {"lorry_cost": 3.0}
STEADY = {"idle_cost": 4.0, "dry_cost": 8.0, "long_wait_cost": 4.0, "overtime_cost": 4.0}
# Hotter rounds explore more and settle later.
# Two independent starts, since one may end in a poor assignment, and then a polish of the best.
NOMINAL = (
    AnnealingRound(0.4, 0.3, 0.06, random_start=True, without_fleet=0.4),
    AnnealingRound(0.65, 0.3, 0.06, random_start=True, without_fleet=0.4),
    AnnealingRound(1, 0.3, 0.02),
)
WITHOUT_FLEET = AnnealingRound(1, 0.6, 0.1)
# With fewer evaluations for each squad than this, all of them go into mending the best plan.
MIN_EVALUATIONS_PER_SQUAD = 500
SHORT_BUDGET = (AnnealingRound(1, 0.1, 0.02, without_fleet=0.6),)
# Over sampled days: first towards plans with other strengths, then with the true weights.
ROBUST = (
    AnnealingRound(0.25, 0.4, 0.05, cost_factors=(FEW_LORRIES, STEADY)),
    AnnealingRound(1, 0.25, 0.02),
)
# A replan should stay near the old plan, so it looks there first.
REPLAN = (
    AnnealingRound(0.3, 0.4, 0.05),
    AnnealingRound(0.6, 0.8, 0.1),
    AnnealingRound(1, 0.4, 0.02),
)


def search_simulator(coarse: CatchingCoarse) -> Simulator | None:
    """What the annealing for the twin scores a plan with."""
    evaluate = partial(coarse.sampled, count=SEARCH_SAMPLES)
    about = f"the coarse simulator over {SEARCH_SAMPLES} sampled days"
    return Simulator(about, evaluate) if coarse.scenario.is_random else None


def auto_search(coarse: CatchingCoarse, search: Search) -> SearchResult:
    """Anneal in rounds, try to save lorries in the best plan, and choose the alternatives."""
    return _RotaSearch(coarse, search).run()


class _RotaSearch:
    """One `auto` search. Each round adds its plans to `pool`, from which later rounds start."""

    def __init__(self, coarse: CatchingCoarse, search: Search) -> None:
        self.coarse, self.search, self.model = coarse, search, coarse.model
        self.robust = search.robust and coarse.scenario.is_random
        known = []
        if search.robust and isinstance(search.warm_start, CatchingWarmStart):
            known = [(old.plan, old) for old in search.warm_start.candidates]
        self.pool = CandidatePool(coarse.candidate, lambda new: (new.excess, self.cost(new)), known)
        weights = coarse.weights
        # A typical saving in points, which scales temperatures and penalties to the weights.
        self.unit = max(weights["lorries"], weights["farm_visits"]) or max(
            1e-3, 20 * weights["factory_idle_minutes"], weights["lateness"], weights["drivers"]
        )
        self.add([*search.starts[:2], coarse.baseline()])

    def run(self) -> SearchResult:
        """Run the rounds and the flow. Gives the three best plans, and then the alternatives."""
        for stage in self.rounds():
            if not self.search.over:
                self.add([decode(self.model, rota) for rota in self.run_round(stage)])
        seconds = self.search.seconds_left
        has_time = seconds > self.pool.evaluation_seconds * FLOW_EFFORT / 2
        if has_time and not self.search.stop.is_set():
            self.add([self.coarse.with_fewest_lorries(self.pool.best.plan, seconds)])
        candidates = self.pool.candidates
        alternatives = [candidate.plan for candidate in choose_alternatives(candidates)]
        leaders = [candidate.plan for candidate in candidates[:3]]
        plans = leaders + [plan for plan in alternatives if plan not in leaders]
        warm_start = CatchingWarmStart(candidates[:ARCHIVE_SIZE])
        return SearchResult(plans, alternatives, warm_start=warm_start)

    def rounds(self) -> tuple[AnnealingRound, ...]:
        """The rounds that suit the budget and the purpose of the search."""
        is_replan = bool(self.model.situation.previous)
        if self.affordable() < MIN_EVALUATIONS_PER_SQUAD * len(self.model.squads):
            must_mend = self.pool.best.excess > 0 or not self.search.robust
            return SHORT_BUDGET if must_mend and not is_replan else ROBUST[-1:]
        return ROBUST if self.search.robust else REPLAN if is_replan else NOMINAL

    def affordable(self) -> float:
        """About how many evaluations the budget holds."""
        search = self.search
        if search.evaluations is not None:
            return search.evaluations_left
        rota = self.starting_rota(0)
        work, began = work_for(self.model, rota), search.elapsed
        for _ in range(TIMED_EVALUATIONS):
            excess_and_cost(self.model, rota, work)
        each = max(search.elapsed - began, 1e-9) / TIMED_EVALUATIONS
        return search.islands * search.seconds_left / each

    def cost(self, candidate: CatchingCandidate) -> float:
        """The cost that this search minimises."""
        return candidate.expected_cost if self.robust else candidate.nominal_cost

    def add(self, plans: Sequence[Plan]) -> None:
        """Put plans into the pool, and report the best cost if it is feasible."""
        for plan in plans:
            self.pool.add(plan)
        if not self.pool.best.excess:
            self.search.note(self.cost(self.pool.best))

    def run_round(self, stage: AnnealingRound) -> list[Rota]:
        """Run one round, and give each island's best rota."""
        model, rng = self.model, self.search.rng()
        islands = len(stage.cost_factors) or self.search.islands
        share = stage.share * self.share_for_search(islands)
        rotas = [
            random_rota(model, rng) if stage.random_start else self.starting_rota(n)
            for n in range(islands)
        ]
        if stage.without_fleet:
            first_phase = WITHOUT_FLEET._replace(share=share * stage.without_fleet)
            no_samples = nominal_day()[:0]
            self.anneal(first_phase, rotas, [_without_fleet(model.day)] * islands, no_samples)
            share = (share - first_phase.share) / (1 - first_phase.share)
        count = SEARCH_SAMPLES if self.robust else 0
        scenario = self.coarse.scenario
        samples = sample_days(scenario, SampledDays(scenario.randomness, count, rng))
        reweighted = [_reweighted(model.day, factors) for factors in stage.cost_factors]
        days = reweighted or [model.day] * islands
        self.anneal(stage._replace(share=share), rotas, days, samples)
        return rotas

    def anneal(
        self, stage: AnnealingRound, rotas: list[Rota], days: list[DayArrays], samples: Records
    ) -> None:
        """Improve the rotas in place, an island each."""
        schedule = CoolingSchedule(stage.hot * self.unit, stage.cold * self.unit, self.unit)

        def island(index: int, rng: np.random.Generator, meter: Meter) -> None:
            best, day = rotas[index], days[index]
            spare = (copied(best), copied(best), work_for(self.model, best))
            anneal(day, best, *spare, samples, schedule, day is self.model.day, rng, meter)

        self.search.run(island, stage.share, len(rotas))

    def starting_rota(self, island: int) -> Rota:
        """Even islands start from the best plan so far, and odd ones from the second best."""
        candidates = self.pool.candidates
        return encode(self.model, candidates[min(island % 2, len(candidates) - 1)].plan)

    def share_for_search(self, islands: int) -> float:
        """The share of the budget that leaves time to evaluate results, and for a quick flow."""
        each = self.pool.evaluation_seconds
        flow = FLOW_EFFORT * each
        kept = 1.5 * islands * each + (flow if flow < 0.3 * self.search.seconds_left else 0.0)
        return share_leaving(self.search, kept, at_least=0.2)


def _reweighted(day: DayArrays, factors: dict[str, float]) -> DayArrays:
    params = day.params.copy()
    for cost, factor in factors.items():
        params[cost] *= factor
    return day._replace(params=params)


def _without_fleet(day: DayArrays) -> DayArrays:
    params = day.params.copy()
    params["skips_fleet"] = True
    return day._replace(params=params)

"""The default method."""

from collections.abc import Callable
from itertools import chain, permutations

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import Meter, running, spend
from optimizer.compiled.simd import SIMD_WIDTH
from optimizer.search.context import Search
from optimizer.search.method import Simulator
from optimizer.search.result import SearchResult
from optimizer.warehouse.bundling import new_queue
from optimizer.warehouse.cooling import nominal_ends, temperature_unit
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.plant import METRICS, Indices
from optimizer.warehouse.robust import JUDGES, Annealer, Schedule
from optimizer.warehouse.starts import given_sequences, ranked, rule_sequences
from scenarios.plans import Metrics, Plan

# In units of temperature. Islands take turns to explore hard, and gently.
EXPLORING = ((0.3, 0.004, 0.2), (0.1, 0.004, 0.05))  # hot, cold, push
REFINING = (0.02, 0.002, 0.0)
# With fewer orders than this, prices say too little, and a move is judged to the end of the day.
SHORT_QUEUE = 60
# Past a move, judging sees the releases and due times that a smooth dock price blurs.
DATED_TAIL = 12
# So few orders can afford a last descent on the lift-by-lift model, with this share of the budget.
POLISHED_ORDERS, POLISH_SHARE = 12, 0.5
# Kept back from a time limit for ranking the ends.
RANKING_SHARE = 0.02


def auto(coarse: WarehouseCoarse, search: Search) -> SearchResult:
    """Annealing on the nominal model, or for the twin across sampled futures."""
    for_twin = search.robust and (coarse.scenario.is_random or coarse.fleet > 0)
    values = coarse.expected_values if for_twin else coarse.values
    is_polished = len(coarse.genes_of(coarse.problem.history.carry_on)) <= POLISHED_ORDERS
    share = 1 - POLISH_SHARE * is_polished
    ends = (_robust_ends if for_twin else nominal_ends)(coarse, search, share)
    best = ranked(coarse, ends, values)
    if is_polished:
        polished = search.run(
            lambda i, _, meter: _polish(coarse, best[i % len(best)], values, meter)
        )
        best = ranked(coarse, [*polished, *best], values)
    if for_twin:
        coarse.annealed.update(sequence.tobytes() for sequence in best[:1])
    return SearchResult([coarse.plan_of(sequence) for sequence in best], bounds=coarse.bounds())


def search_simulator(coarse: WarehouseCoarse) -> Simulator | None:
    """The model of `_robust_ends`, where `auto` uses it."""
    if not (coarse.scenario.is_random or coarse.fleet > 0):
        return None

    def evaluate(plan: Plan) -> Metrics:
        sequence = np.array(coarse.problem.sequence(plan), np.int32)
        values = Annealer(coarse, sequence, np.random.default_rng(0)).estimate()
        return {name: float(values[METRICS.index(name)]) for name in coarse.problem.metrics}

    about = (
        f"an order-by-order model of {JUDGES * SIMD_WIDTH} sampled days, which takes its "
        "forklift waits from a few lift-by-lift runs of the plan in hand"
    )
    return Simulator(about, evaluate)


def _robust_ends(coarse: WarehouseCoarse, search: Search, share: float) -> list[Indices]:
    """Where each island ended, and where they began."""
    given = given_sequences(coarse, search)
    goes_on = any(sequence.tobytes() in coarse.annealed for sequence in given)
    others = [] if goes_on else [given[-1], *rule_sequences(coarse, search.rng())]
    start = ranked(coarse, [*given[:2], *others], coarse.expected_values)[0]
    if not new_queue(coarse, start).slots["room"].any():
        return [start]

    def island(index: int, rng: np.random.Generator, meter: Meter) -> list[Indices]:
        if not running(meter):
            return []
        annealer = Annealer(coarse, start, rng)
        heat = REFINING if goes_on else EXPLORING[index % len(EXPLORING)]
        annealer.run(_schedule(coarse, *heat, is_leashed=goes_on), meter)
        return ranked(coarse, [annealer.sequence, annealer.best], coarse.expected_values)[:1]

    timed = search.seconds is not None
    return [*chain(*search.run(island, share * (1 - RANKING_SHARE * timed))), start]


def _schedule(
    coarse: WarehouseCoarse, hot: float, cold: float, push: float, is_leashed: bool
) -> Schedule:
    plant, unit = coarse.plant, temperature_unit(coarse)
    waiting = len(plant.orders) - len(plant.started)
    is_dated = plant.due_orders > 0 or (plant.orders["release"] > plant.now).any()
    tail = waiting if waiting < SHORT_QUEUE else DATED_TAIL * int(is_dated)
    return Schedule(hot * unit, cold * unit, push, tail, is_leashed)


def _polish(
    coarse: WarehouseCoarse, start: Indices, values: Callable[[Indices], Floats], meter: Meter
) -> Indices:
    """Move or swap one order for as long as that helps."""
    best, lowest, improved = start, coarse.score(values(start)), True
    while improved:
        genes, improved = coarse.genes_of(best), False
        for one, other in permutations(range(len(genes)), 2):
            swapped = genes.copy()
            swapped[[one, other]] = genes[[other, one]]
            for tried in (np.insert(np.delete(genes, one), other, genes[one]), swapped):
                if not running(meter):
                    return best
                spend(meter, 1.0)
                sequence = coarse.sequence_of(tried)
                if (score := coarse.score(values(sequence))) < lowest:
                    best, lowest, improved = sequence, score, True
    return best

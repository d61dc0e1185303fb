"""The default method, and simulated annealing on the nominal day, which is its first phase."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, permutations

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import Meter, running, spend
from optimizer.compiled.simd import SIMD_WIDTH
from optimizer.search.budget import share_leaving
from optimizer.search.context import Search
from optimizer.search.method import Simulator
from optimizer.search.result import SearchResult, WarmStart
from optimizer.search.shifting import new_shifting
from optimizer.warehouse.arrays import CHANGES, Indices
from optimizer.warehouse.auto.robust import BATCHES_A_PASS, CallInAnnealer, PassSchedule
from optimizer.warehouse.auto.tables import new_queue
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.encoding import run_annealing
from optimizer.warehouse.simulation.evaluator import evaluate
from optimizer.warehouse.starts import (
    given_sequences,
    nominal_model,
    ranked,
    rule_sequences,
    shortlist,
)
from scenarios.plans import Metrics, Plan

# The first and last temperature, in `temperature_unit`, and the surcharge of `PassSchedule`.
# Islands take turns: a hot one can leave a poor start, and a cool one keeps more of a good start.
EXPLORING = ((0.3, 0.004, 0.2), (0.1, 0.004, 0.05))
# The same, for a search that goes on from where an earlier one ended.
REFINING = (0.02, 0.002, 0.0)
# With fewer orders than this, prices say too little, and a move is simulated to the end of the day.
SHORT_QUEUE = 60
# With releases or due times, which a smooth dock price blurs, a move is simulated for this many
# more steps. More are more exact and slower.
DATED_TAIL = 12
# So few orders can afford a last descent on the lift-by-lift model, with this share of the budget.
POLISHED_ORDERS, POLISH_SHARE = 12, 0.5
# The share of a time limit that is kept back for ranking the islands' results.
RANKING_SHARE = 0.02

# The first and last temperature of the nominal search, in `temperature_unit`. A hotter run
# explores more and settles later.
HOT, COLD = 0.3, 0.01


@dataclass(frozen=True)
class WarehouseWarmStart(WarmStart):
    """The sequences that searches across sampled days have ended in, as bytes.

    A search that starts from one of them only refines it.
    """

    sequences: frozenset[bytes]


def auto(coarse: WarehouseCoarse, search: Search) -> SearchResult:
    """Simulated annealing on the nominal day or, when the twin is to run, across sampled days."""
    for_twin = search.robust and coarse.can_differ_from_nominal
    values = coarse.expected_values if for_twin else coarse.values
    is_polished = len(coarse.genes_of(coarse.problem.history.old_sequence)) <= POLISHED_ORDERS
    share = 1 - POLISH_SHARE * is_polished
    ends = (_anneal_on_samples if for_twin else _anneal_nominal)(coarse, search, share)
    best = ranked(coarse, ends, values)
    if is_polished:
        polished = search.run(
            lambda i, _, meter: _polish(coarse, best[i % len(best)], values, meter)
        )
        best = ranked(coarse, [*polished, *best], values)
    plans = [coarse.plan_of(sequence) for sequence in best]
    warm_start = WarehouseWarmStart(_annealed(search) | {best[0].tobytes()}) if for_twin else None
    return SearchResult(plans, bounds=coarse.bounds(), warm_start=warm_start)


def _annealed(search: Search) -> frozenset[bytes]:
    earlier = search.warm_start
    return earlier.sequences if isinstance(earlier, WarehouseWarmStart) else frozenset()


def search_simulator(coarse: WarehouseCoarse) -> Simulator | None:
    """The model of `_anneal_on_samples`, where `auto` uses it."""
    if not coarse.can_differ_from_nominal:
        return None

    def evaluate(plan: Plan) -> Metrics:
        sequence = coarse.sequence_in(plan)
        values = CallInAnnealer(coarse, sequence, np.random.default_rng(0)).estimate()
        return coarse.named(values)

    about = (
        f"an order-by-order model of {BATCHES_A_PASS * SIMD_WIDTH} sampled days, which takes "
        "its forklift waits from a few lift-by-lift runs of the plan in hand"
    )
    return Simulator(about, evaluate)


def _anneal_on_samples(coarse: WarehouseCoarse, search: Search, share: float) -> list[Indices]:
    """Anneal across sampled days. Gives each island's result, and their common start."""
    given = given_sequences(coarse, search)
    is_refining = any(sequence.tobytes() in _annealed(search) for sequence in given)
    others = [] if is_refining else [given[-1], *rule_sequences(coarse, search.rng())]
    start = ranked(coarse, [*given[:2], *others], coarse.expected_values)[0]
    if not new_queue(coarse, start).slots["room"].any():
        return [start]

    def island(index: int, rng: np.random.Generator, meter: Meter) -> list[Indices]:
        if not running(meter):
            return []
        annealer = CallInAnnealer(coarse, start, rng)
        settings = REFINING if is_refining else EXPLORING[index % len(EXPLORING)]
        annealer.run(_schedule(coarse, *settings, reverts=is_refining), meter)
        return ranked(coarse, [annealer.sequence, annealer.best], coarse.expected_values)[:1]

    share *= share_leaving(search, RANKING_SHARE * (search.seconds or 0.0))
    return [*chain(*search.run(island, share)), start]


def _schedule(
    coarse: WarehouseCoarse, hot: float, cold: float, surcharge: float, reverts: bool
) -> PassSchedule:
    plant, unit = coarse.plant, temperature_unit(coarse)
    waiting = len(plant.orders) - len(plant.started)
    is_dated = plant.due_orders > 0 or (plant.orders["release"] > plant.now).any()
    tail = waiting if waiting < SHORT_QUEUE else DATED_TAIL * int(is_dated)
    return PassSchedule(hot * unit, cold * unit, surcharge, tail, reverts)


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


def temperature_unit(coarse: WarehouseCoarse) -> float:
    """About what one order's move can change, or in a replan what moving it costs if that is less.

    A random plan's deviation grows as the root of the number of orders, so in z-scores one
    order's part falls as that root.
    """
    scale, waiting = coarse.scale, len(coarse.problem.history.old_sequence)
    unit = (np.abs(scale.weights).max() or 1.0) / np.sqrt(waiting)
    return float(min(unit, scale.factors[CHANGES] or unit))


def annealing(coarse: WarehouseCoarse, search: Search) -> SearchResult:
    """The method `annealing`: simulated annealing on the nominal day alone."""
    return shortlist(coarse, _anneal_nominal(coarse, search, 1.0))


def _anneal_nominal(coarse: WarehouseCoarse, search: Search, share: float) -> list[Indices]:
    """Anneal on the nominal day. Gives the best given or constructed start, and the results."""
    sequences = [*given_sequences(coarse, search), *rule_sequences(coarse, search.rng())]
    given = ranked(coarse, sequences, coarse.values)[0]
    start, scale = coarse.in_docking_order(given), coarse.scale
    genes, cost = coarse.genes_of(start), coarse.score(coarse.quick_values(start))
    search.note(cost)
    if len(genes) < 2:
        return [given]
    unit = temperature_unit(coarse)

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> Indices:
        model = nominal_model(coarse)
        evaluate(model.evaluator, start, model.values, True)
        state = new_shifting(model, scale.factors, scale.offset, model.genome.modes, genes)
        run_annealing(state, cost, HOT * unit, COLD * unit, rng, meter)
        return coarse.in_docking_order(coarse.sequence_of(state.best))

    return [given, *search.run(island, share)]

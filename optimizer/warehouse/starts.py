"""Where a search begins, and what it hands back."""

from collections.abc import Callable

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.search import pool
from optimizer.search.context import Search
from optimizer.search.result import SearchResult
from optimizer.warehouse.heuristic import build, new_greedy
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.plant import METRICS, Indices
from optimizer.warehouse.searches import Nominal


def nominal_model(coarse: WarehouseCoarse) -> Nominal:
    return Nominal(coarse.new_evaluator(), coarse.new_genome(), np.zeros(len(METRICS)))


def given_sequences(coarse: WarehouseCoarse, search: Search) -> list[Indices]:
    """The search's starts, then the baseline."""
    problem = coarse.problem
    sequences = [*map(problem.sequence, search.starts), problem.history.carry_on]
    return [np.array(sequence, np.int32) for sequence in sequences]


def rule_sequences(coarse: WarehouseCoarse, rng: np.random.Generator) -> list[Indices]:
    """By the greedy rule, and by due time."""
    waiting = np.array(coarse.problem.history.carry_on, np.int32)
    built, orders = waiting.copy(), coarse.plant.orders[waiting]
    greedy = new_greedy(coarse.plant, coarse.slices, waiting)
    build(coarse.new_evaluator(), greedy, rng.permutation(waiting), np.zeros_like(waiting), built)
    by_due = waiting[np.lexsort((orders["due"], orders["release"]))]
    return [coarse.sequence_of(coarse.genes_of(sequence)) for sequence in (built, by_due)]


def ranked(
    coarse: WarehouseCoarse, sequences: list[Indices], values: Callable[[Indices], Floats]
) -> list[Indices]:
    """The distinct sequences, best first."""
    return pool.ranked(sequences, lambda own: coarse.score(values(own)), np.ndarray.tobytes)


def shortlist(coarse: WarehouseCoarse, ends: list[Indices]) -> SearchResult:
    """The ends of nominal searches, best first."""
    best = ranked(coarse, [*map(coarse.in_docking_order, ends)], coarse.values)
    return SearchResult([coarse.plan_of(sequence) for sequence in best])

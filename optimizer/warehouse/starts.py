"""The sequences that a search starts from, and the ranking of those that it ends with."""

from collections.abc import Callable

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.search import pool
from optimizer.search.context import Search
from optimizer.search.result import SearchResult
from optimizer.warehouse.arrays import METRICS, Indices
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.construction import build, new_greedy
from optimizer.warehouse.encoding import CallInModel


def nominal_model(coarse: WarehouseCoarse) -> CallInModel:
    """A model for one island of a permutation search."""
    return CallInModel(coarse.new_evaluator(), coarse.new_genome(), np.zeros(len(METRICS)))


def given_sequences(coarse: WarehouseCoarse, search: Search) -> list[Indices]:
    """The search's starts, then the baseline."""
    problem = coarse.problem
    sequences = [*map(problem.sequence, search.starts), problem.history.old_sequence]
    return [np.array(sequence, np.int32) for sequence in sequences]


def rule_sequences(coarse: WarehouseCoarse, rng: np.random.Generator) -> list[Indices]:
    """Two sequences: by the greedy heuristic, and by release and due time."""
    waiting = np.array(coarse.problem.history.old_sequence, np.int32)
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

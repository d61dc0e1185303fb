"""The methods of Whitley et al., all on the nominal simulator."""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.search.context import Search
from optimizer.search.discrepancy import discrepancy_paths
from optimizer.search.genetic import POPULATION
from optimizer.search.permutation import Scoring, new_scoring
from optimizer.search.result import SearchResult
from optimizer.warehouse import searches
from optimizer.warehouse.genes import gene_numbers
from optimizer.warehouse.heuristic import new_greedy
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.plant import Indices
from optimizer.warehouse.searches import Started, Starter
from optimizer.warehouse.starts import nominal_model, shortlist

# One invocation of LDS follows this many paths, and tries this many children at a discrepancy.
LDS_PATHS, LDS_CHILDREN = 100, 30
RANDOM, GREEDY = 0, 1  # as numbers of paths

Kernel = Callable[[Started, Scoring, Indices, np.random.Generator, Meter], None]


def sampling(coarse: WarehouseCoarse, search: Search, paths: int) -> SearchResult:
    return _run(coarse, search, paths, searches.run_sampling)


def climbing(coarse: WarehouseCoarse, search: Search) -> SearchResult:
    """Not in the paper: LDS whose later paths keep the discrepancies that helped."""
    return _run(coarse, search, LDS_PATHS, searches.run_climbing)


def descent(coarse: WarehouseCoarse, search: Search, paths: int, reverse: bool) -> SearchResult:
    return _run(coarse, search, paths, partial(searches.run_descent, reverse=reverse))


def genitor(coarse: WarehouseCoarse, search: Search, paths: int) -> SearchResult:
    return _run(coarse, search, paths, partial(searches.run_genitor, size=POPULATION))


def _run(coarse: WarehouseCoarse, search: Search, paths: int, kernel: Kernel) -> SearchResult:
    """A budget of evaluations goes to one run, as in the paper. Time goes to one run a core."""
    scale = coarse.scale
    moving = scale.weights * coarse.problem.settings.moving_objective

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> Indices:
        model = started_model(coarse, paths)
        genes = np.arange(len(model.nominal.genome.orders), dtype=np.int32)
        kernel(model, new_scoring(scale.factors, scale.offset, moving), genes, rng, meter)
        return genes

    ends = search.run(island, islands=1 if search.evaluations is not None else None)
    return shortlist(coarse, [coarse.sequence_of(genes) for genes in ends])


def started_model(coarse: WarehouseCoarse, paths: int) -> Started:
    nominal = nominal_model(coarse)
    waiting = nominal.genome.sequence.copy()
    children = min(LDS_CHILDREN, len(waiting))
    skips = np.zeros((0, len(waiting)), np.int32)
    starter = Starter(
        new_greedy(coarse.plant, coarse.slices, waiting),
        discrepancy_paths(len(waiting), children, paths) if paths else skips,
        np.zeros(len(waiting), np.int32),
        np.zeros(len(waiting), np.int32),
        np.zeros(1, np.int32),
        waiting,
        waiting.copy(),
        gene_numbers(nominal.genome, len(coarse.plant.orders)),
    )
    return Started(nominal, starter)

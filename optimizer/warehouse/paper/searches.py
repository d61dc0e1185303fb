"""The methods of the paper, all on the order-by-order simulator.

Whitley, Howe, Rana, Watson and Barbulescu, "Comparing Heuristic Search Methods and Genetic
Algorithms for Warehouse Scheduling". `paths` says how solutions are constructed: RANDOM, GREEDY, or
LDS_PATHS for Limited Discrepancy Search (LDS).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.search.context import Search
from optimizer.search.discrepancy import discrepancy_paths
from optimizer.search.genetic import POPULATION
from optimizer.search.permutation import Scoring, new_scoring
from optimizer.search.result import SearchResult
from optimizer.warehouse.arrays import Indices
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.construction import new_greedy
from optimizer.warehouse.encoding import gene_numbers
from optimizer.warehouse.paper import kernels
from optimizer.warehouse.paper.kernels import ConstructingModel, Constructor
from optimizer.warehouse.starts import nominal_model, shortlist

# One invocation of LDS follows this many paths, and tries this many children at a discrepancy.
LDS_PATHS, LDS_CHILDREN = 100, 30
RANDOM, GREEDY = 0, 1  # as numbers of paths

Kernel = Callable[[ConstructingModel, Scoring, Indices, np.random.Generator, Meter], None]


def sampling(coarse: WarehouseCoarse, search: Search, paths: int) -> SearchResult:
    """The best of as many constructed plans as the budget allows."""
    return _run(coarse, search, paths, kernels.run_sampling)


def climbing(coarse: WarehouseCoarse, search: Search) -> SearchResult:
    """Not in the paper: LDS whose later paths keep the discrepancies that helped."""
    return _run(coarse, search, LDS_PATHS, kernels.run_climbing)


def descent(coarse: WarehouseCoarse, search: Search, paths: int, reverse: bool) -> SearchResult:
    """Next-descent from a constructed plan, by swaps or, with `reverse`, by 2-opt."""
    return _run(coarse, search, paths, partial(kernels.run_descent, reverse=reverse))


def genitor(coarse: WarehouseCoarse, search: Search, paths: int) -> SearchResult:
    """The steady-state genetic algorithm GENITOR, from a population of constructed plans."""
    return _run(coarse, search, paths, partial(kernels.run_genitor, size=POPULATION))


def _run(coarse: WarehouseCoarse, search: Search, paths: int, kernel: Kernel) -> SearchResult:
    """A budget of evaluations goes to one run, as in the paper. Time goes to one run a core."""
    scale = coarse.scale
    moving = scale.weights * coarse.problem.settings.moving_objective

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> Indices:
        model = constructing_model(coarse, paths)
        genes = np.arange(len(model.nominal.genome.orders), dtype=np.int32)
        kernel(model, new_scoring(scale.factors, scale.offset, moving), genes, rng, meter)
        return genes

    ends = search.run(island, islands=1 if search.evaluations is not None else None)
    return shortlist(coarse, [coarse.sequence_of(genes) for genes in ends])


def constructing_model(coarse: WarehouseCoarse, paths: int) -> ConstructingModel:
    """A model for one island, which constructs its solutions along this many paths."""
    nominal = nominal_model(coarse)
    waiting = nominal.genome.sequence.copy()
    children = min(LDS_CHILDREN, len(waiting))
    skips = np.zeros((0, len(waiting)), np.int32)
    constructor = Constructor(
        new_greedy(coarse.plant, coarse.slices, waiting),
        discrepancy_paths(len(waiting), children, paths) if paths else skips,
        np.zeros(len(waiting), np.int32),
        np.zeros(len(waiting), np.int32),
        np.zeros(1, np.int32),
        waiting,
        waiting.copy(),
        gene_numbers(nominal.genome, len(coarse.plant.orders)),
    )
    return ConstructingModel(nominal, constructor)

"""The methods that search an allocation."""

from functools import partial

from optimizer.allocation.arrays import Flows, Indices, whole
from optimizer.allocation.auto.search import search_auto
from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.construction import filled, new_flows
from optimizer.allocation.front import Point, new_archive, point_of
from optimizer.allocation.paper.genetic import evolve, new_population
from optimizer.allocation.rounds import Island, SearchRounds
from optimizer.search.context import Search
from optimizer.search.method import Method
from optimizer.search.result import SearchResult

# The archive is read this often, which gives the curve of convergence its points.
READINGS = 10


def search_genetic(
    coarse: AllocationCoarse, search: Search, steady: bool, ideal_point: bool
) -> SearchResult:
    """One of the paper's GAs, with one population. It is not told of the baseline."""
    network = coarse.network

    def decoded(genes: Indices) -> Flows:
        return filled(network, genes) if network.split else whole(genes)

    rounds = SearchRounds(coarse, search, decoded(coarse.random_sites(search.rng())))
    population = new_population(network, new_flows(network))
    archive = new_archive(len(network.cost))

    def breed(island: Island) -> list[Point]:
        evolve(network, population, steady, ideal_point, archive, island.rng, island.meter)
        # Until a plan is feasible, the one that was fittest stands in.
        plans = archive.plans() if archive.size[0] else population.genes[population.order[:1]]
        return [point_of(network, decoded(genes)) for genes in plans if population.born[0]]

    for left in range(READINGS, 0, -1):
        rounds.run(1 / left, [breed])
    return rounds.result()


METHODS = {
    "auto": Method(search_auto, "Exact where time allows; else annealing and Pareto local search."),
    "ga": Method(
        partial(search_genetic, steady=False, ideal_point=False),
        "The paper's traditional GA, with random weights.",
    ),
    "ga-ideal": Method(
        partial(search_genetic, steady=False, ideal_point=True),
        "The paper's traditional GA, with ideal-point weights.",
    ),
    "genitor": Method(
        partial(search_genetic, steady=True, ideal_point=False),
        "The paper's GENITOR, with random weights.",
    ),
    "genitor-ideal": Method(
        partial(search_genetic, steady=True, ideal_point=True),
        "The paper's GENITOR, with ideal-point weights.",
    ),
}

"""The methods that search an allocation."""

from functools import partial

from optimizer.allocation.archive import new_archive
from optimizer.allocation.auto import auto
from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.filling import filled, new_flows
from optimizer.allocation.front import Point, point_of
from optimizer.allocation.genetic import evolve, new_population
from optimizer.allocation.hunt import Hunt, Turn
from optimizer.allocation.network import Flows, Indices, whole
from optimizer.search.context import Search
from optimizer.search.method import Method
from optimizer.search.result import SearchResult

# The archive is read this often, which gives the curve of convergence its points.
READINGS = 10


def genetic(
    coarse: AllocationCoarse, search: Search, steady: bool, ideal_point: bool
) -> SearchResult:
    """One population, as in the paper. It is not told of the baseline."""
    network = coarse.network

    def decoded(genes: Indices) -> Flows:
        return filled(network, genes) if network.split else whole(genes)

    hunt = Hunt(coarse, search, decoded(coarse.random_sites(search.rng())))
    population = new_population(network, new_flows(network))
    archive = new_archive(len(network.cost))

    def breed(turn: Turn) -> list[Point]:
        evolve(network, population, steady, ideal_point, archive, turn.rng, turn.meter)
        # Until a plan is feasible, the one that was fittest stands in.
        plans = archive.plans() if archive.size[0] else population.genes[population.order[:1]]
        return [point_of(network, decoded(genes)) for genes in plans if population.born[0]]

    for left in range(READINGS, 0, -1):
        hunt.round(1 / left, [breed])
    return hunt.found()


METHODS = {
    "auto": Method(auto, "Exact where time allows; else annealing and Pareto local search."),
    "ga": Method(
        partial(genetic, steady=False, ideal_point=False),
        "The paper's traditional GA, with random weights.",
    ),
    "ga-ideal": Method(
        partial(genetic, steady=False, ideal_point=True),
        "The paper's traditional GA, with ideal-point weights.",
    ),
    "genitor": Method(
        partial(genetic, steady=True, ideal_point=False),
        "The paper's GENITOR, with random weights.",
    ),
    "genitor-ideal": Method(
        partial(genetic, steady=True, ideal_point=True),
        "The paper's GENITOR, with ideal-point weights.",
    ),
}

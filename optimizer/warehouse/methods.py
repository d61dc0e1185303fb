"""The methods of the warehouse, by name."""

from functools import partial

from optimizer.search.method import Method
from optimizer.warehouse.auto.search import annealing, auto, search_simulator
from optimizer.warehouse.paper.searches import (
    GREEDY,
    LDS_PATHS,
    RANDOM,
    climbing,
    descent,
    genitor,
    sampling,
)

METHODS = {
    "auto": Method(
        auto,
        "Annealing across sampled days, with forklift congestion.",
        nominal_share=0.05,
        simulator=search_simulator,
    ),
    "random": Method(partial(sampling, paths=RANDOM), "The best of random call-in orders."),
    "greedy": Method(partial(sampling, paths=GREEDY), "The greedy rule, with ties broken anew."),
    "lds": Method(
        partial(sampling, paths=LDS_PATHS), "Limited Discrepancy Search around the greedy rule."
    ),
    "genitor": Method(partial(genitor, paths=RANDOM), "GENITOR from a random population."),
    "genitor-heuristic": Method(
        partial(genitor, paths=GREEDY), "GENITOR from a population of greedy plans."
    ),
    "2opt": Method(
        partial(descent, paths=RANDOM, reverse=True), "2-opt next-descent from a random plan."
    ),
    "2opt-heuristic": Method(
        partial(descent, paths=GREEDY, reverse=True), "2-opt next-descent from a greedy plan."
    ),
    "swap": Method(
        partial(descent, paths=RANDOM, reverse=False), "Swap next-descent from a random plan."
    ),
    "swap-heuristic": Method(
        partial(descent, paths=GREEDY, reverse=False), "Swap next-descent from a greedy plan."
    ),
    "lds-climbing": Method(
        climbing, "Discrepancy search that keeps the discrepancies that help.", compared=False
    ),
    "annealing": Method(annealing, "Annealing on the nominal model alone.", compared=False),
}

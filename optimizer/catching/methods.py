"""The methods of the catching kind."""

from functools import partial

from optimizer.catching.auto.search import auto_search, search_simulator
from optimizer.catching.paper.assign import Variant
from optimizer.catching.paper.operators import POPULATION
from optimizer.catching.paper.two_stage import two_stage
from optimizer.search.method import Method

GENETIC = Variant(POPULATION, breeds=True)


def _staged(variant: Variant, about: str) -> Method:
    return Method(partial(two_stage, variant), f"{about}; then GA(Timer).")


METHODS = {
    "auto": Method(
        auto_search,
        "Anneals assignment and timing together, then over sampled days; lorries by flow.",
        nominal_share=0.55,
        simulator=search_simulator,
    ),
    "two-stage": _staged(GENETIC, "GA(Assign)"),
    "hill-climber": _staged(Variant(1), "A hill climber on GA(Assign)'s chromosome"),
    "hill-climbers": _staged(Variant(POPULATION), "A population of such hill climbers"),
    "annealing": _staged(Variant(1, anneals=True), "Annealing on GA(Assign)'s chromosome"),
    "fixed-split": _staged(GENETIC._replace(fixed_split=True), "GA(Assign) with single loads only"),
    "fixed-permutation": _staged(
        GENETIC._replace(fixed_permutation=True), "GA(Assign) with the orders as listed"
    ),
    "random": _staged(Variant(1, mutation=1.0), "The best of random chromosomes"),
}

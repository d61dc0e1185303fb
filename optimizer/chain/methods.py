"""The methods of a chain."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from optimizer.chain.auto.joint import SEARCH_DAYS, joint
from optimizer.chain.coarse import ChainCoarse, OneStage
from optimizer.chain.stagewise import AUTO, StagewisePass
from optimizer.search.context import Search
from optimizer.search.method import Method, Simulator
from optimizer.search.result import SearchResult
from scenarios.chain.stages import join, split
from scenarios.plans import Metrics, Plan


def stagewise(coarse: ChainCoarse, search: Search) -> SearchResult:
    """Plans each stage once, in turn, by its kind's default method."""
    start = split(search.starts[0]) if search.starts else None
    plan = join(StagewisePass(coarse, search, start).run())
    search.note(coarse.objective(coarse.nominal(plan)))
    return SearchResult([plan, *search.starts[:1]])


def _of_any_length(
    method: Callable[[ChainCoarse, Search], SearchResult],
    coarse: ChainCoarse | OneStage,
    search: Search,
) -> SearchResult:
    """A single stage has nothing to join, and is planned by its kind's own method."""
    if isinstance(coarse, ChainCoarse):
        return method(coarse, search)
    own = AUTO[coarse.stage]
    search.starts = [coarse.inward(plan) for plan in search.starts]
    search.robust = search.robust and own.nominal_share < 1
    found = own.search(coarse.own, search)
    plans, alternatives = ([*map(coarse.outward, own)] for own in (found.plans, found.alternatives))
    return replace(found, plans=plans, alternatives=alternatives)


def search_simulator(is_joint: bool, coarse: ChainCoarse | OneStage) -> Simulator | None:
    """What the search for the twin scores a plan with."""
    if isinstance(coarse, OneStage):
        make = AUTO[coarse.stage].simulator
        own = make(coarse.own) if make else None
        return own and Simulator(own.about, lambda plan: own.evaluate(coarse.inward(plan)))
    if not is_joint:
        about = "a model for each stage alone, for which the nominal chain stands in here"
        return Simulator(about, coarse.nominal)

    def evaluate(plan: Plan) -> Metrics:
        parts = split(plan)
        return coarse.measure(parts, coarse.days(parts, 1 + SEARCH_DAYS, seed=1))

    about = f"the coarse simulator over {SEARCH_DAYS} sampled days"
    return Simulator(about, evaluate) if coarse.is_random else None


METHODS = {
    "auto": Method(
        partial(_of_any_length, joint),
        "Stage by stage, then needs fed back and all stages annealed together.",
        nominal_share=0.15,
        simulator=partial(search_simulator, True),
    ),
    "stagewise": Method(
        partial(_of_any_length, stagewise),
        "Each stage in turn by its kind's own method, to due dates worked back from the customer.",
        nominal_share=0.35,
        simulator=partial(search_simulator, False),
    ),
}

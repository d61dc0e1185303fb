"""The methods of a chain."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from optimizer.chain.coarse import ChainCoarse, OneStage
from optimizer.chain.joint import joint
from optimizer.chain.stagewise import AUTO, Pass
from optimizer.search.budget import Search
from optimizer.search.method import Found, Method
from scenarios.chain.stages import join, split


def stagewise(coarse: ChainCoarse, search: Search) -> Found:
    start = split(search.starts[0]) if search.starts else None
    plan = join(Pass(coarse, search, start).run())
    search.note(coarse.objective(coarse.nominal(plan)))
    return Found([plan, *search.starts[:1]])


def _of_any_length(
    method: Callable[[ChainCoarse, Search], Found], coarse: ChainCoarse | OneStage, search: Search
) -> Found:
    """A single stage has nothing to join, and is planned by its kind's own method."""
    if isinstance(coarse, ChainCoarse):
        return method(coarse, search)
    own = AUTO[coarse.stage]
    search.starts = [coarse.inward(plan) for plan in search.starts]
    search.robust = search.robust and own.nominal_share < 1
    found = own.search(coarse.own, search)
    plans, alternatives = ([*map(coarse.outward, own)] for own in (found.plans, found.alternatives))
    return replace(found, plans=plans, alternatives=alternatives)


METHODS = {
    "auto": Method(
        partial(_of_any_length, joint),
        "Stage by stage, then needs fed back and all stages annealed together.",
        nominal_share=0.15,
    ),
    "stagewise": Method(
        partial(_of_any_length, stagewise),
        "Each stage in turn by its kind's own method, to due dates worked back from the customer.",
        nominal_share=0.35,
    ),
}

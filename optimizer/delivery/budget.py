"""What a method hands back, and the time that this takes."""

from collections.abc import Callable, Sequence

from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.orders import Starts
from optimizer.search.budget import share_leaving, side_search
from optimizer.search.context import Search
from optimizer.search.result import SearchResult
from scenarios.plans import Plan

Searcher = Callable[[DeliveryCoarse, Search], SearchResult]

ROUNDING = 1e-6
SECONDS_AN_ORDER = 5e-5


def leaving_time(method: Searcher) -> Searcher:
    """Stop soon enough to turn the result into plans and check them."""

    def search_in_time(coarse: DeliveryCoarse, search: Search) -> SearchResult:
        share = share_leaving(search, SECONDS_AN_ORDER * len(coarse.orders), at_least=0.5)
        with side_search(search, share, is_shown=True) as side:
            return method(coarse, side)

    return search_in_time


def found_from(
    coarse: DeliveryCoarse,
    search: Search,
    solutions: list[Starts],
    gain_bound: float | None = None,
    others: Sequence[Plan] = (),
) -> SearchResult:
    """The solutions as plans, ranked with `others`."""
    plans = coarse.ranked([*map(coarse.plan_of, solutions or [coarse.orders.pinned]), *others])
    cost = coarse.objective(coarse.nominal(plans[0]))
    search.note(cost)
    if gain_bound is None:
        return SearchResult(plans)
    gain = coarse.idle_cost - cost
    is_optimal = gain >= gain_bound - ROUNDING * max(1.0, 1e-3 * gain)
    return SearchResult(
        plans, [], coarse.profit_bound(gain if is_optimal else gain_bound), is_optimal
    )

"""The methods that a user can name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimizer.delivery.arrays import total_gain
from optimizer.delivery.auto.search import search_auto
from optimizer.delivery.coarse import DeliveryCoarse, result_of
from optimizer.delivery.paper.genetic import evolve, new_decoder
from optimizer.delivery.paper.states import heaviest_path
from optimizer.delivery.paper.tabu import new_tabu_state, tabu_search
from optimizer.search.budget import share_leaving, side_search
from optimizer.search.context import Search
from optimizer.search.method import Method, Simulator
from optimizer.search.result import SearchResult

# What `leaving_time` reserves for each order.
SECONDS_AN_ORDER = 5e-5

# The graph of states is walked with more states a layer each time, until none has to be dropped.
WIDTHS = (8, 128, 2048, 32_768, 131_072)

Searcher = Callable[[DeliveryCoarse, Search], SearchResult]


def leaving_time(method: Searcher) -> Searcher:
    """Stop soon enough to turn the result into plans and check them."""

    def search_in_time(coarse: DeliveryCoarse, search: Search) -> SearchResult:
        share = share_leaving(search, SECONDS_AN_ORDER * len(coarse.orders), at_least=0.5)
        with side_search(search, share, is_shown=True) as side:
            return method(coarse, side)

    return search_in_time


def search_genetic(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    """The paper's GA, with one population."""
    decoder = new_decoder(coarse.grid.table, coarse.grid.fleet_from, coarse.orders.capacity)
    return _run_once(coarse, search, evolve, decoder)


def search_tabu(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    """The paper's tabu search."""
    by_value = np.argsort(-coarse.orders.value, kind="stable").astype(np.int32)
    return _run_once(coarse, search, tabu_search, new_tabu_state(coarse.grid.table, by_value))


def _run_once(
    coarse: DeliveryCoarse, search: Search, kernel: Callable[..., None], state: Any
) -> SearchResult:
    """Run one of the paper's kernels on one thread, with its own working `state`."""
    grid, best = coarse.grid, coarse.grid.all_rejected()
    if len(grid.gain):
        arguments = grid.table, state, best, coarse.idle_cost
        search.run(lambda _, rng, meter: kernel(*arguments, rng, meter), islands=1)
    return result_of(coarse, search, [grid.starts(best)])


def search_states(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    """The paper's exact method. It gives a bound only if it dropped no state."""
    grid, answers, bound = coarse.grid, [], None
    for width in WIDTHS:
        chosen, is_complete = heaviest_path(grid, search, width)
        answers.append(grid.starts(chosen))
        search.note(coarse.idle_cost - total_gain(grid.table, chosen))
        if is_complete and grid.is_exact:
            bound = total_gain(grid.table, chosen)
        if is_complete or search.over:
            break
    return result_of(coarse, search, answers, bound)


def search_simulator(coarse: DeliveryCoarse) -> Simulator | None:
    """What the robust search scores plans with: as many days as `expected`, simulated alike."""
    if not coarse.scenario.is_random:
        return None
    about = f"the coarse simulator over {coarse.samples.count} sampled days"
    return Simulator(about, coarse.expected)


METHODS = {
    "auto": Method(
        leaving_time(search_auto),
        "Exact in HiGHS where it can be, else neighbourhood search with a bound; then slack.",
        nominal_share=0.3,
        simulator=search_simulator,
    ),
    "ga": Method(
        leaving_time(search_genetic), "The paper's steady-state genetic algorithm over start times."
    ),
    "tabu": Method(
        leaving_time(search_tabu), "The paper's tabu search, with exchange and remove moves."
    ),
    "exact": Method(
        leaving_time(search_states), "The paper's graph of states; exact on small days."
    ),
}

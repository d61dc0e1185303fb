"""The methods that a user can name."""

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.delivery.auto import search_auto
from optimizer.delivery.board import Ints
from optimizer.delivery.budget import found_from, leaving_time
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.genetic import evolve, new_decoder
from optimizer.delivery.grid import total_gain
from optimizer.delivery.states import heaviest_path
from optimizer.delivery.tabu import new_walk, tabu_search
from optimizer.search.context import Search
from optimizer.search.method import Method, Simulator
from optimizer.search.result import SearchResult

# The graph of states is walked with more states a layer each time, until none has to be dropped.
WIDTHS = (8, 128, 2048, 32_768, 131_072)


def search_genetic(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    grid = coarse.grid

    def island(_: int, rng: np.random.Generator, meter: Meter) -> Ints:
        best = grid.nobody()
        decoder = new_decoder(grid.board, grid.fleet_from, coarse.orders.capacity)
        evolve(grid.board, decoder, best, coarse.idle_cost, rng, meter)
        return best

    answers = search.run(island, islands=1) if len(grid.gain) else []
    return found_from(coarse, search, [grid.starts(chosen) for chosen in answers])


def search_tabu(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    grid, by_value = coarse.grid, np.argsort(-coarse.orders.value, kind="stable").astype(np.int32)

    def island(_: int, rng: np.random.Generator, meter: Meter) -> Ints:
        best = grid.nobody()
        tabu_search(grid.board, new_walk(grid.board, by_value), best, coarse.idle_cost, rng, meter)
        return best

    answers = search.run(island, islands=1) if len(grid.gain) else []
    return found_from(coarse, search, [grid.starts(chosen) for chosen in answers])


def search_states(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    grid, answers, bound = coarse.grid, [], None
    for width in WIDTHS:
        chosen, is_complete = heaviest_path(grid, search, width)
        answers.append(grid.starts(chosen))
        search.note(coarse.idle_cost - total_gain(grid.board, chosen))
        if is_complete and grid.is_exact:
            bound = total_gain(grid.board, chosen)
        if is_complete or search.over:
            break
    return found_from(coarse, search, answers, bound)


def search_simulator(coarse: DeliveryCoarse) -> Simulator | None:
    """The search for the twin has as many days as `expected`, in the same simulator."""
    if not coarse.scenario.is_random:
        return None
    about = f"the coarse simulator over {coarse.futures.count} sampled days"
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

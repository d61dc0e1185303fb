"""The default method: exact where HiGHS can finish, and neighbourhood search beyond."""

from dataclasses import replace
from typing import NamedTuple

from optimizer.delivery.board import Ints
from optimizer.delivery.budget import ROUNDING, found_from
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.improver import COLD, FROZEN, MOST_NODES, Improver, is_credible
from optimizer.delivery.offgrid import is_within_reach, solve_off_grid
from optimizer.delivery.orders import Starts
from optimizer.delivery.relaxation import Prices
from optimizer.delivery.robust import search_for_the_twin
from optimizer.search.budget import side_search
from optimizer.search.context import Search
from optimizer.search.result import CapacityValue, SearchResult

RESOURCES = ("mixer", "vehicle")
# Shares of the budget that is left when each step begins.
PRICING, FIRST_LOOK, WHOLE_MODEL, ANNEALING, QUENCH, OFF_GRID = 0.15, 0.06, 0.35, 0.6, 0.06, 0.7
EXTRAS = 0.1
# Further from its bound than this, a day is too little understood to say what more capacity earns.
TRUSTED = 0.8
# Moves for each order, past which a look and a search gain little.
LOOK_MOVES, SEARCH_MOVES = 300, 10_000
# HiGHS is tried at once on up to this many options.
WITHIN_REACH = 1200


class Best(NamedTuple):
    starts: Starts
    chosen: Ints  # the best on the grid
    gain: float
    bound: float  # for starts at any moment
    prices: Prices


def search_auto(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    if search.robust and coarse.scenario.is_random:
        return search_for_the_twin(coarse, search)
    held = [*search.starts[:1], coarse.baseline()]
    chosen = coarse.grid.nearest(coarse.starts_of(held[0]))
    wants_extras = not (coarse.problem.is_replan or search.robust)
    with side_search(search, 1 - EXTRAS * wants_extras, is_shown=True) as side:
        best = _optimize(coarse, side, chosen)
    coarse.prices = best.prices
    values = []
    if wants_extras and best.gain >= TRUSTED * best.bound and not search.over:
        values = [_one_more(coarse, search, best, which) for which in (0, 1)]
    found = found_from(coarse, search, [best.starts], best.bound, held)
    return replace(found, capacity_values=values)


def _optimize(
    coarse: DeliveryCoarse, search: Search, chosen: Ints, more: int | None = None
) -> Best:
    """`more` adds a mixer (0) or a vehicle (1), and then `chosen` is already good."""
    grid, relaxation = coarse.grid, coarse.relaxation
    prices = relaxation.solve(search, PRICING if more is None else 0.5, coarse.prices, more)
    board = grid.board if more is None else grid.with_one_more(more)
    improver = Improver(grid, board, relaxation.costs(grid, prices), chosen, coarse.idle_cost)
    improver.limit(prices.bound, is_priced=True)
    goes_off_grid = not grid.is_exact and is_within_reach(coarse.orders)
    with side_search(search, 1 - OFF_GRID * goes_off_grid, is_shown=True) as side:
        _improve(improver, side)
    bound = improver.bound if grid.is_exact else prices.bound
    best = Best(grid.starts(improver.chosen), improver.chosen, improver.gain, bound, prices)
    if goes_off_grid and best.gain < bound - ROUNDING and not search.over:
        return _leave_grid(coarse, search, best, more)
    return best


def _improve(improver: Improver, search: Search) -> None:
    orders = len(improver.chosen)
    improver.anneal(search, FIRST_LOOK, most=LOOK_MOVES * orders)
    if len(improver.hopeful()) <= WITHIN_REACH:
        improver.solve_whole(search, WHOLE_MODEL)
    improver.anneal(search, ANNEALING, most=SEARCH_MOVES * orders)
    improver.anneal(search, QUENCH, COLD, FROZEN, most=LOOK_MOVES * orders)
    improver.repair_slices(search)


def _leave_grid(coarse: DeliveryCoarse, search: Search, best: Best, more: int | None) -> Best:
    orders = coarse.orders
    capacity = (orders.capacity[0] + (more == 0), orders.capacity[1] + (more == 1))
    limits = {} if search.evaluations is None else {"mip_max_nodes": MOST_NODES}
    starts, bound = solve_off_grid(
        orders, capacity, search.seconds_left, search.stop.is_set, **limits
    )
    if (gain := orders.total_gain(starts)) > best.gain + ROUNDING:
        best = best._replace(starts=starts, gain=gain)
    return best._replace(bound=min(best.bound, bound)) if is_credible(bound, best.gain) else best


def _one_more(coarse: DeliveryCoarse, search: Search, base: Best, which: int) -> CapacityValue:
    """Unless both days are solved, the rise of the bound is steadier than that of two searches."""
    with side_search(search, 1 / (len(RESOURCES) - which)) as side:
        best = _optimize(coarse, side, base.chosen, which)
    at_least = max(0.0, best.gain - base.bound)
    at_most = max(at_least, best.bound - base.gain)
    estimate = min(max(best.prices.bound - base.prices.bound, at_least), at_most)
    return CapacityValue(RESOURCES[which], estimate, at_least, at_most)

"""The default method: exact where HiGHS can finish, and neighbourhood search beyond.

It prices capacity, anneals briefly, tries the whole model in HiGHS if that is small, anneals at
length, and solves slices of the day exactly. It stops as soon as a plan meets the bound.
"""

from dataclasses import replace
from typing import NamedTuple

from optimizer.delivery.arrays import MIXERS, ROUNDING, VEHICLES, Ints, Starts
from optimizer.delivery.auto.improver import COLD, FROZEN, MAX_NODES, Improver, is_credible
from optimizer.delivery.auto.mip import can_solve_off_grid, solve_off_grid
from optimizer.delivery.auto.robust import DeliveryWarmStart, search_robust
from optimizer.delivery.bounds import Prices
from optimizer.delivery.coarse import DeliveryCoarse, result_of
from optimizer.search.budget import side_search
from optimizer.search.context import Search
from optimizer.search.result import CapacityValue, SearchResult

RESOURCES = ("mixer", "vehicle")
# Shares of the budget that is left when each step begins.
PRICING, FIRST_ANNEALING, WHOLE_MODEL = 0.15, 0.06, 0.35
ANNEALING, QUENCH, OFF_GRID = 0.6, 0.06, 0.7
# The share of the budget for finding what one more mixer or vehicle would earn.
CAPACITY_VALUES = 0.1
# Below this share of its bound, a plan is too poor to say what more capacity would earn.
MIN_SHARE_OF_BOUND = 0.8
# Moves for each order, past which a short and a long run of annealing gain little.
SHORT_RUN_MOVES, LONG_RUN_MOVES = 300, 10_000
# HiGHS is tried at once on up to this many options.
MAX_EXACT_OPTIONS = 1200


class Incumbent(NamedTuple):
    """The best solution so far, with its bound and prices."""

    starts: Starts
    chosen: Ints  # the best on the grid
    gain: float
    bound: float  # for starts at any moment
    prices: Prices


def search_auto(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    """The plan of most nominal profit, or with `search.robust` of most expected profit."""
    earlier = search.warm_start
    known = earlier if isinstance(earlier, DeliveryWarmStart) else DeliveryWarmStart()
    if search.robust and coarse.scenario.is_random:
        return search_robust(coarse, search, known)
    held = [*search.starts[:1], coarse.baseline()]
    chosen = coarse.grid.nearest(coarse.starts_of(held[0]))
    wants_values = not (coarse.problem.is_replan or search.robust)
    with side_search(search, 1 - CAPACITY_VALUES * wants_values, is_shown=True) as side:
        best = _optimize(coarse, side, chosen, known.prices)
    values = []
    if wants_values and best.gain >= MIN_SHARE_OF_BOUND * best.bound and not search.over:
        values = [_one_more(coarse, search, best, which) for which in (MIXERS, VEHICLES)]
    found = result_of(coarse, search, [best.starts], best.bound, held)
    return replace(found, capacity_values=values, warm_start=replace(known, prices=best.prices))


def _optimize(
    coarse: DeliveryCoarse,
    search: Search,
    chosen: Ints,
    prices: Prices | None,
    more: int | None = None,
) -> Incumbent:
    """Price the capacity, and improve `chosen` on the grid and then off it.

    Pricing goes on from `prices`, if there are any. `more` adds one of MIXERS or VEHICLES, and
    `chosen` is then already good.
    """
    grid, relaxation = coarse.grid, coarse.relaxation
    prices = relaxation.solve(search, PRICING if more is None else 0.5, prices, more)
    table = grid.table if more is None else grid.with_one_more(more)
    improver = Improver(grid, table, relaxation.costs(grid, prices), chosen, coarse.idle_cost)
    improver.limit(prices.bound, is_priced=True)
    goes_off_grid = not grid.is_exact and can_solve_off_grid(coarse.orders)
    with side_search(search, 1 - OFF_GRID * goes_off_grid, is_shown=True) as side:
        _improve(improver, side)
    bound = improver.bound if grid.is_exact else prices.bound
    best = Incumbent(grid.starts(improver.chosen), improver.chosen, improver.gain, bound, prices)
    if goes_off_grid and best.gain < bound - ROUNDING and not search.over:
        return _leave_grid(coarse, search, best, more)
    return best


def _improve(improver: Improver, search: Search) -> None:
    orders = len(improver.chosen)
    improver.anneal(search, FIRST_ANNEALING, max_moves=SHORT_RUN_MOVES * orders)
    if len(improver.candidate_options()) <= MAX_EXACT_OPTIONS:
        improver.solve_whole(search, WHOLE_MODEL)
    improver.anneal(search, ANNEALING, max_moves=LONG_RUN_MOVES * orders)
    improver.anneal(search, QUENCH, COLD, FROZEN, max_moves=SHORT_RUN_MOVES * orders)
    improver.repair_slices(search)


def _leave_grid(
    coarse: DeliveryCoarse, search: Search, best: Incumbent, more: int | None
) -> Incumbent:
    """Try for a better plan and a tighter bound in continuous time."""
    orders = coarse.orders
    mixers, vehicles = orders.capacity
    capacity = (mixers + (more == MIXERS), vehicles + (more == VEHICLES))
    limits = {} if search.evaluations is None else {"mip_max_nodes": MAX_NODES}
    starts, bound = solve_off_grid(
        orders, capacity, search.seconds_left, search.stop.is_set, **limits
    )
    if (gain := orders.total_gain(starts)) > best.gain + ROUNDING:
        best = best._replace(starts=starts, gain=gain)
    return best._replace(bound=min(best.bound, bound)) if is_credible(bound, best.gain) else best


def _one_more(coarse: DeliveryCoarse, search: Search, base: Incumbent, which: int) -> CapacityValue:
    """What one more mixer or vehicle would earn, with limits that are proven.

    The estimate is the rise of the bound, which is steadier than the difference of two searches.
    """
    with side_search(search, 1 / (len(RESOURCES) - which)) as side:
        best = _optimize(coarse, side, base.chosen, base.prices, which)
    at_least = max(0.0, best.gain - base.bound)
    at_most = max(at_least, best.bound - base.gain)
    estimate = min(max(best.prices.bound - base.prices.bound, at_least), at_most)
    return CapacityValue(RESOURCES[which], estimate, at_least, at_most)

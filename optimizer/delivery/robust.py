"""The search for the plan that earns most when times vary."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import LIMIT, Meter
from optimizer.delivery.board import Ints
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.dispatch import MIXING, REST, TRAVEL, mean_earnings, new_bench
from optimizer.delivery.improver import HOPELESS, Improver
from optimizer.delivery.orders import Starts, round_step, typical
from optimizer.delivery.slack import Freedom, new_polish, polish
from optimizer.search.budget import side_search
from optimizer.search.context import Search
from optimizer.search.result import SearchResult


class Caution(NamedTuple):
    """In standard deviations of a production or of a trip."""

    mixer: float  # kept free after each batch
    vehicle: float  # kept free after each trip
    wait: float  # by which an order is expected to be held up, in those of a trip


CAUTIONS = (
    Caution(0, 0.3, 0.2),
    Caution(0, 0, 0.1),
    Caution(0.8, 0.3, 0.15),
    Caution(0.8, 1, 0.4),
)
TRIALS, SETTLING = 0.4, 0.4  # shares of the budget that is left
MOST_PLAYS = 3_000_000  # options times days, for their expected earnings
MOST_WAITS = 64
MOVES_AN_ORDER = 5000
LARGEST_SHORTLIST = 6


def search_for_the_twin(coarse: DeliveryCoarse, search: Search) -> SearchResult:
    """First plans with several amounts of slack, then local search in the sampled futures."""
    plans = coarse.ranked([*search.starts[:LARGEST_SHORTLIST], coarse.baseline()], robust=True)
    if not len(coarse.grid.gain):
        return SearchResult(plans)
    if coarse.prices is None:
        coarse.prices = coarse.relaxation.solve(search, 0.1)
    costs = coarse.relaxation.costs(coarse.grid, coarse.prices)
    if not coarse.has_tried_slack:
        coarse.has_tried_slack = True
        padded = _with_slack(coarse, search, costs, coarse.starts_of(plans[0]))
        plans = coarse.ranked([*map(coarse.plan_of, padded), *plans], robust=True)
    search.note(coarse.objective(coarse.expected(plans[0])))
    polished = _polished(coarse, search, costs, coarse.starts_of(plans[0]))
    plans = coarse.ranked([*map(coarse.plan_of, polished), *plans], robust=True)
    search.note(coarse.objective(coarse.expected(plans[0])))
    return SearchResult(plans[:LARGEST_SHORTLIST])


def _with_slack(
    coarse: DeliveryCoarse, search: Search, costs: Floats, starts: Starts
) -> list[Starts]:
    grid, trials = coarse.grid, list[tuple[float, Improver]]()

    def expected_cost(chosen: Ints) -> float:
        return coarse.objective(coarse.expected(coarse.plan_of(grid.starts(chosen))))

    with side_search(search, TRIALS) as side:
        for index, caution in enumerate(CAUTIONS):
            if trials and side.over:
                break
            improver = _cautious(coarse, caution, costs, starts)
            most = MOVES_AN_ORDER * len(starts) / len(CAUTIONS)
            improver.anneal(side, 1 / (len(CAUTIONS) - index), most=most)
            trials.append((expected_cost(improver.chosen), improver))
    trials.sort(key=lambda trial: trial[0])
    found = [grid.starts(improver.chosen) for _, improver in trials[:2]]
    with side_search(search, SETTLING) as side:
        trials[0][1].anneal(side, 1.0, most=MOVES_AN_ORDER * len(starts))
    return [*found, grid.starts(trials[0][1].chosen)]


def _cautious(coarse: DeliveryCoarse, caution: Caution, costs: Floats, starts: Starts) -> Improver:
    """The nominal problem with longer tasks, and with what each start is expected to earn."""
    grid, days = coarse.grid, coarse.futures.days
    sampled = days.minutes[1:]
    mixing, trip = sampled[..., MIXING].std(0), (sampled[..., TRAVEL] + sampled[..., REST]).std(0)
    slack = (caution.mixer * mixing, caution.vehicle * trip)
    board = grid.padded(*((minutes / grid.step).round() * grid.step for minutes in slack))
    count = max(1, min(MOST_PLAYS // len(grid.gain), MOST_WAITS, coarse.futures.count))
    waits = -caution.wait * typical(trip) * np.log((np.arange(count) + 0.5) / count)
    gain = mean_earnings(days, grid.order.astype(np.int32), grid.start, waits)
    board = board._replace(gain=gain + coarse.orders.change_gain(grid.order, grid.start))
    # Prices fall with the gains, or too few orders would seem worth trying.
    costs = costs * min(1.0, max(0.0, typical(board.gain) / typical(grid.gain)))
    return Improver(grid, board, costs, grid.nearest(starts, board))


def _polished(
    coarse: DeliveryCoarse, search: Search, costs: Floats, starts: Starts
) -> list[Starts]:
    futures, free = coarse.futures, _freedom(coarse, costs, starts)
    if search.over or not len(free.spare):
        return []

    def island(_: int, rng: np.random.Generator, meter: Meter) -> Starts:
        meter[LIMIT] -= futures.count + 1  # the last move may play every day
        model = new_polish(starts, futures.count)
        polish(futures.days, free, model, new_bench(futures.days), rng, meter)
        return model.starts.round(9)

    return search.run(island)


def _freedom(coarse: DeliveryCoarse, costs: Floats, starts: Starts) -> Freedom:
    orders, grid = coarse.orders, coarse.grid
    scale = typical(grid.gain)
    is_spare = orders.is_open & ~np.isnan(starts)
    is_spare[grid.order[grid.gain - costs > -HOPELESS * scale]] = True
    last = np.where(orders.is_open, np.maximum(orders.last, orders.first), -np.inf)
    newcomer = orders.change_cost * np.isnan(orders.previous)
    busy = orders.production + orders.away
    jitter = typical(coarse.futures.days.minutes[1:, :, :REST].sum(2).std(0))
    step = min(grid.step, round_step(max(jitter, grid.step / 2) / 4))
    return Freedom(
        np.column_stack([orders.first, last, orders.previous, newcomer]),
        np.flatnonzero(is_spare).astype(np.int32),
        step,
        max(typical(busy) / 8, 2 * step),
        float(busy.max()),
        float(orders.change_cost),
        coarse.futures.count,
    )
